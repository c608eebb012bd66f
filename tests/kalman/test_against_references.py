"""The filter, gradient and smoothers on random models, against brute force and statsmodels.

With a time-varying transition statsmodels 0.15's smoother departs from brute force inside the diffuse
phase (its likelihood does not). There we follow brute force.
"""

import dataclasses

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from trendcycle import kalman
from trendcycle.kalman import Entry, Structure

from support.state_space import Case, brute_force, in_statsmodels, random_case

cases = st.builds(
    random_case,
    seed=st.integers(0, 2**32 - 1),
    n_series=st.sampled_from([1, 2, 3, 5, 9, 18]),
    gaps=st.sampled_from([0.0, 0.2, 0.6]),
    late=st.integers(0, 9),
    varying=st.booleans(),
    noise=st.booleans(),
)


def rescaled(case, factors):
    """The same model for data whose series are multiplied by `factors`."""
    powers = {"loading": 1, "observation_intercept": 1, "observation_variance": 2}
    entries = tuple(
        dataclasses.replace(e, coefficient=e.coefficient * factors[e.index[0]] ** powers[e.matrix])
        if e.matrix in powers
        else e
        for e in case.structure.entries
    )
    return case._replace(
        structure=dataclasses.replace(case.structure, entries=entries), data=case.data * factors
    )


def central_differences(function, point, step=1e-5):
    gradient = np.empty(point.shape)
    for index in np.ndindex(point.shape):
        shift = np.zeros(point.shape)
        shift[index] = step
        near, far = (function(point + k * shift) - function(point - k * shift) for k in (1, 2))
        gradient[index] = (8 * near - far) / (12 * step)
    return gradient


@given(cases)
def test_likelihood(case):
    ours = kalman.log_likelihood(*case)
    assert ours == pytest.approx(brute_force(case).log_likelihood, rel=1e-8)
    theirs = in_statsmodels(case).loglikeobs()
    assert ours == pytest.approx(theirs.sum(), rel=1e-8)
    np.testing.assert_allclose(kalman.log_densities(*case), theirs, rtol=1e-8, atol=1e-9)


@given(cases, st.integers(0, 2**32 - 1), st.sampled_from([1.0, 6.0, 30.0]))
def test_rescaling_the_data_adds_only_its_jacobian(case, seed, decades):
    factors = 10 ** np.random.default_rng(seed).uniform(-decades, decades, case.structure.n_series)
    jacobian = (~np.isnan(case.data)).sum(axis=0) @ np.log(factors)
    scaled = rescaled(case, factors)
    assert kalman.log_likelihood(*scaled) + jacobian == pytest.approx(
        brute_force(case).log_likelihood, rel=1e-8
    )
    np.testing.assert_allclose(kalman.smoothed_means(*scaled), kalman.smoothed_means(*case), atol=1e-8)


@given(cases, st.sampled_from([1e-3, 1e3]))
def test_rescaled_likelihood_matches_statsmodels(case, factor):
    scaled = rescaled(case, np.full(case.structure.n_series, factor))
    model = in_statsmodels(scaled)
    model.loglike()
    model._kalman_filter.tolerance_diffuse = 1e-10 * factor**2  # theirs is absolute
    assert kalman.log_likelihood(*scaled) == pytest.approx(model.loglike(), rel=1e-8)


@settings(max_examples=40)
@given(cases)
def test_gradient(case):
    structure, values, data, paths = case
    score = kalman.score(*case)
    assert score.log_likelihood == kalman.log_likelihood(*case)
    by_values = central_differences(lambda v: kalman.log_likelihood(structure, v, data, paths), values)
    np.testing.assert_allclose(score.values_gradient, by_values, rtol=1e-6, atol=1e-6)
    by_paths = central_differences(lambda p: kalman.log_likelihood(structure, values, data, p), paths)
    np.testing.assert_allclose(score.paths_gradient, by_paths, rtol=1e-6, atol=1e-6)


@settings(max_examples=60)
@given(cases)
def test_smoothed_moments(case):
    means, covariances = kalman.smoothed_means(*case), kalman.smoothed_covariances(*case)
    joint = brute_force(case)
    np.testing.assert_allclose(means, joint.means, rtol=1e-7, atol=1e-7)
    np.testing.assert_allclose(covariances, joint.by_date(), rtol=1e-7, atol=1e-7)
    if all(entry.path is None for entry in case.structure.of("transition")):
        theirs = in_statsmodels(case).smooth()
        np.testing.assert_allclose(means, theirs.smoothed_state.T, rtol=1e-7, atol=1e-7)
        np.testing.assert_allclose(covariances, theirs.smoothed_state_cov.T, rtol=1e-7, atol=1e-7)


@settings(max_examples=30)
@given(cases)
def test_filtered_moments_and_errors(case):
    ours, theirs = kalman.kalman_filter(*case), in_statsmodels(case).filter()
    np.testing.assert_allclose(ours.filtered_means, theirs.filtered_state.T, rtol=1e-7, atol=1e-7)
    np.testing.assert_allclose(ours.filtered_covariances, theirs.filtered_state_cov.T, rtol=1e-7, atol=1e-7)
    assert np.isinf(ours.error_variances).sum() == case.structure.n_diffuse
    assert (np.isnan(ours.errors) == np.isnan(case.data)).all()
    proper = np.isfinite(ours.error_variances).all(axis=1)
    terms = stats.norm.logpdf(ours.errors[proper], scale=np.sqrt(ours.error_variances[proper]))
    np.testing.assert_allclose(terms.sum(axis=1), theirs.llf_obs[proper], rtol=1e-8)


@settings(max_examples=12)
@given(cases)
def test_state_draws_have_the_smoothed_moments(case):
    """Means and variances at every date, gaps included, and random sums across dates and states."""
    structure, values, data, paths = case
    n, rng, joint = 2000, np.random.default_rng(0), brute_force(case)
    draws = kalman.draw_states(structure, np.tile(values, (n, 1)), data, np.tile(paths, (n, 1, 1)), rng=rng)
    sums = np.hstack([np.eye(joint.means.size), rng.normal(size=(joint.means.size, 50))])
    deviations = (draws - joint.means).reshape(n, -1) @ sums
    variances = np.einsum("ij,ij->j", sums, joint.covariance @ sums)
    known = variances < 1e-9
    assert np.abs(deviations[:, known]).max(initial=0) < 1e-4
    standardised = deviations[:, ~known] / np.sqrt(variances[~known])
    chance = 1e-4 / standardised.shape[1]  # of a false alarm in each comparison
    assert np.abs(standardised.mean(axis=0)).max() < stats.norm.isf(chance / 2) / np.sqrt(n)
    low, high = stats.chi2.interval(1 - chance, n)
    squares = (standardised**2).sum(axis=0)
    assert low < squares.min() <= squares.max() < high


def test_many_draws_are_handled_one_by_one():
    structure, values, data, _ = random_case(3)
    draws = values * np.random.default_rng(0).uniform(0.9, 1, (70, len(values)))
    for function in (kalman.log_densities, kalman.smoothed_means, kalman.smoothed_covariances):
        together = function(structure, draws, data)
        np.testing.assert_array_equal(together, [function(structure, row, data) for row in draws])


def test_a_long_sample_stays_accurate():
    case = random_case(5, n_series=4, n_dates=2000, late=1500)
    assert kalman.log_likelihood(*case) == pytest.approx(in_statsmodels(case).loglike(), rel=1e-8)


@pytest.mark.parametrize("n_states", [7, 8, 9, 24, 25, 31, 32, 33, 64])
def test_sizes_at_the_edges_of_the_padding(n_states):
    entries = [Entry("transition", (j, j), value=0) for j in range(n_states)]
    entries += [Entry("transition", (j, j - 1), value=1) for j in range(1, n_states)]
    entries += [Entry("shock_covariance", (j, j), 1 + j / 9) for j in range(n_states)]
    entries += [Entry("loading", (j % 2, j), value=2) for j in range(n_states)]
    structure, rng = Structure(2, n_states, tuple(entries), tuple(range(n_states))), np.random.default_rng(0)
    case = Case(structure, np.array([0.5, 0.3, 0.8]), rng.normal(size=(9, 2)), np.empty((9, 0)))
    joint = brute_force(case)
    assert kalman.log_likelihood(*case) == pytest.approx(joint.log_likelihood, rel=1e-10)
    np.testing.assert_allclose(kalman.smoothed_means(*case), joint.means, atol=1e-9)
    np.testing.assert_allclose(kalman.smoothed_covariances(*case), joint.by_date(), atol=1e-9)
    numerical = central_differences(lambda v: kalman.log_likelihood(structure, v, case.data), case.values)
    np.testing.assert_allclose(kalman.score(*case).values_gradient, numerical, rtol=1e-7)
