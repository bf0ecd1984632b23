"""A front for MinIO that refuses, as Amazon S3 does, requests that MinIO would accept.

| request | response |
|---|---|
| has a `Content-MD5` or `x-amz-*` header that its signature does not cover | 403 `AccessDenied` |
| is a part with another kind of checksum than its upload was created with | 400 `InvalidRequest` |
| is signed for another region than `REGION` | 400, with the right region |
| uses a link whose temporary credentials have expired | 400 `ExpiredToken` |
"""

from __future__ import annotations

import http.client
import re
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple
from urllib.parse import parse_qsl, urlsplit

REGION = "eu-west-2"
CHUNK = 2**18


class Refusal(NamedTuple):
    status: int
    code: str
    message: str
    more: str = ""


class StrictS3(ThreadingHTTPServer):
    """A test may set `intercept`, to refuse a request by its method and path, and `alter`, to damage what is put."""

    request_queue_size = 128

    def __init__(self, host: str, minio_port: int):
        super().__init__((host, 0), _Handler)
        self.minio_port, self.url = minio_port, f"http://{host}:{self.server_port}"
        self.checksums: dict[str, str] = {}  # of unfinished uploads, by path
        self.expired_until = ""
        self.intercept: Callable[[str, str], Refusal | None] = lambda method, path: None
        self.alter: Callable[[bytes], bytes] = lambda chunk: chunk
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()

    def server_bind(self) -> None:
        """Without the base class's look-up of the host's name."""
        self.socket.bind(self.server_address)
        self.server_port = self.socket.getsockname()[1]

    def expire_credentials(self) -> None:
        """Those of every link that has been signed so far."""
        self.expired_until = time.strftime("%Y%m%dT%H%M%SZ", time.gmtime())
        time.sleep(1.02 - time.time() % 1)  # a link's date is in whole seconds

    def close(self) -> None:
        self.shutdown()
        self.server_close()


class _Handler(BaseHTTPRequestHandler):
    protocol_version, disable_nagle_algorithm = "HTTP/1.1", True
    server: StrictS3

    def handle(self) -> None:
        with suppress(OSError, http.client.HTTPException):  # when one side goes away, the other's connection is closed
            super().handle()

    def log_message(self, format: str, *args: object) -> None:
        pass

    def respond(self) -> None:
        refusal = self.server.intercept(self.command, self.path) or self._broken_rule()
        if refusal and self.command != "OPTIONS":
            self._refuse(refusal)
        else:
            self._forward()

    do_GET = do_HEAD = do_PUT = do_POST = do_DELETE = do_OPTIONS = respond  # noqa: N815

    def _broken_rule(self) -> Refusal | None:
        url, sent = urlsplit(self.path), {name.lower() for name in self.headers}
        query = dict(parse_qsl(url.query, keep_blank_values=True))
        if is_link := "X-Amz-Signature" in query:
            scope, signed = query["X-Amz-Credential"], query["X-Amz-SignedHeaders"]
        elif found := re.search(r"Credential=(\S+), ?SignedHeaders=(\S+),", self.headers.get("Authorization", "")):
            scope, signed = found.groups()
        else:
            return None
        if (region := scope.split("/")[2]) != REGION:
            code = "AuthorizationQueryParametersError" if is_link else "AuthorizationHeaderMalformed"
            return Refusal(400, code, f"The bucket is in {REGION}, not in {region}.", f"<Region>{REGION}</Region>")
        if is_link and query["X-Amz-Date"] <= self.server.expired_until:
            return Refusal(400, "ExpiredToken", "The token has expired.")
        if names := ", ".join(n for n in sent - set(signed.split(";")) if n.startswith(("x-amz-", "content-md5"))):
            return Refusal(403, "AccessDenied", "Unsigned headers.", f"<HeadersNotSigned>{names}</HeadersNotSigned>")
        if self.command == "POST" and "uploads" in query:
            self.server.checksums[url.path] = self.headers.get("x-amz-checksum-algorithm", "").lower()
        if self.command == "PUT" and "partNumber" in query:
            kinds = (name.removeprefix("x-amz-checksum-") for name in sent if name.startswith("x-amz-checksum-"))
            if next(kinds, "") != self.server.checksums.get(url.path, ""):
                return Refusal(400, "InvalidRequest", "The part's kind of checksum is not the upload's.")
        return None

    def _body(self) -> Iterator[bytes]:
        left = int(self.headers.get("Content-Length", 0))
        while left:
            if not (chunk := self.rfile.read(min(left, CHUNK))):
                raise ConnectionResetError
            left -= len(chunk)
            yield self.server.alter(chunk) if self.command == "PUT" else chunk

    def _refuse(self, refusal: Refusal) -> None:
        for _ in self._body():
            pass
        body = f"<Error><Code>{refusal.code}</Code><Message>{refusal.message}</Message>{refusal.more}</Error>".encode()
        self._send_head(refusal.status, [("Content-Type", "application/xml"), ("Content-Length", str(len(body)))])
        if self.command != "HEAD":
            self.wfile.write(body)

    def _forward(self) -> None:
        with closing(http.client.HTTPConnection("127.0.0.1", self.server.minio_port)) as minio:
            minio.putrequest(self.command, self.path, skip_host=True, skip_accept_encoding=True)
            for name, value in self.headers.items():
                if name.lower() != "expect":
                    minio.putheader(name, value)
            minio.endheaders()
            for chunk in self._body():
                minio.send(chunk)
            response = minio.getresponse()
            headers = [(name, value) for name, value in response.getheaders() if name.lower() != "transfer-encoding"]
            self._send_head(response.status, headers + ([("Connection", "close")] if response.length is None else []))
            while chunk := response.read(CHUNK):
                self.wfile.write(chunk)
            if response.length:
                raise ConnectionResetError

    def _send_head(self, status: int, headers: list[tuple[str, str]]) -> None:
        self.send_response_only(status)
        if self.command == "HEAD" and "/" not in urlsplit(self.path).path.strip("/"):
            self.send_header("x-amz-bucket-region", REGION)
        for name, value in headers:
            self.send_header(name, value)
        self.end_headers()
