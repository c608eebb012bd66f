"""A PyMC model's posterior as a fast function of one flat, unbounded vector.

    log target(z) = log likelihood(x(z)) + log prior(x(z)) + log |dx/dz|

PyMC supplies the first two terms and `transforms` the third, all in one compiled graph. A variable with
a transform that the paper does not have (a simplex, say) keeps PyMC's Jacobian.
"""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numba import NumbaPerformanceWarning
from numpy.typing import ArrayLike
from pymc.logprob.transforms import IntervalTransform, LogOddsTransform, LogTransform
from pymc.pytensorf import compile as compile_graph
from pymc.pytensorf import join_nonshared_inputs, make_shared_replacements
from pytensor.compile.mode import get_mode
from pytensor.link.numba.linker import NumbaLinker
from pytensor.tensor import TensorVariable

from trendcycle.reference_sampler.random_walk import Array
from trendcycle.reference_sampler.transforms import Identity, Interval, LowerBound

Point = Mapping[str, np.ndarray]


def _paper_log_jacobian(model: pm.Model, variable: TensorVariable) -> TensorVariable | None:
    """Return a free variable's log Jacobian, or None if its transform is none of the paper's."""
    unbounded, transform = model.rvs_to_values[variable], model.rvs_to_transforms[variable]
    if not isinstance(unbounded, TensorVariable):
        return None
    if transform is None:
        return Identity().log_jacobian(unbounded)
    # Exact types, because a subclass may be another map altogether.
    if type(transform) is LogTransform:
        return LowerBound(0.0).log_jacobian(unbounded)
    if type(transform) is LogOddsTransform:
        return Interval(0.0, 1.0).log_jacobian(unbounded)
    if type(transform) not in (IntervalTransform, pm.distributions.transforms.Interval):
        return None
    lower, upper = transform.args_fn(*variable.owner.inputs)
    if lower is None:
        return None
    if upper is None:
        return LowerBound(lower).log_jacobian(unbounded)
    # PyMC lets single elements of a bound be infinite. With constant bounds the switch compiles away.
    interval = Interval(lower, upper)
    open_ended = transform.log_jac_det(unbounded, *variable.owner.inputs)
    return pt.switch(pt.isinf(interval.width), open_ended, interval.log_jacobian(unbounded))


def log_target(model: pm.Model) -> TensorVariable:
    """Build the graph of the log posterior density on the unbounded scale.

    Parameters
    ----------
    model
        Any PyMC model.

    Returns
    -------
    A scalar tensor in the model's value variables, equal to ``model.logp(jacobian=True)``.
    """
    jacobians = {variable: _paper_log_jacobian(model, variable) for variable in model.free_RVs}
    ours = {variable: jacobian.sum() for variable, jacobian in jacobians.items() if jacobian is not None}
    others = [variable for variable in jacobians if variable not in ours]
    # Bounds may be random variables themselves.
    terms = model.replace_rvs_by_values(list(ours.values())) if ours else []
    if factors := [*ours, *model.observed_RVs, *model.potentials]:
        terms.append(model.logp(factors, jacobian=False))
    if others:
        terms.append(model.logp(others, jacobian=True))
    return sum(terms[1:], start=terms[0])


class LogDensity:
    """The compiled target: call it with a vector of shape (parameter,) to get a float.

    Parameters
    ----------
    model
        Any PyMC model. Later changes to the values of its `pm.Data` are seen.
    variables
        The value variables that the vector holds, flattened, in this order. The others stay at the
        model's initial point until `condition_on` moves them.
    compile_kwargs
        Passed to `pytensor.function`. The mode is Numba unless given.

    Attributes
    ----------
    size : int
        The length of the vector.
    """

    def __init__(
        self,
        model: pm.Model,
        variables: Sequence[TensorVariable],
        compile_kwargs: Mapping[str, Any] | None = None,
    ) -> None:
        point = model.initial_point(random_seed=0)
        self._layout = []
        self.size = 0
        for variable in variables:
            value = point[variable.name]
            place = slice(self.size, self.size + value.size)
            self._layout.append((variable.name, place, value.shape, value.dtype))
            self.size += value.size

        held = make_shared_replacements(point, variables, model)
        self._held = {variable.name: shared for variable, shared in held.items()}
        (output,), vector = join_nonshared_inputs(point, [log_target(model)], list(variables), held)
        self._dtype = np.dtype(vector.dtype)
        options = {"on_unused_input": "ignore", **(compile_kwargs or {})}
        # That rewrite of sparse products looks for a BLAS to link C code to, and warns if there is none.
        options["mode"] = options.get("mode") or get_mode("NUMBA").excluding("local_usmm")
        with model:  # The model's `check_bounds` is read from the context.
            self._function = compile_graph([vector], output, **options)
        self._bind()
        # Numba compiles at the first call; making it here spares every worker process the wait.
        with warnings.catch_warnings(action="ignore", category=NumbaPerformanceWarning):
            self(self.flatten(point))

    def _bind(self) -> None:
        function = self._function
        function.trust_input = True
        shared = list(zip(function.maker.inputs, function.input_storage, strict=True))[1:]
        # These one-item lists are the shared variables' own storage, so they always hold current values.
        self._cells = [container.storage for source, container in shared if source.update is None]
        self._seen = [None] * len(self._cells)
        # PyTensor's wrapper costs more than a small model; only a graph that updates its inputs needs it.
        direct = isinstance(function.maker.linker, NumbaLinker) and len(self._cells) == len(shared)
        self._kernel = getattr(function.vm, "jit_fn", None) if direct else None

    def __getstate__(self) -> dict[str, Any]:
        return {name: item for name, item in vars(self).items() if name not in ("_cells", "_seen", "_kernel")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._bind()

    def __call__(self, position: ArrayLike) -> float:
        vector = np.ascontiguousarray(position, self._dtype)
        if vector.shape != (self.size,):  # Compiled code would read past the end.
            raise ValueError(
                f"Expected a vector of {self.size} unbounded values, not shape {vector.shape}. "
                "If the model's variables have changed shape, build the step method again."
            )
        if self._kernel is None:
            return float(self._function(vector))
        return float(self._kernel(vector, *[cell[0] for cell in self._cells])[0])

    def flatten(self, point: Point) -> Array:
        """Gather the sampled variables of a PyMC point into a vector of shape (parameter,)."""
        return np.concatenate([point[name] for name, _, _, _ in self._layout], axis=None, dtype=float)

    def unflatten(self, position: Array) -> dict[str, np.ndarray]:
        """Split a vector of shape (parameter,) into copies of the sampled variables, by name."""
        return {name: position[at].reshape(shape).astype(dtype) for name, at, shape, dtype in self._layout}

    def condition_on(self, point: Point) -> bool:
        """Hold the variables outside the vector at their values in `point`.

        Returns
        -------
        Whether they or the model's data have changed since the last call, which makes log densities
        computed earlier out of date.
        """
        for name, shared in self._held.items():
            if not np.array_equal(shared.get_value(borrow=True), point[name]):
                shared.set_value(point[name])
        if all(cell[0] is seen for cell, seen in zip(self._cells, self._seen, strict=True)):
            return False
        self._seen = [cell[0] for cell in self._cells]
        return True
