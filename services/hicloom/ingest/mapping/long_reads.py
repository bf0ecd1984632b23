"""Cut a Pore-C or CiFi read into its pieces, and place each.

Every seed that is not too frequent is extended without gaps. Matches that follow each other on nearly one diagonal make
a chain, which bridges the indels between them. The best chain is a piece, and so is each next best that overlaps none.
"""

from __future__ import annotations

import numpy as np

from hicloom._kernels.arrays import Bytes, Ints
from hicloom._kernels.casts import signed
from hicloom._kernels.jit import lean_kernel
from hicloom.ingest.mapping.index import Index
from hicloom.ingest.mapping.lookup import FIRST, PLACES, SEED, SEED_COLUMNS, START, list_seeds, look_up
from hicloom.ingest.mapping.mapq import MAX_MAPQ
from hicloom.ingest.mapping.matches import END, diagonal_of, extend, overlap, prefetch_bases
from hicloom.ingest.mapping.places import COLUMNS, COUNT, DIAGONALS, INSIDE, MAPQ, MAX_PLACES, REPEAT
from hicloom.ingest.mapping.planes import encode_read
from hicloom.io.scan import WIDTH, item_at, mixed
from hicloom.io.sequence.fastq_records import BASES, LENGTH, QUALITIES, Records

MAX_FREQUENCY = 24  # places of a seed that is followed
WINDOW = 480  # bases whose seeds are fetched from memory together
DROP = 10
MAX_GAP, MAX_DRIFT = 300, 24  # between the matches of a chain: along the read, and across the diagonals
INDEL = 3  # points
ABOVE_CHANCE = END + 16  # a long read has many more places at which to match by chance
MAPQ_PER_POINT = 3
LEAST_MAPQ = 10  # of a piece that just scores enough and has no rival
MAPQ_PER_SEED = 2  # an error in a repeat can make a few rare seeds that lead to another copy
MAX_CHAINS = 2**15
_BAND_SHIFT, _SLOTS = 8, 2**16
_DIAGONAL, _FROM, _TO, _SCORE, _LAST, _SEEDS = range(6)  # the columns of chains


def place_pieces(index: Index, reads: Records) -> tuple[Ints, Ints]:
    """(rows of `places`, edges): read n has the pieces `edges[n] : edges[n + 1]`, and one that is unplaced if none."""
    lengths = reads.rows[:, LENGTH]
    words, shortest = int(lengths.max()) // WIDTH + 4, index.chance + ABOVE_CHANCE - 2 * END
    places = np.zeros((int((2 * lengths // shortest + 1).sum()), COLUMNS), np.int64)
    planes, unsure, edges = np.zeros(2 * words, np.int64), np.zeros(words, np.int64), np.zeros(len(lengths) + 1, int)
    seeds, chains = np.empty((WINDOW, SEED_COLUMNS), np.int64), np.empty((MAX_CHAINS, _SEEDS + 1), np.int64)
    bands, order = np.full(_SLOTS, -1, np.int64), np.empty(MAX_CHAINS, np.int64)
    for number, row in enumerate(reads.rows):
        count = _chain(index, reads.data, row, number, planes, unsure, seeds, chains, bands, order)
        order[:count].sort()
        edges[number + 1] = _pieces(index.chance + ABOVE_CHANCE, chains, order, count, places, edges[number])
    return places[: edges[-1]], edges


@lean_kernel
def _chain(
    index: Index,
    data: Bytes,
    row: Ints,
    number: int,
    read: Ints,
    unsure: Ints,
    seeds: Ints,
    chains: Ints,
    bands: Ints,
    order: Ints,
) -> int:
    """Returns how many chains are good enough. `order` gets their numbers, under keys that sort the best first.

    `bands` holds the read's number and its latest chain, for each band of diagonals.
    """
    length, count, k = row[LENGTH], 0, index.seeding.k
    encode_read(data, row[BASES], row[QUALITIES], length, read, unsure)
    for base in range(0, length, WINDOW):
        listed = list_seeds(index, read, base, min(length, base + WINDOW + k - 1), seeds, signed(0))
        look_up(index, seeds, signed(0), listed)
        for seed in range(listed):
            start, first, frequency = seeds[seed, START], seeds[seed, FIRST], seeds[seed, PLACES]
            if frequency > MAX_FREQUENCY:
                continue
            for entry in range(first + 1, first + frequency):
                prefetch_bases(
                    index, diagonal_of(index, item_at(index.entries, entry), seeds[seed, SEED], start), start
                )
            for entry in range(first, first + frequency):
                diagonal = diagonal_of(index, item_at(index.entries, entry), seeds[seed, SEED], start)
                chain = _continued(chains, bands, number, diagonal, start)
                if chain >= 0 and start + k <= chains[chain, _TO]:
                    chains[chain, _SEEDS] += diagonal == chains[chain, _LAST]
                    continue
                low, high, score = extend(index, read, unsure, length, diagonal, start, signed(DROP))
                if chain >= 0:
                    gain = score - max(0, chains[chain, _TO] - low) - INDEL
                    if gain <= 0 or high <= chains[chain, _TO]:
                        continue
                    chains[chain, _SCORE] += gain
                elif count < MAX_CHAINS:
                    chain, count = count, count + 1
                    chains[chain, _DIAGONAL], chains[chain, _FROM], chains[chain, _SCORE] = diagonal, low, score
                    chains[chain, _SEEDS] = 0
                else:
                    continue
                chains[chain, _TO], chains[chain, _LAST] = high, diagonal
                chains[chain, _SEEDS] += 1
                bands[_slot(diagonal)] = number * MAX_CHAINS + chain
    good = 0
    for chain in range(count):
        if chains[chain, _SCORE] >= index.chance + END:
            order[good], good = -chains[chain, _SCORE] * MAX_CHAINS + chain, good + 1
    return good


@lean_kernel
def _slot(diagonal: int) -> int:
    return mixed(diagonal >> _BAND_SHIFT << 1 | diagonal & 1) & (_SLOTS - 1)


@lean_kernel
def _continued(chains: Ints, bands: Ints, number: int, diagonal: int, start: int) -> int:
    """The chain that a match on this diagonal would continue, or -1."""
    for side in (-2 * MAX_DRIFT, 2 * MAX_DRIFT):
        chain = item_at(bands, _slot(diagonal + side)) - number * MAX_CHAINS
        if chain >= 0 and start - chains[chain, _TO] <= MAX_GAP:
            drift = abs(diagonal - chains[chain, _LAST])
            if drift <= 2 * MAX_DRIFT and not drift & 1:
                return chain
    return -1


@lean_kernel
def _pieces(least: int, chains: Ints, order: Ints, count: int, places: Ints, first: int) -> int:
    """Fill rows from `first` on, and return the row after them. The pieces' chains move to the head of `order`."""
    pieces = 0
    for rank in range(count):
        chain, piece = order[rank] & (MAX_CHAINS - 1), 0
        start, end, score = chains[chain, _FROM], chains[chain, _TO], chains[chain, _SCORE]
        while piece < pieces and not overlap(start, end, chains[order[piece], _FROM], chains[order[piece], _TO]):
            piece += 1
        row = first + piece
        if piece < pieces:
            behind = chains[order[piece], _SCORE] - score
            places[row, MAPQ] = min(places[row, MAPQ], MAPQ_PER_POINT * behind)
            if behind:
                continue
        elif score >= least:
            order[piece], pieces = chain, pieces + 1
            places[row, MAPQ] = min(
                MAX_MAPQ, LEAST_MAPQ + MAPQ_PER_POINT * (score - least), MAPQ_PER_SEED * chains[chain, _SEEDS]
            )
        else:
            continue
        # The diagonal is moved along the read, so that the piece's first base stands as a read's would.
        diagonal = chains[chain, _DIAGONAL] + 2 * start * (1 - 2 * (chains[chain, _DIAGONAL] & 1))
        places[row, DIAGONALS + min(places[row, COUNT], MAX_PLACES - 1)] = diagonal
        places[row, COUNT], places[row, INSIDE] = min(places[row, COUNT] + 1, REPEAT), (end - start) >> 1
    return first + max(pieces, 1)
