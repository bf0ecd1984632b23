"""The checks of a job's inputs, which `hicloom check` runs alone."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hicloom.errors import InputError
from hicloom.genome.draft import Draft
from hicloom.ingest.builder import Builder
from hicloom.ingest.companions import libraries_of
from hicloom.ingest.drafts import DraftFile, index_drafts
from hicloom.ingest.sequence import DraftSequence
from hicloom.io.reads import first_reads_of, holds_reads
from hicloom.io.sequence.fastq import libraries_among
from hicloom.io.streams import BLOCK, Stream
from hicloom.limits import MAX_LIBRARIES
from hicloom.progress import Progress, no_progress
from hicloom.spec.enzymes import site_motifs
from hicloom.spec.inputs import InputOptions

FEWEST_PAIRS, MOST_PAIRS = 10_000, 100_000  # of raw reads: to refuse a wrong file, and to judge a library


class Source(NamedTuple):
    """One library: the numbers of its files among those given, and whether they hold raw reads."""

    files: list[int]
    reads: bool


class Survey(NamedTuple):
    """`builder` holds a sample of each library. `draft` has the draft's figures."""

    draft: dict[str, Any]
    sources: list[Source]
    builder: Builder


def survey(
    drafts: Sequence[DraftFile],
    contacts: Sequence[tuple[Path, str]],
    options: InputOptions,
    folder: Path,
    scratch: Path,
    threads: int,
    sample: int | None,
    progress: Progress = no_progress,
) -> Survey:
    """Index the draft into `folder`, and read `sample` bytes of each library, or all."""
    motifs = options.telomere_motif, site_motifs(options.enzyme)
    draft, telomeres, renamed = index_drafts(drafts, folder, threads, *motifs, progress)
    builder, sources = (
        Builder(draft, options, scratch, 1 if sample and sample <= BLOCK else threads),
        sources_among(contacts, draft, scratch),
    )
    for source in sources:
        files = [contacts[number] for number in source.files]
        if source.reads:
            from hicloom.ingest.read_sample import add_sample

            pairs = sample and (FEWEST_PAIRS if sample <= BLOCK else MOST_PAIRS)
            add_sample(builder, files, DraftSequence(folder, drafts), pairs, threads)
        else:
            try:
                builder.read(files, sample)
            except InputError as error:  # aligned contacts cannot say which of two contigs of one name they mean
                raise renamed or error from None
    return Survey({**_figures(draft, telomeres), "renamed": bool(renamed)}, sources, builder)


def sources_among(contacts: Sequence[tuple[Path, str]], draft: Draft, scratch: Path) -> list[Source]:
    raw = {}
    for number, (path, name) in enumerate(contacts):
        with Stream(path, name) as stream:
            if holds_reads(stream):
                raw[number] = (path, name)
    others = {number: file for number, file in enumerate(contacts) if number not in raw}
    aligned = [Source(files, False) for files in libraries_of(others, draft, scratch)]
    sources = sorted(aligned + [Source(files, True) for files in libraries_among(raw, heads=first_reads_of)])
    if len(sources) > MAX_LIBRARIES:
        cause = f"{len(sources)} libraries are more than the limit of {MAX_LIBRARIES}"
        raise InputError(cause, remedy="Join the lanes of each library into one file, or one pair of files.")
    return sources


def _figures(draft: Draft, motifs: list[str]) -> dict[str, Any]:
    longest_first = np.sort(draft.lengths)[::-1]
    running = np.cumsum(longest_first)
    return {
        "haplotypes": int(draft.haplotype[-1]) + 1,
        "contigs": len(draft.names),
        "bases": int(running[-1]),
        "n50": int(longest_first[running.searchsorted(running[-1] / 2)]),
        "longest": int(longest_first[0]),
        "gaps": len(draft.gaps),
        "telomere_arrays": len(draft.telomeres),
        "telomere_motifs": motifs,
        "restriction_sites": len(draft.sites),
    }
