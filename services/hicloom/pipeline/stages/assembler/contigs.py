"""The stage from the unipath graph to contigs.

Tasks place the reads and sort them into pools. Then rounds follow, in which tasks share the walks out of the chains'
ends and one glues the chains. The last task makes what walks remain, so the rounds change nothing but the time.
"""

from __future__ import annotations

import json
import shutil

import numpy as np

from hicloom.assembler.contigs.flattening import write_contigs, write_gfa
from hicloom.assembler.contigs.gluing import Path, contig_paths, glued_once, seeds, unwalked
from hicloom.assembler.contigs.neighbourhoods import Neighbourhoods
from hicloom.assembler.contigs.pools import Pools, write_pools
from hicloom.assembler.graph.graph import Graph, mirrored
from hicloom.assembler.graph.unipaths import SIZES
from hicloom.assembler.reads.jumps import Library, learn
from hicloom.assembler.reads.packed import Sequences
from hicloom.genome.ambiguities import save_ambiguities
from hicloom.pipeline.stage import StageContext
from hicloom.pipeline.stages.assembler.placing import joined_placements, placed_blocks, reads_of
from hicloom.pipeline.stages.assembler.unipaths import SINGLE, no_contig
from hicloom.spec.graph import Facts
from hicloom.units import bases

WALKS, CHAINS = "walks.json", "chains.json"


def library(context: StageContext) -> Facts:
    """Measure a library on the unipaths. The artifact is for `Library.load`."""
    lengths, name = Sequences.load(context.path("index")).lengths, context.facts("reads")[0]["name"]
    placements = joined_placements(context, context.scratch)
    learned = learn(placements, reads_of(context), lengths, name, context.settings["kind"])
    learned.save(context.out)
    return {"mean": learned.mean if learned.known else None}


def pools(context: StageContext) -> None:
    folder, blocks = context.path("index"), list(placed_blocks(context.inputs["placed"]))
    learned, share = Library.load(context.path("library")), (context.settings["part"], context.settings["parts"])
    lengths, single = Sequences.load(folder).lengths, np.load(folder / SINGLE)
    write_pools(reads_of(context), blocks, learned, lengths, single, context.out, *share)


def walks(context: StageContext) -> None:
    near, chains = _so_far(context)
    share = unwalked(chains, near)[context.settings["part"] :: context.settings["parts"]]
    near.walks.clear()
    for number, path in enumerate(share):
        near.beyond(path)
        if number % 100 == 0:
            context.progress(number / len(share), "walking neighbourhoods")
    (context.out / WALKS).write_text(json.dumps(list(near.walks.items())))


def glue_walks(context: StageContext) -> Facts:
    near, chains = _so_far(context)
    chains = glued_once(chains, near)
    ends = [near.within_reach(path) for chain in chains for path in (chain, mirrored(chain))]
    (context.out / WALKS).write_text(json.dumps([(end, near.walks[end]) for end in ends if end in near.walks]))
    (context.out / CHAINS).write_text(json.dumps(chains))
    return {"unwalked": len(unwalked(chains, near))}


def contigs(context: StageContext) -> Facts:
    (near, chains), settings = _so_far(context), context.settings
    graph = near.graph
    paths = contig_paths(near, chains, settings["min_contig"], context.progress)
    kept, lengths, ambiguities = write_contigs(near, paths, context.out / "contigs.fa", settings["min_contig"])
    if not kept:
        raise no_contig(context)
    save_ambiguities(ambiguities, context.out)
    write_gfa(graph, kept, graph.usual_depth(), context.result("assembly.gfa.gz"))
    shutil.copyfile(context.path("screened") / "spectrum.png", context.result("spectrum.png"))
    figures = {
        **settings["spectrum"],
        **context.facts("screened")[0],
        **settings["filling"],
        "k": graph.k,
        "unipaths": context.facts("unipaths")[0],
    }
    notes = []
    if graph.k < SIZES[0]:
        notes.append(f"Unipaths overlap by {graph.k} bases, not {SIZES[0]}, so fewer repeats are told apart.")
    if sum(lengths) > 2 * (genome := settings["spectrum"]["genome_size"]):
        notes.append(
            f"The contigs hold {bases(sum(lengths))}, but the k-mers' main peak only {bases(genome)}. Most reads may be"
            " of a plasmid or an organelle, and the rest was cleaned as if it were as deep: take those reads out."
        )
    return {"contigs": len(lengths), "bases": sum(lengths), "figures": figures, "notes": notes}


def _so_far(context: StageContext) -> tuple[Neighbourhoods, list[Path]]:
    """The input `glued` is the last round's, if there was one, and each library's pools are an input `pools_N`."""
    inputs, folder = context.inputs, context.path("unipaths")
    libraries = [Pools([part.path for part in inputs[role]]) for role in sorted(inputs) if role.startswith("pools_")]
    near = Neighbourhoods(Graph.load(folder), np.load(folder / SINGLE).tolist(), libraries)
    for given in (*inputs["glued"], *inputs.get("walks", ())):
        near.walks.update((tuple(behind), walk) for behind, walk in json.loads((given.path / WALKS).read_text()))
    return near, json.loads((context.path("glued") / CHAINS).read_text()) if inputs["glued"] else seeds(near)
