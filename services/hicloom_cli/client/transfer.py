"""Uploads and downloads that carry on where they were interrupted, in constant memory."""

from __future__ import annotations

import base64
import hashlib
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path, PurePosixPath

import httpx

from hicloom.errors import InputError
from hicloom.io.out_folder import creating, publish_job, sha256
from hicloom.io.pipes import input_name, rereadable
from hicloom_cli.client.connection import PASSING, Connection, PassingError, ServiceError, checked
from hicloom_jobs.schemas.responses import Artifact, Input, Page, Part, Upload
from hicloom_jobs.schemas.states import UploadState

Progress = Callable[[str, int, int], None]  # what is being done, the bytes done, and the bytes in all
CHUNK = 2**20
PARALLEL_PARTS = 4
PARTS_PER_PAGE = 64  # links expire, so they are asked for shortly before they are used
FRUITLESS_ROUNDS = 3
EXPIRED = (400, 403)  # S3 gives 403 when a link has expired, and 400 when the credentials that signed it have


def no_progress(doing: str, done: int, total: int) -> None:
    pass


def check_readable(path: Path) -> None:
    if str(path) == "-":
        return
    if not os.path.exists(path):  # noqa: PTH110 - Path.exists raises for a name that is too long
        raise InputError("no such file", file=str(path), remedy="Check the path.")
    if path.is_dir() or not os.access(path, os.R_OK):
        raise InputError("is not a readable file", file=str(path), remedy="Give a readable file.")


def upload(connection: Connection, given: Path, progress: Progress) -> Upload:
    """The server knows the file by its checksum, so resuming needs no state on this side."""
    check_readable(given)
    name = "".join(c if c.isprintable() else "?" for c in input_name(given))
    with rereadable(given) as path:
        size = path.stat().st_size
        requested = {"name": name, "size": size, "sha256": _sha256(path, partial(progress, f"reading {name}"))}
        record, fruitless = connection.fetch(Upload, "POST", "uploads", json=requested), 0
        while record.state != UploadState.COMPLETE:
            sent: list[int] = []
            try:
                _send_missing(connection, record, path, sent, partial(progress, f"uploading {name}"))
                record = connection.fetch(Upload, "POST", f"uploads/{record.id}/complete")
            except ServiceError as error:  # a damaged part, a link that expired, or another client that finished first
                fruitless = 0 if sent and error.status != 409 else fruitless + 1
                if error.status not in (*EXPIRED, 404, 409) or fruitless == FRUITLESS_ROUNDS:
                    raise
                record = connection.fetch(Upload, "POST", "uploads", json=requested)
    return record


def _send_missing(
    connection: Connection, record: Upload, path: Path, sent: list[int], progress: Callable[[int, int], None]
) -> None:
    pool, done = ThreadPoolExecutor(PARALLEL_PARTS), 0

    def send(part: Part) -> int:
        if not part.received:
            _send_part(connection, part, path)
            sent.append(part.number)
        return part.size

    try:
        query: dict[str, object] = {"page_size": PARTS_PER_PAGE, "page_token": "0"}
        while query["page_token"]:
            page = connection.fetch(Page[Part], "GET", f"uploads/{record.id}/parts", params=query)
            for size in pool.map(send, page.items):
                progress(done := done + size, record.size)
            query["page_token"] = page.next_page_token
    finally:
        pool.shutdown(cancel_futures=True)


def _send_part(connection: Connection, part: Part, path: Path) -> None:
    """The API compares a part with its `Content-MD5`. Amazon S3 refuses that header on a link that does not sign it.

    There the client compares the entity tag of the response, which is the MD5 unless the store encrypts in certain
    ways. So a second mismatch is left to the server's check of the whole file's SHA-256.
    """
    digest, link = hashlib.md5(usedforsecurity=False), connection.link(part.url)
    for chunk in _chunks(path, part.offset, part.size):
        digest.update(chunk)
    headers, on_s3 = {"Content-Length": str(part.size)}, "X-Amz-Signature" in link.params
    if not on_s3:
        headers["Content-MD5"] = base64.b64encode(digest.digest()).decode()

    def attempt() -> httpx.Response:
        content = _chunks(path, part.offset, part.size)
        return checked(connection.http.put(link, content=content, headers=headers), (500, *PASSING))

    stored = connection.patiently(attempt).headers
    comparable = on_s3 and not stored.get("x-amz-server-side-encryption", "").startswith("aws:kms")
    if comparable and digest.hexdigest() not in stored.get("ETag", "").lower():
        connection.patiently(attempt)


def download(
    connection: Connection,
    listing: Callable[[], Sequence[Artifact]],
    inputs: Sequence[Input],
    out: Path,
    progress: Progress,
    whole: bool,
) -> list[Path]:
    """No file takes its name until all have arrived with the right checksums.

    The `whole` of a job's results replace those of any earlier job, but never one that is among its `inputs`.
    """
    files = list(listing())
    for file in files:
        if PurePosixPath(file.name).is_absolute() or ".." in PurePosixPath(file.name).parts:
            raise ServiceError(f"The server named a file outside the folder: {file.name!r}.")
    with creating(out):
        keep = _inputs_in(out, inputs, files)
    total, done, arrived = sum(file.size for file in files), 0, {}

    def report(size: int) -> None:
        progress("downloading", done + size, total)

    for number, file in enumerate(files):
        if not _holds(out / file.name, file):
            path = out / f".partial-{number}-{file.sha256[:16]}"
            arrived[file.name] = path
            _fetch(connection, listing, files, number, path, report)
        done += file.size
    publish_job(out, arrived, {file.name: file.sha256 for file in files}, keep, whole)
    return [out / file.name for file in files]


def _inputs_in(out: Path, inputs: Sequence[Input], results: Sequence[Artifact]) -> set[Path]:
    """The files, as deep in `out` as results lie, that have the name and size of one that the user gave the job."""
    given = [file for file in inputs if file.upload_id or file.url]
    for result in results:
        path = out / result.name
        for file in given:
            if file.name == path.name and file.sha256 != result.sha256 and _holds(path, file):
                remedy = "Download the job into another folder."
                raise InputError("is an input, and a result would replace it", file=str(path), remedy=remedy)
    named = ((path, file) for path in (*out.glob("*"), *out.glob("*/*")) for file in given if file.name == path.name)
    return {path.resolve() for path, file in named if _size(path) == file.size}


def _fetch(
    connection: Connection,
    listing: Callable[[], Sequence[Artifact]],
    files: list[Artifact],
    number: int,
    path: Path,
    report: Callable[[int], None],
) -> None:
    """Receive one of `files`. When its link has expired, all their links are renewed in place."""
    fruitless = 0
    while True:
        had = _size(path)
        try:
            return connection.patiently(
                partial(_receive, connection, files[number], path, report), partial(_size, path)
            )
        except ServiceError as error:
            fruitless = 0 if _size(path) > had else fruitless + 1
            if error.status not in EXPIRED or fruitless == FRUITLESS_ROUNDS:
                raise
            files[:] = listing()


def _receive(connection: Connection, file: Artifact, path: Path, report: Callable[[int], None]) -> None:
    with path.open("ab") as target:
        if (had := target.tell()) < file.size:
            headers = {"Accept-Encoding": "identity", **({"Range": f"bytes={had}-"} if had else {})}
            with connection.http.stream("GET", connection.link(file.url), headers=headers) as answer:
                if checked(answer, (500, *PASSING)).status_code != 206:
                    target.truncate(target.seek(0))
                for chunk in answer.iter_bytes(CHUNK):
                    target.write(chunk)
                    report(target.tell())
    if not _holds(path, file):
        path.unlink()
        raise (PassingError if had else ServiceError)(f"{file.name} arrived with the wrong checksum.")


def _size(path: Path) -> int:
    return path.stat().st_size if path.is_file() else 0


def _holds(path: Path, file: Artifact | Input) -> bool:
    return path.is_file() and path.stat().st_size == file.size and sha256(path) == file.sha256


def _sha256(path: Path, progress: Callable[[int, int], None]) -> str:
    digest, size, done = hashlib.sha256(), path.stat().st_size, 0
    for chunk in _chunks(path, 0, size):
        digest.update(chunk)
        progress(done := done + len(chunk), size)
    return digest.hexdigest()


def _chunks(path: Path, offset: int, size: int) -> Iterator[bytes]:
    with path.open("rb") as file:
        file.seek(offset)
        while size:
            if not (chunk := file.read(min(CHUNK, size))):
                raise InputError("shrank while it was being read", file=str(path), remedy="Wait until it is written.")
            size -= len(chunk)
            yield chunk
