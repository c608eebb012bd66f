"""The directions of the state about which nothing is known yet.

The infinite part of the covariance is k A'A. An observation with w = A z different from zero projects
one direction out of A, so the diffuse phase ends after exactly as many such observations as A has rows.
Keeping the factor A, not A'A, makes it far easier to tell a true zero from rounding error.
"""

from trendcycle.kalman.banded import right_multiply
from trendcycle.kalman.compilation import inlined, routine
from trendcycle.kalman.layout import Layout
from trendcycle.kalman.rows import Array, add, clear, copy_rows, dot
from trendcycle.kalman.simd import (
    BLOCK,
    fma,
    load_block,
    store,
    zero_block,
)

# A sum is zero if its squared norm is below this share of its terms' squared norms.
CANCELLED = 1e-18


@inlined
def _set_column_norms(norms: Array, i: int, A: Array) -> None:
    for c in range(0, A.shape[1], BLOCK):
        squares = zero_block()
        for k in range(A.shape[0]):
            squares = fma(load_block(A, k, c), load_block(A, k, c), squares)
        store(norms, i, c, squares)


@routine
def _zero_cancelled_columns(A: Array, norms: Array) -> None:
    """norms[1] holds the squared norms of the terms of each column; norms[0] becomes the columns' own."""
    _set_column_norms(norms, 0, A)
    for j in range(A.shape[1]):
        if 0.0 < norms[0, j] <= CANCELLED * norms[1, j]:
            norms[0, j] = 0.0
            for k in range(A.shape[0]):
                A[k, j] = 0.0


@routine
def start_directions(A: Array, norms: Array, directions: Array) -> None:
    copy_rows(A, 0, directions, 0, A.shape[0])
    _set_column_norms(norms, 0, A)


@inlined
def diffuse_variance(w: Array, A: Array, norms: Array, layout: Layout, loadings: Array, i: int) -> float:
    """Set w = A Z[i] and return w.w, or zero if series i says nothing about the remaining directions."""
    terms = 0.0
    for e in range(layout.loading_starts[i], layout.loading_starts[i + 1]):
        j = layout.loading_states[e]
        terms += loadings[i, j] ** 2 * norms[0, j]
    if terms == 0.0:
        return 0.0
    variance = 0.0
    for k in range(A.shape[0]):
        w[k] = dot(loadings, i, A, k)
        variance += w[k] ** 2
    return variance if variance > CANCELLED * terms else 0.0


@routine
def resolve_direction(gains: Array, q: int, A: Array, norms: Array, w: Array, variance: float) -> None:
    """Set gains[q] = A'w / w.w and project that direction out of A."""
    clear(gains, q)
    for k in range(A.shape[0]):
        add(gains, q, w[k] / variance, A, k)
    for k in range(A.shape[0]):
        add(A, k, -w[k], gains, q)
    copy_rows(norms, 1, norms, 0, 1)
    _zero_cancelled_columns(A, norms)


@routine
def predict_directions(A: Array, norms: Array, bands: Array, layout: Layout, scratch: Array) -> None:
    """A = A T'."""
    centres, width = layout.centres, layout.n_states
    right_multiply(scratch, A, A.shape[0], bands, centres, width)
    copy_rows(A, 0, scratch, 0, A.shape[0])
    clear(norms, 1)
    for band in range(bands.shape[0]):
        offset = centres[band // 3] + band % 3 - 1
        for j in range(max(0, -offset), min(width, width - offset)):
            norms[1, j] += bands[band, j] ** 2 * norms[0, j + offset]
    _zero_cancelled_columns(A, norms)
