"""A `.cool` or `.mcool` map binned on the draft, at its finest resolution.

Each count becomes a contact whose ends lie at random inside their bins. The draw depends on the pixel alone.
"""

from __future__ import annotations

import json
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path

import numpy as np

from hicloom._kernels.arrays import Ints
from hicloom._kernels.jit import lean_kernel
from hicloom.errors import InputError
from hicloom.genome.contacts import NO_MAPQ
from hicloom.genome.draft import Draft
from hicloom.io.contacts.records import Category, Mismatch, Parsed, Reader, Rules, contact, new_tally
from hicloom.io.programs import output_of
from hicloom.io.scan import mixed
from hicloom.io.streams import Block, Stream

PIXELS, CONTACTS = 2**18, 2**20  # read, and made, at a time
REMEDY = "Give a map of raw counts that `cooler info` can read, or the contacts that it was made from."


@contextmanager
def open_cool(stream: Stream, draft: Draft, scratch: Path) -> Iterator[Reader]:
    path = stream.path if stream.verbatim else stream.copy_to(scratch / "unpacked.cool")
    try:
        with output_of([sys.executable, "-P", "-m", "hicloom.io.contacts.cool_tables", path], stream.name, 0) as tables:
            yield _Cool(tables, draft)
    except ChildProcessError as error:
        raise InputError(f"cannot be read as a cooler map: {error}", file=stream.name, remedy=REMEDY) from None


class _Cool(Reader):
    format = "cooler"
    has_strands, binned, ordered = False, True, True

    def __init__(self, tables: Stream, draft: Draft):
        self.tables, self.done = tables, 0.0
        self.header = json.loads(self._take(int.from_bytes(self._take(12)[4:], sys.byteorder)))
        self.declared, self.names = self.header["sequences"], list(self.header["sequences"])
        self.sequence, start, end = np.concatenate([np.zeros((0, 3), np.int64), *self._rows(self.header["bins"])]).T
        contig = np.array([draft.numbers.get(name, -1) for name in self.names], np.int64)[self.sequence]
        self.bins = np.column_stack([contig, start, end - start])
        self.blocks, self.gauge = self._blocks(), lambda: self.done

    def parse(self, block: Block, rules: Rules) -> Parsed:
        pixels, tally = block.data.view(np.int64).reshape(-1, 3), new_tally()
        foreign = self.bins[pixels[:, :2], 0] < 0
        known = ~foreign.any(axis=1)
        tally[Category.USED], tally[Category.UNKNOWN_CONTIG] = pixels[known, 2].sum(), pixels[~known, 2].sum()
        rows = np.empty((tally[Category.USED], 2), np.int64)
        _expand(pixels[known], self.bins, rules.offsets, rules.library, rows)
        names = (self.names[number] for number in np.unique(self.sequence[pixels[:, :2][foreign]])[:3])
        return Parsed(rows, tally, 0, [Mismatch(Category.UNKNOWN_CONTIG, None, name, 0) for name in names])

    def _blocks(self) -> Iterator[Block]:
        """A block's bytes are rows (bin, bin, count), and its size is that of the contacts that they give."""
        for pixels in self._rows(self.header["pixels"]):
            pixels = pixels[(pixels[:, 2] > 0) & ((pixels[:, 0] <= pixels[:, 1]) | (not self.header["square"]))]
            cuts = np.flatnonzero(np.diff(np.cumsum(pixels[:, 2]) // CONTACTS)) + 1
            for low, high in pairwise([0, *cuts, len(pixels)]):
                yield Block(pixels[low:high].reshape(-1).view(np.uint8), 16 * int(pixels[low:high, 2].sum()), 0)

    def _rows(self, count: int) -> Iterator[Ints]:
        for first in range(0, count, PIXELS):
            self.done = min(count, first + PIXELS) / count
            yield np.frombuffer(self._take(24 * min(PIXELS, count - first)), np.int64).reshape(-1, 3)

    def _take(self, size: int) -> bytes:
        if len(content := self.tables.read(size)) < size:
            raise InputError("cannot be read to its end as a cooler map", file=self.tables.name, remedy=REMEDY)
        return content


@lean_kernel
def _expand(pixels: Ints, bins: Ints, offsets: Ints, library: int, rows: Ints) -> None:
    row = 0
    for pixel in range(len(pixels)):
        a, b = pixels[pixel, 0], pixels[pixel, 1]
        seed = mixed(mixed(a + 1) ^ b)
        for draw in range(pixels[pixel, 2]):
            p1 = bins[a, 1] + mixed(seed ^ (2 * draw)) % bins[a, 2]
            p2 = bins[b, 1] + mixed(seed ^ (2 * draw + 1)) % bins[b, 2]
            rows[row, 0], rows[row, 1] = contact(offsets, bins[a, 0], p1, 0, bins[b, 0], p2, 0, NO_MAPQ, library)
            row += 1
