"""The stage `patch`."""

from __future__ import annotations

from itertools import chain

from hicloom.assembler.gap_filling.closures import Refusal
from hicloom.assembler.gap_filling.open_gaps import open_gaps
from hicloom.assembler.gap_filling.patching import Jumps, find_patches
from hicloom.assembler.gap_filling.recruits import BLOCK, Paired
from hicloom.assembler.gap_filling.stitching import stitch
from hicloom.assembler.mate_pairs.scaffolding import Placed
from hicloom.assembler.mate_pairs.scaffolds import Scaffolds
from hicloom.assembler.reads.alignment import Index, place
from hicloom.assembler.reads.jumps import learn
from hicloom.assembler.reads.packed import Reads
from hicloom.genome.ambiguities import load_ambiguities, save_ambiguities
from hicloom.ingest.sequence import DraftSequence
from hicloom.pipeline.stage import StageContext
from hicloom.pipeline.stages.assembler.jumps import packed_draft
from hicloom.pipeline.stages.ingest.inputs import open_sequence
from hicloom.spec.graph import Facts


def patch(context: StageContext) -> Facts:
    """`jump_reads` and `jumps` list the same libraries in the same order."""
    sequence, scaffolds = open_sequence(context), Scaffolds.load(context.path("link"))
    gaps = open_gaps(sequence.draft, scaffolds)
    given = zip(context.inputs["jump_reads"], context.inputs["jumps"], strict=True)
    jumps = [Jumps(Reads.load(reads.path), Placed.load(placed.path)) for reads, placed in given]
    libraries = zip(context.inputs["fragments"], context.facts("fragments"), strict=True)
    fragments = [
        _fragments(Reads.load(one.path), facts["name"], sequence, context.threads) for one, facts in libraries if gaps
    ]
    patches, refusals = find_patches(sequence, gaps, fragments, jumps, context.threads, context.progress)

    old = [ambiguity for one in context.inputs["ambiguities"] for ambiguity in load_ambiguities(one.path)]
    patched, ambiguities = stitch(sequence, scaffolds, patches, old, context.out / "contigs.fa")
    patched.save(context.out)
    save_ambiguities(ambiguities, context.out)
    closures = [one.closure for one in patches]
    return {
        "gaps_tried": len(gaps),
        "gaps_closed": len(patches),
        "gaps_left": {reason.value: refusals[reason] for reason in Refusal},
        "bases_added": sum(max(0, closure.size) for closure in closures),
        "overlap_bases_merged": sum(max(0, -closure.size) for closure in closures),
        "tip_bases_replaced": sum(closure.replaced for closure in closures),
    }


def _fragments(reads: Reads, name: str, sequence: DraftSequence, threads: int) -> Paired:
    """The library is learned from its first block. The others are placed as they are wanted, and not kept."""
    index, count = Index.of(packed_draft(sequence)), reads.bases.number
    blocks = (
        place(index, reads, threads, first, min(count, first + BLOCK)) for first in range(0, max(1, count), BLOCK)
    )
    first = next(blocks)
    sample = reads._replace(bases=reads.bases._replace(starts=reads.bases.starts[: BLOCK + 1]))
    library = learn(first, sample, sequence.draft.lengths, name, "fragments")
    return Paired(reads, chain([first], blocks), library)
