"""A worker's own disk: a folder for each running stage, and a cache of what came from S3 or went to it."""

from __future__ import annotations

import errno
import fcntl
import itertools
import os
import secrets
import shutil
import socket
import tempfile
import threading
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from hicloom_jobs.permissions import private_folder

GIB = 2**30
SPARE = 64 * 2**20  # beyond a stage's estimate, for its request and its small files
Sizes = Mapping[str, int]  # of a cache entry's files, by name


class Workspace:
    """Takes the first folder on this host that no living worker has, with the name and the cache of its last holder.

    Whatever is leased under that name was therefore being run by a worker that is dead.
    """

    def __init__(self, root: Path, cache_size: int):
        for number in itertools.count(1):
            self.folder = root / f"{socket.gethostname()}-{number}"
            private_folder(self.folder)
            self._lock_file = (self.folder / "name").open("a+")
            try:
                fcntl.flock(self._lock_file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                break
            except BlockingIOError:
                self._lock_file.close()
            except OSError:  # a file system without locks: take a folder that cannot be another's
                self.folder = Path(tempfile.mkdtemp(prefix=f"{socket.gethostname()}-", dir=root))
                self._lock_file = (self.folder / "name").open("a+")
                break
        if not self._lock_file.tell():
            print(f"{self.folder.name}-{secrets.token_hex(4)}", file=self._lock_file, flush=True)
        self.name = (self.folder / "name").read_text().strip()
        self._cache, self._running, self._cache_size = self.folder / "cache", self.folder / "running", cache_size
        shutil.rmtree(self._running, ignore_errors=True)
        self._running.mkdir(exist_ok=True)
        self._cache.mkdir(exist_ok=True)
        self._guard = threading.Lock()
        self._pins: Counter[str] = Counter()
        self._promised: dict[Path, int] = {}

    @contextmanager
    def room(self, disk: int, entries: Mapping[str, Sizes]) -> Iterator[Path]:
        """An empty folder with space for `disk` bytes and for the cache `entries`, which stay until it is removed."""
        folder = Path(tempfile.mkdtemp(dir=self._running))
        try:
            with self._guard:
                self._pins.update(entries.keys())
                need = disk + sum(
                    sum(sizes.values()) for name, sizes in entries.items() if not self.cached(name, sizes)
                )
                owed = sum(max(0, size - _size(other)) for other, size in self._promised.items())
                self._evict(need + owed + SPARE)
                if (free := shutil.disk_usage(folder).free - owed - SPARE) < need:
                    cause = f"needs {need / GIB:.1f} GiB of scratch space, and the worker has {max(free, 0) / GIB:.1f}"
                    raise OSError(errno.ENOSPC, cause)
                self._promised[folder] = disk
            yield folder
        finally:
            shutil.rmtree(folder, ignore_errors=True)
            with self._guard:
                self._promised.pop(folder, None)
                self._evict(0)  # spares these entries however large, since the next stage often reads them too
                self._pins -= Counter(entries.keys())

    def cached(self, name: str, sizes: Sizes) -> Path | None:
        entry = self._cache / name
        with suppress(OSError):
            if is_whole(entry, sizes):
                os.utime(entry)
                return entry
        return None

    def keep(self, name: str, sizes: Sizes, folder: Path) -> Path:
        """Move a folder into the cache."""
        with self._guard:
            if not self.cached(name, sizes):
                shutil.rmtree(self._cache / name, ignore_errors=True)
                folder.rename(self._cache / name)
        return self._cache / name

    def _evict(self, wanted: int) -> None:
        """Drop the least recently used entries, until the cache is within its size and `wanted` bytes are free."""
        sizes = {entry: _size(entry) for entry in sorted(self._cache.iterdir(), key=os.path.getmtime)}
        total = sum(sizes.values())
        for entry, size in sizes.items():
            if total <= self._cache_size and shutil.disk_usage(self._cache).free >= wanted:
                return
            if not self._pins[entry.name]:
                shutil.rmtree(entry, ignore_errors=True)
                total -= size


def is_whole(folder: Path, sizes: Sizes) -> bool:
    try:
        return all((folder / name).stat().st_size == size for name, size in sizes.items())
    except FileNotFoundError:
        return False


def _size(folder: Path) -> int:
    total = 0
    for parent, _, names in os.walk(folder):
        for name in names:
            with suppress(OSError):
                total += Path(parent, name).lstat().st_size
    return total
