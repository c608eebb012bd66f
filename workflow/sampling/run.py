"""Compile, find starts, sample."""

import time
from typing import NamedTuple

import numpy as np
import pymc as pm
from threadpoolctl import threadpool_limits

from trendcycle.progress import Progress
from trendcycle.sampling.nuts import sample_nuts
from trendcycle.sampling.settings import Samples, Settings
from trendcycle.sampling.starts import find_starts
from trendcycle.sampling.steps import make_step, sample_steps
from trendcycle.sampling.target import Target


class Run(NamedTuple):
    samples: Samples
    compile_seconds: float


def run_sampler(model: pm.Model, settings: Settings, rng: np.random.Generator, progress: Progress) -> Run:
    """The starts depend on `rng` and the number of chains, but not on the sampler."""
    starts_rng, sampler_rng = rng.spawn(2)
    progress.say("Compiling the model. The first run on a machine takes up to a minute; later ones, seconds.")
    began = time.perf_counter()
    target = Target(model)
    step = None if settings.sampler == "nuts" else make_step(target, settings)
    compile_seconds = time.perf_counter() - began
    with threadpool_limits(1):  # idle BLAS threads spin, and take cores from the chains
        starts = find_starts(target, settings.chains, starts_rng)
        progress.say(f"Sampling with {settings.sampler_name}.")
        labels = [f"chain {chain + 1}" for chain in range(settings.chains)]
        with progress.bars(labels, settings.tune + settings.draws) as report:
            if step is None:
                return Run(sample_nuts(target, starts, settings, sampler_rng, report), compile_seconds)
            return Run(sample_steps(target, step, starts, settings, sampler_rng, report), compile_seconds)
