"""Gap-free placement of reads that may be chimeric.

A read is followed from its first base along every candidate until mismatches crowd, which marks the junction.
The candidates are then compared over the longest stretch that any of them holds.
"""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hicloom._kernels.arrays import Bools, Bytes, Ints
from hicloom._kernels.casts import signed
from hicloom._kernels.jit import lean_kernel
from hicloom._kernels.mapped import forget, mapped
from hicloom._kernels.prefetch import prefetch
from hicloom._kernels.threads import over_ranges
from hicloom.assembler.reads.packed import Reads, Words, bases_at, mirrored_bases
from hicloom.assembler.reads.seed_index import BLOCK_BITS, CROWD, Index, bucket_of, chance_match, seed_number
from hicloom.io.scan import lowest_bit

# The paper's rule: four mismatches within WINDOW bases are a junction, which lies up to BACK_OFF before the first.
WINDOW, BACK_OFF = 8, 3
MARGIN = 20  # in summed qualities: the best candidate is 100 times as likely as the next
SEEDS = 2  # one sequencing error then hides no candidate
FEW = 6  # hits; a seed with more waits until the rarer seeds of its read have been tried
CLOSE = 40  # summed qualities of mismatches that sequencing errors explain: no commoner seed is then tried
CHANCE_BASES = 7  # matches beyond those expected by chance somewhere: one stray read in 4^7 is placed
AHEAD, WARMED = 2, 4  # reads between the steps in which seeds are fetched before they are needed, and seeds of each
CHUNK = 31  # bases compared at once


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


def place(index: Index, reads: Reads, threads: int) -> Placements:
    """A read stays unplaced unless one candidate beats all others by `MARGIN`."""
    count, seed = reads.bases.number, index.seed
    found = Placements(
        np.full(count, -1, np.int32), np.zeros(count, np.int64), np.zeros(count, np.bool_), np.zeros(count, np.int32)
    )
    least = chance_match(int(index.targets.starts[-1])) + CHANCE_BASES
    table = index.table_for(reads.bases)
    tables = index.targets.words, index.targets.starts, seed, table.buckets, table.positions, index.owners

    def part(low: int, high: int) -> None:
        starts = reads.bases.starts[low : high + 1]
        waiting = np.empty(np.diff(starts).max(initial=0) // seed + 1, np.int64)
        candidates = np.empty((SEEDS * CROWD + len(waiting) * FEW, 7), np.int64)
        seen, hits = np.full((2 << len(candidates).bit_length(), 2), -1), np.zeros((4 * AHEAD, WARMED), np.int64)
        target, position, reverse, trusted = Placements._make(column[low:high] for column in found)
        earlier = -1 if index.whole else low
        given = earlier, int(reads.bases.starts[0]), reads.bases.words, starts, reads.qualities, least
        _place(*tables, *given, target, position, reverse, trusted, candidates, seen, waiting, hits)

    over_ranges(part, count, threads)
    return found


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
            bucket = bucket_of(forward, seed, len(buckets) - 1)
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
    earlier: int,
    block_start: int,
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

    The table is that of a block of reads, of which these follow `earlier` others, or the whole if that is negative.
    The last four arrays are room to work in. A row of `candidates` has the target, origin and strand, the read's bases
    on the target, and their mismatches and cost, which is -1 after a junction.
    """
    for read in range(len(targets)):
        if earlier < 0:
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
            forward = bases_at(read_words, start + offset, seed)
            if earlier < 0:
                bucket = bucket_of(forward, seed, len(buckets) - 1)
            else:
                bucket = 2 * seed_number(earlier + read, start - block_start, offset, seed)
            backward, first, last = mirrored_bases(forward, seed), signed(buckets[bucket]), signed(buckets[bucket + 1])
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
