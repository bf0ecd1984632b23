"""From rows to what users are shown."""

from __future__ import annotations

from typing import Any

from hicloom_jobs.db.models import Job, Stage
from hicloom_jobs.schemas import responses


def job_summary(row: Job) -> responses.JobSummary:
    return responses.JobSummary(**_job_fields(row, responses.JobSummary))


def job(row: Job) -> responses.Job:
    stages = [_stage(stage) for stage in row.stages]
    return responses.Job(**_job_fields(row, responses.Job, inputs=row.files, stages=stages))


def _job_fields(row: Job, model: type[responses.ResponseBody], **more: Any) -> dict[str, Any]:
    labels = {label.key: label.value for label in row.labels}
    return _fields(row, model, labels=labels, batch=row.batch_id, parent=row.parent_id, **more)


def _stage(row: Stage) -> responses.Stage:
    seconds = None
    if row.started_at and row.finished_at and not row.reused:
        seconds = round((row.finished_at - row.started_at).total_seconds(), 2)
    return responses.Stage(**_fields(row, responses.Stage, seconds=seconds))


def _fields(row: object, model: type[responses.ResponseBody], **given: Any) -> dict[str, Any]:
    return {name: given[name] if name in given else getattr(row, name) for name in model.model_fields}
