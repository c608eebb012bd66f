"""NUTS by nutpie, with a low-rank metric.

Each chain is its own nutpie run. That gives it exactly the start we chose, and draws that do not depend
on how many chains run at once.
"""

import dataclasses
import inspect
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import nutpie

from trendcycle.sampling.settings import Samples, Settings
from trendcycle.sampling.target import Target

_STATS = {
    "lp": "logp",
    "diverging": "diverging",
    "energy": "energy",
    "n_steps": "n_steps",
    "tree_depth": "depth",
    "step_size": "step_size",
    "acceptance_rate": "mean_tree_accept",
}
_LOW_RANK: dict[str, Any] = (
    {"adaptation": "low_rank"}
    if "adaptation" in inspect.signature(nutpie.sample).parameters
    else {"low_rank_modified_mass_matrix": True}
)
# Trees here have depth 4 or 5 once the metric is learnt; deeper ones only waste time early in warm-up.
MAX_TREE_DEPTH = 7
_POLL_SECONDS = 0.02
_POLLS_PER_REPORT = 20


def _launch(target: Target, start: np.ndarray, seed: int, settings: Settings) -> Any:
    return nutpie.sample(
        dataclasses.replace(target.compiled, initial_point_func=lambda _: start.copy()),
        draws=settings.draws,
        tune=settings.tune,
        chains=1,
        cores=1,
        seed=seed,
        target_accept=settings.target_accept,
        maxdepth=MAX_TREE_DEPTH,
        progress_bar=False,
        return_raw_trace=True,
        blocking=False,  # a blocking call would turn Ctrl-C into a short trace
        **_LOW_RANK,
    )


def _tables(trace: Any) -> tuple[Any, Any]:
    """A raw trace's draws and statistics as Arrow batches."""
    draws, stats = trace.get_arrow_trace()
    return draws[0], stats[0]


def _column(batch: Any, name: str) -> np.ndarray:
    return np.array(batch.column(name).to_pylist())


def sample_nuts(
    target: Target,
    starts: np.ndarray,
    settings: Settings,
    rng: np.random.Generator,
    report: Callable[[int, int], None],
) -> Samples:
    began = time.perf_counter()
    waiting = list(enumerate(rng.integers(2**62, size=settings.chains).tolist()))
    running: dict[int, Any] = {}
    finished: dict[int, tuple[Any, Any]] = {}
    polls = 0
    try:
        while waiting or running:
            while waiting and len(running) < settings.cores:
                chain, seed = waiting.pop(0)
                running[chain] = _launch(target, starts[chain], seed, settings)
            polls += 1
            for chain, run in list(running.items()):
                try:
                    finished[chain] = _tables(run.wait(timeout=_POLL_SECONDS))
                except TimeoutError:
                    if polls % _POLLS_PER_REPORT == 0:
                        report(chain, sum(batch.num_rows for batch in run.inspect().get_arrow_trace()[0]))
                else:
                    del running[chain]
                    report(chain, settings.tune + settings.draws)
    finally:
        for run in running.values():
            run.cancel()
    seconds = time.perf_counter() - began

    def gathered(table: int, name: str) -> np.ndarray:
        return np.array([_column(finished[chain][table], name) for chain in range(settings.chains)])

    kept = (settings.chains, settings.draws)
    variables = {
        name: gathered(0, name)[:, settings.tune :].reshape(*kept, *value.shape)
        for name, value in target.natural(starts[0]).items()
    }
    stats = {ours: gathered(1, theirs)[:, settings.tune :] for ours, theirs in _STATS.items()}
    return Samples(variables, stats, int(gathered(1, "n_steps").sum()), seconds)
