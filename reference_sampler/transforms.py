"""The paper's three maps between a parameter x and an unbounded number z.

A random walk in z never leaves the support of x. The price is a Jacobian, p(z) = p(x(z)) |dx/dz|:

    support     z                         log |dx/dz|
    anything    x                         0
    x > a       log(x - a)                z
    a < x < b   log((x - a) / (b - x))    log(b - a) + z - 2 log(1 + e^z)

Without it the chain would sample another prior. Every method takes numbers, arrays or tensors, works
element by element and returns a tensor: ``Interval(0, 2).to_natural(0.0).eval()`` is 1.
"""

from dataclasses import dataclass
from typing import Any

import pytensor.tensor as pt
from pytensor.tensor import TensorVariable


@dataclass(frozen=True)
class Identity:
    """For a parameter that may take any value, such as a loading or a drift."""

    def to_unbounded(self, natural: Any) -> TensorVariable:
        """Return z = x."""
        return pt.as_tensor_variable(natural)

    def to_natural(self, unbounded: Any) -> TensorVariable:
        """Return x = z."""
        return pt.as_tensor_variable(unbounded)

    def log_jacobian(self, unbounded: Any) -> TensorVariable:
        """Return log |dx/dz| = 0."""
        return pt.zeros_like(unbounded)


@dataclass(frozen=True)
class LowerBound:
    """For a parameter above a bound, such as a variance.

    Parameters
    ----------
    lower : float, array or tensor
        The finite bound a.
    """

    lower: Any = 0.0

    def to_unbounded(self, natural: Any) -> TensorVariable:
        """Return z = log(x - a)."""
        return pt.log(natural - self.lower)

    def to_natural(self, unbounded: Any) -> TensorVariable:
        """Return x = a + e^z."""
        return pt.exp(unbounded) + self.lower

    def log_jacobian(self, unbounded: Any) -> TensorVariable:
        """Return log |dx/dz| = z."""
        return pt.as_tensor_variable(unbounded)


@dataclass(frozen=True)
class Interval:
    """For a parameter between two bounds, such as a cycle's frequency or damping.

    Parameters
    ----------
    lower, upper : float, array or tensor
        The finite bounds a < b.
    """

    lower: Any
    upper: Any

    @property
    def width(self) -> TensorVariable:
        """b - a, in double precision even where PyTensor stores a round bound more narrowly."""
        return pt.cast(self.upper, "float64") - self.lower

    def to_unbounded(self, natural: Any) -> TensorVariable:
        """Return z = log((x - a) / (b - x))."""
        return pt.log(natural - self.lower) - pt.log(self.upper - natural)

    def to_natural(self, unbounded: Any) -> TensorVariable:
        """Return x = a + (b - a) / (1 + e^-z)."""
        return self.width * pt.sigmoid(unbounded) + self.lower

    def log_jacobian(self, unbounded: Any) -> TensorVariable:
        """Return log |dx/dz| = log(b - a) + z - 2 log(1 + e^z), without overflow for large z."""
        return pt.log(self.width) + unbounded - 2 * pt.softplus(unbounded)
