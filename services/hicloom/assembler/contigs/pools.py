"""The reads that belong beyond a single-copy unipath, because their mates lie on it."""

from __future__ import annotations

import json
import os
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import special

from hicloom._kernels.arrays import Bools, Ints
from hicloom._kernels.mapped import forget
from hicloom.assembler.reads.alignment import Placements
from hicloom.assembler.reads.jumps import Library
from hicloom.assembler.reads.packed import Reads
from hicloom.assembler.reads.pooled import END, evenly, pooled

DEVIATIONS = 3.5  # of the insert's size, within which a read is sought
MOST_READS = 4_000  # of one unipath's pool
CACHED = 512  # pools
_LETTERS = bytes(b"ACGT"[value & 3] for value in range(END)) + b" "
_QUALITIES = bytes(value >> 2 for value in range(END + 1))
_EXPECTED, _SIZE, _LINKED, _IMPLIED = range(4)  # a read's row on disk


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


class _Measures(NamedTuple):
    """Of a library: its inserts, its longest read, how far its reads lie from their mates, and its pairs a base."""

    mean: float
    deviation: float
    slack: int
    longest: int
    reach: int
    rate: float


def write_pools(
    reads: Reads,
    placed: Sequence[Placements],
    library: Library,
    lengths: Ints,
    anchors: Bools,
    folder: Path,
    part: int = 0,
    parts: int = 1,
) -> None:
    """The pools of every `parts`th unipath from `part` on. `placed` holds the reads' placements in blocks.

    `anchors` says which unipaths are single-copy, and `lengths` gives theirs.
    """
    slack, longest = 1 + round(DEVIATIONS * library.deviation), 0
    for block in placed:
        longest = max(longest, int(block.trusted.max(initial=0)))
        forget(*block)
    reach = round(library.mean) + slack + longest * library.outward
    wanted = np.append(anchors & (np.arange(len(anchors)) % parts == part), False)
    found, first, pairs = [], 0, 0
    for block in placed:
        kept = library.kept.part(first // 2, len(block.target) // 2)
        usable = np.flatnonzero(wanted[block.target] & np.repeat(kept, 2))
        edges, mates, rows = _rows(block, usable, library, lengths, anchors, reach)
        found.append((edges // (2 * parts) * 2 + edges % 2, 2 * (first + mates) + (not library.outward), rows))
        first += len(block.target)
        pairs += int(np.count_nonzero(kept & (block.target[::2] >= 0) & (block.target[1::2] >= 0)))
        forget(*block)
    pools, members, rows = map(np.concatenate, zip(*found, strict=True))
    del found
    order = np.argsort(pools.astype(np.int64) * 2**32 + rows[:, _EXPECTED], kind="stable")
    pools, counts = pools[order], np.bincount(pools, minlength=2 * (len(anchors) // parts + 1))
    thinned = evenly(pools, counts, MOST_READS)
    members, rows = members[order[thinned]], rows[order[thinned]]
    bounds = pools[thinned].searchsorted(np.arange(len(counts) + 1, dtype=pools.dtype))
    del order, pools
    bases, places = pooled(reads, members, rows[:, _SIZE])
    folder.mkdir(exist_ok=True)
    bases.tofile(folder / "reads.bin")
    rows.tofile(folder / "rows.bin")
    np.save(folder / "offsets.npy", np.column_stack([bounds * rows.itemsize * rows.shape[1], places[bounds]]))
    measures = _Measures(library.mean, max(1, library.deviation), slack, longest, reach, pairs / int(lengths.sum()))
    (folder / "measures.json").write_text(json.dumps(measures))


def _rows(
    placed: Placements, usable: Ints, library: Library, lengths: Ints, anchors: Bools, reach: int
) -> tuple[Ints, Ints, Ints]:
    """For the `usable` reads that look past their unipath's end: that edge, their mates, and the mates' rows."""
    target, position, reverse, trusted = placed
    turned = reverse[usable] != library.outward
    room = np.where(turned, position[usable], lengths[target[usable]] - 1 - position[usable])
    near = (room < reach) & (trusted[usable ^ 1] > 0)
    usable, turned, room = usable[near], turned[near], room[near]
    edges, mates = 2 * target[usable] + turned, usable ^ 1
    far = lengths[target[usable]] - 1 - room + round(library.mean)
    turned = reverse[mates] == library.outward
    linked = np.where((target[mates] >= 0) & anchors[target[mates]], 2 * target[mates] + turned, -1)
    offsets = np.where(turned, lengths[target[mates]] - 1 - position[mates], position[mates])
    rows = far - trusted[mates] * (not library.outward), trusted[mates], linked, far - offsets
    return edges, mates, np.column_stack(rows).astype(np.int32)


class Pools:
    """Of one library, from the folders that `write_pools` made for its parts. A pool is read when it is asked for."""

    def __init__(self, folders: Sequence[Path]):
        self._parts = [(folder, np.load(folder / "offsets.npy")) for folder in folders]
        measures = _Measures(*json.loads((folders[0] / "measures.json").read_text()))
        self._mean, self._deviation, self.slack, self._longest, self.reach, self._rate = measures
        self.furthest = self.reach + 2 * self._longest  # past a unipath's end, where its reads may still have a hit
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
        linked, implied = rows[:, _LINKED], rows[:, _IMPLIED]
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

    def _stored(self, edge: int, name: str, column: int) -> bytes:
        number, part = divmod(edge >> 1, len(self._parts))
        folder, offsets = self._parts[part]
        start, end = offsets[2 * number + (edge & 1) :][:2, column].tolist()
        with (folder / name).open("rb", buffering=0) as file:
            return os.pread(file.fileno(), end - start, start)

    def _rows(self, edge: int) -> Ints:
        return np.frombuffer(self._stored(edge, "rows.bin", 0), np.int32).reshape(-1, 4)

    def _gathered(self, edge: int) -> _Pool:
        rows, reads = self._rows(edge), self._stored(edge, "reads.bin", 1)
        starts = [0, *np.cumsum(rows[:, _SIZE] + 1).tolist()]
        return _Pool(reads.translate(_LETTERS), reads.translate(_QUALITIES), starts, rows[:, _EXPECTED].tolist())
