"""How a worker takes a stage, keeps it, and gives it up. Nothing that it says counts once its lease is gone."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, and_, exists, func, select
from sqlalchemy.orm import aliased

from hicloom.errors import InputError
from hicloom.source import code_digest
from hicloom.spec.graph import JobInput, Source, Task, TaskFile
from hicloom.spec.parameters import INPUT_KINDS, parse_parameters
from hicloom_jobs import uploads
from hicloom_jobs.db.database import Transaction
from hicloom_jobs.db.events import record, set_stage, storable
from hicloom_jobs.db.models import Artifact, Event, Job, JobFile, Stage, Upload, new_id
from hicloom_jobs.scheduling import schedule
from hicloom_jobs.schemas.states import JobState, StageState, UploadState
from hicloom_jobs.service import Service
from hicloom_jobs.settings import Pool

GIB = 2**30
WORKER_LOST = "its worker was lost"


class LeaseLostError(Exception):
    """The job was cancelled or deleted, or the stage has gone to another worker."""


class Stored(NamedTuple):
    """An input, under the name that the stage calls it by: a file, an artifact, or the file `part` of an artifact."""

    name: str
    source: JobFile | Artifact
    part: str = ""


@dataclass(frozen=True)
class Claim:
    """A stage in a worker's hands, with its inputs by role."""

    lease: str
    job_id: str
    account_id: str
    task: Task
    pool: Pool
    inputs: Mapping[str, Sequence[Stored]]


def claimable(tx: Transaction, pool: Pool) -> ColumnElement[bool]:
    """Due, of the pool's size, and not being computed for another of the account's jobs."""
    twin = aliased(Stage)
    return and_(
        Stage.state == StageState.QUEUED,
        Stage.due_at <= tx.now,
        Stage.memory > pool.above,
        Stage.memory <= pool.up_to,
        ~exists().where(twin.state == StageState.RUNNING, twin.account_id == Stage.account_id, twin.key == Stage.key),
    )


def any_due(tx: Transaction, pool: Pool) -> bool:
    return tx.scalar(select(Stage.name).where(claimable(tx, pool)).limit(1)) is not None


def claim(service: Service, pool: Pool, worker: str) -> Claim | None:
    while True:
        with service.read() as tx:
            job_id = _next_job(tx, pool)
        if job_id is None:
            return None
        with service.write() as tx:
            job = tx.locked_job(job_id)
            taken = _take(tx, job, pool, worker) if job else None
        if taken:
            return taken


def _open_to_this_code(tx: Transaction, pool: Pool) -> ColumnElement[bool]:
    """While releases overlap, planning a job again would take away the stages that the other release is running."""
    sibling = aliased(Stage)
    running = (sibling.job_id == Stage.job_id, sibling.state == StageState.RUNNING, Job.id == sibling.job_id)
    return and_(claimable(tx, pool), ~exists().where(*running, Job.code != code_digest()))


def _next_job(tx: Transaction, pool: Pool) -> str | None:
    """The oldest job of the account that has the fewest stages running, and then has waited longest for a turn."""
    due = select(Stage.account_id, func.min(Stage.job_id)).where(_open_to_this_code(tx, pool))
    oldest = {account_id: str(job_id) for account_id, job_id in tx.execute(due.group_by(Stage.account_id))}
    if len(oldest) < 2:
        return next(iter(oldest.values()), None)

    def served(account_id: str) -> tuple[int, float]:
        own = Stage.account_id == account_id
        running = tx.scalar(select(func.count()).where(own, Stage.state == StageState.RUNNING))
        last = tx.scalar(select(func.max(Stage.started_at)).where(own))
        return running or 0, last.timestamp() if last else 0

    return oldest[min(oldest, key=served)]


def _take(tx: Transaction, job: Job, pool: Pool, worker: str) -> Claim | None:
    due = select(Stage).where(Stage.job_id == job.id, _open_to_this_code(tx, pool)).order_by(Stage.position).limit(1)
    if not (stage := tx.scalar(due)):
        return None
    if job.code != code_digest() and not _understood(job):
        stage.due_at = tx.later(tx.settings.sweep_seconds)
        return None
    tasks = schedule.advance(tx, job)
    if not (stage := tx.scalar(due)):
        return None
    if job.state == JobState.QUEUED:
        job.state, job.started_at = JobState.RUNNING, job.started_at or tx.now
        record(tx, job, "job", state=job.state)
    set_stage(tx, job, stage, StageState.RUNNING)
    stage.lease, stage.worker, stage.pool = (lease := new_id("run")), worker, pool.name
    stage.due_at, stage.started_at, stage.finished_at = tx.later(tx.settings.lease_seconds), tx.now, None
    stage.tries += 1
    tx.wake[pool.name] = max(0, tx.wake[pool.name] - 1)
    return Claim(lease, job.id, job.account_id, tasks[stage.key], pool, _sources(tx, job, tasks[stage.key]))


def _understood(job: Job) -> bool:
    """False for a job that uses what a later release added; one of that release's workers will take it."""
    try:
        parse_parameters(job.parameters)
    except InputError:
        return False
    return all(file.role in INPUT_KINDS for file in job.files)


def _sources(tx: Transaction, job: Job, task: Task) -> dict[str, list[Stored]]:
    if task.stage == schedule.CHECKSUM:
        file = next(file for file in job.files if schedule.checksum_key(file) == task.key)
        return {"file": [Stored(file.name, file)]}
    files = {file.as_input(): file for file in job.files}
    artifacts = schedule.cached(tx, job.account_id, (need.key for need in task.needs))

    def stored(source: Source) -> Stored:
        if isinstance(source, JobInput):
            return Stored(source.name, files[source])
        if isinstance(source, TaskFile):
            return Stored(source.name, artifacts[source.task.key], source.path)
        return Stored(source.stage, artifacts[source.key])

    return {role: list(map(stored, sources)) for role, sources in task.inputs.items()}


def still_held(tx: Transaction, job_id: str, lease: str) -> bool:
    return tx.scalar(select(Stage.name).where(Stage.job_id == job_id, Stage.lease == lease)) is not None


def held(tx: Transaction, job_id: str, lease: str) -> tuple[Job, Stage]:
    """Lock the job, and return it with the leased stage."""
    job = tx.locked_job(job_id)
    if job and (stage := tx.scalar(select(Stage).where(Stage.job_id == job_id, Stage.lease == lease))):
        return job, stage
    raise LeaseLostError(lease)


def renew(tx: Transaction, claim: Claim, progress: tuple[float, str] | None, lines: Sequence[str]) -> None:
    job, stage = held(tx, claim.job_id, claim.lease)
    stage.due_at = tx.later(tx.settings.lease_seconds)
    for line in lines:
        record(tx, job, "log", stage, message=line)
    if progress:
        stage.progress, stage.message = progress[0], storable(progress[1])
        record(tx, job, "progress", stage, progress=stage.progress, message=stage.message)


def publish(
    tx: Transaction, job: Job, stage: Stage, files: dict[str, Any], facts: dict[str, Any], peak: int | None
) -> None:
    """Make the objects under the lease's folder the stage's artifact, and move the job on."""
    if stage.name == schedule.CHECKSUM and (name := _damaged(tx, job, stage, facts["sha256"])):
        schedule.fail(tx, job, stage, "input", **uploads.damage(name).as_dict())
        return
    if not (artifact := schedule.cached(tx, job.account_id, [stage.key]).get(stage.key)):
        size = sum(file["size"] for file in files.values() if "sha256" in file)
        artifact = Artifact(id=stage.lease, account_id=job.account_id, key=stage.key, files=files, facts=facts)
        artifact.result_bytes, artifact.used_at = size, tx.now
        tx.add(artifact)
        tx.flush()
    stage.artifact_id, stage.progress, stage.peak_bytes, stage.finished_at = artifact.id, 1, peak, tx.now
    set_stage(tx, job, stage, StageState.COMPLETE)
    schedule.advance(tx, job)


def _damaged(tx: Transaction, job: Job, stage: Stage, found: str) -> str | None:
    file = next(file for file in job.files if schedule.checksum_key(file) == stage.key)
    if not (upload := tx.get(Upload, file.upload_id) if file.upload_id else None):
        return None
    uploads.verify(tx, upload, found)
    return upload.name if upload.state == UploadState.DAMAGED else None


def stumble(tx: Transaction, job: Job, stage: Stage, cause: str, hint: str = "") -> None:
    """A fault that may pass: try again later, a limited number of times."""
    stage.faults += 1
    if stage.faults < tx.settings.tries:
        schedule.queue(tx, job, stage, delay=tx.settings.backoff(stage.faults), message=f"{cause}; will try again")
    else:
        remedy = f"Retry the job; if it fails again, tell the operator.{hint}"
        schedule.fail(tx, job, stage, "system", cause=f"{cause}; gave up after {stage.faults} tries", remedy=remedy)


def outgrow(tx: Transaction, job: Job, stage: Stage, pool: Pool) -> None:
    """The stage was killed for memory: try it on the next larger pool, or again on the largest."""
    stage.memory_kills += 1
    allowed = f", which allows {pool.memory / GIB:.3g} GiB" if pool.memory else ""
    cause = f"ran out of memory on the pool {pool.name}{allowed}"
    if stage.memory_kills >= tx.settings.memory_tries:
        remedy = "Ask the operator for a pool with more memory, then retry the job."
        schedule.fail(
            tx, job, stage, "memory", cause=f"{cause}; gave up after {stage.memory_kills} tries", remedy=remedy
        )
    elif pool == tx.settings.ladder[-1]:
        schedule.queue(
            tx, job, stage, delay=tx.settings.backoff(stage.memory_kills), message=f"{cause}; will try again"
        )
    else:
        stage.memory = pool.up_to + 1
        schedule.queue(tx, job, stage, message=f"{cause}; moved to a larger pool")


def recompute(tx: Transaction, job: Job, stage: Stage, artifact_id: str) -> None:
    """The store has lost an artifact that the stage needs. It was only a cache, so make it again."""
    if artifact := tx.get(Artifact, artifact_id):
        artifact.key = None
    stumble(tx, job, stage, "an earlier stage's output is missing from the store")
    if job.finished_at is None:
        schedule.advance(tx, job)


def reclaim(service: Service, worker: str | None = None, *, for_memory: bool = False) -> int:
    """Queue again the stages whose leases have run out, or those that a dead `worker` held.

    `for_memory` says that the worker was killed for memory together with its stages.
    """
    with service.read() as tx:
        lost = Stage.worker == worker if worker else Stage.due_at < tx.now
        found = tx.execute(select(Stage.job_id, Stage.lease).where(Stage.state == StageState.RUNNING, lost)).all()
    for job_id, lease in found:
        with service.write() as tx:
            job = tx.locked_job(job_id)
            if job and (stage := tx.scalar(select(Stage).where(Stage.job_id == job_id, Stage.lease == lease, lost))):
                if for_memory:
                    outgrow(tx, job, stage, tx.settings.pool_for(stage.memory))
                else:
                    _worker_lost(tx, job, stage)
    return len(found)


def _worker_lost(tx: Transaction, job: Job, stage: Stage) -> None:
    """A stage that loses a second worker may be killing them, as Kubernetes kills a whole container for memory."""
    own = select(Event.number).filter_by(job_id=job.id, type="stage", stage=stage.name, shard=stage.shard)
    cause, pool = WORKER_LOST, tx.settings.pool_for(stage.memory)
    if pool != tx.settings.ladder[-1] and tx.scalar(own.where(Event.message.startswith(WORKER_LOST)).limit(1)):
        cause, stage.memory = f"{cause} again, so it moved to a larger pool", pool.up_to + 1
    stumble(tx, job, stage, cause, " The workers may have been killed for memory.")
