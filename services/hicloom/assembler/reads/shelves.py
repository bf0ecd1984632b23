"""Rows of two numbers that wait in a scratch file, to be read back one shelf at a time."""

from __future__ import annotations

import os
import tempfile
import weakref
from pathlib import Path

import numpy as np

from hicloom._kernels.arrays import Ints, edges_of

ROW = 16  # bytes


class Shelves:
    """At most 65,536. A shelf's rows come back in the order in which they were added."""

    def __init__(self, count: int, scratch: Path | None):
        self._file = tempfile.TemporaryFile(dir=scratch)  # noqa: SIM115 - it lasts as long as this object
        weakref.finalize(self, self._file.close)
        self._count, self._offsets = count, list[Ints]()

    def add(self, rows: Ints, shelves: Ints) -> None:
        self._offsets.append(self._file.tell() + ROW * edges_of(np.bincount(shelves, minlength=self._count)))
        self._file.write(rows[np.argsort(shelves.astype(np.uint16), kind="stable")].data)
        self._file.flush()

    def __getitem__(self, shelf: int) -> Ints:
        spans = [offsets[shelf : shelf + 2].tolist() for offsets in self._offsets]
        stored = bytearray()
        for start, end in spans:
            stored += os.pread(self._file.fileno(), end - start, start)
        return np.frombuffer(stored, np.int64).reshape(-1, 2)
