"""The steps of the method, in order."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from hicloom._kernels.arrays import Ints
from hicloom.genome.layout import ASIDE, Layout, Piece, Role, Scaffold
from hicloom.model.arrangement import Arrangement
from hicloom.model.chains import FREE
from hicloom.model.decay import SCALES, TERMS, Decay
from hicloom.model.ends import Survey
from hicloom.model.seams import better_cuts
from hicloom.model.strays import release_strays
from hicloom.model.visibility import fit_pieces
from hicloom.scaffolding.likelihood.candidates import find_candidates, place_cuts
from hicloom.scaffolding.likelihood.chromosomes import settle
from hicloom.scaffolding.likelihood.haplotigs import find_haplotigs
from hicloom.scaffolding.likelihood.roles import Roles, assign_roles
from hicloom.scaffolding.likelihood.verdicts import rejoin_unconfirmed
from hicloom.scaffolding.outcome import Outcome, ScaffoldingProblem
from hicloom.spec.options import Options

SIGNAL_DISTANCE = 5_000.0  # bases: beyond any shotgun library's inserts
SIGNAL = 3.0  # times the background
LEAST_CONTACTS = 100  # that far apart in one contig
FIRM = 40.0  # log odds in the finest window; a wider one would undo sound joins to bring telomeres together
ABUNDANT = 0.05  # share of the contacts at which foreign sequence bends the nucleus's model, so that it is fitted again
HINTS = (1.0, 2.0, 4.0)  # log odds by which the count that the user expects may sway each join, tried in turn
NO_SIGNAL = (
    "The contacts do not fall with distance along the contigs, so they hold no usable Hi-C signal. "
    "The draft is returned as it came."
)


def scaffold(problem: ScaffoldingProblem, options: Options) -> Outcome:
    """What a curator or an earlier step has marked as a haplotig or as foreign stays as it is."""
    apart = tuple(scaffold for scaffold in problem.layout.scaffolds if scaffold.role in ASIDE)
    rest = tuple(scaffold for scaffold in problem.layout.scaffolds if scaffold.role not in ASIDE)
    if not rest:
        return Outcome(problem.layout)
    problem = replace(problem, layout=replace(problem.layout, scaffolds=rest))
    outcome, foreign_share = _scaffold(problem)
    foreign = [scaffold for scaffold in outcome.layout.scaffolds if scaffold.role == Role.FOREIGN]
    own = [scaffold for scaffold in outcome.layout.scaffolds if scaffold.role != Role.FOREIGN]
    if foreign_share > ABUNDANT:
        again = replace(_part(problem, own), progress=lambda share, step: problem.progress(0.8 + share / 5, step))
        outcome = _scaffold(again)[0]
        own = list(outcome.layout.scaffolds)
    if sum(len(scaffold.pieces) for scaffold in foreign) > 1:
        others = _scaffold(replace(_part(problem, foreign), chromosomes=None, progress=lambda *_: None))[0]
        foreign = [Scaffold(scaffold.pieces, Role.FOREIGN) for scaffold in others.layout.scaffolds]
    layout = Layout((*own, *foreign))
    layout = layout if problem.join else _as_given(layout, problem.layout)
    return replace(outcome, layout=replace(layout, scaffolds=(*layout.scaffolds, *apart)))


def _part(problem: ScaffoldingProblem, scaffolds: list[Scaffold]) -> ScaffoldingProblem:
    """The problem for these scaffolds' bases alone, joined only as the input had them."""
    given = Layout(tuple(scaffolds)).as_in(problem.layout)
    return replace(problem, layout=replace(given, gaps=problem.layout.gaps))


def _scaffold(problem: ScaffoldingProblem) -> tuple[Outcome, float]:
    """With one model for all its sequence. Also the share of the contacts that foreign sequence has."""
    draft, contacts, threads = problem.draft, problem.contacts, problem.threads
    problem.progress(0, "fitting the contact model")
    bins, decay = fit_pieces(problem.layout, draft, contacts, threads)
    if not has_signal(decay, problem.layout.length):
        return Outcome(problem.layout, {"signal": False}, [NO_SIGNAL]), 0
    problem.progress(0.15, "looking for misjoins")
    haplotigs = find_haplotigs(bins, decay, draft, contacts)
    allowed = np.array([problem.may_cut(contig) and contig not in haplotigs for contig in bins.contig.tolist()])
    candidates = find_candidates(bins, decay, draft, contacts, allowed, threads)
    state = Arrangement.of(bins.split(*candidates), decay, problem.layout, draft, contacts, threads)
    state.aside[:] = np.isin(state.bins.contig, list(haplotigs))
    _build(state, problem)
    problem.progress(0.8, "weighing whole chromosomes")
    settle(state, partial(_cut, problem), problem.pooled)
    state, notes = (
        _follow_hint(state, problem.chromosomes, problem.pooled)
        if problem.chromosomes and problem.join
        else (state, [])
    )
    roles = assign_roles(state, chains := state.chains())
    foreign = roles.foreign[chains.chain]
    if not problem.join:
        state.mate[state.mate != state.given] = FREE
        roles = assign_roles(state, state.chains())
    details = {
        "signal": True,
        "bin_bases": 2**bins.shift,
        "suspected_misjoins": len(candidates.piece),
        "decay": {
            "distance": SCALES.tolist(),
            "enrichment": (state.decay.density(SCALES) / state.decay.background).round(2).tolist(),
        },
    }
    share = float(state.pieces.visible[foreign].sum() / state.pieces.visible.sum())
    return Outcome(_layout(problem, state, roles, haplotigs), details, notes), share


def has_signal(decay: Decay, length: int) -> bool:
    distant = float((decay.terms(np.array(SIGNAL_DISTANCE)) * SCALES).sum()) * length
    return decay.at(SIGNAL_DISTANCE) >= SIGNAL * decay.background and distant >= LEAST_CONTACTS


def _build(state: Arrangement, problem: ScaffoldingProblem) -> None:
    """Join in the finest window, then in the next with all but the weakest joins taken as settled, and polish."""
    finest, nothing = state.finest_window(), np.zeros(len(state.mate), np.bool_)
    for step in range(3):
        if step == 2 and not rejoin_unconfirmed(state):
            break
        problem.progress(0.3 + 0.1 * step, "joining")
        level = state.level(finest, nothing)
        level.build()
        state.refit()
    if (top := finest + 1) < TERMS and 3 * SCALES[top] <= state.chains().sums(state.pieces.lengths).max():
        problem.progress(0.6, f"joining across {SCALES[top] / 1e6:.1f} Mb")
        strength, joined = level.strength(), state.mate != FREE
        strength[strength > FIRM] = np.inf
        ranked = np.append(np.sort(strength[joined]), np.inf)
        open_ends = int(min(2 * state.pieces.lengths.sum() / SCALES[top], len(ranked) - 1))
        state.level(top, joined & (strength >= ranked[open_ends])).build()
        state.refit()
    problem.progress(0.7, "polishing")
    state.level(state.polishing_window(), state.bare_joins(state.crossing(state.chains()))).polish()
    release_strays(state)


def _cut(problem: ScaffoldingProblem, survey: Survey, edges: Ints) -> bool:
    state, (piece, position) = survey.state, place_cuts(survey, edges, problem.draft, problem.contacts)
    allowed = np.array([problem.may_cut(contig) for contig in state.bins.contig[piece].tolist()], np.bool_)
    if (allowed := allowed & ~state.aside[piece]).any():
        state.split(piece[allowed], position[allowed], problem.layout, problem.draft, problem.contacts)
    return bool(allowed.any())


def _follow_hint(state: Arrangement, expected: int, pooled: bool) -> tuple[Arrangement, list[str]]:
    """Let the expected number of chromosomes decide the joins that the contacts leave open."""

    def count(state: Arrangement) -> int:
        return int(assign_roles(state, state.chains()).chromosome.sum())

    if (inferred := count(state)) == expected:
        return state, []
    for hint in HINTS:
        swayed = replace(state, mate=state.mate.copy(), hint=hint if inferred > expected else -hint)
        settle(swayed, lambda *_: False, pooled)
        if count(swayed) == expected:
            note = (
                f"The contacts alone suggest {inferred} chromosomes; the hint of {expected} settled their open joins."
            )
            return swayed, [note]
    return state, [f"{expected} chromosomes were expected, but the contacts support {inferred}."]


def _layout(
    problem: ScaffoldingProblem, state: Arrangement, roles: Roles, haplotigs: Mapping[int, tuple[int, int]]
) -> Layout:
    survey, scaffolds = Survey.of(state), []
    moves = {cut: to for cut, to in better_cuts(survey, problem.draft).items() if problem.may_cut(cut[0])}
    runs = [tuple(_moved(piece, moves) for piece in Scaffold(run).fused().pieces) for run in state.runs(survey.chains)]
    for chain, pieces in enumerate(runs):
        if pieces[0].contig in haplotigs:
            scaffolds.append(Scaffold(pieces, Role.HAPLOTIG, host=haplotigs[pieces[0].contig]))
        elif roles.foreign[chain]:
            scaffolds.append(Scaffold(pieces, Role.FOREIGN))
        elif roles.host[chain] >= 0:
            host = runs[roles.host[chain]][0]
            scaffolds.append(Scaffold(pieces, Role.UNLOCALISED, host=(host.contig, host.start)))
        else:
            scaffolds.append(Scaffold(pieces, Role.CHROMOSOME if roles.chromosome[chain] else Role.UNPLACED))
    return Layout(tuple(scaffolds))


def _moved(piece: Piece, moves: Mapping[tuple[int, int], int]) -> Piece:
    start, end = (moves.get((piece.contig, position), position) for position in (piece.start, piece.end))
    return piece._replace(start=start, end=end)


def _as_given(layout: Layout, given: Layout) -> Layout:
    """Without joins the contacts cannot tell chromosomes, so a scaffold is one only if it came as one."""
    known = {min(s.pieces, s.flipped().pieces): s for s in given.scaffolds if s.role != Role.UNPLACED}

    def judged(scaffold: Scaffold) -> Scaffold:
        fallback = scaffold if scaffold.role in ASIDE else Scaffold(scaffold.pieces)
        return known.get(min(scaffold.pieces, scaffold.flipped().pieces), fallback)

    return Layout(tuple(judged(scaffold.fused()) for scaffold in layout.scaffolds))
