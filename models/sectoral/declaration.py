"""The declaration: which series belong to which sectors, and how the data are prepared."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Integral
from typing import Any, ClassVar

import pandas as pd

from trendcycle.models.dates import as_period
from trendcycle.models.declared import UNNAMED, Declared, changed_parameters
from trendcycle.models.editing import FrozenMapping, unique_parameters
from trendcycle.models.errors import DataError, ModelError, suggestion
from trendcycle.models.parameters import Parameter
from trendcycle.models.priors import inverse_gamma, normal, uniform
from trendcycle.models.sample import CLASSIFICATION
from trendcycle.models.sectoral.bound import BoundSectoral
from trendcycle.models.sectoral.preparation import HEADLINE, RATE, annual_inflation, calibrate

_CHOICES = {"variant": ("cut", "joint"), "gaps": ("drop", "keep"), "tax": ("known", "estimated", "ignored")}
_RESERVED = (HEADLINE, "mean", "tax", "own")


@dataclass(frozen=True, repr=False)
class SectoralFactors(Declared):
    """Factors for each sector of a price index, and the core inflation that they imply.

    The data are quarterly price indices. A column named ``SERIES_yoy`` is taken instead as that series' annual
    inflation, which is also what results call it. `sectors`, `aggregates` and `tax_effects` that are left out come
    from the classification that `load_data` read with the table.

    Parameters
    ----------
    sectors
        Each sector's component series. A series may be in several.
    aggregates
        The series for "headline", and optionally for each sector. Each gets a core rate.
    factors
        How many each sector has: one number, or one for each sector.
    variant
        In "cut" only the components inform the factors. "joint" lets the aggregates do so too, which makes it
        one PyMC model.
    gaps
        Whether to "drop" or "keep" components with missing values.
    tax_effects
        (quarter, series, percentage points) of one-off changes in the price level.
    tax
        Whether those are "known", "estimated" from a normal prior around them, or "ignored".
    tax_sd
        That prior's standard deviation, in percentage points.
    interpolate
        Quarters with a one-off of unknown size. Each series' growth there becomes the mean of its neighbours'.
    loading_variance
        Of each loading's prior around its principal-components estimate; by default set from the data.
    """

    sectors: Mapping[str, Sequence[str]] = FrozenMapping({})
    aggregates: Mapping[str, str] = FrozenMapping({})
    factors: int | Mapping[str, int] = 1
    variant: str = "cut"
    gaps: str = "drop"
    tax_effects: Sequence[tuple[str, str, float]] = ()
    tax: str = "known"
    tax_sd: float = 0.5
    interpolate: Sequence[str] = ()
    loading_variance: float | None = None
    name: str = field(default=UNNAMED, compare=False)
    # What the verbs were asked for. The loadings' priors come from the data, so these wait for `bind`.
    requests: tuple[tuple[Any, ...], ...] = ()
    dropped: tuple[str, ...] = ()

    frequency: ClassVar[str] = "Q"
    own_samplers = ("gibbs",)
    default_sampler = "gibbs"

    def __post_init__(self) -> None:
        quarters = [self.interpolate] if isinstance(self.interpolate, str) else self.interpolate
        settled = {
            "sectors": FrozenMapping(
                {s: (m,) if isinstance(m, str) else tuple(m) for s, m in self.sectors.items()}
            ),
            "aggregates": FrozenMapping(self.aggregates),
            "factors": FrozenMapping(self.factors) if isinstance(self.factors, Mapping) else self.factors,
            "tax_effects": tuple(
                (str(as_period(d, "Q")), s, float(effect)) for d, s, effect in self.tax_effects
            ),
            "interpolate": tuple(sorted(str(as_period(date, "Q")) for date in quarters)),
        }
        for name, value in settled.items():
            object.__setattr__(self, name, value)
        for option, choices in _CHOICES.items():
            if getattr(self, option) not in choices:
                raise ModelError(f"{option} is one of {', '.join(choices)}, not {getattr(self, option)!r}.")
        for option in ("tax_sd", "loading_variance"):
            if getattr(self, option) is not None and not 0 < getattr(self, option) < math.inf:
                raise ModelError(f"{option} must be positive, not {getattr(self, option)!r}.")
        if self.sectors:
            self._check_classification()
            self.resolved()

    def _check_classification(self) -> None:
        if HEADLINE not in self.aggregates:
            raise ModelError("Name the headline series, as in aggregates={'headline': 'cpi'}.")
        for name in {*self.aggregates, *(self.factors if isinstance(self.factors, Mapping) else ())} - {
            HEADLINE
        }:
            if name not in self.sectors:
                raise ModelError(f"There is no sector {name!r}. {suggestion(name, self.sectors)}")
        if len(set(self.indices)) < len(self.indices):
            twice = next(name for name in self.indices if self.indices.count(name) > 1)
            raise ModelError(
                f"{twice} is an aggregate, so it cannot also be a component or another aggregate."
            )
        for sector in self.sectors:
            if sector in _RESERVED or sector in self.indices:
                raise ModelError(f"A sector cannot be called {sector!r}: that name is taken.")
            if not isinstance(count := self.count(sector), Integral) or count < 1:
                raise ModelError(
                    f"The sector {sector} needs a whole number of factors, from 1 up, not {count!r}."
                )
            if len(own := self.exclusive(sector)) < count:
                gaps = f" (after dropping {len(self.dropped)} series with gaps)" * bool(self.dropped)
                raise ModelError(
                    f"The sector {sector} has {len(own) or 'no'} series of its own{gaps}, and needs {count}: series "
                    "that are also in another sector cannot tell their factors apart."
                )
        for _, series, _ in self.tax_effects:
            if series not in (*self.indices, *self.dropped):
                raise ModelError(
                    f"A tax effect names the unknown series {series!r}. {suggestion(series, self.indices)}"
                )

    # What the model holds

    @cached_property
    def indices(self) -> tuple[str, ...]:
        """The price series: aggregates, then components."""
        return (
            *self.aggregates.values(),
            *dict.fromkeys(s for members in self.sectors.values() for s in members),
        )

    @property
    def series(self) -> tuple[str, ...]:
        return tuple(name + RATE for name in self.indices)

    def count(self, sector: str) -> int:
        return self.factors.get(sector, 1) if isinstance(self.factors, Mapping) else self.factors

    def exclusive(self, sector: str) -> list[str]:
        """The components that are in this sector alone."""
        elsewhere = {s for other, members in self.sectors.items() if other != sector for s in members}
        return [s for s in dict.fromkeys(self.sectors[sector]) if s not in elsewhere]

    @cached_property
    def factor_sectors(self) -> dict[str, str]:
        """Each factor's sector, by the factor's name."""
        return {s + f"_{k + 1}" * (self.count(s) > 1): s for s in self.sectors for k in range(self.count(s))}

    def loads(self, series: str, sector: str) -> bool:
        return series in (self.aggregates[HEADLINE], self.aggregates.get(sector), *self.sectors[sector])

    @cached_property
    def effects(self) -> dict[tuple[str, str], float]:
        """Tax effects in use, by (series, quarter)."""
        return {(s, d): e for d, s, e in self.tax_effects if s in self.indices and self.tax != "ignored"}

    def resolved(
        self, loading_priors: Mapping[str, tuple[float, float]] | None = None
    ) -> dict[str, Parameter]:
        """The parameters, given each loading's prior mean and standard deviation."""
        found = []
        for factor in self.factor_sectors:
            found += [
                Parameter(f"{factor}.ar1", "ar", uniform(-2, 2), 0.5),
                Parameter(f"{factor}.ar2", "ar", uniform(-1, 1), 0.0),
            ]
        for series in self.indices:
            for factor, sector in self.factor_sectors.items():
                if self.loads(series, sector):
                    name = f"{factor}.{series}.0"
                    mean, sd = (loading_priors or {}).get(name, (0.0, 1.0))
                    loading = Parameter(
                        name, "loading", None, mean, int(self.aggregates.get(sector) == series)
                    )
                    found.append(loading.with_prior(normal(mean, sd)))
            found.append(Parameter(f"{series}.ar1", "persistence", uniform(-1, 1), 0.0))
            # Proper, and on any real data the same as the paper's density of 1 / variance.
            found.append(Parameter(f"{series}.variance", "variance", inverse_gamma(0.001, 0.001), 1.0))
        if self.tax == "estimated":
            found += [
                Parameter(f"tax.{d}.{s}", "tax", normal(e, self.tax_sd), e)
                for (s, d), e in self.effects.items()
            ]
        parameters = unique_parameters(found)
        for request in self.requests if found else ():
            parameters |= {p.name: p for p in changed_parameters(parameters, *request)}
        return parameters

    @cached_property
    def parameters(self) -> Mapping[str, Parameter]:
        """All but the loadings, whose priors come from the data: ``bind(data).declared`` has them too."""
        return FrozenMapping({name: p for name, p in self.resolved().items() if p.kind != "loading"})

    # Variants

    def _changing(self, *request: Any) -> "SectoralFactors":
        return self._variant(requests=(*self.requests, request))

    def with_options(self, **changes: Any) -> "SectoralFactors":
        """Change any of the arguments, such as ``variant="joint"`` or ``factors=2``."""
        options = [
            name
            for name in self.__dataclass_fields__
            if name not in ("name", "requests", "dropped", "frequency")
        ]
        for option in changes.keys() - options:
            raise ModelError(f"There is no option {option!r}. {suggestion(option, options)}")
        return self._variant(**changes)

    def for_pymc(self) -> "SectoralFactors":
        """The cut variant is not one posterior, so samplers other than gibbs get the joint one, under its own name."""
        return self if self.variant == "joint" else replace(self, variant="joint", name=f"{self.name}-joint")

    # Using the model

    def for_data(self, data: pd.DataFrame) -> "SectoralFactors":
        """With the table's classification if this has none, and without the components that `gaps` drops."""
        spec, read = self, getattr(data, "attrs", {}).get(CLASSIFICATION, {})
        if not self.sectors and not read:
            raise DataError(
                f"The model {self.name} needs to know each series' sector. Give it a folder that holds a "
                "classification beside the price indices (`trendcycle data download sectoral-nz` fetches one), or "
                "declare SectoralFactors(sectors=..., aggregates=...)."
            )
        if not self.sectors:
            spec = replace(self, **{key: getattr(self, key) or value for key, value in read.items()})
            if unknown := [name for name in data if name.removesuffix(RATE) not in spec.indices]:
                raise DataError(f"The classification does not say which sector holds {', '.join(unknown)}.")
        rates = annual_inflation(spec, data)
        gapped = [s for s in spec.indices[len(spec.aggregates) :] if rates[s + RATE].isna().any()]
        if spec.gaps == "keep" or not gapped:
            return spec
        kept = {sector: [s for s in members if s not in gapped] for sector, members in spec.sectors.items()}
        return replace(spec, sectors=kept, dropped=(*spec.dropped, *gapped))

    def bind(self, data: pd.DataFrame, scales: Mapping[str, float] | None = None) -> BoundSectoral:
        """Join the model to a sample, from which its means, scales and the loadings' priors all come."""
        spec = self.for_data(data)
        rates = annual_inflation(spec, data)
        return BoundSectoral(spec, rates, calibrate(spec, rates))

    def right_sides(self) -> dict[str, str]:
        return {
            "annual inflation": "mean + tax effects + sd * (loadings * factors of its sectors + own part)",
            "own part": "ar1 * own part(-1) + shock",
            "factor": "ar1 * factor(-1) + ar2 * factor(-2) + shock of variance 1",
            "core": "mean + sd * loadings * factors, for each aggregate",
        }

    def notes(self) -> dict[str, dict[str, str]]:
        sectors = {
            s: f"{self.count(s)} factor(s), {len(members)} components" for s, members in self.sectors.items()
        }
        reading = {option: getattr(self, option) for option in _CHOICES} | {
            "interpolated": ", ".join(self.interpolate),
            "dropped for gaps": ", ".join(self.dropped),
            "loadings": "normal priors around their principal-components estimates",
        }
        return {
            "Sectors": sectors or {"all": "from the classification that comes with the data"},
            "Reading": {label: note for label, note in reading.items() if note},
        }
