"""The stages `scaffold` and `refine`: the draft's copies found, and a method run on them within the user's limits."""

from __future__ import annotations

import difflib
import pkgutil
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import groupby
from pathlib import Path

from hicloom.errors import InputError
from hicloom.genome.contacts import Contacts
from hicloom.genome.draft import Draft
from hicloom.genome.layout import Layout, Role, Scaffold
from hicloom.genome.placement import Placement
from hicloom.ingest.homology import find_homology
from hicloom.ingest.store import LOW
from hicloom.io.layouts.files import read_layout
from hicloom.model.confidence import assess
from hicloom.pipeline.stage import StageContext
from hicloom.pipeline.stages.ingest.inputs import open_sequence
from hicloom.scaffolding.likelihood.method import NO_SIGNAL
from hicloom.scaffolding.outcome import Outcome, ScaffoldingProblem
from hicloom.scaffolding.phasing.account import describe, floor_note, partner_notes, ploidy_notes
from hicloom.scaffolding.phasing.cells import Store
from hicloom.scaffolding.phasing.haplotigs import set_haplotigs_aside
from hicloom.scaffolding.phasing.homologues import match_homologues, name_homologues
from hicloom.scaffolding.phasing.method import scaffold_copies
from hicloom.scaffolding.phasing.ploidy import MANY, ploidy_of
from hicloom.scaffolding.shared.ties import tie_again
from hicloom.spec.method import Method
from hicloom.spec.scaffolding import METHODS, REFINEMENTS, ProblemOptions


def scaffold(context: StageContext) -> None:
    draft = Draft.load(context.path("draft"))
    given = context.inputs["agp"]
    start = read_layout(*given[0], draft) if given else Layout.unscaffolded(draft.lengths)
    _apply(context, METHODS[context.settings["name"]], draft, Outcome(start))


def refine(context: StageContext) -> None:
    earlier = Outcome.load(context.path("outcome"))
    _apply(context, REFINEMENTS[context.settings["name"]], Draft.load(context.path("draft")), earlier)


def conclude(outcome: Outcome, draft: Draft, contacts: Contacts, threads: int, folder: Path | None = None) -> Outcome:
    """Make an outcome fit to export: tidy, named, lossless, and with the evidence for each join and cut.

    It is saved in `folder`, if one is given, with the model of these contacts. A phased outcome keeps its evidence,
    which rests on the tied reads too.
    """
    layout = outcome.layout.tidied().named(draft.names)
    layout.check_lossless(draft.lengths)
    evidence, model = assess(layout, draft, contacts, threads)
    phased = outcome.haplotypes and outcome.haplotypes.phased
    outcome = replace(outcome, layout=layout, evidence=outcome.evidence if phased else evidence)
    if folder:
        outcome.save(folder)
        model.save(folder)
    return outcome


def _apply(context: StageContext, method: Method, draft: Draft, earlier: Outcome) -> None:
    contacts, options = Contacts.load(context.path("contacts")), context.options(ProblemOptions)
    protected, excluded = _numbers(options.protect, draft, "protect"), _numbers(options.exclude, draft, "exclude")
    limits = options.chromosomes, options.cut, options.join, protected, context.threads, context.progress
    problem = ScaffoldingProblem(earlier.layout, draft, contacts, *limits)
    context.progress(0, "looking for homologues")
    homology, files = find_homology(open_sequence(context), context.threads), int(draft.haplotype[-1]) + 1
    ploidy = ploidy_of(problem, homology, excluded, options.ploidy)
    tied, store = Contacts.load(context.path("contacts") / LOW), Store(context.scratch, context.threads)
    haplotypes, copies = describe(ploidy, options.ploidy), None
    if method.phases and ploidy.copies > 1:
        (whole,), aside = _divide(earlier.layout, [0] * len(earlier.layout.table.contig), excluded)
        copies = scaffold_copies(
            replace(problem, layout=whole), aside, ploidy, tied, store, options.min_phase_confidence
        )
    if copies:
        phased = copies.outcome.layout.scaffolds
        if context.settings["imported"]:
            kept = zip(phased, _with_names(phased, earlier.layout), strict=True)
            phased = tuple(replace(s, tags=old.tags).in_haplotype(s.haplotype or 0) for s, old in kept)
        layout = Layout(phased, earlier.layout.gaps)
        outcome, sets = _merged(layout, earlier, [copies.outcome], context.settings["name"]), copies.sets
        haplotypes = replace(haplotypes, phased=copies.phased, shared=copies.shared)
    else:
        if method.phases and files == 1 and ploidy.duplicated >= MANY:
            problem = set_haplotigs_aside(problem, ploidy.alleles, tied, store)
        outcome, sets = _each_haplotype(context, method, problem, earlier, excluded), None
        if files > 1 or _is_phased(earlier):
            layout, sets = match_homologues(outcome.layout, draft, homology)
            outcome = replace(outcome, layout=layout)
    notes = ploidy_notes(ploidy, options.ploidy, files, bool(copies) or _is_phased(earlier))
    if sets is not None:
        layout, names = name_homologues(outcome.layout, sets, draft.names)
        outcome = replace(outcome, layout=layout.tidied(), details={**outcome.details, "homologues": names})
        notes += partner_notes(names)
    evidence = copies and copies.weigh(outcome.layout, draft, context.threads)
    notes = list(dict.fromkeys([*notes, *outcome.notes]))
    if not copies and tied.total > contacts.total:
        notes = [note.replace(NO_SIGNAL, floor_note(tied.total / (tied.total + contacts.total))) for note in notes]
    outcome = replace(outcome, notes=notes, evidence=evidence, haplotypes=haplotypes)
    conclude(outcome, draft, contacts, context.threads, context.out)


def _is_phased(outcome: Outcome) -> bool:
    return "homologues" in outcome.details


def _each_haplotype(
    context: StageContext, method: Method, problem: ScaffoldingProblem, earlier: Outcome, excluded: frozenset[int]
) -> Outcome:
    """A scaffold's tag names its haplotype where the draft has several, and else each piece's file does."""
    draft, start = problem.draft, problem.layout
    several = bool(draft.haplotype[-1]) or _is_phased(earlier)
    copies = [
        [int(draft.haplotype[p.contig]) if s.haplotype is None or not several else s.haplotype for p in s.pieces]
        for s in start.scaffolds
    ]
    parts, aside = _divide(start, [copy for row in copies for copy in row], excluded)
    arguments: list[object] = [context.options(method.options)]
    if method.reads_sequence:
        arguments.append(open_sequence(context))
    outcomes: list[Outcome] = []
    scaffolds: list[Scaffold] = []
    for part in parts:

        def progress(fraction: float, message: str) -> None:
            context.progress((len(outcomes) + fraction) / len(parts), message)

        outcomes.append(
            pkgutil.resolve_name(method.entry)(replace(problem, layout=part, progress=progress), *arguments)
        )
        laid = outcomes[-1].layout.scaffolds
        scaffolds += laid if method.weighs_jumps else tie_again(laid, part)
    scaffolds += aside
    if context.settings["imported"]:
        scaffolds = _with_names(scaffolds, start)
    if several:
        copy_of, placement = [copy for row in copies for copy in row], Placement.of(start)
        scaffolds = [s.in_haplotype(copy_of[placement.piece_at(*s.pieces[0][:2])]) for s in scaffolds]
    if mixed := [s.name for s, row in zip(start.scaffolds, copies, strict=True) if len(set(row)) > 1]:
        note = f"{len(mixed)} scaffolds, such as {mixed[0]}, mixed haplotypes and were split where those meet."
        earlier = replace(earlier, notes=[*earlier.notes, note])
    gaps = {key: gap for outcome in (earlier, *outcomes) for key, gap in outcome.layout.gaps.items()}
    return _merged(Layout(tuple(scaffolds), gaps), earlier, outcomes, context.settings["name"])


def _with_names(scaffolds: Iterable[Scaffold], imported: Layout) -> list[Scaffold]:
    """A scaffold that holds just what an imported one held keeps its name, its tags and its direction."""

    def content(scaffold: Scaffold) -> frozenset[tuple[int, ...]]:
        return frozenset(piece[:3] for piece in scaffold.fused().pieces)

    known, named = {content(scaffold): scaffold for scaffold in imported.scaffolds if scaffold.name}, []
    for scaffold in scaffolds:
        if old := known.get(content(scaffold)):
            pieces = set(old.fused().pieces)
            agreeing = sum(piece.length for piece in scaffold.fused().pieces if piece in pieces)
            turned = scaffold if 2 * agreeing >= scaffold.length else scaffold.flipped()
            named.append(replace(turned, name=old.name, tags=old.tags))
        else:
            named.append(scaffold)
    return named


def _merged(layout: Layout, earlier: Outcome, haplotypes: Sequence[Outcome], name: str) -> Outcome:
    """The accounts of the steps so far, and this step's for each haplotype."""
    notes, rounds = list(earlier.notes), list(earlier.rounds)
    several = len(haplotypes) > 1
    for number, outcome in enumerate(haplotypes, 1):
        notes += [f"Haplotype {number}: {note}" if several else note for note in outcome.notes]
        for step in outcome.rounds:
            label = f"hap{number}-{step.name}" if several else step.name
            repeated = any(label == other.name for other in rounds)
            rounds.append(replace(step, name=f"{label}-{len(rounds) + 1}" if repeated else label))
    details = [outcome.details for outcome in haplotypes]
    own = details[0] if len(details) == 1 else {"haplotypes": details}
    return Outcome(layout, {**earlier.details, name: own}, list(dict.fromkeys(notes)), rounds)


def _numbers(names: Iterable[str], draft: Draft, option: str) -> frozenset[int]:
    for name in names:
        if name not in draft.numbers:
            close = difflib.get_close_matches(name, draft.names[:10_000], 1)
            remedy = f"Did you mean {close[0]!r}?" if close else "Use the first word of a FASTA header."
            raise InputError(f"{option}: the draft has no contig named {name!r}", remedy=remedy)
    return frozenset(draft.numbers[name] for name in names)


def _divide(layout: Layout, copies: Iterable[int], excluded: frozenset[int]) -> tuple[list[Layout], Sequence[Scaffold]]:
    """One nameless layout for each of the pieces' `copies`, and the excluded contigs' scaffolds."""
    groups: dict[int, list[Scaffold]] = {}
    group_of = {p: -1 if p.contig in excluded else copy for p, copy in zip(layout.pieces(), copies, strict=True)}
    for scaffold in layout.scaffolds:
        for group, pieces in groupby(scaffold.pieces, group_of.__getitem__):
            if group < 0:
                groups.setdefault(group, []).extend(Scaffold((piece,), Role.UNPLACED) for piece in pieces)
            else:
                groups.setdefault(group, []).append(replace(scaffold, pieces=tuple(pieces), name=""))
    aside = groups.pop(-1, [])
    return [Layout(tuple(groups[haplotype]), layout.gaps) for haplotype in sorted(groups)], aside
