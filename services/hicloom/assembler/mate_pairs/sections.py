"""A library's placed pairs on disk, sorted by the section of the draft that they lie in.

A section is some whole contigs, so all that is asked of the pairs within a contig can be asked a section at a time.
Its size is fixed, and so the memory setting changes no result.
"""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

import numpy as np

from hicloom._kernels.arrays import Bools, Ints
from hicloom._kernels.jit import kernel
from hicloom.assembler.mate_pairs.bins import BIN
from hicloom.assembler.reads.alignment import Placements
from hicloom.assembler.reads.duplicates import BATCH
from hicloom.assembler.reads.jumps import Library
from hicloom.assembler.reads.shelves import Shelves

SECTION = 1 << 22  # bases, and the rest of the contig that holds the last
RIGHTWARD, COUNTED, PAIRED, FLAG_BITS = 1, 2, 4, 3  # below a read's place. A read is counted in its own section


class Pairs(NamedTuple):
    """A section's kept pairs whose reads are both visible, a row each. One of the two may lie in another section.

    `at` is where each read's middle is, from the section's first bin, and `rightward` whether it looks for its mate to
    the right. `depth` counts the reads of all pairs by bin.
    """

    at: Ints
    rightward: Bools
    piece: Ints
    depth: Ints


class Sections:
    """`starts` lays the contigs end to end, and a read's middle is `half` from its first base.

    `bounds` has the first bin of each section, and the end of the last.
    """

    def __init__(self, library: Library, placements: Placements, half: int, starts: Ints, scratch: Path | None):
        firsts = starts[starts.searchsorted(np.arange(0, starts[-1], SECTION))]
        self.bounds = np.append(np.unique(firsts[firsts < starts[-1]] // BIN), starts[-1] // BIN + 1)
        self._shelves = Shelves(len(self.bounds) - 1, scratch)
        for number, block in enumerate(placements.blocks(2 * BATCH)):
            original, kept = (m.part(number * BATCH, len(block.target) // 2) for m in (library.original, library.kept))
            self._shelves.add(*_rows(*block[:3], original, kept, library.outward, half, starts, self.bounds))

    def pairs(self, section: int, visible: Bools, edges: Ints) -> Pairs:
        """`edges` bound the pieces of the draft."""
        first, last = self.bounds[section : section + 2].tolist()
        return Pairs(*_visible(self._shelves[section], visible, first, last, edges))


@kernel
def _rows(
    target: Ints,
    position: Ints,
    reverse: Bools,
    original: Bools,
    kept: Bools,
    outward: bool,
    half: int,
    starts: Ints,
    bounds: Ints,
) -> tuple[Ints, Ints]:
    """The pairs' places with their flags, and the section of each row. A pair in two sections has a row in both."""
    rows, homes, count = np.empty((len(target), 2), np.int64), np.empty(len(target), np.int64), 0
    places, sections = np.empty(2, np.int64), np.empty(2, np.int64)
    for pair in range(len(kept)):
        for mate in range(2):
            read, places[mate], sections[mate] = 2 * pair + mate, 0, -1
            contig, middle = target[read], position[read] + (-half if reverse[read] else half)
            if original[pair] and contig >= 0 and 0 <= middle < starts[contig + 1] - starts[contig]:
                places[mate] = (starts[contig] + middle) << FLAG_BITS | RIGHTWARD * (reverse[read] == outward)
                sections[mate] = np.searchsorted(bounds, (starts[contig] + middle) // BIN, "right") - 1
        paired = PAIRED * (kept[pair] and sections[0] >= 0 and sections[1] >= 0)
        for mate in range(1 + (sections[0] != sections[1])):
            if sections[mate] >= 0:
                for n in range(2):
                    rows[count, n] = places[n] | paired | COUNTED * (sections[n] == sections[mate])
                homes[count], count = sections[mate], count + 1
    return rows[:count], homes[:count]


@kernel
def _visible(rows: Ints, visible: Bools, first: int, last: int, edges: Ints) -> tuple[Ints, Bools, Ints, Ints]:
    owners, piece = np.empty(last - first, np.int32), np.searchsorted(edges, first * BIN, "right") - 1
    for n in range(len(owners)):
        while piece + 2 < len(edges) and edges[piece + 1] <= (first + n) * BIN:
            piece += 1
        owners[n] = piece
    at, rightward, pieces = np.empty_like(rows), np.empty(rows.shape, np.bool_), np.empty(rows.shape, np.int32)
    depth, count = np.zeros(len(owners), np.int32), 0
    for row in range(len(rows)):
        kept = rows[row, 0] & PAIRED != 0
        for mate in range(2):
            place = rows[row, mate] >> FLAG_BITS
            kept &= visible[place // BIN]
            if rows[row, mate] & COUNTED:
                depth[place // BIN - first] += visible[place // BIN]
                pieces[count, mate] = owners[place // BIN - first]
            elif kept:
                pieces[count, mate] = np.searchsorted(edges, place, "right") - 1
            at[count, mate], rightward[count, mate] = place - first * BIN, rows[row, mate] & RIGHTWARD
        count += kept
    return at[:count], rightward[:count], pieces[:count], depth
