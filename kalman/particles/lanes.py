"""A Numba type that holds one number for each of `WIDTH` particles, with ordinary arithmetic.

It is LLVM's generic vector, so it suits any processor. Numba would not vectorise the filter by itself: it
cannot prove that the arrays do not overlap, and has no vector logarithm. Nothing here checks bounds.
"""

import operator
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import ConcreteTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, models, register_model

WIDTH = 32
GOLDEN_STEP = 0x9E3779B97F4A7C15
_DOUBLES, _INTEGERS = ir.VectorType(ir.DoubleType(), WIDTH), ir.VectorType(ir.IntType(64), WIDTH)
_MANTISSA_BITS, _EXPONENT_BIAS = 52, 1023
_FUSED = ("contract",)

Lanes = Any  # for annotations; the type exists only inside kernels


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name=f"lanes{WIDTH}")


_LANES = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _LanesType) -> None:
        super().__init__(manager, kind, _DOUBLES)


def _spread(builder: Any, value: Any, kind: Any = _DOUBLES) -> Any:
    if isinstance(value.type, ir.VectorType):
        return value
    single = builder.insert_element(ir.Constant(kind, ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(single, single, ir.Constant(ir.VectorType(ir.IntType(32), WIDTH), None))


def _constant(number: float) -> Any:
    return ir.Constant(_INTEGERS if isinstance(number, int) else _DOUBLES, [number] * WIDTH)


def _call(builder: Any, name: str, *args: Any) -> Any:
    kind = ir.FunctionType(_DOUBLES, [_DOUBLES] * len(args))
    return builder.call(
        cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f64"), args
    )


def _define_operator(operation: Any, instruction: str) -> None:
    pairs = [(_LANES, _LANES), (_LANES, types.float64), (types.float64, _LANES)]
    infer_global(operation)(type("Template", (ConcreteTemplate,), {"cases": [_LANES(*p) for p in pairs]}))

    def code(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return getattr(builder, instruction)(*(_spread(builder, arg) for arg in args), flags=_FUSED)

    for pair in pairs:
        lower_builtin(operation, *pair)(code)


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define_operator(getattr(operator, _name), _instruction)
    _define_operator(getattr(operator, f"i{_name}"), _instruction)


def _typed(build: Callable[..., Any], *operands: Any, result: Any = _LANES) -> Any:
    """An intrinsic's signature and code, for `build(builder, *vectors)`; numbers fill every lane."""
    kinds = [kind if kind == _LANES else types.float64 for kind in operands]
    return result(*kinds), lambda context, builder, signature, args: build(
        builder, *(_spread(builder, arg) for arg in args)
    )


@intrinsic
def every(typing: Any, x: Any) -> Any:
    """One number in every lane."""
    return _typed(lambda builder, x: x, x)


@intrinsic
def sqrt(typing: Any, x: Any) -> Any:
    return _typed(lambda builder, x: _call(builder, "sqrt", x), x)


@intrinsic
def nearest_whole(typing: Any, x: Any) -> Any:
    return _typed(lambda builder, x: _call(builder, "rint", x), x)


@intrinsic
def if_less(typing: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """`then` where a < b, and `otherwise` elsewhere, which includes wherever a or b is NaN."""
    return _typed(
        lambda builder, a, b, x, y: builder.select(builder.fcmp_ordered("<", a, b), x, y),
        a,
        b,
        then,
        otherwise,
    )


@intrinsic
def any_less(typing: Any, a: Any, b: Any) -> Any:
    def build(builder: Any, a: Any, b: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered("<", a, b), ir.IntType(WIDTH))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return _typed(build, a, b, result=types.boolean)


@intrinsic
def binary_exponent(typing: Any, x: Any) -> Any:
    """floor(log2 x) of a positive, normal number."""

    def build(builder: Any, x: Any) -> Any:
        bits = builder.lshr(builder.bitcast(x, _INTEGERS), _constant(_MANTISSA_BITS))
        return builder.sitofp(builder.sub(bits, _constant(_EXPONENT_BIAS)), _DOUBLES)

    return _typed(build, x)


@intrinsic
def power_of_two(typing: Any, k: Any) -> Any:
    """2 ** k for a whole k within +-1022."""

    def build(builder: Any, k: Any) -> Any:
        # Adding 2^52 leaves the whole number in the low bits, from where it is shifted into the exponent.
        bits = builder.bitcast(builder.fadd(k, _constant(2.0**_MANTISSA_BITS + _EXPONENT_BIAS)), _INTEGERS)
        return builder.bitcast(builder.shl(bits, _constant(_MANTISSA_BITS)), _DOUBLES)

    return _typed(build, k)


def polynomial(coefficients: Sequence[float]) -> Any:
    """A kernel function of x, given the coefficients from the constant up."""

    def horner(builder: Any, x: Any, numbers: Sequence[float]) -> Any:
        result = _constant(float(numbers[-1]))
        for number in numbers[-2::-1]:
            result = _call(builder, "fmuladd", result, x, _constant(float(number)))
        return result

    def build(builder: Any, x: Any) -> Any:
        square = builder.fmul(x, x)  # even and odd terms apart make two chains that run side by side
        even, odd = (horner(builder, square, coefficients[first::2]) for first in (0, 1))
        return _call(builder, "fmuladd", odd, x, even)

    def evaluate(typing: Any, x: Any) -> Any:
        return _typed(build, x)

    return intrinsic(evaluate)


def _row(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    return builder.bitcast(
        builder.gep(data, [builder.mul(args[1], args[1].type(WIDTH))]), _DOUBLES.as_pointer()
    )


@intrinsic
def get(typing: Any, rows: Any, row: Any) -> Any:
    """A row of a C-contiguous matrix with `WIDTH` columns."""
    return _LANES(rows, types.intp), lambda c, builder, s, args: builder.load(
        _row(c, builder, s, args), align=8
    )


@intrinsic
def put(typing: Any, rows: Any, row: Any, value: Any) -> Any:
    def code(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(_spread(builder, args[2]), _row(context, builder, signature, args), align=8)

    return types.void(rows, types.intp, value if value == _LANES else types.float64), code


@intrinsic
def gather(typing: Any, array: Any, places: Any, row: Any) -> Any:
    """The elements of a C-contiguous array that lie `row` rows after each of the flat indices `places`."""

    def code(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data, indices = (
            context.make_array(signature.args[k])(context, builder, args[k]).data for k in (0, 1)
        )
        start, result = (
            builder.gep(data, [builder.mul(args[2], args[2].type(WIDTH))]),
            ir.Constant(_DOUBLES, None),
        )
        for lane in map(ir.IntType(32), range(WIDTH)):
            place = builder.load(builder.gep(indices, [lane]))
            result = builder.insert_element(result, builder.load(builder.gep(start, [place])), lane)
        return result

    return _LANES(array, places, types.intp), code


@intrinsic
def uniform(typing: Any, stream: Any) -> Any:
    """The next numbers in (0, 1) from SplitMix64 (Steele, Lea and Flood 2014), whose state is ``stream[0]``."""

    def code(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        cell = context.make_array(signature.args[0])(context, builder, args[0]).data
        state = builder.load(cell)
        builder.store(builder.add(state, state.type(WIDTH * GOLDEN_STEP % 2**64)), cell)
        steps = ir.Constant(_INTEGERS, [(lane + 1) * GOLDEN_STEP % 2**64 for lane in range(WIDTH)])
        bits = builder.add(_spread(builder, state, _INTEGERS), steps)
        for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
            bits = builder.mul(builder.xor(bits, builder.lshr(bits, _constant(shift))), _constant(factor))
        bits = builder.lshr(
            builder.xor(bits, builder.lshr(bits, _constant(31))), _constant(64 - _MANTISSA_BITS)
        )
        from_one_to_two = builder.bitcast(
            builder.or_(bits, _constant(_EXPONENT_BIAS << _MANTISSA_BITS)), _DOUBLES
        )
        return builder.fsub(from_one_to_two, _constant(1 - 2.0**-53))

    return _LANES(stream), code
