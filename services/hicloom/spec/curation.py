"""The stage that applies a curator's edits in place of a method."""

from __future__ import annotations

from collections.abc import Collection

from hicloom.errors import InputError
from hicloom.spec.evaluation import EvaluationOptions
from hicloom.spec.graph import Graph, Task
from hicloom.spec.inputs import Prepared
from hicloom.spec.options import InputKind, Options
from hicloom.spec.scaffolding import METHODS, ProblemOptions, ScaffoldOptions

EDITS, BASE_AGP = "edits", "base_agp"
STAGES = ("curate",)
KINDS = (
    InputKind(EDITS, "A curator's .assembly, AGP, TPF or the editor's edits.json, to apply in place of a method."),
    InputKind(BASE_AGP, "The scaffolds.agp of the result that was edited. Without it, the draft itself was."),
)
_BYTES_PER_CONTACT, _BYTES_PER_CONTIG = 24, 4_000  # the contact model, and two layouts with their evidence


class CurationOptions(Options):
    """The edited file says all."""


def check_unused(options: EvaluationOptions, earlier: EvaluationOptions, roles: Collection[str]) -> None:
    """Refuse what a job with edits would ignore. `roles` are those of the inputs that it does not inherit.

    What it has in common with the `earlier` job describes the result that was edited.
    """
    compared = [group for name in options.compare for group in (ProblemOptions, METHODS[name].options)]
    idle = sorted({*ScaffoldOptions.model_fields, "reference_names"} - set(options.only(*compared)))
    unused = [name for name in idle if getattr(options, name) != getattr(earlier, name)]
    if unused := unused + (["agp"] if "agp" in roles and not compared else []):
        remedy = "Leave that out. To run a method on curated scaffolds, give their AGP to a new job as its agp."
        raise InputError(f"{', '.join(unused)}: of no use beside edits, which take the method's place", remedy=remedy)


def plan(graph: Graph, options: CurationOptions, prepared: Prepared) -> Task | None:
    """The task whose artifact is the edited `Outcome`; None for a job that has no edits."""
    edits, base = graph.files(EDITS), graph.files(BASE_AGP)
    if not edits:
        if base:
            raise InputError("is the base of edits, but none were given", file=base[0].name, remedy="Add the edits.")
        return None
    memory = _BYTES_PER_CONTACT * prepared.contact_count + _BYTES_PER_CONTIG * prepared.contigs
    inputs = {**prepared.indexed, EDITS: edits, BASE_AGP: base}
    return graph.add("curate", "hicloom.pipeline.stages.curation:curate", inputs, memory=memory)
