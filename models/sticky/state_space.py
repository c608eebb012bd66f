"""The linear model that remains once the nonlinear states are given.

The filter's first date is the one before the data. The states are trend, sticky trend, gap and sticky gap, an
order that makes the transition tridiagonal.
"""

import functools
from collections.abc import Sequence
from typing import Any

from trendcycle.kalman import Entry, Structure
from trendcycle.kalman.particles.layout import LEVEL_MEAN, LEVEL_VARIANCE

STATES = ("trend", "sticky_trend", "gap", "sticky_gap")
NONLINEAR = ("trend_volatility", "gap_volatility", "persistence", "stickiness")
_TRANSITION = ((1, 0), (1, 1), (2, 2), (3, 2), (3, 3))
_SHOCKS = ((0, 0), (1, 0), (1, 1), (2, 2), (3, 2), (3, 3))


@functools.cache
def structure(surveys: int) -> Structure:
    entries = [Entry("transition", (0, 0)), Entry("loading", (0, 0)), Entry("loading", (0, 2))]
    for state in (0, 1):
        entries.append(Entry("initial_mean", (state,), LEVEL_MEAN))
        entries.append(Entry("initial_covariance", (state, state), LEVEL_VARIANCE))
    entries += [Entry("initial_covariance", cell, value=k) for k, cell in enumerate(_SHOCKS[3:])]
    entries += [Entry("observation_variance", (i,), value=3 + i) for i in range(1 + surveys)]
    entries += [Entry("loading", (h, 1)) for h in range(1, 1 + surveys)]
    varying = [
        *(("transition", cell) for cell in _TRANSITION),
        *(("shock_covariance", cell) for cell in _SHOCKS),
        *(("loading", (h, 3)) for h in range(1, 1 + surveys)),
    ]
    entries += [Entry(matrix, cell, path=k) for k, (matrix, cell) in enumerate(varying)]
    return Structure(1 + surveys, 4, tuple(entries))


def arrays(nonlinear: Sequence[Any], noise: Sequence[Any], library: Any) -> tuple[Any, Any]:
    """The filter's values and paths, by NumPy or PyTensor.

    `nonlinear` holds the two log variances, theta and lambda, each (..., 1 + time); `noise` each series' variance.
    """
    trend, gap, theta, stale = library.exp(nonlinear[0]), library.exp(nonlinear[1]), *nonlinear[2:]
    fresh, powers = 1 - stale, [theta]
    while len(powers) < len(noise) - 1:
        powers.append(powers[-1] * theta)
    paths = [fresh, stale, theta, fresh * theta, stale * theta]
    paths += [
        trend,
        fresh * trend,
        fresh**2 * trend,
        gap,
        fresh * gap,
        fresh**2 * gap,
        *powers[: len(noise) - 1],
    ]

    square, stale, fresh = theta[..., 0] ** 2, stale[..., 0], fresh[..., 0]
    own = gap[..., 0] / (1 - square)
    cross = fresh * own / (1 - stale * square)
    sticky = fresh * (fresh * own + 2 * stale * square * cross) / (1 - stale**2 * square)
    return library.stack([own, cross, sticky, *noise], axis=-1), library.stack(paths, axis=-1)
