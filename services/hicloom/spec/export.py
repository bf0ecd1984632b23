"""The stages that write the scaffolds, and the files for curators and archives."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Literal

from pydantic import Field

from hicloom.limits import MAX_ORGANELLE
from hicloom.spec.curation import BASE_AGP
from hicloom.spec.graph import MIB, Graph, JobInput, Task
from hicloom.spec.inputs import Prepared
from hicloom.spec.options import InputKind
from hicloom.spec.sample import SampleOptions

STAGES = ("export", "layouts", "submission")
ORGANELLES, CONTAMINATION = ("mitochondrion", "plastid"), "contamination"
SCREENED = "submission/contamination.txt"  # the reports' actions on the draft, which a later job takes in their place
KINDS = (
    InputKind("mitochondrion", "The mitochondrial genome as FASTA, to be added to submission/.", many=True),
    InputKind("plastid", "The chloroplast's or another plastid's genome, likewise.", many=True),
    InputKind(CONTAMINATION, "An action report of NCBI's FCS-GX or FCS-adaptor, to apply to submission/.", many=True),
)
_BYTES_PER_ORGANELLE_BYTE = 200  # the k-mers of both strands, if the file is compressed
_BYTES_PER_CONTIG = 3_000  # its piece, scaffold and evidence as Python objects, and its lines in the tables
_FASTA_BUFFERS = 256 * MIB  # some 10 MiB a thread
_FASTA_BYTES_PER_BASE = 0.45  # of soft-masked sequence, compressed


class ExportOptions(SampleOptions):
    submission: bool = Field(True, description="Write the files for ENA and NCBI into submission/.")
    chromosome_names: Literal["sanger", "dna-zoo", "chr", "keep"] = Field(
        "sanger", description="Names in submission/: SUPER_1, HiC_scaffold_1, chr1, or those of scaffolds.agp."
    )
    min_submitted_length: int = Field(
        200, ge=20, le=10**9, description="Leave shorter scaffolds out of submission/. NCBI wants 200 bp, ENA 20."
    )
    repeat_shared: bool = Field(
        False, description="In submission/, write a stretch that several haplotypes share into each of them."
    )
    organelle_topology: Literal["auto", "circular", "linear"] = Field(
        "auto", description="Of organelles whose header or tag states none. auto: circular if it is one sequence."
    )


def plan_inputs(graph: Graph, options: ExportOptions) -> None:
    """Read the files that only `submission` needs, so that a faulty one is refused before the long stages."""
    if options.submission and (files := _submitted_files(graph)):
        graph.add("check", "hicloom.pipeline.stages.submission:check_files", files)


def _submitted_files(graph: Graph) -> dict[str, tuple[JobInput, ...]]:
    return {kind.role: files for kind in KINDS if (files := graph.files(kind.role))}


def plan(graph: Graph, options: ExportOptions, deciding: Mapping[str, Any], prepared: Prepared, outcome: Task) -> Task:
    """Returns the task of the stage `export`. `deciding` holds the parameters that decided the layout."""
    memory = _BYTES_PER_CONTIG * prepared.contigs + _FASTA_BUFFERS
    disk = _FASTA_BYTES_PER_BASE * prepared.bases + _BYTES_PER_CONTIG * prepared.contigs
    inputs = {**prepared.sequence, "outcome": outcome}
    settings: dict[str, Any] = {"parameters": deciding, "inputs": [vars(file) for file in graph.inputs]}
    settings["sample"] = options.only(SampleOptions)
    described = {**prepared.indexed, **inputs, "assembly": prepared.assembly or ()}
    export = graph.add(
        "export", "hicloom.pipeline.stages.export:export", described, settings, memory=memory, disk=2 * disk
    )
    entry = "hicloom.pipeline.stages.submission:layouts"
    graph.add("layouts", entry, {"draft": prepared.draft, "outcome": outcome}, memory=memory)
    if options.submission:
        entry = "hicloom.pipeline.stages.submission:submission"
        size = min(sum(file.size for role in ORGANELLES for file in graph.files(role)), MAX_ORGANELLE // 4)
        memory += _BYTES_PER_ORGANELLE_BYTE * size
        given = {**inputs, **_submitted_files(graph), BASE_AGP: graph.files(CONTAMINATION) and graph.files(BASE_AGP)}
        graph.add("submission", entry, given, options.only(ExportOptions), memory=memory, disk=2 * disk)
    return export
