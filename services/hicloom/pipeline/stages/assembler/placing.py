"""The tasks that each index or place a share, and how later tasks take what they wrote."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from hicloom._kernels.arrays import Ints
from hicloom._kernels.mapped import forget
from hicloom.assembler.gap_filling.recruits import Paired
from hicloom.assembler.reads.alignment import Placements, place
from hicloom.assembler.reads.jumps import learn
from hicloom.assembler.reads.packed import Reads, Sequences
from hicloom.assembler.reads.pooled import BLOCK
from hicloom.assembler.reads.seed_index import Index, Table
from hicloom.pipeline.stage import StageContext, StageInput
from hicloom.pipeline.stages.assembler.correction import corrected_reads, memory_of


def index(context: StageContext) -> None:
    """One part of the index of the `targets`, whose artifact is for `Sequences.load`."""
    settings = context.settings
    Table.of(Sequences.load(context.path("targets")), settings["part"], settings["parts"]).save(context.out)


def place_reads(context: StageContext) -> None:
    """The artifact is for `Placements.load`."""
    indexed, reads, settings = index_of(context), reads_of(context), context.settings
    first, last = (2 * (reads.pairs * (settings["part"] + n) // settings["parts"]) for n in range(2))
    block = indexed.block(reads.bases.starts[-1] / reads.bases.number)
    for start in range(first, max(last, first + 1), block):
        context.progress((start - first) / max(1, last - first), "placing reads")
        place(indexed, reads.part(start, min(last, start + block)), context.threads).save(context.out)
        forget(*reads.bases, reads.qualities)


def index_of(context: StageContext) -> Index:
    return Index.load(context.path("targets"), [part.path for part in context.inputs["index"]], memory_of(context))


def reads_of(context: StageContext) -> Reads:
    return corrected_reads(context) if context.inputs.get("corrected") else Reads.load(context.path("reads"))


def placed_blocks(shares: Iterable[StageInput]) -> Iterator[Placements]:
    return (block for share in shares for block in Placements.load(share.path).blocks(BLOCK))


def joined_placements(context: StageContext, folder: Path) -> Placements:
    """Those of the input `placed`, written one after another into this folder."""
    for block in placed_blocks(context.inputs["placed"]):
        block.save(folder)
    return Placements.load(folder)


def paired_fragments(context: StageContext, reads: Reads, lengths: Ints) -> Paired:
    """Their inserts are learned from the first `BLOCK` reads."""
    blocks = list(placed_blocks(context.inputs["placed"]))
    enough = np.cumsum([len(block.target) for block in blocks]).searchsorted(BLOCK) + 1
    sample = Placements._make(np.concatenate(column)[:BLOCK] for column in zip(*blocks[:enough], strict=True))
    return Paired(
        reads, blocks, learn(sample, reads.part(0, BLOCK), lengths, context.facts("reads")[0]["name"], "fragments")
    )
