"""Real PostgreSQL, Redis and MinIO, from the programs on PATH."""

from __future__ import annotations

import atexit
import itertools
import os
import shutil
import signal
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import psycopg
import pytest
import redis

from tests.support.processes import Program, environment, free_port
from tests.support.serve import answers
from tests.support.strict_s3 import StrictS3

PROGRAMS = ("postgres", "initdb", "redis-server", "minio")
NOBODY = 65534


class Backends:
    """They listen on `host`. With `strict`, MinIO is reached through `front`, which adds Amazon's rules."""

    def __init__(self, host: str, strict: bool) -> None:
        # Not under pytest's folder, which only its owner may enter: as root, PostgreSQL must run as nobody.
        self.folder = Path(tempfile.mkdtemp(prefix="hicloom-backends-"))
        self.folder.chmod(0o755)
        self.host, self.ports = host, {name: free_port() for name in ("postgres", "redis", "minio", "console")}
        self._numbers = itertools.count(1)
        self._minio_url = f"http://127.0.0.1:{self.ports['minio']}"
        self.front = StrictS3(host, self.ports["minio"]) if strict else None
        self.s3_url = self.front.url if self.front else self._minio_url
        self.postgres, self.redis, self.minio = self._postgres(), self._redis(), self._minio()

    def start(self) -> None:
        for program in (self.postgres, self.redis, self.minio):
            program.start(wait=False)
        for program in (self.postgres, self.redis, self.minio):
            program.wait_ready()

    def close(self) -> None:
        self.postgres.stop(signal.SIGQUIT)
        self.redis.kill()
        self.minio.kill()
        if self.front:
            self.front.close()
        shutil.rmtree(self.folder, ignore_errors=True)

    def settings(self) -> dict[str, str]:
        """An empty database, queue and prefix. The bucket is made by `migrate --create-bucket` or `store.create`."""
        number = next(self._numbers)
        with psycopg.connect(self._database("postgres"), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE test{number}")
        return {
            "database_url": self._database(f"test{number}"),
            "broker_url": f"redis://{self.host}:{self.ports['redis']}/{number}",
            "storage_url": f"s3://hicloom/test{number}",
            "s3_endpoint_url": self.s3_url,
        }

    def flush_redis(self) -> None:
        with redis.Redis(self.host, self.ports["redis"]) as client:
            client.flushall()

    def _database(self, name: str) -> str:
        return f"postgresql://hicloom@{self.host}:{self.ports['postgres']}/{name}"

    def _postgres(self) -> Program:
        data = self.folder / "postgres"
        data.mkdir()
        user: dict[str, Any] = {"cwd": data}
        if os.geteuid() == 0:
            os.chown(data, NOBODY, NOBODY)
            user |= {"user": NOBODY, "group": NOBODY, "extra_groups": []}
        initdb = [_find("initdb"), "-D", str(data), "-U", "hicloom", "-A", "trust", "-E", "UTF8", "--no-locale", "-N"]
        subprocess.run(initdb, check=True, capture_output=True, **user)
        (data / "pg_hba.conf").write_text(f"host all all {self.host}/24 trust\n")

        def ready() -> bool:
            try:
                psycopg.connect(self._database("postgres")).close()
            except psycopg.OperationalError:
                return False
            return True

        options = ["-h", self.host, "-p", self.ports["postgres"], "-k", "", "-F"]
        return Program([_find("postgres"), "-D", data, *options], self.folder / "postgres.log", None, ready, **user)

    def _redis(self) -> Program:
        def ready() -> bool:
            try:
                with redis.Redis(self.host, self.ports["redis"]) as client:
                    return bool(client.ping())
            except redis.ConnectionError:
                return False

        options = ["--bind", self.host, "--port", self.ports["redis"], "--save", "", "--databases", 1000]
        options += ["--protected-mode", "no"]  # it would refuse the hosts of `tests.support.network`
        return Program([_find("redis-server"), *options], self.folder / "redis.log", None, ready, cwd=self.folder)

    def _minio(self) -> Program:
        env = environment()
        env |= {"MINIO_ROOT_USER": env["AWS_ACCESS_KEY_ID"], "MINIO_ROOT_PASSWORD": env["AWS_SECRET_ACCESS_KEY"]}
        env |= {"MINIO_UPDATE": "off", "MINIO_CALLHOME_ENABLE": "off", "MINIO_BROWSER": "off", "HOME": str(self.folder)}
        addresses = [f"127.0.0.1:{self.ports[name]}" for name in ("minio", "console")]
        command = [
            _find("minio"),
            "server",
            self.folder / "minio",
            "--address",
            addresses[0],
            "--console-address",
            addresses[1],
        ]
        return Program(
            command, self.folder / "minio.log", env, lambda: answers(f"{self._minio_url}/minio/health/cluster")
        )


def _find(program: str) -> str:
    if not (path := shutil.which(program)):
        pytest.skip(f"{program} is not on PATH")
    return os.path.realpath(path)


@contextmanager
def own_backends(host: str = "127.0.0.1", *, strict: bool = False) -> Iterator[Backends]:
    """For a test that restarts them, or a benchmark."""
    for program in PROGRAMS:
        _find(program)
    backends = Backends(host, strict)
    try:
        backends.start()
        yield backends
    finally:
        backends.close()


@cache
def shared_backends() -> Backends:
    """Started once in each test process."""
    manager = own_backends(strict=True)
    backends = manager.__enter__()
    atexit.register(manager.__exit__, None, None, None)
    return backends
