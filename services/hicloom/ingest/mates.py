"""From single alignments (ends, see `io.contacts.records`) to contacts."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from hicloom._kernels.arrays import Ints
from hicloom._kernels.jit import lean_kernel
from hicloom.io.contacts.records import (
    MAPQ_SHIFT,
    MATE_SHIFT,
    REVERSE_SHIFT,
    Category,
    Reading,
    Rules,
    contact,
    contig_at,
)
from hicloom.limits import MAX_PIECES

BATCH = 2**19  # contacts made at a time; more than one read of MAX_PIECES gives


def pair_neighbours(ends: Ints, rules: Rules, tally: Ints) -> tuple[Ints, Ints]:
    """The contacts of mates that lie side by side, and the ends that are left."""
    contacts = np.empty((len(ends) // 2, 2), np.int64)
    made, left = _neighbours(ends, rules, contacts, tally)
    return contacts[:made], ends[:left].copy()


def pair_sorted(ends: Ints, rules: Rules, tally: Ints) -> Iterator[tuple[Ints, bool]]:
    """Batches of the contacts of sorted ends, and whether any came from a read of more than two pieces."""
    done = 0
    while done < len(ends):
        contacts = np.empty((BATCH, 2), np.int64)
        made, done, multi_way = _groups(ends, done, rules, contacts, tally)
        yield contacts[:made], multi_way


@lean_kernel
def _mapq(end: int) -> int:
    return (end >> MAPQ_SHIFT) & 0xFF


@lean_kernel
def _join(a: int, b: int, offsets: Ints, library: int) -> tuple[int, int]:
    x, y = a & ((1 << REVERSE_SHIFT) - 1), b & ((1 << REVERSE_SHIFT) - 1)
    c1, c2 = contig_at(offsets, x), contig_at(offsets, y)
    r1, r2, mapq = (a >> REVERSE_SHIFT) & 1, (b >> REVERSE_SHIFT) & 1, min(_mapq(a), _mapq(b))
    return contact(offsets, c1, x - offsets[c1], r1, c2, y - offsets[c2], r2, mapq, library)


@lean_kernel
def _neighbours(ends: Ints, rules: Rules, contacts: Ints, tally: Ints) -> tuple[int, int]:
    offsets, _, min_mapq, library = rules
    at = made = left = 0
    while at < len(ends):
        a, b = ends[at, 1], ends[min(at + 1, len(ends) - 1), 1]
        if (a >> MATE_SHIFT) * (b >> MATE_SHIFT) == 2 and ends[at, 0] == ends[at + 1, 0]:
            contacts[made, 0], contacts[made, 1] = _join(a, b, offsets, library)
            tally[Category.USED.value if min(_mapq(a), _mapq(b)) >= min_mapq else Category.LOW_MAPQ.value] += 2
            at, made = at + 2, made + 1
        else:
            ends[left, 0], ends[left, 1] = ends[at, 0], a
            at, left = at + 1, left + 1
    return made, left


@lean_kernel
def _is_new_piece(ends: Ints, first: int, at: int) -> bool:
    mate = ends[at, 1] >> MATE_SHIFT
    return bool(mate == 0 or (mate == Reading.PAIRED_PIECES.value and (at == first or ends[at, 1] != ends[at - 1, 1])))


@lean_kernel
def _groups(ends: Ints, first: int, rules: Rules, contacts: Ints, tally: Ints) -> tuple[int, int, bool]:
    """A name's ends come as its pieces, its first and second mates and its paired pieces, each in rising MAPQ.

    Pieces give all their pairs. If one mate has several alignments, as in BED made from an unfiltered BAM, the best
    stands for it. If both have, the name may belong to two reads, and nothing says which go together.
    """
    offsets, _, min_mapq, library = rules
    made, multi_way = 0, False
    while first < len(ends):
        last, a, b = first, 0, 0
        firsts = seconds = pieces = good = records = good_records = 0
        while last < len(ends) and ends[last, 0] == ends[first, 0]:
            end = ends[last, 1]
            if end >> MATE_SHIFT == 1:
                a, firsts = end, firsts + 1
            elif end >> MATE_SHIFT == 2:
                b, seconds = end, seconds + 1
            else:
                new, passes = _is_new_piece(ends, first, last), _mapq(end) >= min_mapq
                pieces, good = pieces + new, good + (new & passes)
                records, good_records = records + 1, good_records + passes
            last += 1
        if made + min(pieces, MAX_PIECES) ** 2 // 2 + 1 > len(contacts):
            break
        if pieces > MAX_PIECES:
            tally[Category.TOO_MANY_PIECES.value] += records
        elif pieces == 1:
            tally[Category.NO_MATE.value] += records
        elif pieces:
            for i in range(first, last):
                for j in range(first, i if _is_new_piece(ends, first, i) else first):
                    if _is_new_piece(ends, first, j):
                        contacts[made, 0], contacts[made, 1] = _join(ends[i, 1], ends[j, 1], offsets, library)
                        made += 1
            used, multi_way = good_records * (good > 1), multi_way or pieces > 2
            tally[Category.USED.value] += used
            tally[Category.LOW_MAPQ.value] += records - used
        if min(firsts, seconds) == 1:
            contacts[made, 0], contacts[made, 1] = _join(a, b, offsets, library)
            tally[Category.USED.value if min(_mapq(a), _mapq(b)) >= min_mapq else Category.LOW_MAPQ.value] += 2
            tally[Category.SUPPLEMENTARY.value] += firsts + seconds - 2
            made += 1
        else:
            tally[Category.AMBIGUOUS_MATES.value if firsts and seconds else Category.NO_MATE.value] += firsts + seconds
        first = last
    return made, first, multi_way
