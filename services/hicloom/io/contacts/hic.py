"""Juicer's `.hic`, versions 7 to 9, as aidenlab/hic-format describes it. Each pair of sequences is read at its finest.

Only the pairs that the file lists are visited, block by block, so the time follows the pixels, not the contigs.
"""

from __future__ import annotations

import mmap
import struct
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from isal import isal_zlib

from hicloom._kernels.arrays import Bytes, Ints
from hicloom._kernels.jit import kernel, lean_kernel
from hicloom.errors import InputError
from hicloom.genome.draft import Draft
from hicloom.io.contacts.binned import NOT_COUNTS, BinnedMap
from hicloom.io.contacts.records import Reader
from hicloom.io.scan import int32_at, uint16_at
from hicloom.io.streams import Stream
from hicloom.io.text import decoded
from hicloom.limits import ALLOWANCE, MAX_BASES, MAX_EXPANSION, MAX_PIXEL

VERSIONS = (7, 8, 9)
PIXELS = 2**18  # gathered from small blocks before they are passed on
REMEDY = "Give a whole map of raw counts, or the contacts that it was made from."
_LIST_OF_ROWS, _DENSE = 1, 2
_NO_SHORT = -(2**15)  # marks an empty pixel of a dense block, as NaN does among floats
_BLOCK_COST = 1_000  # bytes that take as long as opening a block
_BLOCK = np.dtype([("number", "<i4"), ("position", "<i8"), ("size", "<i4")])


@contextmanager
def open_hic(stream: Stream, draft: Draft, scratch: Path) -> Iterator[Reader]:
    path = stream.path if stream.verbatim else stream.copy_to(scratch / "unpacked.hic")
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        yield _Hic(stream, _Cursor(data, stream.name), draft)


class _Cursor:
    """Reads values one after another, from `at`."""

    def __init__(self, data: mmap.mmap | bytes, name: str):
        self.data, self.name, self.at = data, name, 0

    def take(self, size: int) -> bytes:
        if min(size, self.at) < 0 or self.at + size > len(self.data):
            raise self.error("is truncated or damaged: it points past its end")
        self.at += size
        return self.data[self.at - size : self.at]

    def values(self, form: str) -> tuple[Any, ...]:
        return struct.unpack(f"<{form}", self.take(struct.calcsize(f"<{form}")))

    def number(self, form: str = "i") -> int:
        return int(self.values(form)[0])

    def text(self) -> str:
        return decoded(self.take(self.data.find(b"\0", max(self.at, 0)) + 1 - self.at or -1)[:-1])

    def error(self, cause: str) -> InputError:
        return InputError(cause, file=self.name, remedy=REMEDY)


class _Hic(BinnedMap):
    format = ".hic"

    def __init__(self, stream: Stream, file: _Cursor, draft: Draft):
        self.file, self.done, self.gauge = file, 0.0, lambda: self.done
        self.room = ALLOWANCE + MAX_EXPANSION * stream.size  # an index could name one block again and again
        self.version, footer = file.values("4xiq")
        if self.version not in VERSIONS:
            raise file.error(
                f"is a .hic map of version {self.version}, where {VERSIONS[0]} to {VERSIONS[-1]} are known"
            )
        file.text()
        file.take(16 * (self.version > 8))
        for _ in range(2 * file.number()):
            file.text()
        size = "q" if self.version > 8 else "i"
        listed = [(file.text(), file.number(size)) for _ in range(file.number())]
        self.skipped = sum(name.lower() == "all" for name, _ in listed[:1])  # the whole genome, again
        sequences = _as_in_draft(listed[self.skipped :], draft)
        if len(sequences) + self.skipped < len(listed):
            raise file.error("is damaged: two sequences have one name")
        if list(sequences) == ["assembly"] and "assembly" not in draft.numbers:
            cause = "is a map for Juicebox Assembly Tools, whose bins run on from one contig into the next"
            raise InputError(cause, file=file.name, remedy="Give the contacts that it was made from.")
        self.lengths, file.at = list(sequences.values()), footer
        file.number(size)
        self.matrices = sorted({file.text(): file.number("q4x") for _ in range(file.number())}.values())
        super().__init__(stream, sequences, draft, self._gathered())

    def _gathered(self) -> Iterator[Ints]:
        batch, count = [], 0
        for number, position in enumerate(self.matrices):
            for pixels in self._matrix(position, number):
                batch.append(pixels)
                if (count := count + len(pixels)) >= PIXELS:
                    yield np.concatenate(batch)
                    batch, count = [], 0
        if batch:
            yield np.concatenate(batch)

    def _matrix(self, position: int, number: int) -> Iterator[Ints]:
        file, zooms = self.file, []
        file.at = position
        one, other = (file.number() - self.skipped for _ in range(2))
        if self.skipped and one == other == -1:
            return
        for _ in range(file.number()):
            unit, (size, count) = file.text(), file.values("20xi8xi")
            blocks = np.frombuffer(file.take(count * _BLOCK.itemsize), _BLOCK)
            zooms += [(size, blocks)] * (unit == "BP" and count > 0)
        if not zooms:
            return
        size, blocks = min(zooms, key=lambda zoom: zoom[0])
        if size <= 0 or min(one, other) < 0 or max(one, other) >= len(self.lengths):
            raise file.error("is damaged: a matrix has no place on its sequences")
        for done, (_, file.at, packed) in enumerate(blocks.tolist(), 1):
            self.done = (number + done / len(blocks)) / len(self.matrices)
            x, y, counts = self._block(file.take(packed))
            yield np.column_stack([*self._bins(one, x, size), *self._bins(other, y, size), counts])

    def _bins(self, sequence: int, bins: Ints, size: int) -> tuple[Ints, Ints, Ints]:
        """Juicer counts positions from 1, so a sequence's last base may open a bin of its own."""
        length = self.lengths[sequence]
        if len(bins) and (bins.min() < 0 or int(bins.max()) * size > MAX_BASES or length <= 0):
            raise self.file.error("is damaged: a pixel lies outside its sequence")
        start = bins * size
        return np.full(len(bins), sequence), start - (start == length), np.minimum(start + size, length)

    def _block(self, packed: bytes) -> tuple[Ints, Ints, Ints]:
        inflater, damaged = isal_zlib.decompressobj(), self.file.error("is damaged: one of its blocks cannot be read")
        try:
            block = _Cursor(inflater.decompress(packed, ALLOWANCE), self.file.name)
        except isal_zlib.error:  # type: ignore[misc]
            raise damaged from None
        self.room -= len(block.data) + _BLOCK_COST
        if not inflater.eof or self.room < 0:
            raise damaged
        x_offset, y_offset, floats = block.values("4xii?")
        long_x, long_y = block.values("??") if self.version > 8 else (False, False)
        kind = block.number("b")
        if kind == _DENSE:
            count, width = block.values("ih")
            values = np.frombuffer(block.take(count * (4 if floats else 2)), "<f4" if floats else "<i2")
            if count and width <= 0:
                raise damaged
            filled = np.flatnonzero(~np.isnan(values) if floats else values != _NO_SHORT)
            (y, x), values = np.divmod(filled, max(width, 1)), values[filled]
        else:
            data = np.frombuffer(bytearray(block.data), np.uint8)
            rows, whole = _listed(data, block.at, 2 + 2 * long_x, 2 + 2 * long_y, 2 + 2 * floats)
            if kind != _LIST_OF_ROWS or not whole:
                raise damaged
            x, y, values = rows[:, 0], rows[:, 1], rows[:, 2].astype(np.int32).view(np.float32 if floats else np.int32)
        with np.errstate(invalid="ignore"):
            if not np.all((values >= 0) & (values <= float(MAX_PIXEL)) & (values == np.floor(values))):
                raise self.file.error(NOT_COUNTS)
        return x + x_offset, y + y_offset, values.astype(np.int64)


def _as_in_draft(listed: list[tuple[str, int]], draft: Draft) -> dict[str, int]:
    """Juicer Tools writes names in capitals and without `chr`."""

    def plain(name: str) -> str:
        return name.upper().replace("CHR", "")

    if all(name in draft.numbers for name, _ in listed):
        return dict(listed)
    uses = Counter(map(plain, draft.names))
    spelled = {plain(name): name for name in draft.names if uses[plain(name)] == 1}
    return {name if name in draft.numbers else spelled.get(plain(name), name): length for name, length in listed}


@lean_kernel
def _signed(data: Bytes, at: int, size: int) -> int:
    return int32_at(data, at) if size == 4 else (uint16_at(data, at) ^ 0x8000) - 0x8000


@kernel
def _listed(data: Bytes, at: int, x_size: int, y_size: int, value_size: int) -> tuple[Ints, bool]:
    """Rows (x, y, the value's bits) of a list of rows whose fields have these sizes, and whether it is whole."""
    rows, count = np.empty((len(data) // (x_size + value_size), 3), np.int64), 0
    if at + y_size > len(data):
        return rows[:0], False
    lines, at = _signed(data, at, y_size), at + y_size
    for _ in range(lines):
        if at + y_size + x_size > len(data):
            return rows[:0], False
        y, records = _signed(data, at, y_size), _signed(data, at + y_size, x_size)
        at += y_size + x_size
        if records < 0 or at + records * (x_size + value_size) > len(data):
            return rows[:0], False
        for _ in range(records):
            rows[count, 0], rows[count, 1] = _signed(data, at, x_size), y
            rows[count, 2] = _signed(data, at + x_size, value_size)
            at, count = at + x_size + value_size, count + 1
    return rows[:count], lines >= 0
