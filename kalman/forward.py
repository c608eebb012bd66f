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

from trendcycle.kalman.banded import left_multiply, right_multiply, transform_symmetric
from trendcycle.kalman.compilation import allocating, inlined, routine
from trendcycle.kalman.diffuse import (
    diffuse_variance,
    predict_directions,
    resolve_direction,
    start_directions,
)
from trendcycle.kalman.initial import set_initial_covariance
from trendcycle.kalman.layout import Layout, System, add_symmetric, fill, move_to_date
from trendcycle.kalman.rows import (
    Array,
    add,
    assign,
    clear,
    copy_rows,
    dot,
    empty_rows,
    subtract_outer_products,
    with_zero_margins,
    zero_rows,
)
from trendcycle.kalman.simd import (
    BLOCK,
    cell,
    fma,
    load_block,
    multiply,
    store,
    total,
    zero_block,
)

BATCH = 8
LOG_2PI = float(np.log(2 * np.pi))
# An observation is predicted exactly, which no density allows, if F is below this share of the variance
# that its terms had at the start of the date.
SINGULAR = 1e-13

OK, IMPOSSIBLE, STILL_DIFFUSE = 0, 1, 2
# What a tape keeps. For densities alone each date overwrites the last, and all stays in the fastest cache.
DENSITIES, GAINS, COVARIANCES = 0, 1, 2


class Tape(NamedTuple):
    """What the filter leaves for the gradient and the smoothers. Observations are counted without gaps."""

    log_densities: Array  # (time,)
    date_starts: Array  # (time + 1,) first observation of each date
    series: Array  # (observation,)
    batch_starts: Array  # (observation,) first observation of its batch
    errors: Array  # (observation,) v
    precisions: Array  # (observation,) 1 / F, or 0 if diffuse
    covariances: Array  # (observation, width) M
    couplings: Array  # (observation, BATCH) z.M / F of the earlier observations of the batch
    diffuse_gains: Array  # (direction, width) K, in the order of the diffuse observations
    diffuse_weights: Array  # (direction, direction) w
    diffuse_variances: Array  # (direction,) w.w
    finite_variances: Array  # (direction,) F
    means: Array  # (time, width) a after each date
    initial_covariance: Array  # (width, width)
    # Only with COVARIANCES:
    filtered_covariances: Array  # (time x state, width) P after each date
    directions: Array  # (time x direction, width) A after each date of the diffuse phase
    free_rows: Array  # (batch x free state, width) those rows of P before each batch


@allocating
def new_tape(layout: Layout, n_dates: int, detail: int) -> Tape:
    with_gains, kept = n_dates if detail >= GAINS else 1, n_dates if detail >= COVARIANCES else 0
    n, width, d = with_gains * layout.n_series, layout.width, layout.n_diffuse
    batches = kept * -(-layout.n_series // BATCH) + 2 * d if kept else 0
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
        zero_rows(with_gains, width),
        empty_rows(width, width),
        with_zero_margins(rows[n : first + 4]),
        rows[first + 4 : second + 4],
        rows[second + 4 :],
    )


class _Work(NamedTuple):
    a: Array  # (1, width)
    P: Array  # (width, width)
    spare: Array  # (width, width) takes turns with P
    A: Array  # (direction, width)
    norms: Array  # (2, width) squared norms of A's columns, and scratch
    variances: Array  # (1, width) P's diagonal at the start of the date
    scratch: Array  # (width, width)


@inlined
def _set_covariance(tape: Tape, o: int, first: int, P: Array, layout: Layout, Z: Array, i: int) -> None:
    """M[o] = P z, with P as if the pending observations first..o had been applied."""
    M = tape.covariances
    for k in range(first, o):
        tape.couplings[np.uintp(o), np.uintp(k - first)] = dot(Z, i, M, k) * tape.precisions[np.uintp(k)]
    for c in range(0, layout.width, BLOCK):
        row = zero_block()
        for e in range(layout.loading_starts[i], layout.loading_starts[i + 1]):
            j = layout.loading_states[np.uintp(e)]
            row = fma(cell(Z, i, j), load_block(P, j, c), row)
        for k in range(first, o):
            row = fma(-cell(tape.couplings, o, k - first), load_block(M, k, c), row)
        store(M, o, c, row)


@routine
def _update_diffuse(P: Array, W: Array, n_states: int, M: Array, o: int, K: Array, q: int, F: float) -> None:
    """P += F K K' - K M' - M K', written as -(K W' + W K') with W = M - F K / 2."""
    assign(W, 0, 1.0, M, o)
    add(W, 0, -0.5 * F, K, q)
    for j in range(n_states):
        add(P, j, -K[q, j], W, 0)
        add(P, j, -W[0, j], K, q)


@inlined
def _predict_covariance(out: Array, P: Array, scratch: Array, layout: Layout, system: System) -> None:
    if len(layout.centres) == 1:
        transform_symmetric(out, system.bands, P, layout.n_states)
    else:
        right_multiply(scratch, P, layout.n_states, system.bands, layout.centres, layout.n_states)
        left_multiply(out, system.bands, layout.centres, scratch, layout.n_states)
    add_symmetric(out, layout.shock_rows, layout.shock_columns, system.shock_covariance)


@inlined
def _variance_of_terms(Z: Array, i: int, variances: Array) -> float:
    """Of series i, if its states were uncorrelated."""
    terms = zero_block()
    for c in range(0, Z.shape[1], BLOCK):
        terms = fma(multiply(load_block(Z, i, c), load_block(Z, i, c)), load_block(variances, 0, c), terms)
    return total(terms)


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
    a, P, spare, A = work.a, work.P, work.spare, work.A
    overwrite, keep = len(tape.means) < len(data), len(tape.filtered_covariances) > 0
    o = resolved = free_row = 0
    for t in range(data.shape[0]):
        move_to_date(system.flat, layout, values, paths, t)
        if paths.shape[1] and not _variances_are_valid(layout, system):
            return IMPOSSIBLE
        diffuse_date = resolved < d
        if t:
            last = 0 if overwrite else t - 1
            right_multiply(a, tape.means[last : last + 1], 1, system.bands, layout.centres, m)
            add(a, 0, 1.0, system.state_intercept, 0)
            _predict_covariance(spare, P, work.scratch, layout, system)
            P, spare = spare, P
            if diffuse_date:
                predict_directions(A, work.norms, system.bands, layout, work.scratch)
        for j in range(m):
            work.variances[0, np.uintp(j)] = cell(P, j, j)
        opening = first = o = 0 if overwrite else o
        deviance, determinant = 0.0, 1.0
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
            v = data[t, i] - system.intercepts[i] - dot(Z, i, a, 0)
            F = dot(Z, i, M, o) + system.noise_variances[i]
            tape.series[o], tape.batch_starts[o], tape.errors[o] = i, first, v
            if F_diffuse > 0.0:
                K = tape.diffuse_gains
                resolve_direction(K, resolved, A, work.norms, tape.diffuse_weights[resolved], F_diffuse)
                add(a, 0, v, K, resolved)
                _update_diffuse(P, work.scratch, m, M, o, K, resolved, F)
                tape.diffuse_variances[resolved], tape.finite_variances[resolved] = F_diffuse, F
                tape.precisions[o] = 0.0
                deviance += np.log(F_diffuse)
                resolved += 1
                first = o + 1
            else:
                if not SINGULAR * abs(_variance_of_terms(Z, i, work.variances)) < F < np.inf:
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
        tape.date_starts[t + 1] = tape.date_starts[t] + o - opening
        tape.log_densities[t] = -0.5 * (deviance + np.log(determinant) + (o - opening) * LOG_2PI)
        if not np.isfinite(tape.log_densities[t]):
            return IMPOSSIBLE
        assign(tape.means, 0 if overwrite else t, 1.0, a, 0)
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
        zero_rows(width, width),
        zero_rows(d, width),
        zero_rows(2, width),
        zero_rows(1, width),
        zero_rows(max(width, d), width),
    )
    assign(work.a, 0, 1.0, system.initial_mean, 0)
    copy_rows(work.P, 0, tape.initial_covariance, 0, width)
    start_directions(work.A, work.norms, system.directions)
    return _filter(tape, work, layout, system, values, paths, data)
