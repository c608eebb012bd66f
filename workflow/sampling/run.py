"""Compile, find starts, sample."""

import time
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from trendcycle.models.protocol import Bound
from trendcycle.progress import Progress
from trendcycle.sampling.mirrors import Unfolded
from trendcycle.sampling.nuts import sample_nuts
from trendcycle.sampling.settings import Samples, Settings
from trendcycle.sampling.starts import find_starts
from trendcycle.sampling.steps import make_step, sample_steps
from trendcycle.sampling.target import Target


class Run(NamedTuple):
    samples: Samples
    compile_seconds: float


class Prepared:
    """A compiled model and its chains' starts, on which any sampler can run."""

    def __init__(self, model: Bound, chains: int, rng: np.random.Generator) -> None:
        began = time.perf_counter()
        self.target = Target(model.build())
        self.unfolded = Unfolded(self.target, model.mirrors())
        self.compile_seconds = self._target_seconds = time.perf_counter() - began
        with threadpool_limits(1):
            self.starts = find_starts(self.target, chains, rng)

    def sample(self, settings: Settings, rng: np.random.Generator, progress: Progress) -> Samples:
        began = time.perf_counter()
        step = None if settings.sampler == "nuts" else make_step(self.target, settings)
        self.compile_seconds = self._target_seconds + time.perf_counter() - began
        progress.say(f"Sampling with {settings.sampler_name}.")
        labels = [f"chain {chain + 1}" for chain in range(settings.chains)]
        # Idle BLAS threads spin, and take cores from the chains.
        with threadpool_limits(1), progress.bars(labels, settings.tune + settings.draws) as report:
            if step is None:
                return sample_nuts(self.unfolded, self.starts, settings, rng, report)
            return sample_steps(self.target, step, self.starts, settings, rng, report)


def run_sampler(model: Bound, settings: Settings, rng: np.random.Generator, progress: Progress) -> Run:
    starts_rng, sampler_rng = rng.spawn(2)
    progress.say("Compiling the model. The first run on a machine takes up to a minute; later ones, seconds.")
    prepared = Prepared(model, settings.chains, starts_rng)
    return Run(prepared.sample(settings, sampler_rng, progress), prepared.compile_seconds)
