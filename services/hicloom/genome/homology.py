"""Which stretches of a draft are copies of each other."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hicloom._kernels.arrays import Bools, Floats, Ints, edges_of


class Homology(NamedTuple):
    """Blocks, in each of which a stretch of contig `contigs[block, 0]` is a copy of one of `contigs[block, 1]`.

    Rows `first[block] : first[block + 1]` of `anchors` are homologous positions on the two, rising on the first.
    `divergence` is in differences a base, and NaN where only the contacts show the block.
    """

    contigs: Ints
    first: Ints
    anchors: Ints
    divergence: Floats

    @classmethod
    def empty(cls) -> Homology:
        return cls(np.zeros((0, 2), np.int64), np.zeros(1, np.int64), np.zeros((0, 2), np.int64), np.zeros(0))

    @property
    def reverse(self) -> Bools:
        return np.asarray(self.anchors[self.first[:-1], 1] > self.anchors[self.first[1:] - 1, 1])

    @property
    def starts(self) -> Ints:
        """Of each block, on its two contigs."""
        starts: Ints = np.minimum(self.anchors[self.first[:-1]], self.anchors[self.first[1:] - 1])
        return starts

    @property
    def ends(self) -> Ints:
        ends: Ints = np.maximum(self.anchors[self.first[:-1]], self.anchors[self.first[1:] - 1]) + 1
        return ends

    @property
    def lengths(self) -> Ints:
        """Of each block's shorter side."""
        lengths: Ints = (self.ends - self.starts).min(axis=1)
        return lengths

    def only(self, kept: Bools) -> Homology:
        sizes = np.diff(self.first)
        anchors = self.anchors[np.repeat(kept, sizes)]
        return Homology(self.contigs[kept], edges_of(sizes[kept]), anchors, self.divergence[kept])

    def lift(self, block: int, side: int, positions: Ints) -> Floats:
        """From positions on one side of a block to those on the other."""
        anchors = self.anchors[self.first[block] : self.first[block + 1]]
        rising = anchors if anchors[0, side] < anchors[-1, side] else anchors[::-1]
        lifted: Floats = np.interp(positions, rising[:, side], rising[:, 1 - side])
        return lifted
