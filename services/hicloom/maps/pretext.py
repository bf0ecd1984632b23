"""Write PretextView's `.pretext`: a square picture of the whole map, in textures, followed by its tracks.

The file is `pstm`, a header, and the textures of the upper triangle by rows. Each track follows as `psgh`, a name and
a number for each texel. Every part is raw deflate behind its size. A texture holds each level of detail as BC4 blocks.
"""

from __future__ import annotations

import math
import struct
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np
from isal import isal_zlib

from hicloom._kernels.arrays import Floats, Ints
from hicloom._kernels.bisection import first_at
from hicloom._kernels.jit import lean_kernel
from hicloom._kernels.threads import ordered_map
from hicloom.genome.contacts import Contacts
from hicloom.io.layouts.pretext import NAME_BYTES, name_on_map
from hicloom.io.scan import lowest_bit
from hicloom.io.tracks.bedgraph import Track
from hicloom.maps.axis import Axis
from hicloom.maps.pixels import Pixels, pyramid
from hicloom.maps.tracks import means, shown_range

FEWEST_TEXELS, USUAL_TEXELS = 2_048, 32_768  # two textures, the least that readers take, and PretextMap's default
BASES_PER_TEXEL, CONTACTS_PER_TEXEL = 1_000, 20  # at least; finer texels would be empty
COARSEST = 1_024  # texels across the last level of detail, and across the smallest texture
MOST_TEXTURES = 32  # across the map
FAR = 1 / 4  # of the map; contacts that reach further give the background
LEAST_BACKGROUND, LEAST_RANGE = 0.5, 8
TABULATED = 4_096  # counts whose shades are looked up
_INDEXES = 0o02345671  # of BC4, in octal digits from the lowest shade on the right to the highest
_ALL_LOWEST = 0o1111111111111111 << 16
MARKS = ("gaps",)  # tracks that are 1 wherever they have anything, since one long gap would hide the others
LEAST_PEAK = 20  # tracks are whole numbers, so a lower one is multiplied by a power of ten


def texels_for(length: int, contacts: int) -> int:
    most = min(USUAL_TEXELS, length // BASES_PER_TEXEL, contacts // CONTACTS_PER_TEXEL)
    return 1 << (max(FEWEST_TEXELS, most).bit_length() - 1)


def write_pretext(
    path: Path,
    axis: Axis,
    sources: Sequence[Contacts],
    tracks: Mapping[str, Track],
    scratch: Path,
    threads: int = 1,
    texels: int | None = None,
) -> None:
    """`texels` is the number across the map, a power of two."""
    texels = texels or texels_for(axis.length, sum(contacts.total for contacts in sources))
    side, levels = max(COARSEST, texels // MOST_TEXTURES), (texels // COARSEST).bit_length()

    def placed() -> Iterator[tuple[Ints, Ints]]:
        return ((x * texels // axis.length, y * texels // axis.length) for x, y in axis.contacts(sources, threads))

    (pixels,) = pyramid(placed, np.array([0, texels]), [1], scratch, threads)
    scales = _scales(pixels, levels)
    shades = np.minimum(255, np.rint(np.log1p(np.arange(TABULATED) / scales[:, :1]) * scales[:, 1:])).astype(np.uint8)
    blocks = sum((side >> level) ** 2 // 16 for level in range(levels))

    def row_of_textures(top: int) -> bytes:
        counts, words, parts = np.zeros(16 * blocks, np.int32), np.zeros(blocks, np.int64), []
        for left in range(top, texels, side):
            words.fill(0)
            _count(pixels.starts, pixels.column, pixels.count, top, left, side, levels, counts, words)
            _encode(counts, words, side, scales, shades)
            parts.append(_sized(words.data))
        return b"".join(parts)

    with path.open("wb") as file:
        packed = _sized(header := _header(axis, side, texels // side, levels))
        file.write(b"pstm" + packed[:4] + struct.pack("<I", len(header)) + packed[4:])
        file.writelines(ordered_map(row_of_textures, range(0, texels, side), threads))
        for name, track in tracks.items():
            file.write(_graph(name, means(track, np.linspace(0, axis.length, texels + 1))))


def _sized(data: bytes | memoryview) -> bytes:
    packed = isal_zlib.compress(data, 1, wbits=-15)
    return struct.pack("<I", len(packed)) + packed


def _header(axis: Axis, side: int, textures: int, levels: int) -> bytes:
    """Readers add up the shares as float32, so each is the step between two rounded sums, and no error builds up."""
    sequences = np.zeros(len(axis.names), [("share", "<f4"), ("name", f"S{NAME_BYTES}")])
    sequences["share"] = np.diff((axis.edges / axis.length).astype(np.float32))
    sequences["name"] = [name_on_map(name).encode() for name in axis.names]
    sizes = bytes([side.bit_length() - 1, textures.bit_length() - 1, levels])
    return struct.pack("<QI", axis.length, len(sequences)) + sequences.tobytes() + sizes


def _graph(name: str, values: Floats) -> bytes:
    """PretextView draws a track from 0 to its highest value, and cannot draw one that is 0 throughout."""
    if name in MARKS:
        values = np.isfinite(values).astype(np.float64)
    else:
        low, high = shown_range(values)
        values = np.nan_to_num(values.clip(low, high) - low)
        if high > low and (power := _power_of_ten(high - low)):
            name, values = f"{name} x1e{power}", values * 10.0**power
    numbers = np.rint(values).astype("<i4")
    return b"psgh" + _sized(name.encode().ljust(NAME_BYTES, b"\0") + numbers.tobytes()) if numbers.any() else b""


def _power_of_ten(peak: float) -> int:
    """By which a track must be multiplied, for whole numbers of 31 bits to show it."""
    return max(math.ceil(math.log10(LEAST_PEAK / peak)), min(0, math.floor(math.log10(1e9 / peak))))


def _scales(pixels: Pixels, levels: int) -> Floats:
    """A row (b, k) for each level: a count c has the shade k ln(1 + c / b), which is 255 on the usual diagonal."""
    diagonals = np.zeros((levels, pixels.bins), np.int64)
    far = _survey(pixels.starts, pixels.column, pixels.count, int(FAR * pixels.bins), diagonals)
    scales = []
    for level, diagonal in enumerate(diagonals):
        background = max(LEAST_BACKGROUND, 2 * far / ((1 - FAR) * (pixels.bins >> level)) ** 2)
        usual = np.median(diagonal[diagonal > 0]) if diagonal.any() else 0
        scales.append((background, 255 / np.log1p(max(LEAST_RANGE, usual / background))))
    return np.array(scales)


@lean_kernel
def _survey(starts: Ints, column: Ints, count: Ints, reach: int, diagonals: Ints) -> int:
    """Sum each level's diagonal. Returns the contacts that lie over `reach` texels from it."""
    far = 0
    for row in range(len(starts) - 1):
        for pixel in range(starts[row], starts[row + 1]):
            far += count[pixel] * (column[pixel] - row > reach)
            level = len(diagonals) - 1
            while level >= 0 and column[pixel] >> level == row >> level:
                diagonals[level, row >> level] += count[pixel]
                level -= 1
    return far


@lean_kernel
def _add(counts: Ints, words: Ints, first: int, side: int, y: int, x: int, count: int) -> None:
    block, texel = first + (y >> 2) * (side >> 2) + (x >> 2), 4 * (y & 3) + (x & 3)
    counts[16 * block + texel] = min(counts[16 * block + texel] + count, 2**31 - 1)
    words[block] |= 1 << texel


@lean_kernel
def _count(
    starts: Ints, column: Ints, count: Ints, top: int, left: int, side: int, levels: int, counts: Ints, words: Ints
) -> None:
    """Add one texture's pixels to `counts`, 16 for each block of each level, and mark them as bits in `words`."""
    for row in range(top, top + side):
        low = first_at(column, starts[row], starts[row + 1], left)
        high = first_at(column, low, starts[row + 1], left + side)
        first = 0
        for level in range(levels):
            y = (row - top) >> level
            for pixel in range(low, high):
                x = (column[pixel] - left) >> level
                _add(counts, words, first, side >> level, y, x, count[pixel])
                if top == left and x != y:
                    _add(counts, words, first, side >> level, x, y, count[pixel])
            first += (side >> level) ** 2 >> 4


@lean_kernel
def _encode(counts: Ints, words: Ints, side: int, scales: Floats, shades: Ints) -> None:
    """Turn each marked block into BC4, and clear its counts. Maps are sparse, so most blocks stay 0.

    A block is its highest and its lowest shade, and 3 bits a texel: 0 and 1 for those, and 2 to 7 down between them.
    """
    first = 0
    for level in range(len(scales)):
        for block in range(first, first + ((side >> level) ** 2 >> 4)):
            if not words[block]:
                continue
            low, high, marks = 255 * (words[block] == 0xFFFF), 0, words[block]
            while marks:
                at, marks = 16 * block + lowest_bit(marks), marks & (marks - 1)
                if counts[at] < TABULATED:
                    counts[at] = shades[level, counts[at]]
                else:
                    counts[at] = min(255, round(math.log1p(counts[at] / scales[level, 0]) * scales[level, 1]))
                low, high = min(low, counts[at]), max(high, counts[at])
            word, step, marks = high | low << 8 | _ALL_LOWEST, (7 << 16) // max(1, high - low), words[block]
            while marks:
                texel, marks = lowest_bit(marks), marks & (marks - 1)
                rank = ((counts[16 * block + texel] - low) * step + 2**15) >> 16
                word ^= (((_INDEXES >> 3 * rank) & 7) ^ 1) << (16 + 3 * texel)
                counts[16 * block + texel] = 0
            words[block] = word
        first += (side >> level) ** 2 >> 4
