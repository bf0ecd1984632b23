"""What the mapper says of a read or of a piece of one, and the contacts that follow from it.

A row holds how many places fit equally well, the MAPQ, a base of the read that lies in the match, and the diagonals.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hicloom._kernels.arrays import Ints
from hicloom._kernels.casts import signed
from hicloom._kernels.jit import lean_kernel
from hicloom.ingest.mapping.matches import place_at
from hicloom.io.contacts.records import Category, contact, contig_at, new_tally
from hicloom.io.scan import mixed
from hicloom.limits import MAX_PIECES

MAX_PLACES = 12  # room for the copies of a polyploid, some of them duplicated
COUNT, MAPQ, INSIDE, DIAGONALS = range(4)
COLUMNS = DIAGONALS + MAX_PLACES
UNPLACED, REPEAT = 0, MAX_PLACES + 1  # as counts
MAPQS = 256


class Mapped(NamedTuple):
    """`contacts` are of every MAPQ. `ties` have their form, and join the place that was drawn for an end to its others.

    `tally` counts the records that are in no contact, and `floors` the rest, by the highest MAPQ of their contacts.
    """

    contacts: Ints
    ties: Ints
    tally: Ints
    floors: Ints


def contacts_among(places: Ints, edges: Ints, offsets: Ints) -> Mapped:
    """Each two of the rows `edges[n] : edges[n + 1]` make a contact: they are mates, or the pieces of one read."""
    sizes, counts = np.minimum(np.diff(edges), MAX_PIECES), places[:, COUNT]
    contacts, ties = (np.empty((int(n), 2), np.int64) for n in ((sizes * (sizes - 1)).sum() // 2, counts.sum()))
    tally, floors, ends = new_tally(), np.zeros(MAPQS, np.int64), np.empty((MAX_PIECES, 4), np.int64)
    made, tied = _contacts(places, edges, offsets, ends, contacts, ties, tally, floors)
    return Mapped(contacts[:made], ties[:tied].copy(), tally, floors)


@lean_kernel
def _contacts(
    places: Ints, edges: Ints, offsets: Ints, ends: Ints, contacts: Ints, ties: Ints, tally: Ints, floors: Ints
) -> tuple[int, int]:
    made = tied = 0
    zero = signed(0)
    for read in range(len(edges) - 1):
        low, high, placed, salt = edges[read], edges[read + 1], 0, 0
        if high - low > MAX_PIECES:
            tally[Category.TOO_MANY_PIECES.value] += high - low
            continue
        for row in range(low, high):
            if UNPLACED < places[row, COUNT] < REPEAT:
                placed += 1
                for choice in range(places[row, COUNT]):
                    salt += mixed(places[row, DIAGONALS + choice] + 1)
            else:
                tally[Category.REPEAT.value if places[row, COUNT] else Category.UNMAPPED.value] += 1
        if placed < 2:
            tally[Category.NO_MATE.value] += placed
            continue
        placed = best = second = 0
        for row in range(low, high):
            if not UNPLACED < places[row, COUNT] < REPEAT:
                continue
            _draw(places, row, salt)
            (c1, p1, r1), mapq = _end(offsets, places, row, zero), places[row, MAPQ]
            for choice in range(1, places[row, COUNT]):
                c2, p2, r2 = _end(offsets, places, row, choice)
                ties[tied, 0], ties[tied, 1] = contact(offsets, c1, p1, r1, c2, p2, r2, zero, zero)
                tied += 1
            for other in range(placed):
                c2, p2, r2, both = ends[other, 0], ends[other, 1], ends[other, 2], min(mapq, ends[other, 3])
                contacts[made, 0], contacts[made, 1] = contact(offsets, c1, p1, r1, c2, p2, r2, both, zero)
                made += 1
            ends[placed, 0], ends[placed, 1], ends[placed, 2], ends[placed, 3] = c1, p1, r1, mapq
            placed, best, second = placed + 1, max(best, mapq), max(second, min(best, mapq))
        for end in range(placed):
            floors[min(ends[end, 3], second)] += 1
    return made, tied


@lean_kernel
def _end(offsets: Ints, places: Ints, row: int, choice: int) -> tuple[int, int, int]:
    """(contig, position, 1 if reverse) of the first base. A read that overhangs its contig stands at its end."""
    diagonal = places[row, DIAGONALS + choice]
    contig = contig_at(offsets, place_at(diagonal, places[row, INSIDE]))
    return contig, min(max(diagonal >> 1, offsets[contig]), offsets[contig + 1] - 1) - offsets[contig], diagonal & 1


@lean_kernel
def _draw(places: Ints, row: int, salt: int) -> None:
    """Put one of the places first, at random. The salt comes from the places alone, so duplicates draw alike."""
    for other in range(DIAGONALS + 1, DIAGONALS + places[row, COUNT]):
        if mixed(places[row, other] ^ salt) < mixed(places[row, DIAGONALS] ^ salt):
            places[row, other], places[row, DIAGONALS] = places[row, DIAGONALS], places[row, other]
