"""What one layout makes of another's joins."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hicloom._kernels.arrays import Ints
from hicloom.genome.draft import Draft
from hicloom.genome.layout import Layout
from hicloom.genome.placement import Placement
from hicloom.genome.projection import Projection

STANCES = ("same", "near", "open", "other")
SAME, NEAR, OPEN, OTHER = range(len(STANCES))
INSET = 25_000  # methods cut one misjoin at slightly different places, so a join's sides are taken this far from it
BETWEEN = 50_000  # of short contigs, which one method places and another leaves out


class Joins(NamedTuple):
    """Piece `left[j]` of a layout's table is followed by the next one, `position[j]` bases into `scaffold[j]`."""

    left: Ints
    scaffold: Ints
    position: Ints

    @classmethod
    def of(cls, layout: Layout) -> Joins:
        table = layout.table
        left = np.flatnonzero(table.scaffold[1:] == table.scaffold[:-1])
        return cls(left, table.scaffold[left], (Placement.of(layout).offset + table.end - table.start)[left])


def stances(layout: Layout, joins: Joins, other: Layout, draft: Draft) -> Ints:
    """For each join, an index in `STANCES`.

    same: `other` has the join. near: it has both sides in the same order and direction, with little between them or
    cut a little differently. open: both sides end scaffolds there. other: it joins one of them to something else.
    """
    table, projection = layout.table, Projection.of(other, len(draft.names))

    def side(piece: Ints, towards_end: bool, inset: Ints) -> tuple[Ints, Ints, Ints]:
        """In `other`: the place on the axis, the scaffold, and the direction in which the join would lie."""
        at_end = table.reverse[piece] != towards_end
        base = np.where(at_end, table.end[piece] - 1 - inset, table.start[piece] + inset)
        x = projection.positions(table.contig[piece], base)
        row = projection.piece.argsort()[np.searchsorted(np.sort(projection.offset), x, "right") - 1]
        return x, np.searchsorted(projection.edges, x, "right") - 1, np.where(projection.reverse[row] != at_end, 1, -1)

    def apart(insets: list[Ints]) -> tuple[Ints, Ints]:
        """The bases more that `other` has between the two sides if they face each other, and beyond them if not."""
        x, scaffold, sign = side(joins.left, True, insets[0])
        y, facing_scaffold, facing_sign = side(joins.left + 1, False, insets[1])
        facing = (scaffold == facing_scaffold) & (sign == -facing_sign) & ((y - x) * sign > 0)
        between = np.where(facing, np.abs(y - x) - 1 - insets[0] - insets[1], np.iinfo(np.int64).max)
        beyond = [
            np.abs(projection.edges[s + (w > 0)] - at) - inset
            for at, s, w, inset in ((x, scaffold, sign, insets[0]), (y, facing_scaffold, facing_sign, insets[1]))
        ]
        return between, np.maximum(*beyond)

    size = table.end - table.start
    exact, _ = apart([np.zeros_like(joins.left)] * 2)
    between, beyond = apart([np.minimum(size[piece] // 2, INSET) for piece in (joins.left, joins.left + 1)])
    return np.select([exact == 0, between <= BETWEEN, beyond <= INSET], [SAME, NEAR, OPEN], OTHER)
