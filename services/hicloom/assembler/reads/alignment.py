"""Gap-free placement of reads that may be chimeric.

A read is followed from its first base along every candidate until mismatches crowd, which marks the junction.
The candidates are then compared over the longest stretch that any of them holds.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hicloom._kernels.arrays import Bools, Bytes, Ints
from hicloom._kernels.casts import signed
from hicloom._kernels.jit import kernel, lean_kernel
from hicloom._kernels.prefetch import prefetch
from hicloom._kernels.threads import over_ranges
from hicloom.assembler.reads.packed import Reads, Sequences, Words, bases_at, forget, mapped, mirrored_bases
from hicloom.io.scan import lowest_bit

# The paper's rule: four mismatches within WINDOW bases are a junction, which lies up to BACK_OFF before the first.
WINDOW, BACK_OFF = 8, 3
MARGIN = 20  # in summed qualities: the best candidate is 100 times as likely as the next
SEEDS = 2  # one sequencing error then hides no candidate
CROWD = 256  # a seed with more hits than this says nothing of where a read lies
FEW = 6  # hits; a seed with more waits until the rarer seeds of its read have been tried
CLOSE = 40  # summed qualities of mismatches that sequencing errors explain: no commoner seed is then tried
CHANCE_BASES = 7  # matches beyond those expected by chance somewhere: one stray read in 4^7 is placed
BLOCK_BITS = 6  # `Index.owners` has an entry for every 64 bases
AHEAD, WARMED = 2, 4  # reads between the steps in which seeds are fetched before they are needed, and seeds of each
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
        seed = _seed(size)
        dtype = np.uint32 if size < 2**32 else np.int64
        buckets = np.zeros((1 << max(1, size.bit_length() - 1)) + 1, dtype)
        positions = np.zeros(size, dtype)
        _fill(targets.words, targets.starts, seed, buckets, positions)
        owners = targets.starts.searchsorted(np.arange(0, size, 1 << BLOCK_BITS), "right") - 1
        return cls(targets, seed, buckets, positions, owners.astype(np.int32))

    def save(self, folder: Path) -> None:
        self.targets.save(folder)
        for name in self._fields[2:]:
            np.save(folder / f"{name}.npy", getattr(self, name))

    @classmethod
    def load(cls, folder: Path) -> Index:
        """Read whole, since all of it is used, in no order."""
        targets = Sequences._make(np.array(column) for column in Sequences.load(folder))
        tables = (np.load(folder / f"{name}.npy") for name in cls._fields[2:])
        return cls(targets, _seed(int(targets.starts[-1])), *tables)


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
        """After any that the folder holds already."""
        for name, column in zip(self._fields, self, strict=True):
            with (folder / f"{name}.bin").open("ab") as file:
                file.write(np.ascontiguousarray(column).data)

    def blocks(self, size: int) -> Iterator[Placements]:
        for first in range(0, len(self.target), size):
            yield Placements._make(column[first : first + size] for column in self)
            forget(*self)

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
        waiting = np.empty(np.diff(starts).max(initial=0) // index.seed + 1, np.int64)
        candidates = np.empty((SEEDS * CROWD + len(waiting) * FEW, 7), np.int64)
        seen, hits = np.full((2 << len(candidates).bit_length(), 2), -1), np.zeros((4 * AHEAD, WARMED), np.int64)
        target, position, reverse, trusted = Placements._make(column[low:high] for column in found)
        given = reads.bases.words, starts, reads.qualities, least
        _place(*tables, *given, target, position, reverse, trusted, candidates, seen, waiting, hits)

    over_ranges(part, count, threads)
    return found


def _chance_match(size: int) -> int:
    """The length of a match that chance gives about once on the two strands of `size` bases."""
    return math.ceil(math.log(2 * size + 2, 4))


def _seed(size: int) -> int:
    return max(12, _chance_match(size) + 2)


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
                bucket = _bucket(forward, mirrored_bases(forward, seed), len(buckets) - 1)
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
    words: Words,
    origin: int,
    reverse: int,
    read_words: Words,
    qualities: Bytes,
    start: int,
    low: int,
    high: int,
    most: int,
) -> tuple[int, int, int]:
    """Compare bases `low` to `high` of the read at `start` with the target from `origin`.

    Returns the length before the junction (`high` if there is none), and the number and the summed qualities of the
    mismatches. It stops once they cost more than `most` or, if that is negative, at the junction.
    """
    mismatches = cost = 0
    third = second = latest = -WINDOW  # the last three mismatches
    for offset in range(low, high, CHUNK):
        count = min(CHUNK, high - offset)
        held = bases_at(words, origin - offset - count + 1 if reverse else origin + offset, count)
        different = bases_at(read_words, start + offset, count) ^ (mirrored_bases(held, count) if reverse else held)
        different = (different | different >> 1) & 0x5555555555555555
        while different:
            at = offset + (lowest_bit(different) >> 1)
            mismatches, cost = mismatches + 1, cost + qualities[np.uint64(start + at)]
            if (most >= 0 and cost > most) or (most < 0 and at - third < WINDOW):
                return max(0, third - BACK_OFF), mismatches, cost
            third, second, latest, different = second, latest, at, different & different - 1
    return high, mismatches, cost


@lean_kernel
def _seed_hits(read_words: Words, position: int, seed: int, buckets: NDArray[Any]) -> tuple[int, int, int, int]:
    """A read's seed on both strands, and the first and the last entry of its bucket."""
    forward = bases_at(read_words, position, seed)
    backward = mirrored_bases(forward, seed)
    bucket = _bucket(forward, backward, len(buckets) - 1)
    return forward, backward, signed(buckets[bucket]), signed(buckets[bucket + 1])


@lean_kernel
def _slot(seen: Ints, read: int, candidate: int) -> int:
    """Its place in a hash table with rows (read, candidate), in which the rows of earlier reads are free."""
    slot = candidate * 0x1E3779B97F4A7C15 >> 32 & len(seen) - 1
    while seen[slot, 0] == read and seen[slot, 1] != candidate:
        slot = slot + 1 & len(seen) - 1
    return slot


@lean_kernel
def _warm(
    words: Words,
    seed: int,
    buckets: NDArray[Any],
    positions: NDArray[Any],
    owners: NDArray[np.int32],
    read_words: Words,
    starts: Ints,
    read: int,
    hits: Ints,
) -> None:
    """Fetch what the first seeds of later reads lead to, one table further every `AHEAD` reads. `hits` is a ring."""
    for n in range(WARMED):
        if read + 3 * AHEAD < len(starts):
            forward = bases_at(read_words, min(starts[read + 3 * AHEAD] + n * seed, starts[-1]), seed)
            bucket = _bucket(forward, mirrored_bases(forward, seed), len(buckets) - 1)
            hits[(read + 3 * AHEAD) & len(hits) - 1, n] = bucket
            prefetch(buckets, bucket)
        prefetch(positions, signed(buckets[hits[(read + 2 * AHEAD) & len(hits) - 1, n]]))
        if n < SEEDS:
            bucket = hits[(read + AHEAD) & len(hits) - 1, n]
            for entry in range(
                signed(buckets[bucket]), min(signed(buckets[bucket + 1]), signed(buckets[bucket]) + FEW)
            ):
                prefetch(words, signed(positions[entry]) >> 5)
                prefetch(owners, signed(positions[entry]) >> BLOCK_BITS)


@lean_kernel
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
    candidates: Ints,
    seen: Ints,
    waiting: Ints,
    hits: Ints,
) -> None:
    """A candidate costs the qualities of its mismatches and hanging bases, up to the furthest that any is trusted.

    A read's rare seeds are tried first. The winner must also match `least` bases, less three for each mismatch, and its
    mismatches must cost under 40 plus 1.5 a base: more than that is another copy of a repeat.

    The last four arrays are room to work in. A row of `candidates` has the target, origin and strand, the read's bases
    on the target, and their mismatches and cost, which is -1 after a junction.
    """
    for read in range(len(targets)):
        _warm(words, seed, buckets, positions, owners, read_words, read_starts, read, hits)
        start, length = read_starts[read], read_starts[read + 1] - read_starts[read]
        count = used = common = reach = deferred = 0
        step = 0 if length >= seed else length
        crowded = whole = perfect = close = False
        while step < length or deferred:
            in_turn = step < length
            if in_turn:
                offset, step = min(step, length - seed), step + seed
            else:
                rarest = 0
                for n in range(deferred):
                    rarest = n if waiting[n] < waiting[rarest] else rarest
                deferred -= 1
                offset, waiting[rarest] = waiting[rarest] & 0xFFFF, waiting[deferred]
            forward, backward, first, last = _seed_hits(read_words, start + offset, seed, buckets)
            if in_turn and last - first > FEW:
                crowded |= last - first > CROWD
                waiting[deferred] = (last - first) << 16 | offset
                deferred += last - first <= CROWD
                continue
            for entry in range(first, first if in_turn else last):
                prefetch(words, signed(positions[entry]) >> 5)
                prefetch(owners, signed(positions[entry]) >> BLOCK_BITS)
            for entry in range(first, last):
                position = signed(positions[entry])
                held = bases_at(words, position, seed)
                if held != forward and held != backward:
                    continue
                reverse = signed(held != forward)
                origin = position + seed - 1 + offset if reverse else position - offset
                slot = _slot(seen, read, 2 * origin + reverse)
                if seen[slot, 0] == read:
                    continue
                target = signed(owners[position >> BLOCK_BITS])
                while starts[target + 1] <= position:
                    target += 1
                before, after = origin - starts[target], starts[target + 1] - 1 - origin
                low, high = max(0, -(after if reverse else before)), min(length, (before if reverse else after) + 1)
                trusted, wrong, cost = _follow(
                    words, origin, reverse, read_words, qualities, start, low, high, signed(-1)
                )
                if trusted < offset + seed - BACK_OFF - WINDOW:
                    continue  # the seed lies beyond the junction
                seen[slot, 0], seen[slot, 1] = read, 2 * origin + reverse
                perfect |= wrong == 0 and high - low == length
                close |= (cost <= CLOSE) & (trusted - low == length)
                if trusted > reach or (trusted == reach and trusted == high):
                    reach, whole = trusted, trusted == high
                candidates[count, 0], candidates[count, 1], candidates[count, 2] = target, origin, reverse
                candidates[count, 3], candidates[count, 4] = low, high
                candidates[count, 5], candidates[count, 6] = wrong, cost if trusted == high else -1
                count += 1
            used, common = used + (count > 0), common + (count > 0) * (not in_turn)
            doubtful = False  # a candidate that this seed missed differs in one of its bases, and may yet come close
            for at in range(offset, offset + seed):
                doubtful |= qualities[np.uint64(start + at)] < MARGIN
            # A seed may be rare only by an error, so one that finds no close candidate does not speak for the others.
            if (used >= SEEDS and (close or not deferred)) or common == SEEDS or (perfect and not doubtful):
                break
        best, lowest, runner_up, sound = 0, 1 << 30, 1 << 30, False
        for n in range(count):
            origin, reverse, wrong, cost = candidates[n, 1], candidates[n, 2], candidates[n, 5], candidates[n, 6]
            low, high = min(candidates[n, 3], reach), min(candidates[n, 4], reach)
            if cost < 0 or high < candidates[n, 4]:
                most = min(runner_up, lowest + MARGIN)
                _, wrong, cost = _follow(words, origin, reverse, read_words, qualities, start, low, high, most)
            alike = high - low - 3 * wrong >= min(least, length) and 2 * cost < 80 + 3 * (high - low)
            for at in range(low):
                cost += qualities[np.uint64(start + at)]
            for at in range(high, reach):
                cost += qualities[np.uint64(start + at)]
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
