"""The exact posterior as a PyMC model: the nonlinear paths are sampled, and the linear states integrated out.

Neither a path nor its shocks make good coordinates. The data fix a path's slow movements, which then correlate
its shocks; they say nothing of its fast ones, whose size then follows the shocks' variance into a funnel. So a
path is a sum of cosines, in which a random walk's density is diagonal, and each coefficient is divided by a
guess at its posterior standard deviation. The variables ``<state>_waves`` hold those ratios.

A bounded walk is such a path, squashed into its interval only within one shock's size of an end. The change of
variables is exact: the potential ``<state>_law`` is the path's density under the model, with its Jacobian.
The probit state is not clipped at +-4 here.
"""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy import special

from trendcycle.kalman.op import log_likelihood_tensor
from trendcycle.kalman.particles.layout import PROBIT_ROOT, PROBIT_SHOCK
from trendcycle.models.priors import distribution
from trendcycle.models.sticky import state_space
from trendcycle.models.sticky.laws import BOUNDS
from trendcycle.models.sticky.state_space import NONLINEAR
from trendcycle.models.variables import Groups, flattened, grouped, names_in, new_model

if TYPE_CHECKING:
    from trendcycle.models.sticky.bound import BoundSticky

# About how much one date says about each state, as a precision. These affect only how fast NUTS runs.
_INFORMATION = {"trend_volatility": 0.15, "gap_volatility": 0.1, "persistence": 3.0, "stickiness": 2.0}
_PROBIT_INFORMATION = 0.7


def _groups(bound: "BoundSticky") -> Groups:
    """A walk's start is the first point of its path, not a variable."""
    starts = {f"{state}.start" for state in _walking(bound)}
    return grouped([p for p in bound.parameters if p.name not in starts])


def _walking(bound: "BoundSticky") -> list[str]:
    variances = {state: bound.declared[f"{state}.variance"] for state in bound.moving}
    return [state for state, variance in variances.items() if variance.prior or variance.start > 0]


def _softplus(x: Any, library: Any) -> Any:
    return np.logaddexp(0, x) if library is np else pt.softplus(x)


class _Walk:
    """One nonlinear state's path from its waves. `value` gives a parameter by name, as (..., 1)."""

    def __init__(self, bound: "BoundSticky", state: str, value: Callable[[str], Any], library: Any) -> None:
        self.state, self.value, self.library = state, value, library
        self.start = bound.declared[f"{state}.start"]
        self.probit = state == "stickiness" and bound.spec.probit
        self.ends = None if self.probit else BOUNDS.get(state)
        self.size = len(bound.data) + (self.start.prior is not None)
        self.sd = library.sqrt(value(f"{state}.variance")) * (PROBIT_SHOCK if self.probit else 1.0)
        waves = np.pi * np.arange(self.size) / self.size
        self.basis = np.cos(np.outer(waves, np.arange(self.size) + 0.5))
        self.basis /= np.linalg.norm(self.basis, axis=1, keepdims=True)
        information = _PROBIT_INFORMATION if self.probit else _INFORMATION[state]
        self.scales = ((2 - 2 * np.cos(waves)) / self.sd**2 + information) ** -0.5

    def unbounded(self, waves: Any) -> Any:
        return self.start.start + self.library.dot(self.scales * waves, self.basis)

    def path(self, unbounded: Any) -> Any:
        """(..., 1 + time), with the probit state as it is."""
        path = unbounded
        if self.ends:
            above, beyond = (_softplus((unbounded - end) / self.sd, self.library) for end in self.ends)
            path = self.ends[0] + self.sd * (above - beyond)
        if self.start.prior is None:
            path = self.library.concatenate([0 * path[..., :1] + self.start.start, path], axis=-1)
        return path

    def log_density(self, unbounded: Any, path: Any) -> Any:
        centre, steps = path[:-1], self.size - (self.start.prior is not None)
        if self.probit:
            mean = self.value("stickiness.location") * self.sd / PROBIT_SHOCK
            centre = PROBIT_ROOT * centre + (1 - PROBIT_ROOT) * mean
        density = -0.5 * pt.sum(((path[1:] - centre) / self.sd) ** 2) - steps * pt.sum(pt.log(self.sd))
        density += pt.sum(pt.log(self.scales)) - steps * np.log(2 * np.pi) / 2
        if self.ends:
            low, high = self.ends
            mass = (
                pt.erf((high - centre) / self.sd / np.sqrt(2)) + pt.erf((centre - low) / self.sd / np.sqrt(2))
            ) / 2
            slope = pt.log1p(-pt.exp((low - high) / self.sd))
            slope -= pt.softplus((low - unbounded) / self.sd) + pt.softplus((unbounded - high) / self.sd)
            density += pt.sum(slope) - pt.sum(pt.log(mass))
        if self.start.prior is not None:
            density += pt.sum(pm.logp(distribution([self.start.prior]), path[:1]))
        return density


def _lookup(bound: "BoundSticky", vector: Any, names: list[str]) -> Callable[[str], Any]:
    def value(name: str) -> Any:
        if name in names:
            return vector[..., names.index(name) : names.index(name) + 1]
        return 0 * vector[..., :1] + (bound.declared[name].start if name in bound.declared else 0.0)

    return value


def build_model(bound: "BoundSticky", prior_only: bool) -> pm.Model:
    groups = _groups(bound)
    # With every variance fixed, as Stock and Watson have them, only the paths are left.
    model, vector = (pm.Model(), pt.zeros(1)) if bound.parameters and not groups else new_model(groups)
    value, paths = _lookup(bound, vector, names_in(groups)), []
    with model:
        for state in NONLINEAR:
            if state in _walking(bound):
                walk = _Walk(bound, state, value, pt)
                unbounded = walk.unbounded(pm.Flat(f"{state}_waves", shape=walk.size))
                paths.append(walk.path(unbounded))
                pm.Potential(f"{state}_law", walk.log_density(unbounded, paths[-1]))
            else:
                paths.append(value(bound.start_name(state)) * np.ones(len(bound.padded)))
        if bound.spec.probit:
            paths[3] = pt.erfc(-paths[3] / np.sqrt(2)) / 2
        if not prior_only:
            noise = [value(f"{series}_noise.variance")[0] for series in bound.spec.series]
            values, columns = state_space.arrays(paths, noise, pt)
            structure = state_space.structure(len(bound.spec.surveys))
            pm.Potential("likelihood", log_likelihood_tensor(structure, values, bound.padded, columns))
    return model


def flatten(bound: "BoundSticky", variables: Mapping[str, Any]) -> np.ndarray:
    groups = _groups(bound)
    names = names_in(groups)
    vector = (
        flattened(groups, variables, names)
        if groups
        else np.asarray(variables[f"{_walking(bound)[0]}_waves"])
    )
    value = _lookup(bound, vector, names)
    paths = {state: value(f"{state}.start") * np.ones(len(bound.padded)) for state in bound.moving}
    for state in _walking(bound):
        walk = _Walk(bound, state, value, np)
        paths[state] = walk.path(walk.unbounded(np.asarray(variables[f"{state}_waves"])))
    starts = {f"{state}.start": path[..., :1] for state, path in paths.items()}
    if bound.spec.probit:
        paths["stickiness"] = special.ndtr(paths["stickiness"])
    latent = np.stack([path[..., 1:] for path in paths.values()], axis=-1)
    static = [starts[name] if name in starts else value(name) for name in bound.names]
    return np.concatenate([*static, latent.reshape(*latent.shape[:-2], -1)], axis=-1)
