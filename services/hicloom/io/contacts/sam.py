"""SAM, and what BAM shares with it."""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np

from hicloom._kernels.arrays import Bytes, Ints
from hicloom._kernels.jit import lean_kernel
from hicloom.io.contacts.lines import parse_lines
from hicloom.io.contacts.records import (
    Category,
    Parsed,
    Reader,
    Reading,
    Rules,
    contig_named,
    note_mismatch,
    packed_end,
    range_in_name,
    read_identity,
)
from hicloom.io.scan import byte_at, hash_of, number_in, split_line
from hicloom.io.streams import Block
from hicloom.io.text import decoded, quoted

PAIRED, UNMAPPED, MATE_UNMAPPED, REVERSE, MATE_REVERSE, FIRST, SECOND = 0x1, 0x4, 0x8, 0x10, 0x20, 0x40, 0x80
SECONDARY, FAILED_QC, DUPLICATE, SUPPLEMENTARY = 0x100, 0x200, 0x400, 0x800
COLUMNS = 11
_ON_REFERENCE = np.full(256, -1, np.int64)
_ON_REFERENCE[list(b"MDN=X")], _ON_REFERENCE[list(b"ISHP")] = 1, 0


def declared_lengths(header: bytes) -> dict[str, int]:
    """From the @SQ lines, also where a `.pairs` header quotes them."""
    lines = re.findall(rb"(?m)^(?:#samheader:[ \t]*)?@SQ([ \t].*)", header)
    found = ((re.search(rb"\sSN:(\S+)", line), re.search(rb"\sLN:(\d{1,18})\b", line)) for line in lines)
    return {decoded(name[1]): int(length[1]) for name, length in found if name and length}


def is_coordinate_sorted(header: bytes) -> bool:
    return bool(re.match(rb"\s*@HD.*\sSO:coordinate", header))


class Sam(Reader):
    format = "SAM"
    gives_ends = marks_primaries = True

    def __init__(self, blocks: Iterator[Block]):
        self.blocks = blocks

    def parse(self, block: Block, rules: Rules) -> Parsed:
        return parse_lines(block, _parse, (rules, self.reading.value, _ON_REFERENCE), COLUMNS, _fault, 2 * COLUMNS)


def _fault(line: bytes) -> str:
    cause = f"is not a SAM record of {COLUMNS} or more columns, with a valid flag, position, MAPQ and CIGAR"
    return f"{cause}: {quoted(line)}"


@lean_kernel
def identify(data: Bytes, start: int, end: int, flag: int, reading: int) -> tuple[int, int, int]:
    """(hash of the read's name, mate number, category) of a record whose name lies between `start` and `end`."""
    if reading == Reading.PAIRED_PIECES.value and flag & PAIRED:
        first, second = range_in_name(data, start, end)
        if first < end and 0 <= number_in(data, first + 1, second) < number_in(data, second + 1, end):
            return hash_of(data, start, first), reading, _category_of(flag & ~PAIRED, 0)
    apart = reading == Reading.FIRST_MATES.value or reading == Reading.SECOND_MATES.value
    name, mate = read_identity(data, start, end, reading if apart else _mate_of(flag))
    return name, mate, _category_of(flag, mate)


@lean_kernel
def _mate_of(flag: int) -> int:
    return 0 if not flag & (PAIRED | FIRST | SECOND) else 2 if flag & SECOND else 1 if flag & FIRST else 0


@lean_kernel
def _category_of(flag: int, mate: int) -> int:
    """A supplementary alignment is the far side of a mate's ligation junction, but a piece of a multi-way read."""
    if flag & UNMAPPED:
        return Category.UNMAPPED.value
    if flag & SECONDARY:
        return Category.SECONDARY.value
    if flag & SUPPLEMENTARY and (mate or flag & PAIRED):
        return Category.SUPPLEMENTARY.value
    if flag & FAILED_QC:
        return Category.FAILED_QC.value
    return Category.MARKED_DUPLICATE.value if flag & DUPLICATE else Category.USED.value


@lean_kernel
def _span(data: Bytes, start: int, end: int, on_reference: Ints) -> int:
    """Bases of the reference that a CIGAR covers, or -1 if it is none."""
    if end - start == 1 and byte_at(data, start) == ord("*"):
        return 0
    span = length = 0
    for at in range(start, end):
        byte = byte_at(data, at)
        if ord("0") <= byte <= ord("9") and length < 2**31:
            length = 10 * length + byte - ord("0")
        elif on_reference[byte] < 0:
            return -1
        else:
            span, length = span + length * on_reference[byte], 0
    return -1 if length else span


@lean_kernel
def _parse(
    data: Bytes,
    size: int,
    rules: Rules,
    reading: int,
    on_reference: Ints,
    starts: Ints,
    ends: Ints,
    rows: Ints,
    tally: Ints,
    examples: Ints,
) -> tuple[int, int, int]:
    offsets, names, _, _ = rules
    at = following = count = 0
    line = -1
    while True:
        at, line = following, line + 1
        if at >= size or byte_at(data, at) == 0:
            break
        fields, following = split_line(data, at, starts, ends)
        if fields == 0 or (byte_at(data, starts[0]) == ord("@") and ends[0] - starts[0] == 3):
            continue
        if fields < COLUMNS:
            break
        flag, position = number_in(data, starts[1], ends[1]), number_in(data, starts[3], ends[3])
        mapq, span = number_in(data, starts[4], ends[4]), _span(data, starts[5], ends[5], on_reference)
        if flag | position | mapq | span < 0 or mapq > 255:
            break
        contig = contig_named(names, data, starts[2], ends[2])
        if position == 0 or (contig < 0 and ends[2] - starts[2] == 1 and byte_at(data, starts[2]) == ord("*")):
            flag |= UNMAPPED
        name, mate, category = identify(data, starts[0], ends[0], flag, reading)
        reverse = int(flag & REVERSE != 0 and reading != Reading.SPANS.value)
        position += reverse * max(span - 1, 0)
        if category != Category.USED.value:
            tally[category] += 1
        elif contig < 0 or position > offsets[contig + 1] - offsets[contig]:
            note_mismatch(tally, examples, contig >= 0, line, starts[2], ends[2], position)
        elif reading == Reading.SPANS.value:
            place = offsets[contig] + position - 1
            rows[count, 0], rows[count, 1] = place, min(place + span, offsets[contig + 1])
            count += 1
        else:
            rows[count, 0], rows[count, 1] = name, packed_end(offsets[contig] + position - 1, reverse, mapq, mate)
            count += 1
    return count, line, at
