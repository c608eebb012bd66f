from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import trendcycle as tc
from trendcycle.studies.real_time import revision_statistics

from support.fits import small_model

QUICK = {
    "start": "2010-01",
    "horizon": 6,
    "tune": 60,
    "draws": 30,
    "chains": 2,
    "state_draws": 10,
    "cores": 1,
    "progress": False,
}


def run(data, first="2017-11", last="2018-08", **options):
    spec = tc.Model(dict(small_model().equations), name="small", frequency="M", quarterly={"gdp": "sum"})
    quarterly = data["gdp"].dropna().to_frame()
    quarterly.index = quarterly.index.asfreq("Q")
    return tc.realtime(
        spec, tc.Vintages.read([data[["unemployment", "cpi"]], quarterly]), first, last, **QUICK | options
    )


@pytest.fixture(scope="module")
def data():
    return tc.load_data("us", frequency="M", start="2010-01")


@pytest.fixture(scope="module")
def study(data):
    return run(data)


def test_a_vintage_sees_nothing_published_later(study, data):
    altered = data.copy()
    altered["2018-03":] *= 1.02
    first, second = (s.tables["estimates"] for s in (study, run(altered)))
    unaware = first["vintage"] <= "2018-03-31"
    assert first["vintage"][unaware].nunique() == 5
    pd.testing.assert_frame_equal(first[unaware], second[unaware], check_exact=True)
    assert (first["median"] != second["median"])[~unaware & (first["date"] > "2017")].all()


def test_dates_and_horizons(study, data):
    assert study.tables["convergence"]["vintage"].tolist() == ["2017-11-30", "2018-01-31"]
    latest = study.tables["real_time"].query("quantity == 'output_gap'")
    assert latest["date"].tolist() == list(pd.period_range("2017-10", "2018-07", freq="M"))
    assert str(study.tables["estimates"]["date"].min()) == "2010-01"
    gdp, seen = (
        study.tables["forecasts"].query("vintage == '2017-12-31' and series == 'gdp'"),
        data["gdp"][:"2017-09"].dropna(),
    )
    assert gdp[["horizon", "date"]].astype(str).to_numpy().tolist() == [["3", "2017-12"], ["6", "2018-03"]]
    np.testing.assert_allclose(gdp["random_walk"], seen.iloc[-1] + seen.diff().mean() * np.array([1, 2]))
    np.testing.assert_allclose(gdp["actual"], data["gdp"][["2017-12", "2018-03"]])
    np.testing.assert_allclose(gdp["median"], gdp["actual"], rtol=0.02)
    assert "NOT converged at 2 of 2" in study.warnings[0]


def test_revision_statistics():
    paths = pd.DataFrame(
        [[1, 2, 6], [np.nan, 5, 3], [np.nan, np.nan, 9]], pd.period_range("2004-12", periods=3, freq="M")
    )
    expected = [(7**0.5 + 2**0.5) / 2, 7**0.5, 3, 4]
    assert list(revision_statistics(paths, pd.Period("2005-01")).values()) == pytest.approx(expected)


@pytest.mark.slow
def test_the_command_with_a_quarterly_model(command):
    words = "realtime stylised.py --data us --start 2005Q1 --first 2019-04 --last 2019-07 --every release"
    Path("stylised.py").write_text("import trendcycle as tc\nspec = tc.get_model('stylised').drop('spf')")
    assert command(f"{words} --draws 30 --tune 50 --cores 1 --state-draws 5 --out run").code == 0
    assert set(pd.read_csv("run/revisions.csv")["quantity"]) == {
        "output_gap",
        "potential_output",
        "trend_inflation",
    }
    assert "final values on a release calendar" in Path("run/report.html").read_text()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"every": "week"}, "not every 'week'"),
        ({"last": "2017-11"}, "at least 2"),
        ({"first": "2010-03"}, "In the vintage of 2010-03-31"),
    ],
)
def test_mistakes(data, options, message):
    with pytest.raises(tc.TrendCycleError, match=message):
        run(data, **options)
