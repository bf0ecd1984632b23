"""Every occurrence of a share of the k-mers, brought together on disk.

A k-mer is known by a 64-bit key, the same for its reverse complement. Partitions, and the buckets inside them, are
consecutive ranges of keys. A partition is one task; a bucket is what one thread holds in memory.

An occurrence is a record of words: its key, its place, and whatever it carries of its read. So the reads are only ever
passed through in order, and no task holds more than a block of them.
"""

from __future__ import annotations

import errno
import os
import tempfile
import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from hicloom._kernels.arrays import Bytes, Ints, edges_of
from hicloom._kernels.casts import signed
from hicloom._kernels.jit import kernel, lean_kernel
from hicloom._kernels.mapped import forget
from hicloom._kernels.prefetch import prefetch
from hicloom._kernels.threads import ordered_map
from hicloom.assembler.reads.packed import Sequences, Words, bases_at, mirrored_bases, mirrored_word
from hicloom.io.scan import lowest_bit
from hicloom.progress import Progress, no_progress
from hicloom.spec.contigs import WORKING_ROOM

R = TypeVar("R")
FACTOR = np.uint64(0x9E3779B97F4A7C15)
CACHED = 2**19  # bytes of records that are made or stacked at once, so that their tables stay in the processor's cache
SMALL_BUCKET = 2**21  # bytes
MOST_BUCKETS = 256  # unless memory is short: more would make the reads from disk too small
BLOCK = 2  # times a bucket's records are written at once
LONGEST_RECORD = 2 + 1_023  # words
MOST_BUFFERS = 1_024  # that the system writes in one call
NO_QUALITIES = np.zeros(0, np.uint8)


class Keys(NamedTuple):
    """The keys whose upper 32 bits are from `low` up to `high`."""

    low: int = 0
    high: int = 2**32

    def part(self, number: int, parts: int) -> Keys:
        return Keys(*(self.low + (self.high - self.low) * n // parts for n in (number, number + 1)))


EVERY_KEY = Keys()


class Scan(NamedTuple):
    """`records(first, last, keys)` gives those of a block of the sequences. Only the `sample` of keys is taken.

    `size` is about the bytes of all partitions' records. `beside` holds the other mapped files that are read.
    """

    sequences: Sequences
    records: Callable[[int, int, Keys], Words]
    size: float
    sample: Keys = EVERY_KEY
    beside: Sequence[NDArray[Any]] = ()


@dataclass(frozen=True)
class Partition:
    """Partition `number` of `count`, and the means to work on it. `memory` is in bytes."""

    number: int
    count: int
    memory: int
    scratch: Path
    threads: int = 1
    progress: Progress = no_progress


class Stacks(NamedTuple):
    """The records of stack n share a key, and begin at `rows[starts[n] : starts[n + 1]]`, in the sequences' order."""

    records: Words
    starts: Ints
    rows: Ints


@lean_kernel
def place_of(position: int, carried: int, flipped: int) -> int:
    """A record's second word. `carried` words follow it. Its lowest byte is free for the record's maker."""
    return position << 20 | carried << 10 | flipped << 8


@lean_kernel
def position_of(place: int) -> int:
    return signed(place) >> 20


@lean_kernel
def is_flipped(place: int) -> int:
    """1 if the sequence holds the stack's k-mer as its reverse complement."""
    return signed(place) >> 8 & 1


@lean_kernel
def centre_of(place: int) -> tuple[int, int]:
    """A split k-mer's central base, in the stack's direction, and its quality."""
    return signed(place) & 3, signed(place) >> 2 & 63


@lean_kernel
def key_of(forward: int, backward: int) -> np.uint64:
    """Of a k-mer of up to 31 bases and its reverse complement. No two k-mers share one."""
    return np.uint64(min(forward, backward) + 1) * FACTOR


@lean_kernel
def key_within(here: np.uint64, after: np.uint64, step: int, k: int, kept: int) -> np.uint64:
    """Of the `kept` bits of the k-mer at `step` of two words. A loop over the steps is vectorised."""
    one, shift, back = np.uint64(1), np.uint64(2 * step), np.uint64(63 - 2 * step)
    backward = (mirrored_word(here) << shift | mirrored_word(after) >> one >> back) >> np.uint64(64 - 2 * k)
    return key_of(signed(here >> shift | after << one << back) & kept, signed(backward) & kept)


@lean_kernel
def is_among(key: np.uint64, low: int, high: int) -> bool:
    return bool((key >> np.uint64(32)) - np.uint64(low) < np.uint64(high - low))


def over_stacks(function: Callable[[Stacks], R], scan: Scan, partition: Partition) -> Iterator[R]:
    """Call `function` on a partition's stacks, some at a time, on threads. It must keep no view of their records."""
    sequences, keys = scan.sequences, scan.sample.part(partition.number, partition.count)
    size, most = scan.size / partition.count, max(2**14, partition.memory // (WORKING_ROOM * (partition.threads + 1)))
    held = min(most, max(SMALL_BUCKET, size / MOST_BUCKETS))
    blocks = int(max(size / min(most, BLOCK * held), 2 * sequences.starts[-1] / most)) + 1

    def scanned(span: tuple[int, int]) -> Iterator[Words]:
        return (scan.records(*step, keys) for step in _spans(*span, int(size / blocks / CACHED) + 1))

    def work(bucket: int) -> list[R]:
        records, parts = buckets.read(bucket, offsets)
        return [function(Stacks(records[a : b + 2], *_stacked(records[a:b]))) for a, b in pairwise(parts.tolist())]

    with tempfile.TemporaryFile(dir=partition.scratch) as file:
        buckets, written = _Buckets(file.fileno(), keys, int(size / held) + 1, size / blocks), []
        spans = _spans(0, sequences.number, blocks)
        for block, rows in enumerate(ordered_map(lambda span: buckets.write(scanned(span)), spans, partition.threads)):
            written += rows
            forget(*sequences, *scan.beside)
            partition.progress(block / blocks / 2, "sorting k-mers")
        offsets = np.array(written)
        for bucket, results in enumerate(ordered_map(work, range(buckets.count), partition.threads)):
            partition.progress((1 + bucket / buckets.count) / 2, "stacking k-mers")
            yield from results


def _spans(first: int, last: int, count: int) -> Iterator[tuple[int, int]]:
    return pairwise(first + (last - first) * n // count for n in range(count + 1))


class _Buckets:
    """A scratch file of records, written in blocks of about `size` bytes that are each sorted by bucket.

    Each thread keeps its arrays, since new pages for every block would cost more than the sorting.
    """

    def __init__(self, descriptor: int, keys: Keys, count: int, size: float):
        self._descriptor, self._keys, self.count = descriptor, keys, count
        self._width = (
            int(2 * size / count / 8) + LONGEST_RECORD | 8
        )  # no power of two, whose rows would share cache sets
        self._end, self._lock, self._own = 0, threading.Lock(), threading.local()

    def write(self, batches: Iterator[Words]) -> list[Ints]:
        """Returns the offsets of the buckets in each block written: one, unless a bucket fills early."""
        room = self._room(self.count * self._width).reshape(self.count, self._width)
        used, written = np.zeros(self.count, np.int64), []
        for records in batches:
            while len(records := records[_scatter(records, *self._keys, room, used) :]):
                written.append(self._flush(room, used))
        return [*written, self._flush(room, used)]

    def read(self, bucket: int, offsets: Ints) -> tuple[Words, Ints]:
        """A bucket's records, and where parts of it begin that share no key. They last until the thread's next call."""
        sizes = offsets[:, bucket + 1] - offsets[:, bucket]
        words = int(sizes.sum()) // 8
        room = self._room(2 * words + 2)  # two more, so that a kernel may read the next word
        octets = room.data.cast("B")
        for offset, size, end in np.column_stack([offsets[:, bucket], sizes, np.cumsum(sizes)]).tolist():
            if size and os.preadv(self._descriptor, [octets[end - size : end]], offset) < size:
                raise OSError("a scratch file of k-mers was cut short")
        return room[words:], _in_parts(room[:words], 8 * words // CACHED + 1, room[words:])

    def _room(self, words: int) -> Words:
        if len(getattr(self._own, "room", ())) < words:
            self._own.room = np.empty(words + words // 4, np.uint64)
        return np.asarray(self._own.room[:words])

    def _flush(self, room: Words, used: Ints) -> Ints:
        rows = [row[:size].data for row, size in zip(room, used.tolist(), strict=True)]
        with self._lock:
            offsets = self._end + 8 * edges_of(used)
            self._end = int(offsets[-1])
        for first in range(0, len(rows), MOST_BUFFERS):
            start, end = offsets[[first, min(len(rows), first + MOST_BUFFERS)]]
            if os.pwritev(self._descriptor, rows[first : first + MOST_BUFFERS], start) < end - start:
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        used[:] = 0
        return offsets


def occurrences(block: Sequences, k: int, keys: Keys, split: bool = False, qualities: Bytes = NO_QUALITIES) -> Words:
    """A record that carries nothing for each k-mer with these keys. A `split` k-mer's key leaves out its centre."""
    first, last = int(block.starts[0]) >> 5, (int(block.starts[-1]) >> 5) + 1
    kept = 4**k - 1 - split * (3 << k // 2 * 2)
    marks = np.zeros((last - first) // 2 + 1, np.uint64)
    _mark(block.words[first : last + 1], k, kept, *keys, marks.view(np.uint32))
    records = np.empty(2 * int(np.bitwise_count(marks).sum()), np.uint64)
    return records[: _marked(*block, qualities, k, kept, marks, records)]


@kernel
def _mark(words: Words, k: int, kept: int, low: int, high: int, marks: NDArray[np.uint32]) -> None:
    """A bit for each position whose k-mer has one of the keys, wherever the sequences end.

    Every partition passes over every base, so this loop has no branch.
    """
    for n in range(len(words) - 1):
        here, after, bits = words[np.uint64(n)], words[np.uint64(n + 1)], np.uint64(0)
        for step in range(32):
            bits |= np.uint64(is_among(key_within(here, after, step, k, kept), low, high)) << np.uint64(step)
        marks[np.uint64(n)] = bits


@kernel
def _marked(words: Words, starts: Ints, qualities: Bytes, k: int, kept: int, marks: Words, records: Words) -> int:
    """Make the records of the marked k-mers that lie within a sequence. Returns the words used."""
    used, sequence, origin = 0, 0, starts[0] >> 5 << 5
    for n in range(len(marks)):
        bits = marks[n]
        prefetch(qualities, origin + 64 * n + 2_048)
        while bits:
            position = origin + 64 * n + signed(lowest_bit(bits))
            bits &= bits - np.uint64(1)
            if position < starts[0] or position + k > starts[-1]:
                continue
            while starts[sequence + 1] <= position:
                sequence += 1
            bases = bases_at(words, position, k)
            forward, backward = bases & kept, mirrored_bases(bases, k) & kept
            flipped = signed(backward < forward)
            centre = (bases >> k // 2 * 2 & 3) ^ 3 * flipped
            if len(qualities):
                centre |= signed(qualities[position + k // 2]) << 2
            records[used], records[used + 1] = key_of(forward, backward), place_of(position, 0, flipped) | centre
            used += 2 * (position + k <= starts[sequence + 1])
    return used


@lean_kernel
def _size(records: Words, row: int) -> int:
    return 2 + (signed(records[np.uint64(row + 1)]) >> 10 & 1023)


@lean_kernel
def _copy_record(records: Words, row: int, target: Words, at: int) -> int:
    """Returns its words."""
    target[np.uint64(at)], target[np.uint64(at + 1)] = records[np.uint64(row)], records[np.uint64(row + 1)]
    for n in range(2, _size(records, row)):
        target[np.uint64(at + n)] = records[np.uint64(row + n)]
    return _size(records, row)


@kernel
def _scatter(records: Words, low: int, high: int, room: Words, used: Ints) -> int:
    """Add records to their buckets' rows of `room` until one is full. Returns the words taken."""
    scale, row, width, flat = (len(used) << 32) // (high - low), 0, room.shape[1], room.ravel()
    while row < len(records):
        bucket = (signed(records[np.uint64(row)] >> np.uint64(32)) - low) * scale >> 32
        at = used[np.uint64(bucket)]
        if at + _size(records, row) > width:
            break
        prefetch(flat, bucket * width + at + 24)
        size = _copy_record(records, row, flat, bucket * width + at)
        used[np.uint64(bucket)], row = at + size, row + size
    return row


@kernel
def _in_parts(records: Words, parts: int, ordered: Words) -> Ints:
    """Returns the word of `ordered` at which each part begins."""
    bounds, row = np.zeros(parts + 2, np.int64), 0
    while row < len(records):
        bounds[(signed(records[row] * FACTOR >> np.uint64(32)) * parts >> 32) + 2] += _size(records, row)
        row += _size(records, row)
    for part in range(parts):
        bounds[part + 2] += bounds[part + 1]
    row = 0
    while row < len(records):
        part = (signed(records[row] * FACTOR >> np.uint64(32)) * parts >> 32) + 1
        size = _copy_record(records, row, ordered, bounds[part])
        bounds[part], row = bounds[part] + size, row + size
    return bounds[:-1]


@kernel
def _stacked(records: Words) -> tuple[Ints, Ints]:
    found, count, row, bits, stacks = np.empty(len(records) // 2, np.uint32), 0, 0, 1, 0
    while row < len(records):
        found[count] = row
        count, row = count + 1, row + _size(records, row)
    while 1 << bits < 2 * count:
        bits += 1
    slots, numbers = np.zeros(1 << bits, np.uint32), np.empty(count, np.uint32)  # stacks count from 1 here
    keys, starts = np.empty(count + 1, np.uint64), np.zeros(count + 2, np.int64)
    for n in range(count):
        key = keys[0] = records[found[n]]
        slot = (key ^ key >> np.uint64(29)) * FACTOR >> np.uint64(64 - bits)
        while keys[slots[slot]] != key:
            slot = (slot + np.uint64(1)) & np.uint64(len(slots) - 1)
        new = signed(slots[slot] == 0)  # it cannot be foreseen, so no branch depends on it
        stacks += new
        number = np.uint64(signed(slots[slot]) + new * stacks)
        slots[slot], numbers[n], keys[number] = number, number, key
        starts[number + np.uint64(1)] += 1
    for stack in range(1, stacks):
        starts[stack + 1] += starts[stack]
    rows = np.empty(count, np.int64)
    for n in range(count):
        rows[np.uint64(starts[numbers[n]])] = found[n]
        starts[numbers[n]] += 1
    return starts[: stacks + 1], rows
