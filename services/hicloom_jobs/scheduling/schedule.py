"""From a job's plan and its account's artifacts to the states of its stages. Callers hold the job's lock."""

from __future__ import annotations

import hashlib
import logging
from collections.abc import Iterable
from typing import Any

from sqlalchemy import select

from hicloom.errors import InputError
from hicloom.source import code_digest
from hicloom.spec.graph import Task
from hicloom.spec.needs import Needs
from hicloom.spec.parameters import parse_parameters
from hicloom.spec.plan import plan
from hicloom.spec.sample import IDENTITY
from hicloom_jobs.db.database import Transaction
from hicloom_jobs.db.events import record, set_stage, storable
from hicloom_jobs.db.models import Artifact, Job, JobFile, Stage
from hicloom_jobs.scheduling import capacity, webhooks
from hicloom_jobs.schemas import responses
from hicloom_jobs.schemas.states import JobState, StageState
from hicloom_jobs.store import inplace

CHECKSUM = "checksum"  # the service's own stage, for an input that no request has read to its end
log = logging.getLogger(__name__)


def advance(tx: Transaction, job: Job) -> dict[str, Task]:
    """Plan an unfinished job with this process's code, make its stages agree, and return its tasks by key.

    It depends only on the job and the artifacts that exist, so the one function starts a job, moves it on, retries it,
    reuses earlier work, and takes it up under a new release.
    """
    try:
        tasks, artifacts, needs = _plan(tx, job)
        if needs:
            capacity.state(tx, job, needs, artifacts.values())
    except InputError as error:
        fail(tx, job, None, "input", **error.as_dict())
        return {}
    except (ArithmeticError, AssertionError, AttributeError, LookupError, TypeError, ValueError) as error:
        # Left as it is, such a job would stand at the head of the queue for ever.
        log.exception("Planning failed", extra={"job_id": job.id})
        fail(tx, job, None, "internal", cause=f"the job could not be planned: {error!r}")
        return {}
    job.code = code_digest()
    rows = {(row.name, row.shard): row for row in job.stages}
    stages = []
    for position, task in enumerate(tasks):
        row = rows.get((task.stage, task.shard)) or Stage(name=task.stage, shard=task.shard, account_id=job.account_id)
        if row.key != task.key:
            row.key, row.memory, row.state, row.lease = task.key, task.memory, StageState.WAITING, None
            row.artifact_id, row.faults, row.memory_kills = None, 0, 0
        row.position = position
        _settle(tx, job, row, artifacts.get(task.key), all(need.key in artifacts for need in task.needs))
        stages.append(row)
    job.stages = stages
    if all(task.key in artifacts for task in tasks):
        _end(tx, job, JobState.COMPLETE)
    return {task.key: task for task in tasks}


def queue(tx: Transaction, job: Job, stage: Stage, *, delay: float = 0, message: str = "") -> None:
    stage.due_at, stage.pool, stage.progress = tx.later(delay), tx.settings.pool_for(stage.memory).name, 0
    set_stage(tx, job, stage, StageState.QUEUED, message)
    if not delay:
        tx.wake[stage.pool] += 1


def fail(tx: Transaction, job: Job, stage: Stage | None, kind: str, **fault: Any) -> None:
    fault = {name: storable(value) if isinstance(value, str) else value for name, value in fault.items()}
    failure = responses.Failure(kind=kind, stage=stage.name if stage else None, **fault)
    job.error, text = failure.model_dump(), str(failure.as_error())
    if stage:
        stage.finished_at = tx.now
        set_stage(tx, job, stage, StageState.FAILED, text)
    _end(tx, job, JobState.EXECUTOR_ERROR if kind in ("input", "internal") else JobState.SYSTEM_ERROR, text)


def cancel(tx: Transaction, job: Job) -> None:
    _end(tx, job, JobState.CANCELED)


def checksum_key(file: JobFile) -> str:
    return hashlib.sha256(f"{CHECKSUM} {file.url or file.object_key} {file.version}".encode()).hexdigest()[:40]


def cached(tx: Transaction, account_id: str, keys: Iterable[str]) -> dict[str, Artifact]:
    wanted = list(keys)
    query = select(Artifact).where(Artifact.account_id == account_id, Artifact.key.in_(wanted))
    return {str(artifact.key): artifact for artifact in tx.scalars(query)} if wanted else {}


def _plan(tx: Transaction, job: Job) -> tuple[list[Task], dict[str, Artifact], Needs | None]:
    unread = [(checksum_key(file), file) for file in job.files if file.version]
    sums = [Task(CHECKSUM, shard, "", {}, {}, 0, 0, key) for shard, key in enumerate(dict(unread))]
    artifacts = cached(tx, job.account_id, dict(unread))
    if len(artifacts) < len(sums):
        return sums, artifacts, None
    for key, file in unread:
        file.sha256 = artifacts[key].facts["sha256"]
        if file.expected_sha256 not in (None, file.sha256):
            raise inplace.changed(file.url)
    inputs = [file.as_input() for file in job.files]
    parameters = parse_parameters(job.parameters | {name: getattr(job, name) for name in IDENTITY})
    while True:
        facts = {key: artifact.facts for key, artifact in artifacts.items()}
        tasks, _, needs = plan(inputs, parameters, facts, spread=True)
        if not (found := cached(tx, job.account_id, (task.key for task in tasks if task.key not in artifacts))):
            return [*sums, *tasks], artifacts, needs
        artifacts |= found


def _settle(tx: Transaction, job: Job, stage: Stage, artifact: Artifact | None, ready: bool) -> None:
    if artifact is None:
        stage.artifact_id, stage.reused, stage.finished_at = None, False, None
        if not ready:
            stage.state, stage.lease, stage.progress, stage.message = StageState.WAITING, None, 0, ""
        elif stage.state not in (StageState.QUEUED, StageState.RUNNING):
            queue(tx, job, stage)
    elif stage.artifact_id != artifact.id:
        stage.artifact_id, stage.reused, stage.progress, artifact.used_at = artifact.id, True, 1, tx.now
        stage.finished_at = tx.now
        set_stage(tx, job, stage, StageState.COMPLETE, "reused")


def _end(tx: Transaction, job: Job, state: JobState, message: str | None = None) -> None:
    """Taking a stage's lease away is what stops it: its worker looks every second."""
    for stage in job.stages:
        if stage.state not in (StageState.COMPLETE, StageState.FAILED):
            stage.finished_at = tx.now
            set_stage(tx, job, stage, StageState.CANCELED)
    job.state, job.finished_at = state, tx.now
    record(tx, job, "job", state=state, message=message)
    webhooks.announce(tx, job)
    tx.afterwards.append(lambda: log.info("Job ended: %s", state, extra={"job_id": job.id}))
