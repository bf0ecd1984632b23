"""Jobs."""

from __future__ import annotations

from datetime import UTC
from typing import Annotated

from pydantic import AwareDatetime, Field
from sqlalchemy import select
from sqlalchemy.orm import aliased, selectinload

from hicloom.errors import InputError
from hicloom.spec.sample import IDENTITY, Text
from hicloom_api.forms import FORM, form_schema, read_form
from hicloom_api.openapi import api, request_body
from hicloom_api.routing import JSON, Idempotency, JobPath, Paging, caller, media_type, service, whole_body
from hicloom_jobs.db import accounts, present
from hicloom_jobs.db.models import Job, Label
from hicloom_jobs.db.search import holding
from hicloom_jobs.intake import submission
from hicloom_jobs.intake.rows import counted
from hicloom_jobs.scheduling import lifecycle
from hicloom_jobs.schemas import responses
from hicloom_jobs.schemas.requests import JobRequest, validated
from hicloom_jobs.schemas.states import UNFINISHED, JobState

LabelFilter = Annotated[str, Field(max_length=320, pattern=r"^[^\x00-\x1f\x7f=]+=[^\x00-\x1f\x7f]+$")]
BODY = {JSON: JobRequest, FORM: form_schema()}


class JobFilter(Paging):
    state: list[JobState] = Field([], description="Any of these.")
    label: list[LabelFilter] = Field([], max_length=8, description="`KEY=VALUE`; all of these.")
    search: Text | None = Field(None, description="Parts of the name, species or BioSample, in any case; or the id.")
    name: Text | None = None
    species: Text | None = None
    taxon_id: int | None = Field(None, ge=1, le=2**31 - 1)
    biosample: Text | None = None
    batch: Text | None = Field(None, description="The jobs that count towards it: not those that were corrected.")
    parent: Text | None = None
    created_after: AwareDatetime | None = None
    created_before: AwareDatetime | None = None


@api.post("/jobs", responses={201: responses.Job, 200: responses.Job}, openapi_extensions=request_body(BODY))
def create_job(header: Idempotency) -> tuple[responses.Job, int]:
    """Submit a job, as JSON that names its files or as a form that holds them.

    With `parent` it is a rerun, which reuses every stage that its changes do not touch; with `parent` and the input
    `edits`, it applies a curator's edits to the parent's scaffolds. A rerun of a batch's failed or cancelled job takes
    its place in the batch.
    """
    if media_type(BODY) == JSON:
        requested = validated(JobRequest, whole_body())
        return _submit(requested, header.key, requested.model_dump(mode="json", exclude_unset=True))
    with read_form() as (requested, identity):
        return _submit(requested, header.key, identity)


def _submit(requested: JobRequest, key: str | None, identity: object) -> tuple[responses.Job, int]:
    mark = submission.fingerprint(identity)
    with service().read("slow") as tx:
        if earlier := submission.replayed(tx, Job, caller().id, key, mark):
            return present.job(earlier), 200
        job = submission.prepare(tx, caller().id, requested)
    with service().write(caller().id) as tx:
        job, new = submission.admit(tx, job, key, mark)
        return present.job(job), 201 if new else 200


@api.get("/jobs", responses={200: responses.Page[responses.JobSummary]})
def list_jobs(query: JobFilter) -> responses.Page[responses.JobSummary]:
    """Your jobs, newest first."""
    equal = query.model_dump(include=set(IDENTITY)) | {"batch_id": query.batch, "parent_id": query.parent}
    jobs = select(Job).filter_by(account_id=caller().id, **{name: v for name, v in equal.items() if v is not None})
    if query.search:
        jobs = jobs.where(holding(query.search, Job.name, Job.species, Job.biosample) | (Job.id == query.search))
    if query.batch:
        jobs = jobs.where(counted())
    if query.state:
        jobs = jobs.where(Job.state.in_(query.state))
    try:
        if query.created_after:
            jobs = jobs.where(Job.created_at > query.created_after.astimezone(UTC))
        if query.created_before:
            jobs = jobs.where(Job.created_at < query.created_before.astimezone(UTC))
    except (OverflowError, ValueError):
        raise InputError("the time is out of range") from None
    order = Job.id
    for pair in query.label:
        label, (key, _, value) = aliased(Label), pair.partition("=")
        jobs, order = (
            jobs.join(label, label.job_id == Job.id).where(label.key == key, label.value == value),
            label.job_id,
        )
    with service().read() as tx:
        rows, token = query.newest(tx, jobs.options(selectinload(Job.labels)), order)
        return responses.Page[responses.JobSummary](items=list(map(present.job_summary, rows)), next_page_token=token)


@api.get("/jobs/<id:job_id>", responses={200: responses.Job})
def get_job(path: JobPath) -> responses.Job:
    """A job, with the progress and timing of each stage."""
    with service().read() as tx:
        return present.job(tx.owned(Job, caller().id, path.job_id))


@api.post("/jobs/<id:job_id>/cancel", responses={200: responses.Job})
def cancel_job(path: JobPath) -> responses.Job:
    """Stop a job. One that has ended is left as it is."""
    with service().write(deleting=True) as tx:
        lifecycle.cancel(tx, job := tx.owned(Job, caller().id, path.job_id, lock=True))
        return present.job(job)


@api.post("/jobs/<id:job_id>/retry", responses={200: responses.Job})
def retry_job(path: JobPath) -> responses.Job:
    """Carry a failed or cancelled job on from the stages that did not finish."""
    with service().write(caller().id) as tx:
        account = accounts.lock(tx, caller().id)
        job = tx.owned(Job, account.id, path.job_id, lock=True)
        if job.state not in UNFINISHED:
            accounts.check_jobs(tx, account, 1)
        lifecycle.retry(tx, job)
        tx.flush()
        return present.job(job)


@api.delete("/jobs/<id:job_id>", responses={204: None})
def delete_job(path: JobPath) -> None:
    """Delete a job and its results, stopping it if it runs. Its uploads stay."""
    with service().write(caller().id, deleting=True) as tx:
        lifecycle.delete(tx, tx.owned(Job, accounts.lock(tx, caller().id).id, path.job_id, lock=True))
