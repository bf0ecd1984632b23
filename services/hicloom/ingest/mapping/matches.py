"""A read against one place of the draft, without gaps.

A *diagonal* is 2 * the place of the read's first base, plus 1 if the read runs against the draft. That place may lie
outside the draft. A matching base scores 1, and a point stands for a factor of about 4 in likelihood.
"""

from __future__ import annotations

from hicloom._kernels.arrays import Ints
from hicloom._kernels.jit import lean_kernel
from hicloom._kernels.prefetch import prefetch
from hicloom.ingest.mapping.index import MARGIN, Index
from hicloom.ingest.mapping.planes import KETO, STRONG, lowest, plane_at, reversed_bits, set_bits
from hicloom.io.scan import WIDTH, item_at, leading_zeros, lowest_bit

MISMATCH, UNSURE_MISMATCH = 4, 1
DIFFERENCE = MISMATCH + 1  # between two places, of which one has a mismatch more
END = 4  # for reaching an end of the read, where a match needs no junction to stop


@lean_kernel
def diagonal_of(index: Index, entry: int, seed: int, start: int) -> int:
    """Of a read in which the seed begins at `start`."""
    place, reverse = (entry & ((1 << index.place_bits) - 1)) >> 1, (entry ^ seed) & 1
    return 2 * (place - start + reverse * (2 * start + index.seeding.k - 1)) + reverse


@lean_kernel
def place_at(diagonal: int, base: int) -> int:
    return (diagonal >> 1) + base * (1 - 2 * (diagonal & 1))


@lean_kernel
def prefetch_bases(index: Index, diagonal: int, base: int) -> None:
    """Those that the 192 bases from this one on are compared with."""
    word = (MARGIN + place_at(diagonal, base) - (diagonal & 1) * (3 * WIDTH - 1)) >> 6
    prefetch(index.planes, 2 * word)
    prefetch(index.planes, 2 * word + 7)


@lean_kernel
def mismatches(index: Index, read: Ints, diagonal: int, word: int) -> int:
    """A bit for each base of the read's word that differs from the draft."""
    reverse = -(diagonal & 1)
    at = MARGIN + place_at(diagonal, WIDTH * word) - (reverse & (WIDTH - 1))
    at = min(max(at, 0), WIDTH * (len(index.planes) // 2 - 2))
    keto, strong = plane_at(index.planes, KETO, at), plane_at(index.planes, STRONG, at)
    keto, strong = keto & ~reverse | ~reversed_bits(keto) & reverse, strong & ~reverse | reversed_bits(strong) & reverse
    return (keto ^ item_at(read, 2 * word + KETO)) | (strong ^ item_at(read, 2 * word + STRONG))


@lean_kernel
def extend(
    index: Index, read: Ints, unsure: Ints, length: int, diagonal: int, base: int, drop: int
) -> tuple[int, int, int]:
    """(start, end, score) of the best match around this base. A side is given up `drop` points below its best."""
    word = base >> 6
    middle = mismatches(index, read, diagonal, word)
    wrong, score, right, end, done = middle & ~lowest(base & 63), 0, 0, base, base
    while score >= right - drop:
        at = WIDTH * word + lowest_bit(wrong)
        if at >= length:
            if score + length - done + END > right:
                right, end = score + length - done + END, length
            break
        if not wrong:
            word += 1
            wrong = mismatches(index, read, diagonal, word)
            continue
        score, done, wrong = score + at - done, at + 1, wrong & (wrong - 1)
        right, end = max(score, right), at if score > right else end
        score -= UNSURE_MISMATCH if item_at(unsure, word) >> (at & 63) & 1 else MISMATCH
    word = base >> 6
    wrong, score, left, start, done = middle & lowest(base & 63), 0, 0, base, base
    while score >= left - drop:
        if not wrong:
            if word:
                word -= 1
                wrong = mismatches(index, read, diagonal, word)
                continue
            if score + done + END > left:
                left, start = score + done + END, 0
            break
        at = WIDTH * word + 63 - leading_zeros(wrong)
        score, done, wrong = score + done - at - 1, at, wrong ^ (1 << (at & 63))
        left, start = max(score, left), at + 1 if score > left else start
        score -= UNSURE_MISMATCH if item_at(unsure, word) >> (at & 63) & 1 else MISMATCH
    return start, end, left + right


@lean_kernel
def overlap(start: int, end: int, other_start: int, other_end: int) -> bool:
    """Whether two matches share half of the shorter one, and so are places for one piece of the read."""
    return 2 * (min(end, other_end) - max(start, other_start)) >= min(end - start, other_end - other_start)


@lean_kernel
def differs(index: Index, read: Ints, unsure: Ints, diagonal: int, start: int, end: int, allowed: int) -> bool:
    """Whether more sure bases from `start` to `end` differ from the draft than are allowed."""
    for word in range(start >> 6, (end + WIDTH - 1) >> 6):
        inside = lowest(end - WIDTH * word) & ~lowest(start - WIDTH * word) & ~item_at(unsure, word)
        allowed -= set_bits(mismatches(index, read, diagonal, word) & inside)
        if allowed < 0:
            return True
    return False
