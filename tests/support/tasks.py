"""Cheap tasks for the runner's tests. Workers import this module by name."""

import os
import time
from pathlib import Path

from trendcycle.studies.tasks import Task


def draw(rng, cores, number, log=None, wait_for=None):
    """Record that it ran in the folder `log`; with `wait_for`, hang until that file exists."""
    if log:
        Path(log, f"{number}-{os.getpid()}-{time.monotonic_ns()}").touch()
    deadline = time.monotonic() + 120
    while wait_for and not Path(wait_for).exists() and time.monotonic() < deadline:
        time.sleep(0.02)
    if number == "raise":
        raise ArithmeticError("no good")
    if number == "crash":
        os._exit(1)
    from threadpoolctl import threadpool_info

    return {"x": rng.normal(size=3), "threads": max(pool["num_threads"] for pool in threadpool_info())}


def tasks(numbers, **more):
    return [Task(f"task {number}", draw, {"number": number, **more}) for number in numbers]


def with_a_pause(log, gate):
    return [*tasks(range(3), log=str(log)), *tasks([3, 4], log=str(log), wait_for=str(gate))]
