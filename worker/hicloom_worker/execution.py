"""One claimed stage, from its inputs to whichever ending it has."""

from __future__ import annotations

import logging
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

from hicloom.errors import InputError
from hicloom.pipeline.stage import Manifest, StageInput, StageRequest
from hicloom_jobs.db.database import Transaction
from hicloom_jobs.db.models import Artifact, Job, Stage, artifact_folder
from hicloom_jobs.scheduling import leases, schedule
from hicloom_jobs.scheduling.leases import Claim, LeaseLostError
from hicloom_jobs.service import Service, is_passing
from hicloom_worker import process
from hicloom_worker.heartbeat import Heartbeat, StoppingError
from hicloom_worker.memory import Container, MemoryGate
from hicloom_worker.transfer import ArtifactLostError, Transfer
from hicloom_worker.workspace import Workspace

Verdict = Callable[[Transaction, Job, Stage], None]
log = logging.getLogger(__name__)


class OutdatedError(Exception):
    """The installed code is no longer the code that this worker plans with."""


@dataclass(frozen=True)
class Executor:
    service: Service
    workspace: Workspace
    memory: MemoryGate
    container: Container | None
    threads: int
    stopping: threading.Event

    def execute(self, claim: Claim) -> None:
        """If the ending cannot be recorded, the lease runs out and the stage is run again."""
        log.info("Stage started")
        outdated = False
        with Heartbeat(self.service, claim, self.stopping) as heartbeat:
            try:
                try:
                    verdict = self._attempt(claim, heartbeat)
                except LeaseLostError:
                    raise
                except Exception as error:
                    verdict, outdated = _judge(error), isinstance(error, OutdatedError)
                heartbeat.flush()
                stage = heartbeat.persist(partial(self._conclude, claim, verdict))
                log.info("Stage is %s%s", stage.state, f": {stage.message}" if stage.message else "")
            except LeaseLostError:
                log.info("Stage is no longer this worker's")
            except StoppingError:
                log.warning("Could not hand the stage back")
                return
        self._remove_unless_published(claim)
        if outdated:
            raise OutdatedError

    def _attempt(self, claim: Claim, heartbeat: Heartbeat) -> Verdict:
        task, transfer = claim.task, Transfer(self.service, self.workspace, claim, heartbeat)
        with self.workspace.room(task.disk, transfer.entries()) as scratch:
            inputs = {
                role: [StageInput(transfer.bring(stored, scratch), stored.name) for stored in sources]
                for role, sources in claim.inputs.items()
            }
            if task.stage == schedule.CHECKSUM:
                facts = {"sha256": transfer.checksum(inputs["file"][0].path)}
                transfer.check_unchanged()
                return partial(leases.publish, files={}, facts=facts, peak=None)
            request = StageRequest(task.stage, task.shard, task.entry, inputs, task.settings, self.threads)
            with self.memory.room(claim.lease, task.memory, partial(_wait_for_memory, heartbeat)):
                heartbeat.progress(0, "")
                ending = process.run(request, scratch / "out", claim.pool.memory, self.container, heartbeat)
            transfer.check_unchanged()
            if ending.kind == "done" and (manifest := Manifest.read(scratch / "out")):
                files, peak = transfer.store(scratch / "out", manifest), manifest.history[-1].peak_bytes
                return partial(leases.publish, files=files, facts=dict(manifest.facts), peak=peak)
        if ending.trace:
            log.error("%s", ending.trace)
        if ending.kind == "outdated":
            raise OutdatedError
        if ending.kind == "input":
            raise InputError(**ending.fault)
        if ending.kind == "memory":
            return partial(leases.outgrow, pool=claim.pool)
        if ending.kind == "internal":
            return _internal(ending.fault["cause"])
        self.stopping.wait(0.5)  # a batch system signals the stage and the worker together
        heartbeat.check()
        return partial(leases.stumble, cause=ending.fault.get("cause", "its output vanished from the scratch folder"))

    def _conclude(self, claim: Claim, verdict: Verdict) -> Stage:
        with self.service.write() as tx:
            job, stage = leases.held(tx, claim.job_id, claim.lease)
            verdict(tx, job, stage)
        return stage

    def _remove_unless_published(self, claim: Claim) -> None:
        """A commit whose answer was lost may have published it; under the job's lock, none is still under way."""
        with suppress(Exception), self.service.write() as tx:  # or else it is collected as an orphan
            tx.locked_job(claim.job_id)
            if tx.get(Artifact, claim.lease) is None:
                tx.discard(artifact_folder(claim.lease))


def _wait_for_memory(heartbeat: Heartbeat) -> None:
    heartbeat.check()
    heartbeat.progress(0, "waiting for another stage to free memory")


def _judge(error: Exception) -> Verdict:
    if isinstance(error, StoppingError | OutdatedError):
        return partial(schedule.queue, message="handed back by a worker that is stopping")
    if isinstance(error, InputError):
        return partial(schedule.fail, kind="input", **error.as_dict())
    if isinstance(error, ArtifactLostError):
        return partial(leases.recompute, artifact_id=error.artifact_id)
    log.warning("%s", error, exc_info=not is_passing(error))
    if is_passing(error):
        return partial(leases.stumble, cause=getattr(error, "strerror", None) or "the store or the database was away")
    return _internal(f"{type(error).__name__} in the worker")


def _internal(cause: str) -> Verdict:
    remedy = "This is a fault in hicloom, not in your files. The worker's log has the details."
    return partial(schedule.fail, kind="internal", cause=cause, remedy=remedy)
