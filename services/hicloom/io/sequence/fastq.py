"""Paired reads in FASTQ: two files, or one in which mates alternate."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack, closing
from itertools import islice
from pathlib import Path

import numpy as np

from hicloom._kernels.ahead import ahead
from hicloom.errors import InputError
from hicloom.io.sequence.fastq_records import NAME_HASH, Read, Records, records
from hicloom.io.streams import Stream
from hicloom.io.text import quoted

IN_STEP = "Give the two files of one run, trimmed as pairs so that their reads keep in step."
MULTI_WAY = "Pore-C and CiFi reads need no mates, but must be whole, not cut into their pieces."
FIRST_READS = 20  # two files that begin with so many identical reads are one file


class Pairs(ExitStack):
    """The bases of each pair of mates, from (path, name) of one or two files."""

    def __init__(self, files: Sequence[tuple[Path, str]], threads: int = 1):
        with ExitStack() as opened:
            self.streams = [opened.enter_context(Stream(path, name, threads)) for path, name in files]
            super().__init__()
            self.push(opened.pop_all())

    def estimate(self) -> int:
        """How many pairs there are, going by the part that has been read and the size of the first reads."""
        stream = self.streams[0]
        per_pair = 8 / len(self.streams) * len(stream.head) / max(1, stream.head.count(b"\n"))
        return round(stream.delivered / stream.fraction / per_pair)

    def __iter__(self) -> Iterator[tuple[bytes, bytes]]:
        for first, second in self.batches():
            yield from zip(first.bases(), second.bases(), strict=True)

    def batches(self) -> Iterator[tuple[Records, Records]]:
        return mate_batches(self.streams, 1)


def mate_batches(streams: Sequence[Stream], threads: int) -> Generator[tuple[Records, Records], None, None]:
    """First mates and their second mates, as many of each. With threads to spare, each file is read by its own."""
    with ExitStack() as readers:
        files: list[Iterator[Records]] = [records(stream, together=2 // len(streams)) for stream in streams]
        if threads > 1:
            files = [readers.enter_context(closing(ahead(file))) for file in files]
        for first, second in (_side_by_side if len(streams) == 2 else _alternating)(streams, files):
            wrong = np.flatnonzero(first.rows[:, NAME_HASH] != second.rows[:, NAME_HASH])
            if len(wrong):
                one, other = first.read(wrong[0]), second.read(wrong[0])
                where = f"({streams[0].name}, line {one.line})" if len(streams) == 2 else "before it"
                cause = f"the read {quoted(other.name)} should be the mate of {quoted(one.name)} {where}"
                raise InputError(cause, file=streams[-1].name, line=other.line, remedy=IN_STEP)
            yield first, second


def _alternating(streams: Sequence[Stream], files: Sequence[Iterator[Records]]) -> Iterator[tuple[Records, Records]]:
    for batch in files[0]:
        if len(batch.rows) % 2:
            raise _single(streams, batch.read(-1), 0)
        yield batch.part(slice(0, None, 2)), batch.part(slice(1, None, 2))


def _side_by_side(streams: Sequence[Stream], files: Sequence[Iterator[Records]]) -> Iterator[tuple[Records, Records]]:
    firsts, seconds = files
    first, second = next(firsts, None), next(seconds, None)
    while first and second:
        count = min(len(first.rows), len(second.rows))
        yield first.part(slice(count)), second.part(slice(count))
        first = first.part(slice(count, None)) if count < len(first.rows) else next(firsts, None)
        second = second.part(slice(count, None)) if count < len(second.rows) else next(seconds, None)
    if left := first or second:
        raise _single(streams, left.read(0), 0 if first else -1)


def _single(streams: Sequence[Stream], read: Read, longer: int) -> InputError:
    cause = f"the read {quoted(read.name)} has no mate: {streams[-1 - longer].name} ends before it"
    return InputError(cause, file=streams[longer].name, line=read.line, remedy=IN_STEP)


def head_of(stream: Stream) -> list[Read]:
    return list(islice((batch.read(n) for batch in records(stream) for n in range(len(batch.rows))), FIRST_READS))


def first_reads(path: Path, name: str) -> list[Read]:
    with Stream(path, name) as stream:
        return head_of(stream)


def libraries_among(
    files: dict[int, tuple[Path, str]],
    otherwise: str = MULTI_WAY,
    heads: Callable[[Path, str], list[Read] | None] = first_reads,
) -> list[list[int]]:
    """Group numbered FASTQ files into libraries, by the name of their first read and then in the order given.

    `otherwise` is a further remedy for a file that has no mate. `heads` gives None for one that needs none.
    """
    libraries: list[list[int]] = []
    waiting: dict[bytes, tuple[int, list[Read]]] = {}
    for number, (path, name) in files.items():
        head = heads(path, name)
        if head is None or (len(head) > 1 and head[0].name == head[1].name):
            libraries.append([number])
        elif head[0].name not in waiting:
            waiting[head[0].name] = number, head
        else:
            mate, mates_head = waiting.pop(head[0].name)
            if mates_head == head and len(head) == FIRST_READS:
                cause = f"holds the same reads as {files[mate][1]}"
                raise InputError(cause, file=name, remedy="Give the file of first mates and the file of second mates.")
            libraries.append([mate, number])
    for number, head in waiting.values():
        cause = f"has no mate file: no other FASTQ begins with the read {quoted(head[0].name)}"
        raise InputError(cause, file=files[number][1], line=head[0].line, remedy=f"{IN_STEP} {otherwise}")
    return libraries
