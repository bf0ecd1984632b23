"""A read's seeds, and their entries in the index.

Nearly every step misses the processor's cache. So a step is taken for many seeds in a row, and asks for the memory that
the next step reads.
"""

from __future__ import annotations

from hicloom._kernels.arrays import Ints
from hicloom._kernels.jit import lean_kernel
from hicloom._kernels.prefetch import prefetch
from hicloom.ingest.mapping.index import SCANNED, Index, bucket_of, entries_of
from hicloom.ingest.mapping.matches import diagonal_of, prefetch_bases
from hicloom.ingest.mapping.seeds import STRIDE, seed_at, seed_starts
from hicloom.io.scan import item_at, lowest_bit

# The columns of a seed: its first base in the read, its hash, its first entry, how many it has, and a mark.
START, SEED, FIRST, PLACES, FOLLOWED = range(5)
SEED_COLUMNS = FOLLOWED + 1
FEW = 4  # places of a seed that is cheap to follow


@lean_kernel
def note_seed(index: Index, read: Ints, start: int, seeds: Ints, row: int) -> None:
    seed = seed_at(index.seeding, read, start)
    seeds[row, START], seeds[row, SEED], seeds[row, FOLLOWED] = start, seed, 0
    prefetch(index.buckets, bucket_of(index, seed))


@lean_kernel
def list_seeds(index: Index, read: Ints, start: int, end: int, seeds: Ints, row: int) -> int:
    """Note all that lie from `start` to `end`, from this row on. Returns the row after them."""
    for base in range(start, end - index.seeding.k + 1, STRIDE):
        starts = seed_starts(index.seeding, read, base, end)
        while starts:
            note_seed(index, read, base + lowest_bit(starts), seeds, row)
            starts, row = starts & (starts - 1), row + 1
    return row


@lean_kernel
def look_up(index: Index, seeds: Ints, low: int, high: int) -> None:
    for row in range(low, high):
        bucket = bucket_of(index, seeds[row, SEED])
        seeds[row, FIRST], seeds[row, PLACES] = index.buckets[bucket], index.buckets[bucket + 1]
        for entry in (seeds[row, FIRST], max(seeds[row, FIRST], seeds[row, PLACES] - SCANNED)):
            prefetch(index.entries, entry)
            prefetch(index.entries, entry + SCANNED - 1)
    for row in range(low, high):
        first, count = entries_of(index, seeds[row, SEED], seeds[row, FIRST], seeds[row, PLACES])
        seeds[row, FIRST], seeds[row, PLACES] = first, count
        diagonal = diagonal_of(index, item_at(index.entries, first), seeds[row, SEED], seeds[row, START])
        prefetch_bases(index, diagonal * (0 < count <= FEW), seeds[row, START] >> 7 << 7)
