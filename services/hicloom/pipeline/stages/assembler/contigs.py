"""The stages from corrected reads to contigs."""

from __future__ import annotations

import shutil
from contextlib import ExitStack

import numpy as np

from hicloom.assembler.contigs.bridges import bridges
from hicloom.assembler.contigs.flattening import write_contigs, write_gfa
from hicloom.assembler.contigs.gluing import contig_paths
from hicloom.assembler.contigs.neighbourhoods import Neighbourhoods
from hicloom.assembler.contigs.pools import Pools
from hicloom.assembler.graph import unipaths as walking
from hicloom.assembler.graph.cleaning import clean
from hicloom.assembler.graph.copies import single_copy
from hicloom.assembler.graph.graph import Graph, Unipath
from hicloom.assembler.reads import filling
from hicloom.assembler.reads.alignment import Index, place
from hicloom.assembler.reads.jumps import learn
from hicloom.assembler.reads.packed import Reads, Sequences, forget, mapped
from hicloom.assembler.reads.spectrum import Spectrum
from hicloom.errors import InputError
from hicloom.genome.ambiguities import save_ambiguities
from hicloom.pipeline.stage import StageContext
from hicloom.pipeline.stages.assembler.correction import new_sequences, partition_of, parts
from hicloom.spec.graph import Facts
from hicloom.units import bases

CLOSURES = "closures.bin"
COLUMNS: dict[str, type[np.generic]] = {"keys": np.uint64, "positions": np.int64, "counts": np.int32}


def third_reads(context: StageContext) -> None:
    filling.third_reads(Sequences.load(context.path("screened")), partition_of(context)).tofile(context.out / CLOSURES)


def fill(context: StageContext) -> Facts:
    """Write the filled fragments, and the reads of the other pairs; and choose the K that they can bear."""
    reads, spectrum = Sequences.load(context.path("screened")), Spectrum(**context.settings["spectrum"])
    closures = np.concatenate(list(parts(context, CLOSURES))).reshape(-1, 4)
    lengths, overlapping = filling.fragment_lengths(reads, closures, context.threads)
    filled = new_sequences(filling.filled_starts(reads, lengths), context.out)
    filling.write_filled(*reads, closures, *filled)
    sizes = np.bincount(filled.lengths)
    borne = walking.choose_k(sizes, spectrum.genome_size, spectrum.diploid)
    k = context.settings["k"] or borne
    words = round(walking.word_depth(sizes, k, 1))
    if (depth := words / spectrum.genome_size) < walking.FAINTEST:
        cause = f"too little coverage: once corrected and filled, they read each {k + 1}-mer only {depth:.1f} times"
        remedy = f"Lower unipath_k to {borne}, or leave it out." if k > borne else "Give more reads, or longer ones."
        raise InputError(cause, file=context.settings["name"], remedy=remedy)
    figures = {"pairs": len(lengths), "filled_by_overlap": overlapping, "filled_by_third_read": len(closures)}
    return {"k": k, "words": words, "span": words / int(sizes[k + 1 :].sum()), "filling": figures}


def count_words(context: StageContext) -> None:
    with ExitStack() as stack:
        files = [stack.enter_context((context.out / name).open("wb")) for name in COLUMNS]
        fragments = Sequences.load(context.path("filled"))
        for table in walking.count_words(fragments, context.settings["k"], partition_of(context)):
            for file, column in zip(files, table, strict=True):
                file.write(column.data)


def unipaths(context: StageContext) -> Facts:
    """Walk the unipaths, clean their graph, patch its holes and clean it again."""
    k, spectrum = context.settings["k"], Spectrum(**context.settings["spectrum"])
    depth, fragments = context.settings["words"] / spectrum.genome_size, Sequences.load(context.path("filled"))
    context.progress(0, "walking unipaths")
    graph = Graph(k, walking.build_unipaths(_word_table(context), fragments.words, k, context.threads))
    found = len(graph.unipaths)
    context.progress(0.4, f"cleaning {found:,} unipaths")
    graph, removed = clean(graph, depth, spectrum.diploid, patched=False)
    context.progress(0.6, "patching unipaths")
    reads, targets = _corrected(context), Sequences.of([unipath.text for unipath in graph.unipaths])
    placements = place(Index.of(targets), reads, context.threads)
    library = learn(placements, reads, targets.lengths, context.settings["name"], kind="fragments")
    open_ends = np.array([edge for edge in graph.edges if not graph.after[edge]], np.int64)
    patches = [text for _, _, text in bridges(targets, open_ends, k, reads, placements, library, context.threads)]
    patched = Graph(k, [*graph.unipaths, *(Unipath(text, depth / 2 * (len(text) - k)) for text in patches)])
    graph, more = clean(patched.without(()), depth, spectrum.diploid, patched=True)
    if not graph.unipaths:
        raise _no_contig(context)
    graph.save(context.out)
    return {"found": found, "patches": len(patches), "removed": removed + more, "kept": len(graph.unipaths)}


def contigs(context: StageContext) -> Facts:
    graph, settings = Graph.load(context.path("unipaths")), context.settings
    depth = graph.usual_depth()
    single = single_copy(graph, depth, settings["span"])
    near = Neighbourhoods(graph, single, _pools(context, graph, single))
    paths = contig_paths(near, settings["min_contig"], context.progress)
    if not paths:
        raise _no_contig(context)
    lengths, ambiguities = write_contigs(near, paths, context.out / "contigs.fa")
    save_ambiguities(ambiguities, context.out)
    write_gfa(graph, paths, depth, context.result("assembly.gfa.gz"))
    shutil.copyfile(context.path("screened") / "spectrum.png", context.result("spectrum.png"))
    seeds = sum(map(near.is_seed, graph.edges[::2]))
    figures = {
        **settings["spectrum"],
        **context.facts("screened")[0],
        **settings["filling"],
        "k": graph.k,
        "unipaths": {**context.facts("unipaths")[0], "single_copy": sum(single), "seeds": seeds},
    }
    notes = []
    if graph.k < walking.SIZES[0]:
        notes.append(f"Unipaths overlap by {graph.k} bases, not {walking.SIZES[0]}, so fewer repeats are told apart.")
    if sum(lengths) > 2 * (genome := settings["spectrum"]["genome_size"]):
        notes.append(
            f"The contigs hold {bases(sum(lengths))}, but the k-mers' main peak only {bases(genome)}. Most reads may be"
            " of a plasmid or an organelle, and the rest was cleaned as if it were as deep: take those reads out."
        )
    return {"contigs": len(lengths), "bases": sum(lengths), "figures": figures, "notes": notes}


def _corrected(context: StageContext) -> Reads:
    return Reads(Sequences.load(context.path("corrected")), Reads.load(context.path("reads")).qualities)


def _word_table(context: StageContext) -> walking.WordTable:
    for name in COLUMNS:
        with (context.scratch / name).open("wb") as whole:
            for part in context.inputs["parts"]:
                with (part.path / name).open("rb") as source:
                    shutil.copyfileobj(source, whole)
    return walking.WordTable(*(mapped(context.scratch / name, dtype) for name, dtype in COLUMNS.items()))


def _pools(context: StageContext, graph: Graph, single: list[bool]) -> list[Pools]:
    targets = Sequences.of([unipath.text for unipath in graph.unipaths])
    index, pools = Index.of(targets), []
    jumps = zip(context.inputs["jumps"], context.settings["jump_names"], strict=True)
    libraries = [(Reads.load(given.path), name) for given, name in jumps]
    for number, (reads, name) in enumerate([(_corrected(context), context.settings["name"]), *libraries]):
        context.progress(0, f"placing {name}")
        placements = place(index, reads, context.threads)
        library = learn(placements, reads, targets.lengths, name, kind="jumps" if number else "fragments")
        forget(*reads.bases, reads.qualities)
        if library.known:
            pools.append(Pools(reads, placements, library, targets.lengths, np.array(single)))
    return pools


def _no_contig(context: StageContext) -> InputError:
    remedy = "Check that these are shotgun reads of one genome, or lower min_contig."
    return InputError("the reads assemble into no contig", file=context.settings["name"], remedy=remedy)
