"""A map small enough for a page: whole at coarse bins, and ever narrower bands along the diagonal at finer ones.

Every join and cut lies on the diagonal, so each has a close-up, and the size does not depend on their number.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hicloom._kernels.arrays import Bytes, Floats, Ints
from hicloom._kernels.bisection import interval_of
from hicloom._kernels.jit import kernel
from hicloom.genome.contacts import Contacts
from hicloom.maps.axis import Axis

WHOLE_BINS = 1_536  # the most for a level that holds the whole map: a large screen's pixels
THUMBNAIL_BINS = 200  # the coarsest level has no more
MOST_BINS = 2**18
BAND_PIXELS = 1_200_000  # a band's budget, unless it would be narrower than NARROWEST
NARROWEST = 12
CONTACTS_PER_BIN = 60  # at the finest level
SMALLEST_BIN = 500  # bases; about a restriction fragment
LEAST_MEAN = 3.0  # contacts a pixel; where a band has fewer, the next coarser one shows more
DECAY_STEPS = 3  # distance classes of P(s) to each doubling
DECAY_FROM, DECAY_CONTACTS = 1_000, 20  # shorter distances are mostly unligated; emptier classes are noise


class Level(NamedTuple):
    """`codes[d, b]` stands for the count between bins b and b + d, as an index into `COUNTS`."""

    size: int
    codes: Bytes


def _counts() -> Ints:
    """Exact up to 20, then in steps of 7%, which the eye cannot tell on a logarithmic scale."""
    counts = [0]
    while len(counts) < 256:
        counts.append(max(counts[-1] + 1, round(counts[-1] * 1.07)))
    return np.array(counts)


COUNTS = _counts()


@dataclass(frozen=True)
class Bands:
    """Levels run from fine to coarse. `probability` is P(s) per base at each `distance` within scaffolds."""

    levels: list[Level]
    distance: Floats
    probability: Floats

    @classmethod
    def of(cls, axis: Axis, contacts: Contacts, threads: int) -> Bands:
        finest, bins, widths = _plan(axis.length, contacts.total)
        offsets = np.concatenate([[0], np.cumsum(bins * widths)])
        counts, decay = np.zeros(offsets[-1], np.int32), np.zeros(64 * DECAY_STEPS, np.int64)
        for x, y in axis.contacts([contacts], threads):
            _add(x, y, finest, widths, offsets, counts, axis.edges, decay)
        levels = []
        for step, band in enumerate(np.split(counts, offsets[1:-1])):
            diagonals = band.reshape(-1, widths[step]).T
            if widths[step] < bins[step]:
                faint = np.flatnonzero(diagonals[1:].mean(axis=1) < LEAST_MEAN)
                diagonals = diagonals[: 1 + faint[0]] if len(faint) else diagonals
            if len(diagonals) > 2 or widths[step] == bins[step]:
                codes = np.searchsorted((COUNTS[1:] + COUNTS[:-1]) / 2, diagonals).astype(np.uint8)
                levels.append(Level(finest << step, codes))
        return cls(levels, *_decay(decay, axis.lengths, contacts.total))


def _plan(length: int, contacts: int) -> tuple[int, Ints, Ints]:
    """The finest bin in bases, and each level's bins and diagonals; each level's bin is twice the last."""
    least = max(SMALLEST_BIN, length / MOST_BINS, length * CONTACTS_PER_BIN / max(contacts, 1))
    whole = max(SMALLEST_BIN, length / min(WHOLE_BINS, max(THUMBNAIL_BINS, math.isqrt(contacts // 4))))
    banded = max(0, math.floor(math.log2(whole / least)))
    finest = math.ceil(whole / 2**banded)
    bins = [-(-length // finest)]
    while len(bins) <= banded or bins[-1] > THUMBNAIL_BINS:
        bins.append(-(-bins[-1] // 2))
    widths = [min(n, max(NARROWEST, BAND_PIXELS // n)) if step < banded else n for step, n in enumerate(bins)]
    return finest, np.array(bins), np.array(widths)


def _decay(counts: Ints, lengths: Ints, total: int) -> tuple[Floats, Floats]:
    """Each class's share of all contacts per base of distance, as if every base had a partner that far away."""
    edges = 2 ** (np.arange(len(counts) + 1) / DECAY_STEPS)
    kept = np.flatnonzero((counts >= DECAY_CONTACTS) & (edges[:-1] >= DECAY_FROM))

    def pairs_beyond(distances: Floats) -> Floats:
        return np.array([np.sum((lengths[lengths > s] - s) ** 2) / 2 for s in distances])

    pairs = pairs_beyond(edges[kept]) - pairs_beyond(edges[kept + 1])
    return np.sqrt(edges[kept] * edges[kept + 1]), counts[kept] / max(total, 1) * lengths.sum() / pairs


@kernel
def _add(x: Ints, y: Ints, finest: int, widths: Ints, offsets: Ints, counts: Ints, edges: Ints, decay: Ints) -> None:
    """Count each contact in every band that reaches it and, if one scaffold holds it, by log2 of its distance."""
    scaffold = 0
    for i in range(len(x)):
        row, column = x[i] // finest, y[i] // finest
        for step in range(len(widths)):
            apart = (column >> step) - (row >> step)
            if apart < widths[step]:
                counts[offsets[step] + (row >> step) * widths[step] + apart] += 1
        if not edges[scaffold] <= x[i] < edges[scaffold + 1]:
            scaffold = interval_of(edges, x[i])
        if x[i] < y[i] < edges[scaffold + 1]:
            decay[int(math.log2(y[i] - x[i]) * DECAY_STEPS)] += 1
