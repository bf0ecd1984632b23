"""Square tiles of a contact map at every zoom, from one file that is read by ranges.

The file is a quadtree of the upper triangle. A node with many contacts holds its tile's counts. A node with few is a
leaf, and holds the contacts themselves for all the tiles below it. So each contact is stored once, and any tile costs
one read. Nodes, and contacts in a leaf, go by Morton code: the bits of row and column, interleaved.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import zstandard
from numpy.typing import NDArray

from hicloom._kernels.arrays import Floats, Ints
from hicloom.spec.editor import FINEST_BIN, TILE_BINS

TILE_BITS = TILE_BINS.bit_length() - 1
_MASKS = (0x0000FFFF0000FFFF, 0x00FF00FF00FF00FF, 0x0F0F0F0F0F0F0F0F, 0x3333333333333333, 0x5555555555555555)


def top_level(length: int) -> int:
    """The level at which one tile holds the whole map."""
    return ((length - 1) // (FINEST_BIN * TILE_BINS)).bit_length()


def morton(row: Any, column: Any) -> Any:
    """Of two numbers, or two arrays of int64."""
    for mask, shift in zip(_MASKS, (16, 8, 4, 2, 1), strict=True):
        row, column = (row | row << shift) & mask, (column | column << shift) & mask
    return row << 1 | column


def counted(codes: Ints, level: int) -> Ints:
    """The tile of this level that holds these contacts."""
    row, column = codes >> 2 * level + 1 & 0x5555, codes >> 2 * level & 0x5555
    for mask, shift in ((0x3333, 1), (0x0F0F, 2), (0x00FF, 4)):
        row, column = (row | row >> shift) & mask, (column | column >> shift) & mask
    return np.bincount(row * TILE_BINS + column, minlength=TILE_BINS**2).reshape(TILE_BINS, TILE_BINS)


def packed(values: Ints) -> bytes:
    """Byte by byte, since the high bytes are mostly zero."""
    return zstandard.compress(values.astype("<i8").reshape(-1, 1).view(np.uint8).T.tobytes(), 1)


def _unpacked(data: bytes) -> Ints:
    return np.frombuffer(zstandard.decompress(data), np.uint8).reshape(8, -1).T.copy().view("<i8").ravel()


class Tiles:
    """`nodes` has a row (layer, level, code, is a leaf, offset, size) for each. Layer 1 is below the MAPQ floor.

    `visibility` has a row without layer 1 and a row with it, in bins of the level `balanced_level`.
    """

    def __init__(
        self, read: Callable[[int, int], bytes], length: int, nodes: Ints, visibility: Floats, balanced_level: int
    ):
        self._read, self.length, self.top = read, length, top_level(length)
        self._nodes = {tuple(row[:3]): row[3:] for row in nodes.tolist()}
        self._bin = FINEST_BIN << balanced_level
        self._visible = np.pad(np.cumsum(visibility, axis=1, dtype=float), ((0, 0), (1, 0))) * self._bin

    def count(self, level: int, bins: int = TILE_BINS) -> int:
        """Of the tiles along the axis."""
        return -(-self.length // (bins * FINEST_BIN << level)) if 0 <= level <= self.top else 0

    def edges(self, level: int, number: int, bins: int = TILE_BINS) -> Ints:
        """Of a tile's bins."""
        return ((number * bins + np.arange(bins + 1)) * (FINEST_BIN << level)).clip(max=self.length)

    def tile(
        self, level: int, row: int, column: int, *, low_mapq: bool = False, balanced: bool = False
    ) -> NDArray[np.float32]:
        """On either side of the diagonal."""
        code = morton(*sorted((row, column)))
        upper = np.sum([self._upper(layer, level, code) for layer in range(1 + low_mapq)], axis=0)
        counts = upper if row < column else upper.T if row > column else upper + np.triu(upper, 1).T
        if balanced:
            counts = counts / np.outer(*(self._visibility(level, side, low_mapq) for side in (row, column)))
        return np.ascontiguousarray(counts, np.float32)

    def square(self, level: int, first: int, size: int) -> Floats:
        """Raw counts of the bins `first : first + size` with each other."""
        numbers = range(first // TILE_BINS, (first + size - 1) // TILE_BINS + 1)
        inside = slice(first % TILE_BINS, first % TILE_BINS + size)
        return np.block([[self.tile(level, row, column) for column in numbers] for row in numbers])[inside, inside]

    def _visibility(self, level: int, number: int, low_mapq: bool) -> Floats:
        edges, visible = self.edges(level, number), self._visible[int(low_mapq)]
        widths = np.diff(edges)
        sums = np.diff(np.interp(edges, np.arange(len(visible)) * self._bin, visible))
        return np.where(widths > 0, sums / widths.clip(min=1), 1)

    def _upper(self, layer: int, level: int, code: int) -> Ints:
        for above in range(level, self.top + 1):
            if node := self._nodes.get((layer, above, code >> 2 * (above - level))):
                leaf, offset, size = node
                if leaf:
                    codes = np.cumsum(_unpacked(self._read(offset, size)))
                    return counted(codes[codes >> 2 * (TILE_BITS + level) == code], level)
                if above == level:
                    return _unpacked(self._read(offset, size)).reshape(TILE_BINS, TILE_BINS)
                break
        return np.zeros((TILE_BINS, TILE_BINS), np.int64)
