"""The model, and where a particle keeps what.

The linear states are trend and gap inflation and their sticky-information counterparts::

    trend = trend(-1) + exp(g1 / 2) e1             sticky trend = (1 - lambda) trend + lambda sticky trend(-1)
    gap = theta gap(-1) + exp(g2 / 2) e2           sticky gap = (1 - lambda) gap + lambda theta sticky gap(-1)

    inflation = trend + gap + noise                survey h = sticky trend + theta^h sticky gap + noise

The nonlinear states are g1, g2, theta and lambda, in that order wherever an array has four of them. The first
two are random walks; the others follow a `Law`.
"""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from trendcycle.kalman.particles.lanes import WIDTH
from trendcycle.kalman.rows import Array

# Both trends start from this normal distribution, independently.
LEVEL_MEAN, LEVEL_VARIANCE = 2.0, 1e4
PROBIT_ROOT, PROBIT_LIMIT = 0.99, 4.0
PROBIT_SHOCK = float(np.sqrt(1 - PROBIT_ROOT**2))


class Law(IntEnum):
    FIXED = 0
    CONSTANT = 1  # and learnt
    WALK = 2  # truncated to (-1, 1) for theta and (0, 1) for lambda
    PROBIT = 3  # lambda is the normal cdf of an autoregression, which stands in its place as the state


class Values(NamedTuple):
    """Static parameters, as variances, and the nonlinear states before the first date."""

    starts: Array  # (..., 4)
    variances: Array  # (..., 4 + series) of the nonlinear states' shocks, then of each series' noise
    probit_mean: Array  # (...)


class Design(NamedTuple):
    """The laws and the priors.

    A variance is `scales` over a chi-square with `degrees` degrees of freedom; with none, it is fixed at `scales`.
    """

    persistence: Law
    stickiness: Law
    degrees: Array  # (4 + series,)
    scales: Array  # (4 + series,)
    persistence_prior: tuple[float, float] = (0.0, 1.0)  # mean and variance of a constant theta
    stickiness_prior: tuple[float, float] = (
        1.0,
        1.0,
    )  # Beta's two; for PROBIT, 0 and the mean's prior weight


# The rows of a block of particles. Those before KEPT are all that the smoother needs.
STATES, THETA, LAMBDA = 0, 2, 3
MEAN = 4  # five: the fifth is the gap's lag, for learning a constant theta
COVARIANCE = 9  # the lower triangle, row by row
KEPT, MOMENTS_END = 19, 24
THETA_MEAN, THETA_VARIANCE, LAMBDA_FIRST, LAMBDA_SECOND, PROBIT_MEAN, LOOK_AHEAD = range(24, 30)
VARIANCES = 30  # each variance's draw, followed by its scale


def aligned(*shape: int) -> Array:
    """Zeros of shape (*shape, WIDTH) that start on a cache line, so that no vector straddles two."""
    size = math.prod(shape) * WIDTH
    memory = np.zeros(size + 8)
    return memory[-memory.ctypes.data % 64 // 8 :][:size].reshape(*shape, WIDTH)


def new_particles(design: Design, starts: Array) -> Array:
    """(block, row, lane) from `starts` (particle, 4), whose length is a multiple of `WIDTH`."""
    particles = aligned(len(starts) // WIDTH, VARIANCES + 2 * len(design.scales))
    particles[:, STATES:MEAN] = starts.reshape(-1, WIDTH, 4).transpose(0, 2, 1)
    particles[:, THETA_MEAN:PROBIT_MEAN] = np.array([*design.persistence_prior, *design.stickiness_prior])[
        :, None
    ]
    particles[:, VARIANCES:] = np.repeat(design.scales, 2)[:, None]
    return particles


def whole_blocks(count: int) -> int:
    """The number of particles, rounded up to fill the last block."""
    return -(-count // WIDTH) * WIDTH
