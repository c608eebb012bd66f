"""The datasets on offer, and the files that make up each."""

from typing import NamedTuple

from trendcycle.data.downloads.sources import FredSeries, Repository, Source, SurveyWorkbook


class Dataset(NamedTuple):
    description: str
    sources: tuple[Source, ...]


_FRED_IDS = ("GDPC1", "GDPPOT", "CE16OV", "UNRATE", "EMRATIO", "WTISPLC", "CPIAUCNS", "CPILFENS", "MICH")

_HASENZAGL = Repository(
    "fipelle/replication-hasenzagl-et-al-2020", "3e13e127b25f58cd939c126d507b88fae2bcb537"
)
_PAPER = _HASENZAGL.file(
    "data/inflation.xlsx", "c60c421d61b78163cf3cb3b92f1c888ed80f498065036225cd967c7ded23be68"
)

REGISTRY = {
    "us-latest": Dataset(
        "Current US data from FRED and the Philadelphia Fed's Survey of Professional Forecasters",
        (
            *map(FredSeries, _FRED_IDS),
            SurveyWorkbook("data-files/files/median_cpi_level.xlsx", ("CPI3", "CPI4", "CPI5", "CPI6")),
        ),
    ),
    "paper": Dataset(
        "The eight series of Hasenzagl, Pellegrino, Reichlin and Ricco, 1984Q1-2018Q2", (_PAPER,)
    ),
    "paper-extended": Dataset(
        "The paper's data with its global indicators, output gaps and potential output",
        (
            _PAPER,
            _HASENZAGL.file(
                "annex_global_data/data/inflation.xlsx",
                "978a359d6ace0e3e1ffd99d46f94c45ccb85fdaa92fed3e2b859a69576c3bcb8",
                name="inflation_global.xlsx",
            ),
            _HASENZAGL.file(
                "data/global.csv", "dd7c1db1eaa6bd4c90349f4ccdaac88f5d503a54afd5ae9f0e6963d7e727928c"
            ),
            _HASENZAGL.file(
                "data/gap.csv", "70ed8c291d984d192ea12be282b1a782e1892738a0bac4b5ba3c894dcb2863aa"
            ),
            _HASENZAGL.file(
                "data/potential.csv", "0a7dc0612b99ee5bb507047bd840da80038ec55f1a84e326726c2e1401f10f52"
            ),
        ),
    ),
}

DATASETS = {name: dataset.description for name, dataset in REGISTRY.items()}
