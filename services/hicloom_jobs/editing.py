"""A job under edit. Its edits are kept in the database, and its map and model are read from the store."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache

from hicloom.editor.editing import Change, Editing
from hicloom.spec.curation import EDITS
from hicloom.spec.editor import FOLDER, MAP
from hicloom.spec.edits import SavedEdits
from hicloom_jobs import uploads
from hicloom_jobs.db import present
from hicloom_jobs.db.database import Transaction
from hicloom_jobs.db.models import Account, EditSession, Job
from hicloom_jobs.db.results import results
from hicloom_jobs.errors import ConflictError
from hicloom_jobs.intake import submission
from hicloom_jobs.schemas import responses
from hicloom_jobs.schemas.requests import JobRequest, validated
from hicloom_jobs.service import Service
from hicloom_jobs.settings import Settings
from hicloom_jobs.store import Store, open_store


@dataclass(frozen=True)
class StoredFiles:
    """`settings` are JSON, from which any process can open the store."""

    settings: str = field(repr=False)
    folder: str

    def chunks(self, name: str) -> Iterator[bytes]:
        return _store(self.settings).read(f"{self.folder}/{name}")

    def part(self, name: str, offset: int, size: int) -> bytes:
        return _store(self.settings).read_part(f"{self.folder}/{name}", offset, size)


@cache
def _store(settings: str) -> Store:
    return open_store(Settings.model_validate_json(settings))


class JobEditing(Editing):
    def __init__(self, service: Service, account: Account, job_id: str):
        self._service, self._account, self._job_id = service, account, job_id
        with service.read("transfers") as tx:
            found = results(tx, tx.owned(Job, account.id, job_id))
        if submission.LAYOUT not in found:
            raise ConflictError(f"The job has no {submission.LAYOUT} to edit. It must be complete.")
        self._checksum, self.files = found[submission.LAYOUT].sha256, None
        if stored := found.get(f"{FOLDER}/{MAP}"):
            settings = service.settings.model_dump_json(include={"storage_url", "s3_endpoint_url", "lease_seconds"})
            self.files = StoredFiles(settings, stored.object_key.rpartition("/")[0])

    def load(self) -> SavedEdits:
        with self._service.read() as tx:
            return self._saved(tx)

    def change(self, how: Change) -> SavedEdits:
        with self._service.write() as tx:
            tx.owned(Job, self._account.id, self._job_id, lock=True)
            saved = how(self._saved(tx))
            tx.merge(EditSession(job_id=self._job_id, saved=saved.model_dump_json(), changed_at=tx.now))
        return saved

    def submit(self, edits: SavedEdits, name: str | None, key: str | None) -> responses.Job:
        """The child of a job that the editor cannot open makes the maps, so that it can be opened."""
        upload, _ = uploads.receive(self._service, self._account, "edits.json", [edits.model_dump_json().encode()])
        given = {"parent": self._job_id, "inputs": {EDITS: [upload.id]}, **({"name": name} if name else {})}
        given |= {} if self.files else {"parameters": {"maps": True}}
        mark = submission.fingerprint(given)
        with self._service.read("slow") as tx:
            job = submission.prepare(tx, self._account.id, validated(JobRequest, given))
        with self._service.write(self._account.id) as tx:
            return present.job(submission.admit(tx, job, key, mark)[0])

    def _saved(self, tx: Transaction) -> SavedEdits:
        row = tx.get(EditSession, self._job_id)
        return SavedEdits.model_validate_json(row.saved) if row else SavedEdits(scaffolds_agp_sha256=self._checksum)
