"""Checks of a job or a sample sheet whose files have yet to be uploaded."""

from __future__ import annotations

from pydantic import Field

from hicloom.spec.plan import check_names
from hicloom.spec.sample import Text
from hicloom_api.openapi import api, request_body
from hicloom_api.routing import JSON, SHEETS, Query, media_type, whole_body
from hicloom_jobs.intake.sheets import read_sheet
from hicloom_jobs.schemas import responses
from hicloom_jobs.schemas.requests import JobRequest, validated

JOB = {JSON: JobRequest}


class SheetName(Query):
    name: Text = Field("the sheet", description="What messages will call the sheet.")


@api.post("/checks/job", responses={204: None}, openapi_extensions=request_body(JOB))
def check_job() -> None:
    """Refuse a job for all that can be told without its files, for which any names may stand. Nothing starts."""
    media_type(JOB)
    _check(validated(JobRequest, whole_body()))


@api.post("/checks/sheet", responses={200: responses.Sheet}, openapi_extensions=request_body(SHEETS))
def check_sheet(query: SheetName) -> responses.Sheet:
    """Check a sample sheet in the same way, and get its jobs, with the files named as in its cells."""
    media_type(SHEETS)
    rows = read_sheet(whole_body(), query.name, _check)
    return responses.Sheet(
        rows=[{"line": row.line, "job": row.requested.model_dump(mode="json", exclude_unset=True)} for row in rows]
    )


def _check(requested: JobRequest) -> None:
    if not requested.parent:
        check_names([(role, name) for role, names in requested.files.items() for name in names], requested.parameters)
