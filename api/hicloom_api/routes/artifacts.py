"""A finished job's files."""

from __future__ import annotations

from pathlib import PurePosixPath
from typing import cast
from urllib.parse import quote

from flask import Response, send_file
from pydantic import Field

from hicloom_api.access import signed_link
from hicloom_api.openapi import api, content
from hicloom_api.routing import BYTES, Fields, JobPath, NumberPaging, admit_transfer, caller, service
from hicloom_jobs.db.models import Job
from hicloom_jobs.db.results import Result, results
from hicloom_jobs.errors import NotFoundError
from hicloom_jobs.schemas import responses
from hicloom_jobs.store import FolderStore

INLINE = {".html": "text/html", ".png": "image/png", ".json": "application/json"}
FILE = {"*/*": BYTES}


class ArtifactPath(JobPath):
    name: str


class Range(Fields):
    span: str | None = Field(None, alias="Range", description="A range of bytes, such as `bytes=0-1023`.")


@api.get("/jobs/<id:job_id>/artifacts", responses={200: responses.Page[responses.Artifact]})
def list_artifacts(path: JobPath, query: NumberPaging) -> responses.Page[responses.Artifact]:
    """A job's results. There are none until it is complete."""
    found, first = list(_results(path.job_id).values()), int(query.page_token)
    last = first + query.page_size
    items = []
    for file in found[first:last]:
        url = _store_link(file) or signed_link("GET", f"/v1/jobs/{path.job_id}/artifacts/{file.name}")
        items.append(responses.Artifact(name=file.name, size=file.size, sha256=file.sha256, stage=file.stage, url=url))
    return responses.Page[responses.Artifact](items=items, next_page_token=str(last) if last < len(found) else None)


@api.get(
    "/jobs/<id:job_id>/artifacts/<path:name>", responses={200: content(FILE), 206: content(FILE), 302: None, 304: None}
)
def get_artifact(path: ArtifactPath, header: Range) -> Response:
    """Download a result. On S3 the answer is a redirect to a presigned URL."""
    if not (file := _results(path.job_id).get(path.name)):
        raise NotFoundError("artifact")
    if link := _store_link(file):
        return Response(status=302, headers={"Location": link})
    store, (media_type, disposition) = cast(FolderStore, service().store), _presentation(path.name)
    admit_transfer()
    store.size(file.object_key)
    answer = send_file(store.path(file.object_key), media_type, etag=file.sha256)
    answer.headers["Content-Disposition"] = disposition
    # A report holds its user's text, so it gets an origin of its own and cannot read the portal's token.
    answer.headers["Content-Security-Policy"] = "sandbox allow-scripts allow-downloads"
    return answer


def _results(job_id: str) -> dict[str, Result]:
    with service().read("transfers") as tx:
        return results(tx, tx.owned(Job, caller().id, job_id))


def _store_link(file: Result) -> str | None:
    return service().store.download_link(file.object_key, *_presentation(file.name))


def _presentation(name: str) -> tuple[str, str]:
    path = PurePosixPath(name)
    how = "inline" if path.suffix in INLINE else "attachment"
    return INLINE.get(path.suffix, "application/octet-stream"), f'{how}; filename="{quote(path.name)}"'
