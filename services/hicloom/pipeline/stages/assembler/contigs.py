"""The stage from the unipath graph to contigs.

Tasks place the reads and sort them into pools. Then follow the `Rounds`. Tasks share the answers that a large one
needs, and one glues the chains by them. The last task makes the rounds that remain.
"""

from __future__ import annotations

import json
import shutil

import numpy as np

from hicloom.assembler.contigs.flattening import write_contigs, write_gfa
from hicloom.assembler.contigs.gluing import seeds
from hicloom.assembler.contigs.neighbourhoods import Neighbourhoods
from hicloom.assembler.contigs.pools import Pools, write_pools
from hicloom.assembler.contigs.rounds import Rounds, Stored
from hicloom.assembler.graph.stored import StoredGraph
from hicloom.assembler.graph.unipaths import SIZES
from hicloom.assembler.reads.jumps import Library, learn
from hicloom.assembler.reads.packed import Sequences
from hicloom.genome.ambiguities import save_ambiguities
from hicloom.pipeline.stage import StageContext
from hicloom.pipeline.stages.assembler.correction import memory_of
from hicloom.pipeline.stages.assembler.placing import joined_placements, placed_blocks, reads_of
from hicloom.pipeline.stages.assembler.unipaths import SINGLE, no_contig
from hicloom.spec.graph import Facts
from hicloom.units import bases

STORED = "stored.json"


def library(context: StageContext) -> Facts:
    """Measure a library on the unipaths. The artifact is for `Library.load`."""
    lengths, name = Sequences.load(context.path("targets")).lengths, context.facts("reads")[0]["name"]
    placements = joined_placements(context, context.scratch)
    kind, memory = context.settings["kind"], memory_of(context)
    learned = learn(placements, reads_of(context), lengths, name, kind, memory=memory, scratch=context.scratch)
    learned.save(context.out)
    return {"mean": learned.mean if learned.known else None}


def pools(context: StageContext) -> None:
    folder, blocks = context.path("targets"), list(placed_blocks(context.inputs["placed"]))
    learned, share = Library.load(context.path("library")), (context.settings["part"], context.settings["parts"])
    lengths, single = Sequences.load(folder).lengths, np.load(folder / SINGLE)
    write_pools(reads_of(context), blocks, learned, lengths, single, context.out, *share)


def answers(context: StageContext) -> None:
    _write(_so_far(context).answers(context.settings["part"], context.settings["parts"], context.progress), context)


def glue(context: StageContext) -> Facts:
    """Make the round that has been answered, and those after it that are too small to be shared."""
    rounds = _so_far(context)
    for given in context.inputs["answers"]:
        rounds.take(json.loads((given.path / STORED).read_text()))
    rounds.advance()
    rounds.finish(context.progress, context.settings["most"])
    _write(rounds.stored(), context)
    return {"questions": rounds.questions}


def contigs(context: StageContext) -> Facts:
    rounds, settings = _so_far(context), context.settings
    rounds.finish(context.progress)
    graph, (kept, lengths, ambiguities) = rounds.near.graph, write_contigs(rounds, context.out / "contigs.fa")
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
        "unipaths": context.facts("unipaths")[0]["figures"],
    }
    notes = []
    if graph.k < SIZES[0]:
        notes.append(f"Unipaths overlap by {graph.k} bases, not {SIZES[0]}, so fewer repeats are told apart.")
    if sum(lengths) > 2 * (genome := settings["spectrum"]["genome_size"]):
        notes.append(
            f"The contigs hold {bases(sum(lengths))}, but the k-mers' main peak only {bases(genome)}. Most reads may be"
            " of a plasmid or an organelle, and the rest was cleaned as if it were as deep: take those reads out."
        )
    sizes = {"contigs": len(lengths), "bases": sum(lengths), "ambiguities": len(ambiguities)}
    return {**sizes, "figures": figures, "notes": notes}


def _so_far(context: StageContext) -> Rounds:
    """The input `glued` is the last round's, if there was one, and each library's pools are an input `pools_N`."""
    inputs, folder = context.inputs, context.path("unipaths")
    libraries = [Pools([part.path for part in inputs[role]]) for role in sorted(inputs) if role.startswith("pools_")]
    near = Neighbourhoods(StoredGraph(folder), np.load(folder / SINGLE).tolist(), libraries)
    if not inputs["glued"]:
        return Rounds(near, context.settings["min_contig"], seeds(near))
    stored = json.loads((context.path("glued") / STORED).read_text())
    return Rounds.restored(near, context.settings["min_contig"], stored)


def _write(stored: Stored, context: StageContext) -> None:
    (context.out / STORED).write_text(json.dumps(stored, default=bytes.decode))
