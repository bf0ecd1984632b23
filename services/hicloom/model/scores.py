"""The log-likelihood of any two blocks lying a given distance apart, tabulated for the pairs that may be near.

A block is a chain of pieces that moves as one. For blocks whose facing ends lie g bases apart, against their lying
out of sight of each other, the score is sum(log(density(distance) / background)) over their links, less the contacts
expected above the background. Where a term of P(s) is trusted less, its expected contacts and its part of that
logarithm shrink alike, so that the truth still scores best on average.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from hicloom._kernels.arrays import Floats, Ints
from hicloom._kernels.bisection import first_at
from hicloom._kernels.jit import inline_kernel, kernel, lean_kernel
from hicloom._kernels.threads import over_ranges
from hicloom.model.bins import Profiles
from hicloom.model.chains import FREE, Chains, places
from hicloom.model.decay import SCALES, Decay
from hicloom.model.links import Links

KNOTS = 12  # distances between blocks at which a score is stored, spaced by squares
REACH = 4.0  # times the window's scale: blocks further apart do not score
SIGHT = 8.0  # times the window's scale: links that span more weigh nothing
CELLS = 512
MOST_BLOCKS = 10  # on each side of a join
PARTNERS = 12  # ends that each end is scored against, beside its neighbours in the layout
GAPS = np.array([0, 1 / 160, 1 / 60, 1 / 24, 1 / 10, 1 / 4])  # what may be missing at a join, as a share of the reach
GAP_COST = 1.0  # log odds against each step up that list
_FADING_STEPS = 256
_FADING = np.exp(-REACH * np.outer((np.arange(_FADING_STEPS) + 0.5) / _FADING_STEPS, SCALES[:3] / SCALES[0]))
CANDIDATES = 5  # of them, those that the search tries to join it to


class Scores(NamedTuple):
    """The pairs (u, v) with u < v are `other[first[u] : first[u + 1]]`, sorted.

    `table[pair, 2 * side of u + side of v, knot]` is the score. A pair that is not listed has no link to speak of,
    and scores minus its expected contacts: the dot product of `ends`, each term faded by the distance.
    Joining `end` to `given[end, n]` earns `bonus[end, n]`; joining it to any end costs `penalty[end]`.
    """

    first: Ints
    other: Ints
    table: Floats
    ends: Floats
    lengths: Floats
    reach: float
    candidates: Ints
    given: Ints
    bonus: Floats
    penalty: Floats


class Joins(NamedTuple):
    """How blocks are joined: each end's `mate`, and its join's gap as an index of `GAPS`. `totals` is scratch."""

    mate: Ints
    gaps: Ints
    totals: Floats

    @classmethod
    def of(cls, mate: Ints) -> Joins:
        return cls(mate, np.zeros(len(mate), np.int64), np.zeros(len(GAPS)))

    def ends(self) -> Ints:
        return np.arange(len(self.mate))

    def copy(self) -> Joins:
        return Joins(self.mate.copy(), self.gaps.copy(), self.totals.copy())


def tabulate(
    blocks: Chains,
    pieces: Profiles,
    links: Links,
    mate: Ints,
    decay: Decay,
    top: int,
    trust: Floats,
    threads: int,
) -> Scores:
    """Scores in the window `top`, for blocks now joined as in `mate`, with the terms of P(s) weighted by `trust`."""
    profiles, window, scale = blocks.profiles(pieces), decay.within(top), float(SCALES[top])
    count, scales = len(profiles.lengths), SCALES[: top + 1]
    view = _View(blocks, pieces.lengths, profiles.lengths, links, SIGHT * scale)
    partners = _partners(view, profiles.ends[:, top] * math.sqrt(decay.background), np.exp(-_CELL * SIGHT))
    near = _neighbours(mate, profiles.lengths, 1.5 * REACH * scale)
    a = np.concatenate([np.repeat(np.arange(count), 2 * PARTNERS), np.repeat(np.arange(count), near.shape[1])])
    b = np.concatenate([partners.ravel() >> 1, near.ravel()])
    keys = np.sort((np.minimum(a, b) * count + np.maximum(a, b))[b >= 0])
    owner, other = np.divmod(keys[np.diff(keys, prepend=-1) > 0], count)
    first = np.searchsorted(owner, np.arange(count + 1))
    apart = REACH * scale * (np.arange(KNOTS) / (KNOTS - 1)) ** 2
    trusted = window._replace(weights=window.weights * trust)
    grid, odds = window.tempered_odds(trust)
    weights = np.interp(_CELL[:, None] * SIGHT * scale + apart, grid, odds).astype(np.float32)
    ends = profiles.ends[:, : top + 1] * np.sqrt(trusted.weights[: top + 1])
    table = np.empty((len(other), 4, KNOTS), np.float32)
    fading = np.exp(-apart[:, None] / scales).T.copy()
    over_ranges(lambda *span: _expect(first, other, ends, fading, table, *span), count, threads)
    for later in (False, True):  # a pair's links lie in the rows of both its blocks, which two threads must not share
        over_ranges(lambda *span: _observe(view, first, other, weights, table, later, *span), count, threads)  # noqa: B023
    candidates = _candidates(owner, other, table, count)
    return Scores(
        first,
        other,
        table,
        ends,
        profiles.lengths,
        REACH * scale,
        candidates,
        np.full((2 * count, 0), FREE),
        np.zeros((2 * count, 0)),
        np.zeros(2 * count),
    )


_CELL = ((np.arange(CELLS) + 0.5) / CELLS) ** 2  # the middle of each cell of distance, as a share of the sight


class _View(NamedTuple):
    blocks: Chains
    piece_lengths: Floats
    lengths: Floats
    links: Links
    sight: float


@lean_kernel
def pair_of(first: Ints, other: Ints, u: int, v: int) -> int:
    """The row of the pair u < v, or -1."""
    row = first_at(other, first[u], first[u + 1], v)
    return row if row < first[u + 1] and other[row] == v else -1


@lean_kernel
def _span(lengths: Floats, u: int, x: float, v: int, y: float, sides: int) -> float:
    """From x in block u to y in block v, if they touch by these `sides`: 2 * side of u + side of v."""
    return float((lengths[u] - x if sides & 2 else x) + (lengths[v] - y if sides & 1 else y))


@inline_kernel
def _cell(distance: float, sight: float) -> int:
    return int(math.sqrt(max(distance, 0.0) / sight) * CELLS)


@lean_kernel
def _rank(best: Ints, values: Floats, end: int, other: int, value: float) -> None:
    """Put `other` into `end`'s list, which is sorted by falling value."""
    at = best.shape[1] - 1
    while at > 0 and values[end, at - 1] < value:
        best[end, at], values[end, at] = best[end, at - 1], values[end, at - 1]
        at -= 1
    best[end, at], values[end, at] = other, value


@kernel
def _partners(view: _View, background: Floats, nearness: Floats) -> Ints:
    """For each end, the ends whose links to it exceed the background most surely: by O * log(O / E) - O + E."""
    (of_block, path, block, _, reverse, offset), sizes, lengths, (first, last, other, here, there, _), sight = view
    count = len(lengths)
    best, values = np.full((2 * count, PARTNERS), -2, np.int64), np.zeros((2 * count, PARTNERS))
    sums, owner, touched = np.zeros((count, 4)), np.full(count, -1, np.int64), np.empty(count, np.int64)
    for u in range(count):
        seen = 0
        for rank in range(of_block[u], of_block[u + 1]):
            p = path[rank] >> 1
            if offset[p] > sight and lengths[u] - offset[p] - sizes[p] > sight:
                continue
            for row in range(first[p], last[p]):
                q = other[row]
                v = block[q]
                x, y = places(offset, sizes, reverse, p, here[row], q, there[row])
                if v == u or min(x, lengths[u] - x) + min(y, lengths[v] - y) >= sight:
                    continue
                if owner[v] != u:
                    owner[v], touched[seen], seen = u, v, seen + 1
                for sides in range(4):
                    span = _span(lengths, u, x, v, y, sides)
                    if span < sight:
                        sums[v, sides] += nearness[_cell(span, sight)]
        for v in touched[:seen]:
            for sides in range(4):
                a, b, observed = 2 * u + (sides >> 1), 2 * v + (sides & 1), sums[v, sides]
                sums[v, sides], expected = 0, background[a] * background[b] + 1e-3
                if observed > expected:
                    value = observed * math.log(observed / expected) - observed + expected
                    if value > values[a, PARTNERS - 1]:
                        _rank(best, values, a, b, value)
                    if value > values[b, PARTNERS - 1]:
                        _rank(best, values, b, a, value)
    return best


@kernel
def _neighbours(mate: Ints, lengths: Floats, reach: float) -> Ints:
    near = np.full((len(lengths), 2 * (MOST_BLOCKS + 4)), -1, np.int64)
    for start in range(len(mate)):
        end, apart = mate[start], 0.0
        for i in range(MOST_BLOCKS + 4):
            if end == FREE or (apart > reach and i > 3):
                break
            near[start >> 1, 2 * i + (start & 1)] = end >> 1
            end, apart = mate[end ^ 1], apart + lengths[end >> 1]
    return near


@kernel
def _expect(first: Ints, other: Ints, ends: Floats, fading: Floats, table: Floats, low: int, high: int) -> None:
    for u in range(low, high):
        for pair in range(first[u], first[u + 1]):
            for sides in range(4):
                a, b = 2 * u + (sides >> 1), 2 * other[pair] + (sides & 1)
                for knot in range(KNOTS):
                    expected = 0.0
                    for k in range(ends.shape[1]):
                        expected += ends[a, k] * ends[b, k] * fading[k, knot]
                    table[pair, sides, knot] = -expected


@kernel
def _observe(
    view: _View, pairs: Ints, partner: Ints, weights: Floats, table: Floats, later: bool, low: int, high: int
) -> None:
    """Add the links in the rows of the blocks `low:high` that lead to later blocks, or to earlier ones."""
    (of_block, path, block, _, reverse, offset), sizes, lengths, (first, last, other, here, there, _), sight = view
    if not later and len(lengths) == len(sizes):
        return
    for u in range(low, high):
        known, pair = -1, -1
        for rank in range(of_block[u], of_block[u + 1]):
            p = path[rank] >> 1
            if offset[p] > sight and lengths[u] - offset[p] - sizes[p] > sight:
                continue
            for row in range(first[p], last[p]):
                q = other[row]
                v = block[q]
                if v == u or (v > u) != later:
                    continue
                x, y = places(offset, sizes, reverse, p, here[row], q, there[row])
                if min(x, lengths[u] - x) + min(y, lengths[v] - y) >= sight:
                    continue
                if v != known:
                    known, pair = v, pair_of(pairs, partner, min(u, v), max(u, v))
                for sides in range(4 if pair >= 0 else 0):
                    span = _span(lengths, u, x, v, y, sides)
                    if span < sight:
                        cell, column = _cell(span, sight), sides if later else (sides >> 1) + 2 * (sides & 1)
                        for knot in range(KNOTS):
                            table[pair, column, knot] += weights[cell, knot]


@kernel
def _candidates(owner: Ints, other: Ints, table: Floats, count: int) -> Ints:
    """For each end, the ends that score best with it when they touch or nearly do."""
    best, values = np.full((2 * count, CANDIDATES), FREE, np.int64), np.zeros((2 * count, CANDIDATES))
    for pair in range(len(owner)):
        for sides in range(4):
            a, b = 2 * owner[pair] + (sides >> 1), 2 * other[pair] + (sides & 1)
            value = np.float64(max(table[pair, sides, 0], table[pair, sides, 2], table[pair, sides, 4]))
            if value > values[a, CANDIDATES - 1]:
                _rank(best, values, a, b, value)
            if value > values[b, CANDIDATES - 1]:
                _rank(best, values, b, a, value)
    return best


@lean_kernel
def across(scores: Scores, joins: Joins, a: int, b: int, refit: bool, depth: int) -> float:
    """What joining the ends a and b adds to the log-likelihood: the scores of all pairs of blocks that it spans.

    It looks `depth` blocks far. With `refit` the join's gap is set to the likeliest of `GAPS`; otherwise a's is kept.
    """
    first, other, table, ends, lengths, reach, _, given, bonus, penalty = scores
    mate, gaps, totals = joins
    low, high = (0, len(GAPS)) if refit else (gaps[a], gaps[a] + 1)
    prior = -penalty[a] - penalty[b]
    for n in range(given.shape[1]):
        prior += bonus[a, n] if given[a, n] == b else 0.0
    for option in range(low, high):
        totals[option] = prior - GAP_COST * option
    x, left = a, 0.0
    for i in range(depth):
        y, apart = b, left
        for _ in range(depth - i):
            u, v = min(x, y), max(x, y)
            pair, sides = pair_of(first, other, u >> 1, v >> 1), 2 * (u & 1) + (v & 1)
            for option in range(low, high):
                share = apart + GAPS[option]
                if share >= 1:
                    break
                place = math.sqrt(share) * (KNOTS - 1)
                knot = int(place)
                if pair >= 0:
                    before = table[pair, sides, knot]
                    totals[option] += before + (place - knot) * (table[pair, sides, knot + 1] - before)
                else:
                    top = ends.shape[1] - 1
                    for k in range(max(top - 2, 0), top + 1):
                        totals[option] -= ends[x, k] * ends[y, k] * _FADING[int(share * _FADING_STEPS), top - k]
            if mate[y ^ 1] == FREE or mate[y ^ 1] == a:
                break
            y, apart = mate[y ^ 1], apart + lengths[y >> 1] / reach + GAPS[gaps[y ^ 1]]
            if apart >= 1:
                break
        if mate[x ^ 1] == FREE or mate[x ^ 1] == b:
            break
        x, left = mate[x ^ 1], left + lengths[x >> 1] / reach + GAPS[gaps[x ^ 1]]
        if left >= 1:
            break
    best = low
    for option in range(low + 1, high):
        best = option if totals[option] > totals[best] else best
    gaps[a] = gaps[b] = best
    return float(totals[best])
