"""Gap-free placement of reads that may be chimeric.

A read is followed from its first base along every candidate until mismatches crowd, which marks the junction.
The candidates are then compared over the longest stretch that any of them holds.
"""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hicloom._kernels.arrays import Bools, Bytes, Ints
from hicloom._kernels.jit import kernel, lean_kernel
from hicloom._kernels.threads import over_ranges
from hicloom.assembler.reads.packed import Reads, Sequences, Words, bases_at, mapped

# The paper's rule: four mismatches within WINDOW bases are a junction, which lies up to BACK_OFF before the first.
WINDOW, BACK_OFF = 8, 3
MARGIN = 20  # in summed qualities: the best candidate is 100 times as likely as the next
SEEDS = 2  # one sequencing error then hides no candidate
CROWD = 256  # a seed with more hits than this says nothing of where a read lies
CHANCE_BASES = 7  # matches beyond those expected by chance somewhere: one stray read in 4^7 is placed
BLOCK_BITS = 6  # `Index.owners` has an entry for every 64 bases
AHEAD = 16  # reads whose seeds are looked up together
CHUNK = 31  # bases compared at once


class Index(NamedTuple):
    """Where each seed of `targets` starts, on either strand: bucket b is `positions[buckets[b] : buckets[b + 1]]`."""

    targets: Sequences
    seed: int
    buckets: NDArray[Any]
    positions: NDArray[Any]
    owners: NDArray[np.int32]

    @classmethod
    def of(cls, targets: Sequences) -> Index:
        size = int(targets.starts[-1])
        seed = max(12, _chance_match(size) + 2)
        dtype = np.uint32 if size < 2**32 else np.int64
        buckets = np.zeros((1 << max(1, size.bit_length() - 1)) + 1, dtype)
        positions = np.zeros(size, dtype)
        _fill(targets.words, targets.starts, seed, buckets, positions)
        owners = targets.starts.searchsorted(np.arange(0, size, 1 << BLOCK_BITS), "right") - 1
        return cls(targets, seed, buckets, positions, owners.astype(np.int32))


class Placements(NamedTuple):
    """For each read: its target or -1, where its first base lies on the target's forward strand, and its strand.

    `position` is off the target if the read begins outside it. `trusted` is the read's length before its junction,
    whether it is placed or not, and 0 if it matches nothing.
    """

    target: NDArray[np.int32]
    position: Ints
    reverse: Bools
    trusted: NDArray[np.int32]

    def save(self, folder: Path) -> None:
        for name, column in zip(self._fields, self, strict=True):
            column.tofile(folder / f"{name}.bin")

    @classmethod
    def load(cls, folder: Path) -> Placements:
        types = np.int32, np.int64, np.bool_, np.int32
        return cls(*(mapped(folder / f"{name}.bin", dtype) for name, dtype in zip(cls._fields, types, strict=True)))


def place(index: Index, reads: Reads, threads: int, first: int = 0, last: int | None = None) -> Placements:
    """Place reads `first` to `last`. A read stays unplaced unless one candidate beats all others by `MARGIN`."""
    count = (reads.bases.number if last is None else last) - first
    found = Placements(
        np.full(count, -1, np.int32), np.zeros(count, np.int64), np.zeros(count, np.bool_), np.zeros(count, np.int32)
    )
    least = _chance_match(int(index.targets.starts[-1])) + CHANCE_BASES
    tables = index.targets.words, index.targets.starts, index.seed, index.buckets, index.positions, index.owners

    def part(low: int, high: int) -> None:
        starts = reads.bases.starts[first + low : first + high + 1]
        target, position, reverse, trusted = Placements._make(column[low:high] for column in found)
        _place(*tables, reads.bases.words, starts, reads.qualities, least, target, position, reverse, trusted)

    over_ranges(part, count, threads)
    return found


def _chance_match(size: int) -> int:
    """The length of a match that chance gives about once on the two strands of `size` bases."""
    return math.ceil(math.log(2 * size + 2, 4))


@lean_kernel
def _mirrored(bases: int, count: int) -> int:
    """The reverse complement of up to 31 packed bases."""
    x = ~bases
    x = (x >> 2) & 0x3333333333333333 | (x & 0x3333333333333333) << 2
    x = (x >> 4) & 0x0F0F0F0F0F0F0F0F | (x & 0x0F0F0F0F0F0F0F0F) << 4
    x = (x >> 8) & 0x00FF00FF00FF00FF | (x & 0x00FF00FF00FF00FF) << 8
    x = (x >> 16) & 0x0000FFFF0000FFFF | (x & 0x0000FFFF0000FFFF) << 16
    x = (x >> 32) & 0xFFFFFFFF | x << 32
    return x >> (64 - 2 * count) & ((1 << 2 * count) - 1)


@lean_kernel
def _bucket(forward: int, backward: int, count: int) -> int:
    """The same for a seed and its reverse complement. `count` is a power of two."""
    return int(np.int64(np.uint64(min(forward, backward)) * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(28))) & count - 1


@kernel
def _fill(words: Words, starts: Ints, seed: int, buckets: NDArray[Any], positions: NDArray[Any]) -> None:
    """A counting sort of the seeds: the first sweep counts, and the second fills each bucket from its end."""
    for sweep in range(2):
        for target in range(len(starts) - 1):
            for position in range(starts[target], starts[target + 1] - seed + 1):
                forward = bases_at(words, position, seed)
                bucket = _bucket(forward, _mirrored(forward, seed), len(buckets) - 1)
                if sweep == 0:
                    buckets[bucket] += 1
                else:
                    buckets[bucket] -= 1
                    positions[buckets[bucket]] = position
        if sweep == 0:
            for bucket in range(1, len(buckets)):
                buckets[bucket] += buckets[bucket - 1]


@lean_kernel
def _follow(
    words: Words, origin: int, reverse: int, read_words: Words, qualities: Bytes, start: int, low: int, high: int
) -> tuple[int, int, int]:
    """Compare bases `low` to `high` of the read at `start` with the target from `origin`.

    Returns the length before the junction (`high` if there is none), and the number and the summed qualities of all
    mismatches.
    """
    trusted, mismatches, cost = high, 0, 0
    third = second = latest = -WINDOW  # the last three mismatches
    for offset in range(low, high, CHUNK):
        count = min(CHUNK, high - offset)
        held = bases_at(words, origin - offset - count + 1 if reverse else origin + offset, count)
        different = bases_at(read_words, start + offset, count) ^ (_mirrored(held, count) if reverse else held)
        at = offset
        while different:
            if different & 3:
                if at - third < WINDOW and trusted == high:
                    trusted = max(0, third - BACK_OFF)
                third, second, latest = second, latest, at
                mismatches += 1
                cost += qualities[start + at]
            different >>= 2
            at += 1
    return trusted, mismatches, cost


@lean_kernel
def _warm(
    words: Words, seed: int, buckets: NDArray[Any], positions: NDArray[Any], read_words: Words, starts: Ints, hits: Ints
) -> None:
    """Touch what the first seeds of these reads lead to, a table at a time, so that the cache misses overlap."""
    count = (len(starts) - 1) * SEEDS if len(positions) else 0
    for n in range(count):
        forward = bases_at(read_words, min(starts[n // SEEDS] + n % SEEDS * seed, starts[-1]), seed)
        hits[n] = _bucket(forward, _mirrored(forward, seed), len(buckets) - 1)
    for n in range(count):
        hits[n] = buckets[hits[n]]
    for n in range(count):
        hits[n] = positions[min(hits[n], len(positions) - 1)]
    for n in range(count):
        hits[n] = words[hits[n] >> 5]


@kernel
def _place(
    words: Words,
    starts: Ints,
    seed: int,
    buckets: NDArray[Any],
    positions: NDArray[Any],
    owners: NDArray[np.int32],
    read_words: Words,
    read_starts: Ints,
    qualities: Bytes,
    least: int,
    targets: NDArray[np.int32],
    origins: Ints,
    reverses: Bools,
    trusteds: NDArray[np.int32],
) -> None:
    """A candidate costs the qualities of its mismatches and hanging bases, up to the furthest that any is trusted.

    The winner must also match `least` bases, less three for each mismatch, and its mismatches must cost under 40 plus
    1.5 a base: more than that is another copy of a repeat.
    """
    candidates = np.empty((SEEDS * CROWD, 5), np.int64)  # target, origin, reverse, and the read's bases on the target
    hits = np.zeros(AHEAD * SEEDS, np.int64)
    for read in range(len(targets)):
        if read % AHEAD == 0:
            _warm(words, seed, buckets, positions, read_words, read_starts[read : read + AHEAD + 1], hits)
        start, length = read_starts[read], read_starts[read + 1] - read_starts[read]
        count = used = reach = previous = 0
        crowded = whole = perfect = False
        for step in range(0, length if length >= seed else 0, seed):
            offset = min(step, length - seed)
            forward = bases_at(read_words, start + offset, seed)
            backward = _mirrored(forward, seed)
            bucket = _bucket(forward, backward, len(buckets) - 1)
            if buckets[bucket + 1] - buckets[bucket] > CROWD:
                crowded = True
                continue
            for entry in range(buckets[bucket], buckets[bucket + 1]):
                position = int(np.int64(positions[entry]))
                held = bases_at(words, position, seed)
                if held != forward and held != backward:
                    continue
                reverse = int(held != forward)
                origin = position + seed - 1 + offset if reverse else position - offset
                known = False
                for other in range(previous):
                    known |= candidates[other, 1] == origin and candidates[other, 2] == reverse
                if known:
                    continue
                target = np.int64(owners[position >> BLOCK_BITS])
                while starts[target + 1] <= position:
                    target += 1
                before, after = origin - starts[target], starts[target + 1] - 1 - origin
                low, high = max(0, -(after if reverse else before)), min(length, (before if reverse else after) + 1)
                trusted, wrong, _ = _follow(words, origin, reverse, read_words, qualities, start, low, high)
                perfect |= wrong == 0 and high - low == length
                if trusted < offset + seed - BACK_OFF - WINDOW:
                    continue  # the seed lies beyond the junction
                if trusted > reach or (trusted == reach and trusted == high):
                    reach, whole = trusted, trusted == high
                candidates[count, 0], candidates[count, 1], candidates[count, 2] = target, origin, reverse
                candidates[count, 3], candidates[count, 4] = low, high
                count += 1
            previous = count
            used += count > 0
            doubtful = False  # a candidate that this seed missed differs in one of its bases, and may yet come close
            for at in range(offset, offset + seed):
                doubtful |= qualities[start + at] < MARGIN
            if used == SEEDS or (perfect and not doubtful):
                break
        best, lowest, runner_up, sound = 0, 1 << 30, 1 << 30, False
        for n in range(count):
            low, high = min(candidates[n, 3], reach), min(candidates[n, 4], reach)
            _, wrong, cost = _follow(words, candidates[n, 1], candidates[n, 2], read_words, qualities, start, low, high)
            alike = high - low - 3 * wrong >= min(least, length) and 2 * cost < 80 + 3 * (high - low)
            for at in range(low):
                cost += qualities[start + at]
            for at in range(high, reach):
                cost += qualities[start + at]
            if cost < lowest:
                best, lowest, runner_up, sound = n, cost, lowest, alike
            else:
                runner_up = min(runner_up, cost)
        if reach >= min(least, length) and count:
            trusteds[read] = length if whole else reach
        elif crowded:
            trusteds[read] = length
        if sound and runner_up - lowest >= MARGIN:
            targets[read], reverses[read] = candidates[best, 0], candidates[best, 2]
            origins[read] = candidates[best, 1] - starts[candidates[best, 0]]
