"""The exact gradient of the log likelihood: `forward`, differentiated line by line and run in reverse.

A name ending in ``_bar`` is the derivative of the log likelihood with respect to that quantity. S is
P_bar, kept symmetric, and r is a_bar. Means and diffuse directions before an update are rebuilt from
those after it; everything else comes from the tape.
"""

from typing import NamedTuple

import numpy as np

from trendcycle.kalman.banded import add_band_products, left_multiply, right_multiply, transpose_bands
from trendcycle.kalman.compilation import allocating, inlined, routine
from trendcycle.kalman.forward import BATCH, Tape
from trendcycle.kalman.initial import reverse_initial_covariance
from trendcycle.kalman.layout import (
    Layout,
    System,
    collect,
    collect_date,
    collect_symmetric,
    fill,
    move_to_date,
    zero_system,
)
from trendcycle.kalman.rows import (
    Array,
    add,
    add_product,
    assign,
    clear,
    copy_rows,
    dot,
    multiply_rows,
    symmetrise,
    zero_rows,
)
from trendcycle.kalman.simd import (
    BLOCK,
    fma,
    load_block,
    store,
)


class _Work(NamedTuple):
    a: Array  # (1, width)
    r: Array  # (1, width)
    S: Array  # (width, width)
    A: Array  # (direction, width)
    A_bar: Array  # (direction, width)
    M_bar: Array  # (BATCH, width)
    relative_bar: Array  # (BATCH,) with respect to log(1 / F)
    transposed: Array  # the bands of T'
    scratch: Array  # (width, width)


@inlined
def _reverse_prediction_of_series(
    bar: System,
    work: _Work,
    layout: Layout,
    Z: Array,
    tape: Tape,
    o: int,
    slot: int,
    free_row: int,
    F_bar: float,
    u: float,
) -> None:
    """Reverse M = P z, F = z.M + h and v = y - d - z.a, given M_bar[slot], F_bar and u = -v_bar."""
    i = tape.series[o]
    bar.noise_variances[i] += F_bar
    bar.intercepts[i] += u
    for c in range(0, layout.width, BLOCK):
        z = load_block(Z, i, c)
        store(work.M_bar, slot, c, fma(F_bar, z, load_block(work.M_bar, slot, c)))
        store(work.r, 0, c, fma(u, z, load_block(work.r, 0, c)))
        z_bar = fma(F_bar, load_block(tape.covariances, o, c), load_block(bar.loadings, i, c))
        store(bar.loadings, i, c, fma(u, load_block(work.a, 0, c), z_bar))
    for e in range(layout.free_starts[i], layout.free_starts[i + 1]):
        k = layout.free_slots[np.uintp(e)]
        bar.loadings[np.uintp(i), layout.free_states[k]] += dot(
            tape.free_rows, free_row + k, work.M_bar, slot
        )
    for e in range(layout.loading_starts[i], layout.loading_starts[i + 1]):
        j = layout.loading_states[np.uintp(e)]
        add(work.S, j, Z[np.uintp(i), j], work.M_bar, slot)


@inlined
def _reverse_batch(
    bar: System, work: _Work, layout: Layout, Z: Array, tape: Tape, first: int, stop: int, free_row: int
) -> None:
    M, M_bar, f, relative_bar = tape.covariances, work.M_bar, tape.precisions, work.relative_bar
    multiply_rows(M_bar, M, first, stop, work.S, layout.n_states)
    for o in range(first, stop):
        relative_bar[o - first] = -f[o] * dot(M, o, M_bar, o - first)
        assign(M_bar, o - first, -2.0 * f[o], M_bar, o - first)
    for o in range(stop - 1, first - 1, -1):
        slot, i, v = o - first, tape.series[o], tape.errors[o]
        explained = dot(work.r, 0, M, o)
        F_bar = -f[o] * (0.5 + relative_bar[slot] + f[o] * v * (explained - 0.5 * v))
        add(work.a, 0, -v * f[o], M, o)
        add(M_bar, slot, v * f[o], work.r, 0)
        _reverse_prediction_of_series(
            bar, work, layout, Z, tape, o, slot, free_row, F_bar, (v - explained) * f[o]
        )
        # The corrections for the observations that were still pending.
        for k in range(slot):
            coupling, precision = tape.couplings[np.uintp(o), k], f[np.uintp(first + k)]
            product = dot(M, first + k, M_bar, slot)
            relative_bar[k] -= coupling * product
            through_row, through_coupling = -coupling, -product * precision
            for c in range(0, layout.width, BLOCK):
                row = fma(through_row, load_block(M_bar, slot, c), load_block(M_bar, k, c))
                store(M_bar, k, c, fma(through_coupling, load_block(Z, i, c), row))
                store(
                    bar.loadings,
                    i,
                    c,
                    fma(through_coupling, load_block(M, first + k, c), load_block(bar.loadings, i, c)),
                )


@routine
def _reverse_diffuse_update(bar: System, work: _Work, Z: Array, tape: Tape, o: int, q: int) -> float:
    """Reverse the q-th diffuse observation as far as M, F and v: set M_bar[0] and return F_bar."""
    K, w, F_diffuse = tape.diffuse_gains, tape.diffuse_weights[q], tape.diffuse_variances[q]
    i, v, K_bar = tape.series[o], tape.errors[o], work.scratch
    clear(work.M_bar, 0)
    add_product(work.M_bar, 0, -2.0, K, q, work.S)
    assign(K_bar, 0, v, work.r, 0)
    add(K_bar, 0, -tape.finite_variances[q], work.M_bar, 0)
    add_product(K_bar, 0, -2.0, tape.covariances, o, work.S)
    for k in range(len(w)):
        add(K_bar, 0, -w[k], work.A_bar, k)
        add(work.A, k, w[k], K, q)
    F_diffuse_bar = -(dot(K, q, K_bar, 0) + 0.5) / F_diffuse
    for k in range(len(w)):
        w_bar = dot(work.A, k, K_bar, 0) / F_diffuse - dot(work.A_bar, k, K, q) + 2.0 * F_diffuse_bar * w[k]
        add(work.A_bar, k, w[k] / F_diffuse, K_bar, 0)
        add(work.A_bar, k, w_bar, Z, i)
        add(bar.loadings, i, w_bar, work.A, k)
    add(work.a, 0, -v, K, q)
    return -0.5 * dot(K, q, work.M_bar, 0)


@inlined
def _reverse_rows(
    bands_bar: Array, rows_bar: Array, before: Array, first: int, work: _Work, layout: Layout
) -> None:
    """Reverse rows = before[first:] @ T'."""
    count, m = rows_bar.shape[0], layout.n_states
    add_band_products(bands_bar, layout.centres, 1.0, rows_bar, before, first, count, m)
    right_multiply(work.scratch, rows_bar, count, work.transposed, layout.transposed_centres, m)
    copy_rows(rows_bar, 0, work.scratch, 0, count)


@inlined
def _reverse_transition(bar: System, work: _Work, layout: Layout, tape: Tape, t: int) -> None:
    m, negated = layout.n_states, layout.transposed_centres
    collect_symmetric(bar.shock_covariance, layout.shock_rows, layout.shock_columns, work.S)
    add(bar.state_intercept, 0, 1.0, work.r, 0)
    _reverse_rows(bar.bands, work.r, tape.means, t - 1, work, layout)
    left_multiply(work.scratch, work.transposed, negated, work.S, m)
    add_band_products(
        bar.bands, layout.centres, 2.0, work.scratch, tape.filtered_covariances, (t - 1) * m, m, m
    )
    right_multiply(work.S, work.scratch, m, work.transposed, negated, m)


@routine
def _reverse_filter(
    values_bar: Array,
    paths_bar: Array,
    bar: System,
    work: _Work,
    tape: Tape,
    layout: Layout,
    system: System,
    values: Array,
    paths: Array,
) -> None:
    d, Z, n_dates = layout.n_diffuse, system.loadings, len(tape.log_densities)
    free_row = 0
    for o in range(tape.date_starts[n_dates]):
        free_row += len(layout.free_states) * (tape.batch_starts[o] == o)
    resolved = d
    for t in range(n_dates - 1, -1, -1):
        if paths.shape[1] or t == n_dates - 1:
            move_to_date(system.flat, layout, values, paths, t)
            transpose_bands(work.transposed, system.bands, layout.centres, layout.n_states)
        assign(work.a, 0, 1.0, tape.means, t)
        stop = tape.date_starts[t + 1]
        rebuilding = False
        while stop > tape.date_starts[t]:
            first = tape.batch_starts[stop - 1]
            free_row -= len(layout.free_states)
            if tape.precisions[first] > 0.0:
                _reverse_batch(bar, work, layout, Z, tape, first, stop, free_row)
            else:
                if not rebuilding:
                    copy_rows(work.A, 0, tape.directions, t * d, d)
                    rebuilding = True
                resolved -= 1
                u = -dot(work.r, 0, tape.diffuse_gains, resolved)
                F_bar = _reverse_diffuse_update(bar, work, Z, tape, first, resolved)
                _reverse_prediction_of_series(bar, work, layout, Z, tape, first, 0, free_row, F_bar, u)
            symmetrise(work.S, layout.n_states)
            stop = first
        if t:
            _reverse_transition(bar, work, layout, tape, t)
            if resolved < d:
                copy_rows(work.A, 0, tape.directions, (t - 1) * d, d)
                _reverse_rows(bar.bands, work.A_bar, work.A, 0, work, layout)
        collect_date(values_bar, paths_bar, bar.flat, layout, values, paths, t)


@allocating
def add_gradient(
    values_bar: Array,
    paths_bar: Array,
    tape: Tape,
    layout: Layout,
    system: System,
    values: Array,
    paths: Array,
) -> None:
    """Add the gradient to `values_bar` and `paths_bar`, from a tape that kept its covariances."""
    width, d = layout.width, layout.n_diffuse
    bar = zero_system(layout)
    work = _Work(
        zero_rows(1, width),
        zero_rows(1, width),
        zero_rows(width, width),
        zero_rows(d, width),
        zero_rows(d, width),
        zero_rows(BATCH, width),
        np.empty(BATCH),
        zero_rows(len(system.bands), width),
        zero_rows(max(width, d), width),
    )
    _reverse_filter(values_bar, paths_bar, bar, work, tape, layout, system, values, paths)
    copy_rows(bar.initial_mean, 0, work.r, 0, 1)
    copy_rows(bar.directions, 0, work.A_bar, 0, d)
    fill(system.flat, layout, values)
    reverse_initial_covariance(bar, work.S, layout, system)
    collect(values_bar, bar.flat, layout)
