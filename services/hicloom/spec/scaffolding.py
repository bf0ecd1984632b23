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
KINDS = (InputKind("agp", "A layout of the draft to start from: an AGP or a Juicebox .assembly."),)
TABLE_OF_ENDS = 500 * MIB  # at most, where many ends are compared with each other
LIKELIHOOD = Method(
    "hicloom.scaffolding.likelihood:scaffold", bytes_per_contact=20, bytes_per_contig=12_000, weighs_jumps=True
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
    inputs = {**prepared.indexed, **(prepared.sequence if method.reads_sequence else {}), **start}
    settings: dict[str, Any] = {
        "name": name,
        "imported": bool(graph.files("agp")),
        **options.only(ProblemOptions, method.options),
    }
    memory = max(  # the likelihood model weighs every method's joins, once the method is done
        step.bytes_per_contact * prepared.contact_count + step.bytes_per_contig * prepared.contigs
        for step in (method, LIKELIHOOD)
    )
    entry = f"hicloom.pipeline.stages.scaffolding:{stage}"
    return graph.add(stage, entry, inputs, settings, memory=memory + TABLE_OF_ENDS)
