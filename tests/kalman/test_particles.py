import numba
import numpy as np
import pytest
from scipy import special, stats

from trendcycle.kalman.particles import Design, Law, elementary, lanes, learn, stages, variates

from support import sticky

WIDTH = lanes.WIDTH


@numba.njit
def variates_and_functions(blocks, x):
    source, out = variates.new_source(), np.empty((10, blocks, WIDTH))
    for b in range(blocks):
        variates.open_stream(source, np.uint64(7), b)
        lanes.put(out[0], b, variates.normal(source))
        lanes.put(out[1], b, variates.gamma(source, lanes.every(0.4)))
        lanes.put(out[2], b, variates.gamma(source, lanes.every(11.5)))
        for k, (mean, sd) in enumerate([(0.9, 0.3), (-3.0, 0.5), (9.0, 0.2), (0.0, 30.0)]):
            lanes.put(
                out[3 + k],
                b,
                variates.truncated_normal(source, lanes.every(mean), lanes.every(sd), -1.0, 1.0),
            )
        lanes.put(out[7], b, elementary.exp(lanes.get(x, b)))
        lanes.put(out[8], b, elementary.log(lanes.get(out[7], b)))
        lanes.put(out[9], b, elementary.normal_cdf(lanes.get(x, b)))
    return out.reshape(10, -1)


def test_variates_and_elementary_functions_against_scipy():
    x = np.linspace(-30, 30, 1000 * WIDTH)
    found = variates_and_functions(1000, x.reshape(-1, WIDTH))
    laws = [stats.norm(), stats.gamma(0.4), stats.gamma(11.5)]
    laws += [
        stats.truncnorm((-1 - m) / s, (1 - m) / s, m, s)
        for m, s in [(0.9, 0.3), (-3, 0.5), (9, 0.2), (0, 30)]
    ]
    for draws, law in zip(found, laws, strict=False):
        assert stats.kstest(draws, law.cdf).pvalue > 1e-4
        for lag in (1, WIDTH):  # the next lane, and the next stream
            assert abs(np.corrcoef(draws[lag:], draws[:-lag])[0, 1]) < 4.5 / np.sqrt(len(draws))
    np.testing.assert_allclose(found[7], np.exp(x), rtol=1e-13)
    np.testing.assert_allclose(found[8], x, atol=1e-13)
    np.testing.assert_allclose(found[9], special.ndtr(x), rtol=1e-10)


@pytest.mark.parametrize("u", [0.001, 0.5, 0.999])
def test_resampling_is_systematic(u):
    logs = np.random.default_rng(0).normal(-900, 3, 4 * WIDTH)
    logs[[0, 5, -1]] = -np.inf
    parents, weights = np.empty(len(logs), np.intp), special.softmax(logs)
    log_mean, size = stages.resample(parents, logs.reshape(-1, WIDTH), u)
    np.testing.assert_array_equal(
        parents, np.searchsorted(weights.cumsum(), (np.arange(len(logs)) + u) / len(logs))
    )
    assert (log_mean, size) == pytest.approx(
        (special.logsumexp(logs) - np.log(len(logs)), 1 / (weights**2).sum())
    )


@pytest.mark.parametrize("noise", [(0.5, 0.1, 0.04, 0.05), (0.0, 0.1, 0.04, 0.05)], ids=["noise", "no noise"])
def test_with_frozen_states_it_is_the_kalman_filter(noise):
    rng, frozen = np.random.default_rng(0), np.array([-1.5, -0.5, 0.7, 0.4])
    data = rng.normal(0, 0.4, (60, 4)).cumsum(axis=0)
    data[rng.random(data.shape) < 0.15] = data[20] = np.nan
    design = Design(Law.FIXED, Law.FIXED, np.zeros(8), np.array([0, 0, 0, 0, *noise]))
    run = learn(design, data, np.tile(frozen, (2 * WIDTH, 1)), rng)
    exact = sticky.log_densities(np.tile(frozen[:, None, None], (1, 61, 1)), noise, data)[0]
    np.testing.assert_allclose(run.log_densities, exact, atol=1e-6)
    np.testing.assert_allclose(run.effective_sizes, 2 * WIDTH)


@pytest.mark.parametrize("laws", [(Law.WALK, Law.WALK), (Law.CONSTANT, Law.CONSTANT), (Law.WALK, Law.PROBIT)])
def test_threads_change_nothing(laws):
    design, starts = (
        Design(*laws, np.full(7, 5.0), np.full(7, 0.2)),
        np.tile([-1, -1, 0.5, 0.5], (800 * WIDTH, 1)),
    )
    one, three, other = (
        learn(design, sticky.DATA, starts, np.random.default_rng(seed), threads=threads)
        for seed, threads in ((1, 1), (1, 3), (2, 1))
    )
    np.testing.assert_equal(one, three)
    assert (one.log_densities != other.log_densities).all()


def test_shapes_are_checked_before_the_kernels_run():
    design, rng = Design(Law.WALK, Law.WALK, np.ones(7), np.ones(7)), np.random.default_rng(0)
    with pytest.raises(ValueError, match="multiple of"):
        learn(design, sticky.DATA, np.zeros((WIDTH + 1, 4)), rng)
    with pytest.raises(ValueError, match="four more variances"):
        learn(design, sticky.DATA[:, :2], np.zeros((WIDTH, 4)), rng)
