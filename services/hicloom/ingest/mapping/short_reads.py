"""Place each read of a Hi-C pair by the piece at its 5' end.

A seed is *followed* when the read has been compared with all of its places. A place that was never seen differs from
the read in each followed seed, so those that do not overlap bound its score. The search begins with a few seeds near
the 5' end, and follows more, and more frequent ones, only until that bound lies well below the best match.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from hicloom._kernels.arrays import Bytes, Ints
from hicloom._kernels.casts import signed
from hicloom._kernels.jit import lean_kernel
from hicloom._kernels.prefetch import prefetch
from hicloom.ingest.mapping.index import Index
from hicloom.ingest.mapping.lookup import (
    FEW,
    FIRST,
    FOLLOWED,
    PLACES,
    SEED,
    SEED_COLUMNS,
    START,
    list_seeds,
    look_up,
    note_seed,
)
from hicloom.ingest.mapping.mapq import MAX_MAPQ, against_chance, against_unseen, among_rivals
from hicloom.ingest.mapping.matches import (
    DIFFERENCE,
    END,
    diagonal_of,
    differs,
    extend,
    mismatches,
    overlap,
    prefetch_bases,
)
from hicloom.ingest.mapping.places import COLUMNS, COUNT, DIAGONALS, INSIDE, MAPQ, MAX_PLACES, REPEAT, UNPLACED
from hicloom.ingest.mapping.planes import encode_read, lowest, set_bits
from hicloom.ingest.mapping.seeds import SHORTEST, STRIDE, seed_starts
from hicloom.io.scan import WIDTH, item_at, leading_zeros, lowest_bit
from hicloom.io.sequence.fastq_records import BASES, LENGTH, QUALITIES, Records

LONGEST = 320  # bases of a mate that are looked at
GROUP = 16  # reads whose first seeds are fetched from memory together
FIRST_SEEDS = 3
SEVERAL = 12  # places of a seed that is followed before all seeds are listed
RARE = 2  # places of a seed that is followed as soon as all seeds are listed
BUDGET = 300  # places that are compared for one read, beyond those of its rare seeds
MAX_MATCHES = BUDGET + SEVERAL * LONGEST // SHORTEST + RARE * LONGEST // 2
DROP = 12  # points below its best at which a match is given up
SLACK = 3  # mismatches more than the best match has, beyond which a place is no rival
LEAD = 12  # bases before a match that may be a piece of their own
ABOVE_CHANCE = END + 4  # points by which a match must beat the longest that chance gives
SETTLED = 25  # a MAPQ that is not worth raising by a longer search
MAX_INDEL, MIN_BEFORE_INDEL = 6, 5
_DIAGONAL, _FROM, _TO, _SCORE = range(4)  # the columns of matches
_SLOTS = 2 << MAX_MATCHES.bit_length()


def place_mates(index: Index, mates: Sequence[Records]) -> Ints:
    """A row of `places` for each read, with a pair's mates side by side."""
    places, words = np.empty((len(mates[0].rows) * len(mates), COLUMNS), np.int64), LONGEST // WIDTH + 2
    planes, unsure = np.zeros((GROUP, 2 * words), np.int64), np.zeros((GROUP, words), np.int64)
    seeds, edges = np.empty((GROUP * FIRST_SEEDS + LONGEST, SEED_COLUMNS), np.int64), np.empty(GROUP + 1, np.int64)
    matches, seen = np.empty((MAX_MATCHES, 4), np.int64), np.full(_SLOTS, -1, np.int64)
    for mate, (data, rows) in enumerate(mates):
        rows = np.ascontiguousarray(rows)
        _place_all(index, data, rows, planes, unsure, seeds, edges, matches, seen, places, mate, len(mates))
    return places


@lean_kernel
def _place_all(
    index: Index,
    data: Bytes,
    rows: Ints,
    planes: Ints,
    unsure: Ints,
    seeds: Ints,
    edges: Ints,
    matches: Ints,
    seen: Ints,
    places: Ints,
    mate: int,
    mates: int,
) -> None:
    for first in range(0, len(rows), GROUP):
        size, edges[0] = min(GROUP, len(rows) - first), 0
        for n in range(size):
            length = min(rows[first + n, LENGTH], LONGEST)
            ahead = min(first + n + GROUP, len(rows) - 1)
            for at in range(rows[ahead, BASES], rows[ahead, QUALITIES] + length + WIDTH, WIDTH):
                prefetch(data, at)
            encode_read(data, rows[first + n, BASES], rows[first + n, QUALITIES], length, planes[n], unsure[n])
            edges[n + 1] = _seeds_apart(index, planes[n], signed(0), length, seeds, edges[n], edges[n] + FIRST_SEEDS)
        look_up(index, seeds, edges[0], edges[size])
        for n in range(size):
            length, row = min(rows[first + n, LENGTH], LONGEST), (first + n) * mates + mate
            _place(index, planes[n], unsure[n], length, seeds, edges[n], edges[n + 1], matches, seen, places, row)


@lean_kernel
def _seeds_apart(index: Index, read: Ints, base: int, length: int, seeds: Ints, row: int, last: int) -> int:
    """Note those from this base on that do not overlap, in the rows before `last`. Returns the row after them."""
    while row < last and base + index.seeding.k <= length:
        starts = seed_starts(index.seeding, read, base, length)
        if starts:
            note_seed(index, read, base + lowest_bit(starts), seeds, row)
            base, row = base + lowest_bit(starts) + index.seeding.k, row + 1
        else:
            base += STRIDE
    return row


@lean_kernel
def _place(
    index: Index,
    read: Ints,
    unsure: Ints,
    length: int,
    seeds: Ints,
    low: int,
    high: int,
    matches: Ints,
    seen: Ints,
    places: Ints,
    row: int,
) -> None:
    """Step 0 follows the first seeds, in the rows `low:high`, and step 1 those that lie apart in the rest of the read.
    Step 2 lists all that may matter and follows the rare ones, and each later step follows one more."""
    k, count, best, shift = index.seeding.k, signed(0), signed(-1), signed(0)
    reach, budget, first, last, most = length, signed(BUDGET), low, high, FEW
    unseen = among_seen = ties = lost = step = 0
    while True:
        before, guide = count, best
        for seed in range(first, last):
            if seeds[seed, PLACES] <= most and not seeds[seed, FOLLOWED]:
                count, guide = _follow(index, read, unsure, length, seeds, seed, matches, count, guide, seen, row)
                seeds[seed, FOLLOWED] = 1
        if count > before:
            best, shift = _five_prime_match(index, read, matches, count)
            if best >= 0:
                among_seen, ties = _rivals(index, matches, count, best, shift, places, row)
        if best >= 0:
            start, end = matches[best, _FROM], matches[best, _TO]
            lost = end - start + END * (1 + (end == length)) + (start > 0) - matches[best, _SCORE]
            apart, crowd = _searched(seeds, low, high, k, start, end)
            unseen = against_unseen(apart, lost, crowd)
            if (start < LEAD or shift) and DIFFERENCE * apart > lost and unseen >= min(SETTLED, among_seen):
                break
            reach = min(length, end + k) if step > 1 or (step and start < LEAD) else length
        if step == 0:  # the first seeds move to the rows that any read may use, and more follow them
            first = GROUP * FIRST_SEEDS
            for seed in range(low, high):
                for column in range(SEED_COLUMNS):
                    seeds[first, column] = seeds[seed, column]
                first += 1
            base = seeds[first - 1, START] + k if high > low else length
            low, high = GROUP * FIRST_SEEDS, _seeds_apart(index, read, base, length, seeds, first, len(seeds))
            most = SEVERAL
        elif step == 1:
            first, high, most = low, list_seeds(index, read, signed(0), reach, seeds, low), RARE
        if step < 2:
            look_up(index, seeds, first, high)
            first, last = low, high
        else:
            first = _rarest(seeds, low, high, k, reach, budget)
            if first < 0:
                break
            last, most, budget = first + 1, budget, budget - seeds[first, PLACES]
        step += 1
    in_repeat = False
    if best < 0 or unseen <= 0 or (matches[best, _FROM] >= k and not shift):
        before = length if best < 0 or unseen <= 0 else matches[best, _FROM]
        for seed in range(low, high):
            skipped = seeds[seed, PLACES] > MAX_PLACES and not seeds[seed, FOLLOWED]
            in_repeat |= skipped and seeds[seed, START] + k <= before
    places[row, COUNT] = REPEAT if in_repeat else UNPLACED if best < 0 else min(ties, REPEAT)
    if best >= 0:
        plausible = against_chance(matches[best, _SCORE] - index.chance, lost)
        places[row, MAPQ] = max(0, min(among_seen, unseen, plausible, MAX_MAPQ))
        places[row, INSIDE] = (matches[best, _FROM] + matches[best, _TO]) >> 1


@lean_kernel
def _follow(
    index: Index,
    read: Ints,
    unsure: Ints,
    length: int,
    seeds: Ints,
    seed: int,
    matches: Ints,
    count: int,
    guide: int,
    seen: Ints,
    row: int,
) -> tuple[int, int]:
    """Add the matches at the seed's places, and return their new count and the new guide.

    The `guide` is the best match so far, or -1. A place that fits its bases much worse is passed over.
    `seen` remembers the diagonals of the read in this row.
    """
    start, first, last = seeds[seed, START], seeds[seed, FIRST], seeds[seed, FIRST] + seeds[seed, PLACES]
    for entry in range(first + 1, last):
        prefetch_bases(index, diagonal_of(index, item_at(index.entries, entry), seeds[seed, SEED], start), signed(0))
    for entry in range(first, last):
        diagonal = diagonal_of(index, item_at(index.entries, entry), seeds[seed, SEED], start)
        if guide >= 0:
            low, high = matches[guide, _FROM], matches[guide, _TO]
            if diagonal == matches[guide, _DIAGONAL]:
                continue
            if low <= start < high - index.seeding.k // 2:
                allowed = (high - low + 2 * END - matches[guide, _SCORE]) // DIFFERENCE + SLACK
                if differs(index, read, unsure, diagonal, low, high, allowed):
                    continue
        slot, mark = (diagonal * 0x2545F4914F6CDD1D >> 40) & (_SLOTS - 1), row << 40 | diagonal & (2**40 - 1)
        while item_at(seen, slot) >> 40 == row and item_at(seen, slot) != mark:
            slot = (slot + 1) & (_SLOTS - 1)
        if item_at(seen, slot) == mark:
            continue
        low, high, score = extend(index, read, unsure, length, diagonal, start, signed(DROP))
        seen[slot], matches[count, _DIAGONAL] = mark, diagonal
        matches[count, _FROM], matches[count, _TO], matches[count, _SCORE] = low, high, score
        guide, count = count if guide < 0 or score > matches[guide, _SCORE] else guide, count + 1
    return count, guide


@lean_kernel
def _searched(seeds: Ints, low: int, high: int, k: int, start: int, end: int) -> tuple[int, int]:
    """From `start` to `end`: (the most followed seeds side by side, the most places of any other seed)."""
    apart, free, crowd = 0, start, 1
    for seed in range(low, high):
        within = (start <= seeds[seed, START]) & (seeds[seed, START] + k <= end)
        fits = within & seeds[seed, FOLLOWED] & (free <= seeds[seed, START])
        apart, free = apart + fits, seeds[seed, START] + k if fits else free
        crowd = max(crowd, within * (1 - seeds[seed, FOLLOWED]) * seeds[seed, PLACES])
    return apart, crowd


@lean_kernel
def _rarest(seeds: Ints, low: int, high: int, k: int, reach: int, budget: int) -> int:
    """The next seed to follow, or -1: the rarest that overlaps no followed one, or else the rarest."""
    chosen, least, free, next_followed = -1, 2 * BUDGET + 2, 0, low
    for seed in range(low, high):
        start = seeds[seed, START]
        if seeds[seed, FOLLOWED]:
            free = start + k
        elif seeds[seed, PLACES] <= min(budget, least) and start + k <= reach:
            while next_followed < high and (next_followed < seed or not seeds[next_followed, FOLLOWED]):
                next_followed += 1
            overlaps = start < free or (next_followed < high and seeds[next_followed, START] < start + k)
            cost = seeds[seed, PLACES] + (BUDGET + 1) * overlaps
            chosen, least = seed if cost < least else chosen, min(cost, least)
    return chosen


@lean_kernel
def _overlap(matches: Ints, a: int, b: int) -> bool:
    return overlap(matches[a, _FROM], matches[a, _TO], matches[b, _FROM], matches[b, _TO])


@lean_kernel
def _five_prime_match(index: Index, read: Ints, matches: Ints, count: int) -> tuple[int, int]:
    """(the best match of the first piece that has one or -1, the length of an indel between it and the 5' end)."""
    best = -1
    while True:
        later, score = best, index.chance + ABOVE_CHANCE
        for match in range(count):
            if later < 0 or (
                matches[match, _FROM] + LEAD <= matches[later, _FROM] and not _overlap(matches, match, later)
            ):
                better = matches[match, _SCORE] > score
                best, score = match if better else best, max(score, matches[match, _SCORE])
        if best == later:
            return best, 0
        if matches[best, _FROM] == 0 and score >= matches[best, _TO] + END - DIFFERENCE:  # too good to hold an indel
            return best, 0
        shift = _indel_before(index, read, matches[best, _DIAGONAL], matches[best, _FROM])
        if shift or matches[best, _FROM] < LEAD:
            return best, shift


@lean_kernel
def _indel_before(index: Index, read: Ints, diagonal: int, start: int) -> int:
    """How far the read's first bases lie off the diagonal, if they match beside it; or 0."""
    wrong = mismatches(index, read, diagonal, signed(0)) & lowest(max(start, LEAD))
    if set_bits(wrong) < 2:
        return 0
    start = max(start, WIDTH - leading_zeros(wrong))
    for step in range(2, 2 * MAX_INDEL + 2):
        shift = (step >> 1) * (1 - 2 * (step & 1))
        compared = min(start - max(0, shift * (1 - 2 * (diagonal & 1))), WIDTH)
        wrong = mismatches(index, read, diagonal + 2 * shift, signed(0)) & lowest(compared)
        if compared >= MIN_BEFORE_INDEL and set_bits(wrong) <= compared // 16:
            return shift
    return 0


@lean_kernel
def _rivals(index: Index, matches: Ints, count: int, best: int, shift: int, places: Ints, row: int) -> tuple[int, int]:
    """(the MAPQ among the matches, how many are as good as the best). Their diagonals go into the row."""
    score, rival, rivals, ties = matches[best, _SCORE], 0, 1, 0
    for match in range(count):
        if not _overlap(matches, match, best):
            continue
        if matches[match, _SCORE] >= score:
            places[row, DIAGONALS + min(ties, MAX_PLACES - 1)] = matches[match, _DIAGONAL] + 2 * shift
            ties += 1
        elif matches[match, _SCORE] >= rival:
            rival, rivals = matches[match, _SCORE], 1 + rivals * (matches[match, _SCORE] == rival)
    return among_rivals(score - rival, rivals) * (ties == 1), ties
