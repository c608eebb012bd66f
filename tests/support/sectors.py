"""A small panel of price indices with a known factor in each sector."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import trendcycle as tc


def panel(sectors=("goods", "services"), each=4, dates=60, seed=0):
    """The declaration, the indices, and the true factors by date."""
    rng, index = (
        np.random.default_rng(seed),
        pd.period_range("2000Q1", periods=dates + 4, freq="Q", name="date"),
    )
    factors = pd.DataFrame(
        lfilter([1], [1, -1.1, 0.3], rng.normal(size=(dates, len(sectors))), axis=0), index[4:], sectors
    )
    members = {sector: [f"{sector}{k}" for k in range(each)] for sector in sectors}
    rates = pd.DataFrame(
        {
            name: 2 + factors[s] + lfilter([1], [1, -0.4], rng.normal(size=dates))
            for s in sectors
            for name in members[s]
        }
    )
    aggregates = {"headline": "cpi", sectors[0]: f"all_{sectors[0]}"}
    rates["cpi"] = rates.mean(axis=1) + rng.normal(0, 0.5, dates)
    rates[aggregates[sectors[0]]] = factors[sectors[0]] + 2 + rng.normal(0, 0.7, dates)
    growth = (1 + rates / 100).reindex(index).fillna(100.0)
    return tc.SectoralFactors(members, aggregates), growth.groupby(index.quarter).cumprod(), factors


def write_panel(folder, spec, indices):
    folder.mkdir()
    indices.to_csv(folder / "prices.csv")
    roles = {series: role for role, series in spec.aggregates.items()}
    rows = [
        {"series": name, "role": roles.get(name, "component")}
        | {s: int(spec.loads(name, s)) for s in spec.sectors}
        for name in indices
    ]
    pd.DataFrame(rows).to_csv(folder / "sectors.csv", index=False)
    return folder
