"""Links: the contacts between different pieces, in the pieces' own coordinates."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hicloom._kernels.arrays import Floats, Ints
from hicloom._kernels.casts import signed
from hicloom._kernels.jit import kernel
from hicloom._kernels.threads import over_ranges
from hicloom.genome.contacts import Contacts
from hicloom.genome.projection import find
from hicloom.model.bins import Bins, bin_of
from hicloom.model.decay import CLASSES, Decay, distance_class

HOT_PIXEL = 3.0  # no pair of bins counts for more than this many times what two neighbouring bins share


def most_per_pixel(bins: Bins, decay: Decay, kept: float = 1.0) -> int:
    width = 2**bins.shift
    return int(HOT_PIXEL * (1 + kept * decay.at(width) * width**2))


class Links(NamedTuple):
    """Those of piece p to later pieces are rows `first[p] : last[p]`.

    A link lies `here` bases into p and `there` bases into piece `other`. `histogram` counts the contacts inside
    pieces by class of distance.
    """

    first: Ints
    last: Ints
    other: Ints
    here: Floats
    there: Floats
    histogram: Ints

    @classmethod
    def of(cls, bins: Bins, decay: Decay, contacts: Contacts, threads: int) -> Links:
        contigs, most = len(bins.of_contig) - 1, most_per_pixel(bins, decay)
        pairs = np.searchsorted(contacts.contig1, np.arange(contigs + 1, dtype=np.int32))
        room = np.zeros(len(bins.start) + 1, np.int64)
        over_ranges(lambda low, high: _measure(bins, contacts, pairs, low, high, room[1:]), contigs, threads)
        edges = np.cumsum(room)
        columns = np.empty(edges[-1], np.int32), np.empty(edges[-1], np.float32), np.empty(edges[-1], np.float32)
        links = cls(edges[:-1].copy(), edges[:-1].copy(), *columns, np.zeros(CLASSES, np.int64))
        parts = over_ranges(lambda low, high: _fill(bins, contacts, pairs, low, high, most, links), contigs, threads)
        return links._replace(histogram=np.sum(parts, axis=0))

    @property
    def total(self) -> int:
        return int((self.last - self.first).sum())


@kernel
def _measure(bins: Bins, contacts: Contacts, pairs: Ints, low: int, high: int, room: Ints) -> None:
    """An upper bound on the links of each piece of the contigs `low:high`."""
    of_contig, _, start, end, _, _, _ = bins
    _, contig2, starts, pos1, pos2, _, _ = contacts
    for contig in range(low, high):
        pieces = of_contig[contig + 1] - of_contig[contig]
        for pair in range(pairs[contig], pairs[contig + 1] if pieces else 0):
            inside = contig2[pair] == contig
            if pieces == 1:
                room[of_contig[contig]] += 0 if inside else starts[pair + 1] - starts[pair]
                continue
            for row in range(starts[pair], starts[pair + 1]):
                piece = find(of_contig, start, end, contig, signed(pos1[row]))
                if piece >= 0 and not (inside and pos2[row] < end[piece]):
                    room[piece] += 1


@kernel
def _fill(bins: Bins, contacts: Contacts, pairs: Ints, low: int, high: int, most: int, links: Links) -> Ints:
    """Write the links of the contigs `low:high`, at most `most` a pixel. Returns their part of the histogram."""
    of_contig, _, start, end, of_piece, shift, visibility = bins
    _, contig2, starts, pos1, pos2, _, _ = contacts
    _, last, other, here, there, _ = links
    histogram = np.zeros(CLASSES, np.int64)
    pixel = np.full((len(visibility), 2), -1, np.int32)  # for each second bin: the first bin last seen, and a count
    for contig in range(low, high):
        for pair in range(pairs[contig], pairs[contig + 1]):
            crowded = starts[pair + 1] - starts[pair] > most
            for row in range(starts[pair], starts[pair + 1]):
                x, y = signed(pos1[row]), signed(pos2[row])
                p, q = find(of_contig, start, end, contig, x), find(of_contig, start, end, contig2[pair], y)
                if p < 0 or q < 0:
                    continue
                i, j = bin_of(of_piece, start, shift, p, x), bin_of(of_piece, start, shift, q, y)
                if visibility[i] == 0 or visibility[j] == 0:
                    continue
                if p == q:
                    histogram[distance_class(y - x)] += 1
                    continue
                if crowded:
                    pixel[j, 1] = pixel[j, 1] + 1 if pixel[j, 0] == i else 1
                    pixel[j, 0] = i
                    if pixel[j, 1] > most:
                        continue
                other[last[p]], here[last[p]], there[last[p]] = q, x - start[p], y - start[q]
                last[p] += 1
    return histogram
