"""A declaration joined to data: likelihood, state draws and named quantities as functions of arrays."""

from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from trendcycle import kalman
from trendcycle.models.components import ARCycle
from trendcycle.models.errors import ModelError, suggestion
from trendcycle.models.parameters import Parameter
from trendcycle.models.priors import Prior, draw_priors, log_priors
from trendcycle.models.protocol import Contribution, Mirror, Outline
from trendcycle.models.sample import model_columns, without_ignored
from trendcycle.models.spectra import CycleShape, cycle_shape
from trendcycle.models.state_space import compile_state_space

if TYPE_CHECKING:
    from trendcycle.models.declaration import Model

MAX_PRIOR_REDRAWS = 1000


class BoundModel:
    """What `Model.bind` returns; `protocol.Bound` documents the methods and their shapes."""

    def __init__(self, spec: "Model", data: pd.DataFrame, scales: Mapping[str, float]) -> None:
        self.spec, self.data, self.scales = spec, data, scales
        self.observed = without_ignored(spec, data)
        self.scaled = self.observed.to_numpy() / np.array([scales[series] for series in spec.series])
        self.parameters: tuple[Parameter, ...] = tuple(
            p for p in spec.parameters.values() if p.prior is not None
        )
        self.names = [parameter.name for parameter in self.parameters]
        self.state_space = compile_state_space(spec, scales)

    def with_data(self, data: pd.DataFrame) -> "BoundModel":
        """Empty rows at the end are kept: they are the dates to forecast."""
        table = model_columns(self.spec, data)
        dates = pd.period_range(table.index[0], data.index.max(), name="date")
        return BoundModel(self.spec, table.reindex(dates), self.scales)

    @property
    def state_names(self) -> list[str]:
        return [str(state) for state in self.state_space.states]

    def point(self, params: Mapping[str, float] | None = None) -> np.ndarray:
        """(parameter,) from values by name; the rest take their start values."""
        given = {} if params is None else dict(params)
        for name, number in given.items():
            if name not in self.spec.parameters:
                raise ModelError(
                    f"The model has no parameter {name!r}. {suggestion(name, self.spec.parameters)}"
                )
            if name not in self.names and number != self.spec.parameters[name].start:
                raise ModelError(
                    f"{name} is fixed at {self.spec.parameters[name].start:g}; use fix() to change it."
                )
        return np.array([given.get(p.name, p.start) for p in self.parameters], dtype=np.float64)

    def column(self, draws: np.ndarray, name: str) -> np.ndarray:
        """One parameter's draws, whether it is estimated or fixed."""
        if name in self.names:
            return draws[..., self.names.index(name)]
        return np.full(draws.shape[:-1], self.spec.parameters[name].start)

    def arrays(self, draws: Any, names: list[str], library: Any = np) -> tuple[Any, Any]:
        """The filter's values (..., value) and paths (..., time, path), by NumPy or PyTensor."""
        values = self.state_space.values(draws, names, library)
        if not self.spec.shock_dates:
            return values, None
        factors = np.ones((len(self.data), 1)) + 0 * draws[..., :1, None]
        for date in self.spec.shock_dates:
            name, is_date = f"shock_scale.{date}", (self.data.index.astype(str) == date)[:, None]
            factor = (
                draws[..., names.index(name), None, None]
                if name in names
                else self.spec.parameters[name].start
            )
            factors = library.where(is_date, factor**2, factors)
        return values, factors

    def filter_arguments(self, draws: np.ndarray) -> tuple[Any, ...]:
        """What the functions of `trendcycle.kalman` take, for one draw or a matrix of them."""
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

        groups = variable_groups(self)
        order = [parameter.name for group in groups.values() for parameter in group]
        joined = np.concatenate([np.asarray(variables[name]) for name in groups], axis=-1)
        return joined[..., [order.index(name) for name in self.names]]

    def log_densities(self, draws: np.ndarray) -> np.ndarray:
        rows = draws.reshape(int(np.prod(draws.shape[:-1])), len(self.names))
        return kalman.log_densities(*self.filter_arguments(rows)).reshape(*draws.shape[:-1], -1)

    def predictive_log_densities(self, draws: np.ndarray, series: Sequence[str]) -> np.ndarray:
        """With these series filtered first, their terms do not condition on the others at the same date."""
        order = [*series, *(name for name in self.spec.series if name not in series)]
        reordered = BoundModel(self.spec.select(*order), self.data[order], self.scales)
        structure, values, data, paths = reordered.filter_arguments(
            draws[:, [self.names.index(n) for n in reordered.names]]
        )
        errors, variances = np.empty((2, len(draws), len(data), len(series)))
        for k, draw in enumerate(values):
            filtered = kalman.kalman_filter(structure, draw, data, None if paths is None else paths[k])
            errors[k], variances[k] = (
                filtered.errors[:, : len(series)],
                filtered.error_variances[:, : len(series)],
            )
        natural = variances * np.array([self.scales[name] for name in series]) ** 2
        totals = -0.5 * np.nansum(np.log(2 * np.pi * natural) + errors**2 / variances, axis=-1)
        return np.where(np.isinf(totals), np.nan, totals)

    @property
    def _priors(self) -> list[Prior]:
        return [parameter.prior for parameter in self.parameters if parameter.prior is not None]

    def log_priors(self, draws: np.ndarray) -> np.ndarray:
        return log_priors(self._priors, draws)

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

    def draw_states(self, draws: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return kalman.draw_states(*self.filter_arguments(draws), rng=rng)

    def standardised_errors(self, draw: np.ndarray) -> np.ndarray:
        filtered = kalman.kalman_filter(*self.filter_arguments(draw))
        diffuse_dates = np.isinf(filtered.error_variances).any(axis=1, keepdims=True)
        return np.where(diffuse_dates, np.nan, filtered.errors / np.sqrt(filtered.error_variances))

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
        return Outline(tuple(parts.values()), spec.output, spec.prices, phillips, not spec.output_in_logs)

    def quantities(self, draws: np.ndarray, states: np.ndarray) -> dict[str, np.ndarray]:
        values = self.state_space.values(draws, self.names)
        parts = {part.quantity: np.zeros(states.shape[:-1]) for part in self.outline.contributions}
        for entry in self.state_space.structure.of("loading"):
            series, state = self.spec.series[entry.index[0]], self.state_space.states[entry.index[1]]
            loading = entry.coefficient * (1.0 if entry.value is None else values[..., entry.value, None])
            parts[f"{series}.{state.component.name}"] += (
                self.scales[series] * loading * states[..., entry.index[1]]
            )

        def summed(series: str | None, *kinds: str) -> np.ndarray | None:
            chosen = [parts[part.quantity] for part in self.outline.of(series or "") if part.kind in kinds]
            return np.sum(chosen, axis=0) if chosen else None

        headline = {}
        cycles, potential = summed(self.spec.output, "cycle"), summed(self.spec.output, "trend", "intercept")
        if cycles is not None and potential is not None:
            headline["output_gap"] = cycles if self.spec.output_in_logs else 100 * cycles / potential
        if (trend := summed(self.spec.prices, "trend", "intercept")) is not None:
            headline["trend_inflation"] = trend
        return headline | parts
