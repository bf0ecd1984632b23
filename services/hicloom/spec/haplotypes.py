"""The stage that gives homologous chromosomes matching names and directions."""

from __future__ import annotations

from hicloom.spec.graph import MIB, Graph, Task
from hicloom.spec.inputs import Prepared

STAGES: tuple[str, ...] = ("haplotypes",)


def plan(graph: Graph, prepared: Prepared, outcome: Task) -> Task:
    if prepared.haplotypes == 1:
        return outcome
    inputs = {**prepared.indexed, **prepared.sequence, "outcome": outcome}
    memory = 200 * MIB * prepared.haplotypes + 24 * prepared.contact_count + 2_000 * prepared.contigs
    return graph.add("haplotypes", "hicloom.pipeline.stages.haplotypes:match", inputs, memory=memory)
