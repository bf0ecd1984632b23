"""Clustered centromeres as evidence for joins: where they show, a chromosome has one, and neither two nor none.

They show as a hub: one place inside each scaffold, which touches that place of the other scaffolds. How far hubs can
be relied on is fitted, so a nucleus without them, or with several to a chromosome, gives no evidence.
"""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from hicloom._kernels.arrays import Bools, Floats, Ints
from hicloom._kernels.jit import kernel
from hicloom.model.flanks import Flanks
from hicloom.model.matrix import Axis, Matrix

CELLS = 40  # in a scaffold of the usual size; a hub is two cells wide
MOST_CELLS = 1_200
DISTINCT = CELLS / 5  # cells; closer hubs may be the two sides of one
TIP = 1  # cells at each end, in which a hub cannot be told from clustered telomeres
ENRICHMENTS = np.array([2.0, 3.0, 5.0, 9.0, 16.0])
SHAPE = 6.0  # of the gamma noise on the contacts of two places
EXCEPTIONS = 0.005  # least share of chromosomes that show no hub, or two
FIRST, SECOND = 0.7, 0.03  # those two shares before any scaffold is seen, with the weight of one
SELECTION = 2.0  # log odds that a hub loses, since the hubs were chosen to agree
MOST_FOR = 4  # log odds: a scaffold with no hub needs a partner, but that does not say which
STARTS = 4  # of the search for hubs


class Hubs(NamedTuple):
    """For each flank, the log likelihood ratio that it holds a hub `inside`, `anywhere`, and at its very `tip`.

    Its likeliest hub lies `inward` by so many cells.
    """

    inside: Floats
    anywhere: Floats
    tip: Floats
    inward: Floats


class Centromeres(NamedTuple):
    """For each window: its `scaffold`, its `middle` and `width` in visible bases, and the `track` of the log likelihood
    ratio that it is a hub.

    The share `first` of chromosomes show one, and the share `second` of those show another.
    """

    scaffold: Ints
    middle: Floats
    width: Floats
    track: Floats
    first: float
    second: float

    @classmethod
    def of(cls, matrix: Matrix, axis: Axis) -> Centromeres:
        sizes = np.diff(axis.visible[axis.of_scaffold])
        none = cls(np.array([-1]), np.zeros(1), np.ones(1), np.zeros(1), 0.0, 0.0)
        if not sizes.any():
            return none
        usual = np.quantile(sizes, 0.5, weights=sizes, method="inverted_cdf")
        cells = np.round(sizes / max(usual / CELLS, sizes.sum() / MOST_CELLS, 2.0**matrix.bins.shift)).astype(np.int64)
        large = np.flatnonzero(cells > 2 * TIP + 1)
        if len(large) < 3:
            return none
        observed, expected, first = _windows(matrix, axis, large, cells[large])
        owner = np.repeat(np.arange(len(large)), np.diff(first))
        window = np.arange(len(owner))
        inner = np.minimum(window - first[owner], first[owner + 1] - 1 - window) >= TIP
        track, chosen = _best_hubs(observed, expected, inner, owner, first)
        anywhere, again = (
            np.logaddexp.reduceat(np.where(where, track, -np.inf), first[:-1]) - np.log(np.diff(first)) - SELECTION
            for where in (window >= 0, abs(window - chosen[owner]) > DISTINCT)
        )
        weight = np.minimum(sizes[large] / usual, 1)
        one, two = (
            (weight @ expit(odds) + prior) / (weight.sum() + 1) for odds, prior in ((anywhere, FIRST), (again, SECOND))
        )
        scaffold = large[owner]
        cell = sizes[scaffold] / cells[scaffold]
        middle = axis.visible[axis.of_scaffold[scaffold]] + (window - first[owner] + 1) * cell
        # The more scaffolds show a hub, the likelier it is that the others are only parts of chromosomes.
        return cls(scaffold, middle, 2 * cell, track, min(1 - (1 - one) ** 2, 1 - EXCEPTIONS), max(two, EXCEPTIONS))

    def hubs(self, flanks: Flanks) -> Hubs:
        start, limit = (flanks.axis.visible[edge][:, None] for edge in (flanks.edges[:, 0], flanks.limit))
        inward = (self.middle - start) * np.sign(limit - start) / self.width
        held = (self.scaffold == flanks.scaffold[:, None]) & (inward > 0)
        at_tip = inward < (TIP + 0.5) / 2
        inside, anywhere = (
            np.logaddexp.reduce(np.where(where, self.track, -np.inf), axis=1) - np.log(held.sum(axis=1).clip(min=1))
            for where in (held & ~at_tip, held)
        )
        tip = np.where(held & at_tip, self.track, -np.inf).max(axis=1)
        # A hub that is no stronger than the tip is the slope of one there.
        best = 2 * inward[np.arange(len(held)), np.where(held, self.track, -np.inf).argmax(axis=1)] * held.any(axis=1)
        return Hubs(inside - SELECTION - tip.clip(min=0), anywhere - SELECTION, tip, best)

    def joining(self, hubs: Hubs, a: Ints, b: Ints) -> Floats:
        """Log likelihood ratio of the flanks a and b making one chromosome."""
        x, y = expit(hubs.inside[a]), expit(hubs.inside[b])
        both, one, none = x * y, x + y - 2 * x * y, (1 - x) * (1 - y)
        p, q = self.first, np.where(hubs.inward[a] + hubs.inward[b] < DISTINCT, 0.5, self.second)
        ratio: Floats = (p * q * both + p * (1 - q) / 2 * one + (1 - p) * none) / (
            p * p * both + p * (1 - p) * one + (1 - p) ** 2 * none
        )
        acentric = expit(-np.minimum(hubs.anywhere[a], hubs.anywhere[b]))
        odds: Floats = np.minimum(np.log(ratio), MOST_FOR * acentric)
        return odds


def _windows(matrix: Matrix, axis: Axis, scaffolds: Ints, cells: Ints) -> tuple[Floats, Floats, Ints]:
    """The contacts between windows of two cells, and those expected of their two scaffolds.

    Also each scaffold's first window.
    """
    cell, start = np.full(len(axis.rank), -1, np.int32), np.append(0, np.cumsum(cells))
    for scaffold, count, offset in zip(scaffolds, cells, start, strict=False):
        low, high = axis.of_scaffold[scaffold : scaffold + 2]
        seen = axis.visible[low : high + 1] - axis.visible[low]
        cell[axis.order[low:high]] = offset + ((seen[1:] + seen[:-1]) / 2 / seen[-1] * count).astype(np.int64).clip(
            max=count - 1
        )
    counts, owner = _count(matrix.first, matrix.partner, cell, start[-1]), np.repeat(np.arange(len(cells)), cells)
    counts[owner[:, None] == owner] = 0
    visible = np.bincount(cell[axis.order] + 1, np.diff(axis.visible), start[-1] + 1)[1:]
    mass = visible / np.bincount(owner, visible)[owner]
    totals = np.add.reduceat(np.add.reduceat(counts, start[:-1]), start[:-1], axis=1)
    step = np.arange(start[-1]) - start[owner]
    at = np.flatnonzero(step < cells[owner] - 1)
    rows = counts[at] + counts[at + 1]
    share = mass[at] + mass[at + 1]
    expected = totals[np.ix_(owner[at], owner[at])] * np.outer(share, share)
    return (rows[:, at] + rows[:, at + 1]).astype(float), expected, np.searchsorted(at, start)


def _best_hubs(observed: Floats, expected: Floats, inner: Bools, owner: Ints, first: Ints) -> tuple[Floats, Ints]:
    """Each window's log likelihood ratio of being in the cluster of the other scaffolds' hubs, and those hubs."""

    def ratio(seen: Floats, due: Floats, enrichment: float) -> Floats:
        odds: Floats = seen * np.log(enrichment) - (seen + SHAPE) * np.log((enrichment * due + SHAPE) / (due + SHAPE))
        return odds

    table = ratio(observed, expected, float(ENRICHMENTS[1]))
    table[~inner] = table[:, ~inner] = -1e3
    appeal = np.maximum.reduceat(table, first[:-1], axis=1).sum(axis=1)
    best, hubs = -np.inf, first[:-1]
    for seed in np.argsort(-appeal, kind="stable")[:STARTS]:
        chosen = np.array([low + table[seed, low:high].argmax() for low, high in pairwise(first)])
        chosen[owner[seed]] = seed
        for scaffold in list(range(len(chosen))) * 3:
            chosen[scaffold] = (
                first[scaffold] + table[first[scaffold] : first[scaffold + 1], chosen].sum(axis=1).argmax()
            )
        if (total := table[np.ix_(chosen, chosen)].sum()) > best:
            best, hubs = total, chosen
    held = hubs[table[np.ix_(hubs, hubs)].sum(axis=1) > 0]
    tracks = np.array(
        [ratio(observed[:, held], expected[:, held], enrichment).sum(axis=1) for enrichment in ENRICHMENTS]
    )
    return tracks[tracks[:, held].sum(axis=1).argmax()], hubs


@kernel
def _count(first: Ints, partner: Ints, cell: Ints, cells: int) -> Ints:
    counts = np.zeros((cells, cells), np.int32)
    for i in range(len(cell)):
        for entry in range(first[i], first[i + 1] if cell[i] >= 0 else 0):
            if cell[partner[entry]] >= 0:
                counts[cell[i], cell[partner[entry]]] += 1
    return counts
