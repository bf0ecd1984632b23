"""Contacts in draft coordinates, sorted and indexed by pair of contigs."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hicloom._kernels.arrays import Bytes, Ints
from hicloom._kernels.mapped import mapped_npy

REVERSE_1, REVERSE_2, LIBRARY_SHIFT = 1, 2, 2  # the bits of `Contacts.flags`
NO_MAPQ = 255


class Contacts(NamedTuple):
    """A named tuple of arrays, so that a kernel can take it whole. On disk each is a mapped `.npy` file.

    Pair of contigs k is (`contig1[k]`, `contig2[k]`), both int32, with `contig1 <= contig2`. Only pairs that have
    contacts are listed, in sorted order. The contacts of pair k are rows `starts[k] : starts[k + 1]` (int64) of the
    other columns, sorted by `pos1`, then `pos2`. Inside one contig, `pos1 <= pos2`.

    Positions are the reads' 5' bases, from 0: uint32, or int64 for a draft with a longer contig than that holds.
    `mapq` is the lower of the two ends', and `flags` holds the strands and the library's number.
    """

    contig1: Ints
    contig2: Ints
    starts: Ints
    pos1: Ints
    pos2: Ints
    mapq: Bytes
    flags: Bytes

    @property
    def total(self) -> int:
        return len(self.pos1)

    @classmethod
    def of(cls, contig1: ArrayLike, pos1: ArrayLike, contig2: ArrayLike, pos2: ArrayLike) -> Contacts:
        """Index contacts that fit in memory, given in any order."""
        ends = np.array([contig1, pos1, contig2, pos2], np.int64).reshape(4, -1)
        swap = (ends[0] > ends[2]) | ((ends[0] == ends[2]) & (ends[1] > ends[3]))
        ends = np.where(swap, ends[[2, 3, 0, 1]], ends)
        c1, p1, c2, p2 = ends[:, np.lexsort(ends[[3, 1, 2, 0]])]
        first = np.flatnonzero(np.diff(c1, prepend=-1) | np.diff(c2, prepend=-1))
        position = position_type(int(ends[[1, 3]].max(initial=0)) + 1)
        return cls(
            c1[first].astype(np.int32),
            c2[first].astype(np.int32),
            np.append(first, len(c1)),
            p1.astype(position),
            p2.astype(position),
            np.full(len(c1), NO_MAPQ, np.uint8),
            np.zeros(len(c1), np.uint8),
        )

    def save(self, folder: Path) -> None:
        for name, column in zip(self._fields, self, strict=True):
            np.save(folder / f"{name}.npy", column)

    @classmethod
    def load(cls, folder: Path) -> Contacts:
        return cls(*(mapped_npy(folder / f"{name}.npy") for name in cls._fields))

    def between(self, a: int, b: int) -> tuple[Ints, Ints]:
        """The positions on contig a and on contig b of the contacts between them."""
        low, high = np.int32(min(a, b)), np.int32(max(a, b))
        first, last = self.contig1.searchsorted(low), self.contig1.searchsorted(low, "right")
        pair = first + self.contig2[first:last].searchsorted(high)
        found = pair < last and self.contig2[pair] == high
        rows = slice(self.starts[pair], self.starts[pair + 1]) if found else slice(0)
        return (self.pos1[rows], self.pos2[rows]) if a <= b else (self.pos2[rows], self.pos1[rows])

    def spans(self, rows: int = 2_000_000) -> Iterator[tuple[int, int]]:
        """Consecutive (first, last) ranges of rows that cover all contacts."""
        return pairwise([*range(0, self.total, rows), self.total])


def position_type(longest: int) -> type[np.uint32] | type[np.int64]:
    return np.uint32 if longest <= 2**32 else np.int64
