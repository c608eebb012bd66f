"""The covariance of the first state, and its reverse-mode derivative.

Each independent stationary block solves P = T P T' + Q by doubling: after k rounds the sum
Q + T Q T' + ... has 2^k terms. A block whose powers do not die out has no stationary law.
"""

import numpy as np

from trendcycle.kalman.compilation import allocating, inlined, routine
from trendcycle.kalman.layout import Layout, System, add_symmetric, collect_symmetric
from trendcycle.kalman.rows import Array, zero_rows

# 2^44 terms reach roots within 1e-12 of the unit circle; nearer ones count as not stationary.
MAX_DOUBLINGS = 45
# The terms left out are smaller than the sum by the squared norm of the last power.
NEGLIGIBLE_POWER = 1e-18


@inlined
def _product(out: Array, a: Array, b: Array, n: int) -> None:
    for i in range(n):
        for j in range(n):
            entry = 0.0
            for k in range(n):
                entry += a[i, k] * b[k, j]
            out[i, j] = entry


@routine
def _solve_lyapunov(solution: Array, power: Array, scratch: Array, n: int) -> bool:
    """Turn `solution` from Q into P, using up `power`, which starts as T. False if there is no solution."""
    for _ in range(MAX_DOUBLINGS):
        _product(scratch, power, solution, n)
        for i in range(n):
            for j in range(n):
                for k in range(n):
                    solution[i, j] += scratch[i, k] * power[j, k]
        _product(scratch, power, power, n)
        norm = 0.0
        for i in range(n):
            for j in range(n):
                power[i, j] = scratch[i, j]
                norm += scratch[i, j] ** 2
        if norm < NEGLIGIBLE_POWER:
            return True
    return False


@inlined
def _band(centres: Array, row: int, column: int) -> int:
    """The row of the bands that holds T[row, column], or -1."""
    for g in range(len(centres)):
        k = np.intp(column) - np.intp(row) - centres[g] + 1
        if 0 <= k < 3:
            return 3 * g + k
    return -1


@routine
def _read_block(
    transition: Array, block: Array, states: Array, centres: Array, bands: Array, matrix: Array
) -> None:
    for i, row in enumerate(states):
        for j, column in enumerate(states):
            band = _band(centres, row, column)
            transition[i, j] = bands[band, row] if band >= 0 else 0.0
            block[i, j] = matrix[row, column]


@allocating
def _shock_matrix(layout: Layout, system: System) -> Array:
    shocks = zero_rows(layout.width, layout.width)
    add_symmetric(shocks, layout.shock_rows, layout.shock_columns, system.shock_covariance)
    return shocks


@allocating
def set_initial_covariance(P: Array, layout: Layout, system: System) -> bool:
    """Fill the zero matrix P. False if a stationary block is not stationary."""
    shocks = _shock_matrix(layout, system)
    size = len(layout.block_states)
    power, block, scratch = np.empty((size, size)), np.empty((size, size)), np.empty((size, size))
    for b in range(len(layout.block_starts) - 1):
        states = layout.block_states[layout.block_starts[b] : layout.block_starts[b + 1]]
        _read_block(power, block, states, layout.centres, system.bands, shocks)
        if not _solve_lyapunov(block, power, scratch, len(states)):
            return False
        for i, row in enumerate(states):
            for j, column in enumerate(states):
                P[row, column] = block[i, j]
    add_symmetric(P, layout.initial_rows, layout.initial_columns, system.initial_covariance)
    return True


@allocating
def reverse_initial_covariance(system_bar: System, P_bar: Array, layout: Layout, system: System) -> None:
    """With X = T' X T + P_bar in each block, the gradients are X for Q and 2 X T P for T."""
    collect_symmetric(system_bar.initial_covariance, layout.initial_rows, layout.initial_columns, P_bar)
    shocks, shocks_bar = _shock_matrix(layout, system), zero_rows(layout.width, layout.width)
    size = len(layout.block_states)
    T, P, X = np.empty((size, size)), np.empty((size, size)), np.empty((size, size))
    power, scratch = np.empty((size, size)), np.empty((size, size))
    for b in range(len(layout.block_starts) - 1):
        states = layout.block_states[layout.block_starts[b] : layout.block_starts[b + 1]]
        n = len(states)
        _read_block(power, P, states, layout.centres, system.bands, shocks)
        _solve_lyapunov(P, power, scratch, n)
        _read_block(T, X, states, layout.centres, system.bands, P_bar)
        for i in range(n):
            for j in range(n):
                power[i, j] = T[j, i]
        _solve_lyapunov(X, power, scratch, n)
        _product(scratch, T, P, n)
        _product(power, X, scratch, n)
        for i, row in enumerate(states):
            for j, column in enumerate(states):
                shocks_bar[row, column] = X[i, j]
                band = _band(layout.centres, row, column)
                if band >= 0:
                    system_bar.bands[band, row] += 2.0 * power[i, j]
    collect_symmetric(system_bar.shock_covariance, layout.shock_rows, layout.shock_columns, shocks_bar)
