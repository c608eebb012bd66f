"""What warm-up learns: the size and the shape of the proposal, whose covariance is w Sigma.

The size, `scale` = sqrt(w), follows a stochastic approximation. After each batch of steps,

    log scale += gain * (acceptance rate - 0.30).

The gain falls only when the error changes sign (Kesten's rule), so a scale that is wrong by orders of
magnitude is corrected at full speed, and one that is about right settles.

The shape Sigma is the sample covariance of a stretch of the chain. That stretch is summarised as it
passes, in memory that does not depend on its length.
"""

import math
from typing import NamedTuple

import numpy as np

from trendcycle.reference_sampler.random_walk import Array, Path

TARGET_ACCEPTANCE = 0.30  # The middle of the paper's band, 25% to 35%.
MEDIAN_SAMPLE_SIZE = 2000  # The median only restarts the chain: 3% of a standard deviation is close enough.

# Near the target, acceptance falls by 0.25 to 0.5 per unit of log scale; a gain of 2 does not overshoot.
_FIRST_GAIN = 2.0
_GAIN_DECAY = 0.75
# Keeps squares finite on a target that accepts everything, or nothing.
_SMALLEST_SCALE, _LARGEST_SCALE = 1e-50, 1e50


class ScaleTuning(NamedTuple):
    """sqrt(w), the last error in the acceptance rate, and how often that error has changed sign."""

    scale: float
    error: float = 0.0
    sign_changes: int = 0


class History(NamedTuple):
    """A summary of consecutive positions.

    Attributes
    ----------
    steps, accepted
        How many steps it covers, and how many of them moved.
    mean : (parameter,)
    scatter : (parameter, parameter)
        The sum of outer products of deviations from the mean.
    stride, sample
        `sample` holds every `stride`-th position, for the median.
    """

    steps: int
    accepted: int
    mean: Array
    scatter: Array
    stride: int
    sample: tuple[Array, ...]


def tune_scale(tuning: ScaleTuning, acceptance_rate: float) -> ScaleTuning:
    """Move the scale towards the target acceptance rate.

    Parameters
    ----------
    tuning
        The state so far; start from ``ScaleTuning(scale)``.
    acceptance_rate
        The share accepted in a batch of steps made with ``tuning.scale``.
    """
    error = acceptance_rate - TARGET_ACCEPTANCE
    sign_changes = tuning.sign_changes + ((error < 0) != (tuning.error < 0))
    scale = tuning.scale * math.exp(_FIRST_GAIN * error / (1 + sign_changes) ** _GAIN_DECAY)
    return ScaleTuning(min(max(scale, _SMALLEST_SCALE), _LARGEST_SCALE), error, sign_changes)


def empty_history(size: int, steps: int) -> History:
    """Prepare to summarise a stretch of the chain.

    Parameters
    ----------
    size
        The number of parameters.
    steps
        The length of the stretch.
    """
    stride = max(1, math.ceil(steps / MEDIAN_SAMPLE_SIZE))
    return History(0, 0, np.zeros(size), np.zeros((size, size)), stride, ())


def record(history: History, path: Path) -> History:
    """Extend a history.

    Parameters
    ----------
    history
        The summary so far.
    path
        The next steps, at least one.
    """
    positions = np.array(path.positions)
    steps = history.steps + len(positions)
    # Pooling centred sums keeps the variance of a parameter whose mean is far from zero.
    mean = positions.mean(axis=0)
    deviations, shift = positions - mean, mean - history.mean
    weight = len(positions) / steps
    within = np.einsum("si,sj->ij", deviations, deviations)
    between = history.steps * weight * np.outer(shift, shift)
    return History(
        steps=steps,
        accepted=history.accepted + path.accepted,
        mean=history.mean + weight * shift,
        scatter=history.scatter + within + between,
        stride=history.stride,
        sample=history.sample + path.positions[-history.steps % history.stride :: history.stride],
    )


def median(history: History) -> Array:
    """Return each parameter's median, (parameter,), over a history of at least one step."""
    return np.median(history.sample, axis=0)


def covariance_factor(history: History, scale: float) -> Array:
    """Estimate Sigma, keeping it positive definite.

    A chain that made fewer moves than it has parameters has a singular sample covariance, and proposals
    drawn from it would never leave a subspace. So the sample covariance, weighted by the number of moves,
    is averaged with w I, weighted by the number of parameters. At the paper's lengths w I gets 1%.

    Parameters
    ----------
    history
        Of a chain whose proposals had covariance w I.
    scale
        Its sqrt(w), a standard deviation.

    Returns
    -------
    The lower Cholesky factor of Sigma, (parameter, parameter).
    """
    size = len(history.mean)
    trust = history.accepted / (history.accepted + size)
    sample_covariance = history.scatter / max(history.steps - 1, 1)
    covariance = trust * sample_covariance + (1 - trust) * scale**2 * np.eye(size)
    try:
        return np.asarray(np.linalg.cholesky(covariance), dtype=float)
    except np.linalg.LinAlgError:  # w I was lost in rounding.
        return np.diag(np.sqrt(np.diag(covariance)))
