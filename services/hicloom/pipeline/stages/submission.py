"""The stages `layouts` and `submission`: the scaffolds in the forms that other tools and the archives take."""

from __future__ import annotations

from hicloom.genome.draft import Draft
from hicloom.genome.placement import Placement
from hicloom.io.layouts.chain import write_chain
from hicloom.io.layouts.juicebox import write_assembly
from hicloom.pipeline.stage import StageContext
from hicloom.pipeline.stages.ingest.inputs import open_sequence
from hicloom.scaffolding.outcome import Outcome
from hicloom.spec.export import ExportOptions
from hicloom.submission.folder import Submission


def layouts(context: StageContext) -> None:
    draft, layout = Draft.load(context.path("draft")), Outcome.load(context.path("outcome")).layout
    write_assembly(context.result("curation/scaffolds.assembly"), layout, draft)
    write_chain(context.result("scaffolds.chain.gz"), Placement.of(layout), draft)


def submission(context: StageContext) -> None:
    draft, layout = Draft.load(context.path("draft")), Outcome.load(context.path("outcome")).layout
    writer = Submission(draft, open_sequence(context), context.options(ExportOptions), context.threads)
    writer.write(context.result("submission"), layout)
