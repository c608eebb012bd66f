"""Any PyMC step method, the paper's among them, through `pm.sample`."""

import logging
from collections.abc import Callable
from typing import Any

import numpy as np
import pymc as pm

from trendcycle.reference_sampler import AdaptiveMetropolis, SingleComponentMetropolis
from trendcycle.sampling.settings import Samples, Settings
from trendcycle.sampling.target import Target, without_c_compiler


def make_step(target: Target, settings: Settings) -> Any:
    with target.model:
        if callable(settings.sampler):
            return settings.sampler()
        with without_c_compiler():
            if settings.sampler == "metropolis":
                return AdaptiveMetropolis(tune=settings.tune, thin=settings.thin)
            return SingleComponentMetropolis(
                tune=settings.tune, keep_adapting=settings.sampler == "scam-adaptive"
            )


def sample_steps(
    target: Target,
    step: Any,
    starts: np.ndarray,
    settings: Settings,
    rng: np.random.Generator,
    report: Callable[[int, int], None],
) -> Samples:
    counts: list[int] = []
    made = 0

    def watch(trace: Any, draw: Any) -> None:
        nonlocal made
        made += 1
        counts.extend(int(s[key]) for s in draw.stats for key in ("n_evaluations", "n_steps") if key in s)
        report(draw.chain, draw.draw_idx + 1)

    logger = logging.getLogger("pymc")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        with without_c_compiler():
            trace = pm.sample(
                settings.draws,
                tune=settings.tune,
                chains=settings.chains,
                cores=settings.cores,
                step=step,
                initvals=[target.natural(start) for start in starts],
                random_seed=rng,
                model=target.model,
                callback=watch,
                progressbar=False,
                compute_convergence_checks=False,
            )
    except ValueError as error:
        if "Not enough samples" in str(error):  # PyMC's answer to Ctrl-C during warm-up
            raise KeyboardInterrupt from None
        raise
    finally:
        logger.setLevel(level)
    if made < settings.chains * (settings.tune + settings.draws):  # and after it: a short trace
        raise KeyboardInterrupt

    variables = {
        variable.name: trace.posterior[variable.name].to_numpy() for variable in target.model.free_RVs
    }
    stats = {
        str(name): values.to_numpy()
        for name, values in trace.sample_stats.data_vars.items()
        if values.ndim == 2 and values.dtype.kind in "bif" and not str(name).startswith(("perf_", "process_"))
    }
    if "accepted" in stats:
        stats.setdefault("acceptance_rate", stats.pop("accepted").astype(float))
    return Samples(
        variables, stats, sum(counts) if counts else None, float(trace.posterior.attrs["sampling_time"])
    )
