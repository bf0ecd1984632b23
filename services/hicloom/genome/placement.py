"""Where a layout's pieces lie on its scaffolds, with the gaps counted as the AGP and the FASTA count them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from hicloom._kernels.arrays import Ints
from hicloom.genome.layout import UNKNOWN_GAP, Layout, Scaffold

_CONTIG_SHIFT = 38  # a contig's number and a position share one sort key


@dataclass(frozen=True)
class Placement:
    """For each piece in the layout's order, its `offset` on its scaffold (from 0) and the `gap` that follows it.

    `lengths` are the scaffolds' lengths.
    """

    layout: Layout
    offset: Ints
    gap: Ints
    lengths: Ints

    @classmethod
    def of(cls, layout: Layout) -> Placement:
        table = layout.table
        edges = np.searchsorted(table.scaffold, np.arange(len(layout.scaffolds) + 1))
        gap = np.full(len(table.contig), UNKNOWN_GAP.length)
        if layout.gaps:
            gap[:-1] = [layout.gap(*pair).length for pair in pairwise(layout.pieces())]
        gap[edges[1:] - 1] = 0
        axis = np.concatenate([[0], np.cumsum(table.end - table.start + gap)])
        return cls(layout, axis[:-1] - axis[edges[table.scaffold]], gap, np.diff(axis[edges]))

    def piece_at(self, contig: int, position: int) -> int:
        """The number of the piece that holds a base of the draft. The layout must have that base."""
        keys, order = self._by_draft
        return int(order[keys.searchsorted((contig << _CONTIG_SHIFT) + position, "right") - 1])

    def locate(self, contig: int, position: int) -> tuple[Scaffold, int]:
        """The scaffold that holds a base of the draft, and the base's place on it, from 1."""
        table, piece = self.layout.table, self.piece_at(contig, position)
        inside = table.end[piece] - position if table.reverse[piece] else position - table.start[piece] + 1
        return self.layout.scaffolds[table.scaffold[piece]], int(self.offset[piece] + inside)

    def host(self, scaffold: Scaffold) -> Scaffold | None:
        """The chromosome that an unlocalised scaffold or a haplotig belongs to."""
        return self.locate(*scaffold.host)[0] if scaffold.host else None

    @cached_property
    def _by_draft(self) -> tuple[Ints, Ints]:
        keys = (self.layout.table.contig << _CONTIG_SHIFT) + self.layout.table.start
        order = np.argsort(keys)
        return keys[order], order
