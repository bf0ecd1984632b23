"""Write Juicebox's .hic format, version 8, as aidenlab/hic-format describes it.

The file holds the header, the whole-genome matrix, all blocks, all other matrices' records, the footer and the
normalisation vectors, in that order. Blocks and vectors go to disk as they come.
"""

from __future__ import annotations

import shutil
import struct
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from itertools import pairwise
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np

from hicloom._kernels.arrays import Floats, Ints
from hicloom._kernels.threads import ordered_map
from hicloom.maps.axis import WHOLE_GENOME
from hicloom.maps.hic_blocks import block_side, encode_strip
from hicloom.maps.pixels import Pixels

VERSION = 8
RAW = "NONE"
FOOTER_POINTER = 8  # its place in the header
WHOLE_GENOME_BINS = 500  # readers take this number for granted
_BLOCK = np.dtype([("number", "<i4"), ("position", "<i8"), ("size", "<i4")])


class Normalisation(NamedTuple):
    """Counts are divided by `vector` at both ends. Sequence s expects `expected[d] / factors[s]` at d bins apart."""

    kind: str
    vector: Floats
    expected: Floats
    factors: Floats


class Header(NamedTuple):
    genome: str
    attributes: Mapping[str, str]
    names: Sequence[str]
    lengths: Sequence[int]
    resolutions: Sequence[int]


def whole_genome_bin(length: int) -> int:
    """In bases; the whole-genome matrix counts in kb."""
    return 1_000 * max(1, length // 1_000 // WHOLE_GENOME_BINS)


@contextmanager
def write_hic(path: Path, header: Header, whole_genome: Ints, scratch: Path, threads: int) -> Iterator[HicWriter]:
    """`whole_genome` is the upper triangle in bins of `whole_genome_bin`. Call `add` for each resolution."""
    with path.open("wb") as file, ExitStack() as stack:
        raw, normalised, vectors = (stack.enter_context(tempfile.TemporaryFile(dir=scratch)) for _ in range(3))
        writer = HicWriter(file, header, _Footer(raw, normalised, vectors), threads)
        writer.begin(whole_genome)
        yield writer
        writer.end()


class HicWriter:
    def __init__(self, file: IO[bytes], header: Header, footer: _Footer, threads: int):
        self._file, self._header, self._footer, self._threads = file, header, footer, threads
        self._resolutions = sorted(header.resolutions, reverse=True)
        self._zooms: dict[tuple[int, int], dict[int, bytes]] = {}
        self._matrices: list[bytes] = []

    def begin(self, whole_genome: Ints) -> None:
        genome, attributes, names, lengths, _ = self._header
        sequences = [(WHOLE_GENOME, max(1, sum(lengths) // 1_000)), *zip(names, lengths, strict=True)]
        self._file.write(_text("HIC") + struct.pack("<iq", VERSION, 0) + _text(genome))
        self._file.write(_listed([_text(key) + _text(value) for key, value in attributes.items()]))
        self._file.write(_listed([_text(name) + _int(length) for name, length in sequences]))
        self._file.write(_listed([_int(size) for size in self._resolutions]) + _int(0))
        # juicebox.js takes all before the first matrix record for the header, so one must follow it at once.
        side, size = len(whole_genome), whole_genome_bin(sum(lengths)) // 1_000
        rows, columns = np.nonzero(whole_genome)
        starts, counts = np.searchsorted(rows, np.arange(side + 1)), whole_genome[rows, columns].astype(np.int32)
        strip = encode_strip(Pixels(size, np.array([0, side]), starts, columns.astype(np.int32), counts), 0, 0, side)
        blocks = np.zeros(len(strip.blocks), _BLOCK)
        blocks["position"] = self._file.tell() + 3 * 4 + len(_zoom(0, 0, size, side, 1, blocks))
        blocks["size"] = len(strip.data)
        self._matrix(0, 0, [_zoom(0, int(strip.blocks[:, 2].sum()), size, side, 1, blocks)])
        self._file.write(strip.data)

    def add(self, pixels: Pixels, normalisations: Iterable[Normalisation]) -> None:
        side, start = block_side(pixels), self._file.tell()
        across = -(-np.diff(pixels.first) // side)
        strips = [(sequence, strip) for sequence, count in enumerate(across.tolist()) for strip in range(count)]
        encoded = ordered_map(lambda strip: encode_strip(pixels, *strip, side), strips, self._threads)
        index = []
        for strip, (rows, data) in zip(strips, encoded, strict=True):
            self._file.write(data)
            index.append(np.column_stack([np.tile(strip, (len(rows), 1)), rows]))
        self._index(np.concatenate(index), start, across, pixels.resolution, side)
        for normalisation in normalisations:
            self._footer.add(normalisation, pixels, self._header.lengths)

    def end(self) -> None:
        for pair, zooms in sorted(self._zooms.items()):
            self._matrix(*pair, [zooms[size] for size in self._resolutions])
        position = self._file.tell()
        self._footer.write(self._file, _listed(self._matrices))
        self._file.seek(FOOTER_POINTER)
        self._file.write(struct.pack("<q", position))

    def _index(self, index: Ints, start: int, across: Ints, resolution: int, side: int) -> None:
        """Sort the blocks, which are listed as they were written, into one record for each pair of sequences."""
        one, x, other, y, totals, sizes = index.T
        columns = np.maximum(across[one], across[other]) + 1  # readers look one bin past a sequence's end
        blocks = np.zeros(len(index), _BLOCK)
        blocks["number"], blocks["position"], blocks["size"] = y * columns + x, start + np.cumsum(sizes) - sizes, sizes
        order = np.lexsort((blocks["number"], other, one))
        blocks, one, other, totals, columns = (values[order] for values in (blocks, one, other, totals, columns))
        firsts = np.flatnonzero(np.diff(one, prepend=-1) | np.diff(other, prepend=-1)).tolist()
        level, sums = self._resolutions.index(resolution), [0, *np.cumsum(totals).tolist()]
        for low, high in pairwise([*firsts, len(blocks)]):
            zoom = _zoom(level, sums[high] - sums[low], resolution, side, int(columns[low]), blocks[low:high])
            self._zooms.setdefault((int(one[low]) + 1, int(other[low]) + 1), {})[resolution] = zoom

    def _matrix(self, one: int, other: int, zooms: Sequence[bytes]) -> None:
        record = _int(one) + _int(other) + _listed(zooms)
        self._matrices.append(_text(f"{one}_{other}") + struct.pack("<qi", self._file.tell(), len(record)))
        self._file.write(record)


class _Footer:
    """Expected values and vectors, which wait in scratch files until the blocks are written."""

    def __init__(self, raw: IO[bytes], normalised: IO[bytes], vectors: IO[bytes]):
        self.raw, self.normalised, self.vectors = raw, normalised, vectors
        self.raw_count = self.normalised_count = 0
        self.index: list[tuple[bytes, int, int]] = []

    def add(self, normalisation: Normalisation, pixels: Pixels, lengths: Sequence[int]) -> None:
        kind, vector, expected, factors = normalisation
        unit = _text("BP") + _int(pixels.resolution)
        scales = _listed([struct.pack("<id", number, factor) for number, factor in enumerate(factors, 1)])
        if kind == RAW:
            self.raw.write(unit + _doubles(expected) + scales)
            self.raw_count += 1
            return
        self.normalised.write(_text(kind) + unit + _doubles(expected) + scales)
        self.normalised_count += 1
        for number, (part, length) in enumerate(zip(np.split(vector, pixels.first[1:-1]), lengths, strict=True), 1):
            data = _doubles(np.append(part, np.nan) if length % pixels.resolution == 0 else part)  # as Juicer counts
            self.index.append((_text(kind) + _int(number) + unit, self.vectors.tell(), len(data)))
            self.vectors.write(data)

    def write(self, file: IO[bytes], matrices: bytes) -> None:
        file.write(_int(len(matrices) + 4 + self.raw.tell()) + matrices)
        for count, part in ((self.raw_count, self.raw), (self.normalised_count, self.normalised)):
            file.write(_int(count))
            part.seek(0)
            shutil.copyfileobj(part, file)
        start = file.tell() + 4 + sum(len(key) + struct.calcsize("<qi") for key, _, _ in self.index)
        file.write(_listed([key + struct.pack("<qi", start + at, size) for key, at, size in self.index]))
        self.vectors.seek(0)
        shutil.copyfileobj(self.vectors, file)


def _zoom(level: int, total: int, resolution: int, side: int, columns: int, blocks: np.ndarray) -> bytes:
    fields = struct.pack("<iffffiiii", level, total, 0, 0, 0, resolution, side, columns, len(blocks))
    return _text("BP") + fields + blocks.tobytes()


def _text(text: str) -> bytes:
    return text.encode() + b"\0"


def _int(value: int) -> bytes:
    return struct.pack("<i", value)


def _listed(items: Sequence[bytes]) -> bytes:
    return _int(len(items)) + b"".join(items)


def _doubles(values: Floats) -> bytes:
    return _int(len(values)) + values.astype("<f8").tobytes()
