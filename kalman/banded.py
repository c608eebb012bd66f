"""Products with the transition matrix, which is stored by diagonals.

Diagonals come in groups of three. Group g is centred on the offset `centres[g]`, and
`bands[3 g + k, i] = T[i, i + centres[g] + k - 1]`. Cycles, trends and lag states placed next to their
sources are all tridiagonal, so most models have one group; any other matrix takes more of them. In this
form both T X and X T' are sums of shifted rows, and no product needs a transpose.
"""

from trendcycle.kalman.compilation import inlined, routine
from trendcycle.kalman.rows import Array
from trendcycle.kalman.simd import LANES, broadcast, fma, load, multiply, splat, store


@routine
def transpose_bands(out: Array, bands: Array, centres: Array, n_states: int) -> None:
    """The bands of T', whose centres are the negatives of `centres`."""
    for g in range(len(centres)):
        for k in range(3):
            offset = centres[g] + k - 1
            for i in range(max(0, -offset), min(n_states, n_states - offset)):
                out[3 * g + 2 - k, i + offset] = bands[3 * g + k, i]


@inlined
def _clamp(i: int, n_states: int) -> int:
    # A row outside the matrix has the coefficient zero, so any row will do in its place.
    return min(max(i, 0), n_states - 1)


@routine
def left_multiply(out: Array, bands: Array, centres: Array, matrix: Array, n_states: int) -> None:
    """out = T @ matrix."""
    for g in range(len(centres)):
        for c in range(0, out.shape[1], LANES):
            above = load(matrix, _clamp(centres[g] - 1, n_states), c)
            middle = load(matrix, _clamp(centres[g], n_states), c)
            centre = centres[g]
            for i in range(n_states):
                below = load(matrix, _clamp(i + centre + 1, n_states), c)
                row = multiply(broadcast(bands, 3 * g, i), above)
                row = fma(broadcast(bands, 3 * g + 1, i), middle, row)
                row = fma(broadcast(bands, 3 * g + 2, i), below, row)
                store(out, i, c, fma(splat(1.0), load(out, i, c), row) if g else row)
                above, middle = middle, below


@routine
def right_multiply(out: Array, matrix: Array, count: int, bands: Array, centres: Array) -> None:
    """out[:count] = matrix[:count] @ T', which applies T to each row."""
    for g in range(len(centres)):
        for c in range(0, out.shape[1], LANES):
            lower, main, upper = load(bands, 3 * g, c), load(bands, 3 * g + 1, c), load(bands, 3 * g + 2, c)
            shifted = c + centres[g]
            for i in range(count):
                row = multiply(load(matrix, i, shifted - 1), lower)
                row = fma(load(matrix, i, shifted), main, row)
                row = fma(load(matrix, i, shifted + 1), upper, row)
                store(out, i, c, fma(splat(1.0), load(out, i, c), row) if g else row)


@routine
def add_band_products(
    bands: Array, centres: Array, weight: float, left: Array, right: Array, first: int, count: int
) -> None:
    """Add the banded part of weight * left[:count]' @ right[first : first + count] to `bands`."""
    for g in range(len(centres)):
        for c in range(0, bands.shape[1], LANES):
            lower = main = upper = splat(0.0)
            shifted = c + centres[g]
            for i in range(count):
                row = load(left, i, c)
                lower = fma(row, load(right, first + i, shifted - 1), lower)
                main = fma(row, load(right, first + i, shifted), main)
                upper = fma(row, load(right, first + i, shifted + 1), upper)
            store(bands, 3 * g, c, fma(splat(weight), lower, load(bands, 3 * g, c)))
            store(bands, 3 * g + 1, c, fma(splat(weight), main, load(bands, 3 * g + 1, c)))
            store(bands, 3 * g + 2, c, fma(splat(weight), upper, load(bands, 3 * g + 2, c)))
