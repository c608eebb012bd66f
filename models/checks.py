"""Mistakes that would otherwise show only as a sampler that never converges. Nothing here compiles."""

from typing import TYPE_CHECKING

import numpy as np
from scipy.linalg import null_space
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching

from trendcycle.models.errors import ModelError, suggestion

if TYPE_CHECKING:
    from trendcycle.models.declaration import Model
    from trendcycle.models.equations import State

# For each series, its states and their loadings: a number, or None where that is estimated.
Loadings = dict[str, dict["State", float | None]]


def check_declaration(model: "Model") -> None:
    _check_references(model)
    fixed = {name: parameter.start for name, parameter in model.parameters.items() if parameter.prior is None}
    loadings: Loadings = {}
    for series in model.series:
        loadings[series] = {}
        for state, loading in model.loadings(series):
            number, rest = loading.folded(fixed, dict.fromkeys(model.series, 1.0)).factored()
            if number:
                loadings[series][state] = number if rest is None else None
    _check_scales(model, loadings, fixed)
    _check_levels(model, loadings, fixed)
    if not model.measurement_error:
        _check_shocks(model, loadings, fixed)


def _check_references(model: "Model") -> None:
    for series in model.series:
        for leaf in (leaf for _, loading in model.loadings(series) for leaf in loading.leaves()):
            known = {"parameter": model.parameters, "scale": model.series}.get(leaf.operation)
            if known is not None and leaf.name not in known:
                what = "parameter" if leaf.operation == "parameter" else "series"
                raise ModelError(
                    f"The equation of {series} uses the unknown {what} {leaf.name!r}. {suggestion(leaf.name, known)}"
                )


def _check_scales(model: "Model", loadings: Loadings, fixed: dict[str, float]) -> None:
    anchored = {
        state.component.name for row in loadings.values() for state, n in row.items() if n is not None
    }
    for name, component in model.components.items():
        size = f"{name}.{'value' if component.kind == 'intercept' else 'variance'}"
        if name not in anchored and size not in fixed:
            raise ModelError(
                f"The {component.kind} {name!r} has no fixed loading to set its scale. Let one series load on "
                f"it with a number instead of free(...), or fix one of its loadings or {size}."
            )


def _check_levels(model: "Model", loadings: Loadings, fixed: dict[str, float]) -> None:
    """Estimated loadings count as zero: the diffuse likelihood is unbounded if one of them must not be."""
    levels = [
        component
        for name, component in model.components.items()
        if not component.is_stationary and f"{name}.value" not in fixed
    ]
    if not levels:
        return
    matrix = np.array([[row.get(level.state) or 0.0 for level in levels] for row in loadings.values()])
    tangled = np.abs(null_space(matrix)).max(axis=1, initial=0) > 1e-8
    if tangled.any():
        names = ", ".join(level.name for level, flag in zip(levels, tangled, strict=True) if flag)
        raise ModelError(
            f"The data cannot tell apart the levels of {names}. Each shared trend needs a series that loads on "
            "it with a fixed loading and has no trend or intercept of its own."
        )


def _check_shocks(model: "Model", loadings: Loadings, fixed: dict[str, float]) -> None:
    """Every series must be able to claim a different shock, or it is an exact function of the others."""
    shocks = []
    for name, component in model.components.items():
        variances = [p.name for p in component.parameters() if p.kind == "variance"]
        if any(fixed.get(variance) != 0 for variance in variances):
            read = {
                state.auxiliary for row in loadings.values() for state in row if state.component == component
            }
            shocks += [name] * len(read)
    reach = np.array(
        [[any(state.component.name == name for state in row) for name in shocks] for row in loadings.values()]
    ).reshape(len(loadings), len(shocks))
    if (maximum_bipartite_matching(csr_array(reach), perm_type="column") < 0).any():
        has_own = reach[:, reach.sum(axis=0) == 1].sum(axis=1)
        names = [series for series, own in zip(loadings, has_own, strict=True) if not own]
        raise ModelError(
            f"{', '.join(names)} {'has no shock of its' if len(names) == 1 else 'have no shock of their'} own, "
            "and the shared shocks are too few, so the model makes one series an exact function of the others. "
            "Add Cycle() or Noise() to the equation."
        )
