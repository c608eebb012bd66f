"""The factor model joined to data. Only the aggregates are split into components."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from trendcycle import kalman
from trendcycle.models.bands import bands
from trendcycle.models.binding import Binding
from trendcycle.models.errors import ModelError
from trendcycle.models.protocol import (
    Contribution,
    Effort,
    Exhibit,
    Extra,
    Outline,
    Posterior,
    Prediction,
    Report,
)
from trendcycle.models.sectoral import state_space
from trendcycle.models.sectoral.preparation import HEADLINE, RATE, Calibration, annual_inflation, tax_events

if TYPE_CHECKING:
    from trendcycle.models.sectoral.declaration import SectoralFactors

# The likelihood conditions on these first dates.
LEAD_IN = 2


def fill_autoregression(
    own: np.ndarray, persistence: np.ndarray, variance: np.ndarray, rng: np.random.Generator | None
) -> np.ndarray:
    """Fill the gaps of an AR(1), `own` (..., time), each given the value before and the next one observed."""
    own, seen = own.copy(), np.flatnonzero(~np.isnan(own).reshape(-1, own.shape[-1])[0])
    for t in np.setdiff1d(np.arange(own.shape[-1]), seen):
        precision = (1.0 if t else 1 - persistence**2) / variance
        weighted = precision * persistence * own[..., t - 1] if t else 0.0
        for later in seen[seen > t][:1]:
            reach = persistence ** (later - t)
            spread = variance * sum(persistence ** (2 * k) for k in range(later - t))
            precision, weighted = precision + reach**2 / spread, weighted + reach * own[..., later] / spread
        own[..., t] = (
            weighted / precision if rng is None else rng.normal(weighted / precision, precision**-0.5)
        )
    return own


class BoundSectoral(Binding):
    """What `SectoralFactors.bind` returns; `protocol.Bound` documents the methods and their shapes."""

    def __init__(self, spec: "SectoralFactors", rates: pd.DataFrame, calibration: Calibration) -> None:
        self.spec, self.calibration, self.latent_names = spec, calibration, tuple(spec.factor_sectors)
        self.allowed = np.array(
            [[spec.loads(s, sector) for sector in spec.factor_sectors.values()] for s in spec.indices]
        )
        priors = {
            f"{self.latent_names[k]}.{spec.indices[i]}.0": (
                calibration.loadings[i, k],
                calibration.loading_variances[k] ** 0.5,
            )
            for i, k in np.argwhere(self.allowed)
        }
        super().__init__(
            rates, dict(zip(spec.series, calibration.sds.tolist(), strict=True)), spec.resolved(priors)
        )
        self.standardised = (rates.to_numpy() - calibration.means) / calibration.sds
        self.structure = state_space.structure(self.allowed, calibration.factors[:LEAD_IN])
        quarters, self.known_effects, self.active = tax_events(spec, rates.index)
        # The flat names of the arrays that `parts` gathers.
        self.layout = (
            list(priors),
            [f"{series}.ar1" for series in spec.indices],
            [f"{series}.variance" for series in spec.indices],
            [f"{factor}.ar{lag}" for factor in self.latent_names for lag in (1, 2)],
            [f"tax.{quarter}.{series}" for series in spec.indices for quarter in quarters],
        )

    def with_data(self, data: pd.DataFrame) -> "BoundSectoral":
        rates = annual_inflation(self.spec, data)
        dates = pd.period_range(rates.index[0], data.index.max(), name="date")
        return BoundSectoral(self.spec, rates.reindex(dates), self.calibration)

    @property
    def state_names(self) -> list[str]:
        return [*(f"{series}_own" for series in self.spec.aggregates.values()), *self.latent_names]

    def parts(self, draws: Any, names: Sequence[str], library: Any = np) -> list[Any]:
        """The arrays of `layout`, from `draws` whose columns are `names`; fixed values fill the rest."""
        place, found = {name: k for k, name in enumerate(names)}, []
        known = dict(zip(self.layout[-1], self.known_effects.ravel(), strict=True))
        for group in self.layout:
            fixed = np.array(
                [self.declared[name].start if name in self.declared else known[name] for name in group]
            )
            free = np.array([name in place for name in group], dtype=bool)
            chosen = draws[..., np.array([place.get(name, 0) for name in group], dtype=np.intp)]
            found.append(chosen if free.all() else library.where(free, chosen, fixed))
        return found

    def tax(self, effects: Any) -> Any:
        """(..., time, series), standardised, from the last of `parts`."""
        total = np.zeros(self.standardised.shape)
        for event, active in enumerate(self.active):
            total = (
                total
                + active[:, None]
                * (effects[..., event :: len(self.active)] / self.calibration.sds)[..., None, :]
            )
        return total

    def terms(self, joint: bool) -> np.ndarray:
        """The data that inform the factors."""
        data = state_space.usable(self.standardised)
        data[:, : 0 if joint else len(self.spec.aggregates)] = np.nan
        return data

    def arrays(self, parts: Sequence[Any], library: Any = np) -> tuple[Any, Any]:
        loadings, persistence, variances, dynamics, effects = parts
        own = (loadings, persistence, variances, dynamics)
        return state_space.arrays(self.allowed, self.standardised, own, self.tax(effects), library)

    def filter_arguments(self, draws: np.ndarray) -> tuple[Any, ...]:
        values, paths = self.arrays(self.parts(draws, self.names))
        return self.structure, values, self.terms(self.spec.variant == "joint"), paths

    def standardised_errors(self, draw: np.ndarray) -> np.ndarray:
        """The aggregates come first, so even in the cut variant they are predicted from the past alone."""
        structure, values, _, paths = self.filter_arguments(draw)
        filtered = kalman.kalman_filter(structure, values, self.terms(joint=True), paths)
        return filtered.errors / np.sqrt(filtered.error_variances)

    def _require_joint(self, purpose: str) -> None:
        if self.spec.variant != "joint":
            raise ModelError(
                f"The cut variant is not one joint distribution, so it has no {purpose}. Use sectoral-joint, or "
                "with_options(variant='joint')."
            )

    def predictive_log_densities(self, draws: np.ndarray, series: Sequence[str]) -> np.ndarray:
        self._require_joint("predictive score")
        return super().predictive_log_densities(draws, series)

    def build(self, prior_only: bool = False) -> Any:
        from trendcycle.models.sectoral.pymc_model import build_model

        self._require_joint("PyMC model")
        return build_model(self, prior_only)

    def flatten(self, variables: Mapping[str, Any]) -> np.ndarray:
        from trendcycle.models.sectoral.pymc_model import variable_groups
        from trendcycle.models.variables import flattened

        return flattened(variable_groups(self), variables, self.names)

    def sample(self, effort: Effort, rng: np.random.Generator, report: Report) -> Posterior:
        from trendcycle.models.sectoral.gibbs import sample_gibbs

        return sample_gibbs(self, effort, rng, report)

    def _aggregate_parts(self, draws: np.ndarray, factors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """What each factor adds (..., time, aggregate, factor) and the tax (..., time, aggregate), standardised."""
        loadings, *_, effects = self.parts(draws, self.names)
        count, full = len(self.spec.aggregates), np.zeros((*draws.shape[:-1], *self.allowed.shape))
        full[..., self.allowed] = loadings
        by_event = effects.reshape(*draws.shape[:-1], len(self.allowed), -1)[..., :count, :]
        tax = np.swapaxes(by_event @ self.active, -1, -2) / self.calibration.sds[:count]
        return factors[..., None, :] * full[..., None, :count, :], tax

    def draw_states(self, draws: np.ndarray, rng: np.random.Generator | None) -> np.ndarray:
        """Factors that came with the draws are kept: in the cut variant the aggregates' parameters depend on them."""
        latent, count = draws[..., len(self.names) :], len(self.spec.aggregates)
        factors = (
            latent.reshape(*draws.shape[:-1], len(self.data), -1)
            if latent.size
            else self.linear_states(draws, rng)[..., ::2]
        )
        (common, tax), (_, persistence, variances, *_) = (
            self._aggregate_parts(draws, factors),
            self.parts(draws, self.names),
        )
        rest = self.standardised[:, :count] - tax - common.sum(axis=-1)
        own = [
            fill_autoregression(rest[..., i], persistence[..., i], variances[..., i], rng)
            for i in range(count)
        ]
        return np.concatenate([np.stack(own, axis=-1), factors], axis=-1)

    @cached_property
    def outline(self) -> Outline:
        parts, extras = [], []
        for i, (role, index) in enumerate(self.spec.aggregates.items()):
            series, factors = index + RATE, np.array(self.latent_names)[self.allowed[i]].tolist()
            parts.append(Contribution(series, "mean", "intercept", False, True))
            parts += [Contribution(series, factor, "factor", True, role != HEADLINE) for factor in factors]
            parts += [Contribution(series, "tax", "noise", False, True)] * bool(self.spec.effects)
            parts.append(Contribution(series, "own", "noise", False, True))
            extras.append(
                Extra(
                    f"core.{role}", f"Core inflation: {role}", "Percent a year, without tax effects", series
                )
            )
        headline = self.spec.aggregates[HEADLINE] + RATE
        return Outline(tuple(parts), None, headline, None, False, tuple(extras), LEAD_IN, trend_cycle=False)

    def quantities(self, draws: np.ndarray, states: np.ndarray) -> dict[str, np.ndarray]:
        common, tax = self._aggregate_parts(draws, states[..., len(self.spec.aggregates) :])
        cores, parts = {}, dict[str, np.ndarray]()
        for i, (role, index) in enumerate(self.spec.aggregates.items()):
            mean, sd = self.calibration.means[i], self.calibration.sds[i]
            cores[f"core.{role}"] = mean + sd * common[..., i, :].sum(axis=-1)
            found = {
                "mean": np.full(states.shape[:-1], mean),
                "tax": sd * tax[..., i],
                "own": sd * states[..., i],
            }
            found |= {factor: sd * common[..., i, k] for k, factor in enumerate(self.latent_names)}
            parts |= {part.quantity: found[part.component] for part in self.outline.of(index + RATE)}
        return cores | {"trend_inflation": cores[f"core.{HEADLINE}"]} | parts

    def predict(self, draws: np.ndarray, horizon: int, rng: np.random.Generator) -> Prediction:
        longer, draws = self.ahead(horizon), self.continued(draws, rng)
        totals = self.outline.totals(longer.quantities(draws, longer.draw_states(draws, rng)))
        return Prediction(tuple(totals), np.stack(list(totals.values()), axis=-1)[:, -horizon:])

    def exhibits(
        self, draws: np.ndarray, tables: Mapping[str, pd.DataFrame], rng: np.random.Generator
    ) -> list[Exhibit]:
        rows, columns = np.nonzero(self.allowed)
        labels = {"factor": np.array(self.latent_names)[columns], "series": np.array(self.spec.indices)[rows]}
        table = bands(self.parts(draws, self.names)[0], pd.MultiIndex.from_frame(pd.DataFrame(labels)))
        panels = {
            (f"Loadings on {factor}", "Standard deviations of the series"): table.loc[factor].sort_values(
                "q50", ascending=False
            )
            for factor in self.latent_names
        }
        caption = (
            "How far each standardised series moves with one unit of a factor: the median and the 90% band."
        )
        return [Exhibit("loadings", "Loadings", caption, table.reset_index(), panels)]
