"""From draft coordinates to one axis along a layout's scaffolds, laid end to end."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hicloom._kernels.arrays import Bools, Ints
from hicloom._kernels.bisection import first_at, interval_of
from hicloom._kernels.jit import kernel, lean_kernel
from hicloom._kernels.threads import ordered_map
from hicloom.genome.contacts import Contacts
from hicloom.genome.layout import Layout


class Projection(NamedTuple):
    """Pieces sorted by contig and start; those of contig c are `first[c] : first[c + 1]`.

    `offset` is where a piece begins on the axis and `piece` is its number in the layout's order.
    Scaffold s covers `edges[s] : edges[s + 1]` of the axis.
    """

    first: Ints
    start: Ints
    end: Ints
    reverse: Bools
    offset: Ints
    piece: Ints
    edges: Ints

    @classmethod
    def of(cls, layout: Layout, contigs: int, *, with_gaps: bool = False) -> Projection:
        """`with_gaps` counts the gaps between pieces, as the AGP and the FASTA do."""
        table = layout.table
        size = table.end - table.start
        if with_gaps:
            gaps = ([*(layout.gap(*pair).length for pair in pairwise(s.pieces)), 0] for s in layout.scaffolds)
            size = size + np.array([gap for row in gaps for gap in row], np.int64)
        offset = np.concatenate([[0], np.cumsum(size)]).astype(np.int64)
        edges = offset[np.searchsorted(table.scaffold, np.arange(len(layout.scaffolds) + 1))]
        order = np.lexsort((table.start, table.contig))
        first = np.searchsorted(table.contig[order], np.arange(contigs + 1))
        return cls(first, table.start[order], table.end[order], table.reverse[order], offset[order], order, edges)

    def positions(self, contig: Ints, position: Ints) -> Ints:
        """Places on the axis; -1 for a base that the layout lacks."""
        return _positions(self, np.array(contig, np.int64), np.array(position, np.int64))

    def contacts(self, contacts: Contacts, threads: int = 1) -> Iterator[tuple[Ints, Ints]]:
        """Chunks (x, y) with x <= y, of the contacts that have both ends in the layout."""
        return ordered_map(lambda span: _contacts(self, contacts, *span), contacts.spans(), threads)


@lean_kernel
def find(first: Ints, start: Ints, end: Ints, contig: int, position: int) -> int:
    """The row of a projection that holds a base, or -1."""
    high = first[contig + 1]
    row = first_at(start, first[contig] + 1, high, position + 1) - 1
    return row if row < high and start[row] <= position < end[row] else -1


@lean_kernel
def _place(first: Ints, start: Ints, end: Ints, reverse: Bools, offset: Ints, contig: int, position: int) -> int:
    row = find(first, start, end, contig, position)
    if row < 0:
        return -1
    return int(offset[row] + (end[row] - 1 - position if reverse[row] else position - start[row]))


@kernel
def _positions(projection: Projection, contig: Ints, position: Ints) -> Ints:
    first, start, end, reverse, offset, _, _ = projection
    out = np.empty(len(contig), np.int64)
    for i in range(len(contig)):
        out[i] = _place(first, start, end, reverse, offset, contig[i], position[i])
    return out


@kernel
def _contacts(projection: Projection, contacts: Contacts, low: int, high: int) -> tuple[Ints, Ints]:
    first, start, end, reverse, offset, _, _ = projection
    contig1, contig2, starts, pos1, pos2, _, _ = contacts
    xs, ys, kept = np.empty(high - low, np.int64), np.empty(high - low, np.int64), 0
    pair = interval_of(starts, low)
    for row in range(low, high):
        if row >= starts[pair + 1]:
            pair += 1
        x = _place(first, start, end, reverse, offset, contig1[pair], pos1[row] + 0)
        y = _place(first, start, end, reverse, offset, contig2[pair], pos2[row] + 0)
        if x >= 0 and y >= 0:
            xs[kept], ys[kept] = min(x, y), max(x, y)
            kept += 1
    return xs[:kept], ys[:kept]
