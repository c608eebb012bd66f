import cloudpickle
import numpy as np
import pymc as pm
import pytest

from trendcycle.reference_sampler.target import LogDensity

pytestmark = pytest.mark.filterwarnings("error")

INTERPRETED = {"mode": "FAST_COMPILE"}


def assert_equals_pymc(model):
    density = LogDensity(model, model.value_vars, INTERPRETED)
    expected = model.compile_logp(**INTERPRETED)
    for position in np.random.default_rng(0).normal(size=(3, density.size)):
        assert density(position) == pytest.approx(expected(density.unflatten(position)), rel=1e-7)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")  # NumPy evaluates both branches of a switch.
def test_target_equals_pymcs_for_every_kind_of_transform():
    with pm.Model() as model:
        location = pm.Normal("location", shape=(2, 2))
        width = pm.InverseGamma("width", 3, 1)
        pm.Beta("share", 2, 3)
        inner = pm.Uniform("inner", -width, width, shape=2)
        pm.Uniform("nested", inner, 2 * width)
        pm.Pareto("above", 3, width)
        pm.TruncatedNormal("below", 0, 1, upper=1)
        pm.TruncatedNormal(
            "mixed", 0, 1, lower=[0, -np.inf, 0], upper=[2, 1, np.inf], initval=np.full(3, 0.5)
        )
        pm.Dirichlet("weights", np.ones(3))
        pm.Normal("sorted", transform=pm.distributions.transforms.ordered, shape=2, initval=[0, 1])
        pm.Normal("y", location.sum(), width, observed=[0.3, 1.0])
        pm.Potential("penalty", -(inner**2))
    assert_equals_pymc(model)


def test_a_model_with_none_of_the_papers_transforms():
    with pm.Model() as model:
        pm.Dirichlet("weights", np.arange(1.0, 4.0))
    assert_equals_pymc(model)


@pytest.mark.parametrize("compile_kwargs", [None, INTERPRETED])
def test_new_data_are_seen_before_and_after_pickling(compile_kwargs):
    with pm.Model() as model:
        pm.Normal("x", pm.Data("centre", 0.0))
    original = model, LogDensity(model, model.value_vars, compile_kwargs)
    for owner, density in (cloudpickle.loads(cloudpickle.dumps(original)), original):
        peak = density([0])
        pm.set_data({"centre": 2.0}, model=owner)
        assert density([0]) == pytest.approx(peak - 2)
        with pytest.raises(ValueError, match="vector of 1 unbounded"):
            density([0, 0])
