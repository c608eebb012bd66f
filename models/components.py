"""The unobserved components. All shocks are independent and Gaussian; every ``variance`` is a variance.

A component with a name can be shared by several series. One without belongs to the series in whose
equation it stands, and is named after it: ``gdp_cycle``, ``gdp_trend``, ``gdp_noise``, ``gdp_intercept``.
"""

import math
import numbers
from collections.abc import Mapping
from dataclasses import KW_ONLY, InitVar, dataclass, field, replace
from typing import ClassVar, NamedTuple

from trendcycle.models.equations import ONE, State, Summand, Term
from trendcycle.models.errors import ModelError, suggestion
from trendcycle.models.expressions import Expression, cos, param, sin
from trendcycle.models.parameters import Parameter
from trendcycle.models.priors import PriorLike, inverse_gamma, normal, uniform

_VARIANCE = Parameter("variance", "variance", inverse_gamma(3, 1), 1.0)


class Dynamics(NamedTuple):
    """A component's law of motion, without the lag states that only loadings need."""

    transition: dict[tuple[State, State], Expression]  # (to, from)
    shock_variances: dict[State, Expression]
    drifts: dict[State, Expression] = {}  # noqa: RUF012
    initial_means: dict[State, Expression] = {}  # noqa: RUF012
    diffuse: tuple[State, ...] = ()


@dataclass(frozen=True)
class Component(Summand):
    """What all components share.

    Parameters
    ----------
    name
        Omit it for a series' own component.
    priors
        Replacements for the default priors, by the last part of each parameter's name, such as
        ``{"variance": "InverseGamma(3, 2)"}``. A number fixes the parameter.
    """

    name: str = ""
    _: KW_ONLY
    priors: InitVar[Mapping[str, PriorLike] | None] = None
    chosen: tuple[Parameter, ...] = field(default=(), repr=False)

    kind: ClassVar[str]
    is_stationary: ClassVar[bool]

    def __post_init__(self, priors: Mapping[str, PriorLike] | None) -> None:
        if not isinstance(self.name, str):
            raise ModelError(f"A component's name is text, not {self.name!r}.")
        defaults = {parameter.name: parameter for parameter in self.defaults()}
        for key, prior in (priors or {}).items():
            if key not in defaults:
                raise ModelError(f"A {self.kind} has no parameter {key!r}. {suggestion(key, defaults)}")
            object.__setattr__(self, "chosen", (*self.chosen, defaults[key].with_prior(prior)))

    def defaults(self) -> list[Parameter]:
        """The parameters, under the last part of their names."""
        raise NotImplementedError

    def dynamics(self) -> Dynamics:
        raise NotImplementedError

    def describe(self) -> str:
        raise NotImplementedError

    def parameters(self) -> list[Parameter]:
        settled = {parameter.name: parameter for parameter in (*self.defaults(), *self.chosen)}
        return [replace(parameter, name=f"{self.name}.{key}") for key, parameter in settled.items()]

    def parameter(self, key: str) -> Expression:
        return param(f"{self.name}.{key}")

    @property
    def in_natural_units(self) -> bool:
        return False

    @property
    def state(self) -> State:
        return State(self)

    def lag(self, periods: int = 1) -> State:
        """The literal lag: this component `periods` earlier."""
        return self.state.lag(periods)

    def as_terms(self) -> tuple[Term, ...]:
        return self.state.as_terms()


@dataclass(frozen=True)
class Cycle(Component):
    """A stochastic cycle, which is an ARMA(2, 1) process::

        c  = damping ( cos(frequency) c(-1) + sin(frequency) c*(-1)) + e
        c* = damping (-sin(frequency) c(-1) + cos(frequency) c*(-1)) + e*

    The frequency is in radians a period, and both shocks have the same variance.
    """

    kind = "cycle"
    is_stationary = True

    @property
    def star(self) -> State:
        """The auxiliary state c*. Loading on it shifts the cycle's phase; it is not a lag."""
        return State(self, auxiliary=True)

    def defaults(self) -> list[Parameter]:
        return [
            Parameter("frequency", "frequency", uniform(0.001, math.pi), 2 * math.pi / 32),
            Parameter("damping", "damping", uniform(0.001, 0.97), 0.5),
            _VARIANCE,
        ]

    def dynamics(self) -> Dynamics:
        frequency, damping, variance = map(self.parameter, ("frequency", "damping", "variance"))
        c, star, along, across = self.state, self.star, damping * cos(frequency), damping * sin(frequency)
        transition = {(c, c): along, (c, star): across, (star, c): -across, (star, star): along}
        return Dynamics(transition, {c: variance, star: variance})

    def describe(self) -> str:
        return "stochastic cycle"


@dataclass(frozen=True)
class ARCycle(Component):
    """An autoregressive cycle, ``c = ar1 c(-1) + ... + e``, restricted to be stationary."""

    order: int = 1

    kind = "cycle"
    is_stationary = True

    @property
    def star(self) -> State:
        raise ModelError("An autoregressive cycle has no auxiliary state; use .lag(1) for its past.")

    def defaults(self) -> list[Parameter]:
        if not isinstance(self.order, numbers.Integral) or self.order < 1:
            raise ModelError(f"An autoregression's order is a whole number from 1 up, not {self.order!r}.")
        if self.order == 1:
            return [Parameter("ar1", "persistence", uniform(-0.97, 0.97), 0.5), _VARIANCE]
        starts = [0.5] + [0.0] * (self.order - 1)
        return [*(Parameter(f"ar{k + 1}", "ar", normal(0, 1), s) for k, s in enumerate(starts)), _VARIANCE]

    def dynamics(self) -> Dynamics:
        transition = {(self.state, self.lag(k)): self.parameter(f"ar{k + 1}") for k in range(self.order)}
        return Dynamics(transition, {self.state: self.parameter("variance")})

    def describe(self) -> str:
        return f"AR({self.order}) cycle"


@dataclass(frozen=True)
class Trend(Component):
    """A random walk from an unknown level.

    Parameters
    ----------
    drift
        Add a constant to each step.
    slope
        Add a slope that is itself a random walk, with variance ``slope_variance``.
    natural_units
        Measure the trend in the data's own units, so that it moves every series that shares it by the
        same amount. Otherwise loadings apply to the scaled series.
    """

    _: KW_ONLY
    drift: bool = False
    slope: bool = False
    natural_units: bool = False

    kind = "trend"
    is_stationary = False

    @property
    def in_natural_units(self) -> bool:
        return self.natural_units

    def defaults(self) -> list[Parameter]:
        if self.drift and self.slope:
            raise ModelError("A trend has a drift or a wandering slope, not both: the slope holds the drift.")
        drift = [Parameter("drift", "drift", normal(0, 1000), 0.0)]
        slope = [Parameter("slope_variance", "variance", inverse_gamma(3, 0.02), 0.01)]
        return [_VARIANCE, *(drift if self.drift else slope if self.slope else [])]

    def dynamics(self) -> Dynamics:
        level, slope = self.state, State(self, auxiliary=True)
        transition, variances = {(level, level): ONE}, {level: self.parameter("variance")}
        if self.slope:
            transition |= {(level, slope): ONE, (slope, slope): ONE}
            variances[slope] = self.parameter("slope_variance")
        drifts = {level: self.parameter("drift")} if self.drift else {}
        return Dynamics(transition, variances, drifts, diffuse=tuple(variances))

    def describe(self) -> str:
        growth = " with drift" if self.drift else " with a wandering slope" if self.slope else ""
        return f"random walk{growth}{', in natural units' if self.natural_units else ''}"


@dataclass(frozen=True)
class Noise(Component):
    """White noise."""

    kind = "noise"
    is_stationary = True

    def defaults(self) -> list[Parameter]:
        return [_VARIANCE]

    def dynamics(self) -> Dynamics:
        return Dynamics({}, {self.state: self.parameter("variance")})

    def describe(self) -> str:
        return "white noise"


@dataclass(frozen=True)
class Intercept(Component):
    """A constant, whose parameter is called ``value``."""

    kind = "intercept"
    is_stationary = False

    def defaults(self) -> list[Parameter]:
        return [Parameter("value", "intercept", normal(0, 1000), 0.0)]

    def dynamics(self) -> Dynamics:
        return Dynamics(
            {(self.state, self.state): ONE}, {}, initial_means={self.state: self.parameter("value")}
        )

    def describe(self) -> str:
        return "constant"
