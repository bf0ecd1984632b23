"""A library of raw reads as `check` sees it: its first reads, placed by the mapper that a job uses."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path

import numpy as np

from hicloom.errors import InputError
from hicloom.ingest.builder import Builder
from hicloom.ingest.kmers import MIN_FOUND
from hicloom.ingest.library import Library
from hicloom.ingest.mapping.index import ALL_SEEDS, build_index
from hicloom.ingest.mapping.mapper import map_reads, sieve_for_reads
from hicloom.ingest.sequence import DraftSequence
from hicloom.io.contacts.records import Category
from hicloom.io.reads import Batch, Reads, parts_of
from hicloom.spec.enzymes import IUPAC, junctions

FOR_JUNCTIONS = 100_000  # pairs, when all are mapped


def add_sample(
    builder: Builder, files: Sequence[tuple[Path, str]], sequence: DraftSequence, pairs: int | None, threads: int
) -> None:
    """Add the library's first `pairs`, or all. A sample needs only the part of the index that holds its own seeds."""
    with Reads(files) as reads:
        parts = parts_of(reads.batches(), lambda _: pairs or FOR_JUNCTIONS)
        head: list[Batch] = []
        rest: Iterator[Batch] = iter(())
        for number, batch in parts:
            if number:
                rest = chain([batch], (batch for _, batch in parts))
                break
            head.append(batch)
        library = Library(reads.name, reads.format, records_per_contact=0 if reads.multi_way else 2)
        library.extra = _junction_share(head, builder.options.enzyme)
        if pairs and next(rest, None):
            library.sampled, library.share = True, reads.share_of(head)
        sieve = sieve_for_reads(head, int(sequence.draft.lengths.sum())) if pairs else ALL_SEEDS
        index = build_index(sequence, threads, sieve)
        for mapped in map_reads(index, head if pairs else chain(head, rest), threads):
            builder.add_mapped(library, [mapped.contacts], [mapped.ties], mapped.tally, mapped.floors)
    count = int(library.tally.sum())
    if (found := count - int(library.tally[Category.UNMAPPED])) < MIN_FOUND * count:
        cause = f"only {found:,} of the first {count:,} reads occur in the draft"
        raise InputError(cause, file=library.name, remedy="Check that the reads and the draft are of one species.")
    builder.add(library)


def _junction_share(batches: Sequence[Batch], enzyme: str | None) -> dict[str, float]:
    """The share of reads that hold a ligation junction of the enzyme, if its cuts are known."""
    patterns = ["".join(f"[{IUPAC[code]}]" for code in junction) for junction in junctions(enzyme)]
    if not patterns:
        return {}
    search = re.compile("|".join(patterns).encode(), re.IGNORECASE).search
    found = [bool(search(read)) for batch in batches for reads in batch for read in reads.bases()]
    return {"junction_share": round(float(np.mean(found)), 4)}
