"""The pairs of a library that are copies of one molecule."""

from __future__ import annotations

import math
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hicloom._kernels.arrays import Bools, Bytes
from hicloom.assembler.reads.alignment import Placements
from hicloom.assembler.reads.packed import Reads, Sequences, forget

SIGNATURE = 16  # first bases that stand for an unplaced read
BATCH = 1 << 18  # pairs whose temporary arrays are held at once
SORTING_BYTES = 48  # a pair


class Marks(NamedTuple):
    """A bit for each pair of a library."""

    bits: Bytes

    @classmethod
    def of(cls, batches: Iterable[Bools]) -> Marks:
        """Each batch but the last has a multiple of eight."""
        return cls(np.concatenate([np.zeros(0, np.uint8), *(np.packbits(b, bitorder="little") for b in batches)]))

    def part(self, first: int, pairs: int) -> Bools:
        unpacked = np.unpackbits(self.bits[first >> 3 : (first + pairs + 7) >> 3], bitorder="little")
        return unpacked[first & 7 :][:pairs].view(np.bool_)


def originals(placements: Placements, reads: Reads, memory: int, scratch: Path | None) -> Marks:
    """The first of each set of pairs whose reads begin at the same two places, whatever errors they carry.

    The pairs' keys wait on disk, and as many are sorted at once as `memory` holds.
    """
    firsts, passes = range(0, reads.pairs, BATCH), math.ceil(SORTING_BYTES * reads.pairs / memory)
    marks = Marks(np.full((reads.pairs + 7) // 8, 255, np.uint8))
    with tempfile.TemporaryFile(dir=scratch) as file:
        for first, block in zip(firsts, placements.blocks(2 * BATCH), strict=True):
            file.write(_keys(block, reads.bases.part(2 * first, 2 * (first + BATCH))).data)
            forget(*reads.bases)
        for number in range(passes):
            file.seek(0)
            found = []
            for first in firsts:
                keys = np.frombuffer(file.read(8 * BATCH), np.uint64)
                rows = np.flatnonzero((keys >> np.uint64(32)) * np.uint64(passes) >> np.uint64(32) == number)
                found.append((keys[rows], first + rows))
            keys, pairs = map(np.concatenate, zip(*found, strict=True))
            del found
            order = np.argsort(keys, kind="stable")
            keys.sort()
            copies = pairs[order[1:][keys[1:] == keys[:-1]]]
            np.subtract.at(marks.bits, copies >> 3, (1 << (copies & 7)).astype(np.uint8))
    return marks


def _keys(placed: Placements, bases: Sequences) -> NDArray[np.uint64]:
    target, position, reverse = (column.astype(np.int64) for column in placed[:3])
    key = (target << 33) + 2 * position + reverse
    starts = bases.starts[:-1][target < 0]
    shift = (2 * (starts & 31)).astype(np.uint64)
    low, high = bases.words[starts >> 5], bases.words[(starts >> 5) + 1]
    signature = (low >> shift | high << np.uint64(1) << (np.uint64(63) - shift)) & np.uint64(4**SIGNATURE - 1)
    key[target < 0] = signature.astype(np.int64) - (1 << 62)
    mixed = key.view(np.uint64)
    for _ in range(2):
        mixed = (mixed ^ mixed >> np.uint64(31)) * np.uint64(0x9E3779B97F4A7C15)
    return mixed[::2] + mixed[1::2]
