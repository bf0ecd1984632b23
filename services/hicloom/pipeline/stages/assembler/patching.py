"""The stage `patch`: tasks that each close a share of the gaps, and one that stitches the contigs."""

from __future__ import annotations

import json

import numpy as np

from hicloom.assembler.gap_filling.closures import Closure, Expected, Refusal
from hicloom.assembler.gap_filling.open_gaps import open_gaps
from hicloom.assembler.gap_filling.patching import Jumps, accepted, find_closures
from hicloom.assembler.gap_filling.recruits import Paired
from hicloom.assembler.gap_filling.stitching import stitch
from hicloom.assembler.graph.differences import Difference
from hicloom.assembler.mate_pairs.scaffolding import Placed
from hicloom.assembler.mate_pairs.scaffolds import Scaffolds
from hicloom.assembler.reads.packed import Reads
from hicloom.genome.ambiguities import load_ambiguities, save_ambiguities
from hicloom.pipeline.stage import StageContext
from hicloom.pipeline.stages.assembler.jumps import SIZES
from hicloom.pipeline.stages.assembler.placing import paired_fragments
from hicloom.pipeline.stages.ingest.inputs import open_sequence
from hicloom.spec.graph import Facts

CLOSURES = "closures.json"


def close_gaps(context: StageContext) -> None:
    """`jump_reads` and `jumps` list the same libraries in the same order."""
    sequence, scaffolds = open_sequence(context), Scaffolds.load(context.path("link"))
    gaps, part, parts = open_gaps(sequence.draft, scaffolds), context.settings["part"], context.settings["parts"]
    share = range(len(gaps) * part // parts, len(gaps) * (part + 1) // parts)
    given = zip(context.inputs["jump_reads"], context.inputs["jumps"], strict=True)
    jumps = [Jumps(Reads.load(reads.path), Placed.load(placed.path)) for reads, placed in given]
    fragments: list[Paired] = []
    if share and context.inputs["reads"]:
        fragments.append(paired_fragments(context, Reads.load(context.path("reads")), sequence.draft.lengths))
    sizes = [Expected(*size) for size in np.load(context.path("link") / SIZES).tolist()]
    results = find_closures(sequence, gaps, sizes, share, fragments, jumps, context.threads, context.progress)
    (context.out / CLOSURES).write_text(json.dumps(results, default=bytes.decode))


def patch(context: StageContext) -> Facts:
    sequence, scaffolds = open_sequence(context), Scaffolds.load(context.path("link"))
    gaps = open_gaps(sequence.draft, scaffolds)
    stored = (one for part in context.inputs["parts"] for one in json.loads((part.path / CLOSURES).read_text()))
    patches, refusals = accepted(gaps, [Refusal(one) if isinstance(one, str) else _closure(*one) for one in stored])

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


def _closure(left: int, text: str, right: int, alleles: list[tuple[int, int, str]]) -> Closure:
    return Closure(left, text.encode(), right, tuple(Difference(a, b, other.encode()) for a, b, other in alleles))
