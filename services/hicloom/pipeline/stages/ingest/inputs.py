"""The stages `check`, `tracks` and `contacts`."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from hicloom.genome.contacts import Contacts
from hicloom.genome.draft import Draft
from hicloom.ingest.builder import Builder
from hicloom.ingest.sequence import DraftSequence
from hicloom.ingest.store import LOW
from hicloom.ingest.survey import survey
from hicloom.pipeline.stage import StageContext
from hicloom.progress import Progress
from hicloom.spec.graph import Facts
from hicloom.spec.inputs import MAX_READING_THREADS, InputOptions

FIRST_LOOK = 2**21  # bytes of each library: enough to refuse a wrong file before another is read for an hour
CONTACTS_PER_PIECE = 10
READING_SHARE = 0.7  # of the time of `contacts`; the rest is the final sort


def open_sequence(context: StageContext) -> DraftSequence:
    """For a stage whose inputs hold `Prepared.sequence`."""
    return DraftSequence(context.path("draft"), context.inputs["draft_files"])


def check(context: StageContext) -> Facts:
    """Index the draft, and try a sample of each library on it. The sample is too small to be worth keeping."""
    files, options = (context.inputs["draft"], context.inputs["contacts"]), _options(context)
    found = survey(*files, options, context.out, context.scratch, context.threads, FIRST_LOOK, context.progress)
    libraries = []
    for source, library in zip(found.sources, found.builder.libraries, strict=True):
        records = int(library.tally.sum() / max(library.share, 1e-9))
        described = {"name": library.name, "format": library.format, "records": records, "extra": library.extra}
        if source.reads:  # the contacts of a multi-way read grow with the square of its pieces
            described["multi_way"] = not library.records_per_contact
            described["records"] = records * (CONTACTS_PER_PIECE if described["multi_way"] else 1)
        libraries.append({**source._asdict(), **described})
    return {**found.draft, "libraries": libraries}


def tracks(context: StageContext) -> None:
    from hicloom.ingest.signals import read_signal

    draft, name = Draft.load(context.path("draft")), context.settings["name"]
    threads = min(context.threads, MAX_READING_THREADS)
    read_signal(context.inputs["file"][0], name, draft, context.scratch, threads, context.progress).save(context.out)


def contacts(context: StageContext) -> Facts:
    """Library n is the input `library-n`: its files, or the artifacts of its chunks' alignment."""
    builder = Builder(Draft.load(context.path("draft")), _options(context), context.scratch, context.threads)
    libraries = context.settings["libraries"]
    sizes = np.array([library["records"] + 1 for library in libraries])
    *reading, writing = _shares(context.progress, [*(READING_SHARE * sizes / sizes.sum()), 1 - READING_SHARE])
    for number, (library, progress) in enumerate(zip(libraries, reading, strict=True)):
        given = context.inputs[f"library-{number}"]
        if library["reads"]:
            from hicloom.pipeline.stages.ingest.alignment import gather

            gather([path for path, _ in given], library, builder)
        else:
            builder.read(given, progress=progress)
    if any(facts.get("renamed") for facts in context.facts("draft")):
        builder.notes.append("The haplotypes share contig names, so each name now begins with hap1_, hap2_ and so on.")
    overall = builder.write(context.out, writing)["overall"]
    tied = Contacts.load(context.out / LOW).total
    return {"contacts": overall["contacts"], "tied": tied, "verdict": overall["verdict"]}


def _options(context: StageContext) -> InputOptions:
    """A stage's settings hold only the options that it reads."""
    return InputOptions(
        **{name: value for name, value in context.settings.items() if name in InputOptions.model_fields}
    )


def _shares(progress: Progress, shares: Sequence[float]) -> list[Progress]:
    """Each step's own progress, as a part of the whole."""

    def part(step: int) -> Progress:
        return lambda done, text: progress(float(sum(shares[:step]) + done * shares[step]), text)

    return [part(step) for step in range(len(shares))]
