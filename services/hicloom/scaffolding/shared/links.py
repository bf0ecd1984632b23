"""Counts of contacts between stretches of a layout, as a sparse matrix."""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from hicloom._kernels.arrays import Floats, Ints
from hicloom._kernels.jit import kernel
from hicloom._kernels.threads import ordered_map
from hicloom.genome.contacts import Contacts
from hicloom.genome.projection import Projection

Links: TypeAlias = Any  # a symmetric scipy.sparse.csr_array, with an empty diagonal
MARKS_PER_STRETCH = 4  # of the table that finds a position's stretch without a search


def count_links(
    projection: Projection, contacts: Contacts, edges: Ints, threads: int, labels: Ints | None = None
) -> Links:
    """Stretch k covers `edges[k] : edges[k + 1]` of the axis, and counts for row `labels[k]` unless that is -1."""
    labels = np.arange(len(edges) - 1) if labels is None else labels.astype(np.int64)
    size = int(labels.max(initial=-1)) + 1
    step = int(edges[-1]) // (MARKS_PER_STRETCH * len(edges)) + 1
    marks = np.searchsorted(edges, np.arange(0, edges[-1] + 1, step), "right") - 1

    def count(chunk: tuple[Ints, Ints]) -> Any:
        rows, columns = _label(*chunk, edges, labels, marks, step)
        return sparse.csr_array((np.ones(len(rows), np.int32), (rows, columns)), shape=(size, size)).tocoo()

    parts = list(ordered_map(count, projection.contacts(contacts), threads))
    if not parts:
        return sparse.csr_array((size, size), dtype=np.int32)
    data, rows, columns = (np.concatenate([getattr(part, name) for part in parts]) for name in ("data", "row", "col"))
    del parts
    upper = sparse.csr_array((data, (rows, columns)), shape=(size, size))
    del data, rows, columns
    return upper + upper.T


def pooled(links: Links, group: Ints) -> Links:
    """The counts between groups of rows. Rows of group -1 are left out."""
    (rows,) = np.nonzero(group >= 0)
    shape = (len(group), int(group.max(initial=-1)) + 1)
    places = (rows.astype(np.int32), group[rows].astype(np.int32))
    members = sparse.csr_array((np.ones(len(rows), links.dtype), places), shape=shape)
    result = members.T.tocsr() @ links @ members
    result.data[entry_rows(result) == result.indices] = 0
    result.eliminate_zeros()
    return result


def entry_rows(links: Links) -> Ints:
    """The row of each stored entry."""
    return np.repeat(np.arange(links.shape[0], dtype=np.int32), np.diff(links.indptr))


def row_maxima(links: Links, values: Floats) -> tuple[Ints, Floats]:
    """For each row, the first column whose entry of `values` is highest, and that value; -1 and 0 if it is empty."""
    return _row_maxima(links.indptr, links.indices, values)


@kernel
def _row_maxima(starts: Ints, columns: Ints, values: Floats) -> tuple[Ints, Floats]:
    where, best = np.full(len(starts) - 1, -1), np.zeros(len(starts) - 1)
    for row in range(len(best)):
        for entry in range(starts[row], starts[row + 1]):
            if values[entry] > best[row] or (values[entry] == best[row] and columns[entry] < where[row]):
                where[row], best[row] = columns[entry], values[entry]
    return where, best


@kernel
def _label(xs: Ints, ys: Ints, edges: Ints, labels: Ints, marks: Ints, step: int) -> tuple[Ints, Ints]:
    """The lower and the higher label of each contact whose ends have different ones."""
    rows, columns, kept = np.empty(len(xs), np.int32), np.empty(len(xs), np.int32), 0
    for n in range(len(xs)):
        i, j = marks[xs[n] // step], marks[ys[n] // step]
        while edges[i + 1] <= xs[n]:
            i += 1
        while edges[j + 1] <= ys[n]:
            j += 1
        a, b = labels[i], labels[j]
        if a != b and a >= 0 and b >= 0:
            rows[kept], columns[kept] = min(a, b), max(a, b)
            kept += 1
    return rows[:kept], columns[:kept]
