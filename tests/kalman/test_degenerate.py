"""Impossible points, degenerate models and malformed input."""

import numpy as np
import pytest
from scipy import stats

from trendcycle import kalman
from trendcycle.kalman import Entry, Structure

DATA = np.array([[0.3], [-0.2], [np.nan], [1.1]])
AR1_ENTRIES = (
    Entry("loading", (0, 0)),
    Entry("transition", (0, 0), value=0),
    Entry("shock_covariance", (0, 0), value=1),
)
AR1 = Structure(1, 1, AR1_ENTRIES, stationary=(0,))


def walks(loadings):
    entries = [Entry("loading", index, float(z)) for index, z in np.ndenumerate(loadings) if z]
    entries += [Entry("observation_variance", (i,)) for i in range(len(loadings))]
    for j in range(len(loadings[0])):
        entries += [Entry(name, (j, j)) for name in ("transition", "shock_covariance", "diffuse_direction")]
    return Structure(len(loadings), len(loadings[0]), tuple(entries))


@pytest.mark.parametrize("rho", [0.0, -0.5, 0.999999])
def test_ar1_matches_its_closed_form(rho):
    expected = stats.norm.logpdf(
        [0.3, -0.2, 1.1], [0, 0.3 * rho, -0.2 * rho**2], np.sqrt([2 / (1 - rho**2), 2, 2 * (1 + rho**2)])
    )
    assert kalman.log_likelihood(AR1, [rho, 2], DATA) == pytest.approx(expected.sum(), rel=1e-9)


@pytest.mark.parametrize(
    "values", [(1, 1), (-1.5, 1), (0.5, 0), (0.5, -1), (np.nan, 1), (0.5, np.inf), (0.5, 1e-320), (1e200, 1)]
)
def test_an_impossible_point_has_no_density(values):
    score = kalman.score(AR1, values, DATA)
    assert score.log_likelihood == -np.inf
    assert (score.values_gradient == 0).all()
    assert (kalman.log_densities(AR1, values, DATA) == -np.inf).all()
    with pytest.raises(kalman.DegenerateModelError, match="draw 1"):
        kalman.draw_states(AR1, [(0.5, 1), values], DATA, rng=np.random.default_rng(0))


def test_a_series_that_repeats_another_has_no_density():
    structure = Structure(2, 1, (*AR1_ENTRIES, Entry("loading", (1, 0), 0.1)), stationary=(0,))
    for variance in np.linspace(0.1, 3, 30):
        assert kalman.log_likelihood(structure, [0.7, variance], [[1.0, 0.1]]) == -np.inf


@pytest.mark.parametrize("loadings", [[[1, 1]], [[0.1, 0.3], [0.7, 2.1]], [[1, 0], [1, 0]]])
def test_a_diffuse_phase_that_never_ends_is_reported(loadings):
    data = np.random.default_rng(0).normal(size=(30, len(loadings)))
    for function in (kalman.log_likelihood, kalman.smoothed_means, kalman.kalman_filter):
        with pytest.raises(kalman.DegenerateModelError, match="never ends"):
            function(walks(loadings), [], data)


@pytest.mark.parametrize("loading", [1e-12, 1e12])
def test_a_shared_trend_may_be_on_any_scale(loading):
    """Two observations of two diffuse states: the density is 1 / (2 pi |det Z|)."""
    structure = walks([[loading, 0], [loading, 1]])
    assert kalman.log_likelihood(structure, [], [[1.0, 2.0]]) == pytest.approx(-np.log(2 * np.pi * loading))


def test_no_data_have_likelihood_one():
    assert kalman.log_likelihood(walks([[1]]), [], np.full((5, 1), np.nan)) == 0


@pytest.mark.parametrize(
    ("values", "data", "paths", "message"),
    [
        ([0.5], DATA, None, "must hold 2"),
        ([0.5, 1], DATA.T, None, r"shape \(time, 1\)"),
        ([0.5, 1], [[np.inf]], None, "finite"),
        ([0.5, 1], DATA, np.ones((4, 1)), "paths must have shape"),
    ],
)
def test_malformed_arrays_are_refused(values, data, paths, message):
    with pytest.raises(ValueError, match=message):
        kalman.log_likelihood(AR1, values, data, paths)


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        ([Entry("design", (0, 0))], "Unknown matrix"),
        ([Entry("loading", (0, 2))], "outside"),
        ([Entry("shock_covariance", (0, 1)), Entry("shock_covariance", (1, 0))], "2 times"),
        ([Entry("initial_mean", (0,), path=0)], "cannot follow a path"),
        ([Entry("transition", (0, 1))], "depends on state 1"),
    ],
)
def test_malformed_structures_are_refused(entries, message):
    with pytest.raises(ValueError, match=message):
        Structure(1, 2, tuple(entries), stationary=(0,))
