"""What a run of a sampler is asked for, and what it returns."""

import numbers
import os
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from trendcycle.models.errors import TrendCycleError, suggestion
from trendcycle.models.protocol import Effort, Specification

# Called inside the model's context, it returns a PyMC step method.
StepFactory = Callable[[], Any]


class Lengths(NamedTuple):
    tune: int
    draws: int
    thin: int


# The lengths of the papers' samplers are the papers' own, except that of gibbs, which is longer.
DEFAULT_LENGTHS = {
    "nuts": Lengths(tune=400, draws=1250, thin=1),
    "pymc-nuts": Lengths(tune=1000, draws=1000, thin=1),
    "metropolis": Lengths(tune=5000, draws=1000, thin=10),
    "scam": Lengths(tune=5000, draws=5000, thin=1),
    "scam-adaptive": Lengths(tune=5000, draws=5000, thin=1),
    "particle": Lengths(tune=0, draws=250, thin=1),
    "gibbs": Lengths(tune=1000, draws=1000, thin=4),
}
# These belong to one family of models each, and need no PyMC model.
OWN_SAMPLERS = ("particle", "gibbs")
_OTHER_LENGTHS = Lengths(tune=1000, draws=1000, thin=1)
# On the benchmark the usual 0.8 builds trees of the same size with shorter steps, and mixes more slowly.
TARGET_ACCEPT = 0.7
MAX_STRETCH = 8
_THINNING = ("metropolis", "gibbs")


class Settings(NamedTuple):
    sampler: str | StepFactory
    tune: int
    draws: int
    thin: int
    chains: int
    cores: int
    target_accept: float
    max_stretch: int  # NUTS may run up to this many times longer, if its chains have not mixed
    particles: int | None = None
    smoother_particles: int | None = None

    @property
    def effort(self) -> Effort:
        return Effort(*(getattr(self, name) for name in Effort._fields))

    @property
    def sampler_name(self) -> str:
        return self.sampler if isinstance(self.sampler, str) else getattr(self.sampler, "__name__", "custom")

    def record(self) -> dict[str, Any]:
        """What to store with a result. The number of cores does not affect it."""
        return {
            key: value for key, value in self._asdict().items() if key != "cores" and value is not None
        } | {"sampler": self.sampler_name}


class Samples(NamedTuple):
    variables: dict[str, np.ndarray]  # (chain, draw, ...) natural values of the model's free variables
    stats: dict[str, np.ndarray]  # (chain, draw), under PyMC's names
    evaluations: int | None  # of the likelihood or its gradient, warm-up included
    sampling_seconds: float
    thin: int  # steps made for each draw kept
    positions: Any = None  # (chain, draw, dimension) in the coordinates of NUTS


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def whole_number(name: str, value: Any, least: int) -> int:
    if not isinstance(value, numbers.Integral) or value < least:
        raise TrendCycleError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def make_settings(
    sampler: str | StepFactory = "nuts",
    tune: int | None = None,
    draws: int | None = None,
    thin: int | None = None,
    chains: int = 4,
    cores: int | None = None,
    target_accept: float | None = None,
    particles: int | None = None,
    smoother_particles: int | None = None,
) -> Settings:
    """Check the options of `trendcycle.fit` and fill in the sampler's defaults."""
    if not callable(sampler) and sampler not in DEFAULT_LENGTHS:
        raise TrendCycleError(f"There is no sampler {sampler!r}. {suggestion(sampler, DEFAULT_LENGTHS)}")
    if thin not in (None, 1) and sampler not in _THINNING:
        raise TrendCycleError(f"thin applies only to {' and '.join(_THINNING)}.")
    if target_accept is not None and sampler not in ("nuts", "pymc-nuts"):
        raise TrendCycleError("target_accept applies only to nuts and pymc-nuts.")
    if sampler != "particle" and (particles, smoother_particles) != (None, None):
        raise TrendCycleError("particles applies only to the sampler particle.")
    if target_accept is None:
        target_accept = TARGET_ACCEPT if sampler == "nuts" else 0.8
    if not 0 < target_accept < 1:
        raise TrendCycleError(f"target_accept must lie between 0 and 1, not {target_accept!r}.")
    default = _OTHER_LENGTHS if callable(sampler) else DEFAULT_LENGTHS[sampler]
    chains = whole_number("chains", chains, 1)
    cores = whole_number("cores", available_cores() if cores is None else cores, 1)
    return Settings(
        sampler,
        whole_number("tune", tune, 1) if tune is not None and default.tune else default.tune,
        whole_number("draws", default.draws if draws is None else draws, 4),
        whole_number("thin", default.thin if thin is None else thin, 1),
        chains,
        cores if sampler == "particle" else min(chains, cores),
        target_accept,
        MAX_STRETCH if sampler == "nuts" and draws is None and chains > 1 else 1,
        None if particles is None else whole_number("particles", particles, 16),
        None if smoother_particles is None else whole_number("smoother_particles", smoother_particles, 16),
    )


def settle(
    spec: Specification, sampler: str | StepFactory | None = None, **options: Any
) -> tuple[Specification, Settings]:
    """The settings, by default of the model's own sampler, and the model as that sampler needs it."""
    settings = make_settings(spec.default_sampler if sampler is None else sampler, **options)
    if settings.sampler in OWN_SAMPLERS and settings.sampler not in spec.own_samplers:
        choices = [*spec.own_samplers, *(name for name in DEFAULT_LENGTHS if name not in OWN_SAMPLERS)]
        raise TrendCycleError(
            f"The model {spec.name} has no sampler {sampler!r}. Choose from: {', '.join(choices)}."
        )
    return (spec if settings.sampler in OWN_SAMPLERS else spec.for_pymc()), settings
