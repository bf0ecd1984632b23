"""Libraries in, `Contacts` artifact and `library.json` out."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

from hicloom.genome.draft import Draft
from hicloom.ingest import verdict
from hicloom.ingest.agreement import check_header, check_records
from hicloom.ingest.library import Library, read_library
from hicloom.ingest.sorter import Sorter
from hicloom.ingest.store import write_contacts
from hicloom.io.contacts.files import open_contacts
from hicloom.io.contacts.records import Rules
from hicloom.io.streams import Stream
from hicloom.progress import Progress, no_progress
from hicloom.spec.inputs import MAX_READING_THREADS, InputOptions

MIN_THINNED = 2**25  # bytes; a smaller sample of a sorted file meets too few contigs to stand for it


class Builder:
    """Libraries are numbered in the order in which they are added."""

    def __init__(self, draft: Draft, options: InputOptions, scratch: Path, threads: int):
        self.draft, self.options, self.scratch, self.threads = (
            draft,
            options,
            scratch,
            min(threads, MAX_READING_THREADS),
        )
        self.sorter = Sorter(scratch / "contacts.bin")
        self.libraries: list[Library] = []
        self.notes: list[str] = []
        self._rules = Rules.of(draft, options.min_mapq)

    @property
    def rules(self) -> Rules:
        """For the next library."""
        return self._rules._replace(library=len(self.libraries))

    def read(self, path: Path, name: str, sample: int | None = None, progress: Progress = no_progress) -> None:
        """Add a file of contacts, or about `sample` bytes of it."""
        with (
            Stream(path, name, self.threads) as stream,
            open_contacts(stream, self.draft, self.scratch, self.threads) as reader,
        ):
            check_header(reader.declared, self.draft, name)
            thinned = sample is not None and reader.ordered and stream.size > sample >= MIN_THINNED
            if sample and thinned:
                reader.stand_for_whole(stream, sample)
            gauge = reader.gauge or (lambda: stream.fraction)
            arguments = reader, name, self.rules, self.sorter.add, self.scratch, self.threads
            library = read_library(*arguments, sample=sample, tick=lambda: progress(gauge(), f"reading {name}"))
            if library.sampled or (thinned and not reader.ordered):
                library.sampled, library.share = True, library.share * gauge()
        self.add(library)

    def add(self, library: Library) -> None:
        """Add a library whose contacts are in the sorter."""
        self.notes += check_records(library, self.draft, self.options.min_mapq)
        self.libraries.append(library)

    def write(self, folder: Path, progress: Progress = no_progress) -> dict[str, Any]:
        unique = [self.options.deduplicate and not library.binned for library in self.libraries]
        census = write_contacts(self.sorter, self._rules, unique, folder, self.threads, progress)
        report = verdict.report(self.libraries, census, self.draft.lengths, self.options.min_mapq, self.notes)
        (folder / verdict.REPORT).write_text(json.dumps(report))
        return report
