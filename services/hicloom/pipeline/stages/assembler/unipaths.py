"""The stages from corrected reads to the unipath graph."""

from __future__ import annotations

from collections import Counter
from pathlib import Path

import numpy as np

from hicloom._kernels.arrays import Ints
from hicloom.assembler.contigs.bridges import bridges
from hicloom.assembler.contigs.gluing import seeds
from hicloom.assembler.contigs.neighbourhoods import Neighbourhoods
from hicloom.assembler.graph import unipaths as walking
from hicloom.assembler.graph.cleaning import LONGEST_ERROR, clean
from hicloom.assembler.graph.copies import single_copy
from hicloom.assembler.graph.graph import Graph, Unipath
from hicloom.assembler.graph.pieces import Pieces, find_pieces, save_pieces
from hicloom.assembler.reads import filling
from hicloom.assembler.reads.alignment import Index
from hicloom.assembler.reads.findings import filing
from hicloom.assembler.reads.packed import Sequences, appending
from hicloom.assembler.reads.spectrum import Spectrum
from hicloom.errors import InputError
from hicloom.pipeline.stage import StageContext
from hicloom.pipeline.stages.assembler.correction import blocks_of, by_block, corrected_reads, found, partition_of
from hicloom.pipeline.stages.assembler.placing import paired_fragments
from hicloom.spec.graph import Facts

CLOSURES, SINGLE = "closures.bin", "single.npy"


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
    borne = walking.choose_k(sizes, spectrum.genome_size, spectrum.diploid)
    k = context.settings["k"] or borne
    words = round(walking.word_depth(sizes, k, 1))
    if (depth := words / spectrum.genome_size) < walking.FAINTEST:
        cause = f"too little coverage: once corrected and filled, they read each {k + 1}-mer only {depth:.1f} times"
        remedy = f"Lower unipath_k to {borne}, or leave it out." if k > borne else "Give more reads, or longer ones."
        raise InputError(cause, file=context.settings["name"], remedy=remedy)
    return {"k": k, "words": words, "span": words / int(sizes[k + 1 :].sum()), "filling": figures}


def pieces(context: StageContext) -> None:
    fragments = Sequences.load(context.path("filled"))
    save_pieces(find_pieces(fragments, context.settings["k"], partition_of(context)), context.out)


def glue_pieces(context: StageContext) -> Facts:
    """Make the unipaths and clean their graph. The artifact is for `Graph.load` and `Index.load`."""
    k = context.settings["k"]
    context.progress(0, "gluing unipaths")
    kept, lone = walking.glued([Pieces.load(part.path) for part in context.inputs["parts"]], k, LONGEST_ERROR * k)
    graph, count = Graph(k, kept).without(()), len(kept) + lone
    del kept
    context.progress(0.3, f"cleaning {count:,} unipaths")
    graph, removed = clean(graph, *_depth_and_ploidy(context), patched=False)
    _save(graph, context.out)
    return {"found": count, "removed": removed + Counter(errors=lone)}


def unipaths(context: StageContext) -> Facts:
    """Patch the graph's holes and clean it again. The artifact also says which unipaths are single-copy."""
    graph, targets = Graph.load(context.path("index")), Sequences.load(context.path("index"))
    (depth, diploid), k, (before,) = _depth_and_ploidy(context), graph.k, context.facts("index")
    context.progress(0, "patching unipaths")
    paired = paired_fragments(context, corrected_reads(context), targets.lengths)
    open_ends = np.array([edge for edge in graph.edges if not graph.after[edge]], np.int64)
    patches = [text for _, _, text in bridges(targets, open_ends, k, paired, context.threads)]
    graph = Graph(k, [*graph.unipaths, *(Unipath(text, depth / 2 * (len(text) - k)) for text in patches)])
    graph, more = clean(graph.without(()), depth, diploid, patched=True)
    if not graph.unipaths:
        raise no_contig(context)
    _save(graph, context.out)
    single = single_copy(graph, graph.usual_depth(), context.settings["span"])
    np.save(context.out / SINGLE, single)
    return {
        "found": before["found"],
        "patches": len(patches),
        "removed": Counter(before["removed"]) + more,
        "kept": len(graph.unipaths),
        "single_copy": sum(single),
        "seeds": len(seeds(Neighbourhoods(graph, single, ()))),
    }


def no_contig(context: StageContext) -> InputError:
    remedy = "Check that these are shotgun reads of one genome, or lower min_contig."
    return InputError("the reads assemble into no contig", file=context.settings["name"], remedy=remedy)


def _closure_edges(context: StageContext, reads: Sequences) -> Ints:
    return blocks_of(context, reads) // 2 << filling.PAIR_SHIFT


def _depth_and_ploidy(context: StageContext) -> tuple[float, bool]:
    spectrum = Spectrum(**context.settings["spectrum"])
    return context.settings["words"] / spectrum.genome_size, spectrum.diploid


def _save(graph: Graph, folder: Path) -> None:
    graph.save(folder)
    Index.of(Sequences.of([unipath.text for unipath in graph.unipaths])).save(folder)
