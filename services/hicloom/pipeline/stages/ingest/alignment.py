"""The stages `index`, `split` and `align`, which turn raw reads into contacts."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from hicloom._kernels.arrays import Ints
from hicloom.genome.contacts import LIBRARY_SHIFT
from hicloom.genome.draft import Draft
from hicloom.ingest.alignment import align_chunk, build_index, split_reads
from hicloom.ingest.builder import Builder
from hicloom.ingest.drafts import index_drafts
from hicloom.ingest.library import Library
from hicloom.ingest.sequence import DraftSequence
from hicloom.ingest.sorter import MIN_RUN
from hicloom.io.contacts.records import FLAGS_SHIFT, Category
from hicloom.pipeline.stage import StageContext
from hicloom.spec.graph import Facts

ROWS, TALLY = "contacts.bin", "tally.npy"


def index(context: StageContext) -> None:
    """Reads the draft for itself, not through `check`, so that adding a library repeats no other's alignment."""
    context.progress(0, "indexing the draft for bwa")
    draft, _ = index_drafts(context.inputs["draft_files"], context.scratch, context.threads)
    draft.save(context.out)
    build_index(DraftSequence(context.scratch, context.inputs["draft_files"]), context.out, context.scratch)


def split(context: StageContext) -> Facts:
    """Reads every pair, so a damaged file is refused before any is aligned."""
    size = context.settings["align_chunk"]
    return {"chunks": split_reads(context.inputs["reads"], context.out, size, context.threads, context.progress)}


def align(context: StageContext) -> None:
    """Keeps contacts of every MAPQ, so that another floor needs no new alignment."""
    chunk, made = context.path("reads"), 0
    with (context.out / ROWS).open("wb") as file:

        def keep(rows: Ints) -> None:
            nonlocal made
            file.write(rows.tobytes())
            made += len(rows)
            context.progress(made / context.settings["pairs"], "aligning")

        draft = Draft.load(context.path("index"))
        library = align_chunk(chunk, context.path("index"), draft, 0, keep, context.scratch, context.threads)
    np.save(context.out / TALLY, library.tally)


def gather(folders: Sequence[Path], name: str, extra: dict[str, Any], builder: Builder) -> None:
    """Add the chunks of one library, as `align` left them."""
    library, rules = Library(name, "FASTQ", records_per_contact=2, extra=extra), builder.rules
    for folder in folders:
        library.tally += np.load(folder / TALLY)
        with (folder / ROWS).open("rb") as file:
            while len(rows := np.fromfile(file, np.int64, 2 * MIN_RUN).reshape(-1, 2)):
                low = 2 * np.count_nonzero(rows[:, 1] & 0xFF < rules.min_mapq)
                library.tally[[Category.USED, Category.LOW_MAPQ]] += [-low, low]
                rows[:, 1] |= rules.library << LIBRARY_SHIFT << FLAGS_SHIFT
                builder.sorter.add(rows)
    builder.add(library)
