"""A bound declaration as an ordinary PyMC model.

Parameters of one kind and one family of prior share a vector, labelled by their flat names along the
dimension ``<vector>_name``. The likelihood is one potential, called ``likelihood``.
"""

from typing import TYPE_CHECKING, Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform

from trendcycle.kalman.op import log_likelihood_tensor
from trendcycle.models.components import ARCycle
from trendcycle.models.errors import ModelError
from trendcycle.models.parameters import Parameter
from trendcycle.models.priors import distribution
from trendcycle.models.protocol import Mirror

if TYPE_CHECKING:
    from trendcycle.models.bound import BoundModel

NEAR_ZERO = 0.01
STATIONARY = "stationary_ar"


class StationaryTransform(Transform):
    """Unbounded numbers to stationary AR coefficients, through the partial autocorrelations tanh(z)."""

    name = "partial"
    ndim_supp = 1

    def __init__(self, order: int) -> None:
        self.order = order

    def backward(self, value: Any, *inputs: Any) -> Any:
        partial, coefficients = pt.tanh(value), []  # type: ignore[var-annotated]
        for last in (partial[..., k] for k in range(self.order)):
            coefficients = [a - last * b for a, b in zip(coefficients, coefficients[::-1], strict=True)] + [
                last
            ]
        return pt.stack(coefficients, axis=-1)

    def forward(self, value: Any, *inputs: Any) -> Any:
        coefficients, partial = [value[..., k] for k in range(self.order)], []
        while coefficients:
            partial.append(last := coefficients.pop())
            pairs = zip(coefficients, coefficients[::-1], strict=True)
            coefficients = [(a + last * b) / (1 - last**2) for a, b in pairs]
        return pt.arctanh(pt.stack(partial[::-1], axis=-1))

    def log_jac_det(self, value: Any, *inputs: Any) -> Any:
        lags = np.arange(1, self.order + 1)
        log_one_minus, log_one_plus = np.log(2) - pt.softplus(2 * value), np.log(2) - pt.softplus(-2 * value)
        return pt.sum((1 + lags // 2) * log_one_minus + (1 + (lags - 1) // 2) * log_one_plus, axis=-1)


def variable_groups(bound: "BoundModel") -> dict[str, list[Parameter]]:
    """The model's vectors and the parameters in each."""
    # An autoregression whose coefficients are all free and unbounded is sampled inside the stationary
    # region. Any other meets its edge as a wall, where the likelihood is -inf.
    whole: dict[str, str] = {}
    for cycle in (c for c in bound.spec.components.values() if isinstance(c, ARCycle) and c.order > 1):
        priors = {p.name: bound.spec.parameters[p.name].prior for p in cycle.parameters() if p.kind == "ar"}
        kinds = {
            prior.kind if prior and prior.support == (-np.inf, np.inf) else None for prior in priors.values()
        }
        if len(kinds) == 1 and None not in kinds:
            whole |= dict.fromkeys(priors, cycle.name)
    groups: dict[tuple[Any, ...], list[Parameter]] = {}
    for parameter in bound.parameters:
        assert parameter.prior is not None
        kind = STATIONARY if parameter.name in whole else parameter.kind
        ends = tuple(np.isfinite(parameter.prior.support))
        groups.setdefault((kind, whole.get(parameter.name), parameter.prior.kind, ends), []).append(parameter)
    kinds_in_turn = [key[0] for key in groups]
    return {
        f"{kind}_{earlier + 1}" if (earlier := kinds_in_turn[:k].count(kind)) else kind: group
        for k, (kind, group) in enumerate(zip(kinds_in_turn, groups.values(), strict=True))
    }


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
    if not groups:
        raise ModelError("Every parameter is fixed, so there is nothing to estimate.")
    coords = {f"{name}_name": [parameter.name for parameter in group] for name, group in groups.items()}
    # Each prior was checked when it was declared, and the transforms keep values inside its support.
    with pm.Model(coords=coords, check_bounds=False) as model:
        vectors = [
            distribution(
                [parameter.prior for parameter in group if parameter.prior],
                name,
                dims=f"{name}_name",
                initval=np.array([parameter.start for parameter in group]),
                **(
                    {"default_transform": StationaryTransform(len(group))}
                    if name.startswith(STATIONARY)
                    else {}
                ),
            )
            for name, group in groups.items()
        ]
        if not prior_only:
            names = [name for labels in coords.values() for name in labels]
            values, paths = bound.arrays(pt.concatenate(vectors), names, pt)
            pm.Potential(
                "likelihood", log_likelihood_tensor(bound.state_space.structure, values, bound.scaled, paths)
            )
    return model
