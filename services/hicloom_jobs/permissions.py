"""Keep the machine's other users out of the service's files, which hold every account's genomes and secrets."""

from __future__ import annotations

import logging
import stat
from pathlib import Path

from sqlalchemy import make_url
from sqlalchemy.exc import ArgumentError

from hicloom_jobs.settings import Settings

log = logging.getLogger(__name__)


def protect(settings: Settings) -> None:
    """Make the service's own files and folders private, creating those that are missing.

    A folder that the operator named may be `/tmp` or a project's, so only the service's entries in it are changed.
    """
    databases = [path for url in (settings.database_url, settings.broker_url) if (path := sqlite_file(url))]
    if not settings.data_dir.exists() and any(path.is_relative_to(settings.data_dir) for path in databases):
        private_folder(settings.data_dir)
    if settings.scratch_dir == settings.data_dir / "scratch":
        _restrict(settings.scratch_dir)  # only a worker makes it, with a private folder of its own inside
    if not settings.storage_url.startswith("s3://"):
        for area in ("uploads", "artifacts"):
            private_folder(Path(settings.storage_url.removeprefix("file://"), area))
    for path in databases:
        path.parent.mkdir(parents=True, exist_ok=True)
        if not path.exists():  # closing a file that exists would drop this process's locks on it
            path.touch(0o660)
        for file in (path, Path(f"{path}-wal"), Path(f"{path}-shm")):  # SQLite makes these with the database's mode
            _restrict(file)


def private_folder(path: Path) -> None:
    path.mkdir(0o770, parents=True, exist_ok=True)
    _restrict(path)


def sqlite_file(url: str) -> Path | None:
    try:
        parsed = make_url(url.removeprefix("sqla+"))
    except (ArgumentError, ValueError):
        return None
    return Path(parsed.database).absolute() if parsed.get_backend_name() == "sqlite" and parsed.database else None


def _restrict(path: Path) -> None:
    """A group that may write keeps its access: that is how parts that run as different users share a store."""
    try:
        mode = stat.S_IMODE(path.stat().st_mode)
        if barred := mode & (stat.S_IRWXO if mode & stat.S_IWGRP else stat.S_IRWXO | stat.S_IRWXG):
            path.chmod(mode & ~barred)
    except FileNotFoundError:
        pass
    except OSError as error:
        log.warning("Other users may be able to read %s, whose mode cannot be changed: %s", path, error.strerror)
