"""From a declaration to the sparse state-space form that the Kalman filter takes.

Every entry becomes a number times one of the filter's `values`, and the values are formulas in the
estimated parameters. Formulas of one shape, such as ``damping * cos(frequency)`` for all cycles, are
evaluated together as vectors, which keeps the PyTensor graph the same size for any number of components.
"""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from trendcycle.kalman import Entry, Structure
from trendcycle.models.components import Component, Dynamics
from trendcycle.models.equations import ONE, State
from trendcycle.models.expressions import Expression, scale

if TYPE_CHECKING:
    from trendcycle.models.declaration import Model


class Formulas(NamedTuple):
    """Formulas of one shape: for each leaf, its numbers or its parameters' names across the formulas."""

    shape: Expression
    leaves: list[list[Any]]


class StateSpace(NamedTuple):
    structure: Structure
    states: tuple[State, ...]
    formulas: list[Formulas]

    def values(self, draws: Any, names: Sequence[str], library: Any = np) -> Any:
        """(..., value) from `draws` (..., parameter), whose columns are `names`; NumPy or PyTensor."""
        position = {name: k for k, name in enumerate(names)}
        parts = []
        for shape, leaves in self.formulas:
            columns = (
                draws[..., np.array([position[name] for name in leaf])]
                if isinstance(leaf[0], str)
                else np.array(leaf)
                for leaf in leaves
            )
            with np.errstate(all="ignore"):  # an undefined formula is an impossible point
                parts.append(shape.evaluate(columns, library))
        return library.concatenate(parts, axis=-1) if parts else draws[..., :0]


def _states(component: Component, dynamics: Dynamics, loaded: list[State]) -> list[State]:
    """Each lag stands next to its source, so that a cycle with lags is still tridiagonal."""
    needed = [*loaded, *(state for pair in dynamics.transition for state in pair), *dynamics.shock_variances]
    own, auxiliary = (
        [
            State(component, flag, lags)
            for lags in range(
                1
                + max((s.lags for s in needed if (s.component, s.auxiliary) == (component, flag)), default=-1)
            )
        ]
        for flag in (False, True)
    )
    return own[::-1] + auxiliary if auxiliary else own


def compile_state_space(model: "Model", scales: Mapping[str, float]) -> StateSpace:
    """If the model scales shocks at some dates, path 0 is the factor on their variances."""
    rows = [model.loadings(series) for series in model.series]
    dynamics = {component: component.dynamics() for component in model.components.values()}
    loaded = [state for row in rows for state, _ in row]
    states = [state for component, law in dynamics.items() for state in _states(component, law, loaded)]
    at = {state: k for k, state in enumerate(states)}

    cells: list[tuple[str, tuple[int, ...], Expression]] = []
    for i, (series, row) in enumerate(zip(model.series, rows, strict=True)):
        for state, loading in row:
            natural = state.component.in_natural_units
            cells.append(("loading", (i, at[state]), loading / scale(series) if natural else loading))
    for law in dynamics.values():
        cells += [("transition", (at[to], at[source]), e) for (to, source), e in law.transition.items()]
        cells += [("shock_covariance", (at[state], at[state]), e) for state, e in law.shock_variances.items()]
        cells += [("state_intercept", (at[state],), e) for state, e in law.drifts.items()]
        cells += [("initial_mean", (at[state],), e) for state, e in law.initial_means.items()]
    for state in (state for state in states if state.lags):
        cells.append(
            ("transition", (at[state], at[State(state.component, state.auxiliary, state.lags - 1)]), ONE)
        )
    diffuse = [state for law in dynamics.values() for state in law.diffuse]
    cells += [("diffuse_direction", (k, at[state]), ONE) for k, state in enumerate(diffuse)]

    fixed = {name: parameter.start for name, parameter in model.parameters.items() if parameter.prior is None}
    factored = [expression.folded(fixed, scales).factored() for _, _, expression in cells]
    by_shape: dict[Expression, list[Expression]] = {}
    for formula in dict.fromkeys(rest for _, rest in factored if rest is not None):
        by_shape.setdefault(formula.map_leaves(lambda leaf: Expression(leaf.operation)), []).append(formula)
    value_of = {formula: k for k, formula in enumerate(f for group in by_shape.values() for f in group)}
    entries = tuple(
        Entry(
            matrix,
            index,
            coefficient,
            value=None if rest is None else value_of[rest],
            path=0 if model.shock_dates and matrix == "shock_covariance" else None,
        )
        for (matrix, index, _), (coefficient, rest) in zip(cells, factored, strict=True)
    )
    stationary = tuple(at[state] for state in states if state.component.is_stationary)
    formulas = [
        Formulas(
            shape,
            [
                [leaf.name or leaf.number for leaf in same]
                for same in zip(*(f.leaves() for f in group), strict=True)
            ],
        )
        for shape, group in by_shape.items()
    ]
    return StateSpace(Structure(len(rows), len(states), entries, stationary), tuple(states), formulas)
