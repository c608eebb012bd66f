from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import trendcycle as tc

from support.fits import small_model, us_data

QUICK = {
    "first_origin": "2016Q1",
    "horizon": 2,
    "tune": 60,
    "draws": 40,
    "chains": 2,
    "cores": 1,
    "progress": False,
}


class WindowLength:
    name = "=length"

    def predict(self, data, horizon, rng):
        return tc.Prediction(("cpi",), np.full((1, horizon, 1), len(data)), np.ones((1, horizon, 1)))


def run(data, **options):
    options = (
        QUICK | {"last_origin": "2017Q1", "refit_every": 2, "rivals": ["bvar", "bvar-plr", "ucsv"]} | options
    )
    return tc.evaluate(small_model(), data["2005Q1":], **options)


@pytest.fixture(scope="module")
def study():
    return run(us_data())


def test_later_data_change_no_earlier_forecast(study):
    altered = us_data()
    altered["2016Q4":] *= 1.5
    first, second = (
        s.tables["forecasts"].drop(columns=["actual", "log_score", "crps"]) for s in (study, run(altered))
    )
    earlier = first["origin"] < "2016Q4"
    assert first[earlier].groupby("model")["origin"].nunique().tolist() == [3] * 5
    pd.testing.assert_frame_equal(first[earlier], second[earlier], check_exact=True)
    assert (first["median"] != second["median"])[~earlier].all()


def test_the_scores_follow_from_the_forecasts(study):
    forecasts, scores = (
        study.tables["forecasts"],
        study.tables["scores"].set_index(["model", "series", "horizon"]),
    )
    rows = forecasts.query("model == 'small' and series == 'cpi' and horizon == 2")
    cpi = us_data()["cpi"]
    outturns = cpi["2016Q3":"2017Q3"].to_numpy()
    walk = [cpi[origin] + 2 * cpi["2005Q1":origin].diff().mean() for origin in rows["origin"]]
    np.testing.assert_array_equal(rows["actual"], outturns)
    ratio = np.linalg.norm(rows["median"] - outturns) / np.linalg.norm(walk - outturns)
    assert scores.loc[("small", "cpi", 2), "relative_rmse"] == pytest.approx(ratio)
    assert (
        scores.loc[("small", "cpi", 2), "coverage_90"]
        == ((rows["q05"] < outturns) & (outturns < rows["q95"])).mean()
    )


def test_short_runs_are_flagged_at_every_origin(study):
    assert "small has NOT converged at 3 of 3" in " ".join(study.warnings)
    assert study.answer[0].startswith("Provisionally")
    assert not study.tables["forecasts"].query("model == 'small'")["converged"].any()
    assert "NOT converged" in study.texts["scores.tex"]


@pytest.mark.slow
def test_an_origin_forecasts_as_a_fit_of_its_window_does(tmp_path):
    window, rivals = us_data()["2006Q2":"2016Q1"], [WindowLength()]
    study = run(us_data(), window=40, last_origin="2016Q2", tune=300, draws=500, rivals=rivals)
    forecasts = (
        study.tables["forecasts"]
        .astype({"origin": str})
        .query("origin == '2016Q1' and horizon == 2")
        .set_index(["model", "series"])
    )
    assert forecasts.loc[("=length", "cpi"), "median"] == pytest.approx(40)
    ahead = tc.fit(small_model(), window, seed=0, progress=False).forecast(2)
    for series, row in forecasts.loc["small"].iterrows():
        expected = ahead.bands(series).iloc[-1]
        spread = (expected["q84"] - expected["q16"]) / 2
        np.testing.assert_allclose(
            row[["q16", "median", "q84"]].astype(float),
            expected[["q16", "q50", "q84"]],
            rtol=0,
            atol=0.25 * spread,
        )
    assert "'=length" in (study.save(tmp_path / "out") / "scores.csv").read_text()


def test_the_command_with_a_rival_from_a_file(command):
    Path("mine.py").write_text(
        "import numpy as np, trendcycle as tc\n"
        "spec = tc.Model({'cpi': tc.Trend('inflation') + tc.ARCycle()})\n"
        "class Target:\n"
        "    name = 'target'\n"
        "    def predict(self, data, horizon, rng):\n"
        "        return tc.Prediction(('cpi',), rng.normal(2, 1, (500, horizon, 1)))\n"
        "target = Target()\n"
    )
    words = "evaluate mine.py --rivals mine.py:target --first-origin 2015Q1 --refit-every 20"
    code, out, _ = command(f"{words} --draws 50 --cores 1 --out run")
    assert (code, "12 origins from 2015Q1 to 2017Q4" in out) == (0, True)
    assert list(pd.read_csv("run/forecasts.csv"))[:6] == [
        "model",
        "origin",
        "horizon",
        "series",
        "median",
        "actual",
    ]
    assert set(pd.read_csv("run/scores.csv")["model"]) == {"mine", "random-walk", "target"}
    assert Path("run/report.html").read_text().count("<img") >= 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rivals": "bvra"}, "Did you mean 'bvar'"),
        ({"rivals": [object()]}, "is no rival"),
        ({"last_origin": "2019Q4"}, "between 2007Q4 and 2019Q3"),
        ({"window": 3}, "window must be"),
    ],
)
def test_mistakes(options, message):
    with pytest.raises(tc.TrendCycleError, match=message):
        run(us_data(), **options)
