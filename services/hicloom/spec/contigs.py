"""The stages that turn fragment reads into contigs."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from pydantic import Field

from hicloom.spec.graph import MIB, Graph, Sources, Task
from hicloom.spec.options import Options

STAGES = ("precorrect", "spectrum", "correct", "screen", "fill", "unipaths", "contigs")
STACK_SPACING = 6  # one 24-mer in so many has its stack built: a stack votes on whole reads, so the rest add little
CORRECTION_ROUNDS = 2
KMER_BYTES = 16  # on disk
PARTITION_SIZE = 2  # times the memory setting, on disk
MOST_PARTITIONS = 64  # each reads all the reads, so beyond this they grow instead
PACKED = 0.35  # bytes a base of reads: two bits, and each read's start
_ENTRY = "hicloom.pipeline.stages.assembler."


class ContigOptions(Options):
    kmer_memory: int = Field(
        1024,
        ge=1,
        le=2**20,
        description="MiB for a partition of k-mers. Less makes more partitions, and the same draft.",
    )
    unipath_k: int | None = Field(
        None,
        ge=24,
        le=256,
        multiple_of=2,
        description="Bases by which unipaths overlap; must be even. Default: 96, or less if few fragments are filled.",
    )
    min_contig: int = Field(500, ge=1, le=10**9, description="Leave shorter contigs out of the assembled draft.")


def needs(read_bases: int, jump_bases: Sequence[int], genome: int, options: ContigOptions) -> tuple[int, int]:
    """Bytes of memory that the largest task needs, and of disk that all need together."""
    memory = max(_partition_memory(read_bases, options), _graph_memory(max([read_bases, *jump_bases]), genome))
    kept = (5 * PACKED + 1) * read_bases + 30 * genome
    return int(memory), int(kept + KMER_BYTES * read_bases / _partitions(read_bases, options))


def plan(graph: Graph, options: ContigOptions, fragments: Task, jumps: Sequence[Task]) -> Task:
    """`fragments` and `jumps` are tasks whose artifacts are `Reads`."""
    bases, name = graph.facts(fragments)["bases"], graph.facts(fragments)["name"]

    def spread(stage: str, entry: str, kmers: float, inputs: dict[str, Sources], **settings: Any) -> list[Task]:
        count = _partitions(kmers, options)
        settings |= {"partitions": count, "kmer_memory": options.kmer_memory}
        memory, disk = _partition_memory(kmers, options), (KMER_BYTES * kmers + bases) / count
        return [
            graph.add(stage, _ENTRY + entry, inputs, {**settings, "partition": number}, memory=memory, disk=disk)
            for number in range(count)
        ]

    def gather(stage: str, entry: str, inputs: dict[str, Sources], **settings: Any) -> Task:
        return graph.add(stage, _ENTRY + entry, inputs, settings, memory=bases / 2, disk=bases / 2)

    parts = spread("precorrect", "correction:precorrect", bases, {"reads": fragments})
    spectrum = corrected = gather("spectrum", "correction:spectrum", {"reads": fragments, "parts": parts}, name=name)
    genome = graph.facts(spectrum)["spectrum"]
    for _ in range(CORRECTION_ROUNDS):
        inputs: dict[str, Sources] = {"reads": fragments, "corrected": corrected}
        parts = spread("correct", "correction:find_errors", bases / STACK_SPACING, inputs)
        corrected = gather("correct", "correction:correct", {"corrected": corrected, "parts": parts})
    parts = spread("screen", "correction:recount", bases, {"corrected": corrected})
    screened = gather("screen", "correction:screen", {"corrected": corrected, "spectrum": spectrum, "parts": parts})
    parts = spread("fill", "contigs:third_reads", bases / STACK_SPACING, {"screened": screened})
    inputs = {"screened": screened, "parts": parts}
    filled = gather("fill", "contigs:fill", inputs, k=options.unipath_k, spectrum=genome, name=name)
    facts = graph.facts(filled)
    parts = spread("unipaths", "contigs:count_words", facts["words"], {"filled": filled}, k=facts["k"])
    inputs = {"reads": fragments, "corrected": corrected, "filled": filled}
    memory, disk = _graph_memory(bases, genome["genome_size"]), 30 * genome["genome_size"]
    settings = {"name": name, "spectrum": genome, **facts}
    unipaths = graph.add(
        "unipaths", _ENTRY + "contigs:unipaths", {**inputs, "parts": parts}, settings, memory=memory, disk=disk
    )
    inputs = {"reads": fragments, "corrected": corrected, "unipaths": unipaths, "screened": screened, "jumps": jumps}
    settings |= {"min_contig": options.min_contig, "jump_names": [graph.facts(task)["name"] for task in jumps]}
    most = max(graph.facts(task)["bases"] for task in (fragments, *jumps))
    memory = _graph_memory(most, genome["genome_size"])
    return graph.add("contigs", _ENTRY + "contigs:contigs", inputs, settings, memory=memory, disk=disk / 10)


def _partitions(kmers: float, options: ContigOptions) -> int:
    return max(1, min(MOST_PARTITIONS, math.ceil(KMER_BYTES * kmers / (PARTITION_SIZE * options.kmer_memory * MIB))))


def _partition_memory(kmers: float, options: ContigOptions) -> float:
    return min(options.kmer_memory * MIB, 4 * KMER_BYTES * kmers)


def _graph_memory(read_bases: int, genome: int) -> float:
    """The graph and its index, and a placement for each read."""
    return 30 * genome + read_bases
