"""Resumable uploads: the same steps whether the parts go to S3 or come through here."""

from __future__ import annotations

import base64
import hashlib
from collections.abc import Iterator

from flask import request
from sqlalchemy import select
from werkzeug.exceptions import BadRequest

from hicloom_api.access import signed_link
from hicloom_api.routing import BYTES, NumberPaging, Paging, body_chunks, caller, json_body, route, service
from hicloom_jobs import uploads, views
from hicloom_jobs.errors import ConflictError, NotFoundError
from hicloom_jobs.models import Upload
from hicloom_jobs.orders import UploadOrder
from hicloom_jobs.states import UploadState
from hicloom_jobs.store import FolderStore

MD5 = {"Content-MD5": "The part's MD5 in base64. A part that does not match it is refused."}


@route("POST", "/uploads", {201: views.Upload, 200: views.Upload}, body=UploadOrder)
def create_upload() -> tuple[views.Upload, int]:
    """Start an upload.

    If you have one with the same name, size and SHA-256, finished or not, the answer is 200 and that upload.
    """
    upload, new = uploads.start(service(), caller().id, json_body(UploadOrder))
    return views.Upload.model_validate(upload), 201 if new else 200


@route("GET", "/uploads", {200: views.Page[views.Upload]})
def list_uploads(query: Paging) -> views.Page[views.Upload]:
    """Your uploads, newest first."""
    with service().read() as tx:
        rows, token = query.newest(tx, select(Upload).filter_by(account_id=caller().id), Upload.id)
    return views.Page[views.Upload](items=rows, next_page_token=token)


@route("GET", "/uploads/<id:upload_id>", {200: views.Upload})
def get_upload(upload_id: str) -> views.Upload:
    """One upload."""
    with service().read() as tx:
        return views.Upload.model_validate(tx.owned(Upload, caller().id, upload_id))


@route("DELETE", "/uploads/<id:upload_id>", {204: None})
def delete_upload(upload_id: str) -> None:
    """Delete an upload that no job uses."""
    with service().write(deleting=True) as tx:
        uploads.delete(tx, tx.owned(Upload, caller().id, upload_id, lock=True))


@route("GET", "/uploads/<id:upload_id>/parts", {200: views.Page[views.Part]})
def list_parts(upload_id: str, query: NumberPaging) -> views.Page[views.Part]:
    """An unfinished upload's parts: which have arrived, and where to put each."""
    upload, received = uploads.received_parts(service(), caller().id, upload_id)
    after = int(query.page_token)
    last = min(after + query.page_size, upload.parts)
    parts = []
    for number in range(after + 1, last + 1):
        offset, size = upload.span(number)
        url = service().store.part_link(upload.object_key, str(upload.handle), number, size)
        url = url or signed_link("PUT", f"/v1/uploads/{upload.id}/parts/{number}")
        parts.append(views.Part(number=number, offset=offset, size=size, received=number in received, url=url))
    return views.Page[views.Part](items=parts, next_page_token=str(last) if last < upload.parts else None)


@route("PUT", "/uploads/<id:upload_id>/parts/<int:number>", {200: None}, body={"*/*": BYTES}, headers=MD5, signed=True)
def put_part(upload_id: str, number: int) -> None:
    """Where a part's `url` leads when the store is a folder."""
    with service().read() as tx:
        upload = tx.owned(Upload, caller().id, upload_id)
    if not 1 <= number <= upload.parts:
        raise NotFoundError("part")
    store = service().store
    if upload.state != UploadState.PENDING or not upload.handle or not isinstance(store, FolderStore):
        raise ConflictError("The upload takes no part here. List its parts, and put each to its `url`.")
    offset, size = upload.span(number)
    store.write_part(upload.object_key, number, offset, _checked_body(size))


@route("POST", "/uploads/<id:upload_id>/complete", {200: views.Upload})
def complete_upload(upload_id: str) -> views.Upload:
    """Finish an upload whose parts have all arrived."""
    return views.Upload.model_validate(uploads.complete(service(), caller().id, upload_id))


def _checked_body(size: int) -> Iterator[bytes]:
    declared, digest, left = request.headers.get("Content-MD5"), hashlib.md5(usedforsecurity=False), size
    for chunk in body_chunks():
        if (left := left - len(chunk)) < 0:
            break
        if declared:
            digest.update(chunk)
        yield chunk
    if left:
        raise BadRequest(f"The part must have {size} bytes.")
    if declared and declared != base64.b64encode(digest.digest()).decode():
        raise BadRequest("The part does not match its Content-MD5. Send it again.")
