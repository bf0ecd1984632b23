"""Fragment pairs made into single long reads, by their own overlap or by a third read across their middle."""

from __future__ import annotations

import numpy as np

from hicloom._kernels.arrays import Bytes, Ints
from hicloom._kernels.casts import flag
from hicloom._kernels.jit import kernel, lean_kernel
from hicloom._kernels.prefetch import prefetch
from hicloom._kernels.threads import over_ranges
from hicloom.assembler.reads import kmers
from hicloom.assembler.reads.correction import SAMPLED, K
from hicloom.assembler.reads.kmers import Partition, Stacks, is_flipped, is_last, offset_of, sequence_of
from hicloom.assembler.reads.packed import Sequences, Words, base_at, set_base, unpack

LEAST_OVERLAP = 24
SURE_OVERLAP = 48  # mates that overlap by so much, in one way only, need no third read
MARGIN = 12  # bases that a third read holds on each side of the mates' overlap, which could be a tandem repeat
ENOUGH_FOR_OVERLAP, ENOUGH_FOR_GAP = 2, 24  # third reads; in a gap they vote between alleles
MOST_TRIED = 2_000  # third reads of one stack
LONGEST = 4_096  # the offsets that a k-mer's place can hold


def third_reads(reads: Sequences, partition: Partition) -> Ints:
    """A row (pair, its length, where its gap's bases start in the reads, whether reversed) for each pair so closed."""

    def close(stacks: Stacks) -> Ints:
        return _closures(stacks.starts, stacks.places, *reads)

    return np.concatenate(list(kmers.over_stacks(close, reads, SAMPLED, partition)))


def fragment_lengths(reads: Sequences, closures: Ints, threads: int) -> tuple[Ints, int]:
    """Each pair's, or 0 if it is not filled; and how many are filled by their own overlap."""
    lengths = np.zeros(reads.number // 2, np.int32)
    over_ranges(lambda first, last: _by_overlap(*reads, first, last, lengths), len(lengths), threads)
    overlapping = np.count_nonzero(lengths)
    lengths[closures[:, 0]] = closures[:, 1]
    return lengths, int(overlapping)


def filled_starts(reads: Sequences, lengths: Ints) -> Ints:
    """A filled pair becomes one sequence and an empty one; any other pair stays as its two reads."""
    sizes = reads.lengths.reshape(-1, 2)
    sizes[lengths > 0] = 0
    sizes[:, 0] += lengths
    return np.concatenate([[0], np.cumsum(sizes)])


@kernel
def write_filled(words: Words, starts: Ints, closures: Ints, target: Words, target_starts: Ints) -> None:
    for read in range(0, len(starts) - 1, 2):
        start, middle, end = target_starts[read], target_starts[read + 1], target_starts[read + 2]
        for n in range(min(starts[read + 1] - starts[read], middle - start)):
            set_base(target, start + n, base_at(words, starts[read] + n))
        for n in range(starts[read + 2] - starts[read + 1]):
            base = base_at(words, starts[read + 1] + n)
            set_base(target, middle + n if end > middle else end - 1 - n, base if end > middle else 3 - base)
    for row in range(len(closures)):
        read, length, source, flipped = 2 * closures[row, 0], closures[row, 1], closures[row, 2], closures[row, 3]
        start = target_starts[read] + starts[read + 1] - starts[read]
        for n in range(length - (starts[read + 2] - starts[read])):
            set_base(target, start + n, base_at(words, source - n if flipped else source + n) ^ 3 * flipped)


@lean_kernel
def _loaded(words: Words, starts: Ints, read: int, reverse: bool, codes: Bytes) -> int:
    unpack(words, starts[read], starts[read + 1] - starts[read], reverse, codes)
    return int(starts[read + 1] - starts[read])


@lean_kernel
def _agree(left: Bytes, left_length: int, right: Bytes, right_length: int, shift: int) -> bool:
    """Whether two sequences are the same wherever they overlap, with `right` starting at `shift` of `left`."""
    at, end = max(0, shift), min(left_length, shift + right_length)
    while at < end and left[at] == right[at - shift]:
        at += 1
    return at >= end


@lean_kernel
def _only_shift(left: Bytes, left_length: int, right: Bytes, right_length: int, lowest: int, highest: int) -> int:
    """The one shift in this range at which they agree; otherwise -1."""
    found = -1
    for shift in range(lowest, highest + 1):
        if _agree(left, left_length, right, right_length, shift):
            if found >= 0:
                return -1
            found = shift
    return found


@lean_kernel
def _sure_length(one: Bytes, one_length: int, other: Bytes, other_length: int) -> int:
    shift = _only_shift(one, one_length, other, other_length, 0, one_length - LEAST_OVERLAP)
    sure = shift >= 0 and SURE_OVERLAP <= one_length - shift <= other_length
    return shift + other_length if sure else 0


@kernel
def _by_overlap(words: Words, starts: Ints, first: int, last: int, lengths: Ints) -> None:
    one, other = np.empty(LONGEST, np.uint8), np.empty(LONGEST, np.uint8)
    for pair in range(first, last):
        one_length = _loaded(words, starts, 2 * pair, flag(False), one)
        lengths[pair] = _sure_length(one, one_length, other, _loaded(words, starts, 2 * pair + 1, flag(True), other))


@kernel
def _closures(bounds: Ints, places: Ints, words: Words, starts: Ints) -> Ints:
    """Each pair is sought in the stack of its first read's last k-mer."""
    rows, count = np.empty((len(places), 4), np.int64), 0
    buffers, found = np.empty((5, LONGEST), np.uint8), np.empty((ENOUGH_FOR_GAP, 3), np.int64)
    one, other, third, whole, partner = buffers[0], buffers[1], buffers[2], buffers[3], buffers[4]
    for stack in range(len(bounds) - 1):
        members = places[bounds[stack] : bounds[stack + 1]]
        for index in range(len(members)):
            prefetch(starts, sequence_of(members[index]))
        for index in range(len(members)):
            prefetch(words, starts[sequence_of(members[index])] >> 5)
        for index in range(len(members)):
            place = members[index]
            read = sequence_of(place)
            if read & 1 or not is_last(place) or starts[read + 2] == starts[read + 1]:
                continue
            one_length = _loaded(words, starts, read, flag(False), one)
            other_length = _loaded(words, starts, read + 1, flag(True), other)
            if _sure_length(one, one_length, other, other_length):
                continue
            closed = 0
            for step in range(1, min(len(members), MOST_TRIED)):
                member = members[(index + step) % len(members)]
                number, flipped = sequence_of(member), is_flipped(member) != is_flipped(place)
                length = starts[number + 1] - starts[number]
                at = offset_of(place) - (length - K - offset_of(member) if flipped else offset_of(member))
                if number >> 1 == read >> 1 or at + length < one_length + MARGIN:
                    continue
                _loaded(words, starts, number, flipped, third)
                if not _agree(one, one_length, third, length, at):
                    continue
                shift = _only_shift(third, length, other, other_length, max(MARGIN, -at), length - LEAST_OVERLAP)
                total = at + shift + other_length
                if shift < 0 or total < one_length:
                    continue
                for n in range(total):  # in the third read's direction, so that its partner lies ahead
                    base = one[n] if n < one_length else other[n - at - shift] if n >= at + shift else third[n - at]
                    whole[total - 1 - n if flipped else n] = base ^ 3 * flipped
                reach = _loaded(words, starts, number ^ 1, flag(True), partner)
                lowest = max(0, total - at - length if flipped else at)
                if not reach or _only_shift(whole, total, partner, reach, lowest, total - LEAST_OVERLAP) < 0:
                    continue
                found[closed, 0], found[closed, 2] = total, flipped
                found[closed, 1] = (
                    starts[number + 1] - 1 - one_length + at if flipped else starts[number] + one_length - at
                )
                closed += 1
                if closed >= (ENOUGH_FOR_GAP if total > one_length + other_length else ENOUGH_FOR_OVERLAP):
                    break
            best = _commonest(found, closed, one_length + other_length, words)
            if best >= 0:
                rows[count, 0] = read >> 1
                for column in range(3):
                    rows[count, column + 1] = found[best, column]
                count += 1
    return rows[:count].copy()


@lean_kernel
def _commonest(found: Ints, count: int, read_bases: int, words: Words) -> int:
    """The closure that most third reads give; -1 if there is none, or if they differ in length."""
    best, most = -1, 0
    for one in range(count):
        if found[one, 0] != found[0, 0]:
            return -1
        votes = 0
        for other in range(count):
            n = 0
            while n < found[one, 0] - read_bases and _gap_base(found, one, n, words) == _gap_base(
                found, other, n, words
            ):
                n += 1
            votes += n >= found[one, 0] - read_bases
        if votes > most:
            best, most = one, votes
    return best


@lean_kernel
def _gap_base(found: Ints, row: int, n: int, words: Words) -> int:
    return int(base_at(words, found[row, 1] - n if found[row, 2] else found[row, 1] + n) ^ 3 * found[row, 2])
