"""Model-consistent expectations, as loadings that are functions of the other parameters.

If a series loads g on the states, its forecast one period ahead loads g T. For an AR(2) with coefficients
(p1, p2) that takes loadings (g0, g1) on the cycle and its lag to (g0 p1 + g1, g0 p2).
"""

import numbers
from dataclasses import replace
from typing import TYPE_CHECKING

from trendcycle.models.equations import ONE, Equation, State, Term
from trendcycle.models.errors import ModelError
from trendcycle.models.expressions import Expression, scale

if TYPE_CHECKING:
    from trendcycle.models.declaration import Model

# Each period ahead nearly doubles the length of a formula.
MAX_LEAVES = 500


def _times(a: Expression, b: Expression) -> Expression:
    return a if b == ONE else b if a == ONE else a * b


def _one_period_on(loadings: dict[State, Expression]) -> dict[State, Expression]:
    result: dict[State, Expression] = {}
    for state, loading in loadings.items():
        law = state.component.dynamics()
        if state in law.drifts:
            raise ModelError(
                f"The drift of {state} makes its expectation depend on a constant, not on a state."
            )
        sources = {source: entry for (to, source), entry in law.transition.items() if to == state}
        for source, entry in ({replace(state, lags=state.lags - 1): ONE} if state.lags else sources).items():
            result[source] = (
                result[source] + _times(loading, entry) if source in result else _times(loading, entry)
            )
    return result


def expectation(model: "Model", series: str, ahead: int, measured_by: str) -> Equation:
    """See `Model.expectation`."""
    if not isinstance(ahead, numbers.Integral) or ahead < 1:
        raise ModelError(f"An expectation looks one or more whole periods ahead, not {ahead!r}.")
    if model.readings.get(series, "last") != "last":
        raise ModelError(
            f"{series} spans three months, so its expectation is not a loading on one month's states."
        )
    loadings = dict(model.loadings(series))
    for _ in range(ahead):
        loadings = _one_period_on(loadings)
        if any(len(list(loading.leaves())) > MAX_LEAVES for loading in loadings.values()):
            raise ModelError(
                f"The expectation of {series} {ahead} periods ahead is too long a formula to estimate."
            )
    conversion = scale(series) / scale(measured_by)
    terms = []
    for state, loading in loadings.items():
        converted = loading if state.component.in_natural_units else _times(loading, conversion)
        terms.append(
            Term(
                state,
                replace(
                    converted, label=f"[its weight in the {ahead}-period forecast]" * bool(converted.operands)
                ),
            )
        )
    return Equation(tuple(terms))
