"""Arithmetic on parameters, kept as data so that it can be stored and evaluated by NumPy or PyTensor.

::

    param("business.cpi.0") * param("business.ar1") * business     # a loading tied to two others
    param("kappa", prior="HalfNormal(1)") * business               # a parameter of its own
"""

import numbers
import operator
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from trendcycle.models.errors import ModelError
from trendcycle.models.parameters import Parameter
from trendcycle.models.priors import PriorLike

_OPERATORS = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "**": operator.pow,
}
_PRECEDENCE = {"+": 1, "-": 1, "*": 2, "/": 2, "**": 3}
FUNCTIONS = ("cos", "sin", "exp", "log", "sqrt")


def _binary(symbol: str, reflected: bool = False) -> Callable[["Expression", Any], "Expression"]:
    def method(self: "Expression", other: Any) -> "Expression":
        if not isinstance(other, Expression | numbers.Real):
            return NotImplemented
        pair = (self, as_expression(other))  # type: ignore[arg-type]
        return Expression(symbol, pair[::-1] if reflected else pair)

    return method


@dataclass(frozen=True)
class Expression:
    """An operation on `operands`, or a leaf: a "number", a "parameter" or a series' "scale"."""

    operation: str
    operands: tuple["Expression", ...] = ()
    number: float = 0.0
    name: str = ""
    declares: Parameter | None = None
    label: str = ""  # printed in place of a formula too long to read

    __array_ufunc__ = None  # so that a NumPy number on the left defers to us
    __add__, __radd__ = _binary("+"), _binary("+", reflected=True)
    __sub__, __rsub__ = _binary("-"), _binary("-", reflected=True)
    __mul__, __rmul__ = _binary("*"), _binary("*", reflected=True)
    __truediv__, __rtruediv__ = _binary("/"), _binary("/", reflected=True)
    __pow__, __rpow__ = _binary("**"), _binary("**", reflected=True)

    def __neg__(self) -> "Expression":
        return -1 * self

    def __str__(self) -> str:
        if self.label:
            return self.label
        if self.operation == "number":
            return f"{self.number:g}"
        if not self.operands:
            return self.name if self.operation == "parameter" else f"scale({self.name})"
        if self.operation in FUNCTIONS:
            return f"{self.operation}({self.operands[0]})"
        level = _PRECEDENCE[self.operation]
        left, right = self.operands
        return (
            f"{left.bracketed(level + (self.operation == '**'))} {self.operation} "
            f"{right.bracketed(level + (self.operation in ('-', '/')))}"
        )

    def bracketed(self, level: int = 2) -> str:
        """As text, in brackets if it binds less tightly than `level`; by default, than a product."""
        return f"({self})" if _PRECEDENCE.get(self.operation, 9) < level and not self.label else str(self)

    def leaves(self) -> Iterator["Expression"]:
        if not self.operands:
            yield self
        for operand in self.operands:
            yield from operand.leaves()

    def map_leaves(self, change: Callable[["Expression"], "Expression"]) -> "Expression":
        if not self.operands:
            return change(self)
        return replace(self, operands=tuple(operand.map_leaves(change) for operand in self.operands))

    def evaluate(self, leaves: Iterator[Any], library: Any = np) -> Any:
        """The value, given one for each leaf in turn; `library` is numpy or pytensor.tensor."""
        if not self.operands:
            return next(leaves)
        operands = [operand.evaluate(leaves, library) for operand in self.operands]
        return (_OPERATORS.get(self.operation) or getattr(library, self.operation))(*operands)

    def folded(self, fixed: Mapping[str, float], scales: Mapping[str, float]) -> "Expression":
        """With numbers in place of fixed parameters, of scales, and of whatever depends only on those."""
        if self.operation == "scale":
            return as_expression(scales[self.name])
        if self.operation == "parameter":
            return as_expression(fixed[self.name]) if self.name in fixed else param(self.name)
        node = replace(self, operands=tuple(operand.folded(fixed, scales) for operand in self.operands))
        if all(leaf.operation == "number" for leaf in node.leaves()):
            with np.errstate(all="ignore"):
                return as_expression(node.evaluate(np.float64(leaf.number) for leaf in node.leaves()))
        return node

    def factored(self) -> tuple[float, "Expression | None"]:
        """A folded expression as a number times the rest, if there is a rest."""
        if self.operation == "number":
            return self.number, None
        if self.operation in ("*", "/"):
            (left, left_rest), (right, right_rest) = (operand.factored() for operand in self.operands)
            if right_rest is None and (right or self.operation == "*"):
                return _OPERATORS[self.operation](left, right), left_rest
            if left_rest is None and self.operation == "*":
                return left * right, right_rest
        return 1.0, self


def as_expression(value: "Expression | float") -> Expression:
    if isinstance(value, Expression):
        return value
    if not isinstance(value, numbers.Real) or not np.isfinite(float(value)):
        raise ModelError(f"A loading must be a finite number or an expression in param(...), not {value!r}.")
    return Expression("number", number=float(value))


def param(name: str, prior: PriorLike | None = None, start: float = 0.5) -> Expression:
    """A parameter of the model by its flat name or, with a `prior`, a new one."""
    declares = None if prior is None else Parameter(name, "coefficient", None, start).with_prior(prior)
    return Expression("parameter", name=name, declares=declares)


def scale(series: str) -> Expression:
    """The number by which a series is divided. It converts loadings from one series' units to another's."""
    return Expression("scale", name=series)


def _function(name: str) -> Callable[[Expression | float], Expression]:
    def apply(argument: Expression | float) -> Expression:
        return Expression(name, (as_expression(argument),))

    apply.__name__, apply.__doc__ = name, f"The {name} of an expression in parameters."
    return apply


cos, sin, exp, log, sqrt = map(_function, FUNCTIONS)
