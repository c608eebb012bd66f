"""All that fitting, storing, studies and reports may ask of a model."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Protocol, Self

import numpy as np
import pandas as pd

from trendcycle.models.parameters import Parameter
from trendcycle.models.priors import PriorLike
from trendcycle.models.spectra import CycleShape


class Contribution(NamedTuple):
    """One component's part in one series, reported as the quantity ``series.component``."""

    series: str
    component: str
    kind: str  # "cycle", "trend", "noise" or "intercept"
    shared: bool
    anchor: bool  # this is the series whose fixed loading gives the component its units

    @property
    def quantity(self) -> str:
        return f"{self.series}.{self.component}"

    @property
    def is_trend(self) -> bool:
        return self.kind in ("trend", "intercept")


class Outline(NamedTuple):
    """What a model's quantities mean."""

    contributions: tuple[Contribution, ...]
    output: str | None
    prices: str | None
    phillips: tuple[Contribution, Contribution] | None  # the business cycle in slack, and in prices
    gap_is_ratio: bool  # to the trend; if not, output is in logs

    def of(self, series: str) -> list[Contribution]:
        return [contribution for contribution in self.contributions if contribution.series == series]


class Mirror(NamedTuple):
    """A frequency, and the loadings that would change sign with it; each as (PyMC variable, element)."""

    frequency: tuple[str, int]
    loadings: tuple[tuple[str, int], ...]


class Bound(Protocol):
    """A model joined to data. Arrays of `draws` hold one column for each of `parameters`."""

    data: pd.DataFrame  # the model's series in natural units
    scales: Mapping[str, float]

    @property
    def spec(self) -> "Specification": ...

    @property
    def observed(self) -> pd.DataFrame:
        """`data` without the values that the model ignores."""

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        """Those that are estimated."""

    @property
    def state_names(self) -> list[str]: ...

    @property
    def outline(self) -> Outline: ...

    def with_data(self, data: pd.DataFrame) -> Self:
        """The same model and scales on other dates or values, such as a newer or a longer table."""

    def build(self, prior_only: bool = False) -> Any:
        """A `pm.Model`."""

    def mirrors(self) -> list[Mirror]:
        """The symmetries of that model which a sampler may use; an empty list is always correct."""

    def flatten(self, variables: Mapping[str, Any]) -> np.ndarray:
        """(..., parameter) from the values of that model's free variables."""

    def log_densities(self, draws: np.ndarray) -> np.ndarray:
        """(..., time) one-step-ahead log densities of the scaled data."""

    def predictive_log_densities(self, draws: np.ndarray, series: Sequence[str]) -> np.ndarray:
        """(draw, time) of these series alone, in natural units, given all earlier data; NaN where diffuse."""

    def log_priors(self, draws: np.ndarray) -> np.ndarray:
        """(..., parameter)."""

    def draw_prior(self, size: int, rng: np.random.Generator) -> np.ndarray:
        """(size, parameter)."""

    def draw_states(self, draws: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """(draw, time, state)."""

    def standardised_errors(self, draw: np.ndarray) -> np.ndarray:
        """(time, series) one-step prediction errors over their standard deviations; NaN at gaps and diffuse dates."""

    def cycle_shapes(self, draws: np.ndarray, frequencies: np.ndarray) -> dict[str, CycleShape]:
        """Each cycle's spectrum and period."""

    def quantities(self, draws: np.ndarray, states: np.ndarray) -> dict[str, np.ndarray]:
        """Each named quantity as (draw, time), in natural units."""


class Specification(Protocol):
    """A declaration: immutable, and independent of any data."""

    @property
    def name(self) -> str: ...

    @property
    def series(self) -> tuple[str, ...]: ...

    @property
    def frequency(self) -> str: ...

    @property
    def parameters(self) -> Mapping[str, Parameter]: ...

    @property
    def hindsight_dates(self) -> list[pd.Period]:
        """Dates that the declaration itself marks as unusual, which no forecaster could have known."""

    def named(self, name: str) -> Self: ...

    def with_prior(self, pattern: str, prior: PriorLike) -> Self: ...

    def bind(self, data: pd.DataFrame, scales: Mapping[str, float] | None = None) -> Bound: ...

    def equation_lines(self) -> list[str]: ...

    def to_json(self) -> str: ...
