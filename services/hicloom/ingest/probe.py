"""A verdict on raw reads without an aligner, whose index alone would take an hour for a mammal.

One k-mer near the 5' end of each read in a sample is looked for in one pass over the draft. A read is placed where
its k-mer occurs once, has MAPQ 0 if it occurs more often, and is unmapped if never.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from itertools import islice
from pathlib import Path

import numpy as np

from hicloom._kernels.arrays import Ints
from hicloom.errors import InputError
from hicloom.ingest.kmers import K, draft_kmers, kmers_in, sieve_for
from hicloom.ingest.library import Library
from hicloom.ingest.mates import pair_neighbours
from hicloom.ingest.sequence import DraftSequence
from hicloom.io.contacts.records import MAPQ_SHIFT, MATE_SHIFT, REVERSE_SHIFT, Category, Rules
from hicloom.io.sequence.fastq import Pairs
from hicloom.spec.enzymes import IUPAC, junctions

PAIRS = 100_000
SKIP = 3  # a read's first bases are its least reliable
UNIQUE_MAPQ = 60
MIN_FOUND = 0.002  # of reads; those of an individual that differs at a tenth of its bases still reach 7%
SIEVE_BITS = 26  # lets 0.3% of other k-mers through


def probe_reads(
    files: Sequence[tuple[Path, str]],
    sequence: DraftSequence,
    rules: Rules,
    enzyme: str | None,
    keep: Callable[[Ints], None],
    threads: int,
) -> Library:
    with Pairs(files) as pairs:
        source = iter(pairs)
        reads = [read.upper() for pair in islice(source, PAIRS) for read in pair]
        share = PAIRS / max(PAIRS, pairs.estimate()) if next(source, None) else 1.0
    library = Library(library_name(files), "FASTQ", records_per_contact=2, sampled=True, share=share)
    ends = _place(reads, sequence, threads)
    if len(ends) + 1 < MIN_FOUND * len(reads):
        cause = f"only {len(ends):,} of the first {len(reads):,} reads occur in the draft"
        raise InputError(cause, file=library.name, remedy="Check that the reads and the draft are of one species.")
    contacts, lone = pair_neighbours(ends, rules, library.tally)
    library.tally[Category.UNMAPPED], library.tally[Category.NO_MATE] = len(reads) - len(ends), len(lone)
    library.extra = junction_share(reads, enzyme)
    keep(contacts)
    return library


def library_name(files: Sequence[tuple[Path, str]]) -> str:
    return " and ".join(name for _, name in files)


def junction_share(reads: Sequence[bytes], enzyme: str | None) -> dict[str, float]:
    """The share of reads that hold a ligation junction of the enzyme, if its cuts are known."""
    patterns = ["".join(f"[{IUPAC[code]}]" for code in junction) for junction in junctions(enzyme)]
    if not patterns:
        return {}
    search = re.compile("|".join(patterns).encode(), re.IGNORECASE).search
    return {"junction_share": round(sum(1 for read in reads if search(read)) / len(reads), 4)}


def probes_of(reads: Sequence[bytes]) -> Ints:
    """The rows of `kmers_in` for one k-mer of each read. Read n takes the positions from n * (K + 1)."""
    text = b"".join(read[SKIP : SKIP + K].ljust(K + 1, b"N") for read in reads)
    return kmers_in(np.frombuffer(bytearray(text), np.uint8), np.full(1, 255, np.uint8))


def _place(reads: Sequence[bytes], sequence: DraftSequence, threads: int) -> Ints:
    """Ends (see `io.contacts.records`) of the reads that are found."""
    probes, where = probes_of(reads).T
    wanted, probe = np.unique(probes, return_inverse=True)
    counts, places = np.zeros(len(wanted), np.int64), np.zeros(len(wanted), np.int64)

    def hits(rows: Ints) -> tuple[Ints, Ints]:
        slots = wanted.searchsorted(rows[:, 0]) % max(1, len(wanted))
        real = wanted[slots] == rows[:, 0]
        return slots[real], rows[real, 1]

    for slots, found in draft_kmers(sequence, sieve_for(wanted, SIEVE_BITS), hits, threads):
        np.add.at(counts, slots, 1)
        np.maximum.at(places, slots, found)
    read, reverse = (where >> 1) // (K + 1), (where ^ places[probe]) & 1
    place, mapq = (places[probe] >> 1) + reverse * (K - 1), UNIQUE_MAPQ * (counts[probe] == 1)
    rest = (1 + read % 2) << MATE_SHIFT | mapq << MAPQ_SHIFT | reverse << REVERSE_SHIFT | place
    return np.column_stack([read // 2, rest])[counts[probe] > 0]
