"""Tidy tables of draws, and writing them so that a spreadsheet treats text as text."""

import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

BANDS = {"q05": 0.05, "q16": 0.16, "q50": 0.5, "q84": 0.84, "q95": 0.95}
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def bands(draws: np.ndarray, dates: pd.Index) -> pd.DataFrame:
    """The median and the 68% and 90% bands of `draws` (draw, time), by date."""
    return pd.DataFrame(np.quantile(draws, list(BANDS.values()), axis=0).T, dates, list(BANDS))


def tidy_bands(quantities: Mapping[str, np.ndarray], dates: pd.Index) -> pd.DataFrame:
    """date, quantity and the `bands`, one quantity after another."""
    table = pd.concat(
        {name: bands(draws, dates) for name, draws in quantities.items()}, names=["quantity", "date"]
    )
    return table.reset_index()[["date", "quantity", *BANDS]]


def _as_text(cell: Any) -> Any:
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_STARTS) else cell


def to_csv(table: pd.DataFrame, digits: int = 10) -> str:
    """The table without its index. Text that would start a formula gets a leading apostrophe."""
    safe = table.apply(lambda column: column if column.dtype.kind in "biuf" else column.map(_as_text))
    return safe.rename(columns=_as_text).to_csv(index=False, float_format=f"%.{digits}g", lineterminator="\n")


def write_csv(table: pd.DataFrame, path: Path) -> None:
    path.write_text(to_csv(table), encoding="utf-8", newline="")


def _finite(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value


def write_json(content: Mapping[str, Any], path: Path) -> None:
    """Strict JSON: a number that is not finite becomes null."""
    path.write_text(json.dumps(_finite(content), indent=2) + "\n", encoding="utf-8")
