"""A declaration as text and as HTML: its equations, components and priors."""

from typing import TYPE_CHECKING

import pandas as pd

if TYPE_CHECKING:
    from trendcycle.models.declared import Declared


def equation_lines(model: "Declared") -> list[str]:
    sides = model.right_sides()
    width = max(map(len, sides))
    return [f"{left:<{width}} = {right}" for left, right in sides.items()]


def prior_table(model: "Declared") -> pd.DataFrame:
    rows = [(p.name, str(p.prior or "fixed"), p.start) for p in model.parameters.values()]
    return pd.DataFrame(rows, columns=["name", "prior", "start"]).set_index("name")


def _sections(model: "Declared") -> dict[str, dict[str, str]]:
    return {
        "Equations": {left: "= " + right for left, right in model.right_sides().items()},
        **model.notes(),
        "Priors": {name: str(p.prior or f"fixed at {p.start:g}") for name, p in model.parameters.items()},
    }


def as_text(model: "Declared") -> str:
    lines = [f"Model {model.name}"]
    for title, rows in _sections(model).items():
        width = max(map(len, rows), default=0)
        lines += ["", title, *(f"  {key:<{width}}  {text}" for key, text in rows.items())] if rows else []
    return "\n".join(lines)


def as_html(model: "Declared") -> str:
    cells = {(title, key): text for title, rows in _sections(model).items() for key, text in rows.items()}
    with pd.option_context("display.max_colwidth", None):
        return pd.Series(cells, name=model.name).to_frame().to_html(escape=True, justify="left")
