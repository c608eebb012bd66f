import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest
from pymc.distributions import transforms as pymc_transforms

from trendcycle.reference_sampler.transforms import Identity, Interval, LowerBound

UNBOUNDED = np.linspace(-8, 8, 17)


def value_of(tensor):
    return pytensor.function([], tensor, mode="FAST_COMPILE")()


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (Identity(), pymc_transforms.Interval(bounds_fn=lambda *inputs: (None, None))),
        (LowerBound(), pymc_transforms.log),
        (LowerBound(-2.3), pymc_transforms.Interval(-2.3, None)),
        (Interval(0, 1), pymc_transforms.logodds),
        (Interval(0.001, np.pi), pymc_transforms.Interval(0.001, np.pi)),
    ],
)
def test_transforms_match_pymc_and_their_own_derivative(ours, theirs):
    unbounded = pt.as_tensor_variable(UNBOUNDED)
    natural = value_of(ours.to_natural(UNBOUNDED))
    log_jacobian = value_of(ours.log_jacobian(UNBOUNDED))
    np.testing.assert_allclose(natural, value_of(theirs.backward(unbounded)), rtol=1e-12)
    np.testing.assert_allclose(log_jacobian, value_of(theirs.log_jac_det(unbounded)), atol=1e-10)
    np.testing.assert_allclose(value_of(ours.to_unbounded(natural)), UNBOUNDED, atol=1e-10)
    rise = value_of(ours.to_natural(UNBOUNDED + 1e-4) - ours.to_natural(UNBOUNDED - 1e-4))
    np.testing.assert_allclose(log_jacobian, np.log(rise / 2e-4), atol=1e-7)


def test_interval_jacobian_is_exact_far_in_the_tails():
    log_jacobian = value_of(Interval(0, 3).log_jacobian(np.array([-1000.0, 1000.0])))
    np.testing.assert_allclose(log_jacobian, np.log(3) - 1000, rtol=1e-14)
