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
from hicloom.assembler.reads.findings import distinct
from hicloom.assembler.reads.kmers import Keys, Partition, Scan, centre_of, is_flipped, key_of, place_of, position_of
from hicloom.assembler.reads.minimizers import run_at, runs
from hicloom.assembler.reads.packed import (
    Reads,
    Sequences,
    Words,
    base_at,
    bases_at,
    copy_bases,
    mirrored_bases,
    set_base,
    word_at,
    words_for,
)
from hicloom.io.scan import lowest_bit
from hicloom.spec.contigs import CENSUS_BYTES, RECOUNT_BYTES, VOTE_BYTES, VOTE_SPACINGS

K = 24
FLANK = K // 2
SPLIT = K + 1
MINIMIZER = 13  # bases; a longer one makes shorter runs of 25-mers, and a shorter one larger stacks
LEAST_STACK = 6
WINNING_SUM = 60
GOOD_QUALITY = 20  # two such calls protect a base, so that a SNP is not corrected away
LOSING_SHARE = 4  # a loser has under a quarter of the winner's sum
SOLID = 3  # a 25-mer seen so often vouches for its bases
MOST_COUNTED = 10_000  # the spectrum's last bin
MIDDLE = 4_096  # of a stack's columns: no read is longer
CANDIDATE = 128  # added to the quality of a base that may be corrected
LEAST_READ = 32  # bases; less of a read is of no use


class Census(NamedTuple):
    """How many 25-mers occur n times, how much more often those of the last bin do, and where rare ones start."""

    histogram: Ints
    beyond: int
    rare: Ints
    recommendations: Ints


def census(reads: Reads, partition: Partition) -> Iterator[Census]:
    """The paper's PreCorrect. 25-mers are rare unless they are `SOLID`."""

    def records(first: int, last: int, keys: Keys) -> Words:
        return kmers.occurrences(reads.bases.part(first, last), SPLIT, keys, split=True, qualities=reads.qualities)

    scan = Scan(reads.bases, records, CENSUS_BYTES * int(reads.bases.starts[-1]), beside=[reads.qualities])
    return kmers.over_stacks(lambda stacks: Census(*_census(*stacks)), scan, partition)


def recount(bases: Sequences, partition: Partition) -> Iterator[Census]:
    """For the paper's screening, in which only unique 25-mers are rare."""

    def records(first: int, last: int, keys: Keys) -> Words:
        return runs(*bases.part(first, last), SPLIT, MINIMIZER, 0, *keys)

    scan = Scan(bases, records, RECOUNT_BYTES * int(bases.starts[-1]))
    return kmers.over_stacks(lambda stacks: Census(*_recount(*stacks), np.zeros(0, np.int64)), scan, partition)


def find_errors(reads: Reads, words: Words, candidates: Bytes, round_: int, partition: Partition) -> Iterator[Ints]:
    """The paper's FindErrors, on the `candidates` among the reads' bases as corrected so far, `words`.

    Each round stacks another sample of the k-mers.
    """

    def records(first: int, last: int, keys: Keys) -> Words:
        block = Sequences(words, reads.bases.starts).part(first, last)
        found = kmers.occurrences(block, K, keys)
        carrying = np.empty(len(found) // 2 * _voter_size(int(block.lengths.max(initial=0))), np.uint64)
        return carrying[: _voters(found, *block, reads.bases.words, reads.qualities, candidates, carrying)]

    spacing = VOTE_SPACINGS[round_]
    size, sample = VOTE_BYTES / spacing * int(reads.bases.starts[-1]), Keys().part(round_ * spacing // 2, spacing)
    beside = reads.bases.words, reads.qualities, candidates
    scan = Scan(Sequences(words, reads.bases.starts), records, size, sample, beside)
    return kmers.over_stacks(lambda stacks: distinct(_column_votes(*stacks)), scan, partition)


def screened(reads: Sequences, unique: Ints) -> Sequences:
    """The reads, each cut before the last base of its first unique 25-mer. `unique` holds where those start."""
    starts = np.append(0, np.cumsum(_screened_lengths(reads.starts, np.sort(unique))))
    kept = Sequences(np.zeros(words_for(starts[-1]), np.uint64), starts)
    _copy_heads(*reads, *kept)
    return kept


def isolated(recommendations: Ints, starts: Ints) -> Ints:
    """Those whose flanks need no correction themselves."""
    ordered = distinct(recommendations)
    positions = ordered >> 2
    close = (np.diff(positions) <= FLANK) & (np.diff(starts.searchsorted(positions, "right")) == 0)
    return _apart_from(ordered, close)


def unanimous(recommendations: Ints) -> Ints:
    ordered = distinct(recommendations)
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
def _screened_lengths(starts: Ints, unique: Ints) -> Ints:
    lengths, row = np.empty(len(starts) - 1, np.int64), 0
    for read in range(len(lengths)):
        while row < len(unique) and unique[row] < starts[read]:
            row += 1
        end = min(unique[row] + K, starts[read + 1]) if row < len(unique) else starts[read + 1]
        lengths[read] = end - starts[read] if end - starts[read] >= LEAST_READ else 0
    return lengths


@kernel
def _copy_heads(words: Words, starts: Ints, target: Words, target_starts: Ints) -> None:
    for read in range(len(starts) - 1):
        copy_bases(words, starts[read], target, target_starts[read], target_starts[read + 1] - target_starts[read])


@lean_kernel
def _verdict(sums: Ints, good: Ints, base: int) -> int:
    """The call that should replace `base` in a column, or -1."""
    winner = 0
    for other in range(1, 4):
        winner = other if sums[other] > sums[winner] else winner
    loses = sums[winner] >= WINNING_SUM and good[base] <= 1 and LOSING_SHARE * sums[base] < sums[winner]
    return winner if loses else -1


@kernel
def _census(records: Words, bounds: Ints, rows: Ints) -> tuple[Ints, int, Ints, Ints]:
    histogram, beyond = np.zeros(MOST_COUNTED + 1, np.int64), 0
    rare, advice, rare_count, advice_count = np.empty_like(rows), np.empty_like(rows), 0, 0
    counts, sums, good = np.zeros(4, np.int64), np.zeros(4, np.int64), np.zeros(4, np.int64)
    for stack in range(len(bounds) - 1):
        first, last = bounds[stack], bounds[stack + 1]
        if last - first == 1:  # as most stacks are, those of errors
            histogram[1] += 1
            rare[rare_count], rare_count = position_of(records[rows[first] + 1]), rare_count + 1
            continue
        for base in range(4):
            counts[base] = sums[base] = good[base] = 0
        for row in range(first, last):
            base, quality = centre_of(records[rows[row] + 1])
            counts[base] += 1
            sums[base] += quality
            good[base] += quality >= GOOD_QUALITY
        for base in range(4):
            if not counts[base]:
                continue
            histogram[min(counts[base], MOST_COUNTED)] += 1
            beyond += max(0, counts[base] - MOST_COUNTED)
            winner = _verdict(sums, good, base) if last - first >= LEAST_STACK else -1
            if winner < 0 and counts[base] >= SOLID:
                continue
            for row in range(first, last):
                place = records[rows[row] + 1]
                if centre_of(place)[0] == base:
                    position = position_of(place)
                    rare[rare_count] = position
                    advice[advice_count] = (position + FLANK) << 2 | winner ^ 3 * is_flipped(place)
                    rare_count += counts[base] < SOLID
                    advice_count += winner >= 0
    return histogram, beyond, rare[:rare_count].copy(), advice[:advice_count].copy()


@kernel
def _recount(records: Words, bounds: Ints, rows: Ints) -> tuple[Ints, int, Ints]:
    histogram, beyond, unique = np.zeros(MOST_COUNTED + 1, np.int64), 0, [signed(0)]
    sizes = np.zeros(len(bounds), np.int64)
    for stack in range(len(bounds) - 1):
        for member in range(bounds[stack], bounds[stack + 1]):
            sizes[stack] += run_at(records, rows[member])[1] - K
    most = sizes.max() + 1
    slots, keys = np.empty(4 * most, np.uint32), np.empty(most, np.uint64)  # a stack's 25-mers count from 1
    counts, positions = np.empty(most, np.int64), np.empty(most, np.int64)
    for stack in range(len(bounds) - 1):
        bits, found = 1, 0
        while 1 << bits < 2 * sizes[stack]:
            bits += 1
        for n in range(1 << bits):
            slots[np.uint64(n)] = 0
        for member in range(bounds[stack], bounds[stack + 1]):
            start, length = run_at(records, rows[member])
            for n in range(length - K):
                bases = bases_at(records, start + n, SPLIT)
                key = keys[0] = key_of(bases, mirrored_bases(bases, SPLIT))
                slot = key >> np.uint64(64 - bits)
                while keys[slots[slot]] != key:
                    slot = (slot + np.uint64(1)) & np.uint64((1 << bits) - 1)
                if not slots[slot]:
                    found += 1
                    slots[slot], keys[found], counts[found] = found, key, 0
                    positions[found] = position_of(records[rows[member] + 1]) + n
                counts[slots[slot]] += 1
        for n in range(1, found + 1):
            histogram[min(counts[n], MOST_COUNTED)] += 1
            beyond += max(0, counts[n] - MOST_COUNTED)
            if counts[n] == 1:
                unique.append(positions[n])
    return histogram, beyond, np.array(unique[1:])


@lean_kernel
def _voter_size(length: int) -> int:
    return 3 + (length + 31) // 32 + (length + 7) // 8


@kernel
def _voters(
    found: Words, words: Words, starts: Ints, original: Words, qualities: Bytes, candidates: Bytes, records: Words
) -> int:
    """Records that carry the k-mer's offset with the read's length, its bases, and its qualities. Returns their words.

    A corrected base has no vote, so its quality is 0.
    """
    used, read, octets = 0, 0, records.view(np.uint8)
    for row in range(0, len(found), 2):
        position, ahead = position_of(found[row + 1]), position_of(found[min(row + 17, len(found) - 1)])
        for near in (ahead - 64, ahead, ahead + 64):
            prefetch(qualities, near)
        prefetch(original, ahead >> 5)
        prefetch(candidates, ahead >> 3)
        while starts[read + 1] <= position:
            read += 1
        start, length = starts[read], starts[read + 1] - starts[read]
        size, scores = _voter_size(length), 8 * (used + 3 + (length + 31) // 32)
        records[used], records[used + 1] = found[row], place_of(start, size - 2, is_flipped(found[row + 1]))
        records[used + 2], records[used + size - 1] = (position - start) << 16 | length, 0
        for n in range(length):
            octets[np.uint64(scores + n)] = qualities[np.uint64(start + n)]
        for offset in range(0, length, 32):
            records[used + 3 + offset // 32] = bases = word_at(words, start + offset)
            changed = signed(bases ^ word_at(original, start + offset))
            while changed:
                at = offset + lowest_bit(changed) // 2
                if at < length:
                    octets[scores + at] = 0
                changed &= changed - 1
        for byte in range(start >> 3, (start + length + 7) >> 3):
            marks = signed(candidates[byte])
            while marks:
                at = 8 * byte + lowest_bit(marks) - start
                if 0 <= at < length:
                    octets[scores + at] |= CANDIDATE
                marks &= marks - 1
        used += size
    return used


@kernel
def _column_votes(records: Words, bounds: Ints, rows: Ints) -> Ints:
    """Columns run in the stack's direction, with its k-mer from `MIDDLE` on."""
    advice, octets = [signed(0)], records.view(np.uint8)
    tallies = np.zeros(8 * MIDDLE, np.int64)  # for each column and base: good calls << 32 | summed qualities
    sums, good, votes = np.zeros(4, np.int64), np.zeros(4, np.int64), np.zeros(256, np.int64)
    for quality in range(CANDIDATE):
        votes[quality] = votes[CANDIDATE + quality] = (quality >= GOOD_QUALITY) << 32 | quality
    for stack in range(len(bounds) - 1):
        first, last = bounds[stack], bounds[stack + 1]
        if last - first < LEAST_STACK:
            continue
        longest = 0
        for member in range(first, last):
            longest = max(longest, _add_votes(records, octets, rows[member], votes, tallies))
        for member in range(first, last):
            row = rows[member]
            length, scores, origin, step = _layout(records, row)
            for offset in range(0, length, 8):
                marks = signed(records[scores + offset // 8]) >> 7 & 0x0101010101010101
                while marks:
                    at, flip = offset + lowest_bit(marks) // 8, 3 * (step < 0)
                    marks &= marks - 1
                    cell, own = 4 * (origin + step * at), base_at(records, 32 * (row + 3) + at) ^ flip
                    if tallies[cell + own] >> 32 > 1:
                        continue
                    for base in range(4):
                        sums[base], good[base] = tallies[cell + base] & 0xFFFFFFFF, tallies[cell + base] >> 32
                    winner = _verdict(sums, good, own)
                    if winner >= 0:
                        advice.append((position_of(records[row + 1]) + at) << 2 | winner ^ flip)
        for cell in range(4 * (MIDDLE - longest), 4 * (MIDDLE + longest)):
            tallies[np.uint64(cell)] = 0
    return np.array(advice[1:])


@lean_kernel
def _layout(records: Words, row: int) -> tuple[int, int, int, int]:
    """A voter's length, the word where its qualities begin, its first base's column, and the step to the next."""
    offset, length = signed(records[row + 2]) >> 16, signed(records[row + 2]) & 0xFFFF
    scores = row + 3 + (length + 31) // 32
    if is_flipped(records[row + 1]):
        return length, scores, MIDDLE + K - 1 + offset, -1
    return length, scores, MIDDLE - offset, 1


@lean_kernel
def _add_votes(records: Words, octets: Bytes, row: int, votes: Ints, tallies: Ints) -> int:
    """Returns the read's length."""
    length, scores, column, step = _layout(records, row)
    for offset in range(0, length, 32):
        bases = signed(records[row + 3 + offset // 32]) ^ -signed(step < 0)
        for at in range(8 * scores + offset, 8 * scores + min(length, offset + 32)):
            tallies[np.uint64(4 * column + (bases & 3))] += votes[octets[np.uint64(at)]]
            bases, column = bases >> 2, column + step
    return length
