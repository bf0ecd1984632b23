"""HiC-Pro's raw map: a `.matrix` of lines (bin, bin, count), and an `_abs.bed` of lines (contig, start, end, bin)."""

from __future__ import annotations

from array import array
from collections.abc import Container, Iterable, Iterator
from contextlib import suppress
from itertools import islice, pairwise
from pathlib import Path

import numpy as np

from hicloom._kernels.arrays import Bytes, Ints
from hicloom._kernels.jit import lean_kernel
from hicloom.errors import InputError
from hicloom.genome.draft import Draft
from hicloom.io.comments import field_begins_comment
from hicloom.io.contacts.binned import NOT_COUNTS, BinnedMap, placed
from hicloom.io.scan import byte_at, number_in, split_line
from hicloom.io.streams import Stream, text_lines
from hicloom.io.tables import ERROR_VALUES, Cells, Row, comments_beside, is_number, on_line, read_table, whole_number
from hicloom.io.text import decoded, numbered_lines, quoted
from hicloom.limits import MAX_BASES, MAX_BINS, MAX_PIXEL

BOTH = "Give HiC-Pro's raw .matrix and its _abs.bed, of one bin size, as two contact files."
_FIRST_LINES, _FIRST_BYTES, _BATCH = 20, 4_096, 2**16
_SHORTEST_LINE = 6
_MIXER = 0x2545F4914F6CDD1D


def is_matrix(stream: Stream) -> bool:
    """Most first lines decide, so that a fault in one of them is reported as any is."""
    rows = _first_rows(stream)
    return 2 * sum(len(cells) == 3 and all(map(is_number, cells)) for cells in rows) > len(rows)


def is_bins(stream: Stream) -> bool:
    """Whether most first lines are numbered one by one, and begin where the last ended or at 0."""
    rows, bins = _first_rows(stream), []
    for cells in rows:
        with suppress(InputError):
            bins += [list(map(whole_number, cells[1:]))] * (len(cells) == 4)
    return 2 * sum(b[2] == a[2] + 1 and b[0] in (a[1], 0) for a, b in pairwise(bins)) >= max(1, len(rows) - 1)


def _first_rows(stream: Stream) -> list[Cells]:
    head = stream.head if len(stream.head) < _FIRST_BYTES else stream.head[:_FIRST_BYTES].rpartition(b"\n")[0]
    rows = []
    with suppress(InputError):
        for row in islice(_table(numbered_lines(head, stream.name), stream.name), _FIRST_LINES):
            rows.append(row.cells)
    return rows


def _table(lines: Iterable[tuple[int, str]], name: str, sequences: Container[str] = ()) -> Iterator[Row]:
    """The rows without their empty cells, however a spreadsheet saved them."""

    def is_row(cells: Cells) -> bool:
        return len(cells) > 2 and sum(is_number(cell) or cell in ERROR_VALUES for cell in cells[:4]) >= 2

    rows = read_table(lines, name, is_row=is_row, is_comment=comments_beside(sequences))[1]
    return (Row(line, [cell for cell in cells if cell]) for line, cells in rows)


class HicPro(BinnedMap):
    format = "HiC-Pro matrix"

    def __init__(self, stream: Stream, bins: tuple[Path, str], draft: Draft):
        self.stream, self.bins_name = stream, bins[1]
        sequences, self.first_bin, self.bins = _read_bins(*bins, draft)
        super().__init__(stream, sequences, draft, self._pixels())

    def _pixels(self) -> Iterator[Ints]:
        with Stream(self.stream.path, self.stream.name) as whole:
            mirrored = not sum(map(_imbalance, self._rows(whole))) % 2**64
        for pixels in self._rows(self.stream):
            yield placed(pixels[pixels[:, 0] <= pixels[:, 1]] if mirrored else pixels, self.bins)

    def _rows(self, stream: Stream) -> Iterator[Ints]:
        """A kernel reads plain lines. A file that is not plain from its first block on is read as a table."""
        line, (starts, ends) = 1, np.zeros((2, 4), np.int64)
        sizes = self.bins[:, 2] - self.bins[:, 1]
        for number, block in enumerate(stream.blocks()):
            rows = np.empty((block.size // _SHORTEST_LINE + 1, 3), np.int64)
            count, lines, stop = _parse(block.data, block.size, self.first_bin, sizes, starts, ends, rows)
            line += lines
            if stop < block.size and number:
                self._pixel(Row(line, decoded(text := block.line_at(stop)).split()))
                raise InputError(
                    f"is unlike the lines before it: {quoted(text)}", file=stream.name, line=line, remedy=BOTH
                )
            if stop < block.size:
                table = _table(text_lines(stream.path, stream.name), stream.name)
                while batch := list(map(self._pixel, islice(table, _BATCH))):
                    yield np.array(batch)
                return
            yield rows[:count]

    def _pixel(self, row: Row) -> tuple[int, int, int]:
        with on_line(self.stream.name, row.line):
            if len(row.cells) != 3:
                raise InputError(
                    f"is not a line of a matrix (bin, bin, count): {quoted(' '.join(row.cells))}", remedy=BOTH
                )
            a, b = (whole_number(cell) - self.first_bin for cell in row.cells[:2])
            if not all(0 <= n < len(self.bins) and self.bins[n, 1] < self.bins[n, 2] for n in (a, b)):
                raise InputError(f"names a bin that {self.bins_name} lacks", remedy=BOTH)
            with suppress(InputError):
                if 0 <= (count := whole_number(row.cells[2])) <= MAX_PIXEL:
                    return a, b, count
            raise InputError(NOT_COUNTS, remedy=BOTH)


def _imbalance(pixels: Ints) -> int:
    """A sum of hashes in which a pixel cancels its mirror image. HiC-Pro's `complete` format lists both."""
    low, high = np.sort(pixels[:, :2]).T
    hashed = (low * _MIXER + high) * _MIXER + pixels[:, 2]
    return int(((hashed ^ hashed >> 32) * _MIXER * np.sign(pixels[:, 1] - pixels[:, 0])).sum())


def _read_bins(path: Path, name: str, draft: Draft) -> tuple[dict[str, int], int, Ints]:
    """The sequences' lengths, the first bin's number, and each bin's (sequence, start, end)."""
    numbers, rows, first = dict[str, int](), array("q"), 0
    for line, cells in _table(text_lines(path, name), name, draft.numbers):
        with on_line(name, line):
            if len(cells) != 4:
                cause = f"is not a line of bins (contig, start, end, number): {quoted(' '.join(cells))}"
                raise InputError(cause, remedy=BOTH)
            start, end, number = map(whole_number, cells[1:])
            first = first if rows else number
            if number != first + len(rows) // 3 or not 0 <= start <= end <= MAX_BASES or not 0 <= number <= MAX_BINS:
                cause = f"is not the next of at most {MAX_BINS:,} bins: {quoted(' '.join(cells))}"
                raise InputError(cause, remedy="Give the file as HiC-Pro wrote it.")
        rows.extend((numbers.setdefault(cells[0], len(numbers)), start, end))
    bins, lengths = np.array(rows, np.int64).reshape(-1, 3), np.zeros(len(numbers), np.int64)
    np.maximum.at(lengths, bins[:, 0], bins[:, 2])
    for sequence, number in numbers.items():  # HiC-Pro ends a last bin that lacks only one base a base too late
        if sequence in draft.numbers and lengths[number] == draft.lengths[draft.numbers[sequence]] + 1:
            lengths[number] -= 1
    bins[:, 2] = np.minimum(bins[:, 2], lengths[bins[:, 0]])
    # It also adds an empty bin to a sequence whose last is full, and counts the last base there.
    bins[:, 1] = np.minimum(bins[:, 1], bins[:, 2] - 1).clip(0)
    return dict(zip(numbers, lengths.tolist(), strict=True)), first, bins


@lean_kernel
def _parse(
    data: Bytes, size: int, first: int, sizes: Ints, starts: Ints, ends: Ints, rows: Ints
) -> tuple[int, int, int]:
    at = count = line = 0
    while at < size and byte_at(data, at):
        fields, following = split_line(data, at, starts, ends)
        if fields and not field_begins_comment(data, starts[0], ends[0]):
            if fields != 3:
                break
            a, b = number_in(data, starts[0], ends[0]) - first, number_in(data, starts[1], ends[1]) - first
            value = number_in(data, starts[2], ends[2])
            if a | b | value < 0 or max(a, b) >= len(sizes) or value > MAX_PIXEL or min(sizes[a], sizes[b]) <= 0:
                break
            rows[count, 0], rows[count, 1], rows[count, 2] = a, b, value
            count += 1
        at, line = following, line + 1
    return count, line, at
