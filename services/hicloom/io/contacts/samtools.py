"""BAM or CRAM through the samtools that pysam holds.

That runs in a process of its own, so that a damaged file cannot bring this one down. No reference is looked for.
"""

from __future__ import annotations

import os
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

from hicloom.errors import InputError
from hicloom.io.contacts.bam import REMEDY
from hicloom.io.detect import Kind, kind_of
from hicloom.io.programs import output_of
from hicloom.io.streams import Stream
from hicloom.limits import ALLOWANCE, MAX_EXPANSION

END_MARK, END_CONTAINER = b"EOF", 38  # from version 2.1, a CRAM ends with an empty container that holds these letters
_RUN = """
import sys, pysam
try:
    getattr(pysam, sys.argv[1])(*sys.argv[2:], catch_stdout=False)
except pysam.SamtoolsError as error:
    sys.exit(error.value.rpartition("stderr=")[2] or 1)
"""


def samtools(*arguments: str | Path) -> list[str | Path]:
    """The command line."""
    return [sys.executable, "-P", "-c", _RUN, *arguments]


@contextmanager
def samtools_output(
    stream: Stream, command: str, options: Sequence[str], scratch: Path | None = None
) -> Iterator[tuple[Stream, Callable[[], float]]]:
    """(what the command prints for a file of which nothing has been read, how much of the file it has taken)."""
    kind, environment = kind_of(stream), os.environ | dict.fromkeys(("REF_PATH", "REF_CACHE"), os.devnull)
    with ExitStack() as files:
        path = stream.path
        if stream.layers not in ([], ["bgzip"] * (kind == Kind.BAM)):
            path = stream.copy_to(Path(files.enter_context(tempfile.NamedTemporaryFile(dir=scratch)).name))
        file, size = files.enter_context(path.open("rb")), path.stat().st_size
        end = os.pread(file.fileno(), END_CONTAINER, max(0, size - END_CONTAINER))
        if kind == Kind.CRAM and stream.head[4:6] >= b"\x02\x01" and END_MARK not in end:
            raise InputError("is truncated: it lacks CRAM's end marker", file=stream.name, remedy=REMEDY)
        line, allowance = samtools(command, *options, "-"), ALLOWANCE + MAX_EXPANSION * size
        try:
            with output_of(line, stream.name, allowance, file, environment) as output:
                yield output, lambda: os.lseek(file.fileno(), 0, os.SEEK_CUR) / size
        except ChildProcessError as error:
            cause = f"is damaged: it cannot be decoded as {kind} ({error})"
            raise InputError(cause, file=stream.name, remedy=REMEDY) from None
