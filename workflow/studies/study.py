"""What every study returns."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from trendcycle import __version__, folders, storage, tables
from trendcycle.models.protocol import Specification
from trendcycle.report import Page, Section, render
from trendcycle.studies.runner import Runner

COMMON_FILES = ("study.nc", "summary.json", "report.html")


@dataclass(frozen=True, repr=False)
class Study:
    """The outcome of a study.

    Attributes
    ----------
    answer
        A few sentences that answer the study's question.
    warnings
        Failed tasks, and every reason to distrust a number.
    tables
        Tidy tables by name; each is saved as a CSV file.
    dataset
        The same results as arrays, labelled by setting.
    info
        Declarations, settings and seed.
    sections
        Builds the body of the report.
    texts
        Further files by name, such as a table in LaTeX.
    """

    title: str
    answer: Sequence[str]
    warnings: Sequence[str]
    tables: Mapping[str, pd.DataFrame]
    dataset: xr.Dataset
    info: Mapping[str, Any]
    sections: Callable[["Study"], list[Section]]
    texts: Mapping[str, str] = field(default_factory=dict)

    def __repr__(self) -> str:
        return "\n".join([self.title, *self.answer, *(f"Warning: {warning}" for warning in self.warnings)])

    def save(self, folder: str | Path, overwrite: bool = False) -> Path:
        """Write the tables, ``study.nc``, ``summary.json`` and ``report.html``, all or none."""
        folder = Path(folder)
        record = {
            "study": self.title,
            "answer": self.answer,
            "warnings": self.warnings,
            "version": __version__,
        }
        with folders.writing(folder, overwrite) as staged:
            for name, table in self.tables.items():
                tables.write_csv(table, staged / f"{name}.csv")
            for name, text in self.texts.items():
                (staged / name).write_text(text, encoding="utf-8")
            stamped = self.dataset.assign_attrs(format_version=storage.FORMAT_VERSION)
            stamped.to_netcdf(staged / "study.nc", engine="h5netcdf")
            tables.write_json(record | dict(self.info), staged / "summary.json")
            page = Page(self.title, self.answer, self.warnings, sections=self.sections(self))
            (staged / "report.html").write_text(render(page), encoding="utf-8")
        return folder


def record_of(specs: Sequence[Specification], runner: Runner, **more: Any) -> dict[str, Any]:
    """A `Study.info`."""
    declarations = {spec.name: spec.to_json() for spec in specs}
    return {"failures": runner.failures, "seed": runner.seed, **more, "declarations": declarations}


def labelled(table: pd.DataFrame, index: list[str], prefix: str = "") -> xr.Dataset:
    """A tidy table as arrays along its `index` columns, in order of first appearance."""
    if "date" in index:
        table = table.assign(date=pd.PeriodIndex(table["date"]).to_timestamp())
    text = [name for name in table if not pd.api.types.is_numeric_dtype(table[name]) and name != "date"]
    dataset = table.astype(dict.fromkeys(text, object)).set_index(index).add_prefix(prefix).to_xarray()
    return dataset.reindex({name: table[name].drop_duplicates().to_numpy() for name in index})
