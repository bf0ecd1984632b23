"""The sequences of a map, and the places of contacts on them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from hicloom._kernels.arrays import Ints
from hicloom.genome.contacts import Contacts
from hicloom.genome.layout import Layout, Role
from hicloom.genome.projection import Projection

JUICEBOX_LIMIT = 2_100_000_000  # Juicebox Assembly Tools divides coordinates by 1 + length // this
LONGEST_PART = 2_000_000_000  # .hic version 8 and .mcool hold coordinates as 32-bit integers
MOST_SEQUENCES = 1_000  # a .hic file has a record for each pair of sequences
POOL = "other_scaffolds"
WHOLE_GENOME = "All"  # a .hic file's first sequence


@dataclass(frozen=True)
class Axis:
    """Sequence s of the map covers `edges[s] : edges[s + 1]`, in units of `scale` bases of the layout's projection."""

    layout: Layout
    projection: Projection
    names: Sequence[str]
    edges: Ints
    scale: int = 1

    @classmethod
    def of_scaffolds(cls, layout: Layout, contigs: int) -> Axis:
        """One sequence a scaffold, with the coordinates of the AGP."""
        projection = Projection.of(layout, contigs, with_gaps=True)
        return cls(layout, projection, [scaffold.name for scaffold in layout.scaffolds], projection.edges)

    @classmethod
    def of_assembly(cls, layout: Layout, contigs: int) -> Axis:
        """The single sequence without gaps that Juicebox Assembly Tools expects."""
        projection = Projection.of(layout, contigs)
        total = int(projection.edges[-1])
        scale = 1 + total // JUICEBOX_LIMIT
        return cls(layout, projection, ["assembly"], np.array([0, -(-total // scale)]), scale)

    @classmethod
    def of_longest(cls, layout: Layout, contigs: int, most: int) -> Axis:
        """The chromosomes and, up to `most` in all, the longest other scaffolds; the rest share a last sequence."""
        scaffolds = layout.scaffolds
        ranked = sorted(
            range(len(scaffolds)), key=lambda s: (scaffolds[s].role != Role.CHROMOSOME, -scaffolds[s].length)
        )
        own = min(max(most, sum(s.role == Role.CHROMOSOME for s in scaffolds)), MOST_SEQUENCES)
        order = [*sorted(ranked[:own]), *sorted(ranked[own:])]
        whole = cls.of_scaffolds(replace(layout, scaffolds=tuple(scaffolds[s] for s in order)), contigs)
        names, edges = list(whole.names), whole.edges.tolist()
        if len(names) > own:
            names, edges = [*names[:own], POOL], [*edges[: own + 1], edges[-1]]
        parts = [
            (name if end - start <= LONGEST_PART else f"{name}_part{number}", at)
            for name, (start, end) in zip(names, pairwise(edges), strict=True)
            for number, at in enumerate(range(start, end, LONGEST_PART), 1)
        ]
        return replace(
            whole, names=_distinct([n for n, _ in parts]), edges=np.array([*(at for _, at in parts), edges[-1]])
        )

    @property
    def length(self) -> int:
        return int(self.edges[-1])

    @property
    def lengths(self) -> Ints:
        return np.diff(self.edges)

    def contacts(self, sources: Sequence[Contacts], threads: int) -> Iterator[tuple[Ints, Ints]]:
        """Chunks (x, y) with x <= y."""
        for contacts in sources:
            for x, y in self.projection.contacts(contacts, threads):
                yield (x, y) if self.scale == 1 else (x // self.scale, y // self.scale)

    def sequence_at(self, positions: Ints) -> Ints:
        return np.searchsorted(self.edges, positions, "right") - 1

    def piece_starts(self) -> Ints:
        """Where the layout's pieces begin, in its order and in bases."""
        return np.sort(self.projection.offset)

    def square(self, sources: Sequence[Contacts], size: int, threads: int) -> Ints:
        """The upper triangle of the whole map, in bins of `size` that run on over the sequences' ends."""
        bins = -(-self.length // size)
        counts = np.zeros(bins * bins, np.int64)
        for x, y in self.contacts(sources, threads):
            counts += np.bincount(x // size * bins + y // size, minlength=bins * bins)
        return counts.reshape(bins, bins)


def _distinct(names: Sequence[str]) -> list[str]:
    """Readers of .hic ignore letter case, so a name that clashes gains an underscore."""
    taken, distinct = {WHOLE_GENOME.lower()}, []
    for name in names:
        while name.lower() in taken:
            name += "_"
        taken.add(name.lower())
        distinct.append(name)
    return distinct
