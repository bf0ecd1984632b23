"""Jumps on the draft's contigs laid end to end.

Every expected number of pairs is summed over the bins in which reads count, which keeps repeats from biasing anything.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
from scipy import signal

from hicloom._kernels.arrays import Bools, Floats, Ints
from hicloom.assembler.mate_pairs.bins import BIN, near
from hicloom.assembler.mate_pairs.sections import Sections
from hicloom.assembler.reads.alignment import Placements
from hicloom.assembler.reads.jumps import Library


@dataclass(frozen=True)
class Mates:
    """One library's kept pairs whose reads both lie in `visible` bins. `edges` bound the pieces of the draft.

    A read's middle lies `half` from its first base. Iterating gives the pairs a section at a time.
    """

    library: Library
    half: int
    edges: Ints
    visible: Bools
    stored: Sections

    @classmethod
    def of(
        cls,
        library: Library,
        placements: Placements,
        length: int,
        visible: Bools,
        starts: Ints,
        scratch: Path | None = None,
    ) -> Mates:
        return cls(library, length // 2, starts, visible, Sections(library, placements, length // 2, starts, scratch))

    def __iter__(self) -> Iterator[Section]:
        return (Section(self, number) for number in range(len(self.stored.bounds) - 1))

    def without(self, bins: Bools) -> Mates:
        return replace(self, visible=self.visible & ~bins)

    def cut(self, edges: Ints) -> Mates:
        return replace(self, edges=edges).without(near(edges, edges, self.half, len(self.visible)))

    def density(self, distances: Ints | Floats) -> Floats:
        """The probability of each distance between the middles of two mates."""
        return self.library.inserts.at(distances - self._stretch)

    @property
    def mean(self) -> float:
        return self.library.mean + self._stretch

    @property
    def reach(self) -> int:
        """The greatest distance between the middles of two mates."""
        return self.library.inserts.high + self._stretch

    @property
    def _stretch(self) -> int:
        return (2 * self.half if self.library.outward else -2 * self.half) - 1

    @cached_property
    def rate(self) -> float:
        """Jumps that begin at each base, where all is visible."""
        sums = ((s.mate_visibility[1].sum(dtype=np.float64), s.proper.sum(), s.inside[:, 0].sum()) for s in self)
        room, proper, pairs = map(float, np.sum(list(sums), axis=0))
        if room <= 0.05 * (seen := np.count_nonzero(self.visible)):  # too few pairs fit within a piece to tell
            return pairs / max(1, BIN * int(seen))
        return proper / (room * BIN)

    @cached_property
    def usual_depth(self) -> float:
        """Reads in a visible bin: the median over stretches that hold about 100, so that repeats do not raise it."""
        means, sizes = [], []
        for section in self:
            counts = section.depth[section.visible]
            if size := min(len(counts), 1 + int(100 * len(counts) / max(1, counts.sum()))):
                means.append(counts[: len(counts) // size * size].reshape(-1, size).mean(axis=1, dtype=np.float32))
                sizes.append(np.full(len(means[-1]), size, np.float32))
        if not means:
            return 0.0
        return float(np.quantile(np.concatenate(means), 0.5, weights=np.concatenate(sizes), method="inverted_cdf"))


class Section:
    """The `Pairs` of some whole contigs, which hold the `bins`. All places count from `origin`, `edges` too."""

    def __init__(self, mates: Mates, number: int):
        self.mates, self.bins = mates, slice(*mates.stored.bounds[number : number + 2].tolist())
        self.origin = self.bins.start * BIN
        self.edges, self.visible = mates.edges - self.origin, mates.visible[self.bins]
        self.at, self.rightward, self.piece, self.depth = mates.stored.pairs(number, mates.visible, mates.edges)

    @cached_property
    def inside(self) -> Bools:
        """The reads that lie in this section."""
        return (self.at >= 0) & (self.at < len(self.visible) * BIN)

    @cached_property
    def proper(self) -> Bools:
        """The pairs that lie within one piece, in the library's orientation and no further apart than it allows."""
        apart = np.where(self.rightward[:, 0], 1, -1) * (self.at[:, 1] - self.at[:, 0])
        together = (self.piece[:, 0] == self.piece[:, 1]) & (self.rightward[:, 0] != self.rightward[:, 1])
        return np.asarray(together & (apart > 0) & (apart <= self.mates.reach))

    @cached_property
    def mate_visibility(self) -> Floats:
        """For each bin, the share of pairs with a read there whose mate is visible in the same piece: a row for the
        reads that look left and one for those that look right."""
        kernel = self.mates.density(np.arange(self.mates.reach // BIN + 1) * BIN) * BIN
        shares = np.zeros((2, len(self.visible)), np.float32)
        edges = self.edges[(self.edges >= 0) & (self.edges // BIN <= len(self.visible))]
        for piece in np.flatnonzero(np.diff(edges) > self.mates.library.inserts.low):
            part = slice(edges[piece] // BIN, edges[piece + 1] // BIN)
            seen = self.visible[part].astype(np.float32)
            if len(seen):
                shares[0, part] = seen * signal.oaconvolve(seen, kernel)[: len(seen)]
                shares[1, part] = seen * signal.oaconvolve(seen[::-1], kernel)[: len(seen)][::-1]
        return shares
