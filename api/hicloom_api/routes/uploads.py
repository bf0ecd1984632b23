"""Resumable uploads: the same steps whether the parts go to S3 or come through here."""

from __future__ import annotations

import base64
import hashlib
from collections.abc import Iterator

from pydantic import Field
from sqlalchemy import select
from werkzeug.exceptions import BadRequest

from hicloom.spec.sample import Text
from hicloom_api.access import signed_link
from hicloom_api.openapi import api, request_body
from hicloom_api.routing import (
    BYTES,
    JSON,
    Fields,
    NumberPaging,
    Paging,
    body_chunks,
    caller,
    media_type,
    service,
    whole_body,
)
from hicloom_jobs import uploads
from hicloom_jobs.db.models import Upload
from hicloom_jobs.db.search import holding
from hicloom_jobs.errors import ConflictError, NotFoundError
from hicloom_jobs.schemas import responses
from hicloom_jobs.schemas.requests import UploadRequest, validated
from hicloom_jobs.schemas.states import UploadState
from hicloom_jobs.store import FolderStore

BODY = {JSON: UploadRequest}


class UploadPath(Fields):
    upload_id: str


class PartPath(UploadPath):
    number: int = Field(json_schema_extra={"minimum": 1})  # there is no part 0, which is 404 like any other


class UploadFilter(Paging):
    search: Text | None = Field(None, description="Words, each a part of the name, in any case.")
    state: UploadState | None = None


class Checksum(Fields):
    md5: str | None = Field(
        None, alias="Content-MD5", description="The part's MD5 in base64. A part that does not match it is refused."
    )


@api.post("/uploads", responses={201: responses.Upload, 200: responses.Upload}, openapi_extensions=request_body(BODY))
def create_upload() -> tuple[responses.Upload, int]:
    """Start an upload.

    If you have one with the same name, size and SHA-256, finished or not, the answer is 200 and that upload.
    """
    media_type(BODY)
    upload, new = uploads.start(service(), caller().id, validated(UploadRequest, whole_body()))
    return responses.Upload.model_validate(upload), 201 if new else 200


@api.get("/uploads", responses={200: responses.Page[responses.Upload]})
def list_uploads(query: UploadFilter) -> responses.Page[responses.Upload]:
    """Your uploads, newest first."""
    found = select(Upload).filter_by(account_id=caller().id, **query.model_dump(include={"state"}, exclude_none=True))
    with service().read() as tx:
        rows, token = query.newest(tx, found.where(holding(query.search, Upload.name)), Upload.id)
    return responses.Page[responses.Upload](items=rows, next_page_token=token)


@api.get("/uploads/<id:upload_id>", responses={200: responses.Upload})
def get_upload(path: UploadPath) -> responses.Upload:
    """One upload."""
    with service().read() as tx:
        return responses.Upload.model_validate(tx.owned(Upload, caller().id, path.upload_id))


@api.delete("/uploads/<id:upload_id>", responses={204: None})
def delete_upload(path: UploadPath) -> None:
    """Delete an upload that no job uses."""
    with service().write(deleting=True) as tx:
        uploads.delete(tx, tx.owned(Upload, caller().id, path.upload_id, lock=True))


@api.get("/uploads/<id:upload_id>/parts", responses={200: responses.Page[responses.Part]})
def list_parts(path: UploadPath, query: NumberPaging) -> responses.Page[responses.Part]:
    """An unfinished upload's parts: which have arrived, and where to put each."""
    upload, received = uploads.received_parts(service(), caller().id, path.upload_id)
    after = int(query.page_token)
    last = min(after + query.page_size, upload.parts)
    parts = []
    for number in range(after + 1, last + 1):
        offset, size = upload.span(number)
        url = service().store.part_link(upload.object_key, str(upload.handle), number, size)
        url = url or signed_link("PUT", f"/v1/uploads/{upload.id}/parts/{number}")
        parts.append(responses.Part(number=number, offset=offset, size=size, received=number in received, url=url))
    return responses.Page[responses.Part](items=parts, next_page_token=str(last) if last < upload.parts else None)


@api.put(
    "/uploads/<id:upload_id>/parts/<int:number>", responses={200: None}, openapi_extensions=request_body({"*/*": BYTES})
)
def put_part(path: PartPath, header: Checksum) -> tuple[None, int]:
    """Where a part's `url` leads when the store is a folder."""
    with service().read("transfers") as tx:
        upload = tx.owned(Upload, caller().id, path.upload_id)
    if not 1 <= path.number <= upload.parts:
        raise NotFoundError("part")
    store = service().store
    if upload.state != UploadState.PENDING or not upload.handle or not isinstance(store, FolderStore):
        raise ConflictError("The upload takes no part here. List its parts, and put each to its `url`.")
    offset, size = upload.span(path.number)
    store.write_part(upload.object_key, path.number, offset, _checked_body(size, header.md5))
    return None, 200


@api.post("/uploads/<id:upload_id>/complete", responses={200: responses.Upload})
def complete_upload(path: UploadPath) -> responses.Upload:
    """Finish an upload whose parts have all arrived."""
    return responses.Upload.model_validate(uploads.complete(service(), caller().id, path.upload_id))


def _checked_body(size: int, declared: str | None) -> Iterator[bytes]:
    digest, left = hashlib.md5(usedforsecurity=False), size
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
