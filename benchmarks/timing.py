"""Timing rivals in turn, so that a busy moment on the machine slows all of them."""

import time
from collections.abc import Callable, Mapping

import numpy as np

SECONDS_A_TURN = 0.02


def alternate(rivals: Mapping[str, Callable[[], object]], rounds: int = 60) -> dict[str, float]:
    """The seconds a call of each in its best turn, since other work on the machine can only add time."""

    def seconds(function: Callable[[], object], calls: int) -> float:
        began = time.perf_counter()
        for _ in range(calls):
            function()
        return (time.perf_counter() - began) / calls

    for function in rivals.values():
        function()  # compiles
    calls = {name: max(1, int(SECONDS_A_TURN / seconds(function, 2))) for name, function in rivals.items()}
    turns = [[seconds(function, calls[name]) for name, function in rivals.items()] for _ in range(rounds)]
    return dict(zip(rivals, np.min(turns, axis=0).tolist(), strict=True))


def print_table(header: list[str], rows: list[list[str]]) -> None:
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(row) + " |")
    print(flush=True)
