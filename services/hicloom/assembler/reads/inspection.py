"""A first look at the reads of a job that assembles: their libraries, their sizes, and that they share a genome."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hicloom._kernels.arrays import Ints
from hicloom.assembler.reads.fastq_packing import short_read_libraries
from hicloom.errors import InputError
from hicloom.ingest.kmers import MIN_FOUND, kmers_in, probes_of, sieve_for
from hicloom.io.detect import Kind, kind_of, unreadable
from hicloom.io.reads import library_name
from hicloom.io.sequence.fastq import FIRST_READS, Pairs, libraries_among
from hicloom.io.streams import Stream
from hicloom.limits import DRAFT_ALLOWANCE
from hicloom.spec.assembler import already_aligned

Files = Sequence[tuple[Path, str]]
PAIRS = 100_000
SIEVE_BITS = 26  # lets 0.3% of other k-mers through
_ALIGNED = (Kind.SAM, Kind.BAM, Kind.CRAM, Kind.COOL, Kind.HIC, Kind.TEXT)


class _Sample(NamedTuple):
    """`pairs` and `bases` are estimates for the whole library; `head` and `probes` come from its first reads."""

    name: str
    pairs: int
    bases: int
    head: tuple[bytes, ...]
    probes: Ints


def look_at(files: Mapping[str, Files], threads: int) -> dict[str, list[dict[str, Any]]]:
    """For the fragments, jumps and contacts, each library's `files` (by number), `name`, `pairs` and `bases`.

    All must be of the genome of the draft or, without one, of the fragments.
    """
    grouped = {role: short_read_libraries(files[role]) for role in ("fragments", "jumps")}
    grouped["contacts"] = _hic_libraries(files["contacts"])
    genome = "draft" if files["draft"] else "fragments"
    found: dict[str, list[dict[str, Any]]] = {role: [] for role in grouped}
    seen: dict[tuple[bytes, ...], str] = {}
    for role, numbers in ((role, numbers) for role, libraries in grouped.items() for numbers in libraries):
        sample = _sample([files[role][number] for number in numbers])
        if sample.head in seen:
            cause = f"the {role} hold the same reads as {seen[sample.head]}"
            raise InputError(cause, file=sample.name, remedy="Give each library once.")
        seen[sample.head] = f"the {role} in {sample.name}"
        if role != genome and not _occur(sample.probes, files[genome], threads):
            cause = f"fewer than {MIN_FOUND:.1%} of the first reads of these {role} occur in the {genome}"
            raise InputError(cause, file=sample.name, remedy="Check that all the files are of one species.")
        found[role].append({"files": numbers, "name": sample.name, "pairs": sample.pairs, "bases": sample.bases})
    return found


def _hic_libraries(files: Files) -> list[list[int]]:
    for path, name in files:
        with Stream(path, name) as stream:
            if (kind := kind_of(stream)) != Kind.FASTQ:
                raise already_aligned(name) if kind in _ALIGNED else unreadable(stream, kind)
    return sorted(libraries_among(dict(enumerate(files)), "A job that assembles takes Hi-C reads in pairs only."))


def _sample(files: Files) -> _Sample:
    with Pairs(files) as pairs:
        source = iter(pairs)
        reads = [read for pair in islice(source, PAIRS) for read in pair]
        count = max(PAIRS, pairs.estimate()) if next(source, None) else len(reads) // 2
    bases = 2 * count * sum(map(len, reads)) // len(reads)
    head = tuple(sorted(reads[: 2 * FIRST_READS]))
    return _Sample(library_name(files), count, bases, head, np.unique(probes_of(reads)))


def _occur(probes: Ints, files: Files, threads: int) -> bool:
    """Whether enough of these k-mers are in the files' text. If so, that shows long before the files end."""

    def kmers() -> Iterator[Ints]:
        for path, name in files:
            with Stream(path, name, threads, DRAFT_ALLOWANCE) as stream:
                yield from (kmers_in(data[:size], sieve)[:, 0] for data, size, _ in stream.blocks(whole_lines=False))

    sieve, found = sieve_for(probes, SIEVE_BITS), np.zeros(len(probes), np.bool_)
    for passed in kmers():
        found |= np.isin(probes, passed)
        if found.sum() >= MIN_FOUND * len(probes):
            return True
    return False
