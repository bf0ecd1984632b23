"""Many clients at once, beside transfers that have stalled, on SQLite and on PostgreSQL.

Each client uploads a file, submits a job, asks for its status, lists the jobs and downloads a result, again and again
with no pause. All share one account, which has a rate limit that they do not reach. The store is a folder, so every
byte passes through the API, and a worker runs the jobs meanwhile. The run fails on any response but success, or if
/healthz or a job's status takes over a second at the 99th percentile.
"""

from __future__ import annotations

import hashlib
import http.client
import itertools
import json
import os
import socket
import subprocess
import tempfile
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import Any

import click
import numpy as np
import psutil

from benchmarks.service_site import site
from hicloom_cli.client import Client
from tests.support import stalling
from tests.support.backends import own_backends
from tests.support.processes import HICLOOM
from tests.support.serve import Server, serving

LIMIT_SECONDS = 1
LIMITED = ("healthz", "status")
FILE_BYTES = 2**18  # of each upload and download
SOCKET_BYTES = 4 * 2**20  # what Linux buffers for a sender; a smaller download would not stall
RENEW_SECONDS = 50  # the server drops a silent client after 60, so others take their places before then
GENOME = ("--megabases", "16", "--megabases", "14")


class Load:
    """Requests go through http.client, which leaves most of the machine to the server."""

    def __init__(self, server: Server, case: Path):
        self.server, self.deadline = server, 0.0
        self.seconds: defaultdict[str, list[float]] = defaultdict(list)
        self.failures: list[str] = []
        token = self._command("token", "create", "lab")
        self._command("account", "set", "lab", "--rate-limit", "1000000")
        self.headers = {"Authorization": f"Bearer {token}"}
        with Client(server.url, token) as client:
            self.job = client.wait(client.submit(case / "draft.fa", case / "contacts.pairs").id).id
            self.result = max(client.artifacts(self.job), key=lambda artifact: artifact.size)
        if self.result.size < 1.5 * SOCKET_BYTES:
            raise click.ClickException("The case has no result that is large enough for its download to stall.")

    def connect(self) -> http.client.HTTPConnection:
        return http.client.HTTPConnection(self.server.url.removeprefix("http://"), timeout=120)

    def call(self, via: http.client.HTTPConnection, kind: str, line: str, body: Any = None, **headers: str) -> Any:
        if isinstance(body, dict):
            body, headers = json.dumps(body).encode(), {"Content-Type": "application/json"}
        (method, path), began = line.split(), time.perf_counter()
        try:
            via.request(method, path, body, self.headers | headers)
            content = (response := via.getresponse()).read()
            if response.status >= 300:
                raise http.client.HTTPException(response.status)
        except (OSError, http.client.HTTPException) as error:
            self.failures.append(f"{kind}: {error}")
            raise
        finally:
            self.seconds[kind].append(time.perf_counter() - began)
        return json.loads(content) if response.getheader("Content-Type") == "application/json" else content

    def start_upload(self, via: http.client.HTTPConnection, **file: object) -> tuple[str, str]:
        """The upload's path, and the link to its only part."""
        path = f"/v1/uploads/{self.call(via, 'start upload', 'POST /v1/uploads', {'name': 'reads', **file})['id']}"
        return path, self.call(via, "list parts", f"GET {path}/parts")["items"][0]["url"]

    def work(self, via: http.client.HTTPConnection) -> None:
        data = os.urandom(FILE_BYTES)
        order = {"parent": self.job, "parameters": {"chromosomes": 2 + data[0] % 30}}
        job = self.call(via, "submit", "POST /v1/jobs", order)["id"]
        self.call(via, "status", f"GET /v1/jobs/{job}")
        self.call(via, "list", "GET /v1/jobs")
        self.call(via, "download", f"GET {self.result.url}", Range=f"bytes=0-{FILE_BYTES - 1}")
        path, link = self.start_upload(via, size=FILE_BYTES, sha256=hashlib.sha256(data).hexdigest())
        self.call(via, "put part", f"PUT {link}", data)
        self.call(via, "complete upload", f"POST {path}/complete")

    def probe(self, via: http.client.HTTPConnection) -> None:
        for kind, path in (("healthz", "/healthz"), ("status", f"/v1/jobs/{self.job}")):
            self.call(via, kind, f"GET {path}")
            via.close()  # a probe opens a connection each time
        time.sleep(0.1)

    def repeat(self, step: Callable[[http.client.HTTPConnection], None]) -> None:
        while time.monotonic() < self.deadline:
            with closing(self.connect()) as via, suppress(OSError, http.client.HTTPException):  # `call` has counted it
                while time.monotonic() < self.deadline:
                    step(via)

    def stall(self, count: int, link: str, stack: ExitStack) -> list[socket.socket]:
        """Downloads, parts and forms. Returns the parts, which will be sent slowly; the others are silent."""
        url, token = self.server.url, f"Authorization: {self.headers['Authorization']}"
        kinds: list[Callable[[], socket.socket]] = [
            lambda: stalling.part(url, link),
            lambda: stalling.request(url, "GET", self.result.url),
            lambda: stalling.form(url, token),
            lambda: stalling.request(url, "GET", self.result.url, "Range: bytes=1-"),
        ]
        opened = [stack.enter_context(kind()) for kind in itertools.islice(itertools.cycle(kinds), count)]
        return opened[:: len(kinds)]

    def run(self, clients: int, stalled: int, seconds: float) -> tuple[int, int]:
        """Returns the most threads and bytes of memory that the API's process had."""
        with closing(self.connect()) as via:
            _, link = self.start_upload(via, size=stalling.DECLARED)
        with ExitStack() as stack, ThreadPoolExecutor(clients + 1) as pool:
            slow, renewed = self.stall(stalled, link, stack), time.monotonic()
            self.deadline, threads, memory = renewed + seconds, 0, 0
            loops = [pool.submit(self.repeat, step) for step in (self.probe, *[self.work] * clients)]
            while time.monotonic() < self.deadline:
                time.sleep(1)
                for connection in slow:
                    connection.send(b"A")
                if time.monotonic() - renewed > RENEW_SECONDS:
                    slow, renewed = slow + self.stall(stalled, link, stack), time.monotonic()
                for process in psutil.Process(self.server.pid).children(recursive=True):
                    with suppress(psutil.NoSuchProcess):
                        if process.num_threads() >= threads:
                            threads, memory = process.num_threads(), max(memory, process.memory_info().rss)
            for loop in loops:
                loop.result()
        return threads, memory

    def _command(self, *words: str) -> str:
        return subprocess.check_output([*HICLOOM, *words], env=self.server.env, stderr=subprocess.PIPE).decode().strip()


@contextmanager
def service(database: str, folder: Path) -> Iterator[Server]:
    if database == "sqlite":
        with serving(folder) as server:
            yield server
    else:
        with own_backends() as backends, site(backends, folder, store="folder", workers=1) as server:
            yield server


@click.command(help=__doc__)
@click.argument("databases", nargs=-1, type=click.Choice(["sqlite", "postgresql"]))
@click.option("--clients", default=100, show_default=True)
@click.option("--stalled", default=200, show_default=True)
@click.option("--seconds", default=120, show_default=True)
def main(databases: tuple[str, ...], clients: int, stalled: int, seconds: int) -> None:
    passed = True
    with tempfile.TemporaryDirectory() as temporary:
        case = Path(temporary, "case")
        subprocess.run([*HICLOOM, "simulate", *GENOME, "-o", case], check=True, capture_output=True)
        for database in databases or ("sqlite", "postgresql"):
            with service(database, Path(temporary, database)) as server:
                load = Load(server, case)
                threads, memory = load.run(clients, stalled, seconds)
            click.echo(f"{database}: failures {dict(Counter(load.failures))}; {threads} threads, {memory >> 20} MiB")
            for kind, times in load.seconds.items():
                median, tail, longest = np.percentile(times, [50, 99, 100])
                click.echo(
                    f"  {kind:16} {len(times):6} requests; median {median:.3f} s, 99% {tail:.3f}, most {longest:.3f}"
                )
                passed &= not load.failures and (kind not in LIMITED or tail <= LIMIT_SECONDS)
    raise SystemExit(not passed)


if __name__ == "__main__":
    main()
