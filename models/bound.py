"""A declaration joined to data: likelihood, state draws and named quantities as functions of arrays."""

from collections import Counter
from collections.abc import Mapping
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from trendcycle import kalman
from trendcycle.models.binding import Binding, measurement_errors
from trendcycle.models.components import ARCycle
from trendcycle.models.errors import ModelError
from trendcycle.models.mixed_frequency import QuarterSoFar, lead_in, rolling_quarter, whole_quarters
from trendcycle.models.priors import draw_priors
from trendcycle.models.protocol import Contribution, Extra, Mirror, Outline
from trendcycle.models.sample import with_empty_rows, without_ignored
from trendcycle.models.spectra import CycleShape, cycle_shape
from trendcycle.models.state_space import compile_state_space

if TYPE_CHECKING:
    from trendcycle.models.declaration import Model

MAX_PRIOR_REDRAWS = 1000
ERROR = "measurement_error"


class BoundModel(Binding):
    """What `Model.bind` returns; `protocol.Bound` documents the methods and their shapes."""

    def __init__(self, spec: "Model", data: pd.DataFrame, scales: Mapping[str, float]) -> None:
        super().__init__(data, scales, spec.parameters)
        self.spec, self.observed = spec, without_ignored(spec, data)
        self.scaled = self.observed.to_numpy() / np.array([scales[series] for series in spec.series])
        self.state_space = compile_state_space(spec, scales)
        self._is_shock_date = {date: (data.index.astype(str) == date)[:, None] for date in spec.shock_dates}

    def with_data(self, data: pd.DataFrame) -> "BoundModel":
        return BoundModel(self.spec, whole_quarters(self.spec, with_empty_rows(self.spec, data)), self.scales)

    @property
    def state_names(self) -> list[str]:
        errors = [f"{series}.{ERROR}" for series in self.spec.series if self.spec.measurement_error]
        return [*map(str, self.state_space.states), *errors]

    def arrays(self, draws: Any, names: list[str], library: Any = np) -> tuple[Any, Any]:
        """The filter's values (..., value) and paths (..., time, path), by NumPy or PyTensor."""
        values = self.state_space.values(draws, names, library)
        if not self.state_space.structure.n_paths:
            return values, None
        ones = np.ones((len(self.data), 1))
        factors = ones if library is not np else np.broadcast_to(ones, (*draws.shape[:-1], *ones.shape))
        columns = []
        if any(isinstance(state, QuarterSoFar) for state in self.state_space.states):
            columns.append(factors * (self.data.index.month.to_numpy() % 3 != 1)[:, None])
        for date, is_date in self._is_shock_date.items():
            name = f"shock_scale.{date}"
            factor = draws[..., names.index(name), None, None] if name in names else self.declared[name].start
            factors = library.where(is_date, factor**2, factors)
        return values, library.concatenate([factors] * bool(self.spec.shock_dates) + columns, axis=-1)

    def filter_arguments(self, draws: np.ndarray) -> tuple[Any, ...]:
        values, paths = self.arrays(draws, self.names)
        return self.state_space.structure, values, self.scaled, paths

    def build(self, prior_only: bool = False) -> Any:
        from trendcycle.models.pymc_model import build_model

        return build_model(self, prior_only)

    def mirrors(self) -> list[Mirror]:
        from trendcycle.models.pymc_model import find_mirrors

        return find_mirrors(self)

    def flatten(self, variables: Mapping[str, Any]) -> np.ndarray:
        from trendcycle.models.pymc_model import variable_groups
        from trendcycle.models.variables import flattened

        return flattened(variable_groups(self), variables, self.names)

    def draw_prior(self, size: int, rng: np.random.Generator) -> np.ndarray:
        draws = draw_priors(self._priors, size, rng)
        for cycle in (c for c in self.spec.components.values() if isinstance(c, ARCycle)):
            names = [f"{cycle.name}.ar{k + 1}" for k in range(cycle.order)]
            columns = [self.names.index(name) for name in names if name in self.names]
            companion = np.tile(np.eye(cycle.order, k=-1), (size, 1, 1))
            for _ in range(MAX_PRIOR_REDRAWS):
                companion[:, 0] = np.column_stack([self.column(draws, name) for name in names])
                explosive = np.abs(np.linalg.eigvals(companion)).max(axis=1) >= 1
                if not explosive.any():
                    break
                fresh = draw_priors([self._priors[k] for k in columns], int(explosive.sum()), rng)
                draws[np.ix_(explosive, columns)] = fresh
            else:
                raise ModelError(
                    f"The prior of {cycle.name} gives almost no weight to stationary coefficients."
                )
        return draws

    def draw_states(self, draws: np.ndarray, rng: np.random.Generator | None) -> np.ndarray:
        return self._with_errors(draws, self.linear_states(draws, rng), self.scaled, rng)

    def expected_states(self, draws: np.ndarray, data: np.ndarray) -> np.ndarray:
        """(draw, time, state) given other `data` (draw, time, series) for each draw, in natural units."""
        structure, values, _, paths = self.filter_arguments(draws)
        scaled = data / np.array([self.scales[series] for series in self.spec.series])
        states = [
            kalman.smoothed_means(structure, values[k], table, None if paths is None else paths[k])
            for k, table in enumerate(scaled)
        ]
        return self._with_errors(draws, np.array(states), scaled, None)

    def _with_errors(
        self, draws: np.ndarray, states: np.ndarray, scaled: np.ndarray, rng: np.random.Generator | None
    ) -> np.ndarray:
        if not self.spec.measurement_error:
            return states
        values, signals = (
            self.state_space.values(draws, self.names),
            np.zeros((*states.shape[:-1], len(self.scales))),
        )
        for entry in self.state_space.structure.of("loading"):
            loading = entry.coefficient * (1.0 if entry.value is None else values[..., entry.value, None])
            signals[..., entry.index[0]] += loading * states[..., entry.index[1]]
        errors = measurement_errors(scaled, signals, self.spec.measurement_error, rng)
        return np.concatenate([states, errors], axis=-1)

    def cycle_shapes(self, draws: np.ndarray, frequencies: np.ndarray) -> dict[str, CycleShape]:
        return {
            name: cycle_shape(component, partial(self.column, draws), frequencies)
            for name, component in self.spec.components.items()
            if component.kind == "cycle"
        }

    @cached_property
    def outline(self) -> Outline:
        spec = self.spec
        pairs = dict.fromkeys((s, state.component) for s in spec.series for state, _ in spec.loadings(s))
        users = Counter(component for _, component in pairs)
        # Going backwards leaves the first series with a fixed loading, or else the first of all.
        fixed = [
            (s, state.component)
            for s in spec.series
            for state, loading in spec.loadings(s)
            if loading.operation == "number"
        ]
        anchors = {component: series for series, component in reversed([*fixed, *pairs])}
        parts = {
            (s, c.name): Contribution(s, c.name, c.kind, users[c] > 1, anchors[c] == s) for s, c in pairs
        }
        # The business cycle is the first cycle that slack and prices share, with output if there is one.
        sides = [spec.slack, spec.prices, spec.output or spec.slack]
        common = [c.name for c in users if c.kind == "cycle" and all((s, c.name) in parts for s in sides)]
        phillips = (parts[str(spec.slack), common[0]], parts[str(spec.prices), common[0]]) if common else None
        errors = [Contribution(s, ERROR, "noise", False, True) for s in spec.series if spec.measurement_error]
        extras = []
        if self._sums_output and {"cycle", "trend"} <= {c.kind for s, c in pairs if s == spec.output}:
            extras = [
                Extra("quarterly_output_gap", "Output gap over three months", "Percent of potential output"),
                Extra("potential_output", "Potential output", f"In units of {spec.output}, for one month"),
                Extra("potential_growth", "Growth of potential output", "Percent over twelve months"),
            ]
        return Outline(
            (*parts.values(), *errors),
            spec.output,
            spec.prices,
            phillips,
            not spec.output_in_logs,
            tuple(extras),
            lead_in(spec, self.data),
        )

    @property
    def _sums_output(self) -> bool:
        return self.spec.readings.get(self.spec.output or "", "last") != "last"

    def quantities(self, draws: np.ndarray, states: np.ndarray) -> dict[str, np.ndarray]:
        values, at = self.state_space.values(draws, self.names), self.state_space.states.index
        parts = {part.quantity: np.zeros(states.shape[:-1]) for part in self.outline.contributions}
        for series, terms in zip(self.spec.series, self.state_space.terms, strict=True):
            for state, number, value in terms:
                loading = self.scales[series] * number * (1.0 if value is None else values[..., value, None])
                parts[f"{series}.{state.component.name}"] += loading * states[..., at(state)]

        def summed(series: str | None, *kinds: str) -> np.ndarray | None:
            chosen = [parts[part.quantity] for part in self.outline.of(series or "") if part.kind in kinds]
            return np.sum(chosen, axis=0) if chosen else None

        headline = {}
        cycles, potential = summed(self.spec.output, "cycle"), summed(self.spec.output, "trend", "intercept")
        if cycles is not None and potential is not None:
            in_logs = self.spec.output_in_logs
            headline["output_gap"] = cycles if in_logs else 100 * cycles / potential
            if self._sums_output:
                gap, earlier = rolling_quarter(cycles, "mean"), np.full(potential.shape, np.nan)
                earlier[..., 12:] = potential[..., :-12]
                headline |= {
                    "quarterly_output_gap": gap
                    if in_logs
                    else 100 * gap / rolling_quarter(potential, "mean"),
                    "potential_output": potential,
                    "potential_growth": potential - earlier if in_logs else 100 * (potential / earlier - 1),
                }
        for series, how in self.spec.readings.items():
            parts |= {
                part.quantity: rolling_quarter(parts[part.quantity], how) for part in self.outline.of(series)
            }
        for k, series in enumerate(self.spec.series if self.spec.measurement_error else ()):
            parts[f"{series}.{ERROR}"] = self.scales[series] * states[..., len(self.state_space.states) + k]
        if (trend := summed(self.spec.prices, "trend", "intercept")) is not None:
            headline["trend_inflation"] = trend
        return headline | parts
