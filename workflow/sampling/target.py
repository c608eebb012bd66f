"""A PyMC model compiled once, as functions of one flat vector of unbounded values."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import nutpie
import pymc as pm
import pytensor


@contextmanager
def without_c_compiler() -> Iterator[None]:
    """Keep PyTensor from building C code for functions that run only once or twice."""
    with pytensor.config.change_flags(cxx="", mode="FAST_COMPILE"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", message=".*could not link to a BLAS")
        yield


class Target:
    def __init__(self, model: pm.Model) -> None:
        self.model = model
        with without_c_compiler():
            self.compiled = nutpie.compile_pymc_model(model)
            point = model.initial_point(random_seed=0)
        self.centre = np.concatenate([point[model.rvs_to_values[v].name].ravel() for v in model.free_RVs])

    def log_density_and_gradient(self, position: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = self.compiled.logp_func(position)
        return float(value), gradient

    def natural(self, position: np.ndarray) -> dict[str, np.ndarray]:
        """The values of the model's free variables."""
        (flat,) = self.compiled.expand_func(position)
        parts = {
            name: flat[place].reshape(shape)
            for name, place, shape in zip(*self.compiled.shape_info, strict=True)
        }
        return {variable.name: parts[variable.name] for variable in self.model.free_RVs}
