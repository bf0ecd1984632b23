"""One block of FASTA, reduced to its bases.

A block's bases are laid end to end, with a zero byte before each sequence. A place on that axis is called a
coordinate, as against an offset in the file.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hicloom._kernels.arrays import Bytes, Ints
from hicloom._kernels.jit import lean_kernel
from hicloom.io.scan import (
    NEWLINE,
    SPACE,
    WIDTH,
    blanks_at,
    byte_at,
    copy_64,
    lowest_bit,
    newlines_at,
    unusual_bases_at,
)
from hicloom.io.streams import PADDING, Block

MARK_SPACING = 2**14  # bytes between the points at which reading can begin
_WRONG, _BLANK, _AMBIGUOUS, _GAP, _HEADER = range(5)
_KINDS = np.zeros(256, np.uint8)
_KINDS[list(b" \t\r\n")] = _BLANK
_KINDS[list(b"URYSWKMBDHVXuryswkmbdhvx")] = _AMBIGUOUS
_KINDS[list(b"Nn")] = _GAP
_KINDS[ord(">")] = _HEADER


class Scanned(NamedTuple):
    """Offsets, coordinates and lines count from the block's start.

    `titles` holds the header lines, without their '>'.
    `headers` has rows (first offset, last offset, coordinate of the first base, line), `marks` rows
    (coordinate, offset), and `gaps` rows (start, end). Scanning stopped at offset `fault`, unless that is -1.
    """

    bases: Bytes
    titles: bytes
    headers: Ints
    marks: Ints
    gaps: Ints
    lines: int
    fault: int


def scan_block(block: Block) -> Scanned:
    bases, room = np.empty(block.size + PADDING, np.uint8), 4096
    while True:
        headers, gaps = np.empty((room, 4), np.int64), np.empty((room, 2), np.int64)
        marks = np.empty((room + block.size // MARK_SPACING + 2, 2), np.int64)
        size, h, m, g, lines, stop = _scan(block.data, block.size, _KINDS, bases, headers, marks, gaps)
        if max(h, g) < room:
            fault = stop if stop < block.size else -1
            return Scanned(
                bases[:size],
                _titles(block, headers[:h]),
                headers[:h].copy(),
                marks[:m].copy(),
                gaps[:g].copy(),
                lines,
                fault,
            )
        room *= 32


def _titles(block: Block, headers: Ints) -> bytes:
    sizes = headers[:, 1] + 1 - headers[:, 0]
    return block.data[np.repeat(headers[:, 1] + 1 - np.cumsum(sizes), sizes) + np.arange(sizes.sum())].tobytes()


@lean_kernel
def _at_most_one(mask: int) -> bool:
    return mask == mask & (1 << (lowest_bit(mask) & 63))


@lean_kernel
def _scan(
    data: Bytes, size: int, kinds: Bytes, bases: Bytes, headers: Ints, marks: Ints, gaps: Ints
) -> tuple[int, int, int, int, int, int]:
    """Stops at a byte that has no place in FASTA, or when `headers` or `gaps` is full."""
    at = to = h = m = g = lines = next_mark = line_start = 0
    while at < size:
        if at >= next_mark:
            marks[m, 0], marks[m, 1] = to, at
            m, next_mark = m + 1, at + MARK_SPACING
        unusual = unusual_bases_at(data, at)
        step = lowest_bit(unusual)
        copy_64(bases, to, data, at)
        if (unusual == newlines_at(data, at)) & _at_most_one(unusual) & (at + 2 * WIDTH < size):
            copy_64(bases, to + step, data, at + step + 1)  # nearly always; the next place waits for nothing
            line_start = to + step if unusual else line_start
            at, to, lines = at + WIDTH, to + WIDTH - (unusual != 0), lines + (unusual != 0)
            continue
        step = min(step, size - at)
        at, to = at + step, to + step
        if step == WIDTH or at == size:
            continue
        byte = byte_at(data, at)
        if byte == NEWLINE:
            at, lines, line_start = at + 1, lines + 1, to
            continue
        kind = kinds[byte]
        if kind == _BLANK:
            at += 1
        elif kind == _AMBIGUOUS:
            at, to = at + 1, to + 1
        elif kind == _GAP:
            if g == 0 or gaps[g - 1, 1] != to:
                gaps[g, 0] = to
                g += 1
            while at < size and byte_at(data, at) | 0x20 == ord("n"):
                bases[to] = byte_at(data, at)
                at, to = at + 1, to + 1
            gaps[g - 1, 1] = to
            if g == len(gaps):
                break
        elif kind == _HEADER and to == line_start:
            end = at
            while end < size and byte_at(data, end) != NEWLINE:
                end += 1
            if end == size:
                break
            bases[to] = 0
            to += 1
            headers[h, 0], headers[h, 1], headers[h, 2], headers[h, 3] = at + 1, end, to, lines
            at, next_mark, h = end, end, h + 1
            if h == len(headers):
                break
        else:
            break
    return to, h, m, g, lines, at


@lean_kernel
def drop_blanks(data: Bytes, size: int, wanted: int) -> int:
    """Move the first `wanted` bytes that are not white space from `data[WIDTH : WIDTH + size]` to its front.

    Returns how many there were.
    """
    at, to, end = WIDTH, 0, WIDTH + size
    while at < end and to < wanted:
        blanks = blanks_at(data, at)
        step = min(lowest_bit(blanks), end - at)
        copy_64(data, to, data, at)
        if _at_most_one(blanks) & (at + 2 * WIDTH < end):
            copy_64(data, to + step, data, at + step + 1)
            at, to = at + WIDTH, to + WIDTH - (blanks != 0)
            continue
        at, to = at + step, to + step
        if at < end and byte_at(data, at) <= SPACE:
            at += 1
    return min(to, wanted)
