"""A library's raw reads, from FASTQ or from unaligned BAM or CRAM: pairs of mates, or multi-way reads."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import TypeAlias

import numpy as np

from hicloom._kernels.arrays import Ints
from hicloom.errors import InputError
from hicloom.io.contacts.samtools import samtools_output
from hicloom.io.detect import Kind, kind_of
from hicloom.io.sequence.fastq import head_of, mate_batches
from hicloom.io.sequence.fastq_records import LENGTH, Read, Records, records
from hicloom.io.streams import Stream
from hicloom.limits import MAX_HEADER

Batch: TypeAlias = tuple[Records, ...]  # first mates and their second mates, or multi-way reads alone
LONGEST_MATE = 600  # bases; no sequencer of pairs reads more
BASES_PER_PAIR = 300  # a multi-way read counts as so many pairs as its bases would make
_BY_NAME = "Mates must follow each other, as after `samtools collate`, and every read must have its mate."


class Reads(ExitStack):
    """From (path, name) of one or two files. Unless it is given, the first reads tell if they are `multi_way`."""

    def __init__(self, files: Sequence[tuple[Path, str]], threads: int = 1, multi_way: bool | None = None):
        with ExitStack() as opened:
            self._files = [opened.enter_context(_as_fastq(path, name, threads)) for path, name in files]
            super().__init__()
            self.push(opened.pop_all())
        (stream, kind, self.fraction), self._threads = self._files[0], threads
        self.name, self.format = library_name(files), str(kind) if kind == Kind.FASTQ else f"unaligned {kind}"
        self.multi_way = len(files) == 1 and _is_multi_way(stream) if multi_way is None else multi_way

    def batches(self) -> Iterator[Batch]:
        streams = [stream for stream, _, _ in self._files]
        if self.multi_way:
            return ((reads,) for reads in records(streams[0]))
        return self.enter_context(closing(mate_batches(streams, self._threads)))

    def share_of(self, head: Sequence[Batch]) -> float:
        """About what part of the library these batches are, going by the text that has been read so far."""
        sides = slice(None) if len(self._files) == 1 else slice(1)
        size = sum(reads.text_size for batch in head for reads in batch[sides])
        return min(1.0, size / self._files[0][0].delivered * self.fraction())


def library_name(files: Sequence[tuple[Path, str]]) -> str:
    return " and ".join(name for _, name in files)


def holds_reads(stream: Stream) -> bool:
    """BAM and CRAM are unaligned if their header names no sequence."""
    kind = kind_of(stream)
    if kind == Kind.BAM:
        stream.read(4)
        size = int.from_bytes(stream.read(4), "little")
        return size <= MAX_HEADER and stream.read(size + 4)[size:] == bytes(4)
    if kind == Kind.CRAM:
        with samtools_output(stream, "view", ["-H", "--no-PG"]) as (header, _):
            return b"\n@SQ\t" not in b"\n" + header.read(MAX_HEADER)
    return kind == Kind.FASTQ


def first_reads_of(path: Path, name: str) -> list[Read] | None:
    """None if they are multi-way reads, which need no mates."""
    with _as_fastq(path, name, 1) as (stream, _, _):
        if kind_of(stream) == Kind.EMPTY:
            raise InputError("holds a header but no reads", file=name, remedy="Check that it is the right file.")
        return None if _is_multi_way(stream) else head_of(stream)


def parts_of(batches: Iterable[Batch], size_of: Callable[[int], int]) -> Iterator[tuple[int, Batch]]:
    """The batches, each with the number of its part, and cut where part n has reached `size_of(n)` pairs."""
    number, room = 0, size_of(0)
    for batch in batches:
        while len(batch[0].rows):
            filled = np.cumsum(pairs_in(batch))
            count = min(int(filled.searchsorted(room)) + 1, len(filled))
            yield number, tuple(reads.part(slice(count)) for reads in batch)
            batch, room = tuple(reads.part(slice(count, None)) for reads in batch), room - int(filled[count - 1])
            if room <= 0:
                number, room = number + 1, size_of(number + 1)


def pairs_in(batch: Batch) -> Ints:
    """What each pair or multi-way read counts as."""
    lengths = batch[0].rows[:, LENGTH]
    return lengths // BASES_PER_PAIR + 1 if len(batch) == 1 else np.ones_like(lengths)


def _is_multi_way(stream: Stream) -> bool:
    """Whether the file begins with a read too long for a mate, and not with two reads of one name."""
    lines = stream.head.lstrip().split(b"\n")
    names = [title.split()[0].removesuffix(b"/1").removesuffix(b"/2") for title in lines[0:8:4] if title.strip()]
    return names[:1] != names[1:] and any(len(bases) > LONGEST_MATE for bases in lines if bases[:1] != b"@")


@contextmanager
def _as_fastq(path: Path, name: str, threads: int) -> Iterator[tuple[Stream, Kind, Callable[[], float]]]:
    """(the FASTQ text, the file's own format, how much of it has been read)."""
    with Stream(path, name, threads) as stream:
        if (kind := kind_of(stream)) not in (Kind.BAM, Kind.CRAM):
            yield stream, Kind.FASTQ, lambda: stream.fraction
            return
        try:
            with samtools_output(stream, "fastq", ["-n", f"-@{threads - 1}"]) as (text, fraction):
                yield text, kind, fraction
        except InputError as error:
            if error.file == name and error.line:  # of text that the user has never seen
                error.line, error.remedy = None, _BY_NAME
            raise
