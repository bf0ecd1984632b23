"""Libraries in, `Contacts` artifact and `library.json` out."""

from __future__ import annotations

import json
import tempfile
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from pathlib import Path
from statistics import fmean
from typing import Any

from hicloom._kernels.arrays import Ints
from hicloom.genome.contacts import LIBRARY_SHIFT
from hicloom.genome.draft import Draft
from hicloom.ingest import verdict
from hicloom.ingest.agreement import check_header, check_records
from hicloom.ingest.companions import recognise_pieces
from hicloom.ingest.library import Library, read_library
from hicloom.ingest.sorter import Sorter
from hicloom.ingest.store import write_contacts, write_ties
from hicloom.io.contacts.files import open_contacts
from hicloom.io.contacts.records import FLAGS_SHIFT, Category, Reader, Reading, Rules
from hicloom.io.detect import ALIGNMENTS, kind_of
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
        self.sorter, self.ties = Sorter(scratch / "contacts.bin"), Sorter(scratch / "ties.bin")
        self.libraries: list[Library] = []
        self.notes: list[str] = []
        self._rules = Rules.of(draft, options.min_mapq)

    @property
    def rules(self) -> Rules:
        """For the next library."""
        return self._rules._replace(library=len(self.libraries))

    def read(
        self, files: Sequence[tuple[Path, str]], sample: int | None = None, progress: Progress = no_progress
    ) -> None:
        """Add a library of contacts, or about `sample` bytes of it. `files` are as `libraries_of` groups them."""
        with ExitStack() as stack:
            streams = [stack.enter_context(Stream(*files[0], self.threads))]
            bins = files[1] if len(files) > 1 and kind_of(streams[0]) not in ALIGNMENTS else None
            streams += [stack.enter_context(Stream(*file, self.threads)) for file in files[1:] if not bins]
            readers = [self._open(stream, bins, stack) for stream in streams]
            stream, reader, name, mates = streams[0], readers[0], files[0][1], None
            if len(readers) > 1:
                reader.reading, readers[1].reading = Reading.FIRST_MATES, Reading.SECOND_MATES
                mates = readers[1], files[1][1]
            elif reader.marks_primaries:
                recognise_pieces(reader, self.rules)
            thinned = sample is not None and reader.ordered and stream.size > sample >= MIN_THINNED
            if sample and thinned:
                reader.stand_for_whole(stream, sample)

            def gauge() -> float:
                return fmean(r.gauge() if r.gauge else s.fraction for r, s in zip(readers, streams, strict=True))

            arguments = reader, name, self.rules, self.sorter.add, self.scratch, self.threads
            library = read_library(
                *arguments, mates=mates, sample=sample, tick=lambda: progress(gauge(), f"reading {name}")
            )
            if library.sampled or (thinned and not reader.ordered):
                library.sampled, library.share = True, library.share * gauge()
        self.notes += [f"{name}: {note}" for note in reader.notes]
        self.add(library)

    def _open(self, stream: Stream, bins: tuple[Path, str] | None, stack: ExitStack) -> Reader:
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(dir=self.scratch)))
        reader = stack.enter_context(open_contacts(stream, self.draft, scratch, self.threads, bins))
        check_header(reader.declared, self.draft, bins[1] if bins else stream.name)
        return reader

    def add_mapped(
        self, library: Library, contacts: Iterable[Ints], ties: Iterable[Ints], tally: Ints, floors: Ints
    ) -> None:
        """Take a part of the next library, in the terms of `mapping.places.Mapped`."""
        for rows in contacts:
            rows[:, 1] |= len(self.libraries) << LIBRARY_SHIFT << FLAGS_SHIFT
            self.sorter.add(rows)
        for rows in ties:
            self.ties.add(rows)
        library.tally += tally
        library.tally[Category.LOW_MAPQ] += floors[: self.options.min_mapq].sum()
        library.tally[Category.USED] += floors[self.options.min_mapq :].sum()

    def add(self, library: Library) -> None:
        """Add a library whose contacts are in the sorter."""
        self.notes += check_records(library, self.draft, self.options.min_mapq)
        self.libraries.append(library)

    def write(self, folder: Path, progress: Progress = no_progress) -> dict[str, Any]:
        unique = [self.options.deduplicate and not library.binned for library in self.libraries]
        census = write_contacts(self.sorter, self._rules, unique, folder, self.threads, progress)
        write_ties(self.ties, self._rules, folder, self.threads)
        report = verdict.report(self.libraries, census, self.draft.lengths, self.options.min_mapq, self.notes)
        (folder / verdict.REPORT).write_text(json.dumps(report))
        return report
