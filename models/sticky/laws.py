"""Moving the nonlinear states forward by their own laws, in NumPy and apart from the kernels."""

from typing import TYPE_CHECKING

import numpy as np
from scipy.special import ndtr, ndtri

from trendcycle.kalman.particles.layout import PROBIT_LIMIT, PROBIT_ROOT, PROBIT_SHOCK

if TYPE_CHECKING:
    from trendcycle.models.sticky.bound import BoundSticky

BOUNDS = {"persistence": (-1.0, 1.0), "stickiness": (0.0, 1.0)}


def walk(
    bound: "BoundSticky", name: str, draws: np.ndarray, last: np.ndarray, steps: int, rng: np.random.Generator
) -> np.ndarray:
    """(..., step): one of `NONLINEAR` after the value `last`. Volatilities are log variances."""
    sd, path = np.sqrt(bound.column(draws, f"{name}.variance")), np.empty((*np.shape(last), steps))
    for t in range(steps):
        if name == "stickiness" and bound.spec.probit:
            centre = PROBIT_ROOT * ndtri(last).clip(-8, 8)
            centre = centre + (1 - PROBIT_ROOT) * sd * bound.column(draws, "stickiness.location")
            last = ndtr(np.clip(rng.normal(centre, PROBIT_SHOCK * sd), -PROBIT_LIMIT, PROBIT_LIMIT))
        elif name in BOUNDS:
            low, high = (ndtr((end - last) / np.maximum(sd, 1e-300)) for end in BOUNDS[name])
            last = last + sd * ndtri(rng.uniform(low, high))
        else:
            last = rng.normal(last, sd)
        path[..., t] = last
    return path
