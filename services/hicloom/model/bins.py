"""Pieces of contigs, divided into bins that each have a visibility."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from hicloom._kernels.arrays import Floats, Ints
from hicloom._kernels.jit import kernel, lean_kernel
from hicloom.model.decay import SCALES, TERMS


class Bins(NamedTuple):
    """Pieces are sorted by contig and start; those of contig c are `of_contig[c] : of_contig[c + 1]`.

    The bins of piece p are `of_piece[p] : of_piece[p + 1]`. They begin at the piece's start and at each multiple of
    `2 ** shift` in the contig. Visibility is 1 on average, and 0 where contacts are ignored.
    """

    of_contig: Ints
    contig: Ints
    start: Ints
    end: Ints
    of_piece: Ints
    shift: int
    visibility: Floats

    @classmethod
    def of(cls, contigs: int, contig: Ints, start: Ints, end: Ints, shift: int) -> Bins:
        of_piece = np.concatenate([[0], np.cumsum(((end - 1) >> shift) - (start >> shift) + 1)])
        of_contig = np.searchsorted(contig, np.arange(contigs + 1))
        return cls(of_contig, contig, start, end, of_piece, shift, np.ones(of_piece[-1], np.float32))

    @property
    def lengths(self) -> Ints:
        return self.end - self.start

    def find(self, contig: Ints, position: Ints) -> Ints:
        """The piece that holds each base, or -1."""
        stride = int(max(self.end.max(), position.max(initial=0))) + 1
        piece = np.searchsorted(self.contig * stride + self.start, contig * stride + position, "right") - 1
        return np.where((piece >= 0) & (self.contig[piece] == contig) & (position < self.end[piece]), piece, -1)

    def owners(self) -> Ints:
        """The piece of each bin."""
        return np.repeat(np.arange(len(self.start)), np.diff(self.of_piece))

    def spans(self) -> tuple[Ints, Ints]:
        """Where each bin starts and ends in its contig."""
        piece = self.owners()
        grid = (self.start[piece] >> self.shift) + np.arange(len(piece)) - self.of_piece[piece]
        return np.maximum(grid << self.shift, self.start[piece]), np.minimum((grid + 1) << self.shift, self.end[piece])

    def widths(self) -> Floats:
        start, end = self.spans()
        return (end - start).astype(float)

    def coarser(self, doublings: int) -> tuple[Bins, Ints]:
        """With bins wider by so many doublings, and the one that each present bin falls in."""
        wide, piece = (
            Bins.of(len(self.of_contig) - 1, self.contig, self.start, self.end, self.shift + doublings),
            self.owners(),
        )
        merged = wide.of_piece[piece] + (self.spans()[0] >> wide.shift) - (self.start[piece] >> wide.shift)
        visible = np.bincount(merged, self.widths() * self.visibility)
        return wide._replace(visibility=(visible / wide.widths()).astype(np.float32)), merged

    def split(self, piece: Ints, position: Ints) -> Bins:
        """With the given pieces cut before the given positions of their contigs."""
        parent = np.concatenate([np.arange(len(self.start)), piece])
        start = np.concatenate([self.start, position])
        order = np.lexsort((start, parent))
        parent, start = parent[order], start[order]
        end = np.where(np.diff(parent, append=-1) == 0, np.roll(start, -1), self.end[parent])
        cut = Bins.of(len(self.of_contig) - 1, self.contig[parent], start, end, self.shift)
        skip = self.of_piece[parent] + (start >> self.shift) - (self.start[parent] >> self.shift) - cut.of_piece[:-1]
        return cut._replace(visibility=self.visibility[np.arange(cut.of_piece[-1]) + skip[cut.owners()]])


class Profiles(NamedTuple):
    """What the model needs to know of stretches of sequence. End 2 * p begins stretch p and end 2 * p + 1 ends it.

    `ends[e, k]` sums visibility * exp(-distance from end e / SCALES[k]) over the stretch, and `visible` sums
    visibility. `exposure` is as in `fit_decay`, over the pairs of bases inside one stretch.
    """

    lengths: Floats
    ends: Floats
    visible: Floats
    exposure: Floats

    @classmethod
    def of(cls, bins: Bins) -> Profiles:
        widths = bins.widths()
        ends, exposure = _profiles(bins.of_piece, widths, bins.visibility)
        visible = np.add.reduceat(widths * bins.visibility, bins.of_piece[:-1])
        return cls(bins.lengths.astype(float), ends, visible, exposure)


@lean_kernel
def bin_of(of_piece: Ints, start: Ints, shift: int, piece: int, position: int) -> int:
    return int(of_piece[piece] + (position >> shift) - (start[piece] >> shift))


@kernel
def sweep(widths: Floats, visibility: Floats, first: int, last: int, outside: float) -> tuple[Floats, Floats]:
    """For each edge of the bins `first:last`, the sums of visibility * exp(-distance / scale) to its left and right.

    Sequence of visibility `outside` is taken to go on beyond both ends.
    """
    count = last - first
    left, right = np.empty((count + 1, TERMS)), np.empty((count + 1, TERMS))
    keep, width = np.empty(TERMS), -1.0
    for k in range(TERMS):
        left[0, k] = right[count, k] = outside * SCALES[k]
    for side, step in ((left, 1), (right, -1)):
        edge = 0 if step > 0 else count
        for _ in range(count):
            at = first + min(edge, edge + step)
            if widths[at] != width:
                width = widths[at]
                for k in range(TERMS):
                    keep[k] = math.exp(-width / SCALES[k])
            for k in range(TERMS):
                side[edge + step, k] = side[edge, k] * keep[k] + visibility[at] * SCALES[k] * (1 - keep[k])
            edge += step
    return left, right


@kernel
def _profiles(of_piece: Ints, widths: Floats, visibility: Floats) -> tuple[Floats, Floats]:
    ends, exposure = np.empty((2 * (len(of_piece) - 1), TERMS)), np.zeros(TERMS)
    mass, width = np.empty(TERMS), -1.0
    for piece in range(len(of_piece) - 1):
        first, last = of_piece[piece], of_piece[piece + 1]
        left, right = sweep(widths, visibility, first, last, 0.0)
        for k in range(TERMS):
            ends[2 * piece, k], ends[2 * piece + 1, k] = right[0, k], left[last - first, k]
        for at in range(first, last):
            if widths[at] != width:
                width = widths[at]
                for k in range(TERMS):
                    mass[k] = -SCALES[k] * math.expm1(-width / SCALES[k])
            seen = visibility[at]
            for k in range(TERMS):
                exposure[k] += seen * (mass[k] * left[at - first, k] + seen * SCALES[k] * (width - mass[k]))
    return ends, exposure
