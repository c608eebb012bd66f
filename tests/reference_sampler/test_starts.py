import numpy as np
import pymc as pm
import pytest
from pymc.initial_point import make_initial_point_fn

from trendcycle.reference_sampler import dispersed_starts

pytestmark = pytest.mark.filterwarnings("error")


def test_pymc_reads_the_starts_as_jitter_on_the_unbounded_scale():
    with pm.Model() as model:
        width = pm.HalfNormal("width", initval=50.0)
        pm.Uniform("inner", 0, width, shape=2)
        pm.Dirichlet("weights", np.ones(3))
        pm.Poisson("count", 3)
    starts = dispersed_starts(model, 4, np.random.default_rng(0), spread=0.5)
    points = [make_initial_point_fn(model=model, overrides=start)(0) for start in starts]
    for name, centre in model.initial_point().items():
        jitter = np.array([point[name] - centre for point in points])
        assert np.abs(jitter).max() < 0.5
        assert len(np.unique(jitter)) == (1 if name == "count" else jitter.size)
    np.testing.assert_equal(dispersed_starts(model, 4, np.random.default_rng(0), spread=0.5), starts)


def test_starts_avoid_zero_density_and_the_bounds_themselves():
    with pm.Model() as model:
        x = pm.Normal("x")
        pm.Uniform("u", 1, 2)
        pm.Potential("wall", pm.math.switch(x > -1, 0, -np.inf))
    starts = dispersed_starts(model, 20, np.random.default_rng(0), spread=100)
    assert all(start["x"] > -1 and 1 < start["u"] < 2 for start in starts)


@pytest.mark.parametrize(
    ("chains", "spread", "message"), [(1, 1, "finite log density"), (0, 1, "chains"), (1, -1, "spread must")]
)
def test_errors_name_the_cause(chains, spread, message):
    with pm.Model() as model:
        pm.Exponential("y", pm.HalfNormal("rate"), observed=-1.0)
    with pytest.raises(ValueError, match=message):
        dispersed_starts(model, chains, np.random.default_rng(0), spread)
