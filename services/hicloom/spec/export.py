"""The stages that write the scaffolds, and the files for curators and archives."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Literal

from pydantic import Field

from hicloom.spec.graph import MIB, Graph, Task
from hicloom.spec.inputs import Prepared
from hicloom.spec.options import Options

STAGES = ("export", "layouts", "submission")
_BYTES_PER_CONTIG = 3_000  # its piece, scaffold and evidence as Python objects, and its lines in the tables
_FASTA_BUFFERS = 256 * MIB  # some 10 MiB a thread
_FASTA_BYTES_PER_BASE = 0.45  # of soft-masked sequence, compressed


class ExportOptions(Options):
    submission: bool = Field(True, description="Write the files for ENA and NCBI into submission/.")
    chromosome_names: Literal["sanger", "dna-zoo", "chr", "keep"] = Field(
        "sanger", description="Names in submission/: SUPER_1, HiC_scaffold_1, chr1, or those of scaffolds.agp."
    )
    min_submitted_length: int = Field(
        200, ge=20, le=10**9, description="Leave shorter scaffolds out of submission/. NCBI wants 200 bp, ENA 20."
    )


def plan(graph: Graph, options: ExportOptions, deciding: Mapping[str, Any], prepared: Prepared, outcome: Task) -> Task:
    """Returns the task of the stage `export`. `deciding` holds the parameters that decided the layout."""
    memory = _BYTES_PER_CONTIG * prepared.contigs + _FASTA_BUFFERS
    disk = _FASTA_BYTES_PER_BASE * prepared.bases + _BYTES_PER_CONTIG * prepared.contigs
    inputs = {**prepared.sequence, "outcome": outcome}
    settings = {"parameters": deciding, "inputs": [vars(file) for file in graph.inputs]}
    described = {**prepared.indexed, **inputs, "assembly": prepared.assembly or ()}
    export = graph.add("export", "hicloom.pipeline.stages.export:export", described, settings, memory=memory, disk=disk)
    entry = "hicloom.pipeline.stages.submission:layouts"
    graph.add("layouts", entry, {"draft": prepared.draft, "outcome": outcome}, memory=memory)
    if options.submission:
        entry = "hicloom.pipeline.stages.submission:submission"
        graph.add("submission", entry, inputs, options.only(ExportOptions), memory=memory, disk=2 * disk)
    return export
