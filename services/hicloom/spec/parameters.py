"""All parameters, input kinds and stage names of a job."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Literal

from pydantic import Field, ValidationError

from hicloom.errors import InputError
from hicloom.spec import assembler, curation, evaluation, export, inputs, results, scaffolding
from hicloom.spec.validation import explain

STAGES = (
    *assembler.STAGES,
    *inputs.STAGES,
    *scaffolding.STAGES,
    *curation.STAGES,
    "haplotypes",  # has no task now, but stored jobs and `until` may name it
    *evaluation.STAGES,
    *export.STAGES,
    *evaluation.CHECK_STAGES,
    *results.STAGES,
)
INPUT_KINDS = {
    kind.role: kind for area in (inputs, assembler, scaffolding, curation, evaluation, export) for kind in area.KINDS
}

if TYPE_CHECKING:
    StageName = str
else:
    StageName = Literal[*STAGES]


class Parameters(
    results.ResultOptions,
    export.ExportOptions,
    curation.CurationOptions,
    evaluation.EvaluationOptions,
    inputs.InputOptions,
    assembler.AssemblyOptions,
):
    """A job's parameters. Every one has a default."""

    until: StageName | None = Field(None, description="Stop after this stage.")


def parse_parameters(values: Mapping[str, Any]) -> Parameters:
    """Validate what a user typed or sent."""
    try:
        return Parameters.model_validate(values)
    except ValidationError as error:
        raise InputError(explain(error, "parameters")) from None
