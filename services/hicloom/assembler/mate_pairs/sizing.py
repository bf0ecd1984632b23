"""The gaps of finished chains, measured together from all the links that span them.

Every two pieces within a library's reach of each other give the likelihood of `bundles`, whether they have links or
not. Its sum is raised by Fisher scoring, and the inverse of the information gives the deviations. So a gap beside a
short piece is only as sure as that piece's own links make it.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from hicloom._kernels.arrays import Floats, Ints
from hicloom.assembler.mate_pairs.breaks import fails
from hicloom.assembler.mate_pairs.bundles import EVENNESS, Ruler
from hicloom.assembler.mate_pairs.chains import Chains, Links

ROUNDS = 8
SETTLED = 0.1  # deviations: a smaller step ends the rounds
BLOCK, MARGIN = 64, 32  # gaps solved at once, and those on each side that are allowed for


class Sized(NamedTuple):
    """The gap between two neighbours. It has `failed` if a library that should span it does not."""

    left: int
    right: int
    deviation: float
    links: int
    failed: bool


class _Span(NamedTuple):
    """One library's links between the pieces of rank `first` and `last`, as distances to the ends of their cores.

    `area` counts the pairs of visible bases at each of the distances `lattice`.
    """

    first: int
    last: int
    ruler: Ruler
    distances: Ints
    lattice: Ints
    area: Floats

    def at(self, gap: float) -> tuple[float, float, float, float]:
        """The likelihood's slope, its information, and the links found and expected, by central differences."""
        mates, floor = self.ruler.mates, self.ruler.floor
        half = mates.library.deviation / 4
        gaps = gap + np.array([[-half], [0], [half]])
        found, shape = mates.density(self.distances + gaps), mates.density(self.lattice + gaps)
        agree = found[1] > floor
        links, expected = int(agree.sum()), mates.rate * shape @ self.area
        growth = (expected[2] - expected[0]) / (2 * half)
        slope = np.log((found[2, agree] + floor) / (found[0, agree] + floor)).sum() / (2 * half)
        slope -= growth * (links + EVENNESS) / (expected[1] + EVENNESS)
        information = mates.rate * (np.sqrt(shape[2]) - np.sqrt(shape[0])) ** 2 @ self.area / half**2
        return slope, max(0, information - growth**2 / (expected[1] + EVENNESS)), links, expected[1]


def size_gaps(chains: Chains, rulers: Sequence[Ruler], links: Sequence[Links]) -> list[Sized]:
    """Move the pieces of every chain to where their links put them. `links` has an entry for each ruler."""
    tables = [_by_ends(chains, each) for each in links]
    sized = []
    for pieces in chains.members.values():
        if len(pieces) > 1:
            spans = [
                s for ruler, table in zip(rulers, tables, strict=True) for s in _spans(chains, pieces, ruler, *table)
            ]
            sized += _settle(chains, pieces, spans, rulers)
    return sized


def _by_ends(chains: Chains, links: Links) -> tuple[Ints, Ints]:
    """A sorted key for the two ends of pieces that each link joins, and its distance to them."""
    ends = 2 * links.piece.astype(np.int64) + (links.heading > 0)
    distances = (links.heading * (chains.cores.ravel()[ends] - links.at)).sum(axis=1)
    keys = ends.min(axis=1) * chains.cores.size + ends.max(axis=1)
    order = np.argsort(keys, kind="stable")
    return keys[order], distances[order]


def _spans(chains: Chains, pieces: Ints, ruler: Ruler, keys: Ints, distances: Ints) -> Iterator[_Span]:
    extents, mates, step = chains.extents(pieces), ruler.mates, ruler.step
    tails, heads = (
        [
            np.trim_zeros(chains.profile([p], tip, heading, mates, step, ruler.size), "b")
            for p, tip in zip(pieces, tips, strict=True)
        ]
        for heading, tips in ((1, extents[:, 1]), (-1, extents[:, 0]))
    )
    ends = 2 * pieces + (chains.sign[pieces] > 0)
    for first in range(len(pieces) - 1):
        for last in range(first + 1, len(pieces)):
            if extents[last, 0] - extents[first, 1] > mates.reach:
                break
            if len(tails[first]) and len(heads[last]):
                low, high = sorted((int(ends[first]), int(ends[last]) ^ 1))
                start, stop = keys.searchsorted(low * chains.cores.size + high + np.arange(2))
                area = np.convolve(tails[first], heads[last])[: ruler.size]
                yield _Span(first, last, ruler, distances[start:stop], np.arange(1, len(area) + 1) * step, area)


def _settle(chains: Chains, pieces: Ints, spans: Sequence[_Span], rulers: Sequence[Ruler]) -> list[Sized]:
    count, extents = len(pieces) - 1, chains.extents(pieces)
    first, last, library = (
        np.array([(s.first, s.last, rulers.index(s.ruler)) for s in spans], np.int64).reshape(-1, 3).T
    )
    spread, error = np.array([(r.mates.library.deviation, r.mates.library.inserts.error) for r in rulers]).T

    def over_gaps(values: Floats) -> Floats:
        return np.cumsum(np.bincount(first, values, count + 1) - np.bincount(last, values, count + 1))[:-1]

    shifts = np.zeros(count + 1)
    for number in range(ROUNDS):
        gaps = extents[last, 0] + shifts[last] - extents[first, 1] - shifts[first]
        slope, information, found, expected = np.array(list(map(_Span.at, spans, gaps))).reshape(-1, 4).T
        # The merge had put each gap right to about one deviation of the widest library, or better.
        pull = over_gaps(slope) - np.diff(shifts) / spread.max() ** 2
        step, deviation = _solve(pull, first, last, information, spread.max() ** -2)
        shifts[1:] += np.cumsum(step) * (1 if number < ROUNDS // 2 else 0.5)
        if (np.abs(step) < SETTLED * deviation).all():
            break
    chains.origin[pieces] += np.round(shifts).astype(np.int64)

    links = np.round(over_gaps(found)).astype(np.int64)
    failed = links == 0
    for n in range(len(rulers)):
        failed |= fails(over_gaps(found * (library == n)), over_gaps(expected * (library == n)))
    systematic = over_gaps(information * error[library]) / (over_gaps(information) + spread.max() ** -2)
    columns = pieces[:-1], pieces[1:], np.hypot(deviation, systematic), links, failed
    return [Sized(*row) for row in zip(*(column.tolist() for column in columns), strict=True)]


def _solve(pull: Floats, first: Ints, last: Ints, information: Floats, prior: float) -> tuple[Floats, Floats]:
    """Solve I x = pull, and give the root of the diagonal of I's inverse.

    I[i, j] sums the information of the spans that cover both gaps, with `prior` added on the diagonal.
    """
    step, deviation = np.zeros(len(pull)), np.zeros(len(pull))
    for start in range(0, len(pull), BLOCK):
        low, high = max(0, start - MARGIN), min(len(pull), start + BLOCK + MARGIN)
        here = (last > low) & (first < high)
        shared = np.zeros((high - low, high - low))
        np.add.at(shared, (first[here].clip(low) - low, last[here].clip(None, high) - 1 - low), information[here])
        shared = np.triu(shared.cumsum(axis=0)[:, ::-1].cumsum(axis=1)[:, ::-1])
        inverse = np.linalg.inv(shared + np.triu(shared, 1).T + prior * np.eye(high - low))
        part = slice(start - low, start - low + BLOCK)
        step[start : start + BLOCK] = (inverse @ pull[low:high])[part]
        deviation[start : start + BLOCK] = np.sqrt(np.diag(inverse))[part]
    return step, deviation
