"""Homology from the contacts, for a draft whose sequence does not show it.

Homologues pair, and reads stray between them, so their contacts lie along a narrow line of slope 1 or -1: a ridge.
Neighbours along a chromosome, domains and clustered arms give corners and broad bands.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, xlogy

from hicloom._kernels.arrays import Floats, Ints
from hicloom.genome.contacts import Contacts
from hicloom.genome.homology import Homology

STEP = 20_000  # bases: a pixel's side
HALF, FLANK = 2, 8  # pixels from a ridge's middle to its edge, which leaves room for indels; and the width of a flank
SHORTEST = 8  # pixels of overlap
LEAST_CONTACTS = 3
SPARSE, THINNED = 0.05, (60, 2_000)  # a pair's contacts are thinned to so many a pixel, within these bounds
CONTRAST = 2.0  # times the contacts of its flanks, which a ridge must exceed
DENSE = 0.1  # of a ridge's rows of pixels hold a contact, at least
RIDGE = 6.0  # log odds, after allowing for the number of lines between two contigs
SCREENED, MOST_PAIRS = 100, 5_000  # pairs of contigs, those with the most contacts
LEAST_SHARE = 0.1  # of the screened contigs' bases lie on ridges, if the draft holds two haplotypes
ON_TOP = 3.0  # log odds that a contig lies on a longer one, once two haplotypes are known to be there
SIGNALS = np.array([0.2, 0.5, 0.9])  # shares of a pair's contacts that may be due to that
MOST_SHIFTS = 1_000


class _Line(NamedTuple):
    """Pixel i of the shorter contig lies on pixel i + `shift` of the longer, which is read backwards if `reverse`."""

    odds: float
    shift: int
    reverse: bool


@dataclass(frozen=True)
class _Pair:
    """`x` are the contacts' positions on the shorter contig, and `y` on the longer."""

    contigs: tuple[int, int]
    lengths: tuple[int, int]
    x: Ints
    y: Ints

    @property
    def shape(self) -> tuple[int, int]:
        return self.lengths[0] // STEP + 1, self.lengths[1] // STEP + 1

    def pixels(self, reverse: bool) -> Ints:
        """Those that hold a contact."""
        y = self.lengths[1] - 1 - self.y if reverse else self.y
        return np.array(np.divmod(np.unique(self.x // STEP * self.shape[1] + y // STEP), self.shape[1]))

    def overlap(self, shift: Ints) -> Ints:
        return np.asarray(np.minimum(self.shape[0], self.shape[1] - shift) - np.maximum(0, -shift)).clip(0)

    def anchors(self, line: _Line) -> Ints:
        offset, (short, long) = line.shift * STEP, self.lengths
        ends = np.array([max(0, -offset), min(short, long - offset) - 1])
        return np.column_stack([ends, long - 1 - ends - offset if line.reverse else ends + offset])


def find_ridges(lengths: Ints, contacts: Contacts) -> Homology:
    """Nothing unless ridges show that much of the draft is there twice. Then fainter evidence counts too."""
    screened = list(_pairs(lengths, contacts, SCREENED))
    sure = _best_lines(screened, _ridge, RIDGE)
    bases = lengths[np.unique(np.array([pair.contigs for pair in screened], np.int64))].sum()
    if len(sure) < 2 or 2 * sum(np.ptp(pair.anchors(line)[:, 0]) for pair, line in sure) <= LEAST_SHARE * bases:
        return Homology.empty()
    pairs = list(_pairs(lengths, contacts, MOST_PAIRS))
    found = _best_lines(pairs, _ridge, RIDGE)
    placed = {pair.contigs[0] for pair, _ in found}
    rest = _best_lines([pair for pair in pairs if pair.contigs[0] not in placed], _on_top, ON_TOP)
    found += {pair.contigs[0]: (pair, line) for pair, line in sorted(rest, key=lambda row: row[1])}.values()
    anchors = np.vstack([pair.anchors(line) for pair, line in found])
    contigs = np.array([pair.contigs for pair, _ in found])
    return Homology(contigs, 2 * np.arange(len(found) + 1), anchors, np.full(len(found), np.nan))


def _pairs(lengths: Ints, contacts: Contacts, most: int) -> Iterator[_Pair]:
    a, b, counts = contacts.contig1, contacts.contig2, np.diff(contacts.starts)
    rows = np.flatnonzero((counts >= LEAST_CONTACTS) & (a != b))
    rows = rows[np.minimum(lengths[a[rows]], lengths[b[rows]]) >= SHORTEST * STEP]
    for row in rows[np.argsort(-counts[rows], kind="stable")[:most]].tolist():
        most_contacts = np.clip(SPARSE * (lengths[a[row]] / STEP) * (lengths[b[row]] / STEP), *THINNED)
        kept = slice(contacts.starts[row], contacts.starts[row + 1], counts[row] // int(most_contacts) + 1)
        sides = [
            (int(lengths[c]), int(c), column[kept]) for c, column in ((a[row], contacts.pos1), (b[row], contacts.pos2))
        ]
        (short, first, x), (long, second, y) = sorted(sides, key=lambda side: side[:2])
        yield _Pair((first, second), (short, long), x.astype(np.int64), y.astype(np.int64))


def _best_lines(pairs: list[_Pair], weigh: Callable[[_Pair], _Line], least: float) -> list[tuple[_Pair, _Line]]:
    return [(pair, line) for pair in pairs if (line := weigh(pair)).odds >= least]


def _ridge(pair: _Pair) -> _Line:
    """Each row and column of pixels counts once in a band, so that no repeat or domain can make a ridge."""
    (rows, columns), lines = pair.shape, []
    at = np.arange(rows + columns - 1)
    overlap = pair.overlap(at + 1 - rows)
    for reverse in (False, True):
        i, j = pair.pixels(reverse)
        band = (j - i + rows - 1)[:, None] + np.arange(-HALF, HALF + 1)
        keys = (np.unique((band * columns + along[:, None])[(band >= 0) & (band < len(at))]) for along in (i, j))
        hits = np.minimum(*(np.bincount(key // columns, minlength=len(at)) for key in keys)).clip(max=overlap)
        sums, rates = [np.append(0, np.cumsum(column)) for column in (hits, overlap)], []
        for low in (at - FLANK - 2 * HALF, at + 2 * HALF + 1):
            seen, room = (total[(low + FLANK).clip(0, len(at))] - total[low.clip(0, len(at))] for total in sums)
            rates.append((seen + 0.5) / (room + 1))
        chance = (1 - (1 - np.max(rates, axis=0).clip(hits.sum() / overlap.sum())) ** CONTRAST).clip(max=1 - 1e-9)
        rate = np.maximum(hits / overlap, chance)
        odds = xlogy(hits, rate / chance) + xlogy(overlap - hits, (1 - rate) / (1 - chance))
        odds = odds * ((overlap >= SHORTEST) & (hits >= DENSE * overlap)) - np.log(len(at) / HALF)
        lines.append(_Line(float(odds.max()), int(odds.argmax()) + 1 - rows, reverse))
    return max(lines)


def _on_top(pair: _Pair) -> _Line:
    """The odds that the shorter contig lies mostly on the longer, against beyond its end or nowhere near it.

    Contacts fall as 1 / distance ** 2 from the line, beyond its half width.
    """
    rows, columns = pair.shape
    shift = np.arange(-2 * rows, columns + rows, (3 * rows + columns) // MOST_SHIFTS + 1)
    diagonals = np.arange(1 - rows, columns, (rows + columns) // MOST_SHIFTS + 1)

    def near(diagonal: Ints) -> Floats:
        return np.asarray(1 / (1 + ((diagonal - shift[:, None]) / (2 * HALF)) ** 2))

    usual = np.average(near(diagonals), axis=1, weights=pair.overlap(diagonals))
    ratios = (near(np.subtract(*pair.pixels(reverse)[::-1])) / usual[:, None] for reverse in (False, True))
    fits = np.array([logsumexp([np.log(1 - s + s * ratio).sum(axis=1) for s in SIGNALS], axis=0) for ratio in ratios])
    fits -= np.log(len(SIGNALS))
    on_top, beyond = 2 * pair.overlap(shift) >= rows, pair.overlap(shift) == 0
    strand, best = np.unravel_index(np.where(on_top, fits, -np.inf).argmax(), fits.shape)
    own, rival = (logsumexp(fits[:, chosen]) - np.log(2 * chosen.sum()) for chosen in (on_top, beyond))
    return _Line(float(own if own > rival else 0), int(shift[best]), bool(strand))
