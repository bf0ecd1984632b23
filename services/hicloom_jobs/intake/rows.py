"""The rows of a batch. A job that corrects a row's failed or cancelled job takes its place."""

from __future__ import annotations

from sqlalchemy import ColumnElement, exists, func, select
from sqlalchemy.orm import aliased

from hicloom_jobs.db.database import Transaction
from hicloom_jobs.db.models import Job
from hicloom_jobs.schemas.states import STOPPED

ROW = func.coalesce(Job.corrects, Job.id)  # the id of the row's first job, so rows sort as in the sheet


def counted() -> ColumnElement[bool]:
    """Holds for the newest job of each row. So a row whose correction is deleted has its earlier job again."""
    later = aliased(Job)
    return ~exists().where(later.corrects == ROW, later.id > Job.id)


def take_place(tx: Transaction, job: Job) -> None:
    """Put a new job in its parent's row, if that is to be corrected. The caller holds the account's lock."""
    parent = tx.get(Job, job.parent_id) if job.parent_id else None
    if parent and parent.batch_id:
        row = parent.corrects or parent.id
        newest = select(Job.state).where((Job.id == row) | (Job.corrects == row), counted())
        if tx.scalars(newest).one() in STOPPED:
            job.batch_id, job.corrects = parent.batch_id, row
