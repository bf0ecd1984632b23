"""Batches."""

from __future__ import annotations

from typing import cast

from flask import Response
from pydantic import Field
from sqlalchemy import select

from hicloom.spec.sample import Text
from hicloom_api.openapi import api, content, request_body
from hicloom_api.routing import (
    JSON,
    SHEETS,
    TSV,
    Fields,
    Idempotency,
    Paging,
    Query,
    caller,
    media_type,
    service,
    whole_body,
)
from hicloom_jobs.db.database import Transaction
from hicloom_jobs.db.models import Batch
from hicloom_jobs.intake import batches, overview, submission
from hicloom_jobs.intake.sheets import Row, read_sheet
from hicloom_jobs.schemas import responses
from hicloom_jobs.schemas.requests import BatchRequest, validated

BODY = {JSON: BatchRequest, **SHEETS}
HTML = "text/html"


class BatchPath(Fields):
    batch_id: str


class SheetQuery(Query):
    name: Text | None = Field(None, description="Your name for a batch that is sent as a sheet.")


@api.post("/batches", responses={201: responses.Batch, 200: responses.Batch}, openapi_extensions=request_body(BODY))
def create_batch(query: SheetQuery, header: Idempotency) -> tuple[responses.Batch, int]:
    """Submit many jobs, as JSON or as a sample sheet.

    All of it is checked before any job starts, and the problem document lists every fault.
    """
    batch = Batch(account_id=caller().id, name=query.name, idempotency_key=header.key)
    kind, body = media_type(BODY), whole_body()
    batch.fingerprint = submission.fingerprint([query.name, body.decode("latin-1")])
    with service().read("slow") as tx:
        if earlier := submission.replayed(tx, Batch, batch.account_id, batch.idempotency_key, batch.fingerprint):
            return _status(tx, earlier), 200
        if kind == JSON:
            requested = validated(BatchRequest, body)
            rows, batch.name = [Row(job) for job in requested.jobs], requested.name or query.name
        else:
            rows = read_sheet(body, query.name or "the sheet")
        jobs = batches.prepare(tx, batch.account_id, rows)
    with service().write(caller().id) as tx:
        batch, new = batches.admit(service(), tx, batch, jobs)
        return _status(tx, batch), 201 if new else 200


@api.get("/batches", responses={200: responses.Page[responses.Batch]})
def list_batches(query: Paging) -> responses.Page[responses.Batch]:
    """Your batches, newest first."""
    with service().read() as tx:
        rows, token = query.newest(tx, select(Batch).filter_by(account_id=caller().id), Batch.id)
        return responses.Page[responses.Batch](items=batches.status(tx, rows), next_page_token=token)


@api.get("/batches/<id:batch_id>", responses={200: responses.Batch})
def get_batch(path: BatchPath) -> responses.Batch:
    """A batch's state. List its jobs with the filter `batch`."""
    with service().read() as tx:
        return _status(tx, tx.owned(Batch, caller().id, path.batch_id))


@api.get("/batches/<id:batch_id>/summary", responses={200: content({TSV: SHEETS[TSV]})})
def get_batch_summary(path: BatchPath) -> Response:
    """A table with each job's state and main figures."""
    table = overview.summary_table(service(), caller().id, path.batch_id)
    return Response(table, mimetype=TSV, headers={"Content-Disposition": f'attachment; filename="{path.batch_id}.tsv"'})


@api.get("/batches/<id:batch_id>/report", responses={200: content({HTML: {"type": "string"}})})
def get_batch_report(path: BatchPath) -> Response:
    """A page that compares the jobs' genomes, and ranks them by their need of curation."""
    page = overview.report_page(service(), caller().id, path.batch_id)
    headers = {"Content-Disposition": f'attachment; filename="{path.batch_id}.html"'}
    return Response(page, mimetype=HTML, headers={**headers, "Content-Security-Policy": "sandbox"})


@api.post("/batches/<id:batch_id>/cancel", responses={200: responses.Batch})
def cancel_batch(path: BatchPath) -> responses.Batch:
    """Stop the jobs that have not ended."""
    batches.cancel(service(), caller().id, path.batch_id)
    return cast(responses.Batch, get_batch(path))


@api.post("/batches/<id:batch_id>/retry", responses={200: responses.Batch})
def retry_batch(path: BatchPath) -> responses.Batch:
    """Retry the jobs that failed."""
    batches.retry(service(), caller().id, path.batch_id)
    return cast(responses.Batch, get_batch(path))


@api.delete("/batches/<id:batch_id>", responses={204: None})
def delete_batch(path: BatchPath) -> None:
    """Delete a batch with its jobs and their results."""
    batches.delete(service(), caller().id, path.batch_id)


def _status(tx: Transaction, batch: Batch) -> responses.Batch:
    return batches.status(tx, [batch])[0]
