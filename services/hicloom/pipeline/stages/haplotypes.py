"""The stage `haplotypes`."""

from __future__ import annotations

from dataclasses import replace

from hicloom.genome.contacts import Contacts
from hicloom.ingest.homologues import match_homologues
from hicloom.pipeline.stage import StageContext
from hicloom.pipeline.stages.ingest.inputs import open_sequence
from hicloom.pipeline.stages.scaffolding import conclude
from hicloom.scaffolding.outcome import Outcome


def match(context: StageContext) -> None:
    sequence, outcome = open_sequence(context), Outcome.load(context.path("outcome"))
    layout, sets = match_homologues(outcome.layout, sequence, context.threads)
    notes = list(outcome.notes)
    if alone := [names[0] for names in sets if len(names) == 1]:
        listed = ", ".join(alone[:10]) + (f" and {len(alone) - 10} more" if len(alone) > 10 else "")
        notes.append(f"No homologue was found for {listed}: a sex chromosome, or a chromosome in several scaffolds.")
    matched = replace(outcome, layout=layout, details={**outcome.details, "homologues": sets}, notes=notes)
    conclude(matched, sequence.draft, Contacts.load(context.path("contacts")), context.threads, context.out)
