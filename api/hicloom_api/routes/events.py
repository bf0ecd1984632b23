"""A job's history, in pages or as server-sent events."""

from __future__ import annotations

import threading
import time
from collections.abc import Iterator
from contextlib import suppress

from flask import Response, request
from pydantic import Field
from sqlalchemy import select

from hicloom.spec.sample import Text
from hicloom_api.openapi import api, content
from hicloom_api.routing import JSON, Fields, JobPath, NumberPaging, caller, service
from hicloom_jobs.db.models import Event, Job
from hicloom_jobs.schemas import responses
from hicloom_jobs.schemas.states import UNFINISHED
from hicloom_jobs.service import Service

STREAM = "text/event-stream"
STREAM_SECONDS = 25  # then the client connects again, which passes every proxy's idle limit and checks its token anew
LOOK_SECONDS = 0.5
_streams = threading.BoundedSemaphore(16)  # each polls the database; any more get what there is and end


class Resume(Fields):
    last: str | None = Field(
        None, alias="Last-Event-ID", description="In a stream, the number of the last event that you have."
    )


class EventFilter(NumberPaging):
    stage: Text | None = Field(None, description="Only this stage's.")
    type: Text | None = Field(None, description="Only this type; `log` gives what the stages printed.")


@api.get(
    "/jobs/<id:job_id>/events",
    responses={200: content({JSON: responses.Page[responses.Event], STREAM: {"type": "string"}}), 204: None},
)
def list_events(path: JobPath, query: EventFilter, header: Resume) -> responses.Page[responses.Event] | Response | None:
    """What has happened to a job, oldest first.

    With `Accept: text/event-stream` each event is sent as it happens. Connect again with `Last-Event-ID` when the
    stream ends; 204 says that the job has ended and you have it all.
    """
    streaming, resume = request.accept_mimetypes.best_match([JSON, STREAM]) == STREAM, header.last or ""
    after = int(resume if streaming and resume.isdecimal() and len(resume) <= 12 else query.page_token)
    events, more, ended = _read(service(), caller().id, path.job_id, query, after)
    if not streaming:
        return responses.Page[responses.Event](items=events, next_page_token=str(events[-1].number) if more else None)
    if ended and not events:
        return None
    stream = _stream(service(), caller().id, path.job_id, query, after)
    return Response(stream, mimetype=STREAM, headers={"X-Accel-Buffering": "no"})


def _read(
    service: Service, account_id: str, job_id: str, query: EventFilter, after: int
) -> tuple[list[responses.Event], bool, bool]:
    """A page of events, whether there are more, and whether the job has ended."""
    with service.read() as tx:
        job = tx.owned(Job, account_id, job_id)
        wanted = select(Event).filter_by(
            job_id=job.id, **query.model_dump(include={"stage", "type"}, exclude_none=True)
        )
        rows = tx.scalars(wanted.where(Event.number > after).order_by(Event.number).limit(query.page_size + 1)).all()
        events = [responses.Event.model_validate(row) for row in rows[: query.page_size]]
        return events, len(rows) > query.page_size, job.state not in UNFINISHED


def _stream(service: Service, account_id: str, job_id: str, query: EventFilter, after: int) -> Iterator[str]:
    seated = _streams.acquire(blocking=False)
    deadline = time.monotonic() + (STREAM_SECONDS if seated else 0)
    try:
        yield "retry: 1000\n\n"
        with suppress(Exception):  # the client connects again, and is then told what is wrong
            while True:
                events, more, ended = _read(service, account_id, job_id, query, after)
                # A comment when there is no news, so that a client that has gone is noticed.
                yield "".join(f"id: {event.number}\ndata: {event.model_dump_json()}\n\n" for event in events) or ":\n\n"
                after = events[-1].number if events else after
                if not more:
                    if ended or time.monotonic() >= deadline:
                        return
                    time.sleep(LOOK_SECONDS)
    finally:
        if seated:
            _streams.release()
