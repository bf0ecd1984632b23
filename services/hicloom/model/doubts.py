"""Where a layout's chromosomes may be wrong: joins, cuts that were nearly made, and scaffolds that may be one."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.special import expit

from hicloom._kernels.arrays import Floats, Ints
from hicloom.model.ends import MOST_PLACES, Survey, WeakPlaces
from hicloom.model.evidence import Doubt
from hicloom.model.rings import openings

WORTH_TELLING = 0.999  # confidence
LOOSE = 0.05  # of the longest scaffold; a shorter one may belong in a gap
SHADOW = 0.25  # of the bases at stake; a misjoin makes the places this near it look weak too
RING_SLOPE = 2.0  # log odds for each factor e by which one opening of a ring beats another


def find_doubts(survey: Survey, weak: WeakPlaces, placed: Floats) -> list[Doubt]:
    """`placed` holds each piece's `place_odds`."""
    state = survey.state
    doubts = [
        *_at_ends("join", survey, weak.left, state.mate[weak.left], weak.join_odds),
        *_misjoins(survey, weak),
        *_gaps(survey, weak),
        *_splits(survey),
        *_strays(survey, placed),
    ]
    for tips in survey.rings():
        left, gain = openings(survey, tips)
        best = np.argsort(-gain, kind="stable")[:3]
        doubts += _at_ends("join", survey, left[best], state.mate[left[best]], -gain[best] * RING_SLOPE)
    return [doubt for doubt in doubts if doubt.confidence < WORTH_TELLING]


def _gaps(survey: Survey, weak: WeakPlaces) -> Iterator[Doubt]:
    """Joins across a gap that pieces outside the large scaffolds could fill."""
    state, joins = survey.state, weak.joins
    lengths = survey.chains.sums(state.pieces.lengths)
    loose = lengths[lengths < LOOSE * lengths.max()].sum()
    odds = joins.unbroken - joins.elsewhere
    for doubt, missing in zip(
        _at_ends("gap", survey, weak.left, state.mate[weak.left], odds), joins.missing, strict=True
    ):
        if missing > survey.widths[0] and loose:
            yield doubt._replace(bases=int(min(missing, loose)))


def _strays(survey: Survey, placed: Floats) -> Iterator[Doubt]:
    bins, lengths, chains = survey.state.bins, survey.state.pieces.lengths, survey.chains
    inside = chains.sums(lengths)[chains.chain] > 2 * lengths
    pieces = np.flatnonzero(inside)[np.argsort(placed[inside], kind="stable")[:MOST_PLACES]]
    for piece, confidence in zip(pieces.tolist(), expit(placed[pieces]).round(4).tolist(), strict=True):
        contig, start, end = (int(column[piece]) for column in (bins.contig, bins.start, bins.end))
        yield Doubt("stray", confidence, end - start, (contig, start), (contig, end - 1))


def _splits(survey: Survey) -> Iterator[Doubt]:
    tips = survey.tips
    if len(tips) > 2:
        contest = survey.contest(survey.flanks(tips))
        a, b = contest.favourites(np.arange(len(tips)))
        odds = survey.odds(*contest.weigh(a, b), tips[a], tips[b])
        order = np.argsort(-odds, kind="stable")
        couples = np.sort([a[order] // 2, b[order] // 2], axis=0)
        best = order[np.unique(couples, axis=1, return_index=True)[1]]
        yield from _at_ends("split", survey, tips[a[best]], tips[b[best]], -odds[best])


def _misjoins(survey: Survey, weak: WeakPlaces) -> Iterator[Doubt]:
    bins, order = survey.state.matrix.bins, survey.axis.order
    later = np.maximum(order[weak.edges - 1], order[weak.edges])
    places = zip(bins.contig[bins.owners()[later]].tolist(), bins.spans()[0][later].tolist(), strict=True)
    rows = zip(weak.inner_odds.tolist(), places, _stakes(survey, survey.sides(weak.edges)), strict=True)
    worse: list[tuple[int, int]] = []
    for odds, (contig, base), bases in sorted(rows):
        if not any(contig == other and abs(base - at) < SHADOW * bases for other, at in worse):
            worse.append((contig, base))
            yield Doubt("misjoin", round(float(expit(odds)), 4), bases, (contig, base - 1), (contig, base))


def _at_ends(kind: str, survey: Survey, a: Ints, b: Ints, odds: Floats) -> Iterator[Doubt]:
    bins = survey.state.bins

    def base(end: int) -> tuple[int, int]:
        return int(bins.contig[end >> 1]), int(bins.end[end >> 1] - 1 if end & 1 else bins.start[end >> 1])

    for row, bases in enumerate(_stakes(survey, survey.flanks(np.append(a, b)))):
        yield Doubt(kind, round(float(expit(odds[row])), 4), bases, base(a[row]), base(b[row]))


def _stakes(survey: Survey, flanks: Ints) -> list[int]:
    """The bases of the shorter side, for flanks whose first half faces their second."""
    return list(map(int, abs(np.diff(survey.axis.bases[flanks], axis=0)).reshape(2, -1).min(axis=0)))
