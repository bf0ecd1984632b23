"""The stages `scaffold` and `refine`: a method run on each haplotype, within the user's limits."""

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
from hicloom.genome.layout import Layout, Piece, Role, Scaffold
from hicloom.io.layouts.files import read_layout
from hicloom.model.confidence import assess
from hicloom.pipeline.stage import StageContext
from hicloom.pipeline.stages.ingest.inputs import open_sequence
from hicloom.scaffolding.outcome import Outcome, ScaffoldingProblem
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

    It is saved in `folder`, if one is given, with the model that judged it.
    """
    layout = outcome.layout.tidied().named(draft.names)
    layout.check_lossless(draft.lengths)
    evidence, model = assess(layout, draft, contacts, threads)
    outcome = replace(outcome, layout=layout, evidence=evidence)
    if folder:
        outcome.save(folder)
        model.save(folder)
    return outcome


def _apply(context: StageContext, method: Method, draft: Draft, earlier: Outcome) -> None:
    contacts, options = Contacts.load(context.path("contacts")), context.options(ProblemOptions)
    protected, excluded = _numbers(options.protect, draft, "protect"), _numbers(options.exclude, draft, "exclude")
    parts, aside = _divide(earlier.layout, draft, excluded)
    arguments: list[object] = [context.options(method.options)]
    if method.reads_sequence:
        arguments.append(open_sequence(context))
    outcomes: list[Outcome] = []
    for part in parts:

        def progress(fraction: float, message: str) -> None:
            context.progress((len(outcomes) + fraction) / len(parts), message)

        problem = ScaffoldingProblem(
            part, draft, contacts, options.chromosomes, options.cut, options.join, protected, context.threads, progress
        )
        outcomes.append(pkgutil.resolve_name(method.entry)(problem, *arguments))
    laid = (
        outcome.layout.scaffolds if method.weighs_jumps else tie_again(outcome.layout.scaffolds, part)
        for outcome, part in zip(outcomes, parts, strict=True)
    )
    scaffolds = [*(scaffold for haplotype in laid for scaffold in haplotype), *aside]
    if context.settings["imported"]:
        scaffolds = _with_names(scaffolds, earlier.layout)
    if mixed := [s.name for s in earlier.layout.scaffolds if len({draft.haplotype[p.contig] for p in s.pieces}) > 1]:
        note = f"{len(mixed)} scaffolds, such as {mixed[0]}, mixed haplotypes and were split where those meet."
        earlier = replace(earlier, notes=[*earlier.notes, note])
    gaps = {key: gap for outcome in (earlier, *outcomes) for key, gap in outcome.layout.gaps.items()}
    combined = _merged(Layout(tuple(scaffolds), gaps), earlier, outcomes, context.settings["name"])
    conclude(combined, draft, contacts, context.threads, context.out)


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


def _divide(layout: Layout, draft: Draft, excluded: frozenset[int]) -> tuple[list[Layout], Sequence[Scaffold]]:
    """One nameless layout a haplotype, and the excluded contigs' scaffolds."""
    groups: dict[int, list[Scaffold]] = {}

    def group_of(piece: Piece) -> int:
        return -1 if piece.contig in excluded else int(draft.haplotype[piece.contig])

    for scaffold in layout.scaffolds:
        for group, pieces in groupby(scaffold.pieces, group_of):
            if group < 0:
                groups.setdefault(group, []).extend(Scaffold((piece,), Role.UNPLACED) for piece in pieces)
            else:
                groups.setdefault(group, []).append(replace(scaffold, pieces=tuple(pieces), name=""))
    aside = groups.pop(-1, [])
    return [Layout(tuple(groups[haplotype]), layout.gaps) for haplotype in sorted(groups)], aside
