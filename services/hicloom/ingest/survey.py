"""The checks of a job's inputs, which `hicloom check` runs alone."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hicloom.errors import InputError
from hicloom.genome.draft import Draft
from hicloom.ingest.builder import Builder
from hicloom.ingest.drafts import DraftFile, index_drafts
from hicloom.ingest.sequence import DraftSequence
from hicloom.io.detect import Kind, kind_of
from hicloom.io.sequence.fastq import libraries_among
from hicloom.io.streams import BLOCK, Stream
from hicloom.limits import MAX_LIBRARIES
from hicloom.progress import Progress, no_progress
from hicloom.spec.enzymes import site_motifs
from hicloom.spec.inputs import InputOptions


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
    """Index the draft into `folder`, and read `sample` bytes of each library, or all. Raw reads are always sampled."""
    draft, motifs = index_drafts(drafts, folder, threads, options.telomere_motif, site_motifs(options.enzyme), progress)
    builder, sources = (
        Builder(draft, options, scratch, 1 if sample and sample <= BLOCK else threads),
        sources_among(contacts),
    )
    for source in sources:
        files = [contacts[number] for number in source.files]
        if source.reads:
            from hicloom.ingest.probe import probe_reads

            sequence = DraftSequence(folder, drafts)
            builder.add(probe_reads(files, sequence, builder.rules, options.enzyme, builder.sorter.add, threads))
        else:
            builder.read(*files[0], sample)
    return Survey(_figures(draft, motifs), sources, builder)


def sources_among(contacts: Sequence[tuple[Path, str]]) -> list[Source]:
    fastq = {}
    for number, (path, name) in enumerate(contacts):
        with Stream(path, name) as stream:
            if kind_of(stream) == Kind.FASTQ:
                fastq[number] = (path, name)
    aligned = [Source([number], False) for number in range(len(contacts)) if number not in fastq]
    sources = sorted(aligned + [Source(files, True) for files in libraries_among(fastq)])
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
