"""Retention: what is old, unused or unknown is removed. A row goes before its objects, never after."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any

from sqlalchemy import Select, delete, exists, func, select

from hicloom.pipeline.stage import RESULTS
from hicloom_jobs import uploads
from hicloom_jobs.db.models import Account, Artifact, Batch, EditSession, Job, JobFile, Stage, Upload, artifact_folder
from hicloom_jobs.scheduling import lifecycle
from hicloom_jobs.schemas.states import UNFINISHED, JobState, StageState
from hicloom_jobs.service import Service

CLOCK_SLACK = timedelta(minutes=1)  # between the store's clock and the database's


def collect(service: Service) -> Counter[str]:
    """How many of each kind were removed."""
    steps = {"jobs": _jobs, "cached stages": _cache, "uploads": _uploads, "orphans": _orphans}
    return Counter({kind: step(service) for kind, step in steps.items()})


def _jobs(service: Service) -> int:
    if service.settings.retention_days is None:
        return 0
    ended = Job.state.in_([state for state in JobState if state not in UNFINISHED])
    cutoff = _days_ago(service, service.settings.retention_days)
    edited = exists().where(EditSession.job_id == Job.id, EditSession.changed_at >= cutoff)
    query, count = select(Job).where(ended, Job.finished_at < cutoff, ~edited), 0
    for job_id in _ids(service, query, Job):
        with service.write(deleting=True) as tx:
            if job := tx.scalar(query.where(Job.id == job_id).with_for_update()):
                lifecycle.delete(tx, job)
                count += 1
    with service.write(deleting=True) as tx:
        tx.execute(delete(Batch).where(Batch.created_at < cutoff, ~exists().where(Job.batch_id == Batch.id)))
    return count


def _cache(service: Service) -> int:
    """Results stay for as long as a job has them."""
    needed = exists().where(Stage.artifact_id == Artifact.id, Job.id == Stage.job_id, Job.state.in_(UNFINISHED))
    old = Artifact.used_at < _days_ago(service, service.settings.cache_days)
    query, count = select(Artifact).where(old, ~needed, Artifact.key.is_not(None) | lifecycle.unused_artifact()), 0
    for artifact_id in _ids(service, query, Artifact):
        folder, spare = artifact_folder(artifact_id), []
        with service.write(deleting=True) as tx:
            if not (artifact := tx.scalar(query.where(Artifact.id == artifact_id).with_for_update())):
                continue
            count += 1
            if tx.scalar(select(Artifact.id).where(Artifact.id == artifact_id, lifecycle.unused_artifact())):
                tx.delete(artifact)
                tx.discard(folder)
            else:
                kept = {name: file for name, file in artifact.files.items() if name.startswith(f"{RESULTS}/")}
                spare = [f"{folder}/{name}" for name in artifact.files if name not in kept]
                artifact.key, artifact.files, artifact.facts = None, kept, {}
        service.store.remove(spare)
    return count


def _uploads(service: Service) -> int:
    old = Upload.used_at < _days_ago(service, service.settings.upload_days)
    query, count = select(Upload).where(old, ~exists().where(JobFile.upload_id == Upload.id)), 0
    for upload_id in _ids(service, query, Upload):
        with service.write(deleting=True) as tx:
            if upload := tx.scalar(query.where(Upload.id == upload_id).with_for_update()):
                uploads.delete(tx, upload)
                count += 1
    return count


def _orphans(service: Service) -> int:
    """The store is listed before the database is read, so that whatever is being written has its lease or row.

    What is older than the database is never its orphan: it is another's, and this one was made by a wrong setting.
    """
    store, cutoff = service.store, _days_ago(service, service.settings.orphan_days)
    with service.read() as tx:
        born = (tx.scalar(select(func.min(Account.created_at))) or tx.now) - CLOCK_SLACK
    areas = {"uploads": "upl_", "artifacts": "run_"}
    folders = [(area, name) for area in areas for name, at in store.folders(area).items() if born < at < cutoff]
    unfinished = [(key.split("/"), key, handle) for key, handle, at in store.unfinished() if born < at < cutoff]
    with service.read("slow") as tx:
        known = {*tx.scalars(select(Upload.id)), *tx.scalars(select(Artifact.id))}
        known |= {str(lease) for lease in tx.scalars(select(Stage.lease).where(Stage.state == StageState.RUNNING))}

    def is_orphan(area: str, name: str = "", *rest: str) -> bool:
        return area in areas and name.startswith(areas[area]) and name not in known

    count = 0
    for area, name in folders:
        if is_orphan(area, name):
            store.remove_folder(f"{area}/{name}")
            count += 1
    for steps, key, handle in unfinished:
        if is_orphan(*steps):
            store.abort(key, handle)
            count += 1
    return count


def _ids(service: Service, query: Select[Any], model: type[Job | Artifact | Upload]) -> Sequence[str]:
    with service.read() as tx:
        return tx.scalars(query.with_only_columns(model.id)).all()


def _days_ago(service: Service, days: float) -> datetime:
    with service.read() as tx:
        return tx.now - timedelta(days=days)
