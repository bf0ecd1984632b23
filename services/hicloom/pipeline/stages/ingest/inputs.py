"""The stages `check` and `contacts`."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from hicloom.genome.draft import Draft
from hicloom.ingest.builder import Builder
from hicloom.ingest.sequence import DraftSequence
from hicloom.ingest.survey import survey
from hicloom.pipeline.stage import StageContext
from hicloom.progress import Progress
from hicloom.spec.graph import Facts
from hicloom.spec.inputs import InputOptions

FIRST_LOOK = 2**21  # bytes of each library: enough to refuse a wrong file before another is read for an hour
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
        if source.reads:
            from hicloom.ingest.alignment import bwa

            bwa()
        records = int(library.tally.sum() / max(library.share, 1e-9))
        libraries.append({**source._asdict(), "name": library.name, "records": records, "extra": library.extra})
    return {**found.draft, "libraries": libraries}


def contacts(context: StageContext) -> Facts:
    """Library n is the input `library-n`: a file, or the artifacts of its chunks' alignment."""
    builder = Builder(Draft.load(context.path("draft")), _options(context), context.scratch, context.threads)
    libraries = context.settings["libraries"]
    sizes = np.array([library["records"] + 1 for library in libraries])
    *reading, writing = _shares(context.progress, [*(READING_SHARE * sizes / sizes.sum()), 1 - READING_SHARE])
    for number, (library, progress) in enumerate(zip(libraries, reading, strict=True)):
        given = context.inputs[f"library-{number}"]
        if library["reads"]:
            from hicloom.pipeline.stages.ingest.alignment import gather

            gather([path for path, _ in given], library["name"], library["extra"], builder)
        else:
            builder.read(*given[0], progress=progress)
    overall = builder.write(context.out, writing)["overall"]
    return {"contacts": overall["contacts"], "verdict": overall["verdict"]}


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
