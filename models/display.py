"""A declaration as text and as HTML: its equations, components and priors."""

from typing import TYPE_CHECKING

import pandas as pd

from trendcycle.models.equations import ONE

if TYPE_CHECKING:
    from trendcycle.models.declaration import Model


def _right_side(model: "Model", series: str) -> str:
    terms = (
        str(s) if loading == ONE else f"{loading.bracketed()} * {s}" for s, loading in model.loadings(series)
    )
    return " + ".join(terms).replace("+ -1 * ", "- ").replace("+ -", "- ")


def equation_lines(model: "Model") -> list[str]:
    width = max(map(len, model.series))
    return [f"{series:<{width}} = {_right_side(model, series)}" for series in model.series]


def prior_table(model: "Model") -> pd.DataFrame:
    rows = [(p.name, str(p.prior or "fixed"), p.start) for p in model.parameters.values()]
    return pd.DataFrame(rows, columns=["name", "prior", "start"]).set_index("name")


def _notes(model: "Model") -> dict[str, str]:
    notes = {
        "output gap from": model.output and model.output + " (in logs)" * model.output_in_logs,
        "trend inflation from": model.prices,
        "Phillips curve against": model.slack,
        "treated as missing": ", ".join(f"{series} {date}" for series, date in model.ignored),
        "fixed scales": ", ".join(f"{series} {number:g}" for series, number in model.scales),
    }
    return {label: note for label, note in notes.items() if note}


def _sections(model: "Model") -> dict[str, dict[str, str]]:
    return {
        "Equations": {series: "= " + _right_side(model, series) for series in model.series},
        "Components": {name: component.describe() for name, component in model.components.items()},
        "Priors": {name: str(p.prior or f"fixed at {p.start:g}") for name, p in model.parameters.items()},
        "Reading": _notes(model),
    }


def as_text(model: "Model") -> str:
    lines = [f"Model {model.name}"]
    for title, rows in _sections(model).items():
        width = max(map(len, rows), default=0)
        lines += ["", title, *(f"  {key:<{width}}  {text}" for key, text in rows.items())] if rows else []
    return "\n".join(lines)


def as_html(model: "Model") -> str:
    cells = {(title, key): text for title, rows in _sections(model).items() for key, text in rows.items()}
    with pd.option_context("display.max_colwidth", None):
        return pd.Series(cells, name=model.name).to_frame().to_html(escape=True, justify="left")
