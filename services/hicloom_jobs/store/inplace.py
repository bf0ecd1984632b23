"""Inputs that are named where they lie, inside the folders and prefixes that the operator allows."""

from __future__ import annotations

import os
import stat
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING, NamedTuple

from botocore.exceptions import ClientError

from hicloom.errors import InputError
from hicloom_jobs.settings import Settings
from hicloom_jobs.store import MissingError

if TYPE_CHECKING:
    from hicloom_jobs.store.s3 import S3Store

_buckets: dict[tuple[str | None, str], S3Store] = {}


class Found(NamedTuple):
    """`path` is the file with its links resolved, or None on S3."""

    name: str
    size: int
    version: str
    path: Path | None


def is_in_place(reference: str) -> bool:
    return reference.startswith(("s3://", "file://", "/"))


def find(settings: Settings, account_id: str, url: str) -> Found:
    """Whether a file exists is told only inside the allowed roots."""
    roots = [root.replace("{account}", account_id) for root in settings.input_roots]
    try:
        return _find_object(settings, roots, url) if url.startswith("s3://") else _find_file(settings, roots, url)
    except (MissingError, FileNotFoundError, NotADirectoryError):
        raise InputError("no such file", file=url, remedy="Check the path.") from None


def locate(settings: Settings, url: str) -> tuple[S3Store, str]:
    """The bucket and the key that an `s3://` URL names."""
    from hicloom_jobs.store.s3 import S3Store

    bucket, _, key = url.removeprefix("s3://").partition("/")
    return _buckets.setdefault((settings.s3_endpoint_url, bucket), S3Store(settings, f"s3://{bucket}")), key


def _find_object(settings: Settings, roots: list[str], url: str) -> Found:
    def under(root: str) -> bool:
        return url.startswith(f"{root.rstrip('/')}/")

    own = (f"{settings.storage_url.rstrip('/')}/{area}" for area in ("uploads", "artifacts"))
    plain = not {"", ".", ".."} & set(url.removeprefix("s3://").replace("\\", "/").split("/"))
    if not plain or not any(map(under, roots)) or any(map(under, own)):
        raise _outside(url)
    bucket, key = locate(settings, url)
    try:
        size, tag = bucket.describe(key)
    except ClientError as error:
        if error.response.get("Error", {}).get("Code") in ("400", "403"):
            raise _unreadable(url) from None
        raise
    return Found(PurePosixPath(key).name, size, f"{size}:{tag}", None)


def _find_file(settings: Settings, roots: list[str], url: str) -> Found:
    given = Path(url.removeprefix("file://"))
    path = Path(os.path.realpath(given))

    def under(root: str) -> bool:
        return not root.startswith("s3://") and path.is_relative_to(os.path.realpath(root))

    own = (str(settings.data_dir), str(settings.scratch_dir), settings.storage_url.removeprefix("file://"))
    if not given.is_absolute() or not any(map(under, roots)) or any(map(under, own)):
        raise _outside(url)
    try:
        status = path.stat()
    except (FileNotFoundError, NotADirectoryError):
        raise
    except OSError:
        raise _unreadable(url) from None
    if not stat.S_ISREG(status.st_mode) or not os.access(path, os.R_OK):
        raise _unreadable(url)
    return Found(given.name, status.st_size, f"{status.st_size}:{status.st_mtime_ns}:{status.st_ctime_ns}", path)


def changed(url: str | None) -> InputError:
    remedy = "Restore it. To use the file as it is now, name it in a new request."
    return InputError("has changed since the parent job read it", file=url, remedy=remedy)


def _outside(url: str) -> InputError:
    remedy = "Upload the file, or ask the operator to add its folder to HICLOOM_INPUT_ROOTS."
    return InputError("lies outside the places that the server may read", file=url, remedy=remedy)


def _unreadable(url: str) -> InputError:
    return InputError("is not a file that the server can read", file=url, remedy="Check the path and its permissions.")
