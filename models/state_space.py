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
from trendcycle.models.mixed_frequency import QuarterSoFar, over_three_months, with_running_sums

if TYPE_CHECKING:
    from trendcycle.models.declaration import Model


class Formulas(NamedTuple):
    """Formulas of one shape: for each leaf, its numbers or its parameters' names across the formulas."""

    shape: Expression
    leaves: list[list[Any]]


class StateSpace(NamedTuple):
    structure: Structure
    states: tuple[State | QuarterSoFar, ...]
    formulas: list[Formulas]
    # For each series, its states and their loadings at one date, before any sum over months.
    terms: list[list[tuple[State, float, int | None]]]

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
    """Path 0 is the factor on the shocks' variances, if the model scales any. The next is 0 as a quarter opens."""
    rows = [
        [(s, b / scale(series) if s.component.in_natural_units else b) for s, b in model.loadings(series)]
        for series in model.series
    ]
    read = over_three_months(model, rows)
    dynamics = {component: component.dynamics() for component in model.components.values()}
    loaded = [state for row in read for state, _ in row]
    plain = [state.source if isinstance(state, QuarterSoFar) else state for state in loaded]
    ordinary = [state for component, law in dynamics.items() for state in _states(component, law, plain)]
    states = with_running_sums(ordinary, loaded)
    at = {state: k for k, state in enumerate(states)}

    cells: list[tuple[str, tuple[int, ...], Expression]] = [
        ("loading", (i, at[state]), loading) for i, row in enumerate(read) for state, loading in row
    ]
    for law in dynamics.values():
        cells += [("transition", (at[to], at[source]), e) for (to, source), e in law.transition.items()]
        cells += [("shock_covariance", (at[state], at[state]), e) for state, e in law.shock_variances.items()]
        cells += [("state_intercept", (at[state],), e) for state, e in law.drifts.items()]
        cells += [("initial_mean", (at[state],), e) for state, e in law.initial_means.items()]
    for state in (state for state in ordinary if state.lags):
        cells.append(
            ("transition", (at[state], at[State(state.component, state.auxiliary, state.lags - 1)]), ONE)
        )
    diffuse = [state for law in dynamics.values() for state in law.diffuse]
    cells += [("diffuse_direction", (k, at[state]), ONE) for k, state in enumerate(diffuse)]

    fixed = {name: parameter.start for name, parameter in model.parameters.items() if parameter.prior is None}
    factored = [expression.folded(fixed, scales).factored() for _, _, expression in cells]
    single = [[(state, *loading.folded(fixed, scales).factored()) for state, loading in row] for row in rows]
    by_shape: dict[Expression, list[Expression]] = {}
    factors = [formula for _, formula in factored] + [formula for row in single for *_, formula in row]
    for formula in dict.fromkeys(f for f in factors if isinstance(f, Expression)):
        by_shape.setdefault(formula.map_leaves(lambda leaf: Expression(leaf.operation)), []).append(formula)
    value_of: dict[Any, int] = {
        formula: k for k, formula in enumerate(f for group in by_shape.values() for f in group)
    }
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
    entries += tuple(
        Entry("transition", (at[state], at[source]), path=int(bool(model.shock_dates)))
        for state in states
        if isinstance(state, QuarterSoFar)
        for source in (state, state.source)
    )
    if model.measurement_error:
        entries += tuple(
            Entry("observation_variance", (i,), model.measurement_error) for i in range(len(rows))
        )
    stationary = tuple(at[state] for state in ordinary if state.component.is_stationary)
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
    terms = [[(state, number, value_of.get(rest)) for state, number, rest in row] for row in single]
    return StateSpace(Structure(len(rows), len(states), entries, stationary), tuple(states), formulas, terms)
