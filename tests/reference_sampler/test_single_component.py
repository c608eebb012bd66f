import numpy as np
import pymc as pm
import pytest

from trendcycle.reference_sampler import SingleComponentMetropolis
from trendcycle.reference_sampler.random_walk import evaluate
from trendcycle.reference_sampler.single_component import adapt, initial_proposals, sweep

SCALES = np.array([0.01, 1.0, 100.0])


def test_the_appendix_rule_starts_with_the_eleventh_sweep():
    proposals, moved = initial_proposals(2), np.array([1.0, 0.0])
    for _ in range(9):
        proposals = adapt(proposals, moved, burn_in=100)
    assert not proposals.log_scales.any()
    np.testing.assert_allclose(adapt(proposals, moved, burn_in=100).log_scales, [0.56, -0.44])


@pytest.mark.parametrize("refusal", [np.nan, np.inf, -np.inf])
def test_a_refused_proposal_does_not_freeze_the_others(refusal):
    def density(z):
        return 0.0 if z[0] == 0 else refusal

    state, moved = sweep(evaluate(density, np.zeros(3)), density, np.ones(3), np.random.default_rng(0))
    assert moved.tolist() == (state.position != 0).tolist() == [0, 1, 1]


def test_scales_are_learnt_and_then_frozen_unless_asked():
    with pm.Model() as model:
        pm.Normal("x", 0, SCALES)
        step = SingleComponentMetropolis(tune=2000)
    for keep_adapting in (False, True):
        step.keep_adapting, point = keep_adapting, model.initial_point()
        step.set_rng(0)
        for _ in range(2000):
            point, _ = step.step(point)
        step.stop_tuning()
        learnt, rates = step.proposals, []
        for _ in range(3000):
            point, (stats,) = step.step(point)
            rates.append(stats["accepted"])
        assert (step.proposals is learnt) != keep_adapting
        assert np.mean(rates) == pytest.approx(0.44, abs=0.03)
        # On a normal target, 44% of proposals are accepted at 2.42 standard deviations.
        np.testing.assert_allclose(np.exp(learnt.mean_log_scales), 2.42 * SCALES, rtol=0.2)
