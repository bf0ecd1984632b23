"""Every occurrence of a share of the k-mers, brought together on disk.

A k-mer is known by a 64-bit key, the same for its reverse complement. Partitions, and the buckets inside them, are
consecutive ranges of keys. A partition is one task; a bucket is what one thread holds in memory.
"""

from __future__ import annotations

import os
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np

from hicloom._kernels.arrays import Bytes, Ints
from hicloom._kernels.casts import signed
from hicloom._kernels.jit import kernel, lean_kernel
from hicloom._kernels.threads import ordered_map
from hicloom.assembler.reads.packed import Sequences, Words, base_at
from hicloom.progress import Progress, no_progress

R = TypeVar("R")
FACTOR = np.uint64(0x9E3779B97F4A7C15)
INVERSE = np.uint64(pow(int(FACTOR), -1, 2**64))
RECORD = 16  # bytes on disk: a key and a place
WORKING_BYTES = 64  # of a record, with the tables that are made from it
SMALL_BUCKET = 2**17  # records whose tables stay in the processor's cache
MOST_BUCKETS = 1_024  # unless memory is short: more would make the reads from disk too small
BLOCK = 4  # times a bucket's records are scanned at once
NO_QUALITIES = np.zeros(0, np.uint8)


class Shape(NamedTuple):
    """One k-mer in `spacing` is taken, by its key. A `split` k-mer's key leaves out its central base."""

    k: int
    spacing: int = 1
    split: bool = False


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
    """Stack n is the k-mer `keys[n]`, which occurs at `places[starts[n] : starts[n + 1]]`, in the sequences' order."""

    keys: Words
    starts: Ints
    places: Ints


@lean_kernel
def sequence_of(place: int) -> int:
    return place >> 22


@lean_kernel
def offset_of(place: int) -> int:
    return place >> 10 & 4095


@lean_kernel
def is_last(place: int) -> bool:
    """Whether no later k-mer of the sequence was taken."""
    return place >> 9 & 1 == 1


@lean_kernel
def is_flipped(place: int) -> bool:
    """Whether the sequence holds the stack's k-mer as its reverse complement."""
    return place >> 8 & 1 == 1


@lean_kernel
def centre_of(place: int) -> tuple[int, int]:
    """A split k-mer's central base, in the stack's direction, and its quality."""
    return place & 3, place >> 2 & 63


@lean_kernel
def power(exponent: int) -> np.uint64:
    value = np.uint64(1)
    for _ in range(exponent):
        value *= FACTOR
    return value


@lean_kernel
def hashed(words: Words, start: int, k: int) -> tuple[np.uint64, np.uint64]:
    """Σ base[i] · FACTOR^(k - 1 - i) modulo 2^64, of a k-mer and of its reverse complement."""
    forward, backward = np.uint64(0), np.uint64(0)
    for n in range(k):
        forward = forward * FACTOR + np.uint64(base_at(words, start + n))
        backward = backward * FACTOR + np.uint64(3 - base_at(words, start + k - 1 - n))
    return forward, backward


@lean_kernel
def rolled(
    forward: np.uint64, backward: np.uint64, leaving: int, entering: int, top: np.uint64
) -> tuple[np.uint64, np.uint64]:
    """The hashes of the next k-mer. `top` is `power(k - 1)`."""
    forward = (forward - np.uint64(leaving) * top) * FACTOR + np.uint64(entering)
    return forward, (backward - np.uint64(3 - leaving)) * INVERSE + np.uint64(3 - entering) * top


@lean_kernel
def key_of(forward: np.uint64, backward: np.uint64) -> np.uint64:
    key = forward + backward + np.uint64(1) + min(forward, backward) * FACTOR
    key = (key ^ key >> np.uint64(32)) * np.uint64(0xD6E8FEB86659FD93)
    return key ^ key >> np.uint64(32)


def over_stacks(
    function: Callable[[Stacks], R],
    sequences: Sequences,
    shape: Shape,
    partition: Partition,
    qualities: Bytes = NO_QUALITIES,
) -> Iterator[R]:
    """Call `function` on each bucket of a partition, on threads. The results come in the order of the keys."""
    bases, thinning = int(sequences.starts[-1]), shape.spacing * partition.count
    most = max(1024, partition.memory // (WORKING_BYTES * (partition.threads + 1)))
    held = min(most, max(SMALL_BUCKET, bases // (thinning * MOST_BUCKETS)))
    buckets, block_bases = bases // (thinning * held) + 1, min(most, BLOCK * held) * thinning
    edges = np.unique([*sequences.starts.searchsorted(np.arange(0, bases, block_bases)), sequences.number])

    def scan(span: tuple[int, int]) -> tuple[Words, Ints]:
        starts = sequences.starts[span[0] : span[1] + 1]
        found = _occurrences(sequences.words, starts, span[0], qualities, *shape, partition.number, partition.count)
        return _by_bucket(found, buckets * partition.count, buckets * partition.number, buckets)

    with tempfile.TemporaryFile(dir=partition.scratch) as file:
        offsets = np.zeros((len(edges) - 1, buckets + 1), np.int64)
        for block, (records, bounds) in enumerate(ordered_map(scan, pairwise(edges), partition.threads)):
            offsets[block] = file.tell() // RECORD + bounds
            file.write(records.data)
            partition.progress(block / len(offsets) / 2, "sorting k-mers")
        file.flush()

        def work(bucket: int) -> R:
            sizes = offsets[:, bucket + 1] - offsets[:, bucket]
            records = np.empty((sizes.sum(), 2), np.uint64)
            for offset, size, end in np.column_stack([offsets[:, bucket], sizes, np.cumsum(sizes)]).tolist():
                if size and os.preadv(file.fileno(), [records[end - size : end].data], offset * RECORD) < size * RECORD:
                    raise OSError("a scratch file of k-mers was cut short")
            return function(Stacks(*_stacked(records)))

        for bucket, result in enumerate(ordered_map(work, range(buckets), partition.threads)):
            partition.progress((1 + bucket / buckets) / 2, "stacking k-mers")
            yield result


@lean_kernel
def _range_of(key: np.uint64, ranges: int) -> int:
    return int(np.int64(key >> np.uint64(32)) * ranges >> 32)


@kernel
def _occurrences(
    words: Words, starts: Ints, first: int, qualities: Bytes, k: int, spacing: int, split: bool, part: int, parts: int
) -> Words:
    """A row (key, place) for each k-mer that is taken."""
    records = np.empty(((starts[-1] - starts[0]) // (spacing * parts) + 4096, 2), np.uint64)
    top, middle, limit, used = power(k - 1), power(k // 2), 65536 // spacing, 0
    for number in range(len(starts) - 1):
        start, count = starts[number], starts[number + 1] - starts[number] - k + 1
        if count <= 0:
            continue
        if used + count >= len(records):
            records = np.concatenate((records, records))
        forward, backward = hashed(words, start, k)
        last = -1
        for offset in range(count):
            one, other, centre = forward, backward, 0
            if split:
                base = base_at(words, start + offset + k // 2)
                one, other = one - np.uint64(base) * middle, other - np.uint64(3 - base) * middle
                centre = base ^ 3 * signed(other < one)
                if len(qualities):
                    centre |= signed(qualities[start + offset + k // 2]) << 2
            key = key_of(one, other)
            records[used, 0] = key
            records[used, 1] = (first + number) << 22 | offset << 10 | signed(other < one) << 8 | centre
            taken = np.int64(key & np.uint64(65535)) < limit
            mine = taken & (_range_of(key, parts) == part)
            last = (used if mine else -1) if taken else last
            used += signed(mine)
            leaving, entering = base_at(words, start + offset), base_at(words, start + offset + k)
            forward, backward = rolled(forward, backward, leaving, entering, top)
        if last >= 0:
            records[last, 1] |= np.uint64(512)
    return records[:used]


@kernel
def _by_bucket(records: Words, ranges: int, first: int, buckets: int) -> tuple[Words, Ints]:
    bounds = np.zeros(buckets + 2, np.int64)
    for row in range(len(records)):
        bounds[_range_of(records[row, 0], ranges) - first + 2] += 1
    for bucket in range(buckets):
        bounds[bucket + 2] += bounds[bucket + 1]
    ordered = np.empty_like(records)
    for row in range(len(records)):
        bucket = _range_of(records[row, 0], ranges) - first + 1
        ordered[bounds[bucket], 0], ordered[bounds[bucket], 1] = records[row, 0], records[row, 1]
        bounds[bucket] += 1
    return ordered, bounds[:-1]


@kernel
def _stacked(records: Words) -> tuple[Words, Ints, Ints]:
    size = 16
    while size < len(records) * 5 // 4:
        size *= 2
    slots, numbers = np.full(size, -1, np.int32), np.empty(len(records), np.int32)
    keys, starts, count = np.empty(len(records), np.uint64), np.zeros(len(records) + 2, np.int64), 0
    for row in range(len(records)):
        key = records[row, 0]
        slot = np.int64(key >> np.uint64(16)) & (size - 1)
        while slots[slot] >= 0 and keys[slots[slot]] != key:
            slot = (slot + 1) & (size - 1)
        if slots[slot] < 0:
            slots[slot], keys[count] = count, key
            count += 1
        numbers[row] = slots[slot]
        starts[numbers[row] + 2] += 1
    for stack in range(count):
        starts[stack + 2] += starts[stack + 1]
    places = np.empty(len(records), np.int64)
    for row in range(len(records)):
        places[starts[numbers[row] + 1]] = records[row, 1]
        starts[numbers[row] + 1] += 1
    return keys[:count], starts[: count + 1], places
