"""Products with the transition matrix, which is stored by diagonals.

Diagonals come in groups of three, the first around the main one. Group g is centred on the offset `centres[g]`, and
`bands[3 g + k, i] = T[i, i + centres[g] + k - 1]`. Cycles, trends and lag states placed next to their
sources are all tridiagonal, so most models have one group; any other matrix takes more of them. In this
form both T X and X T' are sums of shifted rows, and no product needs a transpose.
"""

from typing import Any

from trendcycle.kalman.compilation import inlined, routine
from trendcycle.kalman.rows import Array, mirror
from trendcycle.kalman.simd import (
    LANES,
    cell,
    fma,
    load,
    multiply,
    store,
    zeros,
)


@routine
def transpose_bands(out: Array, bands: Array, centres: Array, n_states: int) -> None:
    """The bands of T', whose centres are the negatives of `centres`."""
    for g in range(len(centres)):
        for k in range(3):
            offset = centres[g] + k - 1
            for i in range(max(0, -offset), min(n_states, n_states - offset)):
                out[3 * g + 2 - k, i + offset] = bands[3 * g + k, i]


@inlined
def _combine(a: Any, x: Any, b: Any, y: Any, c: Any, z: Any) -> Any:
    return fma(c, z, fma(b, y, multiply(a, x)))


@inlined
def _from_left(bands: Array, g: int, i: int, above: Any, middle: Any, below: Any) -> Any:
    """Part of row i of T @ matrix, from the three rows of the matrix that group g reaches."""
    lower, main, upper = cell(bands, 3 * g, i), cell(bands, 3 * g + 1, i), cell(bands, 3 * g + 2, i)
    return _combine(lower, above, main, middle, upper, below)


@inlined
def _from_right(matrix: Array, i: int, c: int, lower: Any, main: Any, upper: Any) -> Any:
    """Part of row i of matrix @ T', from the columns around c."""
    return _combine(lower, load(matrix, i, c - 1), main, load(matrix, i, c), upper, load(matrix, i, c + 1))


@routine
def left_multiply(out: Array, bands: Array, centres: Array, matrix: Array, n_states: int) -> None:
    """out = T @ matrix."""
    for c in range(0, n_states, LANES):
        above, middle = zeros(), load(matrix, 0, c)
        for i in range(n_states):
            below = load(matrix, i + 1, c)
            store(out, i, c, _from_left(bands, 0, i, above, middle, below))
            above, middle = middle, below
        for g in range(1, len(centres)):
            for i in range(max(0, -1 - centres[g]), min(n_states, n_states + 1 - centres[g])):
                j = i + centres[g]
                row = _from_left(
                    bands, g, i, load(matrix, j - 1, c), load(matrix, j, c), load(matrix, j + 1, c)
                )
                store(out, i, c, fma(1.0, row, load(out, i, c)))


@routine
def right_multiply(
    out: Array, matrix: Array, count: int, bands: Array, centres: Array, n_states: int
) -> None:
    """out[:count] = matrix[:count] @ T', which applies T to each row."""
    for c in range(0, n_states, LANES):
        lower, main, upper = load(bands, 0, c), load(bands, 1, c), load(bands, 2, c)
        for i in range(count):
            store(out, i, c, _from_right(matrix, i, c, lower, main, upper))
        for g in range(1, len(centres)):
            lower, main, upper = load(bands, 3 * g, c), load(bands, 3 * g + 1, c), load(bands, 3 * g + 2, c)
            for i in range(count):
                row = _from_right(matrix, i, c + centres[g], lower, main, upper)
                store(out, i, c, fma(1.0, row, load(out, i, c)))


@routine
def transform_symmetric(out: Array, bands: Array, matrix: Array, n_states: int) -> None:
    """out = T @ matrix @ T', for a symmetric matrix and a tridiagonal T; upper tiles are mirrored."""
    for c in range(0, n_states, LANES):
        lower, main, upper = load(bands, 0, c), load(bands, 1, c), load(bands, 2, c)
        above, middle = (
            _from_right(matrix, c - 1, c, lower, main, upper),
            _from_right(matrix, c, c, lower, main, upper),
        )
        for i in range(c, n_states):
            below = _from_right(matrix, i + 1, c, lower, main, upper)
            store(out, i, c, _from_left(bands, 0, i, above, middle, below))
            above, middle = middle, below
    mirror(out, n_states)


@routine
def add_band_products(
    bands: Array,
    centres: Array,
    weight: float,
    left: Array,
    right: Array,
    first: int,
    count: int,
    n_states: int,
) -> None:
    """Add the banded part of weight * left[:count]' @ right[first : first + count] to `bands`."""
    for g in range(len(centres)):
        for c in range(0, n_states, LANES):
            lower = main = upper = zeros()
            shifted = c + centres[g]
            for i in range(count):
                row = load(left, i, c)
                lower = fma(row, load(right, first + i, shifted - 1), lower)
                main = fma(row, load(right, first + i, shifted), main)
                upper = fma(row, load(right, first + i, shifted + 1), upper)
            store(bands, 3 * g, c, fma(weight, lower, load(bands, 3 * g, c)))
            store(bands, 3 * g + 1, c, fma(weight, main, load(bands, 3 * g + 1, c)))
            store(bands, 3 * g + 2, c, fma(weight, upper, load(bands, 3 * g + 2, c)))
