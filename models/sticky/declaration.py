"""The declaration: which series, and which of persistence and stickiness vary."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from trendcycle.models.declared import UNNAMED, Declared
from trendcycle.models.errors import DataError, ModelError, suggestion
from trendcycle.models.parameters import Parameter
from trendcycle.models.priors import Prior, inverse_gamma, normal
from trendcycle.models.sample import model_columns, require_enough
from trendcycle.models.sticky.bound import BoundSticky
from trendcycle.models.sticky.simulation import simulate

_OPTIONS = ("inflation", "surveys", "varying_persistence", "varying_stickiness", "noise", "probit")


def _variance(name: str, degrees: float, scale: float) -> Parameter:
    """`scale` over a chi-square, as the paper states its priors."""
    return Parameter(f"{name}.variance", "variance", inverse_gamma(degrees / 2, scale / 2), scale / degrees)


@dataclass(frozen=True, repr=False)
class StickyInformation(Declared):
    """Trend and gap inflation with stochastic volatility, and surveys that adjust to them slowly.

    Series are annualised percent rates, and are not scaled. The defaults give the paper's M2.

    Parameters
    ----------
    inflation
        The name of that series.
    surveys
        The mean forecasts of inflation 1, 2, ... quarters after the row's date. Without any there is no stickiness.
    varying_persistence, varying_stickiness
        Whether the gap's AR(1) coefficient theta, and the share lambda of stale forecasts, are bounded random
        walks or constants.
    noise
        Whether inflation has white noise besides its trend and gap. The surveys always do.
    probit
        Make a varying lambda the normal cdf of an AR(1) with root 0.99.
    """

    inflation: str = "inflation"
    surveys: Sequence[str] = ("spf_h1", "spf_h2", "spf_h3", "spf_h4", "spf_h5")
    varying_persistence: bool = True
    varying_stickiness: bool = True
    noise: bool = True
    probit: bool = False
    name: str = field(default=UNNAMED, compare=False)
    chosen: tuple[Parameter, ...] = ()

    frequency: ClassVar[str] = "Q"
    own_samplers = ("particle",)

    def __post_init__(self) -> None:
        object.__setattr__(
            self, "surveys", (self.surveys,) if isinstance(self.surveys, str) else tuple(self.surveys)
        )
        if len(set(self.series)) < len(self.series) or not all(isinstance(s, str) and s for s in self.series):
            raise ModelError(f"Inflation and each survey need a name of their own, not {self.series}.")
        if self.probit and not (self.surveys and self.varying_stickiness):
            raise ModelError(
                "probit is a law of varying stickiness, so it needs surveys and varying_stickiness."
            )
        self._keep_relevant_choices()

    @property
    def series(self) -> tuple[str, ...]:
        return (self.inflation, *self.surveys)

    def with_options(self, **changes: Any) -> "StickyInformation":
        """Change any of the arguments, such as ``noise=False``."""
        for option in changes.keys() - _OPTIONS:
            raise ModelError(f"There is no option {option!r}. {suggestion(option, _OPTIONS)}")
        return self._variant(**changes)

    def _declared(self) -> dict[str, Parameter]:
        found = []
        for name, typical in (("trend_volatility", 0.2), ("gap_volatility", 0.4)):
            start = Parameter(
                f"{name}.start", "level", normal(math.log(typical) - 5, math.sqrt(10)), math.log(typical)
            )
            found += [_variance(name, 3, 0.04), start]
        theta = Parameter("persistence.value", "persistence", normal(0, 1).between(-1, 1), 0.5)
        if self.varying_persistence:
            found += [_variance("persistence", 3, 0.01), replace(theta, name="persistence.start")]
        else:
            found.append(theta)
        if self.probit:
            found += [
                replace(_variance("stickiness", 2, 1), kind="probit_variance", sign=1),
                Parameter("stickiness.location", "level", normal(0, 1), 0.0),
                Parameter("stickiness.start", "level", normal(0, 1), 0.0),
            ]
        elif self.surveys and self.varying_stickiness:
            start = Parameter("stickiness.start", "share", normal(0.5, 1).between(0, 1), 0.5)
            found += [_variance("stickiness", 3, 0.01), start]
        elif self.surveys:
            found.append(
                Parameter("stickiness.value", "share", Prior("Beta", (("alpha", 1.0), ("beta", 1.0))), 0.5)
            )
        found += [_variance(f"{series}_noise", 20, 1.8) for series in self.series[not self.noise :]]
        return {parameter.name: parameter for parameter in found}

    def for_data(self, data: pd.DataFrame) -> "StickyInformation":
        """A model of inflation alone takes ``cpi`` from a table that has nothing called ``inflation``."""
        columns = getattr(data, "columns", ())
        if self.series != ("inflation",) or "inflation" in columns or "cpi" not in columns:
            return self
        chosen = tuple(replace(p, name=p.name.replace("inflation_noise", "cpi_noise")) for p in self.chosen)
        return replace(self, inflation="cpi", chosen=chosen)

    def bind(self, data: pd.DataFrame, scales: Mapping[str, float] | None = None) -> BoundSticky:
        """Join the model to a sample, ignoring columns that it does not use."""
        spec = self.for_data(data)
        table = model_columns(spec, data)
        if scales is None:
            require_enough(table)
            for series in table.columns[table.nunique() == 1]:
                raise DataError(f"{series} is constant, so it has no shock to estimate.")
        return BoundSticky(spec, table)

    def simulate(
        self,
        periods: int = 200,
        params: Mapping[str, float] | str | None = None,
        *,
        start: str = "1970Q1",
        states: Sequence[float] | None = None,
        seed: int | np.random.Generator | None = None,
    ) -> pd.DataFrame:
        """Simulate data, with the true states in further columns called ``true.trend`` and so on.

        Parameters
        ----------
        params
            Values by name, the rest taking their start values; or "prior" for a draw from the prior.
        states
            Trend, gap, sticky trend and sticky gap before the first date; by default 2, 0, 2 and 0.
        """
        return simulate(self, periods, params, start, states, np.random.default_rng(seed))

    def right_sides(self) -> dict[str, str]:
        sides = {self.inflation: "trend + gap" + " + noise" * self.noise}
        sides |= {
            s: f"sticky_trend + persistence^{h} * sticky_gap + noise" for h, s in enumerate(self.surveys, 1)
        }
        sides |= {
            "trend": "trend(-1) + trend_volatility * shock",
            "gap": "persistence * gap(-1) + gap_volatility * shock",
        }
        if self.surveys:
            sides["sticky_trend"] = "(1 - stickiness) * trend + stickiness * sticky_trend(-1)"
            sides["sticky_gap"] = "(1 - stickiness) * gap + stickiness * persistence * sticky_gap(-1)"
        sides |= {f"log {name}_volatility^2": "a random walk" for name in ("trend", "gap")}
        sides["persistence"] = "a random walk within (-1, 1)" if self.varying_persistence else "a constant"
        if self.surveys:
            varying = "the normal cdf of an AR(1)" if self.probit else "a random walk within (0, 1)"
            sides["stickiness"] = varying if self.varying_stickiness else "a constant"
        return sides
