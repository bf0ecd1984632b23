"""From a job's inputs and parameters to its tasks."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import PurePath
from typing import NamedTuple

from hicloom.errors import InputError
from hicloom.spec import assembler, curation, evaluation, export, inputs, results, scaffolding, tracks
from hicloom.spec.graph import Facts, Graph, JobInput, PendingError, Task
from hicloom.spec.needs import Needs, forecast
from hicloom.spec.parameters import INPUT_KINDS, STAGES, Parameters


class Plan(NamedTuple):
    """`tasks` are in an order in which they can run. Unless `complete`, more follow once they have reported facts.

    A job that has yet to assemble its draft has `needs`, from when its reads have been sampled. One that stops
    there has those of the whole job.
    """

    tasks: list[Task]
    complete: bool
    needs: Needs | None = None


def plan(files: Sequence[JobInput], parameters: Parameters, facts: Mapping[str, Facts], spread: bool = False) -> Plan:
    """A pure function; `facts` holds those of the finished tasks by key. More facts only ever add tasks.

    A job that is `spread` over workers has its reads cut into chunks.
    """
    _check_roles(files)
    assembler.check_files(files)
    inputs.check_options(parameters)
    tracks.check_files(files)
    if not facts:
        _rehearse(files, parameters)
    wanted = STAGES[: STAGES.index(parameters.until) + 1] if parameters.until else STAGES
    graph, complete = Graph(files, facts, spread), True
    export.plan_inputs(graph, parameters)
    try:
        if assembler.is_asked_for(files):
            aligning = "split" in wanted
            contigs = assembler.plan(graph, parameters, parameters if aligning else None)
            if graph.files("contacts"):
                _build(graph, parameters, inputs.plan(graph, parameters, contigs))
        else:
            _build(graph, parameters, inputs.plan(graph, parameters))
    except PendingError as pending:
        complete = pending.task.stage not in wanted
    tasks = [task for task in graph.tasks if task.stage in wanted]
    return Plan(tasks, complete, forecast(graph, parameters, STAGES if parameters.until == "inspect" else wanted))


def check_names(named: Sequence[tuple[str, str]], parameters: Parameters, earlier: Parameters | None = None) -> None:
    """Refuse what can be told from the (role, name) of a job's files, before any is read or sent.

    `earlier` holds the parameters of the result that the job edits.
    """
    plan([JobInput(role, PurePath(name).name, 0, name) for role, name in named], parameters, {})
    if curation.EDITS in (roles := {role for role, _ in named}):
        curation.check_unused(parameters, earlier or Parameters(), roles)


def _rehearse(files: Sequence[JobInput], parameters: Parameters) -> None:
    """Plan the later stages on imagined inputs, so that parameters which contradict each other are refused at once."""
    graph = Graph(files, {})
    stand_in = graph.add("check", "", {})
    with suppress(PendingError):
        _build(graph, parameters, inputs.Prepared(stand_in, (), stand_in, 0, 0, 0, 1))


def _build(graph: Graph, parameters: Parameters, prepared: inputs.Prepared) -> None:
    evaluation.plan_inputs(graph, parameters, prepared)
    outcome = curation.plan(graph, parameters, prepared)
    if outcome is None:
        outcome = scaffolding.plan(graph, parameters, prepared)
        outcome = evaluation.plan_naming(graph, parameters, prepared, outcome)
    unscaffolded = graph.files(curation.EDITS) and not graph.files(curation.BASE_AGP)
    deciding = _deciding(parameters.model_copy(update={"method": "none", "refine": ()}) if unscaffolded else parameters)
    exported = export.plan(graph, parameters, deciding, prepared, outcome)
    checks = evaluation.plan_checks(graph, parameters, prepared, outcome)
    results.plan(graph, parameters, prepared, outcome, exported, checks)


def _deciding(parameters: Parameters) -> dict[str, object]:
    """The parameters that decide the layout: those of methods that do not run are left out."""
    steps = [scaffolding.METHODS[parameters.method], *(scaffolding.REFINEMENTS[name] for name in parameters.refine)]
    shared = parameters.only(inputs.InputOptions, scaffolding.ProblemOptions, *(step.options for step in steps))
    if parameters.reference_names:
        shared["reference_names"] = True
    return {"method": parameters.method, "refine": list(parameters.refine), **shared}


def _check_roles(files: Sequence[JobInput]) -> None:
    for role, count in Counter(file.role for file in files).items():
        if role not in INPUT_KINDS:
            raise InputError(f"{role!r} is no kind of input", remedy=f"Use one of: {', '.join(INPUT_KINDS)}.")
        if count > 1 and not INPUT_KINDS[role].many:
            raise InputError(f"{count} files were given as the {role}", remedy="Give one.")
