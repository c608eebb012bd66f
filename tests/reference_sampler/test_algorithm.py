"""The sampler on plain arrays, without a PyMC model."""

import pickle

import numpy as np
import pytest

from trendcycle.reference_sampler import adaptation
from trendcycle.reference_sampler.partially_adaptive import advance, start
from trendcycle.reference_sampler.random_walk import Noise, Path, draw_noise, evaluate, walk


def standard_normal(position):
    return -0.5 * float(position @ position)


def run(log_density, position, planned, steps=None):
    rng, chain = np.random.default_rng(0), evaluate(log_density, np.array(position, dtype=float))
    steps = planned if steps is None else steps
    return advance(start(len(position), planned), chain, log_density, rng, steps, adapt=True)


def test_a_step_is_accepted_when_the_ratio_beats_the_uniform():
    noise = Noise(np.array([[1.0], [1.0], [-1.0]]), (-0.49, -0.51, -1e-9))
    state, path = walk(evaluate(standard_normal, np.zeros(1)), standard_normal, noise)
    assert np.ravel(path.positions).tolist() == [0, 1, 0]
    assert (path.accepted, state.log_density) == (2, 0)


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
def test_proposals_without_a_finite_density_are_rejected(bad):
    noise = draw_noise(np.random.default_rng(0), np.eye(2), 20)
    state, path = walk(evaluate(standard_normal, np.zeros(2)), lambda position: bad, noise)
    assert (path.accepted, state.log_density) == (0, 0)


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
def test_a_chain_started_far_outside_the_support_finds_it(bad):
    _, chain, _ = run(lambda position: -position[0] if position[0] > 0 else bad, [-2.0], 20_000)
    assert chain.position[0] > 0


def test_increments_have_the_covariance_of_the_factor():
    factor, steps = np.array([[1.0, 0.0], [2.0, 0.5]]), 20_000
    covariance = factor @ factor.T
    error = np.sqrt((covariance**2 + np.outer(np.diag(covariance), np.diag(covariance))) / steps)
    increments = draw_noise(np.random.default_rng(0), factor, steps).increments
    assert np.all(np.abs(np.cov(increments.T) - covariance) < 5 * error)


def test_history_in_uneven_batches_equals_the_whole_sample():
    positions = 1e6 + np.random.default_rng(0).normal(size=(5000, 3))
    history = adaptation.empty_history(3, len(positions))
    for batch in np.split(positions, [1, 2, 9, 1000]):
        history = adaptation.record(history, Path(tuple(batch), len(batch)))
    np.testing.assert_allclose(history.scatter / 4999, np.cov(positions.T), atol=1e-9)
    np.testing.assert_array_equal(adaptation.median(history), np.median(positions[::3], axis=0))


@pytest.mark.parametrize("scale", [0.1, 1e-40])
def test_a_singular_sample_covariance_still_proposes_in_every_direction(scale):
    path = Path((np.zeros(4), np.ones(4), np.full(4, 2.0)), 2)
    history = adaptation.record(adaptation.empty_history(4, 3), path)
    assert np.all(np.diag(adaptation.covariance_factor(history, scale)) > 0)


@pytest.mark.parametrize("steps", [0, 1, 2, 3, 7, 40])
def test_a_very_short_warmup_leaves_a_usable_proposal(steps):
    sampler, chain, _ = run(standard_normal, np.zeros(10), steps)
    assert np.linalg.matrix_rank(sampler.warmup.factor) == 10
    assert advance(sampler, chain, standard_normal, np.random.default_rng(1), 500, adapt=False)[2].accepted


def test_stages_have_the_papers_lengths():
    def after(steps):
        sampler, chain, counts = run(standard_normal, [0, 0], 50_000, steps)
        return sampler.warmup, chain, counts

    (tuned, _, _), (held, _, _), (shaped, chain, counts) = after(20_000), after(39_999), after(40_000)
    assert after(19_999)[0].tuning != tuned.tuning == held.tuning
    np.testing.assert_array_equal(held.factor, np.eye(2))
    assert not np.array_equal(shaped.factor, np.eye(2))
    assert counts.evaluations == 40_001
    # The last batch adds ten positions to about two thousand, which hardly moves their median.
    np.testing.assert_allclose(chain.position, adaptation.median(held.history), atol=0.03)


def test_a_median_of_zero_density_is_not_jumped_to():
    def ring(position):
        return 0.0 if 1 < position @ position < 4 else -np.inf

    before, _, _ = run(ring, [1.5, 0], 10_000, 7999)
    assert ring(adaptation.median(before.warmup.history)) == -np.inf
    _, chain, _ = run(ring, [1.5, 0], 10_000, 8000)
    assert chain.log_density == ring(chain.position) == 0


@pytest.mark.parametrize(("size", "width"), [(1, 1e-6), (1, 1e4), (20, 1.0)])
def test_acceptance_ends_in_the_papers_band(size, width):
    # Tuning and counting each leave a standard error under 0.01, against a margin of 0.05.
    def log_density(position):
        return standard_normal(position / width)

    sampler, chain, _ = run(log_density, np.zeros(size), 50_000)
    frozen, _, counts = advance(sampler, chain, log_density, np.random.default_rng(1), 20_000, adapt=False)
    assert 0.25 < counts.accepted / 20_000 < 0.35
    assert frozen.warmup is sampler.warmup


def test_memory_does_not_grow_with_the_warmup():
    sampler, _, _ = run(standard_normal, [0, 0], 100_000, 79_999)
    # Keeping the second stage's 40,000 positions would take 640 kB.
    assert len(pickle.dumps(sampler)) < 150_000
