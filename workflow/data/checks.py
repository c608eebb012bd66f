"""Whether a table that was read correctly also suits a model."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import pandas as pd

from trendcycle.data.grid import name_key
from trendcycle.data.known import INFLATION_RATES, PERCENTAGES
from trendcycle.models import get_model, list_models
from trendcycle.models.dates import frequency_of
from trendcycle.models.errors import DataError, MissingSeriesError
from trendcycle.models.protocol import Specification

# An index is high and smooth, or else nearly always rising; high inflation rates are neither.
_HIGH, _SMOOTH = 25, 0.05
_RISING_SHARE, _MIN_CHANGES = 0.9, 20
_LARGEST_FRACTION, _MIN_FRACTIONS = 0.3, 12
# Quarterly growth of real output typically strays 0.3% from its median, and that of its logarithm 0.03%.
_TOO_SMOOTH_FOR_OUTPUT = 0.0008
_DATASETS = {"sticky": "sticky-gdpd", "monthly": "us-latest"}


class DataWarning(UserWarning):
    """The data were read, but something about them may not be what you intend."""


class UnitsWarning(DataWarning):
    """A series seems to be in other units than a model expects."""


def _looks_like_index(values: pd.Series) -> bool:
    if values.empty or values.min() <= 0:
        return False
    changes = values.pct_change().dropna()
    high_and_smooth = values.median() > _HIGH and not changes.abs().median() > _SMOOTH
    return high_and_smooth or (len(changes) >= _MIN_CHANGES and (changes > 0).mean() > _RISING_SHARE)


def _looks_like_logs(values: pd.Series) -> bool:
    if len(values) <= _MIN_CHANGES or values.min() <= 0 or values.index.freqstr.startswith("M"):
        return False
    changes = values.pct_change()
    return (changes - changes.median()).abs().median() < _TOO_SMOOTH_FOR_OUTPUT


def _unit_doubt(name: str, values: pd.Series, is_inflation: bool, is_level: bool) -> str | None:
    if is_inflation and _looks_like_index(values):
        return (
            f"{name} looks like a price index ({values.iloc[-1]:.4g} in {values.index[-1]}), where an inflation "
            f"rate in percent is expected. Convert it with --column '{name}=yoy(COLUMN)' (columns= in load_data)."
        )
    in_percent = is_inflation or name_key(name) in PERCENTAGES
    if in_percent and len(values) >= _MIN_FRACTIONS and 0 < values.abs().max() < _LARGEST_FRACTION:
        return (
            f"{name} never exceeds {values.abs().max():.3g}, so it looks like a fraction, where percent is "
            f"expected. Convert it with --column '{name}=100*COLUMN' (columns= in load_data)."
        )
    if is_level and _looks_like_logs(values):
        return (
            f"{name} varies so little that it may be in logs, but the output gap is a ratio to its trend. Give "
            "its level, or give 100 times its logarithm to a model with output_in_logs=True."
        )
    return None


def warn_of_units(table: pd.DataFrame, prices: str | None = None, output_level: str | None = None) -> None:
    """Check the presets' series, and a model's own inflation rate and output if it takes that for a level."""
    for name, column in table.items():
        is_inflation = name == prices or name_key(name) in INFLATION_RATES
        if doubt := _unit_doubt(str(name), column.dropna(), is_inflation, name == output_level):
            warnings.warn(doubt, UnitsWarning, stacklevel=3)


def _would_run(spec: Specification, table: pd.DataFrame) -> bool:
    with suppress(DataError):
        fits = frequency_of(table.index) == spec.frequency
        return fits and bool(spec.series) and set(spec.for_data(table).series) <= set(table.columns)
    return False


@contextmanager
def suggesting_presets(table: pd.DataFrame, model: str = "") -> Iterator[None]:
    """Add the presets that would run on `table` to a complaint about missing series."""
    try:
        yield
    except MissingSeriesError as error:
        present = set(table.dropna(how="all", axis=1).columns)
        presets = [name for name in list_models() if _would_run(get_model(name), table[sorted(present)])]
        advice = (
            f"Presets that would run on these data: {', '.join(presets)}."
            if presets
            else "No preset would run on these data."
        )
        for family, dataset in _DATASETS.items():
            advice += f" `trendcycle data download {dataset}` fetches data that suit it." * model.startswith(
                family
            )
        raise MissingSeriesError(
            f"{error} {advice} To use a column of another name, give --column SERIES=COLUMN (columns= in "
            "load_data)."
        ) from None
