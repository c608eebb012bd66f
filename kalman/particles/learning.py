"""The particle-learning filter over a whole sample."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from trendcycle.kalman.particles import stages
from trendcycle.kalman.particles.lanes import WIDTH
from trendcycle.kalman.particles.layout import (
    KEPT,
    MEAN,
    PROBIT_MEAN,
    VARIANCES,
    Design,
    Values,
    aligned,
    new_particles,
)
from trendcycle.kalman.rows import Array

# Fewer blocks than this are not worth waking another thread for.
_BLOCKS_A_THREAD = 256


class ParticleCollapseError(ValueError):
    """No particle gives the data of some date any density."""


class Learnt(NamedTuple):
    """One run. Each date's `sample` is equally weighted, and uses only the data up to that date."""

    log_densities: Array  # (time,) the terms of the log marginal data density
    effective_sizes: Array  # (time,) the smaller of the two stages'
    states: Array  # (time, sample, 4) nonlinear
    means: Array  # (time, sample, 4) of trend, gap, sticky trend and sticky gap
    covariances: Array  # (time, sample, 4, 4)
    values: Values  # (sample, ...) at the last date; `starts` holds that date's states


def checked(design: Design, data: Array, starts: Array) -> Array:
    """The data as the kernels need them; these do not check bounds themselves."""
    table = np.array(data, dtype=np.float64, order="C")
    if table.ndim != 2 or not len(design.degrees) == len(design.scales) == 4 + table.shape[1]:
        raise ValueError("data must be (time, series), with four more variances than series.")
    if starts.shape[-1] != 4 or not starts.shape[-2] or starts.shape[-2] % WIDTH:
        raise ValueError(f"starts must be (particle, 4), with a multiple of {WIDTH} particles.")
    if not (np.isfinite(design.degrees).all() and np.isfinite(design.scales).all()):
        raise ValueError("The priors of the variances must be finite.")
    return table


def learn(
    design: Design,
    data: Array,
    starts: Array,
    rng: np.random.Generator,
    *,
    sample: int = 1000,
    probit_mean: float = 0.0,
    threads: int = 1,
) -> Learnt:
    """Filter `data` (time, series), inflation first and then the surveys by horizon, with NaN for a gap.

    Parameters
    ----------
    starts : (particle, 4)
        Draws of the nonlinear states before the first date, or of the constants that stand for them.
    sample
        How many particles to keep of each date.
    probit_mean
        Used if the variance of a probit lambda is fixed; otherwise the two are learnt together.
    threads
        They change nothing but the time taken.
    """
    data = checked(design, data, starts)
    laws, degrees = (
        np.array([design.persistence, design.stickiness], np.intp),
        design.degrees.astype(np.float64),
    )
    particles = new_particles(design, starts)
    particles[:, PROBIT_MEAN] = probit_mean
    stages.begin(particles, laws)
    spare, weights = aligned(*particles.shape[:2]), aligned(len(particles))
    parents, chosen = np.empty(len(starts), np.intp), np.empty(sample, np.intp)
    key = rng.integers(2**64, dtype=np.uint64)
    parts = max(1, min(threads, len(particles) // _BLOCKS_A_THREAD))
    own, *others = pairwise(len(particles) * part // parts for part in range(parts + 1))

    terms, sizes, kept, carried = np.empty(len(data)), np.empty(len(data)), [], 0.0
    with ThreadPoolExecutor(parts) as pool:

        def on_all_blocks(stage: Callable[..., None], target: Array, *more: Any) -> None:
            running = [
                pool.submit(stage, weights, target, *span, laws, degrees, data, *more) for span in others
            ]
            stage(weights, target, *own, laws, degrees, data, *more)
            for future in running:
                future.result()

        def resampled(into: Array, t: int, u: float) -> tuple[float, float]:
            log_mean, size = stages.resample(into, weights, u)
            if not size:
                raise ParticleCollapseError(f"No particle can explain row {t + 1} of the data.")
            return log_mean, size

        for t, row in enumerate(data):
            on_all_blocks(stages.look_ahead, particles, t, key)
            first_stage, first_size = resampled(parents, t, rng.random())
            on_all_blocks(stages.advance, spare, t, key, particles, parents)
            particles, spare = spare, particles
            second_stage, second_size = resampled(chosen, t, rng.random())
            terms[t], sizes[t] = first_stage - carried + second_stage, min(first_size, second_size)
            carried = second_stage
            kept.append(particles[chosen // WIDTH, :KEPT, chosen % WIDTH])
            degrees[:4] += degrees[:4] > 0
            degrees[4:] += (degrees[4:] > 0) & ~np.isnan(row)

    history, last = np.array(kept), particles[chosen // WIDTH, :, chosen % WIDTH]
    row, column = np.indices((4, 4))
    larger, smaller = np.maximum(row, column), np.minimum(row, column)
    return Learnt(
        terms,
        sizes,
        history[..., :MEAN],
        history[..., MEAN : MEAN + 4],
        history[..., KEPT - 10 + larger * (larger + 1) // 2 + smaller],
        Values(last[:, :MEAN], last[:, VARIANCES::2], last[:, PROBIT_MEAN]),
    )
