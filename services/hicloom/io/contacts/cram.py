"""CRAM, as a stream of BAM. Only the fields that a contact needs are decoded, and those need no reference."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from hicloom.genome.draft import Draft
from hicloom.io.contacts.bam import Bam
from hicloom.io.contacts.samtools import samtools_output
from hicloom.io.streams import Stream

FIELDS = 0xFF  # the name, flag, sequence, position, MAPQ, CIGAR, and the mate's sequence and position


@contextmanager
def open_cram(stream: Stream, draft: Draft, scratch: Path, threads: int) -> Iterator[Bam]:
    options = ["-u", "--no-PG", f"-@{threads - 1}", "--input-fmt-option", f"required_fields={FIELDS}"]
    with samtools_output(stream, "view", options, scratch) as (converted, gauge):
        reader = Bam(converted, draft)
        reader.format, reader.gauge = "CRAM", gauge
        yield reader
