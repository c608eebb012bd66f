"""What every family shares once it is joined to data: its parameters as columns, and the Kalman filter's answers.

`protocol.Bound` documents the methods and their shapes.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from trendcycle import kalman
from trendcycle.models.errors import ModelError, suggestion
from trendcycle.models.parameters import Parameter
from trendcycle.models.priors import Prior, draw_priors, log_priors
from trendcycle.models.protocol import Effort, Exhibit, Mirror, Posterior, Prediction, Report
from trendcycle.models.spectra import CycleShape

# Paths for this many draws at a time bound the memory.
DRAWS_AT_A_TIME = 250


def _with_series_in(order: list[int], structure: kalman.Structure) -> kalman.Structure:
    entries = (
        replace(e, index=(order.index(e.index[0]), *e.index[1:]))
        if kalman.structure.MATRICES[e.matrix][0] == "series"
        else e
        for e in structure.entries
    )
    return replace(structure, entries=tuple(entries))


class Binding:
    latent_names: tuple[str, ...] = ()
    rows_before = 0  # empty rows that the filter sees before the data

    def __init__(
        self, data: pd.DataFrame, scales: Mapping[str, float], declared: Mapping[str, Parameter]
    ) -> None:
        self.data, self.observed, self.scales, self.declared = data, data, scales, declared
        self.parameters: tuple[Parameter, ...] = tuple(p for p in declared.values() if p.prior is not None)
        self.names = [parameter.name for parameter in self.parameters]

    # What a family supplies

    def filter_arguments(self, draws: np.ndarray) -> tuple[Any, ...]:
        """What the functions of `trendcycle.kalman` take, for one draw or a matrix of them."""
        raise NotImplementedError

    def with_data(self, data: pd.DataFrame) -> Any:
        raise NotImplementedError

    def mirrors(self) -> list[Mirror]:
        return []

    def continued(self, draws: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return draws[..., : len(self.names)]

    def sample(self, effort: Effort, rng: np.random.Generator, report: Report) -> Posterior:
        raise NotImplementedError

    def cycle_shapes(self, draws: np.ndarray, frequencies: np.ndarray) -> dict[str, CycleShape]:
        return {}

    def exhibits(
        self, draws: np.ndarray, tables: Mapping[str, pd.DataFrame], rng: np.random.Generator
    ) -> list[Exhibit]:
        return []

    # Parameters

    def point(self, params: Mapping[str, float] | None = None) -> np.ndarray:
        """(parameter,) from values by name; the rest take their start values."""
        given = {} if params is None else dict(params)
        for name, number in given.items():
            if name not in self.declared:
                raise ModelError(f"The model has no parameter {name!r}. {suggestion(name, self.declared)}")
            if name not in self.names and number != self.declared[name].start:
                raise ModelError(f"{name} is fixed at {self.declared[name].start:g}; use fix() to change it.")
        return np.array([given.get(p.name, p.start) for p in self.parameters], dtype=np.float64)

    def point_to_simulate(
        self, params: Mapping[str, float] | str | None, rng: np.random.Generator
    ) -> np.ndarray:
        """`point`, or for "prior" a draw from the prior."""
        if isinstance(params, str) and params != "prior":
            raise ModelError(f"params is a mapping of names to values, or 'prior'; not {params!r}.")
        point = self.draw_prior(1, rng)[0] if isinstance(params, str) else self.point(params)
        for parameter, number in zip(self.parameters, point, strict=True):
            parameter.fixed_at(number)  # refuses a value outside the parameter's domain
        return point

    def column(self, draws: np.ndarray, name: str) -> np.ndarray:
        """One parameter's draws, whether it is estimated or fixed."""
        if name in self.names:
            return draws[..., self.names.index(name)]
        return np.full(draws.shape[:-1], self.declared[name].start)

    @property
    def _priors(self) -> list[Prior]:
        return [parameter.prior for parameter in self.parameters if parameter.prior is not None]

    def log_priors(self, draws: np.ndarray) -> np.ndarray:
        return log_priors(self._priors, draws[..., : len(self.names)])

    def draw_prior(self, size: int, rng: np.random.Generator) -> np.ndarray:
        return draw_priors(self._priors, size, rng)

    # The filter

    def log_densities(self, draws: np.ndarray) -> np.ndarray:
        rows = draws.reshape(int(np.prod(draws.shape[:-1])), draws.shape[-1])
        parts = [
            kalman.log_densities(*self.filter_arguments(rows[first : first + DRAWS_AT_A_TIME]))
            for first in range(0, len(rows), DRAWS_AT_A_TIME)
        ]
        return np.concatenate(parts)[:, self.rows_before :].reshape(*draws.shape[:-1], -1)

    def linear_states(self, draws: np.ndarray, rng: np.random.Generator | None) -> np.ndarray:
        """The filter's own states, drawn or without `rng` expected."""
        if draws.ndim == 2 and len(draws) > DRAWS_AT_A_TIME:
            starts = range(0, len(draws), DRAWS_AT_A_TIME)
            return np.concatenate([self.linear_states(draws[k : k + DRAWS_AT_A_TIME], rng) for k in starts])
        arguments = self.filter_arguments(draws)
        states = kalman.smoothed_means(*arguments) if rng is None else kalman.draw_states(*arguments, rng=rng)
        return states[..., self.rows_before :, :]

    def standardised_errors(self, draw: np.ndarray) -> np.ndarray:
        filtered = kalman.kalman_filter(*self.filter_arguments(draw))
        diffuse_dates = np.isinf(filtered.error_variances).any(axis=1, keepdims=True)
        errors = np.where(diffuse_dates, np.nan, filtered.errors / np.sqrt(filtered.error_variances))
        return errors[self.rows_before :]

    def predictive_log_densities(self, draws: np.ndarray, series: Sequence[str]) -> np.ndarray:
        """With these series filtered first, their terms do not condition on the others at the same date."""
        columns, shown = list(self.data.columns), np.s_[self.rows_before :, : len(series)]
        order = [columns.index(name) for name in dict.fromkeys([*series, *columns])]
        structure = _with_series_in(order, self.filter_arguments(draws[0])[0])
        squared_scales, totals = np.array([self.scales[name] for name in series]) ** 2, []
        for draw in draws:
            _, values, data, paths = self.filter_arguments(draw)
            filtered = kalman.kalman_filter(structure, values, data[:, order], paths)
            errors, variances = filtered.errors[shown], filtered.error_variances[shown]
            terms = np.log(2 * np.pi * variances * squared_scales) + errors**2 / variances
            totals.append(-0.5 * np.nansum(terms, axis=-1))
        return np.where(np.isinf(totals), np.nan, totals)

    def ahead(self, horizon: int) -> Any:
        """This model with `horizon` empty rows more."""
        dates = pd.period_range(self.data.index[0], periods=len(self.data) + horizon, name="date")
        return self.with_data(self.data.reindex(dates))

    def predict(self, draws: np.ndarray, horizon: int, rng: np.random.Generator) -> Prediction:
        longer, moments = self.ahead(horizon), []
        for first in range(0, len(draws), DRAWS_AT_A_TIME):
            part = longer.continued(draws[first : first + DRAWS_AT_A_TIME], rng)
            moments.append(kalman.forecast_moments(*longer.filter_arguments(part), horizon=horizon))
        means, variances = np.concatenate(moments, axis=1)
        scales = np.array([self.scales[name] for name in self.data])
        return Prediction(tuple(self.data), means * scales, variances * scales**2)


def measurement_errors(
    data: np.ndarray, signals: np.ndarray, variances: np.ndarray | float, rng: np.random.Generator | None
) -> np.ndarray:
    """(..., time, series): what the `signals` leave of the `data`, and fresh noise in the gaps."""
    fresh = 0.0 if rng is None else np.sqrt(variances) * rng.standard_normal(signals.shape)
    return np.where(np.isnan(data), fresh, data - signals)
