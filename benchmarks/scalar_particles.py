"""The particle learner for M2 as a plain compiled loop over particles: the peer for our vectorised one."""

import numba
import numpy as np

# A particle's columns.
MEAN, COVARIANCE, SCALES, DRAWS, LOOK_AHEAD = 4, 8, 24, 34, 44


@numba.njit(fastmath=True, inline="always")
def _kalman_step(particle: np.ndarray, row: np.ndarray, gain: np.ndarray) -> float:
    """In place, using the sparsity of the matrices and one series at a time."""
    theta, stale = particle[2], particle[3]
    for i, a, j, b in ((1, theta, 0, 0.0), (2, stale, 0, 1 - stale), (3, stale * theta, 1, 1 - stale)):
        particle[MEAN + i] = a * particle[MEAN + i] + b * particle[MEAN + j]
        for k in range(COVARIANCE, COVARIANCE + 4):
            particle[k + 4 * i] = a * particle[k + 4 * i] + b * particle[k + 4 * j]
        for k in range(COVARIANCE, SCALES, 4):
            particle[k + i] = a * particle[k + i] + b * particle[k + j]
        if i == 1:
            particle[COVARIANCE] += np.exp(particle[0])
            particle[COVARIANCE + 5] += np.exp(particle[1])
    deviance, determinant, weight = 0.0, 1.0, 1.0
    for series in range(6):
        first = 2 if series else 0
        for i in range(4):
            gain[i] = particle[COVARIANCE + 4 * i + first] + weight * particle[COVARIANCE + 4 * i + first + 1]
        variance = gain[first] + weight * gain[first + 1] + particle[DRAWS + 4 + series]
        error = row[series] - particle[MEAN + first] - weight * particle[MEAN + first + 1]
        for i in range(4):
            share = gain[i] / variance
            particle[MEAN + i] += share * error
            for j in range(4):
                particle[COVARIANCE + 4 * i + j] -= share * gain[j]
        deviance, determinant, weight = (
            deviance + error**2 / variance,
            determinant * 2 * np.pi * variance,
            weight * theta,
        )
    return -0.5 * (deviance + np.log(determinant))


@numba.njit(fastmath=True, inline="always")
def _learn_noise(particle: np.ndarray, row: np.ndarray, work: np.ndarray, rng: np.random.Generator) -> None:
    for k in range(SCALES):
        work[k] = particle[k]
    for i in range(4):
        variance = max(work[COVARIANCE + 5 * i], 1e-12)
        shock = rng.standard_normal() / np.sqrt(variance)
        for j in range(i, 4):
            work[MEAN + j] += work[COVARIANCE + 4 * j + i] * shock
            for k in range(i + 1, j + 1):
                work[COVARIANCE + 4 * j + k] -= (
                    work[COVARIANCE + 4 * j + i] * work[COVARIANCE + 4 * k + i] / variance
                )
    weight = 1.0
    for series in range(6):
        first = MEAN + (2 if series else 0)
        particle[SCALES + 4 + series] += (row[series] - work[first] - weight * work[first + 1]) ** 2
        weight *= particle[2]


@numba.njit(fastmath=True)
def log_marginal_density(
    data: np.ndarray, starts: np.ndarray, degrees: np.ndarray, scales: np.ndarray, rng: np.random.Generator
) -> float:
    """`data` (time, 6) has no gaps."""
    count, total, work, gain = len(starts), 0.0, np.empty(LOOK_AHEAD + 1), np.empty(4)
    old, new, weights = np.zeros((count, len(work))), np.zeros((count, len(work))), np.full(count, 1 / count)
    for p in range(count):
        square, stale = starts[p, 2] ** 2, starts[p, 3]
        gap = np.exp(starts[p, 1]) / (1 - square)
        cross = (1 - stale) * gap / (1 - stale * square)
        sticky = (1 - stale) * ((1 - stale) * gap + 2 * stale * square * cross) / (1 - stale**2 * square)
        old[p, :MEAN], old[p, SCALES:DRAWS], old[p, MEAN:COVARIANCE:2] = starts[p], scales, 2.0
        for k, value in ((0, 1e4), (10, 1e4), (5, gap), (7, cross), (13, cross), (15, sticky)):
            old[p, COVARIANCE + k] = value
    for t, row in enumerate(data):
        for p in range(count):
            for k in range(4, 10):
                old[p, DRAWS + k] = old[p, SCALES + k] / rng.chisquare(degrees[k] + t)
            for k in range(len(work)):
                work[k] = old[p, k]
            old[p, LOOK_AHEAD] = _kalman_step(work, row, gain)
            weights[p] *= np.exp(old[p, LOOK_AHEAD])
        reached, parent, u = weights.cumsum(), 0, rng.random()
        for p in range(count):
            while parent < count - 1 and reached[parent] < reached[-1] * (p + u) / count:
                parent += 1
            particle = new[p]
            for k in range(len(work)):
                particle[k] = old[parent, k]
            for k in range(4):
                sd = np.sqrt(particle[SCALES + k] / rng.chisquare(degrees[k] + t))
                step = sd * rng.standard_normal()
                while k > 1 and not k - 3 < particle[k] + step < 1:
                    step = sd * rng.standard_normal()
                particle[k] += step
                particle[SCALES + k] += step**2
            weights[p] = np.exp(_kalman_step(particle, row, gain) - particle[LOOK_AHEAD])
            _learn_noise(particle, row, work, rng)
        total += np.log(reached[-1] * weights.mean())
        old, new, weights = new, old, weights / weights.sum()
    return total
