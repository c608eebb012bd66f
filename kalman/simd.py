"""Eight doubles at a time: the only module that speaks LLVM.

Numba's loops over rows of 20 to 40 numbers vectorise badly, so the kernels pad rows to a multiple of
`LANES` and use these operations. They are LLVM's generic vector instructions, not one processor's: LLVM
lowers each to one AVX-512, two AVX2 or four NEON instructions. Nothing here checks bounds.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

LANES = 8
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_INT32 = ir.IntType(32)


class _VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__(name=f"float64x{LANES}")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


_vector = _VectorType()


def _is_matrix(array: Any) -> bool:
    return isinstance(array, types.Array) and (array.dtype, array.ndim, array.layout) == (
        types.float64,
        2,
        "C",
    )


def _address(context: Any, builder: Any, signature: Any, args: Any, down: int = 0) -> Any:
    array = context.make_array(signature.args[0])(context, builder, args[0])
    row = builder.add(args[1], args[1].type(down))
    offset = builder.add(builder.mul(row, builder.extract_value(array.shape, 1)), args[2])
    return builder.gep(array.data, [offset])


def _load(builder: Any, address: Any) -> Any:
    return builder.load(builder.bitcast(address, _VECTOR.as_pointer()), align=8)


def _store(builder: Any, address: Any, vector: Any) -> None:
    builder.store(vector, builder.bitcast(address, _VECTOR.as_pointer()), align=8)


def _shuffle(builder: Any, first: Any, second: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(_INT32, LANES), lanes))


def _splat(builder: Any, scalar: Any) -> Any:
    single = builder.insert_element(ir.Constant(_VECTOR, ir.Undefined), scalar, _INT32(0))
    return _shuffle(builder, single, single, [0] * LANES)


def _transposed_tile(builder: Any, rows: list[Any]) -> list[Any]:
    for step in (1, 2, 4):
        low = [LANES + j - step if j & step else j for j in range(LANES)]
        high = [LANES + j if j & step else j + step for j in range(LANES)]
        rows = [
            _shuffle(builder, rows[i & ~step], rows[i | step], high if i & step else low)
            for i in range(LANES)
        ]
    return rows


def _on_matrix(result: Any, matrix: Any, *others: Any) -> Callable[[Any], Any]:
    """Pair code with the signature (matrix, row, column, *others), refusing other kinds of array."""
    return lambda code: (
        (result(matrix, types.intp, types.intp, *others), code) if _is_matrix(matrix) else None
    )


@intrinsic
def load(typing: Any, matrix: Any, row: Any, column: Any) -> Any:
    """matrix[row, column : column + LANES]; a column outside the row reaches into its neighbour."""

    def code(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _load(builder, _address(context, builder, signature, args))

    return _on_matrix(_vector, matrix)(code)


@intrinsic
def broadcast(typing: Any, matrix: Any, row: Any, column: Any) -> Any:
    """matrix[row, column] in every lane."""

    def code(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _splat(builder, builder.load(_address(context, builder, signature, args)))

    return _on_matrix(_vector, matrix)(code)


@intrinsic
def store(typing: Any, matrix: Any, row: Any, column: Any, vector: Any) -> Any:
    """matrix[row, column : column + LANES] = vector."""

    def code(context: Any, builder: Any, signature: Any, args: Any) -> None:
        _store(builder, _address(context, builder, signature, args), args[3])

    return _on_matrix(types.void, matrix, _vector)(code)


@intrinsic
def mirror_tile(typing: Any, matrix: Any, row: Any, column: Any, average: Any) -> Any:
    """Make the square tile at (column, row) the transpose of that at (row, column).

    With `average`, a compile-time constant, both first become the mean of the two.
    """
    if not isinstance(average, types.BooleanLiteral):
        return None

    def code(context: Any, builder: Any, signature: Any, args: Any) -> None:
        here = [_address(context, builder, signature, args, i) for i in range(LANES)]
        there = [_address(context, builder, signature, (args[0], args[2], args[1]), i) for i in range(LANES)]
        rows = [_load(builder, address) for address in here]
        if average.literal_value:
            half = ir.Constant(_VECTOR, [0.5] * LANES)
            mirrored = _transposed_tile(builder, [_load(builder, address) for address in there])
            rows = [builder.fmul(builder.fadd(a, b), half) for a, b in zip(rows, mirrored, strict=True)]
            for address, vector in zip(here, rows, strict=True):
                _store(builder, address, vector)
        for address, vector in zip(there, _transposed_tile(builder, rows), strict=True):
            _store(builder, address, vector)

    return _on_matrix(types.void, matrix, average)(code)


@intrinsic
def splat(typing: Any, scalar: Any) -> Any:
    """The scalar in every lane."""
    return _vector(types.float64), lambda context, builder, signature, args: _splat(builder, args[0])


@intrinsic
def multiply(typing: Any, a: Any, b: Any) -> Any:
    """a * b."""
    return _vector(_vector, _vector), lambda context, builder, signature, args: builder.fmul(*args)


@intrinsic
def fma(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """a * b + c, in one instruction where the processor has it."""

    def code(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        function_type = ir.FunctionType(_VECTOR, [_VECTOR] * 3)
        name = f"llvm.fmuladd.v{LANES}f64"
        return builder.call(cgutils.get_or_insert_function(builder.module, function_type, name), args)

    return _vector(_vector, _vector, _vector), code


@intrinsic
def total(typing: Any, vector: Any) -> Any:
    """The sum of the lanes."""

    def code(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        partial = args[0]
        for step in (4, 2, 1):
            swapped = _shuffle(builder, partial, partial, [j ^ step for j in range(LANES)])
            partial = builder.fadd(partial, swapped)
        return builder.extract_element(partial, _INT32(0))

    return types.float64(_vector), code
