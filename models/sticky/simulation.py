"""Data simulated from the equations as they are written."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from trendcycle.models.dates import as_period
from trendcycle.models.errors import ModelError
from trendcycle.models.sticky.bound import BoundSticky

if TYPE_CHECKING:
    from trendcycle.models.sticky.declaration import StickyInformation


def simulate(
    spec: "StickyInformation",
    periods: int,
    params: Mapping[str, float] | str | None,
    start: str,
    states: Sequence[float] | None,
    rng: np.random.Generator,
) -> pd.DataFrame:
    """See `StickyInformation.simulate`."""
    if periods < 1:
        raise ModelError(f"Simulate at least one period, not {periods}.")
    dates = pd.period_range(as_period(start, spec.frequency), periods=periods, name="date")
    bound = BoundSticky(spec, pd.DataFrame(np.nan, dates, list(spec.series)))
    point = bound.point_to_simulate(params, rng)
    paths = np.array(bound.nonlinear(bound.continued(point, rng)))[:, 1:]
    paths[:2] = np.exp(paths[:2] / 2)
    trend, gap, sticky_trend, sticky_gap = (2.0, 0.0, 2.0, 0.0) if states is None else states
    rows = []
    for trend_sd, gap_sd, theta, stale in paths.T:
        trend, gap = rng.normal(trend, trend_sd), rng.normal(theta * gap, gap_sd)
        sticky_trend = (1 - stale) * trend + stale * sticky_trend
        sticky_gap = (1 - stale) * gap + stale * theta * sticky_gap
        signals = [trend + gap, *(sticky_trend + theta**h * sticky_gap for h in range(1, len(spec.series)))]
        observed = rng.normal(signals, np.sqrt(bound.noise_variances(point)))
        rows.append([*observed, trend, gap, sticky_trend, sticky_gap, trend_sd, gap_sd, theta, stale])
    truths = ["trend", "gap", "sticky_trend", "sticky_gap", "trend_volatility", "gap_volatility"]
    truths += ["persistence", "stickiness"]
    table = pd.DataFrame(rows, dates, [*spec.series, *(f"true.{name}" for name in truths)])
    table.attrs["params"] = dict(zip(bound.names, point.tolist(), strict=True))
    return table
