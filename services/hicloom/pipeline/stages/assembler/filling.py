"""The stage `fill`, which merges each corrected pair into one sequence."""

from __future__ import annotations

from collections import Counter

import numpy as np

from hicloom._kernels.arrays import Ints
from hicloom.assembler.graph.unipaths import FAINTEST, choose_k, word_depth
from hicloom.assembler.reads import filling
from hicloom.assembler.reads.findings import filing
from hicloom.assembler.reads.packed import Sequences, appending
from hicloom.assembler.reads.spectrum import Spectrum
from hicloom.errors import InputError
from hicloom.pipeline.stage import StageContext
from hicloom.pipeline.stages.assembler.correction import blocks_of, by_block, found, partition_of
from hicloom.spec.graph import Facts

CLOSURES = "closures.bin"


def third_reads(context: StageContext) -> None:
    reads = Sequences.load(context.path("screened"))
    with filing(context.out / CLOSURES, _closure_edges(context, reads)) as add:
        for closures in filling.third_reads(reads, partition_of(context)):
            add(closures)


def fill(context: StageContext) -> Facts:
    """Write the filled fragments, and the reads of the other pairs; and choose the K that they can bear."""
    reads, spectrum = Sequences.load(context.path("screened")), Spectrum(**context.settings["spectrum"])
    edges, sizes = _closure_edges(context, reads), np.zeros(filling.LONGEST, np.int64)
    figures = Counter(pairs=reads.number // 2)
    with appending(context.out) as append:
        for number, block in by_block(context, reads):
            done = filling.filled(block, edges[number] >> filling.PAIR_SHIFT, found(context, CLOSURES, edges, number))
            append(done.fragments)
            sizes += np.bincount(done.fragments.lengths, minlength=len(sizes))
            figures.update(filled_by_overlap=done.by_overlap, filled_by_third_read=done.by_third_read)
    borne = choose_k(sizes, spectrum.genome_size, spectrum.diploid)
    k = context.settings["k"] or borne
    words = round(word_depth(sizes, k, 1))
    if (depth := words / spectrum.genome_size) < FAINTEST:
        cause = f"too little coverage: once corrected and filled, they read each {k + 1}-mer only {depth:.1f} times"
        remedy = f"Lower unipath_k to {borne}, or leave it out." if k > borne else "Give more reads, or longer ones."
        raise InputError(cause, file=context.settings["name"], remedy=remedy)
    return {"k": k, "words": words, "span": words / int(sizes[k + 1 :].sum()), "filling": figures}


def _closure_edges(context: StageContext, reads: Sequences) -> Ints:
    return blocks_of(context, reads) // 2 << filling.PAIR_SHIFT
