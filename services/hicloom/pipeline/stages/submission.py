"""The stages `layouts` and `submission`: the scaffolds in the forms that other tools and the archives take."""

from __future__ import annotations

from collections.abc import Container

from hicloom.genome.draft import Draft
from hicloom.genome.placement import Placement
from hicloom.io.layouts.chain import write_chain
from hicloom.io.layouts.files import read_layout
from hicloom.io.layouts.juicebox import for_bundling, write_assembly
from hicloom.io.layouts.tpf import write_tpf
from hicloom.pipeline.stage import StageContext
from hicloom.pipeline.stages.ingest.inputs import open_sequence
from hicloom.scaffolding.outcome import Outcome
from hicloom.spec.curation import BASE_AGP
from hicloom.spec.export import CONTAMINATION, ORGANELLES, ExportOptions
from hicloom.submission.action_report import read_actions
from hicloom.submission.folder import Report, write_submission
from hicloom.submission.organelles import Organelle, read_organelles


def layouts(context: StageContext) -> None:
    draft, layout = Draft.load(context.path("draft")), Outcome.load(context.path("outcome")).layout
    write_assembly(context.result("curation/scaffolds.assembly"), for_bundling(layout, draft), draft)
    write_tpf(context.result("scaffolds.tpf"), layout, draft)
    write_tpf(context.result("curation/scaffolds.tpf"), layout, draft, of_map=True)
    write_chain(context.result("scaffolds.chain.gz"), Placement.of(layout), draft)


def submission(context: StageContext) -> None:
    draft, outcome = Draft.load(context.path("draft")), Outcome.load(context.path("outcome"))
    folder, sequence, options = context.result("submission"), open_sequence(context), context.options(ExportOptions)
    base = read_layout(*given[0], draft).named(draft.names) if (given := context.inputs[BASE_AGP]) else None
    shared = outcome.haplotypes.shared if outcome.haplotypes and options.repeat_shared else ()
    write_submission(
        folder,
        outcome.layout,
        draft,
        sequence,
        options,
        *_read_files(context, draft.numbers),
        base,
        context.threads,
        shared,
    )


def check_files(context: StageContext) -> None:
    _read_files(context)


def _read_files(context: StageContext, contigs: Container[str] = ()) -> tuple[list[Organelle], list[Report]]:
    organelles = []
    for role in ORGANELLES:
        for number, file in enumerate(context.inputs.get(role, ())):
            organelles += read_organelles(*file, role, context.scratch / f"{role}-{number}")
    return organelles, [(file.name, read_actions(*file, contigs)) for file in context.inputs.get(CONTAMINATION, ())]
