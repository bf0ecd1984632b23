"""A route is declared once, and that both checks its requests and writes its part of the OpenAPI document."""

from __future__ import annotations

import inspect
import tempfile
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any, TypeVar, get_type_hints

from flask import Response, current_app, g, request
from pydantic import BaseModel, ConfigDict, Field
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
from hicloom_jobs.database import Transaction
from hicloom_jobs.models import Account
from hicloom_jobs.orders import validated
from hicloom_jobs.service import Service

F = TypeVar("F", bound=Callable[..., Any])
T = TypeVar("T")
ModelT = TypeVar("ModelT", bound=BaseModel)
CROWDED = "hicloom.crowded"  # in the WSGI environment, true when few threads are left
JSON = "application/json"
READ_BYTES = 2**18  # of a body at a time, which bounds the memory that a stalled request holds
MAX_BODY = 8 * 2**20  # of a request that is held in memory
Content = Mapping[str, type[BaseModel] | dict[str, Any]]  # by media type, a model or a JSON Schema
BYTES: dict[str, Any] = {"type": "string", "format": "binary"}
KEY = {"Idempotency-Key": "The same key gives the same answer, so that a request can safely be sent again."}


@dataclass(frozen=True)
class Route:
    """`answers` maps each status of success to its content. `signed` routes take a signed link in place of a token."""

    method: str
    rule: str
    view: Callable[..., Any]
    answers: Mapping[int, Content]
    body: Content
    query: type[BaseModel] | None
    headers: Mapping[str, str] = field(default_factory=dict)
    signed: bool = False

    def __call__(self, **arguments: Any) -> Response:
        if self.body and "*/*" not in self.body and request.mimetype not in self.body:
            raise UnsupportedMediaType(f"Send the body as {' or '.join(self.body)}.")
        if self.query:
            arguments["query"] = _query(self.query)
        answer = self.view(**arguments)
        if isinstance(answer, Response):
            return answer
        view, status = answer if isinstance(answer, tuple) else (answer, next(iter(self.answers)))
        if view is None:
            empty = Response(status=status)
            del empty.headers["Content-Type"]
            return empty
        return Response(view.model_dump_json() + "\n", status, mimetype=JSON)


ROUTES: list[Route] = []


def route(
    method: str,
    rule: str,
    answers: Mapping[int, type[BaseModel] | Content | None],
    *,
    body: type[BaseModel] | Content | None = None,
    **more: Any,
) -> Callable[[F], F]:
    """A view takes its path's variables, and maybe a `query` model. It returns a model, or (model, status)."""

    def content(given: type[BaseModel] | Content | None) -> Content:
        return {JSON: given} if inspect.isclass(given) else given or {}

    def declare(view: F) -> F:
        contents = {status: content(given) for status, given in answers.items()}
        ROUTES.append(
            Route(method, f"/v1{rule}", view, contents, content(body), get_type_hints(view).get("query"), **more)
        )
        return view

    return declare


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


def json_body(model: type[ModelT]) -> ModelT:
    return validated(model, whole_body())


def idempotency_key() -> str | None:
    key = request.headers.get("Idempotency-Key")
    if key and (len(key) > 255 or "\0" in key):
        raise InputError("Idempotency-Key: must be text of at most 255 characters")
    return key or None


class Query(BaseModel):
    """A filter that is misspelt is refused, or it would seem to match everything."""

    model_config = ConfigDict(extra="forbid")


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


def _query(model: type[ModelT]) -> ModelT:
    given: dict[str, object] = {}
    for name, values in request.args.lists():
        many = name in model.model_fields and isinstance(model.model_fields[name].default, list)
        given[name] = values if many or len(values) > 1 else values[0]
    return validated(model, given)
