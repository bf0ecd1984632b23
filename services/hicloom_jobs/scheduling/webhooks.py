"""Telling a portal that a job has ended, signed as the Standard Webhooks specification says."""

from __future__ import annotations

import base64
import hmac
import json
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import httpx
from sqlalchemy import select

from hicloom.errors import InputError
from hicloom.version import __version__
from hicloom_jobs.db import present
from hicloom_jobs.db.database import Transaction
from hicloom_jobs.db.events import record
from hicloom_jobs.db.models import Account, Delivery, Job, new_id
from hicloom_jobs.service import Service
from hicloom_jobs.settings import Settings

TIMEOUT_SECONDS = 10
AT_ONCE = 8  # so that one slow receiver does not hold up the others
STANDARD_PORTS = {"http": 80, "https": 443}


def allowed(settings: Settings, address: str) -> httpx.URL:
    """The URL as the sender parses it, so that the host that was checked is the host that is called."""
    try:
        url = httpx.URL(address)
        host = url.raw_host.decode().lower()
    except (httpx.InvalidURL, ValueError):
        url, host = httpx.URL(), ""
    if url.scheme not in STANDARD_PORTS or not host or url.userinfo:
        raise InputError("webhook: must be an http or https URL with no user name")
    host = f"[{host}]" if ":" in host else host
    port = STANDARD_PORTS[url.scheme] if url.port is None else url.port
    spellings = {f"{host}:{port}", *([host] if port in STANDARD_PORTS.values() else [])}
    if not spellings & {entry.lower() for entry in settings.webhook_hosts}:
        remedy = "Ask the operator to add it to HICLOOM_WEBHOOK_HOSTS."
        raise InputError(f"webhook: the server may not call {host}:{port}", remedy=remedy)
    return url


def announce(tx: Transaction, job: Job) -> None:
    """Written in the transaction that ends the job, so that no ending goes untold."""
    if job.webhook:
        data = present.job_summary(job).model_dump(mode="json")
        body = json.dumps({"type": "job.finished", "timestamp": data["finished_at"], "data": data})
        tx.add(Delivery(id=new_id("msg"), job_id=job.id, body=body, due_at=tx.now))


def signature(secret: str, message_id: str, timestamp: int, body: str) -> str:
    key = base64.b64decode(secret.removeprefix("whsec_"))
    digest = hmac.digest(key, f"{message_id}.{timestamp}.{body}".encode(), "sha256")
    return f"v1,{base64.b64encode(digest).decode()}"


def deliver_due(service: Service) -> None:
    with service.read() as tx:
        due = tx.scalars(
            select(Delivery.id).where(Delivery.due_at <= tx.now).order_by(Delivery.due_at).limit(200)
        ).all()
    with ThreadPoolExecutor(AT_ONCE) as pool:
        list(pool.map(partial(_deliver, service), due))


def _deliver(service: Service, delivery_id: str) -> None:
    with service.write() as tx:
        query = select(Delivery).where(Delivery.id == delivery_id, Delivery.due_at <= tx.now)
        if not (delivery := tx.scalar(query.with_for_update())):
            return
        delivery.tries += 1
        delivery.due_at = tx.later(6 * TIMEOUT_SECONDS)  # if this process dies, another takes it up then
        job = tx.get_one(Job, delivery.job_id)
        secret = tx.get_one(Account, job.account_id).webhook_secret
    fault = _post(service.settings, job.webhook or "", secret, delivery)
    with service.write() as tx:
        if not (locked := tx.locked_job(job.id)) or not (row := tx.get(Delivery, delivery_id)):
            return
        if fault and row.tries < tx.settings.tries:
            row.due_at = tx.later(tx.settings.backoff(row.tries))
            record(tx, locked, "webhook", message=f"{fault}; will try again")
        else:
            tx.delete(row)
            record(tx, locked, "webhook", message=f"{fault}; gave up after {row.tries} tries" if fault else "delivered")


def _post(settings: Settings, address: str, secret: str, delivery: Delivery) -> str | None:
    """What went wrong, if anything. Redirects are not followed, and the answer's body is not read."""
    timestamp = int(time.time())
    headers = {
        "content-type": "application/json",
        "user-agent": f"hicloom/{__version__}",
        "webhook-id": delivery.id,
        "webhook-timestamp": str(timestamp),
        "webhook-signature": signature(secret, delivery.id, timestamp, delivery.body),
    }
    try:
        url = allowed(settings, address)
        with httpx.stream("POST", url, content=delivery.body, headers=headers, timeout=TIMEOUT_SECONDS) as answer:
            return None if answer.is_success else f"the receiver answered {answer.status_code}"
    except InputError as error:
        return error.cause
    except httpx.HTTPError as error:
        return f"the receiver did not answer ({type(error).__name__})"
