"""The steps for a draft with several copies of each chromosome, in order."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.special import expit, logsumexp

from hicloom._kernels.arrays import Ints
from hicloom.genome.contacts import Contacts
from hicloom.genome.draft import Draft
from hicloom.genome.haplotypes import Phased, Shared
from hicloom.genome.layout import ASIDE, End, Layout, Piece, Role, Scaffold
from hicloom.model.chains import FREE
from hicloom.model.confidence import assess
from hicloom.model.doubts import WORTH_TELLING
from hicloom.model.evidence import Doubt, Evidence, Join
from hicloom.scaffolding.outcome import Outcome, ScaffoldingProblem
from hicloom.scaffolding.phasing.backbone import given_joins, unrivalled
from hicloom.scaffolding.phasing.blocks import homozygous, phase_blocks
from hicloom.scaffolding.phasing.cells import CELL, NONE, Cells, Runs, Store
from hicloom.scaffolding.phasing.consensus import Consensus, build_consensus
from hicloom.scaffolding.phasing.couplings import weigh_contacts
from hicloom.scaffolding.phasing.depth import Depths, count_ends, measure_depths
from hicloom.scaffolding.phasing.labels import Certainty
from hicloom.scaffolding.phasing.naming import lay_out
from hicloom.scaffolding.phasing.order import join_copies, turn_inversions
from hicloom.scaffolding.phasing.phase import Pieces, find_phase
from hicloom.scaffolding.phasing.ploidy import Ploidy
from hicloom.scaffolding.phasing.resolved import resolve_contacts
from hicloom.scaffolding.phasing.seams import IN_LINE, find_misjoins
from hicloom.scaffolding.phasing.shared import find_shared
from hicloom.scaffolding.phasing.switches import find_switches

ANCHORING = 50  # cells; a shorter run of a piece does not say where the piece lies
CONSENSUS_SHARE = 0.6  # of the time


class Copies(NamedTuple):
    """`sets` has the numbers of homologous scaffolds. `contacts` are those by which to weigh the layout's order."""

    outcome: Outcome
    sets: list[list[int]]
    contacts: Contacts
    phased: list[Phased]
    shared: list[Shared]
    one_copy: dict[frozenset[End], float]
    doubts: list[Doubt]

    def weigh(self, layout: Layout, draft: Draft, threads: int) -> Evidence:
        """The evidence for this result, once it is named. A join is right if both its order and its phase are."""
        evidence = assess(layout, draft, self.contacts, threads).evidence

        def both(join: Join) -> Join:
            phase = self.one_copy.get(frozenset((join.left.tail, join.right.head)), np.inf)
            odds = -float(logsumexp([-join.log_odds, -phase, -join.log_odds - phase]))
            return join._replace(log_odds=round(odds, 2), confidence=round(float(expit(odds)), 4))

        return replace(evidence, joins=list(map(both, evidence.joins)), doubts=[*evidence.doubts, *self.doubts])


def scaffold_copies(
    problem: ScaffoldingProblem, aside: Sequence[Scaffold], ploidy: Ploidy, tied: Contacts, store: Store, least: float
) -> Copies:
    """`tied` are the contacts below the MAPQ floor. Haplotigs, foreign scaffolds and those `aside` are kept.

    A piece stands in its copy's chromosome if its phase has at `least` this confidence.
    """
    aside = [*aside, *(scaffold for scaffold in problem.layout.scaffolds if scaffold.role in ASIDE)]
    rest = tuple(scaffold for scaffold in problem.layout.scaffolds if scaffold.role not in ASIDE)
    problem = replace(problem, layout=replace(problem.layout, scaffolds=rest))
    draft, unique, threads, copies = problem.draft, problem.contacts, problem.threads, ploidy.copies
    cells = Cells(draft.lengths)
    first = replace(problem, progress=lambda share, step: problem.progress(CONSENSUS_SHARE * share, step))
    consensus = build_consensus(first, ploidy.alleles, tied, store)
    problem.progress(CONSENSUS_SHARE, "telling the copies apart")
    ends = count_ends(cells, (unique, tied), threads)

    def measured(pieces: Sequence[Piece]) -> tuple[Ints, Runs, Depths]:
        owner = cells.owners(*Layout.of([pieces]).table[:3])
        return (
            owner,
            _footprints(consensus, owner),
            measure_depths(draft, ends, consensus, owner, copies, tied.total > 0),
        )

    pieces = _cut(problem.layout.pieces(), find_misjoins(problem, consensus, copies))
    owner, runs, depths = measured(pieces)
    if switches := list(find_switches(problem, cells, consensus.lift.to, runs, depths.telling(copies), copies)):
        owner, runs, depths = measured(pieces := _cut(pieces, switches))
    table, group, telling = Layout.of([pieces]).table, _groups(consensus, runs, len(pieces)), depths.telling(copies)
    couplings = weigh_contacts(unique, cells, consensus, runs, group, telling, copies, threads)
    told = np.bincount(owner + 1, telling, len(pieces) + 1)[1:] / np.bincount(owner + 1, None, len(pieces) + 1)[
        1:
    ].clip(1)
    joining = problem.join and bool(consensus.outcome.details.get("signal"))
    filed, joins = _filed(pieces, draft, copies), _given_joins(pieces, replace(problem, join=joining))
    phase = find_phase(
        Pieces(
            runs, group, filed, told, depths.copies_by_piece(len(pieces)), joins >> 1, ploidy.divergence is not None
        ),
        couplings,
        copies,
    )
    if (filed == NONE).all():
        phase = phase._replace(label=_longest_first(phase.label, group, table.end - table.start))
    blocks = phase_blocks(phase, runs, group, homozygous(pieces, owner, cells, ploidy), least)
    mate = join_copies(runs, blocks, consensus.cells.contig)
    turn_inversions(mate, owner, phase.label, unique, cells, threads)
    if not joining:
        mate[:] = FREE
        mate[joins] = joins[:, ::-1]
    scaffolds, sets = lay_out(pieces, mate, phase.label, draft.haplotype[table.contig], runs, consensus)
    shared = list(find_shared(pieces, runs, phase.label, depths, consensus, cells, couplings.loose, copies))
    problem.progress(0.8, "weighing each copy's joins")
    resolved = resolve_contacts((unique, tied), cells, consensus, np.append(phase.label, NONE)[owner], store)
    details = {**consensus.outcome.details, "contacts_between_homologues": round(couplings.crossing, 3)}
    kept = (s if s.haplotype is not None else s.in_haplotype(int(draft.haplotype[s.pieces[0].contig])) for s in aside)
    outcome = replace(consensus.outcome, layout=Layout((*scaffolds, *kept)), details=details)
    confidence = expit(phase.certainty.own).round(4).tolist()
    phased = [Phased(piece, confidence[n]) for n, piece in enumerate(pieces) if phase.label[n] != NONE]
    return Copies(outcome, sets, resolved, phased, shared, *_doubts(scaffolds, pieces, phase.certainty))


def _cut(pieces: Iterable[Piece], cuts: Iterable[tuple[int, int]]) -> list[Piece]:
    """Read forward, and in the draft's order."""
    starts, ends = zip(*((piece[:2], (piece.contig, piece.end)) for piece in pieces), strict=True)
    inner = set(cuts) - {*starts, *ends}
    both = zip(sorted([*starts, *inner]), sorted([*ends, *inner]), strict=True)
    return [Piece(contig, start, end) for (contig, start), (_, end) in both]


def _footprints(consensus: Consensus, owner: Ints) -> Runs:
    """Where each piece lies on the consensus: on its chromosomes, if any long run of the piece does."""
    runs = Runs.of(consensus.lift, owner, consensus.cells.contig, IN_LINE, ANCHORING)
    whole = np.array([role == Role.CHROMOSOME for role in consensus.roles])[consensus.cells.contig[runs.low]]
    return runs.only(whole | (runs.longest() & ~np.isin(runs.owner, runs.owner[whole])))


def _groups(consensus: Consensus, runs: Runs, pieces: int) -> Ints:
    """Each piece's chromosome. Two are one group if a copy joins them, as X and Y may be joined to what they share."""
    on, seams, count = consensus.cells.contig[runs.low], runs.seams(), len(consensus.host)
    guests = np.flatnonzero([role == Role.UNLOCALISED for role in consensus.roles])
    a, b = np.append(on[seams], guests), np.append(on[seams + 1], consensus.host[guests])
    group = np.full(pieces, NONE)
    group[runs.owner] = connected_components(coo_array((np.ones(len(a)), (a, b)), (count, count)), False)[1][on]
    return group


def _filed(pieces: Sequence[Piece], draft: Draft, copies: int) -> Ints:
    """The copy that each piece's file names, if there is a file for each. It speaks for a contig's larger part."""
    contig, length = np.array([(piece.contig, piece.length) for piece in pieces]).T
    named = (draft.haplotype[-1] + 1 == copies) & (2 * length >= draft.lengths[contig])
    return np.where(named, draft.haplotype[contig], NONE)


def _given_joins(pieces: Sequence[Piece], problem: ScaffoldingProblem) -> Ints:
    """The input's joins, between the ends of `pieces`."""
    number = {end: 2 * n + side for n, piece in enumerate(pieces) for side, end in enumerate((piece.head, piece.tail))}
    forward = (piece._replace(reverse=False) for piece in problem.layout.pieces())
    ends = np.array([number[end] for piece in forward for end in (piece.head, piece.tail)])
    draft = problem.draft if problem.join else replace(problem.draft, links=problem.draft.links[:0])
    joins = ends[given_joins(problem.layout, draft)]
    return unrivalled(joins)


def _longest_first(label: Ints, group: Ints, lengths: Ints) -> Ints:
    """Numbers each chromosome's copies by their length."""
    totals = np.zeros((group.max() + 2, label.max() + 2))
    np.add.at(totals, (group, label), lengths * (label != NONE))
    rank = np.argsort(np.argsort(-totals, axis=1, kind="stable"), axis=1)
    return np.where(label == NONE, NONE, rank[group, label])


def _doubts(
    scaffolds: Sequence[Scaffold], pieces: Sequence[Piece], sure: Certainty
) -> tuple[dict[frozenset[End], float], list[Doubt]]:
    """Each join's log odds of being within one copy, and the doubts about that. Scaffolds read as the consensus."""
    number, odds, doubts = {piece: n for n, piece in enumerate(pieces)}, {}, []
    for left, right in (pair for scaffold in scaffolds for pair in pairwise(scaffold.pieces)):
        before, n = (number[piece._replace(reverse=False)] for piece in (left, right))
        both = -np.logaddexp(-sure.own[before], -sure.own[n])  # holds too where a doubtful piece between is left out
        odds[frozenset((left.tail, right.head))] = float(max(sure.onward[n], both))
        if (confidence := round(float(expit(max(sure.switch[n], both))), 4)) < WORTH_TELLING:
            sides = ((end.contig, end.position - end.piece_is_left) for end in (left.tail, right.head))
            doubts.append(Doubt("phase", confidence, int(sure.stake[n] * CELL), *sides))
    return odds, doubts
