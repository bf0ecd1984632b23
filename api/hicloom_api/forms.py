"""A job as one multipart form. Its files stream to the store as they arrive; none is held whole."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from flask import request
from werkzeug.exceptions import BadRequest
from werkzeug.sansio.multipart import Data, Epilogue, Event, Field, File, MultipartDecoder, NeedData

from hicloom.errors import InputError
from hicloom.spec.parameters import INPUT_KINDS, Parameters
from hicloom_api.routing import BYTES, body_chunks, caller, service
from hicloom_jobs import uploads
from hicloom_jobs.db.models import Upload
from hicloom_jobs.intake.fields import LABEL, PLAIN, field_name, request_from_fields
from hicloom_jobs.schemas.requests import JobRequest, UploadRequest, validated
from hicloom_jobs.store import CHUNK, inplace

FORM = "multipart/form-data"
MAX_FIELDS = 2000
MAX_TEXT = 8000


def form_schema() -> dict[str, Any]:
    plain = JobRequest.model_json_schema()["properties"]
    fields = {**{name: plain[name] for name in PLAIN}, **Parameters.model_json_schema()["properties"]}
    files = {
        role: {**({"type": "array", "items": BYTES} if kind.many else BYTES), "description": kind.description}
        for role, kind in INPUT_KINDS.items()
    }
    properties = {name: {**s.get("anyOf", [s])[0], "description": s["description"]} for name, s in fields.items()}
    description = f"An input is a file, or text as in `Inputs`. A label is a field named `{LABEL}KEY`."
    return {"type": "object", "description": description, "properties": files | properties}


@contextmanager
def read_form() -> Iterator[tuple[JobRequest, list[tuple[str, str]]]]:
    """The job's request, and the fields that identify the request. If no job comes of it, its files are removed."""
    fields: list[tuple[str, str]] = []
    identity, fresh = [], []
    try:
        for given, filename, chunks in _parts():
            if len(fields) >= MAX_FIELDS:
                raise InputError(f"the form has more than {MAX_FIELDS} fields")
            name = field_name(given)
            if not filename:  # which is also how a browser sends a file field that was left empty
                text = mark = _text(name, chunks)
            elif name not in INPUT_KINDS:
                raise InputError(f"{name} takes text, not a file")
            else:
                filename = validated(UploadRequest, {"name": filename, "size": 0}).name
                upload, new = uploads.receive(service(), caller(), filename, chunks)
                fresh += [upload.id] if new else []
                text, mark = upload.id, f"{filename} {upload.sha256}"
            fields.append((name, text))
            identity.append((name, mark))
        yield request_from_fields(fields), identity
    except Exception:
        for upload_id in fresh:
            with suppress(Exception), service().write(deleting=True) as tx:
                uploads.delete(tx, tx.owned(Upload, caller().id, upload_id, lock=True))
        raise


def _parts() -> Iterator[tuple[str, str | None, Iterator[bytes]]]:
    events = _events()

    def content() -> Iterator[bytes]:
        for event in events:
            if isinstance(event, Data):
                yield event.data
                if not event.more_data:
                    return

    for event in events:
        if isinstance(event, Field | File):
            yield event.name or "", event.filename if isinstance(event, File) else None, content()


def _events() -> Iterator[Event]:
    if not (boundary := request.mimetype_params.get("boundary")):
        raise BadRequest("The form's Content-Type names no boundary.")
    decoder, chunks = MultipartDecoder(boundary.encode(), max_form_memory_size=4 * CHUNK), body_chunks()
    try:
        while not isinstance(event := decoder.next_event(), Epilogue):
            if isinstance(event, NeedData):
                decoder.receive_data(next(chunks, None))
            else:
                yield event
    except ValueError:
        raise BadRequest("The form is malformed or was cut short.") from None


def _text(name: str, chunks: Iterator[bytes]) -> str:
    data, remedy = b"", f"To send a file with curl, write -F {name}=@FILE."
    for chunk in chunks:
        if len(data := data + chunk) > MAX_TEXT:
            raise InputError(f"{name} is longer than {MAX_TEXT} bytes", remedy=remedy)
    text = data.decode(errors="replace").strip()
    if name in INPUT_KINDS and text and not (text.startswith(("upl_", "parent:")) or inplace.is_in_place(text)):
        raise InputError(f"{name}: {text[:100]!r} is no file, upload's id or place on the server", remedy=remedy)
    return text
