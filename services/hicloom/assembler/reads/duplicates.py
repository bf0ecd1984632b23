"""The pairs of a library that are copies of one molecule."""

from __future__ import annotations

import math
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hicloom._kernels.arrays import Bools, Bytes, Ints
from hicloom._kernels.mapped import forget
from hicloom.assembler.reads.alignment import Placements
from hicloom.assembler.reads.packed import Reads, Sequences, kmers_at
from hicloom.assembler.reads.shelves import Shelves

SIGNATURE = 16  # first bases that stand for an unplaced read
BATCH = 1 << 18  # pairs whose temporary arrays are held at once
SORTING_BYTES = 48  # a pair
MOST_RANGES = 4_096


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

    The pairs' keys wait on disk in ranges, each of which `memory` can sort.
    """
    ranges = min(MOST_RANGES, math.ceil(SORTING_BYTES * reads.pairs / memory))
    marks, shelves = Marks(np.full((reads.pairs + 7) // 8, 255, np.uint8)), Shelves(ranges, scratch)
    for first, block in zip(range(0, reads.pairs, BATCH), placements.blocks(2 * BATCH), strict=True):
        keys = _keys(block, reads.bases.part(2 * first, 2 * (first + BATCH)))
        shelves.add(np.column_stack([keys, first + np.arange(len(keys))]), (keys >> 32 & 2**31 - 1) * ranges >> 31)
        forget(*reads.bases)
    for number in range(ranges):
        keys, pairs = shelves[number].T
        order = np.argsort(keys, kind="stable")
        copies = pairs[order[1:][np.diff(keys[order]) == 0]]
        np.subtract.at(marks.bits, copies >> 3, (1 << (copies & 7)).astype(np.uint8))
    return marks


def _keys(placed: Placements, bases: Sequences) -> Ints:
    target, position, reverse = (column.astype(np.int64) for column in placed[:3])
    key = (target << 33) + 2 * position + reverse
    key[target < 0] = kmers_at(bases.words, bases.starts[:-1][target < 0], SIGNATURE) - (1 << 62)
    mixed = key.view(np.uint64)
    for _ in range(2):
        mixed = (mixed ^ mixed >> np.uint64(31)) * np.uint64(0x9E3779B97F4A7C15)
    return (mixed[::2] + mixed[1::2]).view(np.int64)
