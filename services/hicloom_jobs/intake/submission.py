"""From a request to a job. The request is checked and its files are found before any lock is taken."""

from __future__ import annotations

import hashlib
import json
import logging
from collections.abc import Sequence
from functools import partial
from typing import TypeVar

from sqlalchemy import select

from hicloom.errors import InputError
from hicloom.spec import assembler, curation, export
from hicloom.spec.parameters import INPUT_KINDS, Parameters, parse_parameters
from hicloom.spec.plan import plan
from hicloom.spec.sample import IDENTITY
from hicloom_jobs import uploads
from hicloom_jobs.db import accounts
from hicloom_jobs.db.database import Transaction
from hicloom_jobs.db.events import record
from hicloom_jobs.db.models import Batch, Event, Job, JobFile, Label, Upload, new_id
from hicloom_jobs.db.results import results
from hicloom_jobs.errors import ConflictError, NotFoundError
from hicloom_jobs.intake import rows
from hicloom_jobs.scheduling import schedule, webhooks
from hicloom_jobs.schemas.requests import KEPT, JobRequest
from hicloom_jobs.schemas.states import STOPPED, JobState, UploadState
from hicloom_jobs.store import inplace

SubmittedT = TypeVar("SubmittedT", Job, Batch)
LAYOUT = "scaffolds.agp"
log = logging.getLogger(__name__)


def fingerprint(request: object) -> str:
    return hashlib.sha256(json.dumps(request, sort_keys=True).encode()).hexdigest()


def replayed(
    tx: Transaction, model: type[SubmittedT], account_id: str, key: str | None, mark: str
) -> SubmittedT | None:
    """What an earlier request with this idempotency key made."""
    earlier = tx.scalar(select(model).filter_by(account_id=account_id, idempotency_key=key)) if key else None
    if earlier and earlier.fingerprint != mark:
        raise InputError("this Idempotency-Key was used for another request", remedy="Use a new key.")
    return earlier


def prepare(tx: Transaction, account_id: str, requested: JobRequest) -> Job:
    """A job that is not yet stored. Raises `InputError` unless it can be planned."""
    job = Job(account_id=account_id, state=JobState.QUEUED, webhook=requested.webhook, parameters={}, event_count=0)
    if requested.webhook:
        webhooks.allowed(tx.settings, requested.webhook)
    parent = _parent(tx, account_id, requested.parent) if requested.parent else None
    files = {
        role: [_kept(tx, parent, role, name) or _find(tx, account_id, role, name) for name in names]
        for role, names in requested.files.items()
    }
    labels: dict[str, str] = {}
    earlier = Parameters()
    if parent:
        job.parent_id, job.parameters = parent.id, dict(parent.parameters)
        earlier = parse_parameters(parent.parameters)
        labels = {label.key: label.value for label in parent.labels}
        for name in IDENTITY:
            setattr(job, name, getattr(parent, name))
        # Edits that correct those of a curation that stopped apply to what that one would have edited.
        corrected = parent.state in STOPPED and any(file.role == curation.EDITS for file in parent.files)
        if files.get(curation.EDITS) and not corrected:
            job.parameters.pop("until", None)
            files[curation.BASE_AGP] = files.get(curation.BASE_AGP) or [_result(tx, parent, curation.BASE_AGP, LAYOUT)]
            if assembler.is_asked_for([file.as_input() for file in parent.files]):  # edits fit those very contigs
                files = {"draft": [_result(tx, parent, "draft", assembler.CONTIGS)], **files}
                files |= {kind.role: files.get(kind.role, []) for kind in assembler.KINDS}
        if _keeps_screening(tx, parent, requested):
            screened = _result(tx, parent, export.CONTAMINATION, export.SCREENED)
            files[export.CONTAMINATION] = [screened, *files.get(export.CONTAMINATION, ())]
        for role in {file.role for file in parent.files} - set(files):
            files[role] = [_inherit(tx, parent, file) for file in parent.files if file.role == role]
    chosen = requested.chosen
    for name in IDENTITY:
        given = chosen.pop(name, None) or getattr(job, name)
        setattr(job, name, getattr(requested, name) if name in requested.model_fields_set else given)
    job.parameters |= chosen
    job.labels = [Label(key=key, value=value) for key, value in (labels | requested.labels).items() if value]
    job.files = [file for role in INPUT_KINDS for file in files.get(role, ())]
    for position, file in enumerate(job.files):
        file.position = position
    parameters = parse_parameters(job.parameters)
    plan([file.as_input() for file in job.files], parameters, {})
    if files.get(curation.EDITS):
        curation.check_unused(parameters, earlier, [role for role, names in requested.files.items() if names])
    return job


def start(tx: Transaction, jobs: Sequence[Job]) -> None:
    """Store prepared jobs and queue their first stages. The caller holds the account's lock."""
    for job in jobs:
        job.id, job.created_at, job.stages = new_id("job"), tx.now, []
    tx.add_all(jobs)
    tx.flush()
    with tx.no_autoflush:  # so that a batch's rows are written together, and its lock is soon free
        for job in jobs:
            record(tx, job, "job", state=job.state)
            tx.afterwards.append(partial(log.info, "Job submitted", extra={"job_id": job.id}))
            schedule.advance(tx, job)
    tx.flush()


def store_unplanned(tx: Transaction, jobs: Sequence[Job]) -> None:
    """Store prepared jobs in bulk, which is many times quicker than `start`. `lifecycle.plan_waiting` starts them."""
    events = []
    for job in jobs:
        job.id, job.created_at, job.event_count = new_id("job"), tx.now, 1
        parts: list[JobFile | Label] = [*job.files, *job.labels]
        for part in parts:
            part.job_id = job.id
        events.append(Event(job_id=job.id, number=1, time=tx.now, type="job", state=job.state))
        tx.afterwards.append(partial(log.info, "Job submitted", extra={"job_id": job.id}))
    files, labels = [file for job in jobs for file in job.files], [label for job in jobs for label in job.labels]
    tx.bulk_save_objects([*jobs, *files, *labels, *events])


def admit(tx: Transaction, job: Job, key: str | None, mark: str) -> tuple[Job, bool]:
    """The job for this request, and whether it is new."""
    account = accounts.lock(tx, job.account_id)
    if earlier := replayed(tx, Job, account.id, key, mark):
        return earlier, False
    accounts.check_jobs(tx, account, 1)
    job.idempotency_key, job.fingerprint = key, mark
    rows.take_place(tx, job)
    start(tx, [job])
    return job, True


def _parent(tx: Transaction, account_id: str, job_id: str) -> Job:
    try:
        return tx.owned(Job, account_id, job_id)
    except NotFoundError:
        raise InputError("parent: there is no such job") from None


def _keeps_screening(tx: Transaction, parent: Job, requested: JobRequest) -> bool:
    """What a parent removed from its draft stays removed, unless the request has no reports, or a draft and its own."""
    reported = any(file.role == export.CONTAMINATION for file in parent.files)
    anew = requested.files.get(export.CONTAMINATION) == [] or (
        requested.files.get("draft") and requested.files.get(export.CONTAMINATION)
    )
    return reported and not anew and export.SCREENED in results(tx, parent)


def _find(tx: Transaction, account_id: str, role: str, reference: str) -> JobFile:
    if inplace.is_in_place(reference):
        found = inplace.find(tx.settings, account_id, reference)
        return JobFile(role=role, name=found.name, size=found.size, url=reference, version=found.version)
    try:
        upload = tx.owned(Upload, account_id, reference)
    except NotFoundError:
        remedy = "Give an upload's id, an s3:// URL or an absolute path on the server."
        raise InputError("there is no such upload", file=reference, remedy=remedy) from None
    if upload.state == UploadState.DAMAGED:
        raise uploads.damage(upload.name)
    if upload.state == UploadState.PENDING:
        raise InputError("the upload is not complete", file=upload.name, remedy="Send its parts and complete it.")
    file = JobFile(role=role, name=upload.name, size=upload.size, upload_id=upload.id, object_key=upload.object_key)
    file.sha256, file.version = (upload.sha256, None) if upload.verified else (None, upload.id)
    return file


def _kept(tx: Transaction, parent: Job | None, role: str, reference: str) -> JobFile | None:
    """The file that `parent:N` names; None for any other reference."""
    if not (numbered := KEPT.fullmatch(reference)):
        return None
    own = [file for file in parent.files if file.role == role] if parent else []
    if not parent or not 1 <= int(numbered[1]) <= len(own):
        remedy = f"The parent has {len(own)} of that kind, counted from 1." if parent else "Name the parent job."
        raise InputError(f"{role}: there is no file {reference}", remedy=remedy)
    return _inherit(tx, parent, own[int(numbered[1]) - 1])


def _inherit(tx: Transaction, parent: Job, file: JobFile) -> JobFile:
    """A file in place must be what a complete parent read. That of a parent that failed may have been mended."""
    if reference := file.upload_id or file.url:
        found = _find(tx, parent.account_id, file.role, reference)
        if file.url:
            found.expected_sha256 = file.sha256 if parent.state == JobState.COMPLETE else file.expected_sha256
            if parent.state == JobState.COMPLETE and found.size != file.size:
                raise inplace.changed(file.url)
        return found
    columns = ("role", "name", "size", "sha256", "artifact_id", "object_key")
    return JobFile(**{name: getattr(file, name) for name in columns})


def _result(tx: Transaction, parent: Job, role: str, name: str) -> JobFile:
    """A part of what a curator was looking at, as an input."""
    if not (result := results(tx, parent).get(name)):
        raise ConflictError(f"The parent job has no {name} for the edits to apply to. It must be complete.")
    file = JobFile(role=role, name=result.name, size=result.size, sha256=result.sha256)
    file.artifact_id, file.object_key = result.artifact_id, result.object_key
    return file
