from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.regression.linear_model import OLS

import trendcycle as tc
from trendcycle import ARCycle, Model, Noise, Trend, free
from trendcycle.studies.model_comparison import standard_error_of_sum

from support.conjugate import DATA, WALK, predictive_log_density
from support.fits import small_model, us_data

QUICK = {"draws": 500, "tune": 200, "cores": 1, "progress": False}


def test_scores_match_the_closed_form_whatever_other_series_a_model_has():
    data = DATA.assign(other=100 * np.random.default_rng(1).normal(size=len(DATA)))
    wider = Model({"other": Noise(), "y": Trend()}, name="wider").with_scales({"y": 2.0})
    study = tc.compare_models([WALK, wider], data, first="2003Q1", **QUICK | {"draws": 2000})
    exact = [predictive_log_density(row) for row in range(12, len(DATA))]
    for _, rows in study.tables["scores"].groupby("model"):
        np.testing.assert_allclose(rows["log_score"], exact, atol=0.05)
        assert (pd.PeriodIndex(rows["fitted_to"], freq="Q") < pd.PeriodIndex(rows["date"])).all()
    assert (study.tables["scores"]["pareto_k"].dropna() <= 0.7).all()


@pytest.mark.slow
def test_the_true_model_wins_and_later_data_change_no_score():
    gap = ARCycle("gap")
    true = Model({"y": gap + Noise(), "z": free(gap) + Noise()}, name="shared")
    rival = Model({"y": ARCycle() + Noise(), "z": ARCycle() + Noise()}, name="separate")
    data = true.simulate(160, {"gap.ar1": 0.8, "y_noise.variance": 0.3, "z_noise.variance": 0.3}, seed=0)
    study = tc.compare_models([rival, true], data, first="2009Q1", **QUICK)
    ranking = study.tables["ranking"]
    assert ranking["model"].tolist() == ["shared", "separate"]
    assert ranking["difference"][1] < -2 * ranking["difference_se"][1]
    assert "clearly ahead of separate" in study.answer[1]

    altered = data.copy()
    altered.iloc[-1] += 30
    again = tc.compare_models([rival, true], altered, first="2009Q1", **QUICK)
    change = (again.dataset["dated_log_score"] - study.dataset["dated_log_score"]).to_numpy()
    assert (change[:, -1] < -20).all()
    assert "finds 2023Q4 so surprising" in " ".join(again.warnings)
    assert np.abs(change[:, :-1]).mean() < 0.01  # the tasks' seeds differ, so Monte Carlo error remains


def test_a_series_is_scored_without_seeing_the_others_at_its_date():
    common = Noise("common")
    bound = Model({"gdp": common + Noise(), "cpi": 2 * common + Noise()}).with_scales(3.0).bind(us_data())
    scores = bound.predictive_log_densities(bound.point()[None], ["cpi"])[0]
    np.testing.assert_allclose(scores, stats.norm(0, 3 * np.sqrt(5)).logpdf(bound.data["cpi"]))


def test_the_standard_error_is_newey_wests():
    values = np.random.default_rng(0).normal(size=70).cumsum()
    theirs = OLS(values, np.ones(70)).fit(cov_type="HAC", cov_kwds={"maxlags": 4}).bse[0]
    assert standard_error_of_sum(values) == pytest.approx(70 * theirs)


@pytest.mark.parametrize(
    ("others", "options", "message"),
    [
        ([], {}, "at least two"),
        ([small_model()], {}, "different names"),
        ([Model({"oil": Trend()})], {}, "no series in common"),
        ([Model({"cpi": Trend()}, frequency="M")], {}, "different frequencies"),
        ([Model({"cpi": Trend()})], {"series": "gdp"}, "Not every model has the series 'gdp'"),
        ([Model({"cpi": Trend()})], {"first": "2019Q1"}, "share 4 dates"),
        ([Model({"cpi": Trend()})], {"first": "1984Q1"}, "too short"),
        ([small_model().with_missing("2000:2019", "cpi")], {}, "share 0 dates"),
        ([small_model().with_shock_scale("2015Q1")], {}, "told in advance that 2015Q1"),
        ([Model({"cpi": Trend()})], {"sede": 1}, "Did you mean 'seed'"),
    ],
)
def test_comparisons_that_would_not_be_valid_are_refused(others, options, message):
    with pytest.raises(tc.TrendCycleError, match=message):
        tc.compare_models([small_model(), *others], us_data(), **options)


def test_the_command(command):
    Path("mine.py").write_text(
        "from trendcycle import *\nwalk = Model({'cpi': Trend()})\nnoise = Model({'cpi': Noise()})"
    )
    code, out, _ = command("compare-models", "mine.py:noise", "mine.py:walk", "--cores", 1, "--out", "run")
    assert (code, out.split()[0]) == (0, "walk")
    assert len(pd.read_csv("run/scores.csv")) == 2 * 36
    assert "<img" in Path("run/report.html").read_text(encoding="utf-8")
