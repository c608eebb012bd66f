"""From a declaration and a table to a `Fit`."""

import secrets
import time
import warnings
from importlib.metadata import version

import numpy as np
import pandas as pd

from trendcycle import groups
from trendcycle.data.checks import suggesting_presets, warn_of_units
from trendcycle.models import get_model
from trendcycle.models.dates import as_period
from trendcycle.models.protocol import Bound, Specification
from trendcycle.progress import Progress
from trendcycle.result import Fit
from trendcycle.sampling.run import run_sampler
from trendcycle.sampling.settings import StepFactory, make_settings, whole_number

_LIBRARIES = ("trendcycle", "pymc", "pytensor", "nutpie", "arviz", "numba", "numpy", "xarray")


def chosen_seed(seed: int | None) -> int:
    """The seed given, or a fresh one that can be recorded."""
    return secrets.randbelow(2**32) if seed is None else whole_number("seed", seed, 0)


def estimation_model(spec: Specification, data: pd.DataFrame, estimate_end: str | None) -> Bound:
    with suggesting_presets(data):
        whole = spec.bind(data)
    if estimate_end is None:
        return whole
    return spec.bind(whole.data.loc[: as_period(estimate_end, spec.frequency, last=True)])


def fit(
    spec: Specification | str,
    data: pd.DataFrame,
    sampler: str | StepFactory = "nuts",
    *,
    estimate_end: str | None = None,
    draws: int | None = None,
    tune: int | None = None,
    chains: int = 4,
    thin: int | None = None,
    target_accept: float | None = None,
    state_draws: int = 1000,
    cores: int | None = None,
    seed: int | None = None,
    progress: bool = True,
) -> Fit:
    """Estimate a model and draw its trends and cycles.

    Parameters
    ----------
    spec
        A declaration, or the name of a preset.
    data
        A table with a PeriodIndex and a column for each of the model's series.
    sampler
        "nuts" (nutpie, low-rank metric), "pymc-nuts", "metropolis", "scam" or "scam-adaptive" (the papers'); or a
        function without arguments that returns a PyMC step method, such as ``pm.Slice``.
    estimate_end
        Estimate the parameters on the data up to this date, and run the later dates through them.
    draws, tune
        Kept and warm-up draws of each chain; the defaults depend on the sampler. Unless `draws` is
        given, "nuts" runs up to eight times longer while its chains have not mixed.
    chains
        Each starts from its own dispersed point.
    thin
        Metropolis steps for each draw.
    target_accept
        NUTS tunes its step size to this acceptance rate, by default 0.7.
    state_draws
        How many of the parameter draws get a path of the states.
    cores
        How many chains run at once. It does not affect the draws.
    seed
        The same seed gives the same draws. Without one a seed is chosen, and recorded in ``fit.info``.
    progress
        Whether to report progress on standard error.

    Warns
    -----
    ConvergenceWarning
        If the draws cannot be trusted.
    DataWarning
        If a series seems to be in the wrong units, such as a price index for an inflation rate.
    OutlierWarning
        If some dates are so extreme that they distort the fit.
    """
    began = time.perf_counter()
    settings = make_settings(sampler, tune, draws, thin, chains, cores, target_accept)
    state_draws, seed = whole_number("state_draws", state_draws, 1), chosen_seed(seed)
    spec = get_model(spec) if isinstance(spec, str) else spec
    model, reporter = estimation_model(spec, data, estimate_end), Progress(progress)
    outline = model.outline
    warn_of_units(model.data, outline.prices, outline.output if outline.gap_is_ratio else None)
    sampler_rng, states_rng = np.random.default_rng(seed).spawn(2)

    samples, compile_seconds = run_sampler(model, settings, sampler_rng, reporter)
    reporter.say("Drawing the trends and cycles.")
    arrays = groups.fit_groups(
        model, model.flatten(samples.variables), samples.stats, state_draws, states_rng
    )
    info = {
        **settings.record(),
        "thin": samples.thin,
        "seed": seed,
        "evaluations": samples.evaluations,
        "compile_seconds": compile_seconds,
        "sampling_seconds": samples.sampling_seconds,
        "seconds": time.perf_counter() - began,
        "versions": {library: version(library) for library in _LIBRARIES},
    }
    result = Fit(spec, arrays, info)
    if estimate_end is not None:
        result = result.update(data)
    for problem in result.problems:
        warnings.warn(problem, stacklevel=2)
    return result
