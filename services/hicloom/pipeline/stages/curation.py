"""The stage `curate`: a curator's edits in place of a method."""

from __future__ import annotations

from dataclasses import replace

from hicloom.curation import changes
from hicloom.curation.edits import Edited, read_edits, with_hosts
from hicloom.editor.finishing import Replay, read_saved
from hicloom.genome.contacts import Contacts
from hicloom.genome.draft import Draft
from hicloom.genome.layout import Layout, Piece, Scaffold
from hicloom.io.layouts.files import read_layout
from hicloom.io.out_folder import sha256
from hicloom.model.saved import ContactModel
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
    (path, name), replay = context.inputs[EDITS][0], None
    if saved := read_saved(path, name):
        checksum = sha256(context.path(BASE_AGP)) if context.inputs[BASE_AGP] else None
        replay = Replay(saved, name, base, checksum, draft.names)
        edited = Edited(with_hosts(replay.working.layout()), "editor", ())
    else:
        edited = read_edits(path, name, draft, base)
    context.progress(0.1, "weighing the edited layout")
    before = after = conclude(Outcome(edited.layout), draft, contacts, context.threads, context.out)
    if unchanged := _content(base) == _content(after.layout):
        now = {scaffold.pieces: scaffold for scaffold in after.layout.scaffolds}
        after = replace(after, layout=replace(after.layout, scaffolds=tuple(now[s.pieces] for s in base.scaffolds)))
    else:
        context.progress(0.55, "weighing the earlier layout")
        before = conclude(Outcome(base), draft, contacts, context.threads, context.scratch)
    log = found = changes.edits(before, after, draft.names)
    if replay:  # the model of the earlier layout is the one that the editor asked
        log = replay.log(ContactModel.load(context.out if unchanged else context.scratch), after.layout)
    changes.write_edits(context.result("curation/edits.tsv"), log)
    report = {"format": edited.format, **changes.report(found, log, before, after)}
    notes = [*edited.notes, *([changes.interventions(report["counts"])] if found else []), changes.verdict(log)]
    replace(after, details={"curation": report}, notes=notes).save(context.out)


def _content(layout: Layout) -> set[tuple[object, ...]]:
    return {(scaffold.pieces, scaffold.role, scaffold.tags) for scaffold in layout.scaffolds}
