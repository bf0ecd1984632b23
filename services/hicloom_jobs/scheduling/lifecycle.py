"""Cancelling, retrying and deleting a job, whose lock the caller holds; and changing many, a group at a time."""

from __future__ import annotations

import time
from collections.abc import Iterator, Sequence
from contextlib import suppress

from sqlalchemy import ColumnElement, exists, select, update
from sqlalchemy.orm import selectinload

from hicloom.errors import InputError
from hicloom_jobs.db.database import Transaction
from hicloom_jobs.db.events import record
from hicloom_jobs.db.models import Artifact, Job, JobFile, Stage, Upload, artifact_folder
from hicloom_jobs.errors import ConflictError
from hicloom_jobs.scheduling import schedule
from hicloom_jobs.schemas.states import UNFINISHED, JobState, StageState
from hicloom_jobs.service import Service
from hicloom_jobs.store import inplace

JOBS_AT_ONCE = 100  # changed in one transaction, so that other writers get their turn in between
SQLITE_POLL_SECONDS = 0.1  # how often a writer in another process tries the lock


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
        if stage.state != StageState.COMPLETE:
            stage.started_at = None
    if job.started_at and job.finished_at:
        job.idle_seconds = (job.idle_seconds or 0) + (tx.now - job.finished_at).total_seconds()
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


def plan_waiting(service: Service, which: ColumnElement[bool]) -> None:
    """Give their stages to the jobs that a large batch has stored without any."""
    for group in in_groups(service, which & (Job.state == JobState.QUEUED) & Job.code.is_(None)):
        with service.write() as tx, tx.no_autoflush:
            for job in locked(tx, group):
                schedule.advance(tx, job)


def in_groups(service: Service, which: ColumnElement[bool]) -> Iterator[ColumnElement[bool]]:
    """Conditions that each select a transaction's worth of these jobs, oldest first."""
    with service.read() as tx:
        ids = tx.scalars(select(Job.id).where(which).order_by(Job.id)).all()
    for first in range(0, len(ids), JOBS_AT_ONCE):
        if first and not service.postgres:
            time.sleep(SQLITE_POLL_SECONDS)
        yield which & Job.id.in_(ids[first : first + JOBS_AT_ONCE])


def locked(tx: Transaction, group: ColumnElement[bool]) -> Sequence[Job]:
    query = select(Job).where(group).order_by(Job.id).options(*map(selectinload, (Job.stages, Job.files, Job.labels)))
    return tx.scalars(query.with_for_update(key_share=True)).all()


def unused_artifact() -> ColumnElement[bool]:
    return ~exists().where(Stage.artifact_id == Artifact.id) & ~exists().where(JobFile.artifact_id == Artifact.id)
