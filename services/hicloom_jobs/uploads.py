"""Files that users send: in parts that can be resumed, or as one stream. No call to the store holds a lock."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Iterator
from contextlib import suppress

from sqlalchemy import select

from hicloom.errors import InputError
from hicloom_jobs import disk
from hicloom_jobs.db import accounts
from hicloom_jobs.db.database import Transaction
from hicloom_jobs.db.models import Account, JobFile, Upload, new_id
from hicloom_jobs.errors import ConflictError
from hicloom_jobs.schemas.requests import UploadRequest
from hicloom_jobs.schemas.states import UploadState
from hicloom_jobs.service import Service
from hicloom_jobs.store import MissingError

MAX_PARTS = 10_000  # S3's limit
VERIFY_AT_ONCE = 64 * 2**20  # read within a request; a worker reads anything larger, as its job's first stage


def start(service: Service, account_id: str, requested: UploadRequest) -> tuple[Upload, bool]:
    """The upload, and whether it is new: the same file is neither sent nor stored twice."""
    room = service.store.upload_room()
    with service.write(account_id) as tx:
        account = accounts.lock(tx, account_id)
        for state in (UploadState.COMPLETE, UploadState.PENDING):
            if twin := _twin(tx, account_id, requested, state):
                return twin, False
        accounts.check_room(accounts.room(tx, account), requested.size)
        disk.check_room(room, requested.size)
        return _add(tx, account_id, new_id("upl"), requested, UploadState.PENDING), True


def received_parts(service: Service, account_id: str, upload_id: str) -> tuple[Upload, set[int]]:
    """The parts that have arrived whole. Starts afresh if the store has let the upload lapse."""
    with service.write() as tx:
        upload = tx.owned(Upload, account_id, upload_id, lock=True)
        upload.used_at = tx.now
    if upload.state != UploadState.PENDING:
        raise ConflictError(f"The upload is {upload.state}, and takes no more parts.")
    if upload.handle:
        with suppress(MissingError):
            sizes = service.store.parts(upload.object_key, upload.handle)
            return upload, {number for number, size in sizes.items() if size == upload.span(number)[1]}
        with suppress(MissingError):  # an earlier request may have finished it and died before it could say so
            if service.store.size(upload.object_key) == upload.size:
                return upload, set(range(1, upload.parts + 1))
    lapsed, handle = upload.handle, service.store.begin(upload.object_key)
    with service.write() as tx:
        upload = tx.owned(Upload, account_id, upload_id, lock=True)
        if upload.handle == lapsed:
            upload.handle = handle
    return upload, set()


def complete(service: Service, account_id: str, upload_id: str) -> Upload:
    try:
        upload, received = received_parts(service, account_id, upload_id)
    except ConflictError:
        with service.read() as tx:
            return _sound(tx.owned(Upload, account_id, upload_id))
    if missing := sorted(set(range(1, upload.parts + 1)) - received):
        raise ConflictError(f"{len(missing)} of {upload.parts} parts have not arrived; the first is part {missing[0]}.")
    with suppress(MissingError):  # finished by another request
        service.store.finish(upload.object_key, upload.handle or "")
    if service.store.size(upload.object_key) != upload.size:
        raise ConflictError("The parts do not add up to the upload's size. Delete it and send the file again.")
    found = sha256(service.store.read(upload.object_key)) if upload.size <= VERIFY_AT_ONCE else None
    with service.write() as tx:
        upload = tx.owned(Upload, account_id, upload_id, lock=True)
        if upload.state == UploadState.PENDING:
            upload.state, upload.handle = UploadState.COMPLETE, None
            if found:
                verify(tx, upload, found)
    return _sound(upload)


def verify(tx: Transaction, upload: Upload, found: str) -> None:
    """Record the checksum that was found by reading the stored file."""
    if upload.sha256 in (None, found):
        upload.sha256, upload.verified = found, True
    else:
        upload.state = UploadState.DAMAGED
        tx.discard(upload.folder)


def damage(name: str) -> InputError:
    return InputError("what arrived does not have the declared SHA-256", file=name, remedy="Upload the file again.")


def _sound(upload: Upload) -> Upload:
    if upload.state == UploadState.DAMAGED:
        raise damage(upload.name)
    return upload


def receive(service: Service, account: Account, name: str, chunks: Iterable[bytes]) -> tuple[Upload, bool]:
    """Store a stream of unknown length. Returns as `start` does."""
    fresh, digest, size = Upload(id=new_id("upl")), hashlib.sha256(), 0
    with service.read("transfers") as tx:
        left = accounts.room(tx, account)

    def counted() -> Iterator[bytes]:
        nonlocal size
        for chunk in chunks:
            size += len(chunk)
            accounts.check_room(left, size)
            digest.update(chunk)
            yield chunk

    try:
        service.store.write(fresh.object_key, counted())
    except Exception:
        with suppress(Exception):
            service.store.remove_folder(fresh.folder)
        raise
    requested = UploadRequest(name=name, size=size, sha256=digest.hexdigest())
    with service.write(account.id) as tx:
        left = accounts.room(tx, accounts.lock(tx, account.id))
        twin = _twin(tx, account.id, requested, UploadState.COMPLETE)
        if twin and twin.verified:
            tx.discard(fresh.folder)
            return twin, False
        accounts.check_room(left, size)
        upload = _add(tx, account.id, fresh.id, requested, UploadState.COMPLETE)
        upload.verified = True
    return upload, True


def delete(tx: Transaction, upload: Upload) -> None:
    if job_id := tx.scalar(select(JobFile.job_id).where(JobFile.upload_id == upload.id).limit(1)):
        raise ConflictError(f"The job {job_id} uses this upload. Delete the job first.")
    tx.delete(upload)
    if handle := upload.handle:
        tx.afterwards.append(lambda: tx.store.abort(upload.object_key, handle))
    tx.discard(upload.folder)


def sha256(chunks: Iterable[bytes]) -> str:
    digest = hashlib.sha256()
    for chunk in chunks:
        digest.update(chunk)
    return digest.hexdigest()


def _twin(tx: Transaction, account_id: str, requested: UploadRequest, state: UploadState) -> Upload | None:
    same = select(Upload).filter_by(account_id=account_id, state=state, **requested.model_dump())
    twin = tx.scalar(same.order_by(Upload.id).limit(1)) if requested.sha256 else None
    if twin:
        twin.used_at = tx.now
    return twin


def _add(tx: Transaction, account_id: str, upload_id: str, requested: UploadRequest, state: UploadState) -> Upload:
    part_size = max(int(tx.settings.part_size), -(-requested.size // MAX_PARTS))
    upload = Upload(id=upload_id, account_id=account_id, part_size=part_size, state=state, **requested.model_dump())
    upload.created_at = upload.used_at = tx.now
    tx.add(upload)
    tx.flush()
    return upload
