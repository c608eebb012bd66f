"""The paper's results, at default settings."""

import json

import numpy as np
import pandas as pd
import pytest

import trendcycle as tc

pytestmark = pytest.mark.replication


def test_the_benchmark(command, reference_data, tmp_path):
    folder = reference_data / "quarterly"
    assert command("fit", "benchmark", "--data", folder / "paper.csv", "--seed", 1, "--out", "run").code == 0
    summary = json.loads((tmp_path / "run" / "summary.json").read_text())
    assert summary["phillips_slope"] == pytest.approx(-0.39, abs=0.03)
    assert summary["phillips_slope_raw_data"] == pytest.approx(-0.14, abs=0.005)
    assert summary["min_ess_bulk"] > 400
    assert summary["max_r_hat"] <= 1.02
    assert (tmp_path / "run" / "posterior.nc").stat().st_size < 50e6

    fit, reference = tc.load("run"), pd.read_csv(folder / "reference_posterior.csv", index_col="name")
    assert ((fit.parameters["q50"] - reference["q50"]).abs() / reference["sd"] < 0.25).all()
    for series, values in fit.data.items():
        total = sum(fit.quantities[part.quantity] for part in fit.model.outline.of(series))
        np.testing.assert_allclose(total - values.to_numpy(), 0, atol=1e-9 * values.abs().max())
