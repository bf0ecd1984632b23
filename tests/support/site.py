"""The service as a centre runs it, with each worker on a host of its own, and the ways in which its parts fail."""

from __future__ import annotations

import os
import shutil
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import httpx
import redis
from sqlalchemy import Select, func, select

from hicloom_jobs.db.models import Job, Stage
from hicloom_jobs.service import Service
from hicloom_jobs.settings import Settings
from hicloom_migrations import migrate
from tests.support.backends import own_backends
from tests.support.network import CENTRE, Network
from tests.support.processes import HICLOOM, Program, until
from tests.support.serve import Server

QUICK = {"lease_seconds": 4, "sweep_seconds": 0.5, "retry_seconds": 0.1, "tries": 50}
WORKER_FAULTS = ("kill_worker", "replace_worker", "freeze_worker", "cut_off_database", "cut_off_store")
OTHER_FAULTS = ("cut_off_broker", "kill_api", "flush_redis", "restart_postgres", "restart_minio")


class Site:
    """Each fault is a method. The workers see nothing in `folder`, and every message to them is doubled."""

    def __init__(self, stack: ExitStack, folder: Path):
        self.network = Network(stack)
        self.backends = stack.enter_context(own_backends(CENTRE, strict=True))
        settings: dict[str, Any] = self.backends.settings() | QUICK
        self.service = Service(Settings(data_dir=folder, orphan_days=0, **settings))
        stack.callback(self.service.close)
        migrate(self.service)
        self.service.store.create()
        self.api, self.doubled = Server(folder / "api", "api", **settings), 0
        self.hosts = {name: self.network.add_host(name, folder, [self.backends.folder]) for name in ("one", "two")}
        self.workers = {
            name: Program(host.command(*HICLOOM, "worker"), folder / f"{name}.log", self.api.env)
            for name, host in self.hosts.items()
        }
        threading.Thread(target=self._double_messages, daemon=True).start()
        for program in (self.api, *self.workers.values()):
            stack.callback(program.kill)
            program.start(wait=False)
        self.api.wait_ready()

    def _double_messages(self) -> None:
        with (
            suppress(redis.ConnectionError),
            redis.Redis.from_url(self.service.settings.broker_url, socket_timeout=None) as client,
            client.monitor() as monitor,
        ):
            for seen in monitor.listen():
                if seen["command"].startswith("LPUSH hicloom."):
                    client.rpush(*seen["command"].split(" ", 2)[1:])
                    self.doubled += 1

    def scalar(self, query: Select[Any]) -> Any:
        with self.service.read() as tx:
            return tx.scalar(query)

    def wait_for_complete(self, jobs: int) -> None:
        until(lambda: self.scalar(select(func.count()).where(Job.state == "COMPLETE")) >= jobs, 600)

    def running_stage(self) -> Stage:
        newest = select(Stage).where(Stage.lease.is_not(None)).order_by(Stage.lease.desc())
        stage: Stage = until(lambda: self.scalar(newest))
        return stage

    @contextmanager
    def _interrupted(self) -> Iterator[tuple[str, Stage]]:
        """The name of a worker that is frozen in the middle of a stage, and that stage."""
        while True:
            stage = self.running_stage()
            name = str(stage.worker).partition("-")[0]
            os.kill(self.workers[name].pid, signal.SIGSTOP)
            time.sleep(0.1)
            if self._held(stage):
                break
            os.kill(self.workers[name].pid, signal.SIGCONT)
        yield name, stage
        until(lambda: not self._held(stage))

    def _held(self, stage: Stage) -> bool:
        return bool(self.scalar(select(Stage.name).where(Stage.lease == stage.lease)))

    def _wait_until_done(self, stage: Stage) -> None:
        same = select(Stage.state).filter_by(job_id=stage.job_id, name=stage.name, shard=stage.shard)
        until(lambda: self.scalar(same) == "COMPLETE")

    def kill_worker(self) -> None:
        with self._interrupted() as (name, _):
            self.workers[name].stop(signal.SIGKILL)
            self.workers[name].start()

    def replace_worker(self) -> None:
        """It comes back with an empty disk, so it knows nothing of its lease and has no cache."""
        with self._interrupted() as (name, _):
            self.workers[name].stop(signal.SIGKILL)
            until(lambda: self._wipe(self.hosts[name].files))  # its stage may write a moment longer
            self.workers[name].start()

    def _wipe(self, disk: Path) -> bool:
        for folder in disk.iterdir():
            shutil.rmtree(folder, ignore_errors=True)
        return not any(disk.iterdir())

    def freeze_worker(self) -> None:
        with self._interrupted() as (name, _):
            pass
        os.kill(self.workers[name].pid, signal.SIGCONT)

    def cut_off_database(self) -> None:
        self._cut_off(self.backends.ports["postgres"])

    def cut_off_store(self) -> None:
        self._cut_off(int(urlsplit(self.backends.s3_url).port or 0))

    def _cut_off(self, port: int) -> None:
        """The partition lasts until the worker's stage has been completed in spite of it."""
        with self._interrupted() as (name, stage), self.network.partition(self.hosts[name], port):
            os.kill(self.workers[name].pid, signal.SIGCONT)
            self._wait_until_done(stage)

    def cut_off_broker(self) -> None:
        """Both workers get no messages until the job in progress is complete."""
        job = select(Job.state).filter_by(id=self.running_stage().job_id)
        with ExitStack() as partitions:
            for host in self.hosts.values():
                partitions.enter_context(self.network.partition(host, self.backends.ports["redis"]))
            until(lambda: self.scalar(job) == "COMPLETE")

    def kill_api(self) -> None:
        self.api.kill()
        self.api.start()

    def flush_redis(self) -> None:
        self.backends.flush_redis()

    def restart_postgres(self) -> None:
        self._restart(self.backends.postgres, signal.SIGQUIT, "database")  # no checkpoint: it recovers as from a crash

    def restart_minio(self) -> None:
        self._restart(self.backends.minio, signal.SIGKILL, "store")

    def _restart(self, program: Program, how: signal.Signals, name: str) -> None:
        program.stop(how)
        assert name in httpx.get(f"{self.api.url}/readyz", trust_env=False, timeout=60).json()["detail"]
        time.sleep(1)
        program.start()
