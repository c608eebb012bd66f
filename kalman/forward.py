"""The Kalman filter, series by series, with an exact diffuse start (Koopman and Durbin 2000).

Besides the letters of `structure`: a and P are the state's mean and the finite part of its covariance, A
the factor of the infinite part. For one observation z is its row of Z, v the prediction error, M = P z
and F = z.M + h. Then::

    ordinary:  a += M v / F      P -= M M' / F                  log density -(log 2 pi F + v^2 / F) / 2
    diffuse:   a += K v          P += F K K' - K M' - M K'      log density -(log 2 pi w.w) / 2

with w = A z and K = A'w / w.w. Ordinary updates of P are put off and applied a batch at a time, in one
pass; M is corrected for those still pending. Batches are bounded, so the cost is linear in the number of
series.
"""

from typing import NamedTuple

import numpy as np

from trendcycle.kalman.banded import left_multiply, right_multiply
from trendcycle.kalman.compilation import allocating, inlined, routine
from trendcycle.kalman.diffuse import (
    diffuse_variance,
    predict_directions,
    resolve_direction,
    start_directions,
)
from trendcycle.kalman.initial import set_initial_covariance
from trendcycle.kalman.layout import Layout, System, add_symmetric, fill, loaded, move_to_date
from trendcycle.kalman.rows import (
    Array,
    add,
    assign,
    clear,
    copy_rows,
    empty_rows,
    subtract_outer_products,
    zero_rows,
)
from trendcycle.kalman.simd import LANES, broadcast, fma, load, splat, store

BATCH = 8
LOG_2PI = float(np.log(2 * np.pi))
# An observation is predicted exactly, which no density allows, if F is below this share of the variance
# that its terms had at the start of the date.
SINGULAR = 1e-13

OK, IMPOSSIBLE, STILL_DIFFUSE = 0, 1, 2


class Tape(NamedTuple):
    """What the filter leaves for the gradient and the smoothers. Observations are counted without gaps."""

    log_densities: Array  # (time,)
    date_starts: Array  # (time + 1,) first observation of each date
    series: Array  # (observation,)
    batch_starts: Array  # (observation,) first observation of its batch
    errors: Array  # (observation,) v
    precisions: Array  # (observation,) 1 / F, or 0 if diffuse
    covariances: Array  # (observation, width) M
    couplings: Array  # (observation, BATCH) z.M of the earlier observations of the batch
    diffuse_gains: Array  # (direction, width) K, in the order of the diffuse observations
    diffuse_weights: Array  # (direction, direction) w
    diffuse_variances: Array  # (direction,) w.w
    finite_variances: Array  # (direction,) F
    means: Array  # (time, width) a after each date
    initial_covariance: Array  # (width, width)
    # Kept only on request:
    filtered_covariances: Array  # (time x state, width) P after each date
    directions: Array  # (time x direction, width) A after each date of the diffuse phase
    free_rows: Array  # (batch x free state, width) those rows of P before each batch


@allocating
def new_tape(layout: Layout, n_dates: int, keep_covariances: bool) -> Tape:
    n, width, d = n_dates * layout.n_series, layout.width, layout.n_diffuse
    kept = n_dates if keep_covariances else 0
    batches = kept * -(-layout.n_series // BATCH) + 2 * d if keep_covariances else 0
    # One block: the allocator keeps it for the next call, where it would return several to the system.
    first = n + kept * layout.n_states
    second = first + kept * d
    rows = empty_rows(second + batches * len(layout.free_states) + 4, width)
    return Tape(
        np.empty(n_dates),
        np.zeros(n_dates + 1, np.intp),
        np.empty(n, np.intp),
        np.empty(n, np.intp),
        np.empty(n),
        np.empty(n),
        rows[:n],
        np.empty((n, BATCH)),
        zero_rows(d, width),
        np.empty((d, d)),
        np.empty(d),
        np.empty(d),
        zero_rows(n_dates, width),
        empty_rows(width, width),
        _with_zero_margins(rows, n, kept * layout.n_states),
        rows[first + 4 : second + 4],
        rows[second + 4 :],
    )


@allocating
def _with_zero_margins(rows: Array, first: int, count: int) -> Array:
    for c in range(0, 2 * rows.shape[1], LANES):
        store(rows, first, c, splat(0.0))
        store(rows, first + 2 + count, c, splat(0.0))
    return rows[first + 2 : first + 2 + count]


class _Work(NamedTuple):
    a: Array  # (1, width)
    P: Array  # (width, width)
    A: Array  # (direction, width)
    norms: Array  # (2, width) squared norms of A's columns, and scratch
    variances: Array  # (width,) P's diagonal at the start of the date
    scratch: Array  # (width, width)


@inlined
def _set_covariance(tape: Tape, o: int, first: int, P: Array, layout: Layout, Z: Array, i: int) -> None:
    """M[o] = P z, with P as if the pending observations first..o had been applied."""
    M = tape.covariances
    for c in range(0, layout.width, LANES):
        row = splat(0.0)
        for e in range(layout.loading_starts[i], layout.loading_starts[i + 1]):
            j = layout.loading_states[np.uintp(e)]
            row = fma(broadcast(Z, i, j), load(P, j, c), row)
        store(M, o, c, row)
    for k in range(first, o):
        coupling = loaded(layout, Z, i, M, k)
        tape.couplings[np.uintp(o), np.uintp(k - first)] = coupling
        add(M, o, -coupling * tape.precisions[np.uintp(k)], M, k)


@routine
def _update_diffuse(work: _Work, n_states: int, M: Array, o: int, K: Array, q: int, F: float) -> None:
    """P += F K K' - K M' - M K', written as -(K W' + W K') with W = M - F K / 2."""
    W = work.scratch
    assign(W, 0, 1.0, M, o)
    add(W, 0, -0.5 * F, K, q)
    for j in range(n_states):
        add(work.P, j, -K[q, j], W, 0)
        add(work.P, j, -W[0, j], K, q)


@inlined
def _predict(work: _Work, layout: Layout, system: System, tape: Tape, t: int) -> None:
    right_multiply(work.a, tape.means[t - 1 : t], 1, system.bands, layout.centres)
    add(work.a, 0, 1.0, system.state_intercept, 0)
    right_multiply(work.scratch, work.P, layout.n_states, system.bands, layout.centres)
    left_multiply(work.P, system.bands, layout.centres, work.scratch, layout.n_states)
    add_symmetric(work.P, layout.shock_rows, layout.shock_columns, system.shock_covariance)


@inlined
def _variances_are_valid(layout: Layout, system: System) -> bool:
    valid = True
    for variance in system.noise_variances:
        valid &= variance >= 0.0
    for e in range(len(layout.shock_rows)):
        valid &= layout.shock_rows[e] != layout.shock_columns[e] or system.shock_covariance[e] >= 0.0
    return valid


@routine
def _filter(
    tape: Tape, work: _Work, layout: Layout, system: System, values: Array, paths: Array, data: Array
) -> int:
    m, d, Z, M = layout.n_states, layout.n_diffuse, system.loadings, tape.covariances
    a, P, A = work.a, work.P, work.A
    keep = len(tape.filtered_covariances) > 0
    o = resolved = free_row = 0
    for t in range(data.shape[0]):
        move_to_date(system.flat, layout, values, paths, t)
        if paths.shape[1] and not _variances_are_valid(layout, system):
            return IMPOSSIBLE
        diffuse_date = resolved < d
        if t:
            _predict(work, layout, system, tape, t)
            if diffuse_date:
                predict_directions(A, work.norms, system.bands, layout.centres, work.scratch)
        for j in range(m):
            work.variances[j] = P[j, j]
        first, deviance, determinant = o, 0.0, 1.0
        for i in range(layout.n_series):
            if np.isnan(data[t, i]):
                continue
            F_diffuse = 0.0
            if resolved < d:
                F_diffuse = diffuse_variance(tape.diffuse_weights[resolved], A, work.norms, layout, Z, i)
            if o - first == BATCH or (F_diffuse > 0.0 and o > first):
                subtract_outer_products(P, m, M, tape.precisions, first, o)
                first = o
            if keep and o == first:
                for j in layout.free_states:
                    assign(tape.free_rows, free_row, 1.0, P, j)
                    free_row += 1
            _set_covariance(tape, o, first, P, layout, Z, i)
            v = data[t, i] - system.intercepts[i] - loaded(layout, Z, i, a, 0)
            F = loaded(layout, Z, i, M, o) + system.noise_variances[i]
            tape.series[o], tape.batch_starts[o], tape.errors[o] = i, first, v
            if F_diffuse > 0.0:
                K = tape.diffuse_gains
                resolve_direction(K, resolved, A, work.norms, tape.diffuse_weights[resolved], F_diffuse)
                add(a, 0, v, K, resolved)
                _update_diffuse(work, m, M, o, K, resolved, F)
                tape.diffuse_variances[resolved], tape.finite_variances[resolved] = F_diffuse, F
                tape.precisions[o] = 0.0
                deviance += np.log(F_diffuse)
                resolved += 1
                first = o + 1
            else:
                scale = 0.0
                for e in range(layout.loading_starts[i], layout.loading_starts[i + 1]):
                    state = layout.loading_states[np.uintp(e)]
                    scale += Z[np.uintp(i), state] ** 2 * work.variances[state]
                if not SINGULAR * abs(scale) < F < np.inf:
                    return IMPOSSIBLE
                precision = tape.precisions[o] = 1.0 / F
                add(a, 0, v * precision, M, o)
                deviance += v * v * precision
                determinant *= F
                # One logarithm a date, unless the product nears the end of the floating-point range.
                if not 1e-100 < determinant < 1e100:
                    deviance += np.log(determinant)
                    determinant = 1.0
            o += 1
        subtract_outer_products(P, m, M, tape.precisions, first, o)
        tape.date_starts[t + 1] = o
        tape.log_densities[t] = -0.5 * (deviance + np.log(determinant) + (o - tape.date_starts[t]) * LOG_2PI)
        if not np.isfinite(tape.log_densities[t]):
            return IMPOSSIBLE
        assign(tape.means, t, 1.0, a, 0)
        if keep:
            copy_rows(tape.filtered_covariances, t * m, P, 0, m)
            if diffuse_date:
                copy_rows(tape.directions, t * d, A, 0, d)
    return OK if resolved == d else STILL_DIFFUSE


@allocating
def run_filter(tape: Tape, layout: Layout, system: System, values: Array, paths: Array, data: Array) -> int:
    """Fill the tape and return `OK`, `IMPOSSIBLE` or `STILL_DIFFUSE`."""
    width, d = layout.width, layout.n_diffuse
    fill(system.flat, layout, values)
    for entry in system.flat:
        if not np.isfinite(entry):
            return IMPOSSIBLE
    for j in range(width):
        clear(tape.initial_covariance, j)
    if not (
        _variances_are_valid(layout, system)
        and set_initial_covariance(tape.initial_covariance, layout, system)
    ):
        return IMPOSSIBLE
    work = _Work(
        zero_rows(1, width),
        empty_rows(width, width),
        zero_rows(d, width),
        zero_rows(2, width),
        np.empty(width),
        zero_rows(max(width, d), width),
    )
    assign(work.a, 0, 1.0, system.initial_mean, 0)
    copy_rows(work.P, 0, tape.initial_covariance, 0, width)
    start_directions(work.A, work.norms, system.directions)
    return _filter(tape, work, layout, system, values, paths, data)
