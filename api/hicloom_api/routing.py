"""What the routes share: the service, the caller, and the parts of a request."""

from __future__ import annotations

import tempfile
from collections.abc import Collection, Iterator
from functools import cache
from typing import Annotated, Any

from flask import current_app, g, request
from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator
from sqlalchemy import Select
from sqlalchemy.orm import InstrumentedAttribute
from werkzeug.exceptions import (
    ClientDisconnected,
    RequestEntityTooLarge,
    RequestTimeout,
    ServiceUnavailable,
    UnsupportedMediaType,
)

from hicloom.errors import InputError
from hicloom_jobs.db.database import Transaction
from hicloom_jobs.db.models import Account
from hicloom_jobs.service import Service

CROWDED = "hicloom.crowded"  # in the WSGI environment, true when few threads are left
JSON = "application/json"
TSV = "text/tab-separated-values"
SHEETS: dict[str, Any] = {kind: {"type": "string"} for kind in ("text/csv", TSV)}
READ_BYTES = 2**18  # of a body at a time, which bounds the memory that a stalled request holds
MAX_BODY = 8 * 2**20  # of a request that is held in memory
BYTES: dict[str, Any] = {"type": "string", "format": "binary"}


def service() -> Service:
    found: Service = current_app.extensions["hicloom"]
    return found


def caller() -> Account:
    account: Account = g.account
    return account


def admit_transfer() -> None:
    """A transfer holds a thread for as long as its client likes, so the last threads are kept for other requests."""
    if request.environ.get(CROWDED):
        raise ServiceUnavailable("The server has too many transfers under way. Try again.", retry_after=2)


def body_chunks() -> Iterator[bytes]:
    admit_transfer()
    try:
        while chunk := request.stream.read(READ_BYTES):
            yield chunk
    except (BlockingIOError, TimeoutError):
        raise RequestTimeout(f"Nothing arrived for {service().settings.silence_seconds} s. Send it again.") from None
    except OSError:
        raise ClientDisconnected from None


def whole_body() -> bytes:
    declared = request.content_length or 0
    with tempfile.SpooledTemporaryFile(READ_BYTES) as body:
        for chunk in body_chunks() if declared <= MAX_BODY else ():
            body.write(chunk)
            if body.tell() > MAX_BODY:
                break
        if max(body.tell(), declared) > MAX_BODY:
            detail = f"JSON and sheets may have {MAX_BODY} bytes. Send files as uploads or in a form."
            raise RequestEntityTooLarge(detail)
        body.seek(0)
        return body.read()


def media_type(accepted: Collection[str]) -> str:
    if request.mimetype not in accepted:
        raise UnsupportedMediaType(f"Send the body as {' or '.join(accepted)}.")
    return request.mimetype


class Fields(BaseModel):
    """Of a path, of headers or of a query."""

    @classmethod
    @cache  # flask-openapi3 asks at every request
    def model_json_schema(cls, *arguments: Any, **options: Any) -> dict[str, Any]:  # type: ignore[override]
        """A field may be absent, but is never null."""
        schema = super().model_json_schema(*arguments, **options)
        for field in schema["properties"].values():
            if "anyOf" in field:
                field.update(field.pop("anyOf")[0])
                del field["default"]
        return schema


class JobPath(Fields):
    job_id: str


class Idempotency(Fields):
    key: str | None = Field(
        None,
        alias="Idempotency-Key",
        description="The same key gives the same answer, so that a request can safely be sent again.",
    )

    @field_validator("key")
    @classmethod
    def _storable(cls, key: str) -> str | None:
        if len(key) > 255 or "\0" in key:
            raise InputError("Idempotency-Key: must be text of at most 255 characters")
        return key or None


class Query(Fields):
    """A filter that is misspelt or repeated is refused, or it would match what was not meant."""

    model_config = ConfigDict(extra="forbid")

    @model_validator(mode="before")
    @classmethod
    def _with_repeats(cls, given: dict[str, object]) -> dict[str, object]:
        return given | {name: values for name, values in request.args.lists() if len(values) > 1}


class Paging(Query):
    page_size: int = Field(50, ge=1, le=1000)
    page_token: Annotated[str, Field(pattern=r"^[a-z]{3}_[0-9a-f]{24}$")] | None = None

    def newest(
        self, tx: Transaction, rows: Select[Any], column: InstrumentedAttribute[str]
    ) -> tuple[list[Any], str | None]:
        """A page, newest first, and the next one's token. Rows that come or go meanwhile do not shift the pages."""
        if self.page_token:
            rows = rows.where(column < self.page_token)
        found = list(tx.scalars(rows.order_by(column.desc()).limit(self.page_size + 1)))
        return found[: self.page_size], found[-2].id if len(found) > self.page_size else None


class NumberPaging(Query):
    """For what is numbered from 1: the token is the last number that was seen."""

    page_size: int = Field(1000, ge=1, le=1000)
    page_token: str = Field("0", pattern=r"^[0-9]{1,12}$")
