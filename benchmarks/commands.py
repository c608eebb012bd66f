"""Whole commands, each in a new process: first run, later runs, memory."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.timing import print_table

# A child's peak memory counts its parent's, so a small process stands in between.
MEASURE = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""
SHORT = ["--tune", "20", "--draws", "10"]


def _run(words: list[str], folder: Path) -> tuple[float, float]:
    """Seconds, and peak resident megabytes, with compilation caches that start empty in `folder`."""
    caches = {
        "NUMBA_CACHE_DIR": str(folder / "numba"),
        "PYTENSOR_FLAGS": f"base_compiledir={folder / 'pytensor'}",
    }
    began = time.perf_counter()
    command = [sys.executable, "-m", "trendcycle", *words]
    peak = subprocess.check_output(
        [sys.executable, "-c", MEASURE, *command], cwd=folder, env=os.environ | caches
    )
    return time.perf_counter() - began, int(peak) / (1e6 if sys.platform == "darwin" else 1e3)


def commands() -> None:
    runs = {
        "`trendcycle fit`, first run": [],
        "`trendcycle fit`, again": [],
        "a short run with other data": ["--end", "2017Q4", *SHORT],
        "a short run with another prior": ["--prior", "*.variance=InverseGamma(3, 2)", *SHORT],
    }
    rows = []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for label, options in runs.items():
            seconds, memory = _run(
                ["fit", "--seed", "1", "--out", "run", "--overwrite", "--quiet", *options], folder
            )
            summary = json.loads((folder / "run" / "summary.json").read_text())
            parts = [
                f"{value:.0f} s"
                for value in (seconds, summary["compile_seconds"], summary["sampling_seconds"])
            ]
            rows.append([label, *parts, f"{memory:.0f} MB"])
        seconds, memory = _run(["--help"], folder)
    rows.append(["`trendcycle --help`", f"{seconds:.2f} s", "", "", f"{memory:.0f} MB"])
    print_table(["", "whole command", "compiling", "sampling", "peak memory"], rows)
