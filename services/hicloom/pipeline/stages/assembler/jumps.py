"""The stages `jumps`, which measures a jumping library on a draft, and `link`, which makes scaffolds from them all."""

from __future__ import annotations

import numpy as np

from hicloom.assembler.mate_pairs.mates import mappable
from hicloom.assembler.mate_pairs.scaffolding import Placed, scaffold
from hicloom.assembler.reads.alignment import Index
from hicloom.assembler.reads.jumps import Library, between_runs, learn
from hicloom.assembler.reads.packed import CODES, Reads, Sequences, forget, pack, words_for
from hicloom.genome.draft import Draft
from hicloom.ingest.sequence import DraftSequence
from hicloom.pipeline.stage import StageContext
from hicloom.pipeline.stages.assembler.placing import joined_placements
from hicloom.pipeline.stages.ingest.inputs import open_sequence
from hicloom.spec.graph import Facts

PACKED_AT_ONCE = 1 << 24  # bases
SAMPLE = 100_000  # reads that give a library's usual length


def index_contigs(context: StageContext) -> None:
    """The artifact is for `Index.load`."""
    Index.of(_packed_draft(open_sequence(context))).save(context.out)


def jumps(context: StageContext) -> Facts:
    """The artifact is for `Placed.load`."""
    sequence, reads = open_sequence(context), Reads.load(context.path("reads"))
    name = context.facts("reads")[0]["name"]
    index, placements = Index.load(context.path("index")), joined_placements(context, context.out)
    starts, step = reads.bases.starts, max(1, reads.pairs // SAMPLE) | 1
    length = max(index.seed, int(np.median(starts[1::step] - starts[:-1:step])))
    visible = mappable(index, length, sequence.draft.gaps, context.threads)
    del index
    forget(starts)
    unbroken, lengths = between_runs(placements, sequence.draft.lengths, sequence.draft.gaps)
    library = learn(unbroken, reads, lengths, name)
    if not library.known:
        library = learn(placements, reads, sequence.draft.lengths, name)
    Placed(library, placements, length, visible).save(context.out)
    return {**_figures(library), "notes": library.notes}


def link(context: StageContext) -> Facts:
    """The artifact is for `Scaffolds.load`."""
    draft = Draft.load(context.path("draft"))
    scaffolds, libraries = scaffold(draft, [Placed.load(path) for path, _ in context.inputs["jumps"]])
    scaffolds.layout.check_lossless(draft.lengths)
    scaffolds.save(context.out)
    return {
        "scaffolds": len(scaffolds.layout.scaffolds),
        "joins": len(scaffolds.estimates),
        "cuts": len(scaffolds.layout.cuts()),
        "libraries": [_figures(library) for library in libraries],
        "notes": [
            f"{library.name}: too few of its pairs lie within one contig or scaffold to show their inserts,"
            " so it made no joins. Add a library of shorter jumps, or more reads."
            for library in libraries
            if not library.known
        ],
    }


def _packed_draft(sequence: DraftSequence) -> Sequences:
    starts = np.append(0, np.cumsum(sequence.draft.lengths))
    words = np.zeros(words_for(starts[-1]), np.uint64)
    for contig, length in enumerate(sequence.draft.lengths.tolist()):
        for first in range(0, length, PACKED_AT_ONCE):
            pack(
                CODES[sequence.read(contig, first, min(length, first + PACKED_AT_ONCE))], words, starts[contig] + first
            )
    return Sequences(words, starts)


def _figures(library: Library) -> Facts:
    facing = "outward" if library.outward else "inward"
    inserts = {"orientation": facing, "mean": round(library.mean), "deviation": round(library.deviation)}
    return {"name": library.name, **library.counts, **(inserts if library.known else {})}
