"""The stage from filled fragments to the unipath graph.

The pieces are glued, and tasks share the districts that are then cleaned. When those are joined again, tasks share the
holes that are bridged, and the districts are drawn, cleaned and joined a second time. Each graph is a `StoredGraph`.
"""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np

from hicloom.assembler.contigs.bridges import bridges
from hicloom.assembler.contigs.gluing import seeds
from hicloom.assembler.contigs.neighbourhoods import Neighbourhoods
from hicloom.assembler.graph.chaining import Glued
from hicloom.assembler.graph.cleaning import LONGEST_ERROR, clean
from hicloom.assembler.graph.copies import single_copy
from hicloom.assembler.graph.districts import district, districts
from hicloom.assembler.graph.graph import Unipath
from hicloom.assembler.graph.pieces import Pieces, find_pieces, save_pieces
from hicloom.assembler.graph.stored import StoredGraph
from hicloom.assembler.reads.packed import Sequences
from hicloom.assembler.reads.spectrum import Spectrum
from hicloom.errors import InputError
from hicloom.pipeline.stage import StageContext
from hicloom.pipeline.stages.assembler.correction import corrected_reads, memory_of, partition_of
from hicloom.pipeline.stages.assembler.placing import paired_fragments
from hicloom.spec.graph import Facts

DISTRICTS, OPEN, BRIDGES, SINGLE = "districts.npy", "open.npy", "bridges.json", "single.npy"


def pieces(context: StageContext) -> None:
    fragments = Sequences.load(context.path("filled"))
    save_pieces(find_pieces(fragments, context.settings["k"], partition_of(context)), context.out)


def glue_pieces(context: StageContext) -> Facts:
    k, parts = context.settings["k"], [Pieces.load(part.path) for part in context.inputs["parts"]]
    context.progress(0, "gluing unipaths")
    glued = Glued(parts, k, memory_of(context), context.scratch, LONGEST_ERROR * k)
    facts = _divided(context, glued)
    return {**facts, "found": facts["unipaths"] + glued.lone, "removed": {"errors": glued.lone}}


def clean_districts(context: StageContext) -> Facts:
    graph, homes = StoredGraph(context.path("graph")), np.load(context.path("graph") / DISTRICTS)
    settings, (before,), removed = context.settings, context.facts("graph"), Counter[str]()
    share = range(settings["part"], before["districts"], settings["parts"])
    diploid = Spectrum(**settings["spectrum"]).diploid

    def cleaned() -> Iterator[Unipath]:
        for done, number in enumerate(share):
            context.progress(done / len(share), "cleaning unipaths")
            part, cuts = district(graph, homes, number)
            part, more = clean(part, settings["depth"], diploid, "patches" in before, cuts)
            removed.update(more)
            yield from part

    StoredGraph.write(graph.k, cleaned(), context.out)
    return {"removed": removed}


def join_districts(context: StageContext) -> Facts:
    """The artifact is also for `Sequences.load`, and lists the edges that nothing follows."""
    graph, facts = _joined(context)
    open_ends = np.fromiter((edge for edge in graph.edges if not graph.after[edge]), np.int64)
    np.save(context.out / OPEN, open_ends)
    return {**facts, "open_ends": len(open_ends)}


def bridge(context: StageContext) -> None:
    folder, settings = context.path("graph"), context.settings
    targets, share = Sequences.load(folder), (settings["part"], settings["parts"])
    context.progress(0, "patching unipaths")
    paired = paired_fragments(context, corrected_reads(context), targets.lengths)
    found = bridges(targets, np.load(folder / OPEN), settings["k"], paired, context.threads, *share)
    (context.out / BRIDGES).write_text(json.dumps([text.decode() for _, _, text in found]))


def add_bridges(context: StageContext) -> Facts:
    graph, (before,), depth = StoredGraph(context.path("graph")), context.facts("graph"), context.settings["depth"]
    texts = (text for part in context.inputs["parts"] for text in json.loads((part.path / BRIDGES).read_text()))
    patches = (Unipath(text.encode(), depth / 2 * (len(text) - graph.k)) for text in texts)
    facts = _divided(context, chain(graph, patches))
    return {**before, **facts, "patches": facts["unipaths"] - len(graph)}


def unipaths(context: StageContext) -> Facts:
    """The artifact is also for `Sequences.load`, and says which unipaths are single-copy."""
    graph, facts = _joined(context)
    single = single_copy(graph, graph.usual_depth(), context.settings["span"])
    np.save(context.out / SINGLE, single)
    figures = {name: facts[name] for name in ("found", "patches", "removed")}
    figures |= {"kept": len(graph), "single_copy": sum(single), "seeds": len(seeds(Neighbourhoods(graph, single, ())))}
    return {"bases": facts["bases"], "figures": figures}


def no_contig(context: StageContext) -> InputError:
    remedy = "Check that these are shotgun reads of one genome, or lower min_contig."
    return InputError("the reads assemble into no contig", file=context.settings["name"], remedy=remedy)


def _divided(context: StageContext, found: Iterable[Unipath]) -> Facts:
    graph = StoredGraph.write(context.settings["k"], found, context.out)
    np.save(context.out / DISTRICTS, homes := districts(graph))
    return {"unipaths": len(graph), "districts": int(homes.max(initial=-1)) + 1}


def _joined(context: StageContext) -> tuple[StoredGraph, Facts]:
    """The input `graph` is the one whose districts the `parts` have cleaned."""
    k, (before,) = context.settings["k"], context.facts("graph")
    context.progress(0, "joining the cleaned unipaths")
    halves = chain.from_iterable(StoredGraph(part.path) for part in context.inputs["parts"])
    graph = StoredGraph.write(k, StoredGraph.write(k, halves, context.scratch).joined(), context.out)
    if not len(graph):
        raise no_contig(context)
    graph.pack(context.out)
    removed = sum((Counter(facts["removed"]) for facts in (before, *context.facts("parts"))), Counter[str]())
    return graph, {**before, "removed": removed, "bases": int(graph.sizes.sum()) + k * len(graph)}
