from pathlib import Path

import numpy as np
import pandas as pd
import pymc as pm
import pytest

import trendcycle as tc
from trendcycle.sampling.settings import Samples, make_settings
from trendcycle.studies.samplers import _within_budget

from support.fits import us_data

SPEC = tc.Model({"cpi": tc.Trend() + tc.Noise()})


class Biased(pm.Slice):
    """Mixes well, around the wrong place."""

    def step(self, point):
        shift = {name: value - 0.1 for name, value in point.items()}
        moved, stats = super().step(shift)
        return {name: value + 0.1 for name, value in moved.items()}, stats


def broken():
    raise RuntimeError("cannot start")


@pytest.mark.slow
def test_samplers_are_ranked_checked_against_each_other_and_start_alike(tmp_path):
    stuck = {"sampler": "metropolis", "draws": 20, "tune": 5, "thin": 1}
    samplers = ["nuts", "pymc-nuts", {"sampler": "scam", "draws": 2000}, Biased, stuck, broken]
    study = tc.compare_samplers(
        SPEC, us_data(), samplers, draws=600, tune=300, store=tmp_path / "tasks", progress=False
    )
    table, short = study.tables["samplers"].set_index("sampler"), "metropolis:draws=20,tune=5,thin=1"

    assert table["converged"].to_dict() == {name: name != short for name in table.index}
    assert (
        table.loc[short, ["rank", "min_ess_bulk_per_second", "median_ess_tail_per_1000_calls"]].isna().all()
    )
    assert table["rank"].dropna().tolist() == [1, 2, 3, 4]
    assert table.loc["scam:draws=2000", "calls"] == pytest.approx(4 * 2300 * 2, abs=4)
    assert table.loc["pymc-nuts", "calls"] > 4 * 900
    assert "broken failed: RuntimeError: cannot start" in study.warnings

    agreement = study.tables["agreement"].query("quantity == 'parameters'")
    for row in agreement.itertuples():
        pair = {row.sampler, row.reference}
        assert row.verdict == ("not assessed" if short in pair else "differ" if "Biased" in pair else "agree")
    assert "DIFFER" in " ".join(study.answer)

    starts = [np.load(path)["starts"] for path in (tmp_path / "tasks").iterdir()]
    assert len(starts) == 5
    assert all((other == starts[0]).all() for other in starts)
    page = (study.save(tmp_path) / "report.html").read_text(encoding="utf-8")
    assert page.count("Trace and rank plots") == 5


@pytest.mark.parametrize("sampler", ["nuts", "metropolis"])
@pytest.mark.parametrize("seconds", [2, 600])
def test_an_equal_time_budget_is_met(sampler, seconds):
    class Pretend:
        """A sampler with a fixed cost to start and a dear warm-up."""

        def sample(self, settings, rng, progress):
            return Samples({}, {}, None, 0.1 + 1e-4 * settings.thin * (5 * settings.tune + settings.draws), 1)

    settings, samples = _within_budget(Pretend(), make_settings(sampler), seconds, None)
    assert samples.sampling_seconds == pytest.approx(seconds, rel=0.2)
    assert settings.tune / settings.draws == pytest.approx(
        make_settings(sampler).tune / make_settings(sampler).draws, rel=0.05
    )


def test_the_command(command):
    Path("mine.py").write_text("import trendcycle as tc\nspec = tc.Model({'cpi': tc.Trend() + tc.Noise()})")
    code, out, _ = command(
        "compare-samplers", "mine.py", "--sampler", "nuts:draws=10,tune=30", "--out", "run"
    )
    assert (code, out.splitlines()[0]) == (0, "No sampler converged.")
    assert pd.read_csv("run/samplers.csv")["draws"].tolist() == [10]
    assert "must be numbers" in command("compare-samplers", "--sampler", "nuts:draws=many").err
