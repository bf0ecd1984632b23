"""The Celery worker. Its one task claims the stage that is most due in a pool, runs it and publishes it."""

from __future__ import annotations

import logging
import os
import signal
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn

from hicloom._kernels.threads import available_threads
from hicloom.errors import InputError
from hicloom.machine import machine_memory
from hicloom.source import code_digest
from hicloom_jobs import logs
from hicloom_jobs.broker import TASK, celery_app, queue_name
from hicloom_jobs.scheduling import leases, sweeper
from hicloom_jobs.service import Service, is_passing
from hicloom_jobs.settings import Pool
from hicloom_worker.execution import Executor, OutdatedError
from hicloom_worker.memory import Container, MemoryGate
from hicloom_worker.workspace import Workspace

POLL_SECONDS = 0.3  # of a broker that is a SQLite file
HAND_BACK_SECONDS = 15  # for a database that is away; after that the leases run out by themselves
log = logging.getLogger(__name__)


class Worker:
    def __init__(self, service: Service, pools: Sequence[str] = (), concurrency: int = 1, threads: int | None = None):
        known = {pool.name: pool for pool in service.settings.ladder}
        if unknown := [name for name in pools if name not in known]:
            raise InputError(f"there is no pool named {unknown[0]!r}", remedy=f"HICLOOM_POOLS has: {', '.join(known)}.")
        code_digest()  # of the code that was loaded, before an upgrade can change the files
        self.service, self.concurrency = service, concurrency
        self.pools = {name: known[name] for name in pools or known}
        self.workspace = Workspace(service.settings.scratch_dir, service.settings.cache_size)
        self.stopping = threading.Event()
        threads = threads or max(1, available_threads() // concurrency)
        gate, self._slots = MemoryGate(machine_memory()), threading.Semaphore(concurrency)
        self.executor = Executor(service, self.workspace, gate, Container.find(), threads, self.stopping)
        self.status = 0
        self._busy: set[int] = set()
        self._last_busy = time.monotonic()

    def run_one(self, pool: str) -> bool:
        """Whether there was a stage to run."""
        self._busy.add(threading.get_ident())
        try:
            if self.stopping.is_set() or not (claim := self._claim(self.pools[pool])):
                return False
            named = {"job_id": claim.job_id, "account": claim.account_id, "stage": claim.task.stage}
            earlier = logs.context.set({**named, "shard": claim.task.shard})
            try:
                self.executor.execute(claim)
            finally:
                logs.context.reset(earlier)
                self._last_busy = time.monotonic()
            return True
        finally:
            self._busy.discard(threading.get_ident())

    def _claim(self, pool: Pool) -> leases.Claim | None:
        with self.service.read() as tx:
            if not leases.any_due(tx, pool):
                return None
        self.service.store.check()  # a worker that has lost the store would only use up the stage's tries
        return leases.claim(self.service, pool, self.workspace.name)

    def recover(self) -> None:
        """Give up the leases of the killed worker that had this scratch folder.

        Kubernetes stops a container with SIGTERM, which leaves no leases. One that starts again with some was killed
        for memory, unless its node restarted.
        """
        leases.reclaim(self.service, self.workspace.name, for_memory=self.executor.container is not None)

    def run(self, exit_when_idle: float | None = None, alive_file: Path | None = None) -> NoReturn:
        """Until SIGTERM or SIGINT, which hand the running stages back at once and end the process.

        Celery's own shutdown is not waited for: it lingers on a broker that is away, and there is no message to save.
        """
        signals: list[int] = []
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, lambda caught, frame: signals.append(caught))
        with suppress(Exception):  # otherwise those leases run out in their own time
            self.recover()
        consumer = threading.Thread(target=self._consumer().start, daemon=True)
        consumer.start()
        log.info("Worker %s serves the pools: %s", self.workspace.name, ", ".join(self.pools))
        self._last_busy, sweep_seconds = time.monotonic(), self.service.settings.sweep_seconds
        sweeper.repeat(lambda: sweeper.sweep(self.service), sweep_seconds, self.stopping)
        for _ in range(self.concurrency):
            sweeper.repeat(self._poll, sweep_seconds, self.stopping)
        if alive_file:
            alive_file.touch()
            sweeper.repeat(alive_file.touch, sweep_seconds, self.stopping)
        if exit_when_idle is not None:
            sweeper.repeat(lambda: self._leave_if_idle(exit_when_idle), 0.5, self.stopping)
        while not signals and not self.stopping.wait(0.2):
            if not consumer.is_alive():
                log.error("Celery's consumer has ended")
                self.status = 1
                break
        self.stopping.set()
        deadline = time.monotonic() + HAND_BACK_SECONDS
        while self._busy and time.monotonic() < deadline:
            time.sleep(0.02)
        self.service.close()
        os._exit(self.status)

    def _consumer(self) -> Any:
        app, redis = celery_app(self.service.settings), self.service.settings.broker_url.startswith("redis")
        app.conf.update(
            accept_content=["json"],
            broker_connection_max_retries=None,
            broker_connection_retry_on_startup=True,
            broker_channel_error_retry=True,
            worker_enable_remote_control=False,
            worker_cancel_long_running_tasks_on_connection_loss=False,
            worker_disable_prefetch=redis,  # a busy worker leaves the messages to idle ones
            worker_enable_prefetch_count_reduction=False,
        )
        if self.service.settings.broker_url.startswith("sqla"):
            from kombu.transport import sqlalchemy

            # As a transport option, this would be passed on to create_engine, which refuses it.
            sqlalchemy.Transport.polling_interval = POLL_SECONDS

        @app.task(name=TASK, shared=False)
        def stage(pool: str) -> None:
            with self._slots:
                self._task(pool)

        app.set_default()
        return app.WorkController(
            hostname=self.workspace.name,
            queues=[queue_name(pool) for pool in self.pools],
            pool="threads",
            concurrency=self.concurrency,
            without_gossip=True,
            without_mingle=True,
            without_heartbeat=True,
        )

    def _poll(self) -> None:
        """Run what is due without being told, so that the jobs go on while the broker is away."""
        if self._slots.acquire(blocking=False):
            try:
                while sum(self._task(pool) for pool in self.pools):
                    pass
            finally:
                self._slots.release()

    def _task(self, pool: str) -> bool:
        try:
            return self.run_one(pool)
        except OutdatedError:
            log.error("hicloom was changed on disk while this worker ran. Start the worker again.")
            self.status = 1
            self.stopping.set()
        except Exception as error:
            log.warning("Left for the sweeper: %s", error, exc_info=not is_passing(error))
        return False

    def _leave_if_idle(self, seconds: float) -> None:
        if not self._busy and time.monotonic() - self._last_busy >= seconds:
            with self.service.read() as tx:
                if any(leases.any_due(tx, pool) for pool in self.pools.values()):
                    return
            if not self._busy:
                log.info("Idle for %g seconds; leaving", seconds)
                self.stopping.set()
