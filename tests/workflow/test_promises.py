"""What users' programs and stored results rely on. Add to these files; never take from them."""

import inspect
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import typer

import trendcycle as tc
from trendcycle.cli.app import app

FOLDER = Path(__file__).parent / "released"


def arguments(function):
    return [
        ("*" if p.kind in (p.KEYWORD_ONLY, p.VAR_KEYWORD) else "") + p.name
        for p in inspect.signature(function).parameters.values()
    ]


def python_interface():
    found = {name: getattr(tc, name) for name in tc.__all__} | {
        f"charts.{n}": getattr(tc.charts, n) for n in tc.charts.__all__
    }
    for name, kind in [
        (n, k) for n, k in found.items() if inspect.isclass(k) and not issubclass(k, Exception)
    ]:
        found |= {f"{name}.{member}": getattr(kind, member) for member in dir(kind) if member[0] != "_"}
    ours = {
        name
        for name, item in found.items()
        if (getattr(item, "__module__", None) or "").startswith("trendcycle")
    }
    ours -= {
        name
        for name, item in found.items()
        if not callable(item) or name.endswith(("Error", "Warning", "Rival"))
    }
    return {name: " ".join(arguments(item)) if name in ours else "" for name, item in found.items()}


def commands(group, path="trendcycle"):
    found = {path: " ".join(option for parameter in group.params for option in parameter.opts)}
    for name, command in getattr(group, "commands", {}).items():
        found |= commands(command, f"{path} {name}")
    return found


def interface():
    return (
        python_interface() | commands(typer.main.get_command(app)) | {"presets": " ".join(tc.list_models())}
    )


def test_public_names_and_options_are_kept():
    now, released = interface(), json.loads((FOLDER / "interface.json").read_text())
    assert not released.keys() - now.keys()
    for name, words in released.items():
        assert set(words.split()) <= set(now[name].split()), name
        if not name.startswith(("trendcycle", "presets")):
            positional = [word for word in words.split() if word[0] != "*"]
            assert now[name].split()[: len(positional)] == positional, name


@pytest.mark.parametrize("family", ["quarterly", "monthly", "sticky", "sectoral"])
def test_format_version_1_opens_whole(family):
    fit, expected = (
        tc.load(FOLDER / f"{family}-1.nc"),
        pd.read_csv(FOLDER / f"{family}-1.csv", index_col=0)["value"],
    )
    last = fit.components.groupby("quantity")["q50"].last()
    pd.testing.assert_series_equal(
        pd.concat([fit.parameters["mean"], last]), expected, check_names=False, check_index_type=False
    )
    assert {"posterior", "sample_stats", "log_likelihood", "log_prior", "observed_data", "states"} <= set(
        fit.groups
    )
    # The declaration must still mean the model that was fitted.
    states = fit.groups["states"]
    stored = fit.groups["log_likelihood"]["data"].to_numpy()[states["source_chain"], states["source_draw"]]
    np.testing.assert_allclose(fit.model.log_densities(fit.sample_draws), stored, rtol=1e-6, atol=1e-6)
    assert fit.forecast(2).median.notna().all(axis=None)
    assert fit.idata["posterior"].sizes["chain"] == 2
