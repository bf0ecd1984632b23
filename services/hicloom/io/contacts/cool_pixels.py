"""A `.cool` or `.mcool` map binned on the draft, at its finest resolution."""

from __future__ import annotations

import json
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from hicloom._kernels.arrays import Ints
from hicloom.errors import InputError
from hicloom.genome.draft import Draft
from hicloom.io.contacts.binned import BinnedMap, placed
from hicloom.io.contacts.records import Reader
from hicloom.io.programs import output_of
from hicloom.io.streams import Stream

PIXELS = 2**18  # read at a time
REMEDY = "Give a map of raw counts that `cooler info` can read, or the contacts that it was made from."


@contextmanager
def open_cool(stream: Stream, draft: Draft, scratch: Path) -> Iterator[Reader]:
    path = stream.path if stream.verbatim else stream.copy_to(scratch / "unpacked.cool")
    try:
        with output_of([sys.executable, "-P", "-m", "hicloom.io.contacts.cool_tables", path], stream.name, 0) as tables:
            yield _Cool(stream, tables, draft)
    except ChildProcessError as error:
        raise InputError(f"cannot be read as a cooler map: {error}", file=stream.name, remedy=REMEDY) from None


class _Cool(BinnedMap):
    format = "cooler"

    def __init__(self, stream: Stream, tables: Stream, draft: Draft):
        self.tables, self.done, self.gauge = tables, 0.0, lambda: self.done
        self.header = json.loads(self._take(int.from_bytes(self._take(12)[4:], sys.byteorder)))
        self.bins = np.concatenate([np.zeros((0, 3), np.int64), *self._rows(self.header["bins"])])
        super().__init__(stream, self.header["sequences"], draft, self._pixels())

    def _pixels(self) -> Iterator[Ints]:
        for pixels in self._rows(self.header["pixels"]):
            yield placed(pixels[pixels[:, 0] <= pixels[:, 1]] if self.header["square"] else pixels, self.bins)

    def _rows(self, count: int) -> Iterator[Ints]:
        for first in range(0, count, PIXELS):
            self.done = min(count, first + PIXELS) / count
            yield np.frombuffer(self._take(24 * min(PIXELS, count - first)), np.int64).reshape(-1, 3)

    def _take(self, size: int) -> bytes:
        if len(content := self.tables.read(size)) < size:
            raise InputError("cannot be read to its end as a cooler map", file=self.tables.name, remedy=REMEDY)
        return content
