"""The client when the server or the store refuses it, or is away."""

import hashlib
import itertools
import socket
import subprocess
import threading
import time

import httpx
import pytest
from werkzeug import Response

from hicloom_cli.client import Client, ServiceError, connection, transfer
from hicloom_jobs.schemas.responses import Part
from tests.support.backends import shared_backends
from tests.support.processes import HICLOOM, environment
from tests.support.rig import RESULTS, on_real, rig
from tests.support.strict_s3 import Refusal

__all__ = ["rig"]


@pytest.fixture
def front():
    return shared_backends().front


@pytest.fixture
def client(rig, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "draft.fa").write_text("GATC")
    with rig.listening() as url, Client(url, patience=5) as made:
        yield made


@pytest.fixture
def job(rig):
    job_id = rig.submit()
    rig.finish()
    return job_id


def count_parts(front, monkeypatch):
    parts = []
    monkeypatch.setattr(front, "intercept", lambda method, path: parts.append(path) if method == "PUT" else None)
    return parts


@on_real
def test_a_part_goes_to_s3_once_and_with_no_unsigned_header(client, front, monkeypatch):
    parts = count_parts(front, monkeypatch)
    assert client.upload("draft.fa").verified
    assert len(parts) == 1


@on_real
def test_a_part_that_is_damaged_on_its_way_to_s3_is_sent_again(client, front, monkeypatch):
    parts = count_parts(front, monkeypatch)
    monkeypatch.setattr(front, "alter", lambda chunk: chunk.lower() if len(parts) == 1 else chunk)
    upload = client.upload("draft.fa")
    assert (upload.sha256, upload.verified, len(parts)) == (hashlib.sha256(b"GATC").hexdigest(), True, 2)


@on_real
@pytest.mark.parametrize(("headers", "sent"), [({"x-amz-server-side-encryption": "aws:kms"}, 1), ({}, 2)])
def test_a_store_whose_entity_tags_are_not_md5_takes_uploads(client, front, monkeypatch, headers, sent):
    parts = count_parts(front, monkeypatch)
    client._connection.http.event_hooks["response"] = [lambda r: r.headers.update({"ETag": f'"{"0" * 32}"', **headers})]
    assert client.upload("draft.fa").verified
    assert len(parts) == sent


@on_real
def test_links_are_renewed_whenever_their_credentials_expire(client, job, front, monkeypatch, tmp_path):
    """Once under a part, and twice under one file."""
    left = {"PUT": 1, "GET": 2}

    def expire(method, path):
        if "X-Amz-Signature" in path and left[method]:
            left[method] -= 1
            front.expire_credentials()

    monkeypatch.setattr(front, "intercept", expire)
    assert client.upload("draft.fa").verified
    client.download(job, "out")
    assert {name: (tmp_path / "out" / name).read_bytes() for name in RESULTS} == RESULTS
    assert left == {"PUT": 0, "GET": 0}


@on_real
def test_a_socket_that_s3_timed_out_is_tried_again(client, job, front, monkeypatch):
    refusals = [Refusal(400, "RequestTimeout", "Idle.")] * 4
    monkeypatch.setattr(front, "intercept", lambda _, path: refusals.pop() if refusals and "X-Amz" in path else None)
    assert client.upload("draft.fa").verified


@on_real
@pytest.mark.parametrize("refusal", [Refusal(403, "AccessDenied", "No."), Refusal(507, "StorageFull", "No room.")])
def test_a_lasting_refusal_by_s3_ends_the_transfer_with_its_reason(client, job, front, monkeypatch, refusal):
    monkeypatch.setattr(front, "intercept", lambda method, path: refusal if "X-Amz-Signature" in path else None)
    for move in (lambda: client.upload("draft.fa"), lambda: client.download(job, "out")):
        with pytest.raises(ServiceError, match=f"{refusal.code}: {refusal.message}"):
            move()


def test_a_command_says_why_it_waits(rig):
    busy = [Response('{"title": "", "status": 503, "detail": "The store is \\u001b[2Jaway."}', 503)] * 3
    with rig.listening(lambda *request: (busy.pop() if busy else rig.app)(*request)) as url:
        done = subprocess.run([*HICLOOM, "status"], env=environment(url=url), capture_output=True, text=True)
    assert done.returncode == 0
    assert done.stderr.count("The store is ?[2Jaway. Trying again for up to 600 seconds.\n") == 1


class Clock:
    def __init__(self, monkeypatch):
        self.now, self.waits = 1000.0, []
        monkeypatch.setattr(time, "monotonic", lambda: self.now)
        monkeypatch.setattr(time, "sleep", self.sleep)

    def sleep(self, seconds):
        self.now += seconds
        self.waits.append(seconds)


def test_waits_double_and_patience_counts_from_the_first_failure(monkeypatch, caplog):
    server, tries = connection.Connection("http://127.0.0.1:1", None, patience=70), itertools.count()
    server._reached, clock = True, Clock(monkeypatch)

    def attempt():
        number = next(tries)
        clock.now += 0 if number else 3600
        headers = {"Retry-After": "7"} if number == 2 else {}
        connection.checked(httpx.Response(503, headers=headers, request=httpx.Request("GET", server.url)))

    with pytest.raises(ServiceError, match="503") as caught:
        server.patiently(attempt)
    assert (type(caught.value), caught.value.status) == (ServiceError, 503)
    assert clock.waits[:6] == [0.2, 0.4, 7, 1.6, 3, 3]
    assert 70 <= sum(clock.waits) < 73
    assert len(caplog.records) == 3, "a reminder every half minute"


def test_a_full_disk_ends_an_upload_at_once_though_the_server_reads_none_of_the_part(tmp_path):
    (tmp_path / "part").write_bytes(bytes(size := 16 * 2**20))
    body = b'{"title": "", "status": 507, "detail": "The disk is full."}'

    def refuse():
        with listener.accept()[0] as peer:
            peer.recv(1000)
            peer.sendall(b"HTTP/1.1 507 Full\r\nContent-Length: %d\r\n\r\n%s" % (len(body), body))

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=refuse, daemon=True).start()
        server = connection.Connection(f"http://127.0.0.1:{listener.getsockname()[1]}", None, patience=0)
        part = Part(number=1, offset=0, size=size, received=False, url="/v1/part")
        with server.http, pytest.raises(ServiceError, match="The disk is full"):
            transfer._send_part(server, part, tmp_path / "part")
