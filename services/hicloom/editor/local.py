"""A result folder under edit. Its edits are kept in a file."""

from __future__ import annotations

import fcntl
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from pydantic import BaseModel

from hicloom.editor.editing import Change, Editing
from hicloom.editor.result import FolderFiles
from hicloom.errors import InputError
from hicloom.io.out_folder import PARTIAL
from hicloom.spec.editor import FOLDER, MAP
from hicloom.spec.edits import SavedEdits, parse_saved


class Finished(BaseModel):
    folder: str


class FolderEditing(Editing):
    """`checksum` is that of the result's layout. `on_finish` takes the edits and says where the new results go."""

    def __init__(self, result: Path, checksum: str, path: Path, on_finish: Callable[[SavedEdits], Path]):
        self.files = FolderFiles(result.resolve() / FOLDER) if (result / FOLDER / MAP).is_file() else None
        self._path, self._checksum, self._on_finish, self._lock = path, checksum, on_finish, threading.Lock()
        if not os.access(path.parent, os.W_OK):
            remedy = "Name a file in a folder that you can write to, with --edits."
            raise InputError("cannot be written", file=str(path), remedy=remedy)
        self.load()

    def load(self) -> SavedEdits:
        if not self._path.exists():
            return SavedEdits(scaffolds_agp_sha256=self._checksum)
        saved = parse_saved(self._path.read_bytes(), str(self._path))
        if saved.scaffolds_agp_sha256 != self._checksum:
            remedy = "Move it away, or name another file with --edits."
            raise InputError("holds edits of other scaffolds than these", file=str(self._path), remedy=remedy)
        return saved

    def change(self, how: Change) -> SavedEdits:
        with self._alone():
            saved = how(self.load())
            with (unfinished := self._path.with_name(PARTIAL + self._path.name)).open("wb") as file:
                file.write(saved.model_dump_json().encode())
                file.flush()
                os.fsync(file.fileno())
            unfinished.replace(self._path)
        return saved

    def submit(self, edits: SavedEdits, name: str | None, key: str | None) -> Finished:
        return Finished(folder=str(self._on_finish(edits)))

    @contextmanager
    def _alone(self) -> Iterator[None]:
        """The folder is locked, since the file is replaced, and another `hicloom view` may have it open."""
        folder = os.open(self._path.parent, os.O_RDONLY)
        try:
            with self._lock:
                with suppress(OSError):  # some cluster file systems have no locks
                    fcntl.flock(folder, fcntl.LOCK_EX)
                yield
        finally:
            os.close(folder)
