"""The stage `curate`: a curator's edits in place of a method."""

from __future__ import annotations

from dataclasses import replace

from hicloom.curation import changes
from hicloom.curation.edits import read_edits
from hicloom.genome.contacts import Contacts
from hicloom.genome.draft import Draft
from hicloom.genome.layout import Layout, Piece, Scaffold
from hicloom.io.layouts.agp import read_layout
from hicloom.pipeline.stage import StageContext
from hicloom.pipeline.stages.scaffolding import conclude
from hicloom.scaffolding.outcome import Outcome
from hicloom.spec.curation import BASE_AGP, EDITS


def curate(context: StageContext) -> None:
    draft, contacts = Draft.load(context.path("draft")), Contacts.load(context.path("contacts"))
    if context.inputs[BASE_AGP]:
        base = read_layout(*context.inputs[BASE_AGP][0], draft).named(draft.names)
    else:
        contigs = enumerate(zip(draft.names, draft.lengths.tolist(), strict=True))
        base = Layout(tuple(Scaffold((Piece(n, 0, length),), name=name) for n, (name, length) in contigs))
    edited = read_edits(*context.inputs[EDITS][0], draft, base)
    context.progress(0.1, "weighing the edited layout")
    before = after = conclude(Outcome(edited.layout), draft, contacts, context.threads)
    if _content(base) == _content(after.layout):
        now = {scaffold.pieces: scaffold for scaffold in after.layout.scaffolds}
        after = replace(after, layout=replace(after.layout, scaffolds=tuple(now[s.pieces] for s in base.scaffolds)))
    else:
        context.progress(0.55, "weighing the earlier layout")
        before = conclude(Outcome(base), draft, contacts, context.threads)
    found = changes.edits(before, after, draft.names)
    changes.write_edits(context.result("curation/edits.tsv"), found)
    details = {"curation": {"format": edited.format, **changes.report(found, before, after)}}
    replace(after, details=details, notes=[*edited.notes, changes.verdict(found)]).save(context.out)


def _content(layout: Layout) -> set[tuple[object, ...]]:
    return {(scaffold.pieces, scaffold.role, scaffold.tags) for scaffold in layout.scaffolds}
