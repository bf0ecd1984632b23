"""The blocks of a .hic file of version 8: squares of a map, each stored as a list of rows and compressed by itself."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from isal import isal_zlib

from hicloom._kernels.arrays import Ints
from hicloom._kernels.jit import kernel
from hicloom.maps.pixels import Pixels

HEADER_WORDS = 8  # records, x offset, y offset (32 bits each); the float flag and the kind (8 each); rows (16)
LIST_OF_ROWS = 1
LARGEST_SHORT = 2**15 - 1
USUAL_SIDE = 1_000  # bins, as Juicer has it
MOST_COLUMNS = 256  # of blocks across the whole map, which bounds the index
STRIP_PIXELS = 4_000_000  # that one thread holds at once


class Strip(NamedTuple):
    """The blocks of one range of x. `blocks` has a row (y's sequence, block along y, sum of counts, bytes) for each."""

    blocks: Ints
    data: bytes


def block_side(pixels: Pixels) -> int:
    """In bins: few enough blocks for a small index, and no strip too large for memory."""
    side = min(max(USUAL_SIDE, pixels.bins // MOST_COLUMNS), LARGEST_SHORT)
    while side > 32 and np.diff(pixels.starts[::side], append=pixels.starts[-1]).max() > STRIP_PIXELS:
        side //= 2
    return side


def encode_strip(pixels: Pixels, sequence: int, strip: int, side: int) -> Strip:
    """A pixel's row is the file's x, and its column the file's y."""
    low = int(pixels.first[sequence]) + strip * side
    high = min(low + side, int(pixels.first[sequence + 1]))
    ends, xs, counts = _transposed(pixels.starts, pixels.column, pixels.count, low, high)
    floats = counts.astype(np.float32).view(np.int32)
    words, index = _encoded(ends, xs, counts, floats, pixels.first, sequence, strip * side, side)
    blocks, start = [], 0
    for end in index[:, 3].tolist():
        blocks.append(isal_zlib.compress(words[start:end].data, 1))
        start = end
    index[:, 3] = [len(block) for block in blocks]
    return Strip(index, b"".join(blocks))


@kernel
def _transposed(starts: Ints, column: Ints, count: Ints, low: int, high: int) -> tuple[Ints, Ints, Ints]:
    """Rows `low : high` by column: those of column c are `ends[c] : ends[c + 1]` of the rows from `low` and counts."""
    ends = np.zeros(len(starts) + 1, np.int64)
    for pixel in range(starts[low], starts[high]):
        ends[column[pixel] + 2] += 1
    for at in range(low + 2, len(ends)):
        ends[at] += ends[at - 1]
    xs, counts = np.empty(ends[-1], np.int32), np.empty(ends[-1], np.int32)
    for row in range(low, high):
        for pixel in range(starts[row], starts[row + 1]):
            at = ends[column[pixel] + 1]
            xs[at], counts[at] = row - low, count[pixel]
            ends[column[pixel] + 1] = at + 1
    return ends, xs, counts


@kernel
def _encoded(
    ends: Ints, xs: Ints, counts: Ints, floats: Ints, first: Ints, sequence: int, x_offset: int, side: int
) -> tuple[Ints, Ints]:
    """The blocks as 16-bit words, and their index with each one's last word in place of its size.

    Juicer's sum of a sequence against itself counts each pixel off the diagonal twice.
    """
    most = first[-1] // side + len(first)
    words = np.empty(HEADER_WORDS * most + 2 * min(len(xs), first[-1]) + 3 * len(xs), np.uint16)
    index, blocks, at = np.empty((most, 4), np.int64), 0, 0
    for other in range(sequence, len(first) - 1):
        for low in range(first[other], first[other + 1], side):
            high, y_offset = min(low + side, first[other + 1]), low - first[other]
            records = ends[high] - ends[low]
            if records == 0:
                continue
            wide = False
            for record in range(ends[low], ends[high]):
                wide |= counts[record] > LARGEST_SHORT
            header, rows, total = at, 0, 0
            at += HEADER_WORDS
            for y in range(low, high):
                if ends[y + 1] > ends[y]:
                    words[at], words[at + 1] = y - low, ends[y + 1] - ends[y]
                    at, rows = at + 2, rows + 1
                for record in range(ends[y], ends[y + 1]):
                    value = floats[record] if wide else counts[record]
                    words[at], words[at + 1] = xs[record], value & 0xFFFF
                    if wide:
                        words[at + 2] = value >> 16
                    at += 2 + wide
                    mirrored = other == sequence and x_offset + xs[record] != y - first[other]
                    total += counts[record] * (1 + mirrored)
            words[header], words[header + 1] = records & 0xFFFF, records >> 16
            words[header + 2], words[header + 3] = x_offset & 0xFFFF, x_offset >> 16
            words[header + 4], words[header + 5] = y_offset & 0xFFFF, y_offset >> 16
            words[header + 6], words[header + 7] = wide + (LIST_OF_ROWS << 8), rows
            index[blocks, 0], index[blocks, 1], index[blocks, 2], index[blocks, 3] = other, y_offset // side, total, at
            blocks += 1
    return words, index[:blocks]
