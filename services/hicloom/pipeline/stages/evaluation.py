"""The stages `reference`, `name`, `evaluate`, `compare` and `rearrangements`."""

from __future__ import annotations

import json
import shutil

from hicloom.evaluation import evaluate as evaluation
from hicloom.evaluation.findings.against_karyotype import add_rearrangements
from hicloom.evaluation.findings.against_methods import add_comparison
from hicloom.evaluation.findings.sections import Findings
from hicloom.evaluation.reference.naming import take_reference_names
from hicloom.evaluation.shared.probes import Probes, long_sequences
from hicloom.evaluation.shared.windows import Genome
from hicloom.evaluation.standards import Standards, read_standards
from hicloom.genome.contacts import Contacts
from hicloom.genome.draft import Draft
from hicloom.pipeline.stage import RESULTS, StageContext
from hicloom.pipeline.stages.ingest.inputs import open_sequence
from hicloom.pipeline.stages.scaffolding import conclude
from hicloom.scaffolding.outcome import Outcome
from hicloom.spec.evaluation import KINDS, BlockOptions, ProbeOptions, RearrangementOptions


def reference(context: StageContext) -> None:
    files = {kind.role: context.inputs[kind.role][0] for kind in KINDS if kind.role in context.inputs}
    sequence, options = open_sequence(context), context.options(ProbeOptions)
    assembled = context.path("assembly") / RESULTS if "assembly" in context.inputs else None
    standards = read_standards(sequence, files, options, context.scratch, context.threads, context.progress, assembled)
    standards.save(context.out)


def name(context: StageContext) -> None:
    draft, contacts = _indexed(context)
    named = take_reference_names(Outcome.load(context.path("outcome")), draft, Probes.load(context.path("reference")))
    conclude(named, draft, contacts, context.threads, context.out)


def evaluate(context: StageContext) -> None:
    (draft, contacts), standards = _indexed(context), Standards.load(context.path("reference"))
    layout, folder = Outcome.load(context.path("outcome")).layout, _findings(context, "evaluation").folder
    min_block = context.options(BlockOptions).min_block
    _hand_over(context, evaluation.evaluate(layout, draft, standards, contacts, min_block, folder, context.threads))


def compare(context: StageContext) -> None:
    loaded = (Outcome.load(given.path) for given in context.inputs["outcomes"])
    outcomes = dict(zip(context.settings["methods"], loaded, strict=True))
    findings, draft = _findings(context, "comparison"), Draft.load(context.path("draft"))
    add_comparison(findings, outcomes, draft, _probes(context), context.options(BlockOptions).min_block)
    _hand_over(context, findings)


def rearrangements(context: StageContext) -> None:
    findings, genome = _findings(context, "rearrangements"), Genome.of_draft(*_indexed(context), context.threads)
    options = context.options(RearrangementOptions)
    if probes := _probes(context):
        add_rearrangements(findings, genome.lifted(probes), probes.chromosomes, options, "the reference")
    else:
        chromosomes = long_sequences(genome.lengths, options.min_chromosome)
        add_rearrangements(findings, genome, chromosomes, options, "the draft")
    _hand_over(context, findings)


def _indexed(context: StageContext) -> tuple[Draft, Contacts]:
    return Draft.load(context.path("draft")), Contacts.load(context.path("contacts"))


def _probes(context: StageContext) -> Probes | None:
    return Probes.load(context.path("reference")) if "reference" in context.inputs else None


def _findings(context: StageContext, folder: str) -> Findings:
    context.result(folder).mkdir()
    return Findings(context.result(folder))


def _hand_over(context: StageContext, findings: Findings) -> None:
    """The report reads sections.json, and the images beside it."""
    (context.out / "sections.json").write_text(json.dumps(findings.as_sections()))
    for image in (image for section in findings.sections for image in section.images):
        shutil.copyfile(findings.folder / image.file, context.out / image.file)
