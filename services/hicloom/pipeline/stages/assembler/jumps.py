"""The stages `jumps`, which measures a jumping library on a draft, and `link`, which makes scaffolds from them all."""

from __future__ import annotations

import numpy as np

from hicloom._kernels.arrays import edges_of
from hicloom.assembler.gap_filling.open_gaps import open_gaps
from hicloom.assembler.gap_filling.runs import expected_sizes
from hicloom.assembler.mate_pairs.bins import mappable
from hicloom.assembler.mate_pairs.scaffolding import Placed, scaffold
from hicloom.assembler.reads.jumps import Library, learn
from hicloom.assembler.reads.packed import CODES, Reads, Sequences, pack, words_for
from hicloom.genome.draft import Draft
from hicloom.ingest.sequence import DraftSequence
from hicloom.pipeline.stage import StageContext
from hicloom.pipeline.stages.assembler.correction import memory_of
from hicloom.pipeline.stages.assembler.placing import index_of, joined_placements
from hicloom.pipeline.stages.ingest.inputs import open_sequence
from hicloom.spec.graph import Facts

MAPPABLE, SIZES = "mappable.bin", "sizes.npy"
PACKED_AT_ONCE = 1 << 22  # bases
SAMPLE = 100_000  # reads that give a library's usual length


def pack_contigs(context: StageContext) -> None:
    """The artifact is for `Sequences.load`."""
    _packed_draft(open_sequence(context)).save(context.out)


def probe(context: StageContext) -> Facts:
    """Find where reads like a library's can be placed, in a share of the draft."""
    index, gaps, settings = index_of(context), Draft.load(context.path("draft")).gaps, context.settings
    starts = Sequences.load(context.path("reads")).starts
    lengths = (np.diff(starts[at : at + SAMPLE // 100 + 1]) for at in np.linspace(0, len(starts) - 2, 100, dtype=int))
    length = max(index.seed, int(np.median(np.concatenate(list(lengths)))))
    mappable(index, length, gaps, context.threads, settings["part"], settings["parts"]).tofile(context.out / MAPPABLE)
    return {"length": length}


def jumps(context: StageContext) -> Facts:
    """The artifact is for `Placed.load`."""
    draft, reads = Draft.load(context.path("draft")), Reads.load(context.path("reads"))
    name, placements = context.facts("reads")[0]["name"], joined_placements(context, context.out)
    library = learn(placements, reads, draft.lengths, name, "jumps", draft.gaps, memory_of(context), context.scratch)
    visible = np.concatenate([np.fromfile(part.path / MAPPABLE, np.bool_) for part in context.inputs["probed"]])
    Placed(library, placements, context.facts("probed")[0]["length"], visible).save(context.out)
    return {**_figures(library), "notes": library.notes}


def link(context: StageContext) -> Facts:
    """The artifact is for `Scaffolds.load`, and has the size of each of their `open_gaps`."""
    draft, placed = Draft.load(context.path("draft")), [Placed.load(path) for path, _ in context.inputs["jumps"]]
    scaffolds, libraries = scaffold(draft, placed, context.scratch)
    scaffolds.layout.check_lossless(draft.lengths)
    scaffolds.save(context.out)
    sizes = expected_sizes(open_gaps(draft, scaffolds), edges_of(draft.lengths), placed, context.scratch)
    np.save(context.out / SIZES, sizes)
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
