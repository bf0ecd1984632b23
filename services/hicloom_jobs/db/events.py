"""A job's history. Callers hold the job's lock, so that its events commit in the order of their numbers."""

from __future__ import annotations

from hicloom_jobs.db.database import Transaction
from hicloom_jobs.db.models import Event, Job, Stage
from hicloom_jobs.schemas.states import StageState

MAX_MESSAGE = 2000


def storable(text: str) -> str:
    """PostgreSQL refuses NUL and half a surrogate pair, either of which a damaged file can put in a message."""
    return text[:MAX_MESSAGE].encode(errors="replace").decode().replace("\0", "?")


def record(
    tx: Transaction,
    job: Job,
    kind: str,
    stage: Stage | None = None,
    *,
    state: str | None = None,
    progress: float | None = None,
    message: str | None = None,
) -> None:
    job.event_count += 1
    event = Event(job_id=job.id, number=job.event_count, time=tx.now, type=kind, state=state, progress=progress)
    event.message = storable(message) if message else None
    if stage:
        event.stage, event.shard = stage.name, stage.shard
    tx.add(event)


def set_stage(tx: Transaction, job: Job, stage: Stage, state: StageState, message: str = "") -> None:
    """Any change of state ends the lease, if there is one."""
    stage.state, stage.message, stage.lease = state, storable(message), None
    record(tx, job, "stage", stage, state=state, message=message)
