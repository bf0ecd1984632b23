"""A complete job that has the results of a local run, which saves a worker making them."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from pathlib import Path

from hicloom.io.out_folder import sha256
from hicloom_jobs import uploads
from hicloom_jobs.db.models import Account, Artifact, Stage, artifact_folder, new_id
from hicloom_jobs.intake import submission
from hicloom_jobs.schemas.requests import JobRequest
from hicloom_jobs.service import Service


def adopt(
    service: Service,
    account_id: str,
    result: Path,
    inputs: Mapping[str, Path] | None = None,
    parameters: Mapping[str, object] | None = None,
    only: tuple[str, ...] = ("",),
) -> str:
    """Returns the job's id. It has `only` the files whose names begin so. Without `inputs`, any files stand in."""
    artifact_id, job_id, files = new_id("run"), new_id("job"), {}
    for path in sorted(result.rglob("*")):
        if path.is_file() and not (name := str(path.relative_to(result))).startswith(".") and name.startswith(only):
            with path.open("rb") as file:
                key = f"{artifact_folder(artifact_id)}/results/{name}"
                service.store.write(key, iter(partial(file.read, 2**20), b""))
            files[f"results/{name}"] = {"size": path.stat().st_size, "sha256": sha256(path)}
    with service.read() as tx:
        account = tx.get_one(Account, account_id)
    uploaded = {
        role: [uploads.receive(service, account, path.name, [path.read_bytes()])[0].id]
        for role, path in (inputs or {"draft": result / "joins.tsv", "contacts": result / "breaks.tsv"}).items()
    }
    with service.write() as tx:
        requested = JobRequest.model_validate({"inputs": uploaded, "parameters": parameters or {}, "name": "hare"})
        job = submission.prepare(tx, account_id, requested)
        job.id, job.state, job.created_at, job.finished_at = job_id, "COMPLETE", tx.now, tx.now
        tx.add(Artifact(id=artifact_id, account_id=account_id, files=files, facts={}, result_bytes=0, used_at=tx.now))
        tx.flush()
        stage = {"name": "export", "shard": 0, "position": 0, "key": "", "state": "COMPLETE", "memory": 0}
        job.stages = [Stage(**stage, account_id=account_id, artifact_id=artifact_id)]
        tx.add(job)
    return job_id
