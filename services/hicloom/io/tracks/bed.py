"""Values along the draft as text: bedGraph, BED of features, or the table of `samtools depth`."""

from __future__ import annotations

from collections.abc import Generator, Iterator
from contextlib import suppress
from itertools import chain, dropwhile, islice, pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hicloom._kernels.arrays import Bytes, Floats, Ints
from hicloom._kernels.jit import lean_kernel
from hicloom.errors import InputError
from hicloom.genome.draft import Draft
from hicloom.io import tables
from hicloom.io.comments import field_begins_comment
from hicloom.io.contacts.records import Rules, contig_named
from hicloom.io.scan import byte_at, line_end, number_in, split_at_tabs, split_line, uint16_at
from hicloom.io.streams import Stream, text_lines
from hicloom.io.tables import Cells, Row
from hicloom.io.text import decoded, quoted
from hicloom.limits import MAX_BASES

FORM = "Give bedGraph (contig, start, end, value), BED, bigWig or, as depth, long reads aligned to the draft."
OTHER_DRAFT = "Give positions on the draft, not on the scaffolds or another assembly."
LARGEST = 1e15  # of a value, so that sums over a genome stay finite
FIRST_ROWS, BATCH = 1_000, 2**16
_SHORTEST_LINE = 6


class Intervals(NamedTuple):
    """0-based and half open. `contig` is -1 where the draft lacks the sequence."""

    contig: Ints
    start: Ints
    end: Ints
    value: Floats


class _Shape(NamedTuple):
    """`value` is the values' column, or 0 for features. Lines `by_base` have a position from 1 in place of a range."""

    value: int
    by_base: bool
    feature: float


def bed_rows(path: Path, name: str, genome: Draft) -> Iterator[Row]:
    """The rows that follow any titles and headings, however a spreadsheet saved them."""

    def is_comment(cells: Cells) -> bool:
        setting = cells[0].partition(" ")[0] in ("track", "browser") and cells[0] not in genome.numbers
        return setting or tables.comments_beside(genome.numbers)(cells)

    def is_row(cells: Cells) -> bool:
        placed = len(cells) > 2 and all(map(tables.is_number, cells[1:3]))
        return len(cells) > 1 and (cells[0] in genome.numbers or placed)

    return tables.read_table(text_lines(path, name), name, is_row=is_row, is_comment=is_comment)[1]


def read_intervals(stream: Stream, draft: Draft, *, depth: bool) -> tuple[str, Iterator[Intervals]]:
    """What the values mean, and the intervals. A feature counts 1 as `depth`, and otherwise 100, to give percent.

    A kernel reads plain lines. A file that is not plain from its first block on is read as a spreadsheet's table.
    """
    rows = bed_rows(stream.path, stream.name, draft)
    if not (first := list(islice(rows, FIRST_ROWS))):
        raise InputError("holds no interval", file=stream.name, remedy=FORM)
    shape, meaning = _shape([_filled(row.cells) for row in first], depth)
    mark = tables.decimal_mark(row.cells[shape.value] for row in first if 0 < shape.value < len(row.cells))

    def batches() -> Iterator[Intervals]:
        line = first[0].line if mark == "," else (yield from _plain(stream, draft, shape, first[0].line))
        rest = dropwhile(lambda row: row.line < line, chain(first, rows)) if line else iter(())
        while batch := [_interval(row, stream.name, draft, shape, mark) for row in islice(rest, BATCH)]:
            yield Intervals(*map(np.array, zip(*batch, strict=True)))

    return meaning, batches()


def _filled(cells: Cells) -> Cells:
    return cells[: max(n for n, cell in enumerate(cells, 1) if cell)]


def _shape(rows: list[Cells], depth: bool) -> tuple[_Shape, str]:
    """Most rows decide, so that a fault in one is reported as any is."""

    def mostly_valued(width: int) -> bool:
        return 2 * sum(len(row) == width and tables.is_number(row[-1]) for row in rows) > len(rows)

    places = []
    for row in rows:
        with suppress(InputError):
            places.append(tables.whole_number("".join(row[1:2])))
    if mostly_valued(3) and 2 * sum(b == a + 1 for a, b in pairwise(places)) > len(rows):
        return _Shape(2, True, 0.0), "values by base"
    if width := 4 if mostly_valued(4) else 5 if depth and mostly_valued(5) else 0:  # mosdepth may name its regions
        return _Shape(width - 1, False, 0.0), "bedGraph"
    return (_Shape(0, False, 1.0), "BED of reads") if depth else (_Shape(0, False, 100.0), "BED, in percent covered")


def _plain(stream: Stream, draft: Draft, shape: _Shape, first_line: int) -> Generator[Intervals, None, int]:
    """Returns the first line that is not plain, or 0."""
    rules, line, tabs = Rules.of(draft, 0), 1, b"\t" in stream.head
    starts, ends = np.zeros((2, max(3, shape.value + 2)), np.int64)
    for number, block in enumerate(stream.blocks()):
        rows, values = (
            np.empty((3, block.size // _SHORTEST_LINE + 1), np.int64),
            np.empty(block.size // _SHORTEST_LINE + 1),
        )
        settings = rules.offsets, rules.names, shape, tabs, first_line - line
        count, lines, stop = _parse(block.data, block.size, *settings, starts, ends, rows, values)
        yield Intervals(rows[0, :count], rows[1, :count], rows[2, :count], values[:count])
        line += lines
        if stop < block.size and number:
            text = block.line_at(stop)
            _interval(Row(line, decoded(text).split()), stream.name, draft, shape, None)
            raise InputError(f"is unlike the lines before it: {quoted(text)}", file=stream.name, line=line, remedy=FORM)
        if stop < block.size:
            return line
    return 0


def _interval(row: Row, name: str, draft: Draft, shape: _Shape, mark: str | None) -> tuple[int, int, int, float]:
    cells, needed = row.cells, max(3, shape.value + 1)
    with tables.on_line(name, row.line):
        if len(cells) < needed or (shape.value and any(cells[needed:])):
            raise InputError(f"has {len(cells)} columns where this file has {needed}", remedy=FORM)
        start = tables.whole_number(cells[1]) - shape.by_base
        end, value = start + 1 if shape.by_base else tables.whole_number(cells[2]), shape.feature
        if shape.value and not tables.is_missing(cells[shape.value]):
            value = tables.decimal(cells[shape.value], mark)
        if not 0 <= start <= end <= MAX_BASES or abs(value) > LARGEST:
            cause = f"{start:,} to {end:,} with the value {value:g} is no interval of a track"
            raise InputError(cause, remedy=f"Put the lower position first, and keep values under {LARGEST:g}.")
        if (contig := draft.numbers.get(cells[0], -1)) >= 0 and start > draft.lengths[contig] - (end > start):
            cause = f"base {start + 1:,} lies beyond the end of {cells[0]}, which has {draft.lengths[contig]:,}"
            raise InputError(cause, remedy=OTHER_DRAFT)
    return contig, start, end, value


@lean_kernel
def _value(data: Bytes, start: int, end: int) -> float:
    """A plain decimal number, 0 for nan, NA and a point, or infinity."""
    first = byte_at(data, start)
    if (end - start == 1 and first == ord(".")) or (
        2 <= end - start <= 3 and uint16_at(data, start) | 0x2020 == 0x616E
    ):
        return 0.0
    at, value, power, digits, point = start + (first == ord("-")), 0.0, 0, 0, False
    while at < end and byte_at(data, at) | 0x20 != ord("e"):
        byte = byte_at(data, at)
        if ord("0") <= byte <= ord("9"):
            value, power, digits = 10 * value + (byte - ord("0")), power - point, digits + 1
        elif byte != ord(".") or point:
            return np.inf
        at, point = at + 1, point or byte == ord(".")
    if at < end:
        sign = byte_at(data, at + 1)
        exponent = number_in(data, at + 1 + (sign == ord("-") or sign == ord("+")), end)
        if not 0 <= exponent < 400:
            return np.inf
        power += -exponent if sign == ord("-") else exponent
    return (-value if first == ord("-") else value) * 10.0**power if digits else np.inf


@lean_kernel
def _parse(
    data: Bytes,
    size: int,
    offsets: Ints,
    names: Ints,
    shape: _Shape,
    tabs: bool,
    skip: int,
    starts: Ints,
    ends: Ints,
    rows: Ints,
    values: Floats,
) -> tuple[int, int, int]:
    """Passes over `skip` lines, and stops at any that it is not sure of. Returns (intervals, lines, offset)."""
    column, by_base, feature = shape
    at = count = line = 0
    while at < size and line < skip:
        at, line = line_end(data, at) + 1, line + 1
    while at < size and byte_at(data, at):
        fields, following = split_at_tabs(data, at, starts, ends) if tabs else split_line(data, at, starts, ends)
        contig = contig_named(names, data, starts[0], ends[0]) if fields else -1
        if fields and (contig >= 0 or not field_begins_comment(data, starts[0], ends[0])):
            if fields != max(3, column + 1) and (column or fields < 3):
                break
            start = number_in(data, starts[1], ends[1]) - by_base
            end = start + 1 if by_base else number_in(data, starts[2], ends[2])
            value = _value(data, starts[column], ends[column]) if column else feature
            if not (0 <= start <= end <= MAX_BASES and abs(value) <= LARGEST) or byte_at(data, starts[0]) == ord('"'):
                break
            if starts[0] == ends[0] or (contig >= 0 and start + (end > start) > offsets[contig + 1] - offsets[contig]):
                break
            rows[0, count], rows[1, count], rows[2, count], values[count] = contig, start, end, value
            count += 1
        at, line = following, line + 1
    return count, line, at
