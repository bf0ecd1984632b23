"""The contacts between bins, by row, and the order in which a layout puts those bins."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from hicloom._kernels.arrays import Bools, Floats, Ints
from hicloom._kernels.casts import signed
from hicloom._kernels.jit import kernel
from hicloom.genome.contacts import Contacts
from hicloom.genome.projection import find
from hicloom.model.bins import Bins, bin_of, sweep
from hicloom.model.decay import CLASS_DISTANCE, SCALES, TERMS, Decay, distance_class
from hicloom.model.links import most_per_pixel

# A deeper library is thinned to the greater of these, as its counts vary with folding and no longer by chance.
ENOUGH_CONTACTS, ENOUGH_PER_BASE = 3e6, 0.003
NEAR_BINS = 10  # within which a bin's contacts show how visible it is to its neighbours
PRIOR_CONTACTS = 4.0  # for which its coverage counts beside them


class Matrix(NamedTuple):
    """Each contact of bin i is an entry of `partner[first[i] : first[i + 1]]`. It holds the share `kept` of them.

    `along` is each bin's visibility to its neighbours along the chromosome. It falls short of the bin's coverage where
    that is swollen by a mismapped repeat or by clustering, and exceeds it where few distant reads can be mapped.
    `middles` are the bins' middle bases, with each contig given the room of the longest.
    """

    bins: Bins
    first: Ints
    partner: Ints
    kept: float
    along: Floats
    widths: Floats
    middles: Ints

    @classmethod
    def of(cls, fine: Bins, decay: Decay, contacts: Contacts) -> Matrix:
        step = max(1, round(contacts.total / max(ENOUGH_CONTACTS, ENOUGH_PER_BASE * fine.lengths.sum())))
        bins, merged = fine.coarser(step.bit_length() - 1)
        first = np.zeros(len(bins.visibility) + 2, np.int64)
        ends = _ends(fine, np.where(fine.visibility > 0, merged, -1), contacts, step, first[2:])
        np.cumsum(first, out=first)
        partner = _enter(ends, first[1:])
        size = _cap(first[:-1], partner, most_per_pixel(bins, decay, 1 / step))
        first, partner, along = first[:-1], partner[:size], bins.visibility
        near = decay.within(min(int(SCALES.searchsorted(NEAR_BINS * 2**bins.shift)), TERMS - 1))
        share = near.terms(CLASS_DISTANCE).sum(axis=1) / decay.density(CLASS_DISTANCE)
        observed, widths = _near(bins, first, partner, share), bins.widths()
        for _ in range(3):
            expected = bins.visibility * _offered(bins.of_piece, widths, along, near.weights / step)
            along = np.sqrt(along * bins.visibility * (observed + PRIOR_CONTACTS) / (expected + PRIOR_CONTACTS)).astype(
                np.float32
            )
        middles = bins.contig[bins.owners()] * (int(bins.end.max()) + 1) + np.sum(bins.spans(), axis=0) // 2
        return cls(bins, first, partner, 1 / step, along, widths, middles)


class Axis(NamedTuple):
    """Scaffolds laid end to end, bin by bin. A bin goes with the piece that holds its middle.

    `order` lists the bins and `rank` is its inverse, or -1. Edge e lies before `order[e]`, `bases[e]` from the start
    and past `visible[e]` visible bases, or `along[e]` by the visibility to neighbours. Scaffold s begins at edge
    `of_scaffold[s]` and piece p at `of_piece[p]`.
    """

    order: Ints
    rank: Ints
    bases: Floats
    visible: Floats
    along: Floats
    of_scaffold: Ints
    of_piece: Ints

    @classmethod
    def of(cls, matrix: Matrix, contig: Ints, start: Ints, end: Ints, reverse: Bools, scaffold: Ints) -> Axis:
        """From the columns of a `PieceTable`."""
        bins = matrix.bins
        stride, middles, sizes = int(bins.end.max()) + 1, matrix.middles, matrix.widths
        low, high = (np.searchsorted(middles, contig * stride + np.minimum(side, stride)) for side in (start, end))
        counts = high - low
        of_piece = np.append(0, np.cumsum(counts))
        step = np.arange(of_piece[-1]) - np.repeat(of_piece[:-1], counts)
        order = np.repeat(np.where(reverse, high - 1, low), counts) + step * np.repeat(1 - 2 * reverse, counts)
        rank = np.full(len(middles), -1)
        rank[order] = np.arange(len(order))
        widths = sizes[order]
        bases, visible, along = (
            np.append(0, np.cumsum(widths * x)) for x in (1, bins.visibility[order], matrix.along[order])
        )
        return cls(
            order,
            rank,
            bases,
            visible,
            along,
            of_piece[np.searchsorted(scaffold, np.arange(scaffold[-1] + 2))],
            of_piece,
        )

    @property
    def longest(self) -> float:
        """The visible bases of the largest scaffold."""
        return float(np.diff(self.visible[self.of_scaffold]).max())


@kernel
def _ends(bins: Bins, merged: Ints, contacts: Contacts, step: int, counts: Ints) -> Ints:
    """The `merged` bins of every `step`th contact, where they are two, and their `counts`."""
    of_contig, _, start, end, of_piece, shift, _ = bins
    contig1, contig2, starts, pos1, pos2, _, _ = contacts
    ends, size, pair = np.empty((len(pos1) // step + 1, 2), np.int32), 0, 0
    for row in range(0, len(pos1), step):
        while row >= starts[pair + 1]:
            pair += 1
        x, y = signed(pos1[row]), signed(pos2[row])
        p, q = find(of_contig, start, end, contig1[pair], x), find(of_contig, start, end, contig2[pair], y)
        if p < 0 or q < 0:
            continue
        i, j = merged[bin_of(of_piece, start, shift, p, x)], merged[bin_of(of_piece, start, shift, q, y)]
        if i != j and i >= 0 and j >= 0:
            ends[size, 0], ends[size, 1], size = i, j, size + 1
            counts[i] += 1
            counts[j] += 1
    return ends[:size]


@kernel
def _enter(ends: Ints, filled: Ints) -> Ints:
    partner = np.empty(2 * len(ends), np.int32)
    for row in range(len(ends)):
        for side in range(2):
            partner[filled[ends[row, side]]] = ends[row, 1 - side]
            filled[ends[row, side]] += 1
    return partner


@kernel
def _near(bins: Bins, first: Ints, partner: Ints, share: Floats) -> Floats:
    """Each bin's contacts inside its piece, weighted by the `share` of their class of distance."""
    observed = np.zeros(len(first) - 1)
    for piece in range(len(bins.start)):
        low, high = bins.of_piece[piece], bins.of_piece[piece + 1]
        for i in range(low, high):
            for j in partner[first[i] : first[i + 1]]:
                if low <= j < high:
                    observed[i] += share[distance_class(abs(j - i) << bins.shift)]
    return observed


@kernel
def _offered(of_piece: Ints, widths: Floats, visibility: Floats, weights: Floats) -> Floats:
    """The contacts that each bin would have at visibility 1 with the other bins of its piece."""
    offered, mass, width = np.zeros(len(widths)), np.empty(TERMS), -1.0
    for piece in range(len(of_piece) - 1):
        first, last = of_piece[piece], of_piece[piece + 1]
        left, right = sweep(widths, visibility, first, last, 0.0)
        for i in range(last - first):
            if widths[first + i] != width:
                width = widths[first + i]
                for k in range(TERMS):
                    mass[k] = -weights[k] * SCALES[k] * math.expm1(-width / SCALES[k])
            for k in range(TERMS):
                offered[first + i] += mass[k] * (left[i, k] + right[i + 1, k])
    return offered


@kernel
def _cap(first: Ints, partner: Ints, most: int) -> int:
    """Keep at most `most` contacts of a pair of bins that are not side by side. Returns the entries that are left."""
    pixel, size = np.full((len(first), 2), -1, np.int32), 0  # for each second bin: the row last seen, and a count
    for i in range(len(first) - 1):
        begin, first[i] = first[i], size
        for entry in range(begin, first[i + 1]):
            j = partner[entry]
            pixel[j, 1] = pixel[j, 1] + 1 if pixel[j, 0] == i else 1
            pixel[j, 0] = i
            if pixel[j, 1] <= most or abs(j - i) == 1:
                partner[size], size = j, size + 1
    first[-1] = size
    return size
