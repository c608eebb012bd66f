import numpy as np
import pymc as pm

from trendcycle.sampling.starts import find_starts
from trendcycle.sampling.target import Target


def test_starts_are_dispersed_around_the_high_mode_only():
    """Two in five climbs end in a mode 30 log points down."""
    with pm.Model() as model:
        x = pm.Flat("x", initval=0.0)
        pm.Potential("modes", pm.math.logaddexp(-50 * (x - 2) ** 2, -30 - 50 * (x + 2.3) ** 2))
    starts = find_starts(Target(model), 100, np.random.default_rng(0))
    assert np.abs(starts - 2).max() < 1
    assert starts.std() > 0.1  # the posterior's own
