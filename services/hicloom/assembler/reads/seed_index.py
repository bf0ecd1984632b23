"""Where each seed of some targets lies, for the placing of reads.

The index is made in parts, each of a range of its buckets. One that has several parts is never held whole: a block of
reads takes from it the buckets that their own seeds ask for, and is placed exactly as it would be by the whole.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hicloom._kernels.arrays import Ints
from hicloom._kernels.casts import signed
from hicloom._kernels.jit import kernel, lean_kernel
from hicloom._kernels.mapped import forget, mapped_npy
from hicloom._kernels.prefetch import prefetch
from hicloom.assembler.reads.packed import Sequences, Words, bases_at, mirrored_bases

CROWD = 256  # a seed with more hits than this says nothing of where a read lies
BLOCK_BITS = 6  # `Index.owners` has an entry for every 64 bases
BLOCK = 2**20  # reads that are placed at once by a whole index
BYTES_PER_READ = 640  # of memory, for a read of 100 bases with its seeds and their hits
SEED_BITS = 27  # for the number of a seed among those of a block
AT_ONCE = 2**22  # buckets of a part that are read before their pages are given back
AHEAD = 16  # seeds between asking for a bucket and using it


class Table(NamedTuple):
    """Bucket b is `positions[buckets[b] : buckets[b + 1]]`, and holds seeds of either strand.

    In the table of a block of reads, the seed that has the `seed_number` n finds its hits in bucket 2n.
    """

    buckets: NDArray[Any]
    positions: NDArray[Any]

    @classmethod
    def of(cls, targets: Sequences, part: int = 0, parts: int = 1) -> Table:
        size = int(targets.starts[-1])
        count, dtype = _bucket_count(size), np.uint32 if size < 2**32 else np.int64
        low, high = count * part // parts, count * (part + 1) // parts
        buckets = np.zeros(high - low + 1, dtype)
        _sweep(*targets, _seed(size), count, low, buckets, buckets[:0])
        positions = np.zeros(np.cumsum(buckets, dtype=dtype, out=buckets)[-1], dtype)
        if len(positions):
            _sweep(*targets, _seed(size), count, low, buckets, positions)
        return cls(buckets, positions)

    def save(self, folder: Path) -> None:
        for name, column in zip(self._fields, self, strict=True):
            np.save(folder / f"{name}.npy", column)


@dataclass(frozen=True)
class Index:
    """`memory` is the bytes that a block of reads may take, if there are several `parts`."""

    targets: Sequences
    parts: Sequence[Table]
    memory: int

    @classmethod
    def load(cls, targets: Path, parts: Sequence[Path], memory: int) -> Index:
        """What is used in no order is read whole."""
        read = mapped_npy if parts[1:] else np.load
        tables = (Table._make(read(part / f"{name}.npy") for name in Table._fields) for part in parts)
        return cls(Sequences._make(np.array(column) for column in Sequences.load(targets)), list(tables), memory)

    @property
    def seed(self) -> int:
        return _seed(int(self.targets.starts[-1]))

    @property
    def whole(self) -> bool:
        return len(self.parts) == 1

    @cached_property
    def owners(self) -> NDArray[np.int32]:
        """The target that holds the first base of each block."""
        blocks = -(-self.targets.starts >> BLOCK_BITS)
        return np.repeat(np.arange(self.targets.number, dtype=np.int32), np.diff(blocks))

    def block(self, length: float) -> int:
        """An even number of reads of about this length, to be placed at once."""
        if self.whole:
            return BLOCK
        reads = min(self.memory * 100 / BYTES_PER_READ / max(100, length), 2 ** (SEED_BITS - 2) / (length / 12 + 1))
        return 2 * max(1, int(reads) // 2)

    def table_for(self, reads: Sequences) -> Table:
        if self.whole:
            return self.parts[0]
        keys = _wanted(*reads, self.seed, _bucket_count(int(self.targets.starts[-1])))
        keys.sort()
        seeds = int(reads.starts[-1] - reads.starts[0]) // self.seed + reads.number + 1
        spans = np.zeros(2 * seeds, self.parts[0].buckets.dtype)
        found, held = [], 0
        for low, (buckets, positions) in self._ranges():
            first, last = keys.searchsorted(np.array([low, low + len(buckets) - 1]) << SEED_BITS)
            found.append(_gathered(keys[first:last], low, buckets, positions, held, spans))
            held += len(found[-1])
            forget(buckets, positions)
        del keys
        return Table(spans, np.concatenate(found))

    def _ranges(self) -> Iterator[tuple[int, Table]]:
        """Each with the number of its first bucket."""
        low = 0
        for buckets, positions in self.parts:
            for first in range(0, len(buckets) - 1, AT_ONCE):
                yield low + first, Table(buckets[first : first + AT_ONCE + 1], positions)
            low += len(buckets) - 1


def chance_match(size: int) -> int:
    """The length of a match that chance gives about once on the two strands of `size` bases."""
    return math.ceil(math.log(2 * size + 2, 4))


def _seed(size: int) -> int:
    return max(12, chance_match(size) + 2)


def _bucket_count(size: int) -> int:
    return 1 << max(1, size.bit_length() - 1)


@lean_kernel
def bucket_of(forward: int, seed: int, count: int) -> int:
    """The same for a seed and its reverse complement. `count` is a power of two."""
    lower = np.uint64(min(forward, mirrored_bases(forward, seed)))
    return signed(lower * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(28)) & count - 1


@lean_kernel
def seed_number(read: int, start: int, offset: int, seed: int) -> int:
    """A read's seeds lie end to end, and the last one ends with it. `read` and `start` count from their block's."""
    return start // seed + read + (offset + seed - 1) // seed


@kernel
def _sweep(
    words: Words, starts: Ints, seed: int, count: int, low: int, buckets: NDArray[Any], positions: NDArray[Any]
) -> None:
    """Half a counting sort of the seeds: with no `positions` it counts, and else it fills each bucket from its end."""
    found, places = np.empty(4_096, np.int64), np.empty(4_096, np.int64)
    for target in range(len(starts) - 1):
        end = starts[target + 1] - seed + 1
        for first in range(starts[target], end, len(found)):
            held = 0
            for position in range(first, min(end, first + len(found))):
                found[held], places[held] = bucket_of(bases_at(words, position, seed), seed, count) - low, position
                held += signed(np.uint64(found[held]) < np.uint64(len(buckets) - 1))
            for n in range(held):
                prefetch(buckets, found[min(n + AHEAD, held - 1)])
                if len(positions):
                    buckets[found[n]] -= 1
                    found[n] = buckets[found[n]]
                else:
                    buckets[found[n]] += 1
            for n in range(held if len(positions) else 0):
                prefetch(positions, found[min(n + AHEAD, held - 1)])
                positions[found[n]] = places[n]


@kernel
def _wanted(words: Words, starts: Ints, seed: int, count: int) -> Ints:
    """For each seed of the reads: its bucket, and below that its number."""
    keys, used = np.empty((starts[-1] - starts[0]) // seed + len(starts), np.int64), 0
    for read in range(len(starts) - 1):
        start, length = starts[read], starts[read + 1] - starts[read]
        for step in range(0, length if length >= seed else 0, seed):
            offset = min(step, length - seed)
            bucket = bucket_of(bases_at(words, start + offset, seed), seed, count)
            keys[used], used = bucket << SEED_BITS | seed_number(read, start - starts[0], offset, seed), used + 1
    return keys[:used]


@kernel
def _gathered(
    keys: Ints, low: int, buckets: NDArray[Any], positions: NDArray[Any], held: int, spans: Ints
) -> NDArray[Any]:
    """The hits of these sorted seeds, which follow `held` others. Of a crowd, only enough are kept to show it."""
    firsts, sizes, used = np.empty(len(keys), np.int64), np.zeros(len(keys), np.int64), held
    for n in range(len(keys)):
        bucket, number = (keys[n] >> SEED_BITS) - low, keys[n] & (1 << SEED_BITS) - 1
        size = min(signed(buckets[bucket + 1]) - signed(buckets[bucket]), CROWD + 1)
        if n == 0 or keys[n] >> SEED_BITS != keys[n - 1] >> SEED_BITS:
            firsts[n], sizes[n], used = buckets[bucket], size, used + size
        prefetch(spans, 2 * (keys[min(n + AHEAD, len(keys) - 1)] & (1 << SEED_BITS) - 1))
        spans[2 * number], spans[2 * number + 1] = used - size, used
    hits, used = np.empty(used - held, positions.dtype), 0
    for n in range(len(keys)):
        for hit in range(sizes[n]):
            hits[used + hit] = positions[firsts[n] + hit]
        used += sizes[n]
    return hits
