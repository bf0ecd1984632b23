"""Error correction of fragment reads, from the votes of the reads that share a k-mer.

A recommendation is a number: four times a position in the reads, plus the base that should stand there.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hicloom._kernels.arrays import Bools, Bytes, Ints
from hicloom._kernels.casts import signed
from hicloom._kernels.jit import kernel, lean_kernel
from hicloom._kernels.prefetch import prefetch
from hicloom.assembler.reads import kmers
from hicloom.assembler.reads.kmers import Partition, Shape, Stacks, is_flipped, offset_of, sequence_of
from hicloom.assembler.reads.packed import Reads, Sequences, Words, base_at, bases_at, set_base
from hicloom.spec.contigs import STACK_SPACING

K = 24
FLANK = K // 2
SPLIT = Shape(K + 1, split=True)
SAMPLED = Shape(K, STACK_SPACING)
LEAST_STACK = 6
WINNING_SUM = 60
GOOD_QUALITY = 20  # two such calls protect a base, so that a SNP is not corrected away
LOSING_SHARE = 4  # a loser has under a quarter of the winner's sum
SOLID = 3  # a 25-mer seen so often vouches for its bases
MOST_COUNTED = 10_000  # the spectrum's last bin
MIDDLE = 4_096  # of a stack's columns: no read is longer
LEAST_READ = 32  # bases; less of a read is of no use


class Census(NamedTuple):
    """How many 25-mers occur n times, how much more often those of the last bin do, and where rare ones start."""

    histogram: Ints
    beyond: int
    rare: Ints
    recommendations: Ints


def census(bases: Sequences, partition: Partition, qualities: Bytes | None = None) -> Iterator[Census]:
    """With qualities, the paper's PreCorrect. Without, its screening, for which only unique 25-mers are rare."""
    usual = 2 if qualities is None else SOLID

    def count(stacks: Stacks) -> Census:
        return Census(*_census(stacks.starts, stacks.places, bases.starts, usual))

    return kmers.over_stacks(count, bases, SPLIT, partition, kmers.NO_QUALITIES if qualities is None else qualities)


def find_errors(reads: Reads, words: Words, candidates: Bytes, partition: Partition) -> Ints:
    """The paper's FindErrors, on the `candidates` among the reads' bases as corrected so far, `words`."""

    def vote(stacks: Stacks) -> Ints:
        return _column_votes(stacks.starts, stacks.places, words, *reads.bases, reads.qualities, candidates)

    found = kmers.over_stacks(vote, Sequences(words, reads.bases.starts), SAMPLED, partition)
    return np.unique(np.concatenate(list(found)))


def isolated(recommendations: Ints, starts: Ints) -> Ints:
    """Those whose flanks need no correction themselves."""
    ordered = np.unique(recommendations)
    positions = ordered >> 2
    close = (np.diff(positions) <= FLANK) & (np.diff(starts.searchsorted(positions, "right")) == 0)
    return _apart_from(ordered, close)


def unanimous(recommendations: Ints) -> Ints:
    ordered = np.unique(recommendations)
    return _apart_from(ordered, np.diff(ordered >> 2) == 0)


def _apart_from(ordered: Ints, clashing: Bools) -> Ints:
    kept = np.ones(len(ordered), np.bool_)
    kept[1:] &= ~clashing
    kept[:-1] &= ~clashing
    return ordered[kept]


@kernel
def adopt(recommendations: Ints, words: Words, candidates: Bytes) -> None:
    for value in recommendations:
        position = value >> 2
        set_base(words, position, value & 3)
        candidates[position >> 3] &= 255 ^ 1 << (position & 7)


@kernel
def mark(positions: Ints, bits: Bytes) -> None:
    for position in positions:
        bits[position >> 3] |= 1 << (position & 7)


@lean_kernel
def _is_set(bits: Bytes, position: int) -> bool:
    return bool(bits[position >> 3] >> (position & 7) & 1)


@kernel
def mark_candidates(starts: Ints, bits: Bytes) -> None:
    """Turn marks on the starts of rare 25-mers into marks on the bases that no other 25-mer covers."""
    for read in range(len(starts) - 1):
        vouched = 0
        for position in range(starts[read], starts[read + 1]):
            if position + K < starts[read + 1] and not _is_set(bits, position):
                vouched = position + K + 1
            bit = 1 << (position & 7)
            bits[position >> 3] = bits[position >> 3] & (255 ^ bit) | (bit if position >= vouched else 0)


@kernel
def screened_starts(starts: Ints, unique: Bytes) -> Ints:
    """Of the reads once each is cut before the last base of its first unique 25-mer."""
    kept = np.zeros_like(starts)
    for read in range(len(starts) - 1):
        end = starts[read]
        while end < starts[read + 1] and not _is_set(unique, end):
            end += 1
        length = min(end + K, starts[read + 1]) - starts[read]
        kept[read + 1] = kept[read] + (length if length >= LEAST_READ else 0)
    return kept


@kernel
def copy_heads(words: Words, starts: Ints, target: Words, target_starts: Ints) -> None:
    for read in range(len(starts) - 1):
        for n in range(target_starts[read + 1] - target_starts[read]):
            set_base(target, target_starts[read] + n, base_at(words, starts[read] + n))


@lean_kernel
def _verdict(sums: Ints, good: Ints, base: int) -> int:
    """The call that should replace `base` in a column, or -1."""
    winner = 0
    for other in range(1, 4):
        winner = other if sums[other] > sums[winner] else winner
    loses = sums[winner] >= WINNING_SUM and good[base] <= 1 and LOSING_SHARE * sums[base] < sums[winner]
    return winner if loses else -1


@kernel
def _census(bounds: Ints, places: Ints, starts: Ints, usual: int) -> tuple[Ints, int, Ints, Ints]:
    histogram, beyond = np.zeros(MOST_COUNTED + 1, np.int64), 0
    rare, advice, rare_count, advice_count = np.empty_like(places), np.empty_like(places), 0, 0
    counts, sums, good = np.zeros(4, np.int64), np.zeros(4, np.int64), np.zeros(4, np.int64)
    for stack in range(len(bounds) - 1):
        first, last = bounds[stack], bounds[stack + 1]
        for base in range(4):
            counts[base] = sums[base] = good[base] = 0
        for row in range(first, last):
            base, quality = kmers.centre_of(places[row])
            counts[base] += 1
            sums[base] += quality
            good[base] += quality >= GOOD_QUALITY
        for base in range(4):
            if not counts[base]:
                continue
            histogram[min(counts[base], MOST_COUNTED)] += 1
            beyond += max(0, counts[base] - MOST_COUNTED)
            winner = _verdict(sums, good, base) if last - first >= LEAST_STACK else -1
            if winner < 0 and counts[base] >= usual:
                continue
            for row in range(first, last):
                place = places[row]
                if kmers.centre_of(place)[0] == base:
                    position = starts[sequence_of(place)] + offset_of(place)
                    rare[rare_count] = position
                    advice[advice_count] = (position + FLANK) << 2 | winner ^ 3 * is_flipped(place)
                    rare_count += counts[base] < usual
                    advice_count += winner >= 0
    return histogram, beyond, rare[:rare_count].copy(), advice[:advice_count].copy()


@kernel
def _column_votes(
    bounds: Ints, places: Ints, words: Words, original: Words, starts: Ints, qualities: Bytes, candidates: Bytes
) -> Ints:
    """Columns run in the stack's direction, with its k-mer from `MIDDLE` on. A corrected base has no vote."""
    advice = [signed(0)]
    tallies = np.zeros(8 * MIDDLE, np.int64)  # for each column and base: good calls << 32 | summed qualities
    sums, good = np.zeros(4, np.int64), np.zeros(4, np.int64)
    for stack in range(len(bounds) - 1):
        first, last = bounds[stack], bounds[stack + 1]
        if last - first < LEAST_STACK:
            continue
        for row in range(first, last):
            prefetch(starts, sequence_of(places[row]))
        for row in range(first, last):
            start, end, _, _ = _span(places[row], starts)
            for position in (start, (start + end) // 2, end):
                prefetch(qualities, position)
                prefetch(words, position >> 5)
                prefetch(original, position >> 5)
                prefetch(candidates, position >> 3)
        longest = 0
        for row in range(first, last):
            longest = max(longest, _add_votes(places[row], words, original, starts, qualities, tallies))
        for row in range(first, last):
            start, end, origin, step = _span(places[row], starts)
            for byte in range(start >> 3, (end + 7) >> 3):
                if not candidates[byte]:
                    continue
                for position in range(max(start, 8 * byte), min(end, 8 * byte + 8)):
                    cell, flip = 4 * (origin + step * (position - start)), 3 * (step < 0)
                    own = base_at(words, position) ^ flip
                    if tallies[cell + own] >> 32 > 1 or not _is_set(candidates, position):
                        continue
                    for base in range(4):
                        sums[base], good[base] = tallies[cell + base] & 0xFFFFFFFF, tallies[cell + base] >> 32
                    winner = _verdict(sums, good, own)
                    if winner >= 0:
                        advice.append(position << 2 | winner ^ flip)
        for cell in range(4 * (MIDDLE - longest), 4 * (MIDDLE + longest)):
            tallies[cell] = 0
    return np.array(advice[1:])


@lean_kernel
def _span(place: int, starts: Ints) -> tuple[int, int, int, int]:
    """A read's start and end, its first base's column, and the step from each base's column to the next."""
    start, end = starts[sequence_of(place)], starts[sequence_of(place) + 1]
    if is_flipped(place):
        return start, end, MIDDLE + K - 1 + offset_of(place), -1
    return start, end, MIDDLE - offset_of(place), 1


@lean_kernel
def _add_votes(place: int, words: Words, original: Words, starts: Ints, qualities: Bytes, tallies: Ints) -> int:
    """Returns the read's length."""
    start, end, column, step = _span(place, starts)
    flip = 3 * (step < 0)
    for chunk in range(start, end, 31):
        bases = bases_at(words, chunk, 31)
        changed = bases ^ bases_at(original, chunk, 31)
        for position in range(chunk, min(end, chunk + 31)):
            quality = np.int64(qualities[np.uint64(position)]) * (changed & 3 == 0)
            tallies[np.uint64(4 * column + (bases & 3 ^ flip))] += (quality >= GOOD_QUALITY) << 32 | quality
            bases, changed, column = bases >> 2, changed >> 2, column + step
    return end - start
