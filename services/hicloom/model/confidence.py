"""Any layout judged by the contact model: a confidence for each join, orientation and cut."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from hicloom._kernels.arrays import Floats, Ints
from hicloom.genome.contacts import Contacts
from hicloom.genome.draft import Draft
from hicloom.genome.layout import Layout, Role, Scaffold
from hicloom.model.arrangement import Arrangement
from hicloom.model.chains import FREE
from hicloom.model.crossing import Crossing
from hicloom.model.cuts import cut_odds
from hicloom.model.decay import SPREAD, TERMS
from hicloom.model.doubts import find_doubts
from hicloom.model.ends import Survey, WeakPlaces
from hicloom.model.evidence import Cut, Evidence, Join
from hicloom.model.priors import mates
from hicloom.model.saved import ContactModel
from hicloom.model.search import margins
from hicloom.model.strays import place_odds
from hicloom.model.visibility import fit_pieces

JOIN_SLOPE = 1.5  # the odds of a join between blocks are fitted to doubtful ones, and understate the others
DEPTH_BINS = 20
SETTLED = 4.0  # log odds of a piece's place, beyond which the trees tell no more than that it is right


class Assessment(NamedTuple):
    evidence: Evidence
    model: ContactModel


def assess(layout: Layout, draft: Draft, contacts: Contacts, threads: int) -> Assessment:
    """`layout` must be lossless, and have no cut whose two sides lie side by side."""
    unscaffolded = Layout.unscaffolded(draft.lengths)
    bins, decay = fit_pieces(unscaffolded, draft, contacts, threads)
    bins = bins.split(*np.array(layout.cuts(), np.int64).reshape(-1, 2).T)
    state = Arrangement.of(bins, decay, Layout(unscaffolded.scaffolds, layout.gaps), draft, contacts, threads)
    before = state.chains(state.given).fit(state.pieces, state.links, threads)[1]
    state.mate = mates(bins, layout)
    state.aside[:] = np.isin(
        bins.contig, [s.pieces[0].contig for s in layout.scaffolds if _is_whole_haplotig(s, draft)]
    )
    state.decay, after = state.chains().fit(state.pieces, state.links, threads)
    survey = Survey.of(replace(state, finished=True))
    weak = survey.weak_places()
    placed = place_odds(state)
    joins = (
        _joins(survey, weak, np.where(placed < SETTLED, placed, np.inf), layout) if (state.mate != FREE).any() else []
    )
    doubts, depths = find_doubts(survey, weak, placed), _depths(state, layout)
    evidence = Evidence(joins, _cuts(state, draft), round(after - before, 1), doubts, depths)
    return Assessment(evidence, ContactModel(state.matrix, state.decay))


def _is_whole_haplotig(scaffold: Scaffold, draft: Draft) -> bool:
    """It would otherwise count as a rival to the joins that it lies on top of."""
    first = scaffold.pieces[0]
    return scaffold.role == Role.HAPLOTIG and scaffold.length == first.length == draft.lengths[first.contig]


def _depths(state: Arrangement, layout: Layout) -> list[float]:
    """Each scaffold's median visibility, over that of all bins; 0 where its bins are too few to tell."""
    bins, table = state.bins, layout.table
    scaffold = np.empty(len(bins.start), np.int64)
    scaffold[bins.find(table.contig, table.start)] = table.scaffold
    owner = scaffold[bins.owners()]
    counts, ranked = np.bincount(owner), bins.visibility[np.lexsort((bins.visibility, owner))].astype(float)
    medians = ranked[np.cumsum(counts) - counts // 2 - 1] * (counts >= DEPTH_BINS)
    depths: list[float] = (medians / max(float(np.median(ranked)), 1e-9)).round(3).tolist()
    return depths


def _joins(survey: Survey, weak: WeakPlaces, placed: Floats, layout: Layout) -> list[Join]:
    state, chains = survey.state, survey.chains
    window, crossing = state.finest_window(), state.crossing(chains)
    order, flip = _margins(state, window, crossing)
    row = np.zeros(len(state.mate), np.int64)
    row[crossing.left] = row[crossing.right] = np.arange(len(crossing.left))
    chromosome = np.full(len(state.mate), np.inf)
    chromosome[weak.left] = chromosome[state.mate[weak.left]] = JOIN_SLOPE * weak.join_odds

    table = layout.table
    piece = state.bins.find(table.contig, table.start)
    at = np.flatnonzero(np.diff(table.scaffold) == 0)
    p, q = piece[at], piece[at + 1]
    end = 2 * p + ~table.reverse[at]
    # Turning either piece round also undoes the join, and so may some other move, if it loses less than both.
    other = np.where(order[end] < np.minimum(flip[p], flip[q]) - 1e-6, order[end], np.inf)
    doubts = np.array([flip[p], flip[q], other, chromosome[end], placed[p], placed[q]])
    log_odds, facing = -np.logaddexp.reduce(-doubts), _probability(flip)
    columns = (
        crossing.observed[row[end], window].round().astype(np.int64),
        crossing.expected[row[end], window].round(1),
        log_odds.round(2),
        _probability(log_odds),
        facing[p],
        facing[q],
    )
    pieces = list(layout.pieces())
    rows = zip(at.tolist(), *(column.tolist() for column in columns), strict=True)
    return [Join(pieces[i], pieces[i + 1], *figures) for i, *figures in rows]


def _margins(state: Arrangement, window: int, crossing: Crossing) -> tuple[Floats, Floats]:
    """As `margins`. A piece beside a join that few close contacts cross is judged in a wider window too."""
    level = state.level(state.polishing_window(), np.zeros(len(state.mate), np.bool_))
    order, flip = margins(level.scores, level.joins, state.threads)
    bare = state.bare_joins(crossing).reshape(-1, 2).any(axis=1)
    if bare.any() and window + 1 < TERMS:
        loose = np.repeat(bare, 2)
        level = state.level(window + 1, ~(loose | (loose[state.mate] & (state.mate != FREE))))
        wide_order, wide_flip = margins(level.scores, level.joins, state.threads)
        tip = np.zeros(len(state.mate), np.int64)
        tip[level.tips] = np.arange(len(level.tips))
        order[loose] = np.maximum(order[loose], wide_order[tip[loose]])
        flip[bare] = np.maximum(flip[bare], wide_flip[tip[loose][::2] >> 1])
    return order, flip


def _cuts(state: Arrangement, draft: Draft) -> list[Cut]:
    """The counts are those of the scale at which they differ most from what a sound place would have.

    Only the two pieces that meet at a cut count, since contacts that pass over an insertion would hide its seams.
    """
    given = state.given
    if (given == FREE).all():
        return []
    turn = np.minimum(np.arange(len(given)), given) >> 1 & 1
    halves = (state.crossing(state.chains(np.where(turn == half, given, FREE))) for half in (0, 1))
    crossing = Crossing(*map(np.concatenate, zip(*halves, strict=True)))
    missing = (crossing.expected - crossing.observed) / np.sqrt(
        1 + crossing.expected + (SPREAD * crossing.expected) ** 2
    )
    rows, term = np.arange(len(missing)), missing.argmax(axis=1)
    contig, position = state.bins.contig[crossing.right >> 1], state.bins.start[crossing.right >> 1]
    log_odds = cut_odds(Survey.of(state, np.full(len(given), FREE)), crossing.left, state.mate)
    columns = (
        contig,
        position,
        crossing.observed[rows, term].round().astype(np.int64),
        crossing.expected[rows, term].round(1),
        log_odds.round(2),
        _probability(log_odds),
        np.array([_at_gap(draft.gaps_of(number), at) for number, at in zip(contig, position, strict=True)]),
    )
    return sorted(map(Cut, *(column.tolist() for column in columns)))


def _at_gap(gaps: Ints, position: int) -> bool:
    start, end = gaps.T
    return bool(np.any((start <= position) & (position <= end)))


def _probability(log_odds: Floats) -> Floats:
    probability: Floats = expit(log_odds).round(4)
    return probability
