"""A store in a folder. Workers read its files where they lie."""

from __future__ import annotations

import fcntl
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import BinaryIO

from hicloom_jobs import disk
from hicloom_jobs.store.base import CHUNK, MissingError, Store, Tick


class FolderStore(Store):
    """An upload's parts are written at their offsets in one file, so that finishing it copies nothing."""

    def __init__(self, root: Path):
        self.root = root

    def path(self, key: str) -> Path:
        return self.root / key

    def create(self) -> None:
        self.root.mkdir(parents=True, exist_ok=True)

    def check(self) -> None:
        if not (self.root.is_dir() and os.access(self.root, os.W_OK)):
            raise OSError(f"{self.root} is not a writable folder")

    def upload_room(self) -> int:
        return disk.upload_room(self.root)

    def write(self, key: str, chunks: Iterable[bytes]) -> None:
        partial = self._partial(key)
        partial.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("wb") as file:
            file.writelines(self._within_room(chunks))
        self._settle(partial, key)

    def read(self, key: str) -> Iterator[bytes]:
        with self._expecting(key), self.path(key).open("rb") as file:
            while chunk := file.read(CHUNK):
                yield chunk

    def read_part(self, key: str, offset: int, size: int) -> bytes:
        with self._expecting(key), self.path(key).open("rb") as file:
            file.seek(offset)
            return file.read(size)

    def size(self, key: str) -> int:
        with self._expecting(key):
            return self.path(key).stat().st_size

    def put(self, key: str, path: Path, tick: Tick) -> None:
        partial = self._partial(key)
        partial.parent.mkdir(parents=True, exist_ok=True)
        partial.unlink(missing_ok=True)
        try:
            partial.hardlink_to(path.resolve())
        except OSError:  # another file system
            with path.open("rb") as source, partial.open("wb") as target:
                while chunk := source.read(CHUNK):
                    tick(target.write(chunk))
        self._settle(partial, key)

    def remove(self, keys: Iterable[str]) -> None:
        for key in keys:
            self.path(key).unlink(missing_ok=True)

    def remove_folder(self, folder: str) -> None:
        with suppress(FileNotFoundError):
            shutil.rmtree(self.path(folder))

    def folders(self, area: str) -> dict[str, datetime]:
        found = {}
        for folder in self.path(area).glob("*"):
            with suppress(FileNotFoundError):
                written = max(path.stat().st_mtime for path in (folder, *folder.iterdir()))
                found[folder.name] = datetime.fromtimestamp(written, UTC)
        return found

    def begin(self, key: str) -> str:
        self._receipts(key).mkdir(parents=True, exist_ok=True)
        if not self._partial(key).exists():  # receipts that outlived their bytes would pass holes off as parts
            for receipt in self._receipts(key).iterdir():
                receipt.unlink(missing_ok=True)
        self._partial(key).touch()
        return "folder"

    def write_part(self, key: str, number: int, offset: int, chunks: Iterable[bytes]) -> None:
        """The part is gathered in a file of its own, and counts only if `chunks` ends without raising.

        So a sender that stalls holds no lock, and one that fails does not spoil a copy that has arrived.
        """
        receipt = self._receipts(key) / str(number)
        with self._expecting(key), tempfile.TemporaryFile(dir=receipt.parent) as part:
            part.writelines(self._within_room(chunks))
            size = part.tell()
            part.seek(0)
            with self._unfinished(key, fcntl.LOCK_SH) as file:
                receipt.unlink(missing_ok=True)
                file.seek(offset)
                file.writelines(self._within_room(iter(lambda: part.read(CHUNK), b"")))
                file.flush()
                os.fsync(file.fileno())
                receipt.write_text(str(size))

    def parts(self, key: str, handle: str) -> dict[int, int]:
        sizes = {}
        with self._expecting(key):
            self._partial(key).stat()
            for receipt in self._receipts(key).iterdir():
                with suppress(FileNotFoundError, ValueError):  # being written just now
                    sizes[int(receipt.name)] = int(receipt.read_text())
        return sizes

    def finish(self, key: str, handle: str) -> None:
        with self._unfinished(key, fcntl.LOCK_EX):
            self._settle(self._partial(key), key)
        shutil.rmtree(self._receipts(key), ignore_errors=True)

    def abort(self, key: str, handle: str) -> None:
        self._partial(key).unlink(missing_ok=True)

    def _within_room(self, chunks: Iterable[bytes]) -> Iterator[bytes]:
        for chunk in chunks:
            disk.check_room(self.upload_room(), len(chunk))
            yield chunk

    @contextmanager
    def _unfinished(self, key: str, lock: int) -> Iterator[BinaryIO]:
        """Parts share the lock and `finish` takes it alone, so that no byte changes once the object exists."""
        with self._expecting(key), self._partial(key).open("r+b") as file:
            with suppress(OSError):  # some cluster file systems have no locks
                fcntl.flock(file, lock)
            self._partial(key).stat()
            yield file

    @contextmanager
    def _expecting(self, key: str) -> Iterator[None]:
        try:
            yield
        except FileNotFoundError:
            self.check()  # a share that is not mounted has lost nothing
            raise MissingError(key) from None

    def _partial(self, key: str) -> Path:
        return self.path(f"{key}.partial")

    def _receipts(self, key: str) -> Path:
        return self.path(f"{key}.parts")

    def _settle(self, partial: Path, key: str) -> None:
        """Put a file in place so that it outlasts a power cut, as the row that is about to name it will."""
        _sync(partial)
        partial.replace(self.path(key))
        for folder in Path(key).parents[:-1]:
            _sync(self.root / folder)


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
