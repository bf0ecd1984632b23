"""The client's methods, one for each thing that the API does."""

from __future__ import annotations

import os
import time
import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import datetime
from functools import cache
from pathlib import Path
from typing import Any, Self
from urllib.parse import quote

import httpx

from hicloom.errors import InputError
from hicloom.spec.parameters import Parameters
from hicloom_cli.client import transfer
from hicloom_cli.client.connection import Connection, ServiceError, checked
from hicloom_cli.client.editor import Editor
from hicloom_cli.client.files import File, PathLike, at_lines, cell_file, check_sheet, local_path
from hicloom_cli.client.transfer import Progress, no_progress
from hicloom_jobs.schemas.responses import Account, Artifact, Batch, Event, Job, JobSummary, Upload
from hicloom_jobs.schemas.states import JobState

DEFAULT_URL = "http://127.0.0.1:8000"


class Client:
    """A hicloom server. `url` and `token` default to HICLOOM_URL and HICLOOM_TOKEN.

    A wrong input raises `hicloom.InputError`, and any other refusal `ServiceError`. A server that goes away is
    waited for, for `patience` seconds at a time. `progress` is told of uploads and downloads.
    """

    def __init__(
        self,
        url: str | None = None,
        token: str | None = None,
        *,
        patience: float = 600,
        progress: Progress = no_progress,
    ):
        url, token = url or os.environ.get("HICLOOM_URL") or DEFAULT_URL, token or os.environ.get("HICLOOM_TOKEN")
        self._connection, self._progress = Connection(url, token and token.strip(), patience), progress

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def close(self) -> None:
        self._connection.http.close()

    def account(self) -> Account:
        return self._connection.fetch(Account, "GET", "account")

    def upload(self, path: PathLike) -> Upload:
        """Send a file, or only what the server lacks of it."""
        return transfer.upload(self._connection, Path(path), self._progress)

    def uploads(self, *, search: str | None = None) -> Iterator[Upload]:
        """Your uploads, newest first; with `search`, those whose name holds each of its words."""
        return self._connection.pages(Upload, "uploads", search=search)

    def submit(
        self,
        draft: File | None = None,
        contacts: File | Sequence[File] | None = None,
        parameters: Parameters | Mapping[str, Any] | None = None,
        *,
        files: Mapping[str, File | Sequence[File]] | None = None,
        parent: str | None = None,
        name: str | None = None,
        species: str | None = None,
        taxon_id: int | None = None,
        biosample: str | None = None,
        labels: Mapping[str, str | None] | None = None,
        webhook: str | None = None,
        idempotency_key: str | None = None,
    ) -> Job:
        """Start a job. A file is a local path, an `Upload`, or an `s3://` or `file://` URL that the server reads.

        `files` holds further inputs by kind, such as "fragments". With `parent`, whatever is not given is that job's.
        To replace some of its files of one kind, name the others as "parent:N", from 1. A label of None is removed.
        """
        given = {"draft": draft, "contacts": contacts, **(files or {})}
        inputs = {
            role: [named] if isinstance(named, str | os.PathLike | Upload) else list(named)
            for role, named in given.items()
            if named is not None
        }
        for file in (file for named in inputs.values() for file in named):
            if path := local_path(file):
                transfer.check_readable(path)
        if isinstance(parameters, Parameters):
            parameters = parameters.model_dump(mode="json", exclude_unset=True)
        described = {"name": name, "species": species, "taxon_id": taxon_id, "biosample": biosample}
        requested = {
            "inputs": {role: [self._reference(file) for file in named] for role, named in inputs.items()},
            "parameters": dict(parameters or {}),
            "labels": dict(labels or {}),
            **{key: v for key, v in {**described, "parent": parent, "webhook": webhook}.items() if v is not None},
        }
        return self._connection.fetch(Job, "POST", "jobs", json=requested, headers=_keyed(idempotency_key))

    def job(self, job_id: str) -> Job:
        return self._connection.fetch(Job, "GET", _path("jobs", job_id))

    def jobs(
        self,
        *,
        state: JobState | Sequence[JobState] = (),
        labels: Mapping[str, str] | None = None,
        search: str | None = None,
        name: str | None = None,
        species: str | None = None,
        taxon_id: int | None = None,
        biosample: str | None = None,
        batch: str | None = None,
        parent: str | None = None,
        created_after: datetime | None = None,
        created_before: datetime | None = None,
    ) -> Iterator[JobSummary]:
        """The jobs that match every filter, newest first. `search` takes parts of a name, species or BioSample."""
        return self._connection.pages(
            JobSummary,
            "jobs",
            state=state,
            label=[f"{key}={value}" for key, value in (labels or {}).items()],
            search=search,
            name=name,
            species=species,
            taxon_id=taxon_id,
            biosample=biosample,
            batch=batch,
            parent=parent,
            created_after=created_after and created_after.astimezone().isoformat(),
            created_before=created_before and created_before.astimezone().isoformat(),
            page_size=200,
        )

    def events(self, job_id: str, *, follow: bool = False) -> Iterator[Event]:
        """A job's history so far; with `follow`, also what happens from now until the job ends."""
        path, after = _path("jobs", job_id, "events"), 0
        while True:
            for event in self._connection.pages(Event, path, page_token=str(after)):
                yield event
                after = event.number
            if not follow:
                return
            headers = {**self._connection.authorization, "Accept": "text/event-stream", "Last-Event-ID": str(after)}
            began, before = time.monotonic(), after
            try:
                with self._connection.http.stream("GET", self._connection.api(path), headers=headers) as answer:
                    if checked(answer).status_code == 204:
                        return
                    for line in _lines(answer):
                        if line.startswith(b"data: "):
                            yield (event := Event.model_validate_json(line.removeprefix(b"data: ")))
                            after = event.number
            except (httpx.TransportError, ServiceError):  # the request for a page waits for the server, or raises
                pass
            if after == before:
                time.sleep(max(0, began + 1 - time.monotonic()))

    def wait(self, job_id: str, watch: Callable[[Event], None] = lambda event: None) -> Job:
        """The job once it has ended, in whichever state."""
        for event in self.events(job_id, follow=True):
            watch(event)
        return self.job(job_id)

    def cancel(self, job_id: str) -> Job:
        return self._connection.fetch(Job, "POST", _path("jobs", job_id, "cancel"))

    def retry(self, job_id: str) -> Job:
        return self._connection.fetch(Job, "POST", _path("jobs", job_id, "retry"))

    def delete(self, identifier: str) -> None:
        """Delete a job, a batch with its jobs, or an upload."""
        kinds = {"bat": "batches", "upl": "uploads"}
        self._connection.request("DELETE", _path(kinds.get(identifier[:3], "jobs"), identifier))

    def artifacts(self, job_id: str) -> list[Artifact]:
        return list(self._connection.pages(Artifact, _path("jobs", job_id, "artifacts")))

    def download(self, job_id: str, out: PathLike, names: Sequence[str] = ()) -> list[Path]:
        """Fetch a complete job's results into a folder: all, or the named files and folders.

        All of them take the place of the results that an earlier run or download left there, unless one
        of those is an input of this job. A file that you made or edited is kept, as NAME.kept-1.
        """
        if (job := self.job(job_id)).state != JobState.COMPLETE:
            raise ServiceError(f"The job is {job.state}; it has results only when it is COMPLETE.", 409)

        def chosen() -> list[Artifact]:
            files = self.artifacts(job_id)
            matches = {name: [f for f in files if f"{f.name}/".startswith(f"{name.rstrip('/')}/")] for name in names}
            if unknown := [name for name, found in matches.items() if not found]:
                raise InputError(
                    f"the job has no {unknown[0]!r}", remedy=f"It has: {', '.join(f.name for f in files)}."
                )
            return [file for file in files if not names or any(file in found for found in matches.values())]

        return transfer.download(self._connection, chosen, job.inputs, Path(out), self._progress, not names)

    def editor(self, job_id: str) -> Editor:
        """Open a complete job's scaffolds for curation, with the edits that are saved for it."""
        return Editor(self._connection, _path("jobs", job_id, "editor"))

    def submit_batch(self, sheet: PathLike, *, name: str | None = None, idempotency_key: str | None = None) -> Batch:
        """Check a sample sheet whole, upload the files that it names, and start its jobs."""
        rows, folder = check_sheet(sheet), Path(sheet).parent
        reference = cache(lambda cell: self._reference(cell_file(cell, folder)))
        jobs = [
            requested.model_dump(mode="json", exclude_unset=True)
            | {"inputs": {role: list(map(reference, cells)) for role, cells in requested.files.items()}}
            for requested in (row.requested for row in rows)
        ]
        body = {"name": name, "jobs": jobs}
        try:
            return self._connection.fetch(Batch, "POST", "batches", json=body, headers=_keyed(idempotency_key))
        except InputError as error:
            raise at_lines(error, rows) from None

    def batch(self, batch_id: str) -> Batch:
        return self._connection.fetch(Batch, "GET", _path("batches", batch_id))

    def batches(self) -> Iterator[Batch]:
        return self._connection.pages(Batch, "batches")

    def wait_batch(self, batch_id: str, watch: Callable[[Batch], None] = lambda batch: None) -> Batch:
        """The batch once all its jobs have ended."""
        wait = 0.2
        while True:
            watch(batch := self.batch(batch_id))
            if batch.finished:
                return batch
            time.sleep(wait := min(1.2 * wait, 10))

    def cancel_batch(self, batch_id: str) -> Batch:
        return self._connection.fetch(Batch, "POST", _path("batches", batch_id, "cancel"))

    def retry_batch(self, batch_id: str) -> Batch:
        return self._connection.fetch(Batch, "POST", _path("batches", batch_id, "retry"))

    def batch_summary(self, batch_id: str) -> str:
        """A tab-separated table with a line for each job."""
        return self._connection.request("GET", _path("batches", batch_id, "summary")).text

    def batch_report(self, batch_id: str) -> str:
        """An HTML page that compares the jobs, and ranks them by their need of curation."""
        return self._connection.request("GET", _path("batches", batch_id, "report")).text

    def _reference(self, file: File) -> str:
        if path := local_path(file):
            return self.upload(path).id
        return file.id if isinstance(file, Upload) else os.fspath(file)


def _lines(answer: httpx.Response) -> Iterator[bytes]:
    """Whole lines only, cut at line feeds alone: a message may hold what Python also takes for a line's end."""
    rest = b""
    for chunk in answer.iter_bytes():
        *lines, rest = (rest + chunk).split(b"\n")
        yield from lines


def _path(kind: str, identifier: str, *more: str) -> str:
    return "/".join((kind, quote(identifier, safe="").replace(".", "%2E") or "-", *more))


def _keyed(key: str | None) -> dict[str, str]:
    return {"Idempotency-Key": quote(key, safe="!#$&'()*+,/:;=?@[] ").strip() if key else str(uuid.uuid4())}
