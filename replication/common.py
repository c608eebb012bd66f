"""What the scripts in this folder share. Each keeps its fits under --out and resumes from them."""

import argparse
from pathlib import Path
from typing import Any

import pandas as pd

import trendcycle as tc


def sources_and_folder(description: str | None) -> tuple[list[str], Path]:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--data", required=True, action="append")
    parser.add_argument("--out", type=Path, required=True)
    options = parser.parse_args()
    return options.data, options.out


def arguments(description: str | None) -> tuple[pd.DataFrame, Path]:
    sources, out = sources_and_folder(description)
    return tc.load_data(sources), out


def fitted(folder: Path, spec: Any, data: pd.DataFrame, **options: Any) -> tc.Fit:
    if not folder.exists():
        tc.fit(spec, data, seed=1, progress=False, **options).save(folder)
    return tc.load(folder)


def print_table(rows: list[dict[str, Any]]) -> None:
    for cells in (rows[0], ["---"] * len(rows[0]), *(row.values() for row in rows)):
        print("| " + " | ".join(map(str, cells)) + " |", flush=True)
