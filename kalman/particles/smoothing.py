"""The Rao-Blackwellised backward simulator of Lindsten, Bunch, Saerkkae, Schoen and Godsill (2016).

A forward filter at fixed parameters keeps every date's particles. Going backwards, all that the later data and
the states already drawn say about the linear states is an information matrix and vector. Factorised, those
are four signals of unit variance, whose density under each particle reweights it.
"""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from trendcycle.kalman.compilation import allocating, kernel, routine
from trendcycle.kalman.particles import gaussian
from trendcycle.kalman.particles.elementary import log, normal_cdf
from trendcycle.kalman.particles.lanes import WIDTH, Lanes, every, get, put
from trendcycle.kalman.particles.layout import (
    KEPT,
    LAMBDA,
    PROBIT_MEAN,
    PROBIT_ROOT,
    PROBIT_SHOCK,
    STATES,
    THETA,
    Design,
    Law,
    Values,
    aligned,
    new_particles,
)
from trendcycle.kalman.particles.learning import ParticleCollapseError, checked
from trendcycle.kalman.particles.stages import PROBIT, WALK, advance, begin, look_ahead, resample
from trendcycle.kalman.rows import Array, empty_rows

# The information form cannot take a series without noise, so such a series gets this variance here.
LEAST_NOISE = 1e-6
_ZERO_PIVOT = 1e-12


@routine
def _absorb(information: Array, i: int, a: float, j: int, b: float) -> None:
    """Move the information back through "state i becomes a times itself plus b times state j"."""
    for k in range(5):
        information[j, k] += b * information[i, k]
        information[i, k] *= a
    for k in range(4):
        information[k, j] += b * information[k, i]
        information[k, i] *= a


@allocating
def _step_back(information: Array, states: Array, stickiness: float, noise: Array, observed: Array) -> None:
    """`information` (4, 5) is the matrix with the vector beside it. This reverses `gaussian.step`."""
    theta = states[THETA]
    for series, value in enumerate(observed):
        if not np.isnan(value):
            first, loadings = 2 if series else 0, (1.0, math.pow(theta, series))
            for i in range(2):
                weight = loadings[i] / max(noise[series], LEAST_NOISE)
                information[first + i, 4] += weight * value
                for j in range(2):
                    information[first + i, first + j] += weight * loadings[j]
    _absorb(information, 3, stickiness * theta, 1, 1.0 - stickiness)
    _absorb(information, 2, stickiness, 0, 1.0 - stickiness)
    for shocked in range(2):
        row = information[shocked].copy()
        share = 1.0 / (row[shocked] + math.exp(-states[shocked]))
        for i in range(4):
            for j in range(5):
                information[i, j] -= row[i] * share * row[j]
    _absorb(information, 1, theta, 0, 0.0)


@routine
def _factorise(factor: Array, information: Array) -> None:
    """Upper triangular loadings U, and signals s beside them, with U'U the matrix and U's the vector."""
    for i in range(4):
        for j in range(5):
            factor[i, j] = information[i, j] if j >= i else 0.0
            for k in range(i if j >= i else 0):
                factor[i, j] -= factor[k, i] * factor[k, j]
        usable = factor[i, i] > _ZERO_PIVOT * max(information[i, i], 1.0)
        scale = 1.0 / math.sqrt(factor[i, i]) if usable else 0.0
        for j in range(5):
            factor[i, j] *= scale


@routine
def _log_transition(
    block: Array, following: Array, laws: Array, variances: Array, probit_mean: float
) -> Lanes:
    """Up to a constant. A state that does not move can only follow from its own value."""
    density = every(0.0)
    for k in range(4):
        law, centre = WALK if k < THETA else laws[k - THETA], get(block, STATES + k)
        sd = math.sqrt(max(variances[k], 1e-200))
        if law == PROBIT:
            centre, sd = PROBIT_ROOT * centre + (1 - PROBIT_ROOT) * probit_mean, sd * PROBIT_SHOCK
        elif law != WALK:
            continue
        elif k >= THETA:
            low = -1.0 if k == THETA else 0.0
            density -= log(normal_cdf((1.0 - centre) / sd) - normal_cdf((low - centre) / sd))
        distance = (following[k] - centre) / sd
        density -= 0.5 * distance * distance
    return density


@kernel
def _trajectory(
    path: Array,
    history: Array,
    particles: Array,
    laws: Array,
    variances: Array,
    data: Array,
    key: np.uint64,
    uniforms: Array,
) -> bool:
    """Fill `path` (time + 1, 4). `history` (time + 1, block, KEPT + 1, lane) ends in each particle's weight."""
    blocks, fixed, probit_mean = len(particles), np.zeros(len(variances)), particles[0, PROBIT_MEAN, 0]
    spare, weights = (
        empty_rows(particles.size // WIDTH, WIDTH).reshape(particles.shape),
        np.zeros((blocks, WIDTH)),
    )
    parents, start = np.empty(blocks * WIDTH, np.intp), np.intp(0)
    begin(particles, laws)
    for t in range(len(data) + 1):
        for b in range(blocks):
            for row in range(KEPT):
                put(history[t, b], row, get(particles[b], row))
            put(history[t, b], KEPT, get(weights, b))
        if t < len(data):
            look_ahead(weights, particles, start, blocks, laws, fixed, data, t, key)
            if not resample(parents, weights, uniforms[0, t])[1]:
                return False
            advance(weights, spare, start, blocks, laws, fixed, data, t, key, particles, parents)
            particles, spare = spare, particles

    information, factor, work = np.zeros((4, 5)), np.zeros((4, 5)), empty_rows(gaussian.WORK_ROWS, WIDTH)
    for t in range(len(data), -1, -1):
        if t < len(data):
            level = path[t + 1, LAMBDA]
            stickiness = 0.5 * math.erfc(-level / math.sqrt(2.0)) if laws[1] == PROBIT else level
            _step_back(information, path[t + 1], stickiness, variances[4:], data[t])
            _factorise(factor, information)
            for b in range(blocks):
                block = history[t, b]
                weight = get(block, KEPT) + _log_transition(block, path[t + 1], laws, variances, probit_mean)
                put(weights, b, weight + gaussian.log_density_of_signals(work, block, factor, factor[:, 4]))
        if not resample(parents[:1], weights, uniforms[1, t])[1]:
            return False
        for k in range(4):
            path[t, k] = history[t, parents[0] // WIDTH, STATES + k, parents[0] % WIDTH]
    return True


def draw_trajectories(
    design: Design, values: Values, data: Array, starts: Array, rng: np.random.Generator, threads: int = 1
) -> Array:
    """(draw, time + 1, 4): for each draw of `values`, a path of the nonlinear states from before the first date.

    Each path has a forward filter of its own, whose particles begin at `starts` (particle, 4). Where that is
    NaN, and for a constant theta or lambda, they begin at the draw's own start. Of `design` only the laws matter.
    """
    data = checked(design, data, starts)
    moving = [law if law >= Law.WALK else Law.FIXED for law in (design.persistence, design.stickiness)]
    own = np.isnan(starts) | np.array([False, False, *(law == Law.FIXED for law in moving)])
    count, laws = len(values.starts), np.array(moving, np.intp)
    paths = np.empty((count, len(data) + 1, 4))
    keys, uniforms = rng.integers(2**64, size=count, dtype=np.uint64), rng.random((count, 2, len(data) + 1))

    def run(draws: Array) -> None:
        history = aligned(len(data) + 1, len(starts) // WIDTH, KEPT + 1)
        for k in draws:
            variances = np.array(values.variances[k], dtype=np.float64)
            particles = new_particles(
                design._replace(scales=variances), np.where(own, values.starts[k], starts)
            )
            particles[:, PROBIT_MEAN] = values.probit_mean[k]
            if not _trajectory(paths[k], history, particles, laws, variances, data, keys[k], uniforms[k]):
                raise ParticleCollapseError("No particle of the smoother can explain the data.")

    with ThreadPoolExecutor(threads) as pool:
        # In batches, so that Ctrl-C is not kept waiting.
        for first in range(0, count, 16 * threads):
            list(pool.map(run, np.array_split(np.arange(first, min(first + 16 * threads, count)), threads)))
    return paths
