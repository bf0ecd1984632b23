"""The stages that run a method and its refinements."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Literal

from pydantic import Field

from hicloom.spec import published
from hicloom.spec.graph import MIB, Graph, Sources, Task, TaskFile
from hicloom.spec.inputs import Prepared
from hicloom.spec.method import Method
from hicloom.spec.options import InputKind, Options

STAGES = ("scaffold", "refine")
KINDS = (InputKind("agp", "A layout of the draft to start from: an AGP, a TPF or a Juicebox .assembly."),)
TABLE_OF_ENDS = 500 * MIB  # at most, where many ends are compared with each other
HOMOLOGY = 0.2  # bytes of memory a base, for the sampled k-mers and then the map between the copies
POOLING = 46  # bytes of disk a contact: three moved copies of them, and one while it is sorted
LIKELIHOOD = Method(
    "hicloom.scaffolding.likelihood:scaffold",
    bytes_per_contact=20,
    bytes_per_contig=12_000,
    weighs_jumps=True,
    phases=True,
)
METHODS = {"likelihood": LIKELIHOOD, **published.METHODS, "none": Method("hicloom.scaffolding.unchanged:scaffold")}
REFINEMENTS = {"likelihood": LIKELIHOOD, **published.REFINEMENTS}

if TYPE_CHECKING:
    MethodName = str
    RefinementName = str
else:
    MethodName, RefinementName = Literal[*METHODS], Literal[*REFINEMENTS]


class ProblemOptions(Options):
    """What every method is told."""

    chromosomes: int | None = Field(
        None, ge=1, le=100_000, description="The number of chromosomes in one haplotype, as a hint."
    )
    ploidy: int | None = Field(
        None, ge=1, le=12, description="The number of copies of each chromosome that the draft holds, as a hint."
    )
    min_phase_confidence: float = Field(
        0.9, ge=0, le=1, description="Leave a contig out of its chromosome if its haplotype is less sure than this."
    )
    cut: bool = Field(True, description="Cut contigs at misjoins.")
    join: bool = Field(True, description="Join contigs into scaffolds. Without it, contigs are only cut.")
    protect: tuple[str, ...] = Field((), description="Names of contigs that are never cut.")
    exclude: tuple[str, ...] = Field((), description="Names of contigs that are neither cut nor joined.")


class ScaffoldOptions(published.PublishedOptions, ProblemOptions):
    method: MethodName = Field(
        "likelihood", description="The scaffolding method. `none` keeps the draft, or the layout in `agp`, as it is."
    )
    refine: tuple[RefinementName, ...] = Field((), max_length=8, description="Steps to run after the method, in order.")


def plan(graph: Graph, options: ScaffoldOptions, prepared: Prepared) -> Task:
    """The task whose artifact is the `Outcome` of the method and its refinements."""
    outcome = plan_method(graph, options, prepared, options.method)
    for name in options.refine:
        outcome = _add(graph, "refine", name, REFINEMENTS[name], options, prepared, {"outcome": outcome})
    return outcome


def plan_method(graph: Graph, options: ScaffoldOptions, prepared: Prepared, name: str) -> Task:
    published.check_region(options)
    start: Sources = TaskFile(prepared.assembly, "results/draft.agp") if prepared.assembly else graph.files("agp")
    return _add(graph, "scaffold", name, METHODS[name], options, prepared, {"agp": start})


def _add(
    graph: Graph,
    stage: str,
    name: str,
    method: Method,
    options: ScaffoldOptions,
    prepared: Prepared,
    start: Mapping[str, Sources],
) -> Task:
    inputs = {**prepared.indexed, **prepared.sequence, **start}
    settings: dict[str, Any] = {
        "name": name,
        "imported": bool(graph.files("agp")),
        **options.only(ProblemOptions, method.options),
    }
    contacts = prepared.contact_count + prepared.tied_count
    memory = max(  # the likelihood model weighs every method's joins, once the method is done
        step.bytes_per_contact * contacts + step.bytes_per_contig * prepared.contigs for step in (method, LIKELIHOOD)
    )
    entry = f"hicloom.pipeline.stages.scaffolding:{stage}"
    return graph.add(
        stage,
        entry,
        inputs,
        settings,
        memory=memory + TABLE_OF_ENDS + HOMOLOGY * prepared.bases,
        disk=POOLING * contacts * method.phases,
    )
