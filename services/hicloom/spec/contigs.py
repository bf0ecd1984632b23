"""The stages that turn fragment reads into contigs."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

from pydantic import Field

from hicloom.spec.graph import MIB, Facts, Graph, Sources, Task
from hicloom.spec.options import Options

STAGES = ("precorrect", "spectrum", "correct", "screen", "fill", "unipaths", "contigs")
# One 24-mer in so many has its stack built. A stack votes on whole reads, so the rest add little; but a third read must
# hold the last that was taken of the read that it extends.
VOTE_SPACINGS = 16, 32  # in each round; the second has little left to find
FILL_SPACING = 8
CENSUS_BYTES, VOTE_BYTES, FILL_BYTES = 12, 124, 64  # of records on disk for a base of reads, were every k-mer taken
RECOUNT_BYTES = 3.3  # and of those that each hold a run of 25-mers
PARTITION_SIZE = 3  # times the memory setting, on disk
MOST_PARTITIONS = 64  # each reads all the reads, so beyond this they grow on disk instead
MOST_SHARES = 512  # of other work
PLACING_BYTES = 256  # of the memory setting for each pair that a task places, so that it takes some seconds
WALKING_BYTES = 400_000  # and for each walk
POOLING_BYTES = {"fragments": 100, "jumps": 300}  # for each pair; few fragments lie near a unipath's end
SAME_SIZE = 1.5  # jumps that are longer than the shortest by more than this factor only scaffold, as in the paper
PACKED = 0.35  # bytes a base of reads: two bits, and each read's start
INDEX_BYTES = 9  # for each base that reads are placed on
PLACEMENT_BYTES = 34  # a pair
LEARNING_BYTES = 40  # a pair
GRAPH_BYTES = 20  # for each base of the genome
ENTRY = "hicloom.pipeline.stages.assembler."
Library = Mapping[str, Task]  # its `reads`, and for fragments the task that `corrected` them


class ContigOptions(Options):
    kmer_memory: int = Field(
        1024,
        ge=1,
        le=2**20,
        description="MiB for a task's share of the k-mers or reads. Less makes more tasks, and the same draft.",
    )
    unipath_k: int | None = Field(
        None,
        ge=24,
        le=256,
        multiple_of=2,
        description="Bases by which unipaths overlap; must be even. Default: 96, or less if few fragments are filled.",
    )
    min_contig: int = Field(500, ge=1, le=10**9, description="Leave shorter contigs out of the assembled draft.")


def run_bytes(k: int) -> float:
    """Of the records that unipaths are made from, for each base of fragments. A longer K has fewer."""
    return 1 if k >= 64 else 2 if k >= 48 else 4


def needs(fragments: Facts, jumps: Sequence[Facts], genome: int, options: ContigOptions) -> tuple[int, int]:
    """Bytes of memory that the largest task needs, and of disk that all need together."""
    bases, pairs = fragments["bases"], [library["pairs"] for library in (fragments, *jumps)]
    census = CENSUS_BYTES * bases
    memory = max(_bounded(census, options), GRAPH_BYTES * genome, LEARNING_BYTES * max(pairs))
    kept = (5 * PACKED + 1) * bases + 3 * PLACEMENT_BYTES * sum(pairs) + 3 * INDEX_BYTES * genome
    return int(memory), int(kept + census / _partitions(census, options))


def shares(size: float, options: ContigOptions) -> int:
    """The tasks among which work of so many bytes is divided."""
    return max(1, min(MOST_SHARES, math.ceil(size / (options.kmer_memory * MIB))))


def plan_placing(
    graph: Graph, options: ContigOptions, stage: str, index: Task, reads: Library, bases: int
) -> list[Task]:
    """Tasks that place a library's `reads` on the `bases` that the task `index` has indexed."""
    pairs = graph.facts(reads["reads"])["pairs"]
    count = shares(PLACING_BYTES * pairs, options)
    memory, disk = INDEX_BYTES * bases + 200 * MIB, PLACEMENT_BYTES * pairs / count
    return plan_shares(graph, stage, "placing:place_reads", {**reads, "index": index}, count, memory, disk)


def plan(graph: Graph, options: ContigOptions, fragments: Task, jumps: Sequence[Task]) -> Task:
    """`fragments` and `jumps` are tasks whose artifacts are `Reads`."""
    bases, name = graph.facts(fragments)["bases"], graph.facts(fragments)["name"]

    def spread(stage: str, entry: str, rate: float, inputs: Mapping[str, Sources], **settings: Any) -> list[Task]:
        count = _partitions(rate * bases, options)
        settings |= {"partitions": count, "kmer_memory": options.kmer_memory}
        memory, disk = _bounded(rate * bases, options), (rate + 1) * bases / count
        return [
            graph.add(stage, ENTRY + entry, inputs, {**settings, "partition": number}, memory=memory, disk=disk)
            for number in range(count)
        ]

    def gather(stage: str, entry: str, inputs: Mapping[str, Sources], **settings: Any) -> Task:
        settings["kmer_memory"] = options.kmer_memory
        return graph.add(stage, ENTRY + entry, inputs, settings, memory=_bounded(bases, options), disk=bases / 2)

    parts = spread("precorrect", "correction:precorrect", CENSUS_BYTES, {"reads": fragments})
    spectrum = gather("spectrum", "correction:spectrum", {"reads": fragments, "parts": parts}, name=name)
    genome, reads = graph.facts(spectrum)["spectrum"], {"reads": fragments, "corrected": spectrum}
    for number, spacing in enumerate(VOTE_SPACINGS):
        parts = spread("correct", "correction:find_errors", VOTE_BYTES / spacing, reads, round=number)
        reads = {**reads, "corrected": gather("correct", "correction:correct", {**reads, "parts": parts})}
    parts = spread("screen", "correction:recount", RECOUNT_BYTES, reads)
    screened = gather("screen", "correction:screen", {**reads, "spectrum": spectrum, "parts": parts})
    parts = spread("fill", "unipaths:third_reads", FILL_BYTES / FILL_SPACING, {"screened": screened})
    inputs: dict[str, Sources] = {"screened": screened, "parts": parts}
    filled = gather("fill", "unipaths:fill", inputs, k=options.unipath_k, spectrum=genome, name=name)
    settings, size = {"name": name, "spectrum": genome, **graph.facts(filled)}, genome["genome_size"]

    def whole(stage: str, entry: str, inputs: Mapping[str, Sources], **more: Any) -> Task:
        memory, disk = GRAPH_BYTES * size, (INDEX_BYTES + 2) * size
        return graph.add(stage, ENTRY + entry, inputs, {**settings, **more}, memory=memory, disk=disk)

    parts = spread("unipaths", "unipaths:pieces", run_bytes(settings["k"]), {"filled": filled}, k=settings["k"])
    glued = whole("unipaths", "unipaths:glue_pieces", {"parts": parts})
    placed = plan_placing(graph, options, "unipaths", glued, reads, size)
    unipaths = whole("unipaths", "unipaths:unipaths", {**reads, "index": glued, "placed": placed})
    pools = _plan_pools(graph, options, unipaths, [reads, *({"reads": task} for task in jumps)], size)
    inputs, unwalked = {"unipaths": unipaths, "glued": (), **pools}, 2 * graph.facts(unipaths)["seeds"]
    while (count := shares(WALKING_BYTES * unwalked, options)) > 1:
        walks = plan_shares(graph, "contigs", "contigs:walks", inputs, count, GRAPH_BYTES * size, 0)
        glued = graph.add(
            "contigs", ENTRY + "contigs:glue_walks", {**inputs, "walks": walks}, memory=GRAPH_BYTES * size
        )
        inputs, unwalked = {**inputs, "glued": glued}, graph.facts(glued)["unwalked"]
    return whole("contigs", "contigs:contigs", {**inputs, "screened": screened}, min_contig=options.min_contig)


def _plan_pools(
    graph: Graph, options: ContigOptions, unipaths: Task, libraries: Sequence[Library], genome: int
) -> dict[str, Sources]:
    """The first library is the fragments. One whose inserts the unipaths are too short to show has no pools."""
    measured = []
    for number, reads in enumerate(libraries):
        kind, pairs = "jumps" if number else "fragments", graph.facts(reads["reads"])["pairs"]
        placed = plan_placing(graph, options, "contigs", unipaths, reads, genome)
        inputs: dict[str, Sources] = {**reads, "index": unipaths, "placed": placed}
        memory, disk = LEARNING_BYTES * pairs, PLACEMENT_BYTES * pairs
        library = graph.add("contigs", ENTRY + "contigs:library", inputs, {"kind": kind}, memory=memory, disk=disk)
        measured.append((library, inputs, POOLING_BYTES[kind] * pairs))
    means = [graph.facts(library)["mean"] for library, _, _ in measured]
    longest, pools = SAME_SIZE * min(filter(None, means[1:]), default=math.inf), {}
    for number, (library, inputs, size) in enumerate(measured):
        if means[number] and (not number or means[number] <= longest):
            count, inputs = shares(size, options), {**inputs, "library": library}
            tasks = plan_shares(graph, "contigs", "contigs:pools", inputs, count, size / count, size / count / 2)
            pools[f"pools_{number}"] = tasks
    return dict(pools)


def plan_shares(
    graph: Graph, stage: str, entry: str, inputs: Mapping[str, Sources], count: int, memory: float, disk: float
) -> list[Task]:
    settings = ({"part": number, "parts": count} for number in range(count))
    return [graph.add(stage, ENTRY + entry, inputs, each, memory=memory, disk=disk) for each in settings]


def _partitions(size: float, options: ContigOptions) -> int:
    return max(1, min(MOST_PARTITIONS, math.ceil(size / (PARTITION_SIZE * options.kmer_memory * MIB))))


def _bounded(size: float, options: ContigOptions) -> float:
    """The memory of a task that works on records of so many bytes a part at a time."""
    return min(options.kmer_memory * MIB, 4 * size)
