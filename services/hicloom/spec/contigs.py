"""The stages that turn fragment reads into contigs."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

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
WORKING_ROOM = 4  # times the bytes of some records, for them and the tables that are made from them
PARTITION_SIZE = 3  # times the memory setting, on disk
MOST_PARTITIONS = 64  # each reads all the reads, so beyond this they grow on disk instead
MOST_SHARES = 512  # of other work
PLACING_BYTES = 256  # of the memory setting for each pair that a task places, so that it takes some seconds
QUESTION_BYTES = 400_000  # and for each end that it walks from, joins or checks
END_BYTES = 1_500  # that each task of the rounds holds for every end of a seed
DISTRICT_BYTES, BRIDGING_BYTES = 256 * MIB, 30_000  # for each district that is cleaned, and each open end
POOLING_BYTES = {"fragments": 100, "jumps": 300}  # for each pair; few fragments lie near a unipath's end
SAME_SIZE = 1.5  # jumps that are longer than the shortest by more than this factor only scaffold, as in the paper
PACKED = 0.35  # bytes a base of reads: two bits, and each read's start
AMBIGUITY_BYTES = 400  # the last tasks hold them all, and a diploid has one for each heterozygous base
PLACEMENT_BYTES = 34  # a pair
LEARNING_BYTES = 48  # a pair
GRAPH_BYTES = 20  # for each base of the genome
TABLE_BYTES = 1  # and what a task may hold of it beyond the memory setting: rows for unipaths, links or packed bases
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


class Indexed(NamedTuple):
    """The `targets` that reads are placed on, which hold so many `bases`, and the parts of their `index`."""

    inputs: Mapping[str, Sources]
    bases: int

    def plan(
        self, graph: Graph, options: ContigOptions, stage: str, entry: str, more: Library, count: int, disk: float
    ) -> list[Task]:
        """Tasks that each place a share of something."""
        inputs, memory = {**self.inputs, **more}, bounded(index_bytes(self.bases), self.bases, options) + 200 * MIB
        return plan_shares(graph, stage, entry, inputs, count, memory, disk, kmer_memory=options.kmer_memory)


def index_bytes(bases: int) -> int:
    """Of the index that reads are placed by, whose entries take 64 bits where 32 cannot count the bases."""
    return bases * (9 if bases < 2**32 else 18)


def run_bytes(k: int) -> float:
    """Of the records that unipaths are made from, for each base of fragments. A longer K has fewer."""
    return 1 if k >= 64 else 2 if k >= 48 else 4


def needs(fragments: Facts, jumps: Sequence[Facts], genome: int, options: ContigOptions) -> tuple[int, int]:
    """Bytes of memory that the largest task needs, and of disk that all need together."""
    bases, pairs = fragments["bases"], [library["pairs"] for library in (fragments, *jumps)]
    census = CENSUS_BYTES * bases
    memory = bounded(max(WORKING_ROOM * census, LEARNING_BYTES * max(pairs)), genome, options)
    kept = (5 * PACKED + 1) * bases + 3 * PLACEMENT_BYTES * sum(pairs) + 3 * index_bytes(genome)
    return int(memory), int(kept + census / _partitions(census, options))


def shares(size: float, options: ContigOptions) -> int:
    """The tasks among which work of so many bytes is divided."""
    return max(1, min(MOST_SHARES, math.ceil(size / (options.kmer_memory * MIB))))


def bounded(size: float, genome: int, options: ContigOptions) -> float:
    """The memory of a task that takes data of so many bytes a part at a time, beside its tables of the genome."""
    return min(size, options.kmer_memory * MIB) + TABLE_BYTES * genome


def plan_index(graph: Graph, options: ContigOptions, stage: str, targets: Task, bases: int) -> Indexed:
    """`targets` has packed so many `bases`."""
    size = index_bytes(bases)
    count, memory = shares(size, options), bounded(size, bases, options)
    parts = plan_shares(graph, stage, "placing:index", {"targets": targets}, count, memory, size / count)
    return Indexed({"targets": targets, "index": parts}, bases)


def plan_placing(graph: Graph, options: ContigOptions, stage: str, on: Indexed, reads: Library) -> list[Task]:
    pairs = graph.facts(reads["reads"])["pairs"]
    count = shares(PLACING_BYTES * pairs, options)
    return on.plan(graph, options, stage, "placing:place_reads", reads, count, PLACEMENT_BYTES * pairs / count)


def plan(graph: Graph, options: ContigOptions, fragments: Task, jumps: Sequence[Task]) -> Task:
    """`fragments` and `jumps` are tasks whose artifacts are `Reads`."""
    bases, name = graph.facts(fragments)["bases"], graph.facts(fragments)["name"]

    def spread(stage: str, entry: str, rate: float, inputs: Mapping[str, Sources], **settings: Any) -> list[Task]:
        count = _partitions(rate * bases, options)
        settings |= {"partitions": count, "kmer_memory": options.kmer_memory}
        memory, disk = bounded(WORKING_ROOM * rate * bases, 0, options), (rate + 1) * bases / count
        return [
            graph.add(stage, ENTRY + entry, inputs, {**settings, "partition": number}, memory=memory, disk=disk)
            for number in range(count)
        ]

    def gather(stage: str, entry: str, inputs: Mapping[str, Sources], **settings: Any) -> Task:
        settings["kmer_memory"] = options.kmer_memory
        return graph.add(
            stage, ENTRY + entry, inputs, settings, memory=bounded(WORKING_ROOM * bases, 0, options), disk=bases / 2
        )

    parts = spread("precorrect", "correction:precorrect", CENSUS_BYTES, {"reads": fragments})
    spectrum = gather("spectrum", "correction:spectrum", {"reads": fragments, "parts": parts}, name=name)
    genome, reads = graph.facts(spectrum)["spectrum"], {"reads": fragments, "corrected": spectrum}
    for number, spacing in enumerate(VOTE_SPACINGS):
        parts = spread("correct", "correction:find_errors", VOTE_BYTES / spacing, reads, round=number)
        reads = {**reads, "corrected": gather("correct", "correction:correct", {**reads, "parts": parts})}
    parts = spread("screen", "correction:recount", RECOUNT_BYTES, reads)
    screened = gather("screen", "correction:screen", {**reads, "spectrum": spectrum, "parts": parts})
    parts = spread("fill", "filling:third_reads", FILL_BYTES / FILL_SPACING, {"screened": screened})
    inputs: dict[str, Sources] = {"screened": screened, "parts": parts}
    filled = gather("fill", "filling:fill", inputs, k=options.unipath_k, spectrum=genome, name=name)
    settings, size = {"name": name, "spectrum": genome, **graph.facts(filled)}, genome["genome_size"]
    parts = spread("unipaths", "unipaths:pieces", run_bytes(settings["k"]), {"filled": filled}, k=settings["k"])
    unipaths = _plan_unipaths(graph, options, parts, reads, settings)
    pools = _plan_pools(graph, options, unipaths, [reads, *({"reads": task} for task in jumps)], size)
    inputs, questions = {"unipaths": unipaths, "glued": (), **pools}, 2 * graph.facts(unipaths)["figures"]["seeds"]
    memory, least = TABLE_BYTES * size + END_BYTES * questions + 200 * MIB, {"min_contig": options.min_contig}
    while (count := shares(QUESTION_BYTES * questions, options)) > 1:
        answers = plan_shares(graph, "contigs", "contigs:answers", inputs, count, memory, 0, **least)
        most = {**least, "most": options.kmer_memory * MIB // QUESTION_BYTES}
        glued = graph.add("contigs", ENTRY + "contigs:glue", {**inputs, "answers": answers}, most, memory=memory)
        inputs, questions = {**inputs, "glued": glued}, graph.facts(glued)["questions"]
    inputs["screened"] = screened
    memory += AMBIGUITY_BYTES * genome["heterozygosity"] * size
    return graph.add("contigs", ENTRY + "contigs:contigs", inputs, {**settings, **least}, memory=memory, disk=2 * size)


def _plan_unipaths(graph: Graph, options: ContigOptions, pieces: Sequence[Task], reads: Library, filled: Facts) -> Task:
    size = filled["spectrum"]["genome_size"]
    depth, k, memory = filled["words"] / size, filled["k"], bounded(GRAPH_BYTES * size, size, options)

    def whole(entry: str, inputs: Mapping[str, Sources], **more: Any) -> Task:
        settings = {"k": k, "name": filled["name"], **more}
        return graph.add("unipaths", f"{ENTRY}unipaths:{entry}", inputs, settings, memory=memory, disk=3 * size)

    def shared(entry: str, inputs: Mapping[str, Sources], count: int, **more: Any) -> list[Task]:
        return plan_shares(graph, "unipaths", f"unipaths:{entry}", inputs, count, memory, 2 * size / count, **more)

    def cleaned(divided: Task) -> dict[str, Sources]:
        districts = graph.facts(divided)["districts"]
        count = min(max(1, districts), shares(DISTRICT_BYTES * districts, options))
        parts = shared("clean_districts", {"graph": divided}, count, depth=depth, spectrum=filled["spectrum"])
        return {"graph": divided, "parts": parts}

    joined = whole("join_districts", cleaned(whole("glue_pieces", {"parts": pieces}, kmer_memory=options.kmer_memory)))
    index = plan_index(graph, options, "unipaths", joined, graph.facts(joined)["bases"])
    inputs: dict[str, Sources] = {**reads, "graph": joined}
    inputs["placed"] = plan_placing(graph, options, "unipaths", index, reads)
    bridges = shared("bridge", inputs, shares(BRIDGING_BYTES * graph.facts(joined)["open_ends"], options), k=k)
    patched = whole("add_bridges", {"graph": joined, "parts": bridges}, depth=depth)
    return whole("unipaths", cleaned(patched), span=filled["span"])


def _plan_pools(
    graph: Graph, options: ContigOptions, unipaths: Task, libraries: Sequence[Library], genome: int
) -> dict[str, Sources]:
    """The first library is the fragments. One whose inserts the unipaths are too short to show has no pools."""
    measured, index = [], plan_index(graph, options, "contigs", unipaths, graph.facts(unipaths)["bases"])
    for number, reads in enumerate(libraries):
        kind, pairs = "jumps" if number else "fragments", graph.facts(reads["reads"])["pairs"]
        placed = plan_placing(graph, options, "contigs", index, reads)
        inputs: dict[str, Sources] = {**reads, "targets": unipaths, "placed": placed}
        memory, disk = bounded(LEARNING_BYTES * pairs, genome, options), (PLACEMENT_BYTES + 16) * pairs
        settings = {"kind": kind, "kmer_memory": options.kmer_memory}
        library = graph.add("contigs", ENTRY + "contigs:library", inputs, settings, memory=memory, disk=disk)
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
    graph: Graph,
    stage: str,
    entry: str,
    inputs: Mapping[str, Sources],
    count: int,
    memory: float,
    disk: float,
    **more: Any,
) -> list[Task]:
    settings = ({"part": number, "parts": count, **more} for number in range(count))
    return [graph.add(stage, ENTRY + entry, inputs, each, memory=memory, disk=disk) for each in settings]


def _partitions(size: float, options: ContigOptions) -> int:
    return max(1, min(MOST_PARTITIONS, math.ceil(size / (PARTITION_SIZE * options.kmer_memory * MIB))))
