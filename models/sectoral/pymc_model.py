"""The joint variant as a PyMC model, with the factors integrated out by the Kalman filter."""

from typing import TYPE_CHECKING

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from trendcycle.kalman.op import log_likelihood_tensor
from trendcycle.models.variables import Groups, grouped, names_in, new_model

if TYPE_CHECKING:
    from trendcycle.models.sectoral.bound import BoundSectoral


def _covering_the_triangle(bound: "BoundSectoral") -> list[list[str]]:
    """The pairs of AR coefficients that can be sampled inside the stationary region."""
    found = []
    for names in ([f"{factor}.ar1", f"{factor}.ar2"] for factor in bound.latent_names):
        first, second = (bound.declared[name].prior for name in names)
        if first and second and first.kind == second.kind:
            ends = np.array([first.support, second.support]) * [-1, 1]
            found += [names] * bool((ends >= [[2], [1]]).all())
    return found


def variable_groups(bound: "BoundSectoral") -> Groups:
    return grouped(bound.parameters, _covering_the_triangle(bound))


def build_model(bound: "BoundSectoral", prior_only: bool) -> pm.Model:
    groups = variable_groups(bound)
    model, vector = new_model(groups)
    parts = bound.parts(vector, names_in(groups), pt)
    with model:
        if len(_covering_the_triangle(bound)) < len(bound.latent_names):
            first, second = parts[3][::2], parts[3][1::2]
            pm.Potential(
                "stationary", pt.switch(pt.all((second > -1) & (second + abs(first) < 1)), 0.0, -np.inf)
            )
        if not prior_only:
            values, paths = bound.arrays(parts, pt)
            pm.Potential(
                "likelihood", log_likelihood_tensor(bound.structure, values, bound.terms(joint=True), paths)
            )
    return model
