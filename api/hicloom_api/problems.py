"""Every error takes its shape here, as an RFC 9457 problem document."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from http import HTTPStatus

from flask import Response, g, request
from werkzeug.exceptions import HTTPException, NotFound

from hicloom.editor.result import UnavailableError
from hicloom.editor.session import StaleError
from hicloom.errors import InputError
from hicloom_jobs.errors import ConflictError, NotFoundError, QuotaError, RowsError
from hicloom_jobs.schemas.responses import Fault, Problem
from hicloom_jobs.service import is_disk_full, is_passing
from hicloom_jobs.store import MissingError

PROBLEM = "application/problem+json"
STATUSES = {QuotaError: 403, NotFoundError: 404, ConflictError: 409, StaleError: 409, UnavailableError: 409}
log = logging.getLogger(__name__)


def handle(error: Exception) -> Response:
    if isinstance(error, InputError):
        return problem(422, str(error), error.faults if isinstance(error, RowsError) else [error])
    if isinstance(error, NotFound) and request.url_rule is None:
        return problem(404, "There is no such id or route. Give the whole id; /v1/openapi.json lists the routes.")
    if isinstance(error, HTTPException):
        answer = problem(error.code or 500, error.description or "")
        answer.headers.extend((name, value) for name, value in error.get_headers() if name != "Content-Type")
        return answer
    if status := STATUSES.get(type(error)):
        return problem(status, str(error))
    if isinstance(error, MissingError):
        return problem(409, "The store does not hold that, or no longer does.")
    log.error("%s", error, exc_info=not is_passing(error))
    if is_disk_full(error):
        return problem(507, "The server's disk has no room for this. Delete jobs or uploads, or tell the operator.")
    if is_passing(error):
        answer = problem(503, "The database or the store could not do that just now. Try again.")
        answer.headers["Retry-After"] = "2"
        return answer
    return problem(500, "This is a fault in hicloom. The server's log has it under this request's id.")


def problem(status: int, detail: str, errors: Sequence[InputError] = ()) -> Response:
    faults = [Fault(**error.as_dict()) for error in errors]
    body = Problem(
        title=HTTPStatus(status).phrase, status=status, detail=detail, request_id=g.request_id, errors=faults
    )
    return Response(body.model_dump_json() + "\n", status, mimetype=PROBLEM)
