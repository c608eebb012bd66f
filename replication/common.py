"""What the scripts in this folder share. Each keeps its fits under --out and resumes from them."""

import argparse
from pathlib import Path
from typing import Any

import pandas as pd

import trendcycle as tc


def arguments(description: str | None) -> tuple[pd.DataFrame, Path]:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--data", required=True)
    parser.add_argument("--out", type=Path, required=True)
    options = parser.parse_args()
    return tc.load_data(options.data), options.out


def fitted(folder: Path, spec: tc.Model, data: pd.DataFrame, **options: Any) -> tc.Fit:
    if not folder.exists():
        tc.fit(spec, data, seed=1, progress=False, **options).save(folder)
    return tc.load(folder)


def print_table(rows: list[dict[str, Any]]) -> None:
    for cells in (rows[0], ["---"] * len(rows[0]), *(row.values() for row in rows)):
        print("| " + " | ".join(map(str, cells)) + " |", flush=True)
