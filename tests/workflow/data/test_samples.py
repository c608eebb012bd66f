"""Publishers' files as they come."""

import shutil
import warnings

import numpy as np
import pandas as pd
import pytest

from trendcycle.data import DataWarning, load_data


def tidy(path):
    table = pd.read_csv(path, index_col=0)
    return table.set_axis(pd.PeriodIndex(table.index, freq="Q", name="date")).astype(float)


def test_the_papers_datasets(reference_data, tmp_path, monkeypatch):
    folder = reference_data / "quarterly"
    monkeypatch.setenv("TRENDCYCLE_CACHE", str(tmp_path))
    for name in ("paper", "paper-extended"):
        shutil.copytree(folder / "raw", tmp_path / name, copy_function=shutil.copyfile)
        (tmp_path / name).chmod(0o700)
    for source in (folder / "raw" / "inflation.xlsx", "paper"):
        pd.testing.assert_frame_equal(load_data(source), tidy(folder / "paper.csv"), rtol=1e-13)
    extended = load_data("paper-extended")
    pd.testing.assert_frame_equal(extended.iloc[:, :-4], tidy(folder / "paper_extended.csv"), rtol=1e-13)
    assert extended.iloc[0, -4:].fillna(0).to_dict() == {
        "cbo_gap": -2.34,
        "greenbook_gap": 0,
        "cbo_potential": 7662.49,
        "cbo_nairu": 6.08,
    }


@pytest.mark.parametrize(
    ("source", "series", "first", "last"),
    [
        ("quarterly/raw/gap.csv", "CBO", "1984Q1", "2018Q2"),
        ("quarterly/raw/global.csv", "bdi", "1985Q1", "2017Q4"),
        ("quarterly/raw/potential.csv", "nairu", "1984Q1", "2018Q2"),
        ("quarterly/raw/inflation_global.xlsx", "global_ip", "1984Q1", "2018Q2"),
        ("quarterly/raw", "bdi", "1985Q1", "2017Q4"),
        ("monthly/raw/EMRATIO.csv", "employment_ratio", "1948-01", "2023-11"),
        ("monthly/raw/GDPC1.csv", "gdp", "1947Q1", "2025Q4"),
        ("monthly/raw/UNRATE.csv", "unemployment", "1948-01", "2026-03"),
        ("monthly/raw/Median_CPI_Level.xlsx", "spf", "1981Q3", "2024Q4"),
        ("monthly/raw/Median_RGDP_Growth.xlsx", "DRGDP2", "1968Q4", "2025Q3"),
        ("monthly/raw/US_local.xlsx#monthly", "oil", "1985-01", "2020-09"),
        ("monthly/raw/US_local.xlsx", "spf", "1985Q1", "2020Q3"),
        ("monthly/raw", "spf", "1981Q3", "2024Q4"),
        ("sectoral-factor/raw/price_indices.xls", "pcpis", "1992Q1", "2011Q1"),
    ],
)
def test_raw_files(reference_data, source, series, first, last):
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        dates = load_data(reference_data / source)[series].dropna().index
    assert (str(dates[0]), str(dates[-1])) == (first, last)


def test_fred_and_the_survey_give_the_quarterly_table(reference_data):
    folder = reference_data / "monthly"
    sources = [folder / name for name in ("us_monthly.csv", "raw/GDPC1.csv", "raw/Median_CPI_Level.xlsx")]
    expected = tidy(folder / "us_recent_quarterly.csv")
    table = load_data(sources, start="1984Q1", end="2024Q4")
    np.testing.assert_allclose(table[expected.columns], expected, atol=1e-4, rtol=0)
    with pytest.warns(DataWarning, match=r"cpi .* missing in 2025Q4:"):
        cpi = load_data(sources, series=["cpi"])["cpi"]
    months = pd.read_csv(sources[0], index_col=0)["CPIAUCNS"]
    assert cpi["2026Q1"] == pytest.approx(100 * (months[-3:].sum() / months[-15:-12].sum() - 1))
