"""A layout in its scaffolds' own coordinates, as its FASTA would show it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hicloom._kernels.arrays import Ints, edges_of
from hicloom.curation.tags import haplotypes
from hicloom.genome.draft import Draft
from hicloom.genome.layout import SHORTEST_GAP, Layout, Piece, Role, Scaffold
from hicloom.genome.projection import Projection


def as_given(draft: Draft) -> Layout:
    """Each sequence as a scaffold under its own name."""
    sequences = enumerate(zip(draft.names, draft.lengths.tolist(), strict=True))
    return Layout(tuple(Scaffold((Piece(n, 0, length),), name=name) for n, (name, length) in sequences))


def gapless(draft: Draft, cuts: Ints | None = None) -> tuple[Ints, Ints, Ints]:
    """(sequence, start, end) of the stretches between gaps; `cuts`, along the sequences end to end, divide them too."""
    edges = edges_of(draft.lengths)
    gaps = draft.gaps[draft.gaps[:, 2] - draft.gaps[:, 1] >= SHORTEST_GAP]
    bounds = (edges[gaps[:, :1]] + gaps[:, 1:]).ravel()
    points = np.unique(np.concatenate([edges, bounds, edges if cuts is None else cuts]))
    solid = np.searchsorted(bounds, points[:-1], "right") % 2 == 0
    start, end = points[:-1][solid], points[1:][solid]
    sequence = np.searchsorted(edges, start, "right") - 1
    return sequence, start - edges[sequence], end - edges[sequence]


@dataclass(frozen=True)
class Assembly:
    """Scaffolds, and in their order their contigs: the stretches between joins and gaps. Haplotigs are left out.

    Contig c covers `start[c] : end[c]` of scaffold `scaffold[c]`, and reads the draft in the direction `strand[c]`.
    `haplotype` gives each scaffold's.
    """

    layout: Layout
    projection: Projection
    scaffold: Ints
    start: Ints
    end: Ints
    strand: Ints
    haplotype: Ints

    @classmethod
    def of(cls, layout: Layout, draft: Draft) -> Assembly:
        layout = replace(layout, scaffolds=tuple(s for s in layout.scaffolds if s.role != Role.HAPLOTIG))
        projection, table = Projection.of(layout, len(draft.lengths), with_gaps=True), layout.table
        before = edges_of(draft.lengths)[table.contig]
        sequence, start, end = gapless(draft, np.concatenate([before + table.start, before + table.end]))
        first, last = projection.positions(sequence, start), projection.positions(sequence, end - 1)
        order = np.argsort(first)[np.count_nonzero(first < 0) :]
        first, last = first[order], last[order]
        scaffold = np.searchsorted(projection.edges, first, "right") - 1
        offset = projection.edges[scaffold]
        low, high = np.minimum(first, last) - offset, np.maximum(first, last) + 1 - offset
        haplotype = np.array(haplotypes(layout.scaffolds, draft), np.int64)
        return cls(layout, projection, scaffold, low, high, np.where(first <= last, 1, -1), haplotype)

    @cached_property
    def names(self) -> Sequence[str]:
        return [scaffold.name for scaffold in self.layout.scaffolds]

    @property
    def lengths(self) -> Ints:
        """The scaffolds', with their gaps."""
        return np.diff(self.projection.edges)

    @property
    def haplotypes(self) -> int:
        return max(1, len(np.unique(self.haplotype)))

    def place(self, sequence: Ints, position: Ints) -> tuple[Ints, Ints, Ints]:
        """The (scaffold, position, contig) of bases of the draft. The scaffold is -1 for a base that is left out."""
        edges, along = self.projection.edges, self.projection.positions(sequence, position)
        scaffold = np.searchsorted(edges, along, "right") - 1
        contig = np.searchsorted(edges[self.scaffold] + self.start, along, "right") - 1
        return scaffold, along - edges[scaffold], contig
