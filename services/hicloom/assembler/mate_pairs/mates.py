"""Jumps on the draft's contigs laid end to end, and the stretches where their reads are placed reliably.

A read stands at its middle base, so one flag for each bin of the draft says, for both strands, whether reads there
count. Every expected number of pairs is summed over the same bins, which keeps repeats from biasing anything.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import signal

from hicloom._kernels.arrays import Bools, Floats, Ints
from hicloom.assembler.reads.alignment import Index, Placements, place
from hicloom.assembler.reads.jumps import Library
from hicloom.assembler.reads.packed import Reads, Sequences

BIN = 16  # bases
PROBE_QUALITY = 30  # one difference then tells two copies of a repeat apart
PROBED_AT_ONCE = 1 << 22  # bases


def mappable(index: Index, length: int, gaps: Ints, threads: int) -> Bools:
    """For each bin, whether a faultless read of `length` around its middle is placed there and holds no N of `gaps`."""
    words, starts = index.targets
    size = int(starts[-1])
    found = np.zeros(size // BIN + 1, np.bool_)
    stride = -(-length // BIN) * BIN
    qualities = np.full(min(size, PROBED_AT_ONCE) + stride, PROBE_QUALITY, np.uint8)
    for first in range(0, size, PROBED_AT_ONCE):
        for phase in range((BIN // 2 - length // 2) % BIN, stride, BIN):
            begins = np.arange(phase, min(PROBED_AT_ONCE, size - first - length + 1), stride)
            bounds = np.column_stack([begins, begins + length]).ravel()  # every other read only fills the stride
            if len(begins):
                probes = place(index, Reads(Sequences(words[first // 32 :], bounds), qualities), threads)
                at_home = starts[probes.target[::2]] + probes.position[::2] == first + begins
                found[(first + begins + length // 2) // BIN] = at_home & (probes.target[::2] >= 0)
    runs = starts[gaps[:, :1]] + gaps[:, 1:]
    return found & ~near(np.append(starts, runs[:, 0]), np.append(starts, runs[:, 1]), length // 2, len(found))


def near(starts: Ints, ends: Ints, reach: int, bins: int) -> Bools:
    """The bins that have a base within `reach` of one of these stretches."""
    steps = np.zeros(bins + 1, np.int32)
    np.add.at(steps, ((starts - reach) // BIN).clip(0, bins), 1)
    np.add.at(steps, ((ends + reach) // BIN + 1).clip(0, bins), -1)
    return np.cumsum(steps[:-1], dtype=np.int32) > 0


@dataclass(frozen=True)
class Mates:
    """One library's kept pairs whose reads both lie in `visible` bins. `edges` bound the pieces of the draft.

    `at` and `rightward` have a row a pair: where each read's middle is, and whether it looks for its mate to the
    right. A middle lies `half` from the read's first base. `depth` counts the reads of all pairs by bin.
    """

    library: Library
    half: int
    edges: Ints
    visible: Bools
    depth: Ints
    at: Ints
    rightward: Bools

    @classmethod
    def of(cls, library: Library, placements: Placements, length: int, edges: Ints, visible: Bools) -> Mates:
        target, position, reverse = (column.reshape(-1, 2) for column in placements[:3])
        at = np.zeros(target.shape, np.int32 if edges[-1] < 2**31 - 2**16 else np.int64)
        seen = np.zeros(target.shape, np.bool_)
        for mate in range(2):
            middle = position[:, mate] + np.where(reverse[:, mate], -(length // 2), length // 2)
            seen[:, mate] = (target[:, mate] >= 0) & (middle >= 0) & (middle < np.diff(edges)[target[:, mate]])
            at[:, mate] = (middle + edges[target[:, mate]]) * seen[:, mate]
        seen &= visible[at // BIN] & library.original[:, None]
        depth = np.bincount(at[seen] // BIN, minlength=len(visible)).astype(np.int32)
        both = seen[:, 0] & seen[:, 1] & library.kept
        return cls(library, length // 2, edges, visible, depth, at[both], reverse[both] == library.outward)

    def without(self, bins: Bools) -> Mates:
        visible = self.visible & ~bins
        both = visible[self.at[:, 0] // BIN] & visible[self.at[:, 1] // BIN]
        depth = self.depth * visible
        return replace(self, visible=visible, depth=depth, at=self.at[both], rightward=self.rightward[both])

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
    def piece(self) -> Ints:
        owners = self.edges.searchsorted(np.arange(len(self.visible)) * BIN, "right").astype(np.int32) - 1
        return owners[self.at // BIN]

    @cached_property
    def proper(self) -> Bools:
        """The pairs that lie within one piece, in the library's orientation and no further apart than it allows."""
        apart = np.where(self.rightward[:, 0], 1, -1).astype(np.int32) * (self.at[:, 1] - self.at[:, 0])
        together = (self.piece[:, 0] == self.piece[:, 1]) & (self.rightward[:, 0] != self.rightward[:, 1])
        return np.asarray(together & (apart > 0) & (apart <= self.reach))

    @cached_property
    def mate_visibility(self) -> Floats:
        """For each bin, the share of pairs with a read there whose mate is visible in the same piece: a row for the
        reads that look left and one for those that look right."""
        kernel = self.density(np.arange(self.reach // BIN + 1) * BIN) * BIN
        shares = np.zeros((2, len(self.visible)), np.float32)
        for piece in np.flatnonzero(np.diff(self.edges) > self.library.inserts.low):
            part = slice(self.edges[piece] // BIN, self.edges[piece + 1] // BIN)
            seen = self.visible[part].astype(np.float32)
            if len(seen):
                shares[0, part] = seen * signal.oaconvolve(seen, kernel)[: len(seen)]
                shares[1, part] = seen * signal.oaconvolve(seen[::-1], kernel)[: len(seen)][::-1]
        return shares

    @cached_property
    def rate(self) -> float:
        """Jumps that begin at each base, where all is visible."""
        room = float(self.mate_visibility[1].sum(dtype=np.float64)) * BIN
        if room <= 0.05 * BIN * self.visible.sum():  # too few pairs fit within a piece to tell
            return len(self.at) / max(1, BIN * int(self.visible.sum()))
        return int(self.proper.sum()) / room
