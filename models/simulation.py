"""Data simulated from a declaration. This runs the dense matrices in NumPy, apart from the kernels."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy.linalg import solve_discrete_lyapunov

from trendcycle.models.bound import BoundModel
from trendcycle.models.dates import as_period
from trendcycle.models.errors import ModelError, suggestion

if TYPE_CHECKING:
    from trendcycle.models.declaration import Model

# The output gap is a ratio to this trend, which must therefore stay well above zero.
OUTPUT_LEVEL = 1000.0


def simulate(
    model: "Model",
    periods: int,
    params: Mapping[str, float] | str | None,
    start: str,
    levels: Mapping[str, float],
    rng: np.random.Generator,
) -> pd.DataFrame:
    """See `Model.simulate`."""
    if periods < 1:
        raise ModelError(f"Simulate at least one period, not {periods}.")
    first = as_period(start, model.frequency)
    dates = pd.period_range(
        first.asfreq("Q").asfreq("M", "start") if model.readings else first, first + periods - 1
    )
    dates = dates.rename("date")
    scales = dict.fromkeys(model.series, 1.0) | dict(model.scales)
    bound = BoundModel(model, pd.DataFrame(np.nan, dates, list(model.series)), scales)
    point = bound.point_to_simulate(params, rng)
    structure, values, _, paths = bound.filter_arguments(point)
    transition, variances = structure.dense("transition", values), structure.dense("shock_covariance", values)

    state, block = structure.dense("initial_mean", values), np.ix_(*[structure.stationary] * 2)
    if structure.stationary:
        if np.abs(np.linalg.eigvals(transition[block])).max() >= 1:
            raise ModelError("A cycle is not stationary at these parameters, so it has no law to start from.")
        covariance = solve_discrete_lyapunov(transition[block], variances[block])
        state[list(structure.stationary)] = rng.multivariate_normal(
            np.zeros(len(covariance)), covariance, method="eigh"
        )
    trends = [name for name, component in model.components.items() if component.kind == "trend"]
    potential = [part.component for part in bound.outline.of(model.output or "") if part.kind == "trend"]
    for name, level in (dict.fromkeys(potential[:1], OUTPUT_LEVEL) | dict(levels)).items():
        if name not in trends:
            raise ModelError(f"The model has no trend {name!r}. {suggestion(name, trends)}")
        state[bound.state_names.index(name)] = level

    factors = paths[:, :1] if model.shock_dates else 1
    shocks = rng.standard_normal((len(dates), len(state))) * np.sqrt(np.diag(variances) * factors)
    states, drift = [state], structure.dense("state_intercept", values)
    for t, shock in enumerate(shocks[1:], start=1):
        transition = structure.dense("transition", values, paths[t]) if paths is not None else transition
        states.append(drift + transition @ states[-1] + shock)
    scaled = pd.DataFrame(np.array(states) @ structure.dense("loading", values).T, dates, list(model.series))
    if model.measurement_error:
        scaled += np.sqrt(model.measurement_error) * rng.standard_normal(scaled.shape)
    for series in model.readings:
        scaled[series] = scaled[series].where(dates.month % 3 == 0)
    table = scaled.loc[first:] * pd.Series(scales)
    table.attrs["params"] = dict(zip(bound.names, point.tolist(), strict=True))
    return table
