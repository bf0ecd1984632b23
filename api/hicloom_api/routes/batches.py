"""Batches."""

from __future__ import annotations

from flask import Response, request
from pydantic import Field
from sqlalchemy import select

from hicloom_api.routing import JSON, KEY, Paging, Query, caller, idempotency_key, route, service, whole_body
from hicloom_jobs import batches, submission, views
from hicloom_jobs.database import Transaction
from hicloom_jobs.models import Batch
from hicloom_jobs.orders import BatchOrder, Text, validated
from hicloom_jobs.sheets import Row, read_sheet

TSV = "text/tab-separated-values"
TEXT = {"type": "string"}


class SheetQuery(Query):
    name: Text | None = Field(None, description="Your name for a batch that is sent as a sheet.")


@route(
    "POST",
    "/batches",
    {201: views.Batch, 200: views.Batch},
    body={JSON: BatchOrder, "text/csv": TEXT, TSV: TEXT},
    headers=KEY,
)
def create_batch(query: SheetQuery) -> tuple[views.Batch, int]:
    """Submit many jobs, as JSON or as a sample sheet.

    All of it is checked before any job starts, and the problem document lists every fault.
    """
    batch = Batch(account_id=caller().id, name=query.name, idempotency_key=idempotency_key())
    body = whole_body()
    batch.fingerprint = submission.fingerprint([query.name, body.decode("latin-1")])
    with service().read(slow=True) as tx:
        if earlier := submission.replayed(tx, Batch, batch.account_id, batch.idempotency_key, batch.fingerprint):
            return _status(tx, earlier), 200
        if request.mimetype == JSON:
            order = validated(BatchOrder, body)
            rows, batch.name = [Row(job) for job in order.jobs], order.name or query.name
        else:
            rows = read_sheet(body, query.name or "the sheet")
        jobs = batches.prepare(tx, batch.account_id, rows)
    with service().write(caller().id) as tx:
        batch, new = batches.admit(tx, batch, jobs)
        return _status(tx, batch), 201 if new else 200


@route("GET", "/batches", {200: views.Page[views.Batch]})
def list_batches(query: Paging) -> views.Page[views.Batch]:
    """Your batches, newest first."""
    with service().read() as tx:
        rows, token = query.newest(tx, select(Batch).filter_by(account_id=caller().id), Batch.id)
        return views.Page[views.Batch](items=batches.status(tx, rows), next_page_token=token)


@route("GET", "/batches/<id:batch_id>", {200: views.Batch})
def get_batch(batch_id: str) -> views.Batch:
    """A batch's state. List its jobs with the filter `batch`."""
    with service().read() as tx:
        return _status(tx, tx.owned(Batch, caller().id, batch_id))


@route("GET", "/batches/<id:batch_id>/summary", {200: {TSV: TEXT}})
def get_batch_summary(batch_id: str) -> Response:
    """A table with each job's state and main figures."""
    table = batches.summary_table(service(), caller().id, batch_id)
    return Response(table, mimetype=TSV, headers={"Content-Disposition": f'attachment; filename="{batch_id}.tsv"'})


@route("POST", "/batches/<id:batch_id>/cancel", {200: views.Batch})
def cancel_batch(batch_id: str) -> views.Batch:
    """Stop the jobs that have not ended."""
    batches.cancel(service(), caller().id, batch_id)
    return get_batch(batch_id)


@route("POST", "/batches/<id:batch_id>/retry", {200: views.Batch})
def retry_batch(batch_id: str) -> views.Batch:
    """Retry the jobs that failed."""
    batches.retry(service(), caller().id, batch_id)
    return get_batch(batch_id)


@route("DELETE", "/batches/<id:batch_id>", {204: None})
def delete_batch(batch_id: str) -> None:
    """Delete a batch with its jobs and their results."""
    batches.delete(service(), caller().id, batch_id)


def _status(tx: Transaction, batch: Batch) -> views.Batch:
    return batches.status(tx, [batch])[0]
