"""A sticky-information model joined to data. Its latent volatilities are log variances."""

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

from trendcycle.models.binding import Binding, measurement_errors
from trendcycle.models.protocol import Contribution, Effort, Exhibit, Extra, Outline, Posterior, Report
from trendcycle.models.sample import with_empty_rows
from trendcycle.models.sticky import laws, state_space
from trendcycle.models.sticky.state_space import NONLINEAR, STATES

if TYPE_CHECKING:
    from trendcycle.models.sticky.declaration import StickyInformation

HEADINGS = {
    "inflation_gap": ("Inflation gap", "Percentage points, without the noise"),
    "sticky_trend": ("Forecasters' trend", "Percent"),
    "sticky_gap": ("Forecasters' gap", "Percentage points"),
    "trend_volatility": ("Volatility of the trend", "Standard deviation of its shock"),
    "gap_volatility": ("Volatility of the gap", "Standard deviation of its shock"),
    "persistence": ("Persistence of the gap (theta)", "AR(1) coefficient"),
    "stickiness": ("Stickiness (lambda)", "Share of forecasters who do not update"),
    "stickiness_change": ("Change in stickiness", "Since the first date"),
}


class BoundSticky(Binding):
    """What `StickyInformation.bind` returns; `protocol.Bound` documents the methods and their shapes."""

    rows_before = 1

    def __init__(self, spec: "StickyInformation", data: pd.DataFrame) -> None:
        super().__init__(data, dict.fromkeys(spec.series, 1.0), spec.parameters)
        self.spec = spec
        self.moving = [name for name in NONLINEAR if f"{name}.start" in self.declared]
        self.latent_names = tuple(name.replace("volatility", "log_variance") for name in self.moving)
        self.padded = np.vstack([np.full(len(spec.series), np.nan), data.to_numpy()])

    def with_data(self, data: pd.DataFrame) -> "BoundSticky":
        return BoundSticky(self.spec, with_empty_rows(self.spec, data))

    @property
    def state_names(self) -> list[str]:
        return [*STATES, *(f"{series}_noise" for series in self.spec.series), *self.latent_names]

    def value(self, draws: np.ndarray, name: str) -> np.ndarray:
        """Like `column`, but zero for a parameter that this variant lacks."""
        return self.column(draws, name) if name in self.declared else np.zeros(draws.shape[:-1])

    def start_name(self, state: str) -> str:
        """The parameter that is a nonlinear state's value before the first date, or at all dates."""
        return f"{state}.{'start' if state in self.moving else 'value'}"

    def _start(self, draws: np.ndarray, state: str) -> np.ndarray:
        start = self.value(draws, self.start_name(state))
        return ndtr(start) if state == "stickiness" and self.spec.probit else start

    def _latent(self, draws: np.ndarray) -> np.ndarray:
        dates = (draws.shape[-1] - len(self.names)) // len(self.moving)
        return draws[..., len(self.names) :].reshape(*draws.shape[:-1], dates, len(self.moving))

    def nonlinear(self, draws: np.ndarray) -> list[np.ndarray]:
        """The four nonlinear states as (..., 1 + time). Without latent paths they stay where they start."""
        latent, paths = self._latent(draws), []
        for state in NONLINEAR:
            paths.append(np.repeat(self._start(draws, state)[..., None], len(self.padded), axis=-1))
            if latent.size and state in self.moving:
                paths[-1][..., 1:] = latent[..., self.moving.index(state)]
        return paths

    def noise_variances(self, draws: np.ndarray) -> list[np.ndarray]:
        return [self.value(draws, f"{series}_noise.variance") for series in self.spec.series]

    def filter_arguments(self, draws: np.ndarray) -> tuple[Any, ...]:
        values, paths = state_space.arrays(self.nonlinear(draws), self.noise_variances(draws), np)
        return state_space.structure(len(self.spec.surveys)), values, self.padded, paths

    def continued(self, draws: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        latent, more = self._latent(draws), []
        for k, state in enumerate(self.moving):
            last = latent[..., -1, k] if latent.size else self._start(draws, state)
            more.append(laws.walk(self, state, draws, last, len(self.data) - latent.shape[-2], rng))
        return np.concatenate([draws, np.stack(more, axis=-1).reshape(*draws.shape[:-1], -1)], axis=-1)

    def build(self, prior_only: bool = False) -> Any:
        from trendcycle.models.sticky.pymc_model import build_model

        return build_model(self, prior_only)

    def flatten(self, variables: Mapping[str, Any]) -> np.ndarray:
        from trendcycle.models.sticky.pymc_model import flatten

        return flatten(self, variables)

    def sample(self, effort: Effort, rng: np.random.Generator, report: Report) -> Posterior:
        from trendcycle.models.sticky.particle import sample_particles

        return sample_particles(self, effort, rng, report)

    def exhibits(
        self, draws: np.ndarray, tables: Mapping[str, pd.DataFrame], rng: np.random.Generator
    ) -> list[Exhibit]:
        from trendcycle.models.sticky.exhibits import make_exhibits

        return make_exhibits(self, draws, tables, rng)

    def draw_states(self, draws: np.ndarray, rng: np.random.Generator | None) -> np.ndarray:
        if draws.shape[-1] == len(self.names):
            from trendcycle.models.sticky.particle import with_paths

            if rng is None:
                raise ValueError("The expected states depend on the latent paths, which these draws lack.")
            draws = with_paths(self, draws, rng)
        states = self.linear_states(draws, rng)
        signals = np.stack([first + second for first, second in self._signals(draws, states)], axis=-1)
        variances = np.stack(self.noise_variances(draws), axis=-1)[..., None, :]
        errors = measurement_errors(self.padded[1:], signals, variances, rng)
        return np.concatenate([states, errors, self._latent(draws)], axis=-1)

    def _signals(self, draws: np.ndarray, states: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
        """Each series' trend and gap."""
        theta = self.nonlinear(draws)[2][..., 1:]
        surveys = [(states[..., 1], theta**h * states[..., 3]) for h in range(1, len(self.spec.series))]
        return [(states[..., 0], states[..., 2]), *surveys]

    @cached_property
    def outline(self) -> Outline:
        spec, parts = self.spec, []
        for k, series in enumerate(spec.series):
            parts += [
                Contribution(series, "sticky_" * bool(k) + kind, kind, True, k < 2)
                for kind in ("trend", "gap")
            ]
            parts += [Contribution(series, "noise", "noise", False, True)] * bool(k or spec.noise)
        shown = ["inflation_gap", *(["sticky_trend", "sticky_gap"] if spec.surveys else []), *self.moving]
        shown += ["stickiness_change"] * ("stickiness" in self.moving)
        extras = tuple(Extra(name, *HEADINGS[name]) for name in shown)
        return Outline(tuple(parts), None, spec.inflation, None, False, extras, trend_cycle=False)

    def quantities(self, draws: np.ndarray, states: np.ndarray) -> dict[str, np.ndarray]:
        latent = states[..., -len(self.moving) :].reshape(*draws.shape[:-1], -1)
        draws = np.concatenate([draws[..., : len(self.names)], latent], axis=-1)
        nonlinear = [path[..., 1:] for path in self.nonlinear(draws)]
        named = dict(
            zip(NONLINEAR, [np.exp(nonlinear[0] / 2), np.exp(nonlinear[1] / 2), *nonlinear[2:]], strict=True)
        )
        named |= {
            "inflation_gap": states[..., 2],
            "sticky_trend": states[..., 1],
            "sticky_gap": states[..., 3],
        }
        named["stickiness_change"] = nonlinear[3] - nonlinear[3][..., :1]
        found = {"trend_inflation": states[..., 0]} | {
            e.quantity: named[e.quantity] for e in self.outline.extras
        }
        for k, (series, signals) in enumerate(
            zip(self.spec.series, self._signals(draws, states), strict=True)
        ):
            parts = (part.quantity for part in self.outline.of(series))
            found |= dict(zip(parts, (*signals, states[..., len(STATES) + k]), strict=False))
        return found
