"""Random variates, for lanes of particles and for single numbers."""

import math
from typing import NamedTuple

import numpy as np

from trendcycle.kalman.compilation import allocating, inlined, routine
from trendcycle.kalman.particles.elementary import exp, log, on_circle
from trendcycle.kalman.particles.lanes import (
    GOLDEN_STEP,
    WIDTH,
    Lanes,
    any_less,
    every,
    get,
    if_less,
    put,
    sqrt,
    uniform,
)
from trendcycle.kalman.rows import Array, empty_rows

# Each stream owns 2^24 consecutive numbers of the one sequence, far more than a block uses at a date.
_STREAM_STEP = np.uint64(2**24 * GOLDEN_STEP % 2**64)
_REJECTIONS = 4
_FAR_TAIL = -30.0


class Source(NamedTuple):
    state: Array  # (2,) the generator's state, and whether `spare` holds unused normals
    spare: Array  # (3, WIDTH) those normals, and scratch


@allocating
def new_source() -> Source:
    return Source(np.zeros(2, np.uint64), empty_rows(3, WIDTH))


@inlined
def open_stream(source: Source, key: np.uint64, number: int) -> None:
    source.state[0], source.state[1] = key + np.uint64(number) * _STREAM_STEP, 0


@routine
def normal(source: Source) -> Lanes:
    """Box and Muller's method, which makes two at a time."""
    if source.state[1]:
        source.state[1] = 0
        return get(source.spare, 0)
    radius = sqrt(-2.0 * log(uniform(source.state)))
    cosine, sine = on_circle(uniform(source.state))
    put(source.spare, 0, radius * sine)
    source.state[1] = 1
    return radius * cosine


@routine
def gamma(source: Source, shape: Lanes) -> Lanes:
    """Of scale 1, by Marsaglia and Tsang's (2000) rejection method."""
    d = if_less(shape, 1.0, shape + 2 / 3, shape - 1 / 3)
    c, result = 1.0 / sqrt(9.0 * d), every(-1.0)
    while any_less(result, 0.0):
        x = normal(source)
        root = 1.0 + c * x
        cube = if_less(1e-30, root, root * root * root, 1e-90)
        bound = if_less(1e-30, root, 0.5 * x * x + d * (1.0 - cube + log(cube)), -np.inf)
        result = if_less(result, 0.0, if_less(log(uniform(source.state)), bound, d * cube, -1.0), result)
    if any_less(shape, 1.0):
        result = if_less(shape, 1.0, result * exp(log(uniform(source.state)) / shape), result)
    return result


@inlined
def _cdf(z: float) -> float:
    return 0.5 * math.erfc(-z / math.sqrt(2.0))


@routine
def truncated_quantile(u: float, mean: float, sd: float, low: float, high: float) -> float:
    """The `u` quantile of a normal distribution restricted to (low, high), however far out that lies."""
    a, b = (low - mean) / sd, (high - mean) / sd
    side = (
        -1.0 if _cdf(a) + u * (_cdf(b) - _cdf(a)) > 0.5 else 1.0
    )  # work in the lower tail, which has precision
    if side < 0:
        a, b, u = -b, -a, 1.0 - u
    if b < _FAR_TAIL:  # the tail is exponential there
        z = b - math.log(u + (1.0 - u) * math.exp(b * (b - a))) / b
    else:
        target = math.log(_cdf(a) + u * (_cdf(b) - _cdf(a)))
        z = -math.sqrt(-2.0 * target)
        for _ in range(7):  # Newton's method on the log cdf, which is concave
            z += (target - math.log(_cdf(z))) * _cdf(z) * math.sqrt(2.0 * math.pi) * math.exp(0.5 * z * z)
    return min(max(mean + side * sd * z, np.nextafter(low, high)), np.nextafter(high, low))


@routine
def truncated_normal(source: Source, mean: Lanes, sd: Lanes, low: float, high: float) -> Lanes:
    """By rejection, and by inversion for the few particles that it does not serve."""
    result = every(-np.inf)
    for _ in range(_REJECTIONS):
        x = mean + sd * normal(source)
        result = if_less(result, low, if_less(low, x, if_less(x, high, x, result), result), result)
        if not any_less(result, low):
            return result
    rows = source.spare
    source.state[1] = 0
    put(rows, 0, uniform(source.state))
    put(rows, 1, if_less(result, low, mean, result))
    put(rows, 2, if_less(result, low, sd, 0.0))
    for lane in range(WIDTH):
        if rows[2, lane] > 0.0:
            rows[1, lane] = truncated_quantile(rows[0, lane], rows[1, lane], rows[2, lane], low, high)
    return get(rows, 1)
