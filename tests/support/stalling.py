"""Clients that start a transfer and then stop."""

from __future__ import annotations

import socket

import httpx

FORM_START = b'--edge\r\nContent-Disposition: form-data; name="draft"; filename="draft.fa"\r\n\r\n>contig\nACGT'
DECLARED = 2**20  # the length of a body that never arrives whole


def send(url: str, data: bytes) -> socket.socket:
    """A connection with a small window, so that a download that is not read soon stops its sender."""
    connection = socket.socket()
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
    connection.settimeout(30)
    connection.connect(("127.0.0.1", httpx.URL(url).port))
    connection.sendall(data)
    return connection


def request(url: str, method: str, path: str, *headers: str, body: bytes = b"") -> socket.socket:
    lines = [f"{method} {path} HTTP/1.1", "Host: 127.0.0.1", *headers, "", ""]
    return send(url, "\r\n".join(lines).encode() + body)


def form(url: str, *headers: str) -> socket.socket:
    kind = "Content-Type: multipart/form-data; boundary=edge"
    return request(url, "POST", "/v1/jobs", kind, f"Content-Length: {DECLARED}", *headers, body=FORM_START)


def part(url: str, link: str) -> socket.socket:
    return request(url, "PUT", link, f"Content-Length: {DECLARED}", body=b"ACGT")
