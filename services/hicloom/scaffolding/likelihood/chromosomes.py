"""The last pass, over whole chains: weak places are opened, and the blocks are joined again by their odds."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from hicloom._kernels.arrays import Bools, Floats, Ints
from hicloom.model.arrangement import Arrangement
from hicloom.model.chains import FREE
from hicloom.model.ends import Survey, WeakPlaces
from hicloom.model.rings import openings
from hicloom.model.strays import release_strays
from hicloom.scaffolding.likelihood.verdicts import rejoin_unconfirmed_at

FIRM, FALSE = 3.0, -2.0  # log odds of a place that is not opened to competition, and of a join that is undone at once
MOST_BLOCKS = 15  # into which joins that may be right divide a chain; smaller blocks would tell too little
INCUMBENT = 1.12  # times the gain of a former join, which a rival must exceed; thrice over inside a contig
MOST_PASSES, MOST_ROUNDS = 3, 16

Cutter = Callable[[Survey, Ints], bool]


def settle(state: Arrangement, cut: Cutter, pooled: bool) -> None:
    """`cut` divides the pieces at some edges of a survey's axis, as far as it may, and says whether it did.

    The last joins of a `pooled` draft get no favour, since a copy that was overlooked touches as a neighbour does.
    """
    for _ in range(MOST_PASSES):
        survey, weak = _undo_doubted_joins(state, FALSE)
        rows, edges = _worth_opening(survey, weak)
        if len(edges) and cut(survey, edges):
            survey = Survey.of(state)
            weak = survey.weak_places()
            rows = _worth_opening(survey, weak)[0]
        before = state.mate.copy()
        former = np.array([weak.left[rows], state.mate[weak.left[rows]]])
        state.part(former[0])
        blocks = Survey.of(state)
        _join_blocks(blocks, former, weak.join_odds[rows])
        if not pooled:
            _restore(state, former, weak.join_odds[rows])
        cuts = former[:, state.intact(former[0], former[1]) & (state.mate[former[0]] != former[1])].min(axis=0)
        rejoin_unconfirmed_at(blocks, cuts)
        if np.array_equal(before, state.mate):
            break
        state.refit()
    release_strays(state)
    state.finished = not pooled
    survey = _undo_doubted_joins(state, 0)[0]
    _join_blocks(survey, np.zeros((2, 0), np.int64), np.zeros(0))
    state.finished = False
    _turn_rings(state)


def _undo_doubted_joins(state: Arrangement, least_odds: float) -> tuple[Survey, WeakPlaces]:
    """Each chain's worst goes first, since two chromosomes in one chain bend P(s) and make other places look weak."""
    for step in range(MOST_PASSES + 1):
        survey = Survey.of(state)
        weak = survey.weak_places()
        doubted = (weak.join_odds < least_odds) & ~state.intact(weak.left, state.mate[weak.left])
        left = weak.left[doubted][np.argsort(weak.join_odds[doubted], kind="stable")]
        if not len(left) or step == MOST_PASSES:
            break
        state.part(left[np.unique(survey.chains.chain[left >> 1], return_index=True)[1]])
        state.refit()
    return survey, weak


def _worth_opening(survey: Survey, weak: WeakPlaces) -> tuple[Bools, Ints]:
    """Which joins are not firm or span a large gap, and the edges inside pieces that are not firm.

    Of places close together only the worst is taken: it casts doubt on the others, and small blocks tell little.
    """
    state, count = survey.state, len(weak.left)
    right, odds = state.mate[weak.left], np.append(weak.join_odds, weak.inner_odds)
    wanted = odds < FIRM
    # A cut must be confirmed afterwards, so a place inside a contig can be tried at better odds.
    wanted[:count] |= np.where(
        state.intact(weak.left, right), weak.join_odds < 2 * FIRM, weak.joins.unbroken < weak.joins.elsewhere
    )
    edges = np.append(survey.flanks(weak.left)[0], weak.edges)
    at, limit = survey.axis.visible[survey.sides(edges)]
    sides, at, taken = abs(limit - at).reshape(2, -1), at[: len(edges)], np.zeros(len(edges), np.bool_)
    chain = np.searchsorted(survey.axis.of_scaffold, edges)
    for row in np.lexsort((np.append(weak.joins.unbroken, weak.inner.unbroken), odds > 0)).tolist():
        spacing = sides[:, row].sum() / MOST_BLOCKS
        crowded = np.any(taken & (chain == chain[row]) & (abs(at - at[row]) < spacing))
        taken[row] = wanted[row] and not crowded and (odds[row] < 0 or sides[:, row].min() >= spacing)
    return taken[:count], weak.edges[taken[count:]]


def _join_blocks(survey: Survey, former: Ints, former_odds: Floats) -> None:
    """Join the large chains, the best gain first. Every end stays a witness to clustering once it is joined.

    The `former` joins had `former_odds` in their chains. Those of blocks too small to tell are made again.
    """
    state = survey.state
    ends = np.union1d(former, survey.tips)
    for _ in range(MOST_ROUNDS):
        free, chain = np.flatnonzero(state.mate[ends] == FREE), survey.chains.chain[ends >> 1]
        if len(free) < 4:
            break
        contest = survey.contest(survey.flanks(ends))
        a, b = np.unique(np.sort(np.hstack([contest.favourites(free), ends.searchsorted(former)]), axis=0), axis=1)
        possible = np.isin(a, free) & np.isin(b, free) & (chain[a] != chain[b])
        a, b = a[possible], b[possible]
        verdicts, odds = contest.weigh(a, b)
        odds = survey.odds(verdicts, odds, ends[a], ends[b])
        # The odds say whether two chains belong together, and the gain says by which of their ends.
        couple = np.minimum(chain[a], chain[b]) * len(state.mate) + np.maximum(chain[a], chain[b])
        best = np.full(len(a), -np.inf)
        np.maximum.at(best, couple := np.unique(couple, return_inverse=True)[1], odds)
        wanted = (best[couple] > 0) & (odds > np.minimum(0, best[couple] - FIRM))
        kept = np.isin(ends[a] * len(state.mate) + ends[b], former.min(axis=0) * len(state.mate) + former.max(axis=0))
        held = np.full(len(a), -np.inf)
        np.maximum.at(held, couple[kept], odds[kept])
        wanted &= odds > held[couple] - 2 * FIRM  # clustered telomeres can gain more than a centromere, but fit worse
        favour = INCUMBENT ** (kept * (1 + 2 * state.intact(ends[a], ends[b])))
        gain = favour * (verdicts.gain + state.priors.joining(ends[a], ends[b]))
        order = np.lexsort((-gain, -np.minimum(best[couple], FIRM)))
        order = order[wanted[order]]
        if not _join_best(state, survey.chains.chain, ends[a[order]], ends[b[order]]):
            break
        survey = Survey.of(state)
    while (open_ := (state.mate[former] == FREE).all(axis=0) & (former_odds > 0)).any():
        former, former_odds = former[:, open_], former_odds[open_]
        order = np.argsort(-former_odds, kind="stable")
        sizes = abs(np.diff(survey.axis.visible[survey.flanks(former.ravel())], axis=0)).reshape(2, -1)
        small = sizes.min(axis=0) < survey.axis.longest / MOST_BLOCKS
        order = order[small[order]]
        if not _join_best(state, survey.chains.chain, *former[:, order]):
            break
        survey = Survey.of(state)


def _restore(state: Arrangement, former: Ints, former_odds: Floats) -> None:
    """Make again the former joins whose ends found no other partner, by the mean of their odds in chain and apart."""
    open_ = (state.mate[former] == FREE).all(axis=0) & (former_odds > 0) & ~state.intact(*former)
    if open_.any():
        survey, (a, b) = Survey.of(state), former[:, open_]
        ends = np.union1d(survey.tips, [a, b])
        apart = survey.odds(*survey.contest(survey.flanks(ends)).weigh(*ends.searchsorted([a, b])), a, b)
        favour = survey.favour(a, b)
        wanted = (favour > 0) & ((apart + former_odds[open_]) / 2 + favour > 0)
        _join_best(state, survey.chains.chain, a[wanted], b[wanted])


def _join_best(state: Arrangement, chain: Ints, left: Ints, right: Ints) -> bool:
    """Join each pair that is the first to name both its ends. No chain is joined twice, as its flanks then change."""
    named, used = set[int](), set[int]()
    for a, b in zip(left.tolist(), right.tolist(), strict=True):
        both = {int(chain[a >> 1]), int(chain[b >> 1])}
        if len(both) == 2 and not {a, b} & named and not both & used:
            state.mate[[a, b]] = b, a
            used |= both
        named |= {a, b}
    return bool(used)


def _turn_rings(state: Arrangement) -> None:
    survey = Survey.of(state)
    for tips in survey.rings():
        left, gain = openings(survey, tips)
        if gain.max(initial=0) > np.log(INCUMBENT):
            state.part(left[[gain.argmax()]])
            state.mate[tips] = tips[::-1]
