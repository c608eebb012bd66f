"""Elementary functions of lanes, from their series. Errors are about 1e-14 relative; 1e-11 for the normal cdf."""

import math

import numpy as np
from scipy.special import erfcx

from trendcycle.kalman.compilation import inlined, routine
from trendcycle.kalman.particles.lanes import (
    Lanes,
    binary_exponent,
    if_less,
    nearest_whole,
    polynomial,
    power_of_two,
)

_LOG_2, _ROOT_2 = math.log(2), math.sqrt(2)
_LARGEST_EXPONENT, _LARGEST_Z = 700.0, 36.0

_atanh_over_x = polynomial([1 / (2 * k + 1) for k in range(9)])
_exp_near_zero = polynomial([1 / math.factorial(k) for k in range(13)])
_sin_over_x = polynomial([(-1) ** k / math.factorial(2 * k + 1) for k in range(10)])
_cos = polynomial([(-1) ** k / math.factorial(2 * k) for k in range(10)])


def _tail_fit() -> list[float]:
    """The normal tail beyond z, times exp(z^2 / 2), is smooth in w = (z - 4) / (z + 4)."""
    nodes = np.cos(np.pi * (np.arange(19) + 0.5) / 19)
    values = erfcx(4 * (1 + nodes) / (1 - nodes) / _ROOT_2) / 2
    return np.polynomial.chebyshev.cheb2poly(np.polynomial.chebyshev.chebfit(nodes, values, 18)).tolist()


_scaled_tail = polynomial(_tail_fit())


@inlined
def clip(x: Lanes, low: float, high: float) -> Lanes:
    return if_less(x, low, low, if_less(high, x, high, x))


@inlined
def log(x: Lanes) -> Lanes:
    """Of positive, finite numbers only."""
    exponent = binary_exponent(x * _ROOT_2)
    mantissa = x * power_of_two(0.0 - exponent)
    ratio = (mantissa - 1.0) / (mantissa + 1.0)
    return exponent * _LOG_2 + 2.0 * ratio * _atanh_over_x(ratio * ratio)


@routine
def exp(x: Lanes) -> Lanes:
    """Arguments beyond +-700 count as that."""
    x = clip(x, -_LARGEST_EXPONENT, _LARGEST_EXPONENT)
    halvings = nearest_whole(x * (1 / _LOG_2))
    return power_of_two(halvings) * _exp_near_zero(x - halvings * _LOG_2)


@inlined
def on_circle(turn: Lanes) -> tuple[Lanes, Lanes]:
    """The cosine and sine of 2 pi (turn - 1/2), for a turn between 0 and 1."""
    half = math.pi * (turn - 0.5)
    sine, cosine = half * _sin_over_x(half * half), _cos(half * half)
    return cosine * cosine - sine * sine, 2.0 * sine * cosine


@routine
def normal_cdf(z: Lanes) -> Lanes:
    size = clip(if_less(z, 0.0, 0.0 - z, z), 0.0, _LARGEST_Z)
    tail = exp(-0.5 * size * size) * _scaled_tail((size - 4.0) / (size + 4.0))
    return if_less(z, 0.0, tail, 1.0 - tail)
