"""Many jobs that are checked, started, watched and retried as one."""

from __future__ import annotations

import csv
import io
import json
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from typing import Any

from sqlalchemy import ColumnElement, func, select
from sqlalchemy.orm import selectinload

from hicloom.errors import InputError
from hicloom_jobs.db import accounts
from hicloom_jobs.db.database import Transaction
from hicloom_jobs.db.models import Batch, Job, new_id
from hicloom_jobs.db.results import Result, results
from hicloom_jobs.errors import ConflictError, RowsError
from hicloom_jobs.intake import submission
from hicloom_jobs.intake.sheets import Row
from hicloom_jobs.scheduling import lifecycle
from hicloom_jobs.schemas import responses
from hicloom_jobs.schemas.states import FAILED, UNFINISHED, JobState
from hicloom_jobs.service import Service
from hicloom_jobs.store import MissingError, Store

WORST_FIRST = (JobState.SYSTEM_ERROR, JobState.EXECUTOR_ERROR, JobState.CANCELED)
DESCRIBED = ("name", "species", "taxon_id", "biosample", "state")
FIGURES = {  # a column of the summary table, and where summary.json holds it
    "bases": ("after", "length"),
    "draft_n50": ("before", "n50"),
    "scaffold_n50": ("after", "n50"),
    "chromosomes": ("chromosomes", "count"),
    "share_in_chromosomes": ("chromosomes", "share"),
    "joins": ("joins",),
    "cuts": ("cuts",),
}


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
    failed, last = _members(service, account_id, batch_id) & Job.state.in_(FAILED), ""
    for group in lifecycle.in_groups(service, failed):
        with service.write(account_id) as tx:
            left = select(func.count()).where(failed, Job.id > last)
            accounts.check_jobs(tx, accounts.lock(tx, account_id), tx.scalar(left) or 0)
            for job in lifecycle.locked(tx, group):
                lifecycle.retry(tx, job)
                last = job.id


def delete(service: Service, account_id: str, batch_id: str) -> None:
    for group in lifecycle.in_groups(service, _members(service, account_id, batch_id)):
        with service.write(account_id, deleting=True) as tx:
            accounts.lock(tx, account_id)
            lifecycle.delete(tx, *lifecycle.locked(tx, group))
    with service.write(deleting=True) as tx:
        tx.delete(tx.owned(Batch, account_id, batch_id, lock=True))


def _members(service: Service, account_id: str, batch_id: str) -> ColumnElement[bool]:
    with service.read() as tx:
        return Job.batch_id == tx.owned(Batch, account_id, batch_id).id


def status(tx: Transaction, batches: Sequence[Batch]) -> list[responses.Batch]:
    counts = {batch.id: dict.fromkeys(map(str, JobState), 0) for batch in batches}
    query = select(Job.batch_id, Job.state, func.count()).where(Job.batch_id.in_(counts))
    for batch_id, state, count in tx.execute(query.group_by(Job.batch_id, Job.state)):
        counts[str(batch_id)][state] = count
    return [
        responses.Batch(id=b.id, name=b.name, created_at=b.created_at, state=_state(c), size=sum(c.values()), counts=c)
        for b, c in zip(batches, counts.values(), strict=True)
    ]


def _state(counts: dict[str, int]) -> JobState:
    if counts[JobState.QUEUED] or counts[JobState.RUNNING]:
        return JobState.QUEUED if counts[JobState.QUEUED] == sum(counts.values()) else JobState.RUNNING
    return next((state for state in WORST_FIRST if counts[state]), JobState.COMPLETE)


def summary_table(service: Service, account_id: str, batch_id: str) -> str:
    """Tab-separated, one line a job, in the order of the sheet."""
    with service.read("slow") as tx:
        query = select(Job).filter_by(batch_id=tx.owned(Batch, account_id, batch_id).id).order_by(Job.id)
        jobs = tx.scalars(query.options(selectinload(Job.labels))).all()
        made = [results(tx, job) for job in jobs]
    files = [found.get("summary.json") or found.get("assembly.json") for found in made]
    with ThreadPoolExecutor(8) as pool:
        figures = list(pool.map(partial(_figures, service.store), files))
    keys = sorted({label.key for job in jobs for label in job.labels})
    table = io.StringIO()
    writer = csv.writer(table, delimiter="\t", lineterminator="\n")
    writer.writerow(["job", *DESCRIBED, *FIGURES, "seconds", "error", *(f"label.{key}" for key in keys)])
    for job, found in zip(jobs, figures, strict=True):
        labels = {label.key: label.value for label in job.labels}
        seconds = (
            round((job.finished_at - job.started_at).total_seconds()) if job.finished_at and job.started_at else ""
        )
        error = responses.Failure(**job.error).as_error() if job.error else ""
        cells = [
            job.id,
            *(getattr(job, name) for name in DESCRIBED),
            *found,
            seconds,
            str(error),
            *map(labels.get, keys),
        ]
        writer.writerow(map(_inert, cells))
    return table.getvalue()


def _figures(store: Store, file: Result | None) -> list[object]:
    summary = {}
    if file:
        with suppress(MissingError):
            summary = json.loads(b"".join(store.read(file.object_key)))
    if "contigs" in summary:  # the job ended at the draft that it assembled
        summary = {"before": summary["contigs"], "after": summary["scaffolds"]}
    figures = []
    for path in FIGURES.values():
        value: Any = summary
        for step in path:
            value = value.get(step) if isinstance(value, dict) else None
        figures.append(value)
    return figures


def _inert(cell: object) -> object:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    if not isinstance(cell, str):
        return cell
    text = " ".join(cell.split())
    return f"'{text}" if text.startswith(("=", "+", "-", "@")) else text
