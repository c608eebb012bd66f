"""Dispersed starting points.

R-hat asks whether chains that began apart have come together. Given a step method, `pm.sample` begins them
all at one point, so they can agree without having explored anything. Pass it these instead::

    pm.sample(step=step, chains=4, initvals=dispersed_starts(model, 4, rng))
"""

import math
from collections.abc import Callable

import numpy as np
import pymc as pm

from trendcycle.reference_sampler.target import Point

_ATTEMPTS = 100
_SHRINKAGE = 0.95  # The last attempt has under 1% of the spread.


def _compile_inspection(model: pm.Model) -> Callable[[Point], dict[str, np.ndarray] | None]:
    """Return a function from an unbounded point to its natural values, or to None if it is no valid start."""
    # A few evaluations do not repay compiling to machine code.
    options = {"mode": "FAST_COMPILE", "on_unused_input": "ignore"}
    variables = model.free_RVs
    outputs = [model.logp(), *model.replace_rvs_by_values(variables)]
    to_natural = model.compile_fn(outputs, inputs=model.value_vars, **options)
    # PyMC transforms `initvals` back, which fails for a value rounded onto its bound. This is a function
    # of its own because PyTensor would cancel the round trip.
    forwards = [
        transform.forward(variable, *variable.owner.inputs)
        for variable in variables
        if (transform := model.rvs_to_transforms[variable]) is not None
    ]
    to_unbounded = model.compile_fn(forwards, inputs=variables, point_fn=False, **options)

    def inspect(point: Point) -> dict[str, np.ndarray] | None:
        with np.errstate(all="ignore"):
            log_density, *values = to_natural(point)
            if not all(np.isfinite(item).all() for item in (log_density, *to_unbounded(*values))):
                return None
        return {variable.name: np.array(value) for variable, value in zip(variables, values, strict=True)}

    return inspect


def dispersed_starts(
    model: pm.Model, chains: int, rng: np.random.Generator, spread: float = 1.0
) -> list[dict[str, np.ndarray]]:
    """Draw a start for each chain around the model's initial point.

    Parameters
    ----------
    model
        Any PyMC model. Discrete variables keep their initial values.
    chains
        How many starts to draw.
    rng
        The source of the jitter.
    spread
        Each value moves by a uniform draw from (-spread, spread) on the unbounded scale. A start of zero
        density is drawn again, a little closer each time.

    Returns
    -------
    `initvals` for `pm.sample`: for each chain, the natural values of the free variables, by name.

    Raises
    ------
    ValueError
        If no start with a finite log density is found.
    """
    if chains < 1:
        raise ValueError(f"chains must be at least 1, not {chains!r}.")
    if not 0 <= spread < math.inf:
        raise ValueError(f"spread must be finite and not negative, not {spread!r}.")
    centre = model.initial_point(random_seed=int(rng.integers(2**30)))
    inspect = _compile_inspection(model)
    continuous = [variable.name for variable in model.continuous_value_vars]

    def draw_start() -> dict[str, np.ndarray]:
        for attempt in range(_ATTEMPTS):
            reach = spread * _SHRINKAGE**attempt
            point = dict(centre)
            for name in continuous:
                jitter = rng.uniform(-reach, reach, centre[name].shape)
                point[name] = np.asarray(centre[name] + jitter, dtype=centre[name].dtype)
            if (start := inspect(point)) is not None:
                return start
        raise ValueError(
            f"None of {_ATTEMPTS} starts within {spread:g} of the model's initial point has a finite log "
            "density. Check that the start values and the data are possible under the priors, "
            "or reduce the spread."
        )

    return [draw_start() for _ in range(chains)]
