"""The stages `split`, `index`, `align` and `alignments`, which turn raw reads into contacts."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from hicloom._kernels.arrays import Ints
from hicloom.ingest import bwa
from hicloom.ingest.builder import Builder
from hicloom.ingest.chunks import split_reads
from hicloom.ingest.drafts import index_drafts
from hicloom.ingest.library import Library
from hicloom.ingest.mapping.index import Index, build_index
from hicloom.ingest.mapping.mapper import map_reads
from hicloom.ingest.mapping.places import MAPQS
from hicloom.ingest.sequence import DraftSequence
from hicloom.ingest.sorter import MIN_RUN
from hicloom.io.contacts.records import Category, new_tally
from hicloom.io.reads import Reads
from hicloom.pipeline.stage import Manifest, StageContext
from hicloom.spec.graph import MANIFEST, Facts
from hicloom.version import __version__

CONTACTS, TIES, CRAM = "contacts.bin", "ties.bin", "alignments.cram"


def split(context: StageContext) -> Facts:
    """Reads every pair, so a damaged file is refused before any is aligned. Without a size, it writes nothing."""
    settings = context.settings
    if settings["aligner"] == "bwa":
        bwa.bwa()
    with Reads(context.inputs["reads"], context.threads) as reads:
        if size := settings["align_chunk"]:
            return {
                "chunks": split_reads(reads, context.out, size, settings["named"], context.threads, context.progress)
            }
        for _ in reads.batches():
            context.progress(reads.fraction(), f"reading {reads.name}")
    return {}


def index(context: StageContext) -> None:
    """Reads the draft for itself, not through `check`, so that adding a library repeats no other's alignment."""
    draft = index_drafts(context.inputs["draft_files"], context.scratch, context.threads).draft
    sequence = DraftSequence(context.scratch, context.inputs["draft_files"])
    if context.settings["aligner"] == "bwa":
        context.progress(0, "indexing the draft for bwa")
        draft.save(context.out)
        bwa.index_for_bwa(sequence, context.settings["named"], context.out, context.scratch)
    else:
        build_index(sequence, context.threads, progress=context.progress).save(context.out)


def align(context: StageContext) -> Facts:
    """Maps a chunk, or a whole library where it lies. Every MAPQ is kept, so that another floor needs no new run."""
    tally, floors = new_tally(), np.zeros(MAPQS, np.int64)
    with (
        Reads(context.inputs["reads"], context.threads, context.settings["multi_way"]) as reads,
        (context.out / CONTACTS).open("wb") as contacts,
        (context.out / TIES).open("wb") as ties,
    ):
        for mapped in map_reads(Index.load(context.path("index")), reads.batches(), context.threads):
            contacts.write(mapped.contacts.data)
            ties.write(mapped.ties.data)
            tally, floors = tally + mapped.tally, floors + mapped.floors
            context.progress(reads.fraction(), "mapping")
    return {"tally": tally.tolist(), "floors": floors.tolist(), "aligner": {"hicloom": __version__}}


def align_with_bwa(context: StageContext) -> Facts:
    floors, cram = np.zeros(MAPQS, np.int64), context.out / CRAM if context.settings["named"] else None
    (context.out / TIES).touch()
    with (context.out / CONTACTS).open("wb") as file:

        def keep(rows: Ints) -> None:
            file.write(rows.tobytes())
            floors[:] += 2 * np.bincount(rows[:, 1] & 0xFF, minlength=MAPQS)
            context.progress(floors.sum() / 2 / context.settings["pairs"], "aligning")

        paths = context.path("reads"), context.path("index")
        tally = bwa.align_chunk(*paths, keep, cram, context.scratch, context.threads).tally
    tally[Category.USED] = 0
    return {"tally": tally.tolist(), "floors": floors.tolist(), "aligner": {"bwa": bwa.bwa_version()}}


def alignments(context: StageContext) -> None:
    parts = [path / CRAM for path, _ in context.inputs["chunks"]]
    bwa.join_crams(parts, context.result(context.settings["name"]), context.scratch)


def gather(folders: Sequence[Path], found: Mapping[str, Any], builder: Builder) -> None:
    """Add the chunks of one library, as `align` left them. `found` is what `check` says of it."""
    library = Library(found["name"], found["format"], records_per_contact=0 if found["multi_way"] else 2)
    for folder in folders:
        facts = Manifest.load(folder / MANIFEST).facts
        library.extra = {**found["extra"], "aligner": facts["aligner"]}
        builder.add_mapped(
            library, _rows(folder / CONTACTS), _rows(folder / TIES), np.array(facts["tally"]), np.array(facts["floors"])
        )
    builder.add(library)


def _rows(path: Path) -> Iterator[Ints]:
    with path.open("rb") as file:
        while len(rows := np.fromfile(file, np.int64, 2 * MIN_RUN).reshape(-1, 2)):
            yield rows
