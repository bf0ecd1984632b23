"""Many jobs that are checked, started, watched and retried as one."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from sqlalchemy import ColumnElement, func, select

from hicloom.errors import InputError
from hicloom_jobs.db import accounts
from hicloom_jobs.db.database import Transaction
from hicloom_jobs.db.models import Batch, Job, new_id
from hicloom_jobs.errors import ConflictError, RowsError
from hicloom_jobs.intake import submission
from hicloom_jobs.intake.rows import counted
from hicloom_jobs.intake.sheets import Row
from hicloom_jobs.scheduling import lifecycle
from hicloom_jobs.schemas import responses
from hicloom_jobs.schemas.states import FAILED, UNFINISHED, JobState
from hicloom_jobs.service import Service

WORST_FIRST = (JobState.SYSTEM_ERROR, JobState.EXECUTOR_ERROR, JobState.CANCELED, JobState.COMPLETE)


def prepare(tx: Transaction, account_id: str, rows: Sequence[Row]) -> list[Job]:
    """Check every row, and raise all their faults together."""
    jobs, faults = [], []
    for number, row in enumerate(rows, 1):
        try:
            jobs.append(submission.prepare(tx, account_id, row.requested))
        except (InputError, ConflictError) as error:
            faults.append(row.fault(error) if row.line else InputError(f"job {number}: {error}"))
    if faults:
        raise RowsError(faults)
    return jobs


def admit(service: Service, tx: Transaction, batch: Batch, jobs: Sequence[Job]) -> tuple[Batch, bool]:
    """Store all the jobs or none. Returns the batch for this request, and whether it is new."""
    account = accounts.lock(tx, batch.account_id)
    if earlier := submission.replayed(tx, Batch, account.id, batch.idempotency_key, batch.fingerprint or ""):
        return earlier, False
    accounts.check_jobs(tx, account, len(jobs))
    batch.id, batch.created_at = new_id("bat"), tx.now
    tx.add(batch)
    tx.flush()
    for job in jobs:
        job.batch_id = batch.id
    submission.start(tx, jobs[: lifecycle.JOBS_AT_ONCE])
    submission.store_unplanned(tx, jobs[lifecycle.JOBS_AT_ONCE :])
    tx.afterwards.append(partial(lifecycle.plan_waiting, service, Job.batch_id == batch.id))
    return batch, True


def cancel(service: Service, account_id: str, batch_id: str) -> None:
    for group in lifecycle.in_groups(service, _members(service, account_id, batch_id) & Job.state.in_(UNFINISHED)):
        with service.write(deleting=True) as tx:
            for job in lifecycle.locked(tx, group):
                lifecycle.cancel(tx, job)


def retry(service: Service, account_id: str, batch_id: str) -> None:
    """Retry the jobs that failed; those that were cancelled stay so. The quota must have room for them all."""
    failed, last = _members(service, account_id, batch_id) & counted() & Job.state.in_(FAILED), ""
    for group in lifecycle.in_groups(service, failed):
        with service.write(account_id) as tx:
            left = select(func.count()).where(failed, Job.id > last)
            accounts.check_jobs(tx, accounts.lock(tx, account_id), tx.scalar(left) or 0)
            for job in lifecycle.locked(tx, group):
                lifecycle.retry(tx, job)
                last = job.id


def delete(service: Service, account_id: str, batch_id: str) -> None:
    members = _members(service, account_id, batch_id)
    for group in lifecycle.in_groups(service, members):
        with service.write(account_id, deleting=True) as tx:
            accounts.lock(tx, account_id)
            lifecycle.delete(tx, *lifecycle.locked(tx, group))
    with service.write(account_id, deleting=True) as tx:
        accounts.lock(tx, account_id)
        lifecycle.delete(tx, *lifecycle.locked(tx, members))  # corrections that came meanwhile
        tx.delete(tx.owned(Batch, account_id, batch_id, lock=True))


def _members(service: Service, account_id: str, batch_id: str) -> ColumnElement[bool]:
    with service.read() as tx:
        return Job.batch_id == tx.owned(Batch, account_id, batch_id).id


def status(tx: Transaction, batches: Sequence[Batch]) -> list[responses.Batch]:
    counts = {batch.id: dict.fromkeys(map(str, JobState), 0) for batch in batches}
    query = select(Job.batch_id, Job.state, func.count()).where(Job.batch_id.in_(counts), counted())
    for batch_id, state, count in tx.execute(query.group_by(Job.batch_id, Job.state)):
        counts[str(batch_id)][state] = count
    return [
        responses.Batch(id=b.id, name=b.name, created_at=b.created_at, state=_state(c), size=sum(c.values()), counts=c)
        for b, c in zip(batches, counts.values(), strict=True)
    ]


def _state(counts: dict[str, int]) -> JobState:
    if counts[JobState.QUEUED] or counts[JobState.RUNNING]:
        return JobState.QUEUED if counts[JobState.QUEUED] == sum(counts.values()) else JobState.RUNNING
    return next((state for state in WORST_FIRST if counts[state]), JobState.CANCELED)
