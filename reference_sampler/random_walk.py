"""The random-walk Metropolis transition, on plain arrays.

From z, propose z' = z + L e with e standard normal, and move there if

    log u < log p(z') - log p(z),    u uniform on (0, 1).

A NumPy call costs about a microsecond however little it does, so the random numbers of many steps are drawn
at once and the loop is left with one addition and one density a step::

    noise = draw_noise(rng, np.eye(2), 100)
    state, path = walk(evaluate(log_density, np.zeros(2)), log_density, noise)
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Density = Callable[[Array], float]


class ChainState(NamedTuple):
    """A position, (parameter,), and its log density, which is finite or -inf."""

    position: Array
    log_density: float


class Noise(NamedTuple):
    """The randomness of some steps: increments, (step, parameter), and log uniforms, (step,)."""

    increments: Array
    log_uniforms: tuple[float, ...]


class Path(NamedTuple):
    """The position after each of some steps, and how many of them were accepted."""

    positions: tuple[Array, ...] = ()
    accepted: int = 0


def evaluate(log_density: Density, position: Array) -> ChainState:
    """Pair a position with its log density.

    Parameters
    ----------
    log_density
        The target. NaN and +inf count as zero density, since a chain could leave neither.
    position : (parameter,)
    """
    value = log_density(position)
    return ChainState(position, value if math.isfinite(value) else -math.inf)


def draw_noise(rng: np.random.Generator, factor: Array, steps: int) -> Noise:
    """Draw the random numbers for several steps.

    Parameters
    ----------
    rng
        The chain's generator.
    factor : (parameter, parameter)
        A square root L of the proposal covariance L L'.
    steps
        How many steps to provide for.
    """
    normals = rng.standard_normal((steps, len(factor)))
    # einsum avoids BLAS, whose threads would compete with other chains and may round differently.
    increments = np.einsum("sj,ij->si", normals, factor)
    return Noise(increments, tuple((-rng.standard_exponential(steps)).tolist()))


def walk(
    state: ChainState, log_density: Density, noise: Noise, start: int = 0, stop: int | None = None
) -> tuple[ChainState, Path]:
    """Take Metropolis steps, evaluating the target once for each.

    Parameters
    ----------
    state
        Where the chain is. From a point of zero density it takes the first proposal that has any.
    log_density
        The target. A proposal where it is not finite is rejected.
    noise
        From `draw_noise`.
    start, stop
        The steps of `noise` to use; all by default.

    Returns
    -------
    The state after the last step, and the path there.
    """
    position, current = state
    increments, log_uniforms = noise
    positions = []
    accepted = 0
    for step in range(start, len(log_uniforms) if stop is None else stop):
        increment = increments[step]
        if current == -math.inf:
            # The support may be out of a normal step's reach; dividing by u gives the search heavy tails.
            increment = increment * math.exp(-log_uniforms[step])
        proposal = position + increment
        proposed = log_density(proposal)
        if log_uniforms[step] < proposed - current and proposed < math.inf:  # False for a NaN ratio.
            position, current = proposal, proposed
            accepted += 1
        positions.append(position)
    return ChainState(position, current), Path(tuple(positions), accepted)
