"""A `Structure` packed into two flat arrays, which is how the kernels receive it.

The structure is data, not code, so one compiled kernel serves every model. At run time all system
matrices live in one flat vector, the `System`; each entry knows its position there, and the gradient has
the same layout.
"""

import functools
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from trendcycle.kalman.compilation import allocating, inlined, routine
from trendcycle.kalman.rows import Array, zero_rows
from trendcycle.kalman.simd import BLOCK
from trendcycle.kalman.structure import Entry, Structure


class Packed(NamedTuple):
    indices: Array
    coefficients: Array


class Layout(NamedTuple):
    """`Packed`, taken apart. Indices are unsigned where that spares Numba a test for negative ones."""

    n_series: int
    n_states: int
    width: int
    n_diffuse: int
    n_constant: int  # the entries after these follow a path
    coefficients: Array  # (entry,)
    positions: Array  # (entry,) in System.flat
    value_indices: Array  # (entry,) or -1
    path_indices: Array  # (entry,) or -1
    centres: Array  # (group,) see `banded`
    transposed_centres: Array
    loading_starts: Array  # (series + 1,) into loading_states
    loading_states: Array
    free_starts: Array  # (series + 1,) into free_slots
    free_slots: Array  # of each free loading's state in free_states
    free_states: Array  # states with a free loading
    shock_rows: Array
    shock_columns: Array
    initial_rows: Array
    initial_columns: Array
    block_starts: Array  # (block + 1,) into block_states
    block_states: Array  # stationary states, block by independent block


class System(NamedTuple):
    """The system matrices at one date, or the gradient with respect to them: views of `flat`."""

    flat: Array
    bands: Array  # T by diagonals
    loadings: Array  # (series, width)
    state_intercept: Array  # (1, width)
    initial_mean: Array  # (1, width)
    directions: Array  # (direction, width)
    intercepts: Array  # (series,)
    noise_variances: Array  # (series,)
    shock_covariance: Array  # at (shock_rows, shock_columns)
    initial_covariance: Array  # at (initial_rows, initial_columns)


def _centres(structure: Structure) -> list[int]:
    centres = [0]
    for offset in sorted({e.index[1] - e.index[0] for e in structure.of("transition")}):
        if (centre := 3 * round(offset / 3)) not in centres:
            centres.append(centre)
    return centres


def _stationary_blocks(structure: Structure) -> list[list[int]]:
    links = [(state, state) for state in range(structure.n_states)]
    for entry in structure.of("transition") + structure.of("shock_covariance"):
        if set(entry.index) <= set(structure.stationary):
            links.append((entry.index[0], entry.index[1]))
    _, labels = connected_components(coo_array((np.ones(len(links)), tuple(np.transpose(links)))))
    states = sorted(set(structure.stationary))
    return [[s for s in states if labels[s] == label] for label in np.unique(labels[states])]


def _ragged(groups: list[list[int]]) -> list[list[int]]:
    return [np.cumsum([0, *map(len, groups)]).tolist(), [item for group in groups for item in group]]


def _positions(structure: Structure, centres: list[int], width: int) -> dict[Entry, int]:
    sizes = {
        "transition": 3 * len(centres) * width,
        "loading": structure.n_series * width,
        "state_intercept": width,
        "initial_mean": width,
        "diffuse_direction": structure.n_diffuse * width,
        "observation_intercept": structure.n_series,
        "observation_variance": structure.n_series,
        "shock_covariance": len(structure.of("shock_covariance")),
        "initial_covariance": len(structure.of("initial_covariance")),
    }
    positions, start = {}, 0
    for matrix, size in sizes.items():
        for count, entry in enumerate(structure.of(matrix)):
            row, column = entry.index[0], entry.index[-1]
            if matrix == "transition":
                centre = 3 * round((column - row) / 3)
                within = (3 * centres.index(centre) + column - row - centre + 1) * width + row
            elif matrix.endswith("covariance"):
                within = count
            else:
                within = row * width + column if len(entry.index) == 2 else row
            positions[entry] = start + within
        start += size
    return positions


@functools.lru_cache(maxsize=64)
def pack(structure: Structure) -> Packed:
    """The indices begin with where each of their sections starts; the sections follow `Layout`."""
    width = BLOCK * -(-structure.n_states // BLOCK)
    centres = _centres(structure)
    positions = _positions(structure, centres, width)
    entries = sorted(structure.entries, key=lambda entry: entry.path is not None)
    loadings = [[e for e in structure.of("loading") if e.index[0] == i] for i in range(structure.n_series)]
    free_states = sorted({e.index[1] for e in structure.of("loading") if e.is_free})
    n_constant = sum(entry.path is None for entry in entries)
    sections = [
        [structure.n_series, structure.n_states, width, structure.n_diffuse, n_constant],
        [positions[entry] for entry in entries],
        [-1 if entry.value is None else entry.value for entry in entries],
        [-1 if entry.path is None else entry.path for entry in entries],
        centres,
        [-centre for centre in centres],
        *_ragged([[e.index[1] for e in row] for row in loadings]),
        *_ragged([[free_states.index(e.index[1]) for e in row if e.is_free] for row in loadings]),
        free_states,
        *([e.cell[side] for e in structure.of("shock_covariance")] for side in (0, 1)),
        *([e.cell[side] for e in structure.of("initial_covariance")] for side in (0, 1)),
        *_ragged(_stationary_blocks(structure)),
    ]
    starts, items = _ragged(sections)
    indices = np.array([start + len(starts) for start in starts] + items, dtype=np.int32)
    return Packed(indices, np.array([entry.coefficient for entry in entries], dtype=np.float64))


@allocating
def _section(indices: Array, k: int) -> Array:
    return indices[indices[k] : indices[k + 1]]


@allocating
def _unsigned(indices: Array, k: int) -> Array:
    return _section(indices, k).view(np.uint32)


@allocating
def unpack(indices: Array, coefficients: Array) -> Layout:
    sizes = _section(indices, 0).astype(np.intp)
    return Layout(
        sizes[0],
        sizes[1],
        sizes[2],
        sizes[3],
        sizes[4],
        coefficients,
        _unsigned(indices, 1),
        _section(indices, 2),
        _section(indices, 3),
        _section(indices, 4),
        _section(indices, 5),
        _unsigned(indices, 6),
        _unsigned(indices, 7),
        _unsigned(indices, 8),
        _unsigned(indices, 9),
        _unsigned(indices, 10),
        _unsigned(indices, 11),
        _unsigned(indices, 12),
        _unsigned(indices, 13),
        _unsigned(indices, 14),
        _unsigned(indices, 15),
        _unsigned(indices, 16),
    )


@allocating
def zero_system(layout: Layout) -> System:
    p, width = layout.n_series, layout.width
    z = 3 * len(layout.centres)
    c = z + p
    end = c + 2 + layout.n_diffuse
    d = end * width
    q = d + 2 * p
    p0 = q + len(layout.shock_rows)
    rows = zero_rows((p0 + len(layout.initial_rows)) // width + 1, width)
    flat = rows.reshape(rows.size)
    return System(
        flat,
        rows[:z],
        rows[z:c],
        rows[c : c + 1],
        rows[c + 1 : c + 2],
        rows[c + 2 : end],
        flat[d : d + p],
        flat[d + p : q],
        flat[q:p0],
        flat[p0:],
    )


@inlined
def _without_path(layout: Layout, values: Array, e: int) -> float:
    k = layout.value_indices[e]
    return layout.coefficients[e] * (values[k] if k >= 0 else 1.0)


@routine
def fill(flat: Array, layout: Layout, values: Array) -> None:
    """Set every entry, taking paths as 1."""
    for e in range(len(layout.positions)):
        flat[layout.positions[e]] = _without_path(layout, values, e)


@inlined
def move_to_date(flat: Array, layout: Layout, values: Array, paths: Array, t: int) -> None:
    """Set the entries that follow a path."""
    for e in range(layout.n_constant, len(layout.positions)):
        flat[layout.positions[e]] = _without_path(layout, values, e) * paths[t, layout.path_indices[e]]


@inlined
def collect_date(
    values_bar: Array, paths_bar: Array, flat_bar: Array, layout: Layout, values: Array, paths: Array, t: int
) -> None:
    """The reverse of `move_to_date`: move those entries' gradient out of `flat_bar`."""
    for e in range(layout.n_constant, len(layout.positions)):
        gradient = flat_bar[layout.positions[e]]
        flat_bar[layout.positions[e]] = 0.0
        k, j = layout.value_indices[e], layout.path_indices[e]
        paths_bar[t, j] += gradient * _without_path(layout, values, e)
        if k >= 0:
            values_bar[k] += gradient * layout.coefficients[e] * paths[t, j]


@routine
def collect(values_bar: Array, flat_bar: Array, layout: Layout) -> None:
    """The reverse of `fill`."""
    for e in range(len(layout.positions)):
        if layout.value_indices[e] >= 0:
            values_bar[layout.value_indices[e]] += flat_bar[layout.positions[e]] * layout.coefficients[e]


@inlined
def add_symmetric(matrix: Array, rows: Array, columns: Array, entries: Array) -> None:
    """Add a sparse symmetric matrix, each entry to both sides of the diagonal."""
    for e in range(len(rows)):
        matrix[rows[e], columns[e]] += entries[e]
        if rows[e] != columns[e]:
            matrix[columns[e], rows[e]] += entries[e]


@inlined
def collect_symmetric(entries_bar: Array, rows: Array, columns: Array, matrix_bar: Array) -> None:
    """The reverse of `add_symmetric`, for a symmetric `matrix_bar`."""
    for e in range(len(rows)):
        entries_bar[e] += matrix_bar[rows[e], columns[e]] * (1.0 if rows[e] == columns[e] else 2.0)
