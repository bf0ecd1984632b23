"""The files that a finished job gives its user."""

from __future__ import annotations

from typing import NamedTuple

from sqlalchemy import select

from hicloom.pipeline.stage import RESULTS
from hicloom_jobs.db.database import Transaction
from hicloom_jobs.db.models import Artifact, Job, Stage, artifact_folder
from hicloom_jobs.schemas.states import JobState


class Result(NamedTuple):
    name: str
    size: int
    sha256: str
    stage: str
    artifact_id: str

    @property
    def object_key(self) -> str:
        return f"{artifact_folder(self.artifact_id)}/{RESULTS}/{self.name}"


def results(tx: Transaction, job: Job) -> dict[str, Result]:
    """By name. A job has none until it is complete, so that no part is mistaken for the whole."""
    if job.state != JobState.COMPLETE:
        return {}
    query = select(Stage.name, Artifact.id, Artifact.files).join(Artifact).where(Stage.job_id == job.id)
    found = (
        Result(name.removeprefix(f"{RESULTS}/"), file["size"], file["sha256"], stage, artifact_id)
        for stage, artifact_id, files in tx.execute(query.order_by(Stage.position))
        for name, file in files.items()
        if name.startswith(f"{RESULTS}/")
    )
    return {result.name: result for result in found}
