"""A bound declaration as an ordinary PyMC model. The likelihood is one potential, called ``likelihood``."""

from typing import TYPE_CHECKING

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from trendcycle.kalman.op import log_likelihood_tensor
from trendcycle.models.components import ARCycle
from trendcycle.models.protocol import Mirror
from trendcycle.models.variables import Groups, grouped, names_in, new_model

if TYPE_CHECKING:
    from trendcycle.models.bound import BoundModel

NEAR_ZERO = 0.01


def variable_groups(bound: "BoundModel") -> Groups:
    """The model's vectors and the parameters in each."""
    # An autoregression whose coefficients are all free and unbounded is sampled inside the stationary
    # region. Any other meets its edge as a wall, where the likelihood is -inf.
    whole = []
    for cycle in (c for c in bound.spec.components.values() if isinstance(c, ARCycle) and c.order > 1):
        priors = {p.name: bound.spec.parameters[p.name].prior for p in cycle.parameters() if p.kind == "ar"}
        kinds = {
            prior.kind if prior and prior.support == (-np.inf, np.inf) else None for prior in priors.values()
        }
        if len(kinds) == 1 and None not in kinds:
            whole.append(list(priors))
    return grouped(bound.parameters, whole)


def find_mirrors(bound: "BoundModel") -> list[Mirror]:
    """One for each cycle whose frequency may reach zero and whose loadings on c* may take either sign."""
    places = {
        p.name: (name, k) for name, group in variable_groups(bound).items() for k, p in enumerate(group)
    }
    supports = {p.name: p.prior.support for p in bound.parameters if p.prior}
    on_auxiliary: dict[str, list[str]] = {}
    for state, loading in (pair for series in bound.spec.series for pair in bound.spec.loadings(series)):
        if state.auxiliary:
            on_auxiliary.setdefault(f"{state.component.name}.frequency", []).append(loading.name)
    return [
        Mirror(places[frequency], tuple(places[name] for name in dict.fromkeys(names)))
        for frequency, names in on_auxiliary.items()
        if frequency in supports
        and supports[frequency][0] <= NEAR_ZERO
        and all(
            supports.get(name) == (-np.inf, np.inf) and places[name][0].startswith("loading")
            for name in names
        )
    ]


def build_model(bound: "BoundModel", prior_only: bool) -> pm.Model:
    groups = variable_groups(bound)
    model, vector = new_model(groups)
    if not prior_only:
        values, paths = bound.arrays(vector, names_in(groups), pt)
        with model:
            pm.Potential(
                "likelihood", log_likelihood_tensor(bound.state_space.structure, values, bound.scaled, paths)
            )
    return model
