"""Text with one contact a line: 4DN `.pairs`, Juicer's `merged_nodups`, PA5 and HiC-Pro's `validPairs`."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from hicloom._kernels.arrays import Bytes, Ints
from hicloom._kernels.jit import lean_kernel
from hicloom.genome.contacts import NO_MAPQ
from hicloom.io.contacts.lines import parse_lines
from hicloom.io.contacts.records import Category, Parsed, Reader, Rules, contact, contig_named, note_mismatch
from hicloom.io.scan import byte_at, number_in, split_at_tabs, split_line, uint16_at
from hicloom.io.streams import Block, Stream
from hicloom.io.text import quoted

ABSENT = -1
_BLANKS = bytes(range(ord(" ") + 1))
_STRANDS = np.full(256, -1, np.int64)  # by first byte. Juicer writes 0 for forward, and any other number for reverse
_STRANDS[list(b"+.0")], _STRANDS[list(b"-123456789")] = 0, 1


class Columns(NamedTuple):
    """Where a line holds each value, from 0."""

    contig1: int
    position1: int
    contig2: int
    position2: int
    strand1: int = ABSENT
    strand2: int = ABSENT
    mapq1: int = ABSENT
    mapq2: int = ABSENT
    pair_type: int = ABSENT

    @property
    def skips_some(self) -> bool:
        """Whether, beside a read's name in front, a column that is not read comes before one that is."""
        return not {*range(1, max(self))} <= {*self}


_TITLES = {
    "contig1": "chr1|chrom1|chromosome1|contig1",
    "position1": "pos1|position1",
    "contig2": "chr2|chrom2|chromosome2|contig2",
    "position2": "pos2|position2",
    "strand1": "strand1|str1",
    "strand2": "strand2|str2",
    "mapq1": "mapq1",
    "mapq2": "mapq2",
    "pair_type": "pairtype",
}


def columns_titled(titles: Sequence[str], width: int) -> Columns | None:
    """From a header, which may name more columns than the `width` that lines have. None if it lacks a needed one."""
    plain = [re.sub(r"[\W_]", "", title.lower()) for title in titles]
    found = [next((n for n, t in enumerate(plain) if re.fullmatch(p, t)), ABSENT) for p in _TITLES.values()]
    if ABSENT in found[:4]:
        return None
    return Columns(*found[:4], *(column if column < width else ABSENT for column in found[4:]))


class PairTable(Reader):
    """If the first lines have no further columns, no line may: it would be two run together, or hold '1 234'.

    With `by_tabs`, only tabs part the columns, so that one may be empty or hold a SAM record.
    A line whose two MAPQs are both `stand_in` counts as having none.
    """

    stand_in = NO_MAPQ

    def __init__(self, format: str, columns: Columns, width: int, blocks: Iterator[Block], *, by_tabs: bool = False):
        self.format, self.columns, self.blocks, self.by_tabs = format, columns, blocks, by_tabs
        self.closed = width == max(columns) + 1
        self.has_strands = ABSENT not in (columns.strand1, columns.strand2)

    def parse(self, block: Block, rules: Rules) -> Parsed:
        width = max(self.columns) + 1 + self.closed
        settings = self.columns, rules, _STRANDS, self.by_tabs, self.stand_in
        return parse_lines(block, _parse, settings, width, self._fault)

    def stand_for_whole(self, stream: Stream, size: int) -> None:
        if spread := stream.spread_blocks(size):
            self.blocks, self.gauge, self.first_line, self.ordered = spread[0], lambda: spread[1], None, False

    def _fault(self, line: bytes) -> str:
        fields, needed = (tabbed_fields if self.by_tabs else split_fields)(line), max(self.columns) + 1
        if len(fields) < needed or (self.closed and len(fields) > needed):
            return f"has {len(fields)} columns where this {self.format} file needs {needed}: {quoted(line)}"
        for name, column in zip(Columns._fields, self.columns, strict=True):
            value, kind = fields[column], name.rstrip("12")
            if column != ABSENT and kind in ("position", "mapq") and not (value.isdigit() and len(value) <= 18):
                what = "position" if kind == "position" else "MAPQ"
                return f"the {what} in column {column + 1} is {quoted(value)}, not a whole number of zero or more"
            if column != ABSENT and kind == "strand" and (not value or _STRANDS[value[0]] < 0):
                return f"the strand in column {column + 1} is {quoted(value)}, not + or -"
        return f"is not a line of {self.format}: {quoted(line)}"


def split_fields(line: bytes) -> list[bytes]:
    """As `scan.split_line` does."""
    return re.findall(rb"[^\0- ]+", line)


def tabbed_fields(line: bytes) -> list[bytes]:
    """As `scan.split_at_tabs` does."""
    return [cell.strip(_BLANKS) for cell in line.rstrip(_BLANKS).split(b"\t")]


@lean_kernel
def _parse(
    data: Bytes,
    size: int,
    columns: Columns,
    rules: Rules,
    strands: Ints,
    by_tabs: bool,
    stand_in: int,
    starts: Ints,
    ends: Ints,
    rows: Ints,
    tally: Ints,
    examples: Ints,
) -> tuple[int, int, int]:
    name1, position1, name2, position2, strand1, strand2, mapq1, mapq2, pair_type = columns
    offsets, names, min_mapq, library = rules
    at = following = count = low = 0
    line, needed = -1, 0
    for column in columns:
        needed = max(needed, column + 1)
    while True:
        at, line = following, line + 1
        if at >= size:
            break
        fields, following = split_at_tabs(data, at, starts, ends) if by_tabs else split_line(data, at, starts, ends)
        if byte_at(data, at) == 0:
            break
        if fields == 0:
            continue
        comment = byte_at(data, starts[0]) == ord("#")
        if comment and name1 != 0:
            continue
        if fields != needed:
            if comment:
                continue
            break
        c1 = contig_named(names, data, starts[name1], ends[name1])
        c2 = contig_named(names, data, starts[name2], ends[name2])
        p1 = number_in(data, starts[position1], ends[position1])
        p2 = number_in(data, starts[position2], ends[position2])
        if comment and c1 < 0:
            continue
        r1 = strands[byte_at(data, starts[strand1])] if strand1 >= 0 else 0
        r2 = strands[byte_at(data, starts[strand2])] if strand2 >= 0 else 0
        q1 = number_in(data, starts[mapq1], ends[mapq1]) if mapq1 >= 0 else NO_MAPQ
        q2 = number_in(data, starts[mapq2], ends[mapq2]) if mapq2 >= 0 else NO_MAPQ
        mapq = NO_MAPQ if q1 == q2 == stand_in else min(NO_MAPQ, q1, q2)
        kind = uint16_at(data, starts[pair_type]) | 0x2020 if pair_type >= 0 else 0x7575
        if kind == 0x6464:  # DD
            tally[Category.MARKED_DUPLICATE.value] += 1
        elif (c1 < 0 and _is_blank(data, starts[name1], ends[name1])) or (
            c2 < 0 and _is_blank(data, starts[name2], ends[name2])
        ):
            tally[Category.UNMAPPED.value] += 1
        elif p1 | p2 | r1 | r2 | mapq < 0:
            break
        elif (kind & 0xFF != ord("u") and kind & 0xFF != ord("r")) or (kind >> 8 != ord("u") and kind >> 8 != ord("r")):
            tally[Category.NOT_UNIQUE.value] += 1
        elif c1 < 0 or (c2 >= 0 and p1 > offsets[c1 + 1] - offsets[c1]):
            note_mismatch(tally, examples, c1 >= 0, line, starts[name1], ends[name1], p1)
        elif c2 < 0 or p2 > offsets[c2 + 1] - offsets[c2]:
            note_mismatch(tally, examples, c2 >= 0, line, starts[name2], ends[name2], p2)
        else:  # some programs count from 0, and one base makes no difference
            key, rest = contact(offsets, c1, max(p1 - 1, 0), r1, c2, max(p2 - 1, 0), r2, mapq, library)
            rows[count, 0], rows[count, 1] = key, rest
            count, low = count + 1, low + (mapq < min_mapq)
    tally[Category.USED.value], tally[Category.LOW_MAPQ.value] = count - low, low
    return count, line, at


@lean_kernel
def _is_blank(data: Bytes, start: int, end: int) -> bool:
    """Whether this is what stands for the contig of an unmapped read."""
    byte = byte_at(data, start)
    return end - start == 1 and (byte == ord("!") or byte == ord("*") or byte == ord("."))
