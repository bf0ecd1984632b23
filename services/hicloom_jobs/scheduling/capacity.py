"""A job's stated needs, held against what the service has."""

from __future__ import annotations

import shutil
from collections.abc import Iterable
from contextlib import suppress

from sqlalchemy import select

from hicloom.machine import machine_memory
from hicloom.spec.needs import Needs
from hicloom_jobs.db.database import Transaction
from hicloom_jobs.db.events import record
from hicloom_jobs.db.models import Artifact, Event, Job

NEEDS = "needs"  # the event's type


def state(tx: Transaction, job: Job, needs: Needs, made: Iterable[Artifact]) -> None:
    """Record each new statement once, or raise `InputError` if the job cannot fit. `made` is on disk already.

    Without pools, only a service on one machine knows its workers' memory. A bucket is taken to have room.
    """
    if tx.scalar(select(Event.number).filter_by(job_id=job.id, type=NEEDS, message=needs.statement).limit(1)):
        return
    settings, largest = tx.settings, tx.settings.ladder[-1]
    if largest.memory:
        needs.check_memory(largest.memory, f"the largest worker pool, {largest.name}, allows")
    if settings.database_url.startswith("sqlite"):
        needs.check_memory(machine_memory(), "the server has")
    if not settings.storage_url.startswith("s3://"):
        written = sum(file["size"] for artifact in made for file in artifact.files.values())
        with suppress(OSError):  # the store is away, which a stage will wait out
            needs.check_disk(
                shutil.disk_usage(settings.storage_url.removeprefix("file://")).free + written, "the server's store"
            )
    record(tx, job, NEEDS, message=needs.statement)
