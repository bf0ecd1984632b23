"""The reads that belong beyond a single-copy unipath, because their mates lie on it."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from functools import lru_cache
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from scipy import special

from hicloom._kernels.arrays import Bools, Ints
from hicloom.assembler.reads.alignment import Placements
from hicloom.assembler.reads.jumps import Library
from hicloom.assembler.reads.packed import LETTERS, Reads, unpacked

DEVIATIONS = 3.5  # of the insert's size, within which a read is sought
MOST_READS = 4_000  # of one unipath's pool
CACHED = 512  # pools


class Hit(NamedTuple):
    """A read, in the direction of the walk, whose base `at` follows the probe.

    By its mate it would lie `ahead` of there, in deviations of the insert's size.
    """

    bases: bytes
    qualities: bytes
    at: int
    ahead: float


class _Pool(NamedTuple):
    """Read n is `bases[starts[n] : starts[n + 1] - 1]`, and should begin `expected[n]` bases from the edge's start."""

    bases: bytes
    qualities: bytes
    starts: list[int]
    expected: list[int]


class Pools:
    """Of one library. `anchors` says which unipaths are single, and `lengths` gives theirs."""

    def __init__(self, reads: Reads, placements: Placements, library: Library, lengths: Ints, anchors: Bools):
        self._reads, self._reverse = reads, not library.outward
        self.slack = 1 + round(DEVIATIONS * library.deviation)
        self._longest = int(placements.trusted.max(initial=0))
        self.reach = round(library.mean) + self.slack + self._longest * library.outward
        target, position, reverse, trusted = placements
        usable = np.flatnonzero((target >= 0) & anchors[target] & np.repeat(library.kept, 2))
        turned = reverse[usable] != library.outward
        room = np.where(turned, position[usable], lengths[target[usable]] - 1 - position[usable])
        near = (room < self.reach) & (trusted[usable ^ 1] > 0)
        usable, turned, room = usable[near], turned[near], room[near]
        edges, mates = 2 * target[usable] + turned, usable ^ 1
        expected = lengths[target[usable]] - 1 - room + round(library.mean) - trusted[mates] * self._reverse
        order = np.lexsort((expected, edges))
        self._edges, self._expected, self._mates = edges[order], expected[order], mates[order]
        self._trusted = trusted[self._mates]
        mates = self._mates
        turned = reverse[mates] == library.outward
        self._linked = np.where((target[mates] >= 0) & anchors[target[mates]], 2 * target[mates] + turned, -1)
        offsets = np.where(turned, lengths[target[mates]] - 1 - position[mates], position[mates])
        self._implied = self._expected + self._trusted * self._reverse - offsets
        self._mean, self._deviation = library.mean, max(1, library.deviation)
        self._rate = np.count_nonzero(library.kept & (target[::2] >= 0) & (target[1::2] >= 0)) / lengths.sum()
        self._pool = lru_cache(CACHED)(self._gathered)

    def hits(self, edge: int, position: int, probe: bytes) -> Iterator[Hit]:
        """The edge's reads that hold `probe`, and may well end it `position` bases from the edge's start."""
        pool = self._pool(edge)
        at = pool.starts[bisect_left(pool.expected, position - self.slack - self._longest)] - 1
        end = pool.starts[bisect_right(pool.expected, position + self.slack)]
        while (at := pool.bases.find(probe, at + 1, end)) >= 0:
            read = bisect_right(pool.starts, at) - 1
            first, last, following = pool.starts[read], pool.starts[read + 1] - 1, at + len(probe)
            ahead = (pool.expected[read] + following - first - position) / self.slack
            if following < last and abs(ahead) <= 1:
                yield Hit(pool.bases[first:last], pool.qualities[first:last], following - first, DEVIATIONS * ahead)

    def links(self, edge: int) -> Iterator[tuple[int, int]]:
        """For each of its reads that lies on another single-copy edge: that edge, and its start from this one's."""
        rows = self._rows(edge)
        linked, implied = self._linked[rows], self._implied[rows]
        elsewhere = (linked >= 0) & (linked >> 1 != edge >> 1)
        return zip(linked[elsewhere].tolist(), implied[elsewhere].tolist(), strict=True)

    def expected(self, ours: Ints, theirs: Ints) -> float:
        """Links between two sets of stretches, each a row (near end, far end) of distances from a point between them.

        With G the second integral of the inserts' normal density, two stretches expect the pairs a base times
        G(far + far) - G(far + near) - G(near + far) + G(near + near).
        """
        z = (ours[:, None, :, None] + theirs[None, :, None, :] - self._mean) / self._deviation
        integral = z * special.ndtr(z) + np.exp(-z * z / 2) / np.sqrt(2 * np.pi)
        return float(self._rate * self._deviation * (integral * [[1, -1], [-1, 1]]).sum())

    def _rows(self, edge: int) -> slice:
        first, last = self._edges.searchsorted(np.array([edge, edge + 1], self._edges.dtype))
        return slice(first, last, 1 + (last - first) // MOST_READS)

    def _gathered(self, edge: int) -> _Pool:
        rows = self._rows(edge)
        (words, starts), step = self._reads.bases, -1 if self._reverse else 1
        spans = list(zip(starts[self._mates[rows]].tolist(), self._trusted[rows].tolist(), strict=True))
        bases = b" ".join(LETTERS[unpacked(words, start, size, self._reverse)].tobytes() for start, size in spans)
        qualities = b" ".join(self._reads.qualities[start : start + size].tobytes()[::step] for start, size in spans)
        return _Pool(bases, qualities, [0, *accumulate(size + 1 for _, size in spans)], self._expected[rows].tolist())
