"""The steps of the method, in order."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from hicloom.genome.layout import Layout, Piece, Role, Scaffold
from hicloom.model.chains import FREE
from hicloom.model.decay import SCALES, TERMS, Decay
from hicloom.model.visibility import fit_pieces
from hicloom.scaffolding.likelihood.assembly import Assembly
from hicloom.scaffolding.likelihood.cuts import find_suspects
from hicloom.scaffolding.likelihood.ends import HINTED, Pairing, make_joins, open_pairings, settle_ends
from hicloom.scaffolding.likelihood.haplotigs import find_haplotigs
from hicloom.scaffolding.likelihood.roles import assign_roles
from hicloom.scaffolding.likelihood.strays import release_strays
from hicloom.scaffolding.likelihood.verdicts import acquit
from hicloom.scaffolding.outcome import Outcome, ScaffoldingProblem
from hicloom.spec.options import Options

APART = (Role.HAPLOTIG, Role.FOREIGN)
SIGNAL_DISTANCE = 5_000.0  # bases: beyond any shotgun library's inserts
SIGNAL = 3.0  # times the background
LEAST_CONTACTS = 100  # that far apart in one contig
FIRM = 40.0  # log odds in the finest window; wider ones would undo sound joins to bring telomeres together
POLISH_CONTACTS = 100  # across a join allow the last search a narrower window, which domains disturb less
BRIDGED = 0.25  # of the close contacts expected: a join with fewer spans a gap, which the finest window cannot judge
SURE = 2.0  # support beyond which the count that the user expects undoes no join
NO_SIGNAL = (
    "The contacts do not fall with distance along the contigs, so they hold no usable Hi-C signal. "
    "The draft is returned as it came."
)


def scaffold(problem: ScaffoldingProblem, options: Options) -> Outcome:
    """What a curator or an earlier step has marked as a haplotig or as foreign stays as it is."""
    apart = tuple(scaffold for scaffold in problem.layout.scaffolds if scaffold.role in APART)
    rest = tuple(scaffold for scaffold in problem.layout.scaffolds if scaffold.role not in APART)
    if not rest:
        return Outcome(problem.layout)
    outcome = _scaffold(replace(problem, layout=replace(problem.layout, scaffolds=rest)))
    return replace(outcome, layout=replace(outcome.layout, scaffolds=(*outcome.layout.scaffolds, *apart)))


def _scaffold(problem: ScaffoldingProblem) -> Outcome:
    problem.progress(0, "fitting the contact model")
    bins, decay = fit_pieces(problem.layout, problem.draft, problem.contacts, problem.threads)
    if not _has_signal(decay, problem.layout.length):
        return Outcome(problem.layout, {"signal": False}, [NO_SIGNAL])
    problem.progress(0.15, "looking for misjoins")
    haplotigs = find_haplotigs(bins, decay, problem.draft, problem.contacts)
    allowed = np.array([problem.may_cut(contig) and contig not in haplotigs for contig in bins.contig.tolist()])
    suspects = find_suspects(bins, decay, problem.draft, problem.contacts, allowed, problem.threads)
    assembly = Assembly.of(
        bins.split(*suspects), decay, problem.layout, problem.draft, problem.contacts, problem.threads
    )
    assembly.aside[:] = np.isin(assembly.bins.contig, list(haplotigs))
    _build(assembly, problem)
    problem.progress(0.85, "finding the chromosomes' ends")
    made = settle_ends(assembly)
    notes = _follow_hint(assembly, made, problem.chromosomes) if problem.chromosomes and problem.join else []
    if not problem.join:
        assembly.mate[assembly.mate != assembly.given] = FREE
    layout = _layout(assembly, haplotigs)
    details = {
        "signal": True,
        "bin_bases": 2**bins.shift,
        "suspected_misjoins": len(suspects.piece),
        "decay": {
            "distance": SCALES.tolist(),
            "enrichment": (assembly.decay.density(SCALES) / assembly.decay.background).round(2).tolist(),
        },
    }
    return Outcome(layout if problem.join else _as_given(layout, problem.layout), details, notes)


def _has_signal(decay: Decay, length: int) -> bool:
    distant = float((decay.terms(np.array(SIGNAL_DISTANCE)) * SCALES).sum()) * length
    return decay.at(SIGNAL_DISTANCE) >= SIGNAL * decay.background and distant >= LEAST_CONTACTS


def _build(assembly: Assembly, problem: ScaffoldingProblem) -> None:
    """Join in the finest window, then again in each wider one with all but the weakest joins taken as settled."""
    finest, nothing = assembly.finest_window(), np.zeros(len(assembly.mate), np.bool_)
    for step in range(3):
        if step == 2 and not acquit(assembly):
            break
        problem.progress(0.3 + 0.1 * step, "joining")
        level = assembly.level(finest, nothing)
        level.build()
        assembly.refit()
    firm = level.strength() > FIRM
    for top in range(finest + 1, TERMS):
        if SCALES[top] > assembly.chains().profiles(assembly.pieces).lengths.max() / 3:
            break
        problem.progress(0.6, f"joining across {SCALES[top] / 1e6:.1f} Mb")
        strength, joined = np.where(firm, np.inf, level.strength()), assembly.mate != FREE
        ranked = np.append(np.sort(strength[joined]), np.inf)
        open_ends = int(min(2 * assembly.pieces.lengths.sum() / SCALES[top], len(ranked) - 1))
        level = assembly.level(top, joined & (strength >= ranked[open_ends]))
        level.build()
        assembly.refit()
    problem.progress(0.75, "polishing")
    crossing, bridges = assembly.crossing(assembly.chains()), nothing.copy()
    bridged = crossing.observed[:, finest] < BRIDGED * crossing.expected[:, finest]
    bridges[crossing.left[bridged]] = bridges[crossing.right[bridged]] = True
    closer = finest - 1 if assembly.decay.crossing()[finest - 1] >= POLISH_CONTACTS else finest
    assembly.level(closer, bridges).polish()
    release_strays(assembly)


def _follow_hint(assembly: Assembly, made: list[Pairing], expected: int) -> list[str]:
    """Let the expected number of chromosomes decide the joins that the contacts leave open."""

    def count() -> int:
        return int(assign_roles(assembly, assembly.chains()).chromosome.sum())

    found = inferred = count()
    unhinted = assembly.mate.copy()
    unsure = sorted(pair for pair in made if pair.support < SURE)
    while found < expected and unsure:
        pair = unsure.pop(0)
        assembly.mate[[pair.left, pair.right]] = FREE
        found = count()
    while inferred > expected and found > expected:
        possible = sorted(
            (pair for pair in open_pairings(assembly, made) if pair.excess >= HINTED), key=lambda p: -p.excess
        )
        if not make_joins(assembly, possible[:1]):
            break
        found = count()
    if found != expected:
        assembly.mate[:] = unhinted
        return [f"{expected} chromosomes were expected, but the contacts support {inferred}."]
    if found != inferred:
        return [f"The contacts alone suggest {inferred} chromosomes; the hint of {expected} settled their open joins."]
    return []


def _layout(assembly: Assembly, haplotigs: Mapping[int, tuple[int, int]]) -> Layout:
    chains = assembly.chains()
    roles, runs = assign_roles(assembly, chains), assembly.runs(chains)
    scaffolds = []
    for chain, pieces in enumerate(runs):
        if pieces[0].contig in haplotigs:
            scaffolds.append(Scaffold(pieces, Role.HAPLOTIG, host=haplotigs[pieces[0].contig]))
        elif roles.foreign[chain]:
            scaffolds += _left_alone(pieces)
        elif roles.host[chain] >= 0:
            host = runs[roles.host[chain]][0]
            scaffolds.append(Scaffold(pieces, Role.UNLOCALISED, host=(host.contig, host.start)))
        else:
            scaffolds.append(Scaffold(pieces, Role.CHROMOSOME if roles.chromosome[chain] else Role.UNPLACED))
    return Layout(tuple(scaffolds))


def _left_alone(pieces: tuple[Piece, ...]) -> list[Scaffold]:
    """Foreign sequence, unjoined. A cut stands only where it frees it from the nucleus's sequence."""
    runs: list[list[Piece]] = []
    for piece in sorted(piece._replace(reverse=False) for piece in pieces):
        if runs and piece.continues(runs[-1][-1]):
            runs[-1].append(piece)
        else:
            runs.append([piece])
    return [Scaffold(tuple(run), Role.FOREIGN) for run in runs]


def _as_given(layout: Layout, given: Layout) -> Layout:
    """Without joins the contacts cannot tell chromosomes, so a scaffold is one only if it came as one."""
    known = {min(s.pieces, s.flipped().pieces): s for s in given.scaffolds if s.role != Role.UNPLACED}

    def judged(scaffold: Scaffold) -> Scaffold:
        fallback = scaffold if scaffold.role in APART else Scaffold(scaffold.pieces)
        return known.get(min(scaffold.pieces, scaffold.flipped().pieces), fallback)

    return Layout(tuple(judged(scaffold.fused()) for scaffold in layout.scaffolds))
