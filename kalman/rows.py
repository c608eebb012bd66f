"""Linear algebra on padded rows.

Every vector over the states is a row of a matrix whose width is a multiple of `LANES`, with zeros beyond
the last state. A row is passed as (matrix, index), which costs less than a view.
"""

import numpy as np

from trendcycle.kalman.compilation import allocating, inlined, routine
from trendcycle.kalman.simd import LANES, broadcast, fma, load, mirror_tile, multiply, splat, store, total

Array = np.ndarray


@allocating
def empty_rows(rows: int, width: int) -> Array:
    """An aligned matrix with zeros before and after it, so that a shifted load stays in finite memory."""
    margin = width + LANES
    memory = np.empty(rows * width + 2 * margin + LANES)
    first = margin + (-np.intp(memory.ctypes.data) // 8) % LANES
    for i in range(margin):
        memory[first - 1 - i] = 0.0
        memory[first + rows * width + i] = 0.0
    return memory[first : first + rows * width].reshape(rows, width)


@allocating
def zero_rows(rows: int, width: int) -> Array:
    matrix = empty_rows(rows, width)
    for i in range(rows):
        clear(matrix, i)
    return matrix


@inlined
def clear(out: Array, i: int) -> None:
    for c in range(0, out.shape[1], LANES):
        store(out, i, c, splat(0.0))


@inlined
def assign(out: Array, i: int, weight: float, source: Array, j: int) -> None:
    """out[i] = weight * source[j]."""
    for c in range(0, out.shape[1], LANES):
        store(out, i, c, multiply(splat(weight), load(source, j, c)))


@inlined
def add(out: Array, i: int, weight: float, source: Array, j: int) -> None:
    """out[i] += weight * source[j]."""
    for c in range(0, out.shape[1], LANES):
        store(out, i, c, fma(splat(weight), load(source, j, c), load(out, i, c)))


@inlined
def dot(a: Array, i: int, b: Array, j: int) -> float:
    """a[i] . b[j]."""
    products = splat(0.0)
    for c in range(0, a.shape[1], LANES):
        products = fma(load(a, i, c), load(b, j, c), products)
    return total(products)


@routine
def copy_rows(out: Array, i: int, source: Array, j: int, count: int) -> None:
    """out[i : i + count] = source[j : j + count]."""
    for c in range(0, count * out.shape[1], LANES):
        store(out, i, c, load(source, j, c))


@routine
def add_product(out: Array, i: int, weight: float, vectors: Array, j: int, matrix: Array) -> None:
    """out[i] += weight * vectors[j] @ matrix."""
    for c in range(0, out.shape[1], LANES):
        products = splat(0.0)
        for k in range(matrix.shape[0]):
            products = fma(broadcast(vectors, j, k), load(matrix, k, c), products)
        store(out, i, c, fma(splat(weight), products, load(out, i, c)))


@routine
def subtract_outer_products(
    matrix: Array, n_states: int, vectors: Array, weights: Array, first: int, stop: int
) -> None:
    """matrix -= sum over k in first..stop of weights[k] * outer(vectors[k], vectors[k]), for a square matrix.

    Four products share each pass. Tiles above the diagonal are mirrored, not computed.
    """
    width = matrix.shape[1]
    for k0 in range(first, stop, 4):
        k1, k2, k3 = min(k0 + 1, stop - 1), min(k0 + 2, stop - 1), min(k0 + 3, stop - 1)
        for c in range(0, width, LANES):
            v0 = multiply(load(vectors, k0, c), splat(-weights[k0]))
            v1 = multiply(load(vectors, k1, c), splat(-weights[k1] if k1 > k0 else 0.0))
            v2 = multiply(load(vectors, k2, c), splat(-weights[k2] if k2 > k1 else 0.0))
            v3 = multiply(load(vectors, k3, c), splat(-weights[k3] if k3 > k2 else 0.0))
            for i in range(c, n_states):
                row = fma(broadcast(vectors, k0, i), v0, load(matrix, i, c))
                row = fma(broadcast(vectors, k1, i), v1, row)
                row = fma(broadcast(vectors, k2, i), v2, row)
                store(matrix, i, c, fma(broadcast(vectors, k3, i), v3, row))
    for i in range(LANES, width, LANES):
        for c in range(0, i, LANES):
            mirror_tile(matrix, i, c, False)


@routine
def multiply_rows(out: Array, vectors: Array, first: int, stop: int, matrix: Array, n_states: int) -> None:
    """out[: stop - first] = vectors[first:stop] @ matrix, four rows a pass; `out` has room for all four."""
    for k0 in range(first, stop, 4):
        k1, k2, k3 = min(k0 + 1, stop - 1), min(k0 + 2, stop - 1), min(k0 + 3, stop - 1)
        for c in range(0, matrix.shape[1], LANES):
            s0 = s1 = s2 = s3 = splat(0.0)
            for i in range(n_states):
                row = load(matrix, i, c)
                s0 = fma(broadcast(vectors, k0, i), row, s0)
                s1 = fma(broadcast(vectors, k1, i), row, s1)
                s2 = fma(broadcast(vectors, k2, i), row, s2)
                s3 = fma(broadcast(vectors, k3, i), row, s3)
            store(out, k0 - first, c, s0)
            store(out, k0 - first + 1, c, s1)
            store(out, k0 - first + 2, c, s2)
            store(out, k0 - first + 3, c, s3)


@routine
def symmetrise(matrix: Array) -> None:
    """matrix = (matrix + matrix') / 2, for a square matrix."""
    for i in range(0, matrix.shape[1], LANES):
        for c in range(0, i + 1, LANES):
            mirror_tile(matrix, i, c, True)
