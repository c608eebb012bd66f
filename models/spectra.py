"""A cycle's spectrum and period, from its law of motion."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from trendcycle.models.components import Component
from trendcycle.models.expressions import Expression


class CycleShape(NamedTuple):
    """`periods` is 2 pi / frequency; for an autoregression that of its largest root, infinite if that is positive."""

    spectra: np.ndarray  # (draw, frequency), scaled to integrate to 1 over (0, pi)
    periods: np.ndarray  # (draw,) in periods of the data


def cycle_shape(cycle: Component, column: Callable[[str], np.ndarray], frequencies: np.ndarray) -> CycleShape:
    """`column` gives a parameter's draws by name; `frequencies` are in radians a period."""
    law, size = cycle.dynamics(), len(column(f"{cycle.name}.variance"))
    states = list(dict.fromkeys([cycle.state, *(state for pair in law.transition for state in pair)]))

    def evaluated(entry: Expression) -> np.ndarray:
        return entry.evaluate(column(leaf.name) if leaf.name else leaf.number for leaf in entry.leaves())

    m = len(states)
    transition = np.zeros((size, m, m))
    for (to, source), entry in law.transition.items():
        transition[:, states.index(to), states.index(source)] = evaluated(entry)
    for k, state in enumerate(states):
        if state.lags:
            transition[:, k, states.index(cycle.lag(state.lags - 1))] = 1.0
    # A cycle's shocks share one variance, which the scaling removes.
    shocked = np.array([state in law.shock_variances for state in states], dtype=np.float64)
    pairs = np.einsum("dij,dkl->dikjl", transition, transition).reshape(size, m * m, m * m)
    variances = np.linalg.solve(np.eye(m * m) - pairs, np.diag(shocked).reshape(1, -1, 1))[:, 0, 0]
    responses = np.linalg.inv(np.eye(m) - transition[:, None] * np.exp(-1j * frequencies)[:, None, None])[
        ..., 0, :
    ]
    roots = np.linalg.eigvals(transition)
    largest = np.take_along_axis(roots, np.abs(roots).argmax(axis=1)[:, None], axis=1)[:, 0]
    with np.errstate(divide="ignore"):
        periods = 2 * np.pi / np.abs(np.angle(largest))
    return CycleShape(np.abs(responses) ** 2 @ shocked / (np.pi * variances[:, None]), periods)
