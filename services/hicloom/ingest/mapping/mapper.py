"""From a library's reads to its contacts."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from hicloom._kernels.arrays import Bytes, Ints
from hicloom._kernels.jit import lean_kernel
from hicloom._kernels.threads import ordered_map
from hicloom.ingest.mapping.index import Index, sieve_of
from hicloom.ingest.mapping.long_reads import place_pieces
from hicloom.ingest.mapping.places import Mapped, contacts_among
from hicloom.ingest.mapping.planes import encode_read
from hicloom.ingest.mapping.seeds import STRIDE, Seeding, seed_at, seed_starts
from hicloom.ingest.mapping.short_reads import place_mates
from hicloom.io.reads import Batch
from hicloom.io.scan import WIDTH, lowest_bit
from hicloom.io.sequence.fastq_records import BASES, LENGTH, QUALITIES, Records


def map_reads(index: Index, batches: Iterable[Batch], threads: int) -> Iterator[Mapped]:
    """A read's result depends on nothing but the read and the draft, so any division into batches gives the same."""

    def one(batch: Batch) -> Mapped:
        if len(batch) == 1:
            return contacts_among(*place_pieces(index, batch[0]), index.offsets)
        places = place_mates(index, batch)
        return contacts_among(places, np.arange(0, len(places) + 1, 2), index.offsets)

    return ordered_map(one, batches, threads)


def sieve_for_reads(batches: Sequence[Batch], bases: int) -> Bytes:
    """For an index of a draft of this size that serves these reads alone."""

    def seeds_of(reads: Records) -> Ints:
        lengths = reads.rows[:, LENGTH]
        planes, unsure = (np.zeros(2 * (lengths.max() // WIDTH + 4), np.int64) for _ in range(2))
        seeds, rows = np.empty(lengths.sum() // 2 + len(lengths), np.int64), np.ascontiguousarray(reads.rows)
        return seeds[: _seeds(Seeding.of(bases), reads.data, rows, planes, unsure, seeds)]

    return sieve_of(np.concatenate([seeds_of(reads) for batch in batches for reads in batch]))


@lean_kernel
def _seeds(seeding: Seeding, data: Bytes, rows: Ints, planes: Ints, unsure: Ints, seeds: Ints) -> int:
    count = 0
    for row in range(len(rows)):
        encode_read(data, rows[row, BASES], rows[row, QUALITIES], rows[row, LENGTH], planes, unsure)
        for base in range(0, rows[row, LENGTH], STRIDE):
            starts = seed_starts(seeding, planes, base, rows[row, LENGTH])
            while starts:
                seeds[count] = seed_at(seeding, planes, base + lowest_bit(starts))
                starts, count = starts & (starts - 1), count + 1
    return count
