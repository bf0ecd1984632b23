"""CRAM, which pysam turns into a stream of BAM.

That runs in a process of its own, so that a damaged file cannot bring this one down. Only the fields that a contact
needs are decoded, and for those no reference is needed or looked for.
"""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from hicloom.errors import InputError
from hicloom.genome.draft import Draft
from hicloom.io.contacts.bam import REMEDY, Bam
from hicloom.io.programs import output_of
from hicloom.io.streams import Stream
from hicloom.limits import ALLOWANCE, MAX_EXPANSION

FIELDS = 0xFF  # the name, flag, sequence, position, MAPQ, CIGAR, and the mate's sequence and position
END_MARK, END_CONTAINER = b"EOF", 38  # from version 2.1, a file ends with an empty container that holds these letters
_CONVERT = """
import sys, pysam
try:
    pysam.view(*sys.argv[1:], catch_stdout=False)
except pysam.SamtoolsError as error:
    sys.exit(error.value.rpartition("stderr=")[2] or 1)
"""


@contextmanager
def open_cram(stream: Stream, draft: Draft, scratch: Path, threads: int) -> Iterator[Bam]:
    path = stream.path if stream.verbatim else stream.copy_to(scratch / "unpacked.cram")
    size = path.stat().st_size
    options = ["-u", "--no-PG", f"-@{threads - 1}", "--input-fmt-option", f"required_fields={FIELDS}", "-"]
    command = [sys.executable, "-P", "-c", _CONVERT, *options]
    environment = os.environ | dict.fromkeys(("REF_PATH", "REF_CACHE"), os.devnull)
    with path.open("rb") as cram:
        end = os.pread(cram.fileno(), END_CONTAINER, max(0, size - END_CONTAINER))
        if stream.head[4:6] >= b"\x02\x01" and END_MARK not in end:
            raise InputError("is truncated: it lacks CRAM's end marker", file=stream.name, remedy=REMEDY)
        try:
            with output_of(command, stream.name, ALLOWANCE + MAX_EXPANSION * size, cram, environment) as converted:
                reader = Bam(converted, draft)
                reader.format, reader.gauge = "CRAM", lambda: os.lseek(cram.fileno(), 0, os.SEEK_CUR) / size
                yield reader
        except ChildProcessError as error:
            cause = f"is damaged: it cannot be decoded as CRAM ({error})"
            raise InputError(cause, file=stream.name, remedy=REMEDY) from None
