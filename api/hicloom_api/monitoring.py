"""Probes, Prometheus metrics and the log of requests."""

from __future__ import annotations

import hmac
import logging
import re
import time
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from functools import partial

from flask import Flask, Response, g, jsonify, request
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, Counter, Histogram, generate_latest
from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.registry import Collector
from sqlalchemy import func, select

from hicloom_api.access import ALWAYS_OPEN, bearer, unauthorized
from hicloom_api.problems import problem
from hicloom_jobs import logs
from hicloom_jobs.db.models import Delivery, Job, Stage
from hicloom_jobs.scheduling import leases
from hicloom_jobs.schemas.states import JobState, StageState
from hicloom_jobs.service import Service

METHODS = ("GET", "HEAD", "POST", "PUT", "DELETE", "OPTIONS")
BROKER_SECONDS = 0.8  # within the one second that Kubernetes gives a probe by default
log = logging.getLogger(__name__)


class _BrokerProbe:
    """Asks in a thread of its own, so that a broker that hangs delays a probe by `BROKER_SECONDS` at most."""

    def __init__(self, service: Service):
        self._ask = partial(_passes, "broker", lambda: service.broker.length(service.settings.ladder[0].name))
        self._thread = ThreadPoolExecutor(1)
        self._latest: Future[bool] | None = None

    def answers(self) -> bool:
        if self._latest is None or self._latest.done():
            self._latest = self._thread.submit(self._ask)
        with suppress(TimeoutError):
            return self._latest.result(BROKER_SECONDS)
        return False


class _Queues(Collector):
    """Read from the database at each scrape, so every replica gives the same figures."""

    def __init__(self, service: Service, broker: _BrokerProbe):
        self.service, self.broker = service, broker

    def collect(self) -> Iterator[Metric]:
        depth = GaugeMetricFamily("hicloom_queue_depth", "Stages that are due and unclaimed.", labels=["pool"])
        oldest = GaugeMetricFamily("hicloom_queue_oldest_seconds", "The longest wait among them.", labels=["pool"])
        running = GaugeMetricFamily("hicloom_stages_running", "Stages that a worker holds.", labels=["pool"])
        jobs = GaugeMetricFamily("hicloom_jobs", "Stored jobs.", labels=["state"])
        with self.service.read() as tx:
            for pool in self.service.settings.ladder:
                due = select(func.count(), func.min(Stage.due_at)).where(leases.claimable(tx, pool))
                count, since = tx.execute(due).one()
                depth.add_metric([pool.name], count)
                oldest.add_metric([pool.name], (tx.now - since).total_seconds() if since else 0)
                held = select(func.count()).where(Stage.state == StageState.RUNNING, Stage.pool == pool.name)
                running.add_metric([pool.name], tx.scalar(held) or 0)
            counts = dict(tx.execute(select(Job.state, func.count()).group_by(Job.state)).all())
            pending = tx.scalar(select(func.count(Delivery.id))) or 0
        for state in JobState:
            jobs.add_metric([state], counts.get(state, 0))
        yield from (depth, oldest, running, jobs)
        yield GaugeMetricFamily("hicloom_webhooks_pending", "Webhooks that are yet to be accepted.", pending)
        yield GaugeMetricFamily("hicloom_broker_up", "Whether the broker answers.", int(self.broker.answers()))
        with suppress(OSError):  # the folder is away, which /readyz reports
            if (room := self.service.store.upload_room()) is not None:
                yield GaugeMetricFamily("hicloom_upload_room_bytes", "What uploads may still take.", max(room, 0))


def register(app: Flask, service: Service) -> None:
    registry, broker = CollectorRegistry(), _BrokerProbe(service)
    registry.register(_Queues(service, broker))
    requests = Counter("hicloom_http_requests", "Requests.", ["method", "route", "status"], registry=registry)
    seconds = Histogram(
        "hicloom_http_request_seconds", "Time to the first byte.", ["method", "route"], registry=registry
    )

    @app.before_request
    def begin() -> None:
        given = request.headers.get("X-Request-ID", "")
        g.request_id = given if re.fullmatch(r"[\w.-]{1,64}", given, re.ASCII) else uuid.uuid4().hex
        g.began = time.perf_counter()
        logs.context.set({"request_id": g.request_id})

    @app.after_request
    def account_for(answer: Response) -> Response:
        spent, rule = time.perf_counter() - g.began, request.url_rule.rule if request.url_rule else "none"
        method = request.method if request.method in METHODS else "other"
        requests.labels(method, rule, answer.status_code).inc()
        seconds.labels(method, rule).observe(spent)
        answer.headers["X-Request-ID"] = g.request_id
        fields = {"method": method, "path": request.path, "status": answer.status_code, "seconds": round(spent, 4)}
        if job_id := (request.view_args or {}).get("job_id"):
            fields["job_id"] = job_id
        quiet = request.endpoint in ALWAYS_OPEN or service.settings.log_format == "text"
        log.log(logging.DEBUG if quiet else logging.INFO, "%s %d", method, answer.status_code, extra=fields)
        return answer

    @app.route("/healthz")
    def healthz() -> Response:
        return jsonify(status="alive")

    @app.route("/readyz")
    def readyz() -> Response:
        def database() -> None:
            with service.read() as tx:
                tx.execute(select(Job.id).limit(1))

        checks = {"database": database, "store": service.store.check}
        if away := [name for name, check in checks.items() if not _passes(name, check)]:
            return problem(503, f"Not answering: {', '.join(away)}.")
        if service.reserve and service.reserve.disk_is_full():
            return problem(503, "The database's disk is full. Delete jobs or uploads, or make room on it.")
        # Neither of these fails the probe: that would take every replica out of service, though all else works.
        troubles = [] if broker.answers() else ["The broker is not answering, so stages may start late."]
        if (room := service.store.upload_room()) is not None and room < service.settings.part_size:
            troubles.append("The store's disk is full, so uploads are refused.")
        return jsonify(status="degraded", detail=" ".join(troubles)) if troubles else jsonify(status="ready")

    @app.route("/metrics")
    def metrics() -> Response:
        token = service.settings.metrics_token
        if token and not hmac.compare_digest(bearer().encode(), token.encode()):
            raise unauthorized("Send the token of HICLOOM_METRICS_TOKEN.")
        return Response(generate_latest(registry), content_type=CONTENT_TYPE_LATEST)


def _passes(name: str, check: Callable[[], object]) -> bool:
    try:
        check()
    except Exception as error:
        log.warning("The %s is not ready: %s", name, error)
        return False
    return True
