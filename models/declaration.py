"""A model is a set of equations, one for each series::

    business, inflation = Cycle("business"), Trend("inflation", natural_units=True)
    small = Model({
        "gdp": business + Cycle() + Trend(drift=True),
        "cpi": free(business) + inflation + Cycle(),
    })

It is immutable: every verb returns a new model, so a variant is one line on top of another::

    small.add(unemployment=negative(business) + Cycle() + Trend()).with_prior("*.variance", "Gamma(2, 4)")

Each series is divided by the standard deviation of its first differences, and parameters live on that
scale. Results are reported in the series' own units.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from trendcycle.models import checks, display, editing, roles, serialise
from trendcycle.models.bound import BoundModel
from trendcycle.models.components import Component
from trendcycle.models.dates import FREQUENCIES, as_periods
from trendcycle.models.equations import Equation, Summand, as_equation
from trendcycle.models.errors import ModelError, suggestion
from trendcycle.models.expectations import expectation
from trendcycle.models.expressions import Expression, param
from trendcycle.models.parameters import Parameter, matching, parts_of
from trendcycle.models.priors import Prior, PriorLike
from trendcycle.models.sample import estimation_scales, model_columns, without_ignored
from trendcycle.models.simulation import simulate

UNNAMED, VARIANT = "custom", "-variant"
_SHOCK_SCALE = Parameter("", "shock_scale", Prior("Pareto", (("alpha", 1.0), ("m", 1.0))), 2.0)
_INFER: Any = type("Infer", (), {"__repr__": lambda self: "inferred"})()

Dates: TypeAlias = str | pd.Period | Iterable[str | pd.Period]


@dataclass(frozen=True, repr=False)
class Model:
    """A trend-cycle model.

    Parameters
    ----------
    equations
        Each series' name and the sum of components that explains it.
    name
        A label for tables and reports; it does not affect equality.
    output, prices, slack
        The series that give the output gap, trend inflation and the real side of the Phillips curve.
        They are inferred where the equations make them plain; None means that the model has none.
    output_in_logs
        Whether `output` is 100 times a logarithm. Its gap is then its cycles, not their ratio to its trend.
    frequency
        Of the data: "Q", "M" or "Y".

    The other fields record what the verbs have set.
    """

    equations: Mapping[str, Summand]
    name: str = field(default=UNNAMED, compare=False)
    output: str | None = _INFER
    prices: str | None = _INFER
    slack: str | None = _INFER
    output_in_logs: bool = False
    frequency: str = "Q"
    chosen: tuple[Parameter, ...] = ()
    ignored: tuple[tuple[str, str], ...] = ()  # (series, date)
    shock_dates: tuple[str, ...] = ()
    scales: tuple[tuple[str, float], ...] = ()

    def __post_init__(self) -> None:
        if self.frequency not in FREQUENCIES:
            raise ModelError(f"Unknown frequency {self.frequency!r}. Choose from: {', '.join(FREQUENCIES)}.")
        object.__setattr__(self, "equations", editing.settle(self.equations))
        for role, series in roles.infer(self.sums, self.series).items():
            if getattr(self, role) is _INFER:
                object.__setattr__(self, role, series)
            elif getattr(self, role) is not None:
                self._require_series(getattr(self, role))
        if self.prices is not None and self.prices in (self.slack, self.output):
            raise ModelError(
                f"{self.prices} cannot be prices and have another role too; set output, prices and slack."
            )
        # What was set for a parameter or a series goes when it does.
        declared = self._declared()
        chosen = {
            p.name: p for p in self.chosen if p.name in declared and p.domain == declared[p.name].domain
        }
        changed = (p for _, p in sorted(chosen.items()) if p != declared[p.name])
        object.__setattr__(self, "chosen", tuple(changed))
        for setting in ("ignored", "scales"):
            kept = {pair for pair in getattr(self, setting) if pair[0] in self.equations}
            object.__setattr__(self, setting, tuple(sorted(kept)))

    # What the model holds

    @property
    def sums(self) -> Mapping[str, Equation]:
        """`equations`, which are all of type `Equation` once the model exists."""
        return self.equations  # type: ignore[return-value]

    @property
    def series(self) -> tuple[str, ...]:
        return tuple(self.equations)

    @cached_property
    def components(self) -> Mapping[str, Component]:
        """By name; shared components come first."""
        return editing.components_of(self.sums)

    def _declared(self) -> dict[str, Parameter]:
        return editing.unique_parameters(
            *(component.parameters() for component in self.components.values()),
            editing.loading_parameters(self.sums),
            [replace(_SHOCK_SCALE, name=f"shock_scale.{date}") for date in self.shock_dates],
        )

    @cached_property
    def parameters(self) -> Mapping[str, Parameter]:
        """Estimated and fixed parameters, by flat name."""
        return editing.FrozenMapping(self._declared() | {p.name: p for p in self.chosen})

    @property
    def hindsight_dates(self) -> list[pd.Period]:
        """The dates that have a shock scale."""
        return as_periods(self.shock_dates, self.frequency)

    def loadings(self, series: str) -> list[tuple[Any, Expression]]:
        """Each state in a series' equation with its loading, before any change to natural units."""
        terms = self.sums[self._require_series(series)].terms
        return [
            (t.state, param(t.loading.name) if isinstance(t.loading, Parameter) else t.loading) for t in terms
        ]

    def __getitem__(self, name: str) -> Any:
        """A component by name, to use in further equations."""
        if name not in self.components:
            raise ModelError(f"The model has no component {name!r}. {suggestion(name, self.components)}")
        return self.components[name]

    def _require_series(self, name: str) -> str:
        if name not in self.equations:
            raise ModelError(f"The model has no series {name!r}. {suggestion(name, self.series)}")
        return name

    # Variants of the equations

    def _with_equations(self, equations: Mapping[str, Summand], **changes: Any) -> "Model":
        """Roles stay with their series; a vacant one may go to a new series."""
        settled = editing.settle(equations)
        newcomers = roles.infer(settled, [name for name in settled if name not in self.equations])
        if self.prices is not None:  # any other series on the same trend will do
            newcomers["prices"] = roles.infer(
                settled, [s for s in settled if s not in (self.output, self.slack)]
            )["prices"]
        kept = {
            role: getattr(self, role) if getattr(self, role) in settled else new
            for role, new in newcomers.items()
        }
        return self._variant(equations=settled, **(kept | changes))

    def add(self, equations: Mapping[str, Summand] | None = None, /, **more: Summand) -> "Model":
        """Add series, or add terms to the equations of series that are already there."""
        result = dict(self.sums)
        for series, summand in {**(equations or {}), **more}.items():
            result[series] = result[series] + summand if series in result else as_equation(summand)
        return self._with_equations(result)

    def replace(self, changes: Mapping[str, Summand] | None = None, /, **more: Summand) -> "Model":
        """Give a series a new equation, or swap components, by name or pattern, for another kind.

        A new component without a name takes the name of the one it replaces.
        """
        result, outdated = dict(self.sums), set[str]()
        for name, new in {**(changes or {}), **more}.items():
            if name in result:
                outdated |= {parameter.name for parameter in editing.loading_parameters({name: result[name]})}
                result[name] = as_equation(new)
                continue
            if "*" not in name and "," not in name:
                matching(name, [*self.series, *self.components], "series or component")
            if not isinstance(new, Component):
                raise ModelError(f"{name!r} names a component, so its replacement must be one component.")
            swaps = {
                old: replace(new, name=new.name or old)
                for old in matching(name, self.components, "component")
            }
            result = editing.swap_components(result, swaps)
        return self._with_equations(result, chosen=tuple(p for p in self.chosen if p.name not in outdated))

    def with_literal_lags(self) -> "Model":
        """Read every loading on a cycle's c* as one on c(-1), on c*(-1) as one on c(-2), and so on."""
        cycles = {name: component for name, component in self.components.items() if component.kind == "cycle"}
        return self._with_equations(editing.swap_components(self.sums, cycles, literal=True))

    def expectation(self, series: str, ahead: int, *, measured_by: str) -> Equation:
        """The model's own forecast of `series`, as an equation for the series `measured_by`, in the same units."""
        return expectation(self, series, ahead, measured_by)

    def drop(self, *names: str) -> "Model":
        """Remove series, components, or a component from one series, written as in ``"oil.business"``."""
        pairs = {
            f"{s}.{t.state.component.name}": (s, t.state.component.name)
            for s, e in self.sums.items()
            for t in e.terms
        }
        known = [*self.series, *self.components, *pairs]
        gone = {found for name in names for found in matching(name, known, "series or component")}
        gone_pairs = {pair for name, pair in pairs.items() if name in gone or pair[1] in gone}
        return self._with_equations(
            {
                series: Equation(
                    tuple(t for t in equation.terms if (series, t.state.component.name) not in gone_pairs)
                )
                for series, equation in self.sums.items()
                if series not in gone
            }
        )

    def select(self, *series: str) -> "Model":
        """Keep only these series, in this order."""
        return self._with_equations({name: self.sums[self._require_series(name)] for name in series})

    def rename(self, names: Mapping[str, str] | None = None, /, **more: str) -> "Model":
        """Rename series, old to new. Their own components, priors and roles follow."""
        new = {self._require_series(old): name for old, name in {**(names or {}), **more}.items()}
        equations, parameter_names = editing.rename_series(self.sums, new)
        return self._variant(
            equations=equations,
            chosen=tuple(replace(p, name=parameter_names.get(p.name, p.name)) for p in self.chosen),
            ignored=tuple((new.get(series, series), date) for series, date in self.ignored),
            scales=tuple((new.get(series, series), number) for series, number in self.scales),
            **{role: new.get(getattr(self, role), getattr(self, role)) for role in roles.ROLES},  # type: ignore[arg-type]
        )

    def _variant(self, **changes: Any) -> "Model":
        """A changed model gives up its label, so that it cannot pass for the one it came from."""
        return replace(
            self,
            name=self.name if self.name == UNNAMED or self.name.endswith(VARIANT) else self.name + VARIANT,
            **changes,
        )

    def named(self, name: str) -> "Model":
        """The same model under another label."""
        return replace(self, name=name)

    def with_roles(self, **changes: str | bool | None) -> "Model":
        """Set `output`, `prices`, `slack` or `output_in_logs`."""
        known = (*roles.ROLES, "output_in_logs")
        for role in changes.keys() - known:
            raise ModelError(f"There is no role {role!r}. {suggestion(role, known)}")
        return self._variant(**changes)  # type: ignore[arg-type]

    # Variants of the priors

    def _changing(
        self, pattern: str, change: Callable[[Parameter], Parameter], keep_fixed: bool = True
    ) -> "Model":
        names = matching(pattern, self.parameters)
        if keep_fixed:
            names = [
                n for n in names if self.parameters[n].prior is not None or n in (pattern, *parts_of(pattern))
            ]
            if not names:
                raise ModelError(
                    f"Every parameter that matches {pattern!r} is fixed. Name one in full to free it."
                )
        changed = (change(self.parameters[name]) for name in names)
        return self._variant(chosen=(*self.chosen, *changed))

    def with_prior(self, pattern: str, prior: PriorLike) -> "Model":
        """Give a prior to one parameter or to a pattern of them, such as ``"*.variance"``."""
        return self._changing(
            pattern, lambda parameter: parameter.with_prior(prior), not isinstance(prior, Real)
        )

    def with_bounds(self, pattern: str, lower: float | None = None, upper: float | None = None) -> "Model":
        """Truncate the priors of these parameters. A uniform prior gets these as its new ends."""
        return self._changing(pattern, lambda parameter: parameter.with_bounds(lower, upper))

    def fix(self, pattern: str, value: float) -> "Model":
        """Hold these parameters at a value instead of estimating them."""
        return self._changing(pattern, lambda parameter: parameter.fixed_at(value), keep_fixed=False)

    # Variants of how the data are read

    def with_missing(self, dates: Dates, series: str | Iterable[str] | None = None) -> "Model":
        """Treat these dates, such as ``"2020Q2:2020Q4"``, as gaps in these series, or in all of them."""
        patterns = ["*"] if series is None else [series] if isinstance(series, str) else series
        names = [name for pattern in patterns for name in matching(pattern, self.series, "series")]
        cells = ((name, str(date)) for date in as_periods(dates, self.frequency) for name in names)
        return self._variant(ignored=(*self.ignored, *cells))

    def with_shock_scale(self, dates: Dates) -> "Model":
        """Estimate, for each date, a factor on the standard deviation of every shock.

        The parameters are called ``shock_scale.2020Q2`` and so on. Their Pareto(1, 1) prior is at least 1
        and has a tail heavy enough for any disaster.
        """
        added = map(str, as_periods(dates, self.frequency))
        return self._variant(shock_dates=tuple(sorted({*self.shock_dates, *added})))

    def with_scales(self, scales: Mapping[str, float] | float) -> "Model":
        """Divide series by these numbers instead of by the standard deviation of their first differences."""
        given = scales if isinstance(scales, Mapping) else dict.fromkeys(self.series, scales)
        for series, number in given.items():
            if not 0 < number < np.inf:
                raise ModelError(f"The scale of {series} must be positive and finite, not {number!r}.")
        merged = dict(self.scales) | {self._require_series(s): float(number) for s, number in given.items()}
        return self._variant(scales=tuple(merged.items()))

    # Using the model

    def check(self) -> None:
        """Raise `ModelError` if no data could identify the model. `bind` does this first."""
        checks.check_declaration(self)

    def bind(self, data: pd.DataFrame, scales: Mapping[str, float] | None = None) -> BoundModel:
        """Join the model to a sample, ignoring columns that it does not use.

        Given the `scales` of an earlier estimation, it does not ask whether the sample would do for one.
        """
        self.check()
        table = model_columns(self, data)
        return BoundModel(self, table, scales or estimation_scales(self, without_ignored(self, table)))

    def loglik(self, data: pd.DataFrame, params: Mapping[str, float] | None = None) -> float:
        """The exact diffuse log likelihood of the scaled data; parameters not given take their start values."""
        bound = self.bind(data)
        return float(bound.log_densities(bound.point(params)).sum())

    def build(self, data: pd.DataFrame) -> Any:
        """An ordinary `pm.Model`, in which parameters of one kind share a labelled vector."""
        return self.bind(data).build()

    def simulate(
        self,
        periods: int = 160,
        params: Mapping[str, float] | str | None = None,
        *,
        start: str = "1984-01",
        levels: Mapping[str, float] | None = None,
        seed: int | np.random.Generator | None = None,
    ) -> pd.DataFrame:
        """Simulate data.

        Parameters
        ----------
        periods, start
            The number of dates and the first of them.
        params
            Values by name, the rest taking their start values; or "prior" for a draw from the prior.
        levels
            The first value of each trend, by name. By default the trend of `output` starts at 1000 and
            the others at 0.

        Returns
        -------
        A table whose ``attrs["params"]`` holds the values used. Series have the scale given to
        `with_scales`, or else 1; fit with those same scales to recover the parameters.
        """
        self.check()
        return simulate(self, periods, params, start, levels or {}, np.random.default_rng(seed))

    def to_json(self) -> str:
        """The declaration as text; `from_json` reads it back."""
        return serialise.dumps(self)

    @classmethod
    def from_json(cls, text: str) -> "Model":
        return serialise.loads(text, cls)

    def prior_table(self) -> pd.DataFrame:
        """Each parameter's prior and start value."""
        return display.prior_table(self)

    def equation_lines(self) -> list[str]:
        """One line of text for each series."""
        return display.equation_lines(self)

    def __repr__(self) -> str:
        return display.as_text(self)

    def _repr_html_(self) -> str:
        return display.as_html(self)
