"""Cancelling, retrying and deleting a job. Callers hold its lock."""

from __future__ import annotations

from contextlib import suppress

from sqlalchemy import ColumnElement, exists, select, update

from hicloom.errors import InputError
from hicloom_jobs.db.database import Transaction
from hicloom_jobs.db.events import record
from hicloom_jobs.db.models import Artifact, Job, JobFile, Stage, Upload, artifact_folder
from hicloom_jobs.errors import ConflictError
from hicloom_jobs.scheduling import schedule
from hicloom_jobs.schemas.states import UNFINISHED, JobState
from hicloom_jobs.store import inplace


def cancel(tx: Transaction, job: Job) -> None:
    """Does nothing to a job that has ended."""
    if job.state in UNFINISHED:
        schedule.cancel(tx, job)


def retry(tx: Transaction, job: Job) -> None:
    """Carry on from the stages that did not finish. A file that was mended in place is read anew."""
    if job.state == JobState.COMPLETE:
        raise ConflictError("The job is complete. To run it with other parameters, submit one with it as the parent.")
    if job.state in UNFINISHED:
        return
    for file in job.files:
        if file.url:
            with suppress(InputError):  # the stage that needs the file will say so
                found = inplace.find(tx.settings, job.account_id, file.url)
                file.size, file.version = found.size, found.version
    for stage in job.stages:
        stage.faults = stage.memory_kills = 0
    job.state, job.error, job.finished_at = JobState.QUEUED, None, None
    record(tx, job, "job", state=job.state, message="retried")
    schedule.advance(tx, job)


def delete(tx: Transaction, *jobs: Job) -> None:
    """Remove jobs, with all that their stages wrote and no other job uses. A running stage is stopped."""
    files = [file for job in jobs for file in job.files]
    written = {file.artifact_id for file in files} | {stage.artifact_id for job in jobs for stage in job.stages}
    tx.execute(update(Upload).where(Upload.id.in_({file.upload_id for file in files})).values(used_at=tx.now))
    for job in jobs:
        tx.delete(job)
    tx.flush()
    for artifact in tx.scalars(select(Artifact).where(Artifact.id.in_(written - {None}), unused_artifact())):
        tx.delete(artifact)
        tx.discard(artifact_folder(artifact.id))


def unused_artifact() -> ColumnElement[bool]:
    return ~exists().where(Stage.artifact_id == Artifact.id) & ~exists().where(JobFile.artifact_id == Artifact.id)
