from pathlib import Path

import numpy as np
import pandas as pd

import trendcycle as tc


def test_the_filter_is_nearly_unbiased_on_its_own_model(command):
    assert (
        command(
            *[
                "monte-carlo",
                "bias",
                "--datasets",
                "24",
                "--periods",
                "40",
                "--particles",
                "2000",
                "--cores",
                "1",
                "--out",
                "run",
            ]
        ).code
        == 0
    )
    last = pd.read_csv("run/states.csv").query("period == 40").set_index("quantity")
    assert len(last) == 8
    assert ((last["q05"] < 0) & (last["q95"] > 0)).all()
    assert (last.loc[["trend", "sticky_trend"], "q50"].abs() < 0.1).all()
    noise = pd.read_csv("run/parameters.csv").query("parameter.str.startswith('spf')")
    assert (noise["q50"].abs() < 0.02).all()
    assert "<img" in Path("run/report.html").read_text()


def test_evidence_accumulates_unless_taken_date_by_date(tmp_path):
    sizes = {
        "periods": 60,
        "particles": 1000,
        "runs": 1,
        "low_noise": True,
        "cores": 1,
        "progress": False,
        "store": tmp_path / "tasks",
    }
    total, own = (tc.model_detection(10, cumulative=flag, **sizes) for flag in (True, False))
    shares = [s.dataset["for_first"].sel(pair="M2 against M1").to_numpy() for s in (total, own)]
    np.testing.assert_array_equal(shares[0][0], shares[1][0])
    assert shares[0][-1] > max(0.5, shares[1][-1])
    assert "<img" in (total.save(tmp_path / "run") / "report.html").read_text()
