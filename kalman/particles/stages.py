"""The three stages of one date of the auxiliary particle filter: look ahead, resample, advance.

`laws` holds those of theta and lambda, and `degrees` each variance's degrees of freedom so far, 0 if it is
fixed. Weights are logarithms, of shape (block, lane). A date has two streams of random numbers for each block.
"""

import numpy as np

from trendcycle.kalman.compilation import inlined, kernel, routine
from trendcycle.kalman.particles import gaussian
from trendcycle.kalman.particles.elementary import clip, exp, normal_cdf
from trendcycle.kalman.particles.lanes import WIDTH, Lanes, every, gather, get, if_less, put, sqrt
from trendcycle.kalman.particles.layout import (
    LAMBDA,
    LAMBDA_FIRST,
    LAMBDA_SECOND,
    LOOK_AHEAD,
    MEAN,
    MOMENTS_END,
    PROBIT_LIMIT,
    PROBIT_MEAN,
    PROBIT_ROOT,
    PROBIT_SHOCK,
    STATES,
    THETA,
    THETA_MEAN,
    THETA_VARIANCE,
    VARIANCES,
    Law,
)
from trendcycle.kalman.particles.variates import (
    Source,
    gamma,
    new_source,
    normal,
    open_stream,
    truncated_normal,
)
from trendcycle.kalman.rows import Array, empty_rows

CONSTANT, WALK, PROBIT = int(Law.CONSTANT), int(Law.WALK), int(Law.PROBIT)


@inlined
def _stickiness(block: Array, laws: Array) -> Lanes:
    return normal_cdf(get(block, LAMBDA)) if laws[1] == PROBIT else get(block, LAMBDA)


@routine
def _draw_variance(block: Array, k: int, degrees: Array, source: Source) -> Lanes:
    if degrees[k] > 0.0:
        row = VARIANCES + 2 * k
        put(block, row, 0.5 * get(block, row + 1) / gamma(source, every(0.5 * degrees[k])))
    return get(block, VARIANCES + 2 * k)


@inlined
def _add_to_scale(block: Array, k: int, amount: Lanes) -> None:
    put(block, VARIANCES + 2 * k + 1, get(block, VARIANCES + 2 * k + 1) + amount)


@kernel
def begin(particles: Array, laws: Array) -> None:
    for b in range(len(particles)):
        gaussian.begin(particles[b], _stickiness(particles[b], laws))


@kernel
def look_ahead(
    weights: Array,
    particles: Array,
    first: int,
    last: int,
    laws: Array,
    degrees: Array,
    data: Array,
    t: int,
    key: np.uint64,
) -> None:
    """Draw the parameters of the Kalman step, and weight by the date's density with the states standing still."""
    source, work = new_source(), empty_rows(gaussian.WORK_ROWS, WIDTH)
    for b in range(first, last):
        block = particles[b]
        open_stream(source, key, 2 * t * len(particles) + b)
        for k in range(4, len(degrees)):
            _draw_variance(block, k, degrees, source)
        if t and laws[0] == CONSTANT:
            sd = sqrt(get(block, THETA_VARIANCE))
            put(block, THETA, truncated_normal(source, get(block, THETA_MEAN), sd, -1.0, 1.0))
        if t and laws[1] == CONSTANT:
            kept = gamma(source, get(block, LAMBDA_FIRST))
            put(block, LAMBDA, kept / (kept + gamma(source, get(block, LAMBDA_SECOND))))
        for row in range(MEAN, MOMENTS_END):
            put(work, row, get(block, row))
        density = gaussian.step(work, 4, block, _stickiness(block, laws), data[t], work)
        put(block, LOOK_AHEAD, density)
        put(weights, b, get(weights, b) + density)


@kernel
def resample(parents: Array, weights: Array, u: float) -> tuple[float, float]:
    """Fill `parents` systematically. Returns the log of the mean weight, and the effective sample size."""
    largest, plain = every(-np.inf), np.empty(weights.shape)
    for b in range(len(weights)):
        largest = if_less(largest, get(weights, b), get(weights, b), largest)
    put(plain, 0, largest)
    top = -np.inf
    for lane in range(WIDTH):
        top = max(top, plain[0, lane])
    if not np.isfinite(top):
        return -np.inf, 0.0
    for b in range(len(weights)):
        put(plain, b, if_less(-np.inf, get(weights, b), exp(get(weights, b) - top), 0.0))
    flat, total, squares = plain.reshape(plain.size), 0.0, 0.0
    for weight in flat:
        total += weight
        squares += weight * weight if weight > 1e-100 else 0.0
    # Each particle marks where its offspring start; a running maximum then fills in the rest without branches.
    for i in range(len(parents)):
        parents[i] = 0
    reached, spacing = 0.0, len(parents) / total
    for j in range(len(flat) if len(parents) else 0):
        start = int(np.ceil(reached * spacing - u))
        if start < len(parents):
            parents[start] = j if flat[j] > 0.0 else parents[start]
        reached += flat[j]
    for i in range(1, len(parents)):
        parents[i] = max(parents[i], parents[i - 1])
    return top + np.log(total / len(flat)), total * total / squares


@routine
def _inherit(block: Array, earlier: Array, parents: Array, places: Array) -> None:
    for lane in range(WIDTH):
        places[lane] = parents[lane] // WIDTH * block.size + parents[lane] % WIDTH
    for row in range(len(block)):
        put(block, row, gather(earlier, places, row))


@routine
def _move_probit(block: Array, variance: Lanes, learning: bool, source: Source) -> None:
    centre, weight = get(block, LAMBDA_FIRST), get(block, LAMBDA_SECOND)
    if learning:
        put(block, PROBIT_MEAN, centre + sqrt(variance / weight) * normal(source))
    carried = PROBIT_ROOT * get(block, LAMBDA)
    shock = PROBIT_SHOCK * sqrt(variance) * normal(source)
    moved = clip(carried + (1 - PROBIT_ROOT) * get(block, PROBIT_MEAN) + shock, -PROBIT_LIMIT, PROBIT_LIMIT)
    put(block, LAMBDA, moved)
    if learning:
        slope, outcome = (1 - PROBIT_ROOT) / PROBIT_SHOCK, (moved - carried) / PROBIT_SHOCK
        learnt = (weight * centre + slope * outcome) / (weight + slope * slope)
        residual, shift = outcome - slope * learnt, learnt - centre
        _add_to_scale(block, LAMBDA, residual * residual + weight * shift * shift)
        put(block, LAMBDA_FIRST, learnt)
        put(block, LAMBDA_SECOND, weight + slope * slope)


@routine
def _propagate(block: Array, laws: Array, degrees: Array, source: Source) -> None:
    for k in range(4):
        law = WALK if k < THETA else laws[k - THETA]
        if law == PROBIT:
            _move_probit(block, _draw_variance(block, k, degrees, source), degrees[k] > 0.0, source)
        elif law == WALK:
            old, sd = get(block, STATES + k), sqrt(_draw_variance(block, k, degrees, source))
            if k < THETA:
                new = old + sd * normal(source)
            else:
                new = truncated_normal(source, old, sd, -1.0 if k == THETA else 0.0, 1.0)
            put(block, STATES + k, new)
            _add_to_scale(block, k, (new - old) * (new - old))


@routine
def _learn(block: Array, drawn: Array, laws: Array, observed: Array) -> None:
    """Update the statistics of the noise variances and of a constant theta, from the linear states `drawn`."""
    weight = every(1.0)
    for series, value in enumerate(observed):
        first = MEAN + (2 if series else 0)
        weight = weight * get(block, THETA) if series else weight
        if not np.isnan(value):
            residual = value - get(drawn, first) - weight * get(drawn, first + 1)
            _add_to_scale(block, 4 + series, residual * residual)
    if laws[0] == CONSTANT:
        lag, variance = get(drawn, MEAN + 4), get(block, THETA_VARIANCE)
        gain = variance * lag * exp(0.0 - get(block, STATES + 1))
        put(block, THETA_MEAN, (get(block, THETA_MEAN) + gain * get(drawn, MEAN + 1)) / (1.0 + gain * lag))
        put(block, THETA_VARIANCE, variance / (1.0 + gain * lag))


@kernel
def advance(
    weights: Array,
    particles: Array,
    first: int,
    last: int,
    laws: Array,
    degrees: Array,
    data: Array,
    t: int,
    key: np.uint64,
    earlier: Array,
    parents: Array,
) -> None:
    """Copy each particle from its parent among `earlier`, move its states, filter the date and learn from it."""
    source, work = new_source(), empty_rows(gaussian.WORK_ROWS, WIDTH)
    places = np.empty(WIDTH, np.intp)
    n, needs_draw = 5 if laws[0] == CONSTANT else 4, laws[0] == CONSTANT
    for k in range(4, len(degrees)):
        needs_draw |= degrees[k] > 0.0
    for b in range(first, last):
        block = particles[b]
        _inherit(block, earlier, parents[b * WIDTH : (b + 1) * WIDTH], places)
        open_stream(source, key, (2 * t + 1) * len(particles) + b)
        _propagate(block, laws, degrees, source)
        density = gaussian.step(block, n, block, _stickiness(block, laws), data[t], work)
        put(weights, b, density - get(block, LOOK_AHEAD))
        if needs_draw:
            gaussian.draw(work, n, block, source)
            _learn(block, work, laws, data[t])
        if laws[1] == CONSTANT:  # the paper's heuristic: each date counts the present draw once more
            put(block, LAMBDA_FIRST, get(block, LAMBDA_FIRST) + get(block, LAMBDA))
            put(block, LAMBDA_SECOND, get(block, LAMBDA_SECOND) + 1.0 - get(block, LAMBDA))
