"""Many doubles at a time: the only module that speaks LLVM.

Numba's loops over rows of 20 to 40 numbers vectorise badly, so the kernels use these operations instead.
They come in two sizes: a vector of `LANES` doubles, for passes down a matrix that keep several in
registers, and a block of `BLOCK`, for whole rows. They are LLVM's generic vector instructions, not one
processor's: a vector becomes one AVX-512, two AVX2 or four NEON registers. Nothing here checks bounds.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

LANES = 8
BLOCK = 32
_INT32 = ir.IntType(32)


class _Doubles(types.Type):
    def __init__(self, count: int) -> None:
        self.count = count
        super().__init__(name=f"float64x{count}")


@register_model(_Doubles)
class _DoublesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, doubles: _Doubles) -> None:
        super().__init__(manager, doubles, ir.VectorType(ir.DoubleType(), doubles.count))


def _address(context: Any, builder: Any, signature: Any, args: Any, down: int = 0) -> Any:
    array = context.make_array(signature.args[0])(context, builder, args[0])
    row = builder.add(args[1], args[1].type(down))
    offset = builder.add(builder.mul(row, builder.extract_value(array.shape, 1)), args[2])
    return builder.gep(array.data, [offset])


def _load(builder: Any, address: Any, count: int = LANES) -> Any:
    return builder.load(builder.bitcast(address, ir.VectorType(ir.DoubleType(), count).as_pointer()), align=8)


def _store(builder: Any, address: Any, vector: Any) -> None:
    builder.store(vector, builder.bitcast(address, vector.type.as_pointer()), align=8)


def _shuffle(builder: Any, first: Any, second: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(_INT32, len(lanes)), lanes))


def _widened(builder: Any, value: Any, like: Any) -> Any:
    """A number in every lane; a vector as it is."""
    if isinstance(value.type, ir.VectorType):
        return value
    single = builder.insert_element(ir.Constant(like.type, ir.Undefined), value, _INT32(0))
    return _shuffle(builder, single, single, [0] * like.type.count)


def _transposed_tile(builder: Any, rows: list[Any]) -> list[Any]:
    for step in (1, 2, 4):
        low = [LANES + j - step if j & step else j for j in range(LANES)]
        high = [LANES + j if j & step else j + step for j in range(LANES)]
        rows = [
            _shuffle(builder, rows[i & ~step], rows[i | step], high if i & step else low)
            for i in range(LANES)
        ]
    return rows


def _at_cell(code: Callable[..., Any], result: Any, matrix: Any, *others: Any) -> Any:
    """Pair code with the signature (matrix, row, column, *others), refusing other kinds of array."""
    if isinstance(matrix, types.Array) and (matrix.dtype, matrix.ndim, matrix.layout) == (
        types.float64,
        2,
        "C",
    ):
        return result(matrix, types.intp, types.intp, *others), code
    return None


def _loader(count: int) -> Any:
    def load(typing: Any, matrix: Any, row: Any, column: Any) -> Any:
        """matrix[row, column : column + count]; a column outside the row reaches into its neighbour."""

        def code(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return _load(builder, _address(context, builder, signature, args), count)

        return _at_cell(code, _Doubles(count), matrix)

    return intrinsic(load)


def _zeros(count: int) -> Any:
    def zeros(typing: Any) -> Any:
        return _Doubles(count)(), lambda *_: ir.Constant(ir.VectorType(ir.DoubleType(), count), None)

    return intrinsic(zeros)


load, load_block = _loader(LANES), _loader(BLOCK)
zeros, zero_block = _zeros(LANES), _zeros(BLOCK)


@intrinsic
def cell(typing: Any, matrix: Any, row: Any, column: Any) -> Any:
    """matrix[row, column], without Numba's test for negative indices."""

    def code(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args))

    return _at_cell(code, types.float64, matrix)


@intrinsic
def store(typing: Any, matrix: Any, row: Any, column: Any, vector: Any) -> Any:
    """Write a vector or a block at matrix[row, column:]."""

    def code(context: Any, builder: Any, signature: Any, args: Any) -> None:
        _store(builder, _address(context, builder, signature, args), args[3])

    return _at_cell(code, types.void, matrix, vector)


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
            half = ir.Constant(rows[0].type, [0.5] * LANES)
            mirrored = _transposed_tile(builder, [_load(builder, address) for address in there])
            rows = [builder.fmul(builder.fadd(a, b), half) for a, b in zip(rows, mirrored, strict=True)]
            for address, vector in zip(here, rows, strict=True):
                _store(builder, address, vector)
        for address, vector in zip(there, _transposed_tile(builder, rows), strict=True):
            _store(builder, address, vector)

    return _at_cell(code, types.void, matrix, average)


def _factor_type(a: Any, b: Any) -> Any:
    return b if isinstance(a, _Doubles) else types.float64


@intrinsic
def multiply(typing: Any, a: Any, b: Any) -> Any:
    """a * b, where a may be a number."""

    def code(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.fmul(_widened(builder, *args), args[1])

    return b(_factor_type(a, b), b), code


@intrinsic
def fma(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """a * b + c, where a may be a number; one instruction where the processor has it."""

    def code(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        function_type = ir.FunctionType(args[1].type, [args[1].type] * 3)
        function = cgutils.get_or_insert_function(
            builder.module, function_type, f"llvm.fmuladd.v{b.count}f64"
        )
        return builder.call(function, [_widened(builder, *args[:2]), *args[1:]])

    return b(_factor_type(a, b), b, b), code


@intrinsic
def total(typing: Any, vector: Any) -> Any:
    """The sum of the lanes."""

    def code(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        partial = args[0]
        while (half := partial.type.count // 2) > 0:
            halves = (_shuffle(builder, partial, partial, list(range(k, k + half))) for k in (0, half))
            partial = builder.fadd(*halves)
        return builder.extract_element(partial, _INT32(0))

    return types.float64(vector), code
