"""Fragment pairs made into single long reads, by their own overlap or by a third read across their middle.

A closure by a third read is a few numbers, each of them pair << 30 | n << 24 | value. The value for n = 0 is the
fragment's length, and the others are the bases of its gap, `CHUNK` at a time.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hicloom._kernels.arrays import Ints
from hicloom._kernels.casts import signed
from hicloom._kernels.jit import kernel, lean_kernel
from hicloom.assembler.reads import kmers
from hicloom.assembler.reads.correction import K
from hicloom.assembler.reads.kmers import Keys, Partition, Scan, is_among, is_flipped, key_of, place_of, position_of
from hicloom.assembler.reads.packed import (
    Sequences,
    Words,
    bases_at,
    both_strands,
    copy_bases,
    mirror_of,
    mirrored_bases,
    words_for,
)
from hicloom.spec.contigs import FILL_BYTES, FILL_SPACING

LEAST_OVERLAP = 24
SURE_OVERLAP = 48  # mates that overlap by so much, in one way only, need no third read
MARGIN = 12  # bases that a third read holds on each side of the mates' overlap, which could be a tandem repeat
ENOUGH_FOR_OVERLAP, ENOUGH_FOR_GAP = 2, 24  # third reads; in a gap they vote between alleles
MOST_TRIED = 2_000  # third reads of one stack
LONGEST = 4_096  # bases: more than three reads hold
PAIR_SHIFT, CHUNK = 30, 12
SEEKING = 1  # in the place of a first read's last k-mer that is stacked


class Filled(NamedTuple):
    """A filled pair is one of the `fragments`, and any other pair two. The counts are of the filled."""

    fragments: Sequences
    by_overlap: int
    by_third_read: int


def third_reads(reads: Sequences, partition: Partition) -> Iterator[Ints]:
    """The closures."""
    sample = Keys().part(0, FILL_SPACING)

    def records(first: int, last: int, keys: Keys) -> Words:
        block = reads.part(first, last)
        found = kmers.occurrences(block, K, keys)
        carrying = np.empty(len(found) // 2 * (3 + words_for(2 * block.lengths.max(initial=0))), np.uint64)
        return carrying[: _with_pairs(found, *reads, first, *sample, carrying)]

    scan = Scan(reads, records, FILL_BYTES / FILL_SPACING * int(reads.starts[-1]), sample)
    return kmers.over_stacks(lambda stacks: _closures(both_strands(stacks.records), *stacks[1:]), scan, partition)


def filled(reads: Sequences, first: int, closures: Ints) -> Filled:
    """`reads` begin with those of the pair numbered `first`."""
    low, high = int(reads.starts[0]) >> 5, words_for(reads.starts[-1])
    both, starts = both_strands(reads.words[low:high]), reads.starts - 32 * low
    closures = np.sort(closures) - (first << PAIR_SHIFT)
    lengths = _by_overlap(both, starts)
    by_overlap, heads = np.count_nonzero(lengths), closures[closures >> 24 & 63 == 0]
    lengths[heads >> PAIR_SHIFT] = heads & 0xFFFFFF
    sizes = reads.lengths.reshape(-1, 2) * (lengths == 0)[:, None]
    sizes[:, 0] += lengths
    bounds = np.append(0, np.cumsum(sizes))
    words = np.zeros(words_for(bounds[-1]), np.uint64)
    _write_filled(both, starts, closures, words, bounds)
    return Filled(Sequences(words, np.append(0, bounds[1:][sizes.ravel() > 0])), int(by_overlap), len(heads))


@kernel
def _write_filled(both: Words, starts: Ints, closures: Ints, target: Words, bounds: Ints) -> None:
    for read in range(0, len(starts) - 1, 2):
        second = starts[read + 2] - starts[read + 1]
        if bounds[read + 2] > bounds[read + 1]:
            copy_bases(both, starts[read], target, bounds[read], starts[read + 2] - starts[read])
        else:
            copy_bases(both, starts[read], target, bounds[read], starts[read + 1] - starts[read])
            copy_bases(both, mirror_of(both, starts[read + 1], second), target, bounds[read + 1] - second, second)
    chunk = np.zeros(2, np.uint64)
    for value in closures:
        read, number = 2 * (value >> PAIR_SHIFT), value >> 24 & 63
        at = bounds[read] + starts[read + 1] - starts[read] + (number - 1) * CHUNK
        end, chunk[0] = bounds[read + 1] - (starts[read + 2] - starts[read + 1]), value
        copy_bases(chunk, signed(0), target, at, min(CHUNK, end - at) if number else 0)


@lean_kernel
def _same(left: Words, one: int, right: Words, other: int, count: int) -> bool:
    for n in range(0, count, 31):
        if bases_at(left, one + n, min(31, count - n)) != bases_at(right, other + n, min(31, count - n)):
            return False
    return True


@lean_kernel
def _only_shift(left: Words, one: int, length: int, right: Words, other: int, other_length: int, lowest: int) -> int:
    """The one shift from `lowest` at which the other sequence overlaps the one without a mismatch; otherwise -1."""
    found, count = -1, min(other_length, LEAST_OVERLAP)
    head = bases_at(right, other, count)
    for shift in range(lowest, length - LEAST_OVERLAP + 1):
        if bases_at(left, one + shift, count) == head and _same(
            left, one + shift, right, other, min(length - shift, other_length)
        ):
            if found >= 0:
                return -1
            found = shift
    return found


@lean_kernel
def _sure_length(both: Words, one: int, one_length: int, other_length: int) -> int:
    """Of the pair whose reads lie one after the other from `one`."""
    other = mirror_of(both, one + one_length, other_length)
    shift = _only_shift(both, one, one_length, both, other, other_length, signed(0))
    sure = shift >= 0 and SURE_OVERLAP <= one_length - shift <= other_length
    return shift + other_length if sure else 0


@kernel
def _by_overlap(both: Words, starts: Ints) -> Ints:
    lengths = np.zeros(len(starts) // 2, np.int64)
    for pair in range(len(lengths)):
        one, other, end = starts[2 * pair], starts[2 * pair + 1], starts[2 * pair + 2]
        lengths[pair] = _sure_length(both, one, other - one, end - other)
    return lengths


@kernel
def _with_pairs(found: Words, words: Words, starts: Ints, read: int, low: int, high: int, records: Words) -> int:
    """Records that carry the k-mer's offset with the two lengths, and then its read and that read's mate.

    Their position is the pair's number. `read` is the first that may hold a k-mer. Returns the words used.
    """
    used = 0
    for row in range(0, len(found), 2):
        position = position_of(found[row + 1])
        while starts[read + 1] <= position:
            read += 1
        start, end, mate = starts[read], starts[read + 1], starts[read ^ 1]
        length, mate_length = end - start, starts[(read ^ 1) + 1] - mate
        if not mate_length:
            continue  # it can neither be filled nor vouch for another
        later, seeking = position + 1, read & 1 == 0
        while seeking and later + K <= end:
            bases = bases_at(words, later, K)
            later, seeking = later + 1, not is_among(key_of(bases, mirrored_bases(bases, K)), low, high)
        carried = 1 + (length + mate_length + 31) // 32
        records[used] = found[row]
        records[used + 1] = place_of(read >> 1, carried, is_flipped(found[row + 1])) | SEEKING * seeking
        records[used + 2] = (position - start) << 32 | length << 16 | mate_length
        copy_bases(words, start, records, 32 * (used + 3), length)
        copy_bases(words, mate, records, 32 * (used + 3) + length, mate_length)
        used += 2 + carried
    return used


@lean_kernel
def _member(records: Words, row: int) -> tuple[int, int, int, int]:
    """Where a record's read starts, its k-mer's offset, its length and its mate's."""
    sizes = signed(records[np.uint64(row + 2)])
    return 32 * (row + 3), sizes >> 32, sizes >> 16 & 0xFFFF, sizes & 0xFFFF


@lean_kernel
def _put(both: Words, start: int, count: int, whole: Words, at: int, total: int, flipped: int) -> None:
    """Copy bases to `at` of a sequence of `total`, which `whole` may hold as its reverse complement."""
    source, target = (mirror_of(both, start, count), total - at - count) if flipped else (start, at)
    copy_bases(both, source, whole, target, count)


@kernel
def _closures(both: Words, bounds: Ints, rows: Ints) -> Ints:
    """Each pair is sought in the stack of its first read's last k-mer. `both` holds the records on both strands."""
    values, whole = [signed(0)], np.zeros(LONGEST // 32, np.uint64)
    totals, gaps = np.empty(ENOUGH_FOR_GAP, np.int64), np.empty(ENOUGH_FOR_GAP, np.int64)
    for stack in range(len(bounds) - 1):
        first, last = bounds[stack], bounds[stack + 1]
        for index in range(first, last):
            place = signed(both[rows[index] + 1])
            one, offset, one_length, other_length = _member(both, rows[index])
            if not place & SEEKING or _sure_length(both, one, one_length, other_length):
                continue
            other, closed = mirror_of(both, one + one_length, other_length), 0
            for step in range(index + 1, index + min(last - first, MOST_TRIED)):
                row = rows[step if step < last else step - last + first]
                start, its_offset, length, reach = _member(both, row)
                flipped = is_flipped(both[row + 1]) ^ is_flipped(place)
                at = offset - (length - K - its_offset if flipped else its_offset)
                if position_of(both[row + 1]) == position_of(place) or at + length < one_length + MARGIN:
                    continue
                third = mirror_of(both, start, length) if flipped else start
                if not _same(both, one + max(0, at), both, third + max(0, -at), one_length - max(0, at)):
                    continue
                shift = _only_shift(both, third, length, both, other, other_length, max(MARGIN, -at))
                total = at + shift + other_length
                if shift < 0 or total < one_length:
                    continue
                # The fragment is laid out in the third read's direction, so that its partner lies ahead.
                _put(both, one, one_length, whole, signed(0), total, flipped)
                _put(both, third + one_length - at, at + shift - one_length, whole, one_length, total, flipped)
                _put(both, other, other_length, whole, at + shift, total, flipped)
                partner, lowest = mirror_of(both, start + length, reach), total - at - length if flipped else at
                if _only_shift(whole, signed(0), total, both, partner, reach, max(0, lowest)) < 0:
                    continue
                totals[closed], gaps[closed] = total, third + one_length - at
                closed += 1
                if closed >= (ENOUGH_FOR_GAP if total > one_length + other_length else ENOUGH_FOR_OVERLAP):
                    break
            best = _commonest(totals, gaps, closed, one_length + other_length, both)
            if best >= 0:
                pair = position_of(place) << PAIR_SHIFT
                values.append(pair | totals[best])
                for at in range(0, totals[best] - one_length - other_length, CHUNK):
                    values.append(pair | (at // CHUNK + 1) << 24 | bases_at(both, gaps[best] + at, CHUNK))
    return np.array(values[1:])


@lean_kernel
def _commonest(totals: Ints, gaps: Ints, count: int, read_bases: int, both: Words) -> int:
    """The closure that most third reads give; -1 if there is none, or if they differ in length."""
    best, most = -1, 0
    for one in range(count):
        if totals[one] != totals[0]:
            return -1
        votes = 0
        for other in range(count):
            votes += _same(both, gaps[one], both, gaps[other], totals[one] - read_bases)
        if votes > most:
            best, most = one, votes
    return best
