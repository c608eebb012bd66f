"""The Kalman filter of each particle in a block, on the `MEAN` and `COVARIANCE` rows of the first `n` states.

`work` is scratch with `WORK_ROWS` rows.
"""

import numpy as np

from trendcycle.kalman.compilation import inlined, routine, unrolled
from trendcycle.kalman.forward import LOG_2PI
from trendcycle.kalman.particles.elementary import exp, log
from trendcycle.kalman.particles.lanes import Lanes, every, get, if_less, put, sqrt
from trendcycle.kalman.particles.layout import (
    COVARIANCE,
    LEVEL_MEAN,
    LEVEL_VARIANCE,
    MEAN,
    MOMENTS_END,
    STATES,
    THETA,
    VARIANCES,
)
from trendcycle.kalman.particles.variates import Source, normal
from trendcycle.kalman.rows import Array

WORK_ROWS = MOMENTS_END + 5
_GAIN = MOMENTS_END
# Below this a variance is rounding error, as when inflation has no noise.
_NO_VARIANCE = 1e-12


@inlined
def _at(i: int, j: int) -> int:
    return COVARIANCE + (i * (i + 1) // 2 + j if j <= i else j * (j + 1) // 2 + i)


@routine
def begin(block: Array, stickiness: Lanes) -> None:
    """The gaps start from their stationary law at the first values of the nonlinear states."""
    square, fresh = get(block, THETA) * get(block, THETA), 1.0 - stickiness
    gap = exp(get(block, STATES + 1)) / (1.0 - square)
    cross = fresh * gap / (1.0 - stickiness * square)
    sticky = (
        fresh * (fresh * gap + 2.0 * stickiness * square * cross) / (1.0 - stickiness * stickiness * square)
    )
    for row in range(MEAN, MOMENTS_END):
        put(block, row, 0.0)
    for trend in (0, 2):
        put(block, MEAN + trend, LEVEL_MEAN)
        put(block, _at(trend, trend), LEVEL_VARIANCE)
    put(block, _at(1, 1), gap)
    put(block, _at(3, 1), cross)
    put(block, _at(3, 3), sticky)


@inlined
def _mix(moments: Array, n: int, i: int, a: Lanes, j: int, b: Lanes) -> None:
    """State i becomes a times itself plus b times state j."""
    own, cross, other = get(moments, _at(i, i)), get(moments, _at(i, j)), get(moments, _at(j, j))
    put(moments, MEAN + i, a * get(moments, MEAN + i) + b * get(moments, MEAN + j))
    for k in range(n):
        put(moments, _at(i, k), a * get(moments, _at(i, k)) + b * get(moments, _at(j, k)))
    put(moments, _at(i, i), a * (a * own + 2.0 * b * cross) + b * b * other)


@inlined
def _condition(moments: Array, n: int, work: Array, error: Lanes, precision: Lanes) -> None:
    """On an observation whose covariances with the states stand in `work`."""
    for i in range(n):
        gain = get(work, _GAIN + i) * precision
        put(moments, MEAN + i, get(moments, MEAN + i) + gain * error)
        for j in range(i + 1):
            put(moments, _at(i, j), get(moments, _at(i, j)) - gain * get(work, _GAIN + j))


@inlined
def _step(moments: Array, n: int, block: Array, stickiness: Lanes, observed: Array, work: Array) -> Lanes:
    theta, zero, one = get(block, THETA), every(0.0), every(1.0)
    if n > 4:
        _mix(moments, n, 4, zero, 1, one)
    _mix(moments, n, 1, theta, 0, zero)
    for i in range(2):
        put(moments, _at(i, i), get(moments, _at(i, i)) + exp(get(block, STATES + i)))
    _mix(moments, n, 2, stickiness, 0, 1.0 - stickiness)
    _mix(moments, n, 3, stickiness * theta, 1, 1.0 - stickiness)

    deviance, determinant, weight = zero, one, one
    for series, value in enumerate(observed):
        first = 2 if series else 0
        weight = weight * theta if series else one
        if np.isnan(value):
            continue
        for i in range(n):
            put(work, _GAIN + i, get(moments, _at(i, first)) + weight * get(moments, _at(i, first + 1)))
        noise = get(block, VARIANCES + 2 * (4 + series))
        variance = get(work, _GAIN + first) + weight * get(work, _GAIN + first + 1) + noise
        variance = if_less(_NO_VARIANCE, variance, variance, _NO_VARIANCE)
        error = value - get(moments, MEAN + first) - weight * get(moments, MEAN + first + 1)
        precision = 1.0 / variance
        _condition(moments, n, work, error, precision)
        deviance += error * error * precision + LOG_2PI
        determinant *= variance
        if series % 8 == 7:  # before the product can leave the floating-point range
            deviance, determinant = deviance + log(determinant), one
    return if_less(deviance + determinant, np.inf, -0.5 * (deviance + log(determinant)), -np.inf)


@unrolled
def step(moments: Array, n: int, block: Array, stickiness: Lanes, observed: Array, work: Array) -> Lanes:
    """Move `moments` on one date, at the states and variances of `block`. Returns the log density of the date."""
    if n == 4:  # a constant lets the loops be unrolled
        return _step(moments, 4, block, stickiness, observed, work)
    return _step(moments, 5, block, stickiness, observed, work)


@unrolled
def draw(work: Array, n: int, block: Array, source: Source) -> None:
    """Leave a draw of the linear states in the `MEAN` rows of `work`, by drawing each given the earlier ones."""
    for row in range(MEAN, MOMENTS_END):
        put(work, row, get(block, row))
    for i in range(n):
        variance = get(work, _at(i, i))
        scale = if_less(_NO_VARIANCE, variance, 1.0 / sqrt(variance), 0.0)
        shock = scale * normal(source)
        for j in range(i, n):
            put(work, MEAN + j, get(work, MEAN + j) + get(work, _at(j, i)) * shock)
        for j in range(i + 1, n):
            gain = get(work, _at(j, i)) * scale * scale
            for k in range(i + 1, j + 1):
                put(work, _at(j, k), get(work, _at(j, k)) - gain * get(work, _at(k, i)))


@unrolled
def log_density_of_signals(work: Array, block: Array, loadings: Array, signals: Array) -> Lanes:
    """Up to a constant, of ``signals = loadings x + N(0, I)`` under each particle's moments of four states."""
    for row in range(MEAN, COVARIANCE + 10):
        put(work, row, get(block, row))
    deviance, determinant = every(0.0), every(1.0)
    for k in range(4):
        error, variance = every(signals[k]), every(1.0)
        for i in range(4):
            covariance = every(0.0)
            for j in range(k, 4):
                covariance += loadings[k, j] * get(work, _at(i, j))
            put(work, _GAIN + i, covariance)
            variance += loadings[k, i] * covariance
            error -= loadings[k, i] * get(work, MEAN + i)
        variance = if_less(variance, 1.0, 1.0, variance)
        precision = 1.0 / variance
        _condition(work, 4, work, error, precision)
        deviance += error * error * precision
        determinant *= variance
    return if_less(deviance + determinant, np.inf, -0.5 * (deviance + log(determinant)), -np.inf)
