"""The real server, beside clients that stall."""

import select
import socket
from contextlib import ExitStack

import httpx
import psutil
import pytest

from hicloom_jobs.store import CHUNK
from tests.support import rig as rigs
from tests.support import stalling
from tests.support.processes import until
from tests.support.serve import Server

LARGE = 16 * CHUNK  # more than the kernel buffers for a socket


@pytest.fixture
def stack():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def start(rig, tmp_path, stack):
    """`hicloom api` on the rig's data."""

    def start(open_files=None, **settings):
        server = Server(tmp_path, "api", **settings)
        if open_files:
            server.command[:0] = ["prlimit", f"--nofile={open_files}"]
        stack.callback(server.start().kill)
        return server, stack.enter_context(httpx.Client(base_url=server.url, trust_env=False, timeout=20))

    return start


@pytest.fixture
def download(rig, monkeypatch):
    monkeypatch.setitem(rigs.RESULTS, "large", bytes(LARGE))
    job = rig.submit()
    rig.finish()
    return f"/v1/jobs/{job}/artifacts/large"


def new_part(http):
    upload = http.post("/v1/uploads", json={"name": "reads", "size": stalling.DECLARED}).json()["id"]
    return f"/v1/uploads/{upload}", http.get(f"/v1/uploads/{upload}/parts").json()["items"][0]["url"]


def stall_in_every_way(url, link, download):
    return [
        stalling.part(url, link),
        stalling.form(url),
        stalling.request(url, "POST", "/v1/uploads", "Content-Type: application/json", "Content-Length: 9", body=b"{"),
        stalling.request(url, "GET", download),
        stalling.request(url, "GET", download, "Range: bytes=1-"),
        stalling.request(url, "GET", "/healthz", "Connection: close"),  # and never closes its own end
        stalling.send(url, b"GET /heal"),
    ]


def test_stalled_clients_hold_up_nobody(start, download, stack):
    server, http = start()
    upload, link = new_part(http)
    for _ in range(30):
        for connection in stall_in_every_way(server.url, link, download):
            stack.enter_context(connection)
    assert http.get("/healthz").status_code == 200
    assert len(http.get(download).content) == LARGE
    assert http.put(link, content=bytes(stalling.DECLARED)).status_code == 200
    assert http.post(f"{upload}/complete").json()["state"] == "COMPLETE", "though stalled copies of its part remain"


def test_silent_clients_are_disconnected(rig, start, download, stack):
    server, http = start(silence_seconds=1)
    _, link = new_part(http)
    kept = set(rig.store.folders("uploads"))
    connections = [stack.enter_context(each) for each in stall_in_every_way(server.url, link, download)]
    assert [connection.recv(12) for connection in connections[:3]] == [b"HTTP/1.1 408"] * 3
    assert connections[-1].recv(1) == b""
    (process,) = psutil.Process(server.pid).children()
    until(lambda: not any(file.path.endswith("large") for file in process.open_files()), 30)
    assert set(rig.store.folders("uploads")) == kept
    assert "Traceback" not in server.log.read_text()


def test_a_client_that_trickles_its_headers_is_disconnected_and_one_that_trickles_its_body_is_not(start, stack):
    server, http = start(silence_seconds=2)
    body = stack.enter_context(stalling.part(server.url, new_part(http)[1]))
    head = stack.enter_context(socket.create_connection(body.getpeername()))
    head.sendall(b"GET /healthz HTTP/1.1\r\nHost: 127.0.0.1\r\nX-Slow: ")

    def dropped():
        body.sendall(b"a")
        try:
            head.sendall(b"a")
        except OSError:
            return True
        return False

    until(dropped, 30)
    assert select.select([body], [], [], 0)[0] == []
    assert "Traceback" not in server.log.read_text()


def test_transfers_beyond_the_limit_are_refused_and_all_else_answers(start, download, stack):
    server, http = start(open_files=200)
    _, link = new_part(http)
    stalled = [stack.enter_context(stalling.part(server.url, link)) for _ in range(32)]
    refusal = until(lambda: (response := http.head(download)).status_code == 503 and response, 20)
    assert refusal.headers["Retry-After"]
    assert [http.get(path).status_code for path in ("/healthz", "/v1/jobs")] == [200, 200]
    for connection in stalled:
        connection.close()
    until(lambda: http.head(download).status_code == 200, 20)


def test_a_broker_that_hangs_fails_no_probe_and_no_job(rig, start, stack):
    deaf = stack.enter_context(socket.create_server(("127.0.0.1", 0)))
    _, http = start(broker_url=f"redis://127.0.0.1:{deaf.getsockname()[1]}/0")
    ready = http.get("/readyz")
    assert (ready.status_code, ready.json()["status"]) == (200, "degraded")
    assert "broker" in ready.json()["detail"]
    assert "hicloom_broker_up 0" in http.get("/metrics").text
    files = {"draft": ("draft.fa", b">a\nACGT\n"), "contacts": ("contacts.pairs", b"pairs")}
    assert http.post("/v1/jobs", files=files).status_code == 201
