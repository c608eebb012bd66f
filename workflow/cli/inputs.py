"""From the words on a command line to a declaration, a table and a folder."""

import re
import runpy
import traceback
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from trendcycle import folders
from trendcycle.data import load_data
from trendcycle.models import DataError, Model, ModelError, get_model
from trendcycle.models.dates import frequency_of
from trendcycle.models.declaration import UNNAMED, VARIANT
from trendcycle.models.errors import suggestion

# The paper's start, and the last quarter before the pandemic.
DEFAULT_SAMPLE = ("1984Q1", "2019Q4")


def _model_from_file(path: Path, name: str) -> Model:
    if not path.is_file():
        raise ModelError(f"There is no file {path}.")
    try:
        namespace = runpy.run_path(str(path))
    except Exception as error:
        lines = [
            frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)
        ]
        kind = "" if isinstance(error, ModelError) else f"{type(error).__name__}: "
        raise ModelError(f"{path}{f', line {lines[-1]}' if lines else ''}: {kind}{error}") from None
    found = {key: value for key, value in namespace.items() if isinstance(value, Model)}
    if not found:
        raise ModelError(f"{path} declares no model. Assign one to a name, as in: spec = tc.Model(...).")
    name = name or (next(iter(found)) if len(found) == 1 else "")
    if name not in found:
        raise ModelError(f"Name a model of that file, as in {path}:NAME. {suggestion(name, found)}")
    labelled = found[name].name != UNNAMED and not found[name].name.endswith(VARIANT)
    return found[name] if labelled else found[name].named(path.stem if name == "spec" else name)


def split_setting(text: str, option: str, example: str) -> tuple[str, str]:
    left, equals, right = text.partition("=")
    if not (equals and left.strip() and right.strip()) or ("(" in left and ")" not in left):
        raise ModelError(f"Cannot read {option} {text!r}. Write it like {option} {example!r}.")
    return left.strip(), right.strip()


def prior_or_number(text: str) -> str | float:
    try:
        return float(text)
    except ValueError:
        return text


def read_model(
    name: str,
    priors: Iterable[str] | None = None,
    missing: Iterable[str] | None = None,
    shock_dates: Iterable[str] | None = None,
) -> Model:
    """A preset or FILE.py:NAME, with the changes that options ask for."""
    in_file = re.fullmatch(r"(.+\.py)(?::(.*))?", name)
    spec = _model_from_file(Path(in_file[1]), in_file[2] or "") if in_file else get_model(name)
    label = spec.name
    for text in missing or ():
        series, _, dates = text.rpartition("=")
        spec = spec.with_missing(dates, series or None)
    spec = spec.with_shock_scale(shock_dates or ())
    for text in priors or ():
        pattern, prior = split_setting(text, "--prior", "*.variance=InverseGamma(3, 2)")
        spec = spec.with_prior(pattern, prior_or_number(prior))
    return spec.named(label)


def read_outside(
    beside: list[str] | None, indicators: list[str] | None, table: pd.DataFrame
) -> tuple[dict[str, pd.DataFrame], pd.DataFrame | None]:
    """The arguments of `Fit.with_outside`; a column without a file is one of `table`."""

    def column(text: str) -> pd.Series:
        file, _, name = text.rpartition(":")
        source = load_data(file, frequency=frequency_of(table.index), series=[name]) if file else table
        if name not in source:
            raise DataError(f"{file or 'The data'} has no column {name!r}. {suggestion(name, source)}")
        return source[name]

    drawn: dict[str, list[pd.Series]] = {}
    for text in beside or ():
        quantity, name = split_setting(text, "--beside", "output_gap=cbo.csv:gap")
        drawn.setdefault(quantity, []).append(column(name))
    return (
        {quantity: pd.concat(columns, axis=1) for quantity, columns in drawn.items()},
        pd.concat(map(column, indicators), axis=1) if indicators else None,
    )


def read_data(
    sources: list[str] | None, start: str | None, end: str | None, default_sample: bool = True
) -> pd.DataFrame:
    if default_sample and sources in (None, ["us"]):
        return load_data("us", start=start or DEFAULT_SAMPLE[0], end=end or DEFAULT_SAMPLE[1])
    tables = [load_data(source, start=start, end=end) for source in sources or ()]
    return pd.concat(tables, axis=1).sort_index()


def output_folder(
    out: Path | None, label: str, files: Iterable[str], overwrite: bool, parent: Path = Path("results")
) -> Path:
    """The folder asked for or a new one, checked before any long work starts."""
    default = Path(parent, re.sub(r"[^\w-]+", "_", label))
    folder = out or (default if overwrite else folders.unused_folder(default))
    folders.check_destination(folder, files, overwrite)
    return folder
