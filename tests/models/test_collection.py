"""Check values, computed with statsmodels 0.15 from the models' equations."""

import numpy as np
import pytest

import trendcycle as tc


@pytest.fixture(scope="module")
def paper(reference_data):
    return tc.load_data(reference_data / "quarterly" / "paper_extended.csv")


@pytest.mark.parametrize(("name", "states", "parameters", "loglik"), [("benchmark", 28, 63, -2131.9046)])
def test_check_values(paper, name, states, parameters, loglik):
    spec = tc.get_model(name)
    bound = spec.bind(paper)
    assert (len(bound.state_names), len(bound.parameters)) == (states, parameters)
    assert spec.loglik(paper) == pytest.approx(loglik, abs=5e-5)


def test_benchmark_scales_and_parameter_names(paper, reference_data):
    bound = tc.get_model("benchmark").bind(paper)
    expected = [75.0948, 560.9885, 0.2703, 8.2226, 0.6905, 0.2059, 0.4239, 0.2141]
    np.testing.assert_allclose(list(bound.scales.values()), expected, atol=5e-5)
    rows = (reference_data / "quarterly" / "reference_posterior.csv").read_text().splitlines()[1:]
    assert sorted(bound.names) == sorted(row.split(",")[0] for row in rows)
