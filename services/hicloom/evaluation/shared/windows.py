"""A coarse map of whole chromosomes. The number of windows is capped, so its size does not grow with the genome."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hicloom._kernels.arrays import Bools, Floats, Ints, edges_of
from hicloom.evaluation.shared.probes import Probes
from hicloom.genome.contacts import Contacts
from hicloom.genome.draft import Draft
from hicloom.genome.layout import Layout
from hicloom.genome.projection import Projection

MAX_WINDOWS = 5_000
MAX_CHROMOSOMES = 500  # leaves each ten windows on average
MIN_COVERAGE = 0.25  # of the median; emptier windows are unmappable, and dividing by their coverage makes noise


@dataclass(frozen=True)
class Genome:
    """Sequences laid end to end, and a source of chunks (x, y) of the contacts along that axis."""

    names: Sequence[str]
    edges: Ints
    contacts: Callable[[], Iterable[tuple[Ints, Ints]]]

    @classmethod
    def of(cls, names: Sequence[str], projection: Projection, contacts: Contacts, threads: int = 1) -> Genome:
        return cls(names, projection.edges, lambda: projection.contacts(contacts, threads))

    @classmethod
    def of_draft(cls, draft: Draft, contacts: Contacts, threads: int = 1) -> Genome:
        return cls.of(
            draft.names, Projection.of(Layout.unscaffolded(draft.lengths), len(draft.names)), contacts, threads
        )

    def lifted(self, probes: Probes) -> Genome:
        """A draft's contacts moved to a reference. Each end follows the nearest probe, if that is anchored."""
        edges, hits = edges_of(probes.lengths), probes.hits
        along = self.edges[probes.sequence] + probes.position
        bounds = np.maximum((along[1:] + along[:-1]) // 2, self.edges[probes.sequence[1:]])
        bounds = np.minimum(bounds, self.edges[probes.sequence[:-1] + 1])

        def lift(x: Ints) -> Ints:
            row = np.searchsorted(bounds, x, "right")
            sequence, target = probes.sequence[row], hits.position[row] + hits.strand[row] * (x - along[row])
            own = (self.edges[sequence] <= x) & (x < self.edges[sequence + 1])
            fits = own & probes.anchored[row] & (target >= 0) & (target < probes.lengths[hits.sequence[row]])
            return np.where(fits, edges[hits.sequence[row]] + target, -1)

        def contacts() -> Iterator[tuple[Ints, Ints]]:
            for chunk in self.contacts():
                x, y = map(lift, chunk)
                kept = (x >= 0) & (y >= 0)
                yield np.minimum(x, y)[kept], np.maximum(x, y)[kept]

        return Genome(probes.names, edges, contacts)

    @property
    def lengths(self) -> Ints:
        return np.diff(self.edges)

    def longest(self, among: Bools) -> Ints:
        """Up to `MAX_CHROMOSOMES` of these sequences, in their own order."""
        numbers = np.flatnonzero(among)
        return np.sort(numbers[np.argsort(-self.lengths[numbers], kind="stable")[:MAX_CHROMOSOMES]])


@dataclass(frozen=True)
class Windows:
    """Chromosome c is the genome's sequence `sequences[c]`, in rows `first[c] : first[c + 1]`."""

    genome: Genome
    sequences: Ints
    size: int

    @cached_property
    def first(self) -> Ints:
        return edges_of(-(-self.genome.lengths[self.sequences] // self.size))

    def holding(self, x: Ints) -> Ints:
        """The windows of places on the genome's axis; -1 on other sequences."""
        start, end = self.genome.edges[self.sequences], self.genome.edges[self.sequences + 1]
        row = np.searchsorted(start, x, "right") - 1
        return np.where((row >= 0) & (x < end[row]), self.first[row] + (x - start[row]) // self.size, -1)

    @cached_property
    def counts(self) -> Floats:
        """Contacts by pair of windows; symmetric."""
        count = int(self.first[-1])
        counts = np.zeros(count * count, np.int64)
        for chunk in self.genome.contacts():
            x, y = map(self.holding, chunk)
            np.add.at(counts, (x * count + y)[(x >= 0) & (y >= 0)], 1)
        square = counts.astype(np.float32).reshape(count, count)
        return square + square.T

    def rows(self, chromosome: int) -> slice:
        return slice(self.first[chromosome], self.first[chromosome + 1])

    @cached_property
    def chromosome(self) -> Ints:
        return np.repeat(np.arange(len(self.sequences)), np.diff(self.first))

    @cached_property
    def crossing(self) -> float:
        """The contacts that cross an ordinary point of a chromosome within a window of it."""
        counts = self.counts.diagonal(1)[(np.diff(self.chromosome) == 0) & (self.coverage[1:] > 0)]
        return float(np.median(counts)) if len(counts) else 0

    @cached_property
    def coverage(self) -> Floats:
        """Each window's contacts relative to the median window's; 0 for one that is too empty to judge."""
        total = self.counts.sum(axis=1)
        relative = total / np.median(total[total > 0]) if total.any() else total
        return np.where(relative >= MIN_COVERAGE, relative, 0).astype(np.float32)
