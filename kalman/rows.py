"""Linear algebra on padded rows.

Every vector over the states is a row of a matrix whose width is a multiple of `BLOCK`, with zeros beyond
the last state. A row is passed as (matrix, index), which costs less than a view.
"""

import numpy as np

from trendcycle.kalman.compilation import allocating, inlined, routine
from trendcycle.kalman.simd import (
    BLOCK,
    LANES,
    cell,
    fma,
    load,
    load_block,
    mirror_tile,
    multiply,
    store,
    total,
    zero_block,
    zeros,
)

Array = np.ndarray


@allocating
def with_zero_margins(rows: Array) -> Array:
    """All but the first and last two rows, which become zero: a shifted load may reach into them."""
    for i in range(2):
        clear(rows, i)
        clear(rows, len(rows) - 1 - i)
    return rows[2:-2]


@allocating
def empty_rows(rows: int, width: int) -> Array:
    """A matrix on a 64-byte boundary, between zero margins."""
    margin = 2 * width
    memory = np.empty(rows * width + 2 * margin + LANES)
    first = margin + (-np.intp(memory.ctypes.data) // 8) % LANES
    return with_zero_margins(memory[first - margin : first + rows * width + margin].reshape(rows + 4, width))


@allocating
def zero_rows(rows: int, width: int) -> Array:
    matrix = empty_rows(rows, width)
    for i in range(rows):
        clear(matrix, i)
    return matrix


@inlined
def clear(out: Array, i: int) -> None:
    for c in range(0, out.shape[1], BLOCK):
        store(out, i, c, zero_block())


@inlined
def assign(out: Array, i: int, weight: float, source: Array, j: int) -> None:
    """out[i] = weight * source[j]."""
    for c in range(0, out.shape[1], BLOCK):
        store(out, i, c, multiply(weight, load_block(source, j, c)))


@inlined
def add(out: Array, i: int, weight: float, source: Array, j: int) -> None:
    """out[i] += weight * source[j]."""
    for c in range(0, out.shape[1], BLOCK):
        store(out, i, c, fma(weight, load_block(source, j, c), load_block(out, i, c)))


@inlined
def dot(a: Array, i: int, b: Array, j: int) -> float:
    """a[i] . b[j]."""
    products = zero_block()
    for c in range(0, a.shape[1], BLOCK):
        products = fma(load_block(a, i, c), load_block(b, j, c), products)
    return total(products)


@routine
def copy_rows(out: Array, i: int, source: Array, j: int, count: int) -> None:
    """out[i : i + count] = source[j : j + count]."""
    for c in range(0, count * out.shape[1], BLOCK):
        store(out, i, c, load_block(source, j, c))


@routine
def add_product(out: Array, i: int, weight: float, vectors: Array, j: int, matrix: Array) -> None:
    """out[i] += weight * vectors[j] @ matrix."""
    for c in range(0, out.shape[1], BLOCK):
        products = zero_block()
        for k in range(matrix.shape[0]):
            products = fma(cell(vectors, j, k), load_block(matrix, k, c), products)
        store(out, i, c, fma(weight, products, load_block(out, i, c)))


@routine
def subtract_outer_products(
    matrix: Array, n_states: int, vectors: Array, weights: Array, first: int, stop: int
) -> None:
    """matrix -= sum over k in first..stop of weights[k] * outer(vectors[k], vectors[k]), for a square matrix.

    Four products share each pass. Tiles above the diagonal are mirrored, not computed.
    """
    for k0 in range(first, stop, 4):
        k1, k2, k3 = min(k0 + 1, stop - 1), min(k0 + 2, stop - 1), min(k0 + 3, stop - 1)
        for c in range(0, n_states, LANES):
            v0 = multiply(-weights[k0], load(vectors, k0, c))
            v1 = multiply(-weights[k1] if k1 > k0 else 0.0, load(vectors, k1, c))
            v2 = multiply(-weights[k2] if k2 > k1 else 0.0, load(vectors, k2, c))
            v3 = multiply(-weights[k3] if k3 > k2 else 0.0, load(vectors, k3, c))
            for i in range(c, n_states):
                row = fma(cell(vectors, k0, i), v0, load(matrix, i, c))
                row = fma(cell(vectors, k1, i), v1, row)
                row = fma(cell(vectors, k2, i), v2, row)
                store(matrix, i, c, fma(cell(vectors, k3, i), v3, row))
    mirror(matrix, n_states)


@routine
def mirror(matrix: Array, n_states: int) -> None:
    """Copy the tiles below the diagonal of a square matrix to their places above it."""
    for i in range(LANES, n_states, LANES):
        for c in range(0, i, LANES):
            mirror_tile(matrix, i, c, False)


@routine
def multiply_rows(out: Array, vectors: Array, first: int, stop: int, matrix: Array, n_states: int) -> None:
    """out[: stop - first] = vectors[first:stop] @ matrix, four rows a pass; `out` has room for all four."""
    for k0 in range(first, stop, 4):
        k1, k2, k3 = min(k0 + 1, stop - 1), min(k0 + 2, stop - 1), min(k0 + 3, stop - 1)
        for c in range(0, n_states, LANES):
            s0 = s1 = s2 = s3 = zeros()
            for i in range(n_states):
                row = load(matrix, i, c)
                s0 = fma(cell(vectors, k0, i), row, s0)
                s1 = fma(cell(vectors, k1, i), row, s1)
                s2 = fma(cell(vectors, k2, i), row, s2)
                s3 = fma(cell(vectors, k3, i), row, s3)
            store(out, k0 - first, c, s0)
            store(out, k0 - first + 1, c, s1)
            store(out, k0 - first + 2, c, s2)
            store(out, k0 - first + 3, c, s3)


@routine
def symmetrise(matrix: Array, n_states: int) -> None:
    """matrix = (matrix + matrix') / 2, for a square matrix."""
    for i in range(0, n_states, LANES):
        for c in range(0, i + 1, LANES):
            mirror_tile(matrix, i, c, True)
