"""The reads of one FASTQ file, a block at a time."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hicloom._kernels.arrays import Bytes, Ints
from hicloom._kernels.jit import lean_kernel
from hicloom.errors import InputError
from hicloom.io.scan import SPACE, WIDTH, hash_of, line_end, lowest_bit, unusual_bases_at
from hicloom.io.streams import PADDING, Block, LongLineError, Stream
from hicloom.io.text import quoted

WHOLE = "Check that the file is whole, and has four lines for each read."
# The columns of a record. Its name is what mates share, and runs from after the '@' to NAME_END.
LINE, TITLE, NAME_END, NAME_HASH, BASES, QUALITIES, LENGTH = range(7)
SHORTEST_RECORD = len("@\n\n+\n\n")
_AT, _PLUS, _DOT, _SLASH, _N, _R = b"@+./NR"


class Read(NamedTuple):
    """`name` is what mates share."""

    name: bytes
    bases: bytes
    line: int


class Records(NamedTuple):
    """A row for each read, which says where its parts lie in `data`."""

    data: Bytes
    rows: Ints

    def read(self, number: int) -> Read:
        line, title, name_end, _, bases, _, length = self.rows[number].tolist()
        return Read(self.data[title + 1 : name_end].tobytes(), self.data[bases : bases + length].tobytes(), line)

    def bases(self) -> list[bytes]:
        text = self.data.tobytes()
        return [text[start : start + length] for start, length in self.rows[:, [BASES, LENGTH]].tolist()]

    @property
    def text_size(self) -> int:
        return int((self.rows[:, QUALITIES] + self.rows[:, LENGTH] + 1 - self.rows[:, TITLE]).sum())

    def part(self, rows: slice) -> Records:
        return Records(self.data, self.rows[rows])


def records(stream: Stream, together: int = 1) -> Iterator[Records]:
    """Batches that are never empty and hold a multiple of `together` reads, but for the last."""
    rest, line = Block.of(b""), 1
    try:
        for block in stream.blocks():
            data = np.concatenate([rest.data[: rest.size], block.data[: block.size + PADDING]])
            found, rest, line, faulty = _parse(Block(data, rest.size + block.size, 0), line, together)
            if len(found.rows):
                yield found
            if faulty:
                raise _fault(stream.name, line, rest)
    except LongLineError as error:
        error.line = line + int(np.count_nonzero(rest.data[: rest.size] == ord("\n")))
        raise
    found, rest, line, _ = _parse(rest, line, 1)
    if len(found.rows):
        yield found
    if rest.size:
        raise _fault(stream.name, line, rest)


def _parse(block: Block, line: int, together: int) -> tuple[Records, Block, int, bool]:
    """(the reads, the text after them, the number of its first line, whether it begins with a faulty read)."""
    rows = np.empty((block.size // SHORTEST_RECORD + 1, LENGTH + 1), np.int64)
    count, faulty = _scan(block.data, block.size, line, rows)
    kept = count - count % together
    rest = Block(block.data[rows[count if faulty else kept, TITLE] :], 0, 0)
    rest = rest._replace(size=len(rest.data) - len(block.data) + block.size)
    return Records(block.data, rows[:kept].copy()), rest, int(rows[count if faulty else kept, LINE]), faulty


def _fault(file: str, line: int, rest: Block) -> InputError:
    title, *others = (text.strip() for text in rest.data[: rest.size].tobytes().split(b"\n", 4)[:-1])
    if title[:1] == b">":
        remedy = "Give the reads as FASTQ, as they came from the sequencer."
        return InputError("is FASTA, which has no base qualities", file=file, line=line, remedy=remedy)
    if rest.data[0] != _AT:
        cause = f"a read should begin with '@', not with {quoted(rest.line_at(0))}"
    elif len(others) < 3:
        cause = "is truncated: it ends inside a read"
    elif others[1][:1] != b"+":
        cause, line = f"a read's third line should be '+', not {quoted(others[1])}", line + 2
    elif len(others[0]) != len(others[2]):
        cause, line = f"this read has {len(others[0])} bases but {len(others[2])} qualities", line + 3
    else:
        cause, line = f"{quoted(others[0])} is not DNA", line + 1
    return InputError(cause, file=file, line=line, remedy=WHOLE)


@lean_kernel
def _scan(data: Bytes, size: int, line: int, rows: Ints) -> tuple[int, bool]:
    """Fill a row for each whole, sound read, and LINE and TITLE of one more. Returns (reads, if the next is faulty)."""
    at = count = 0
    while True:
        rows[count, LINE], rows[count, TITLE] = line, at
        if at >= size:
            return count, False
        bases = line_end(data, at) + 1
        if data[at] <= SPACE and _text_end(data, at, bases) == at:
            at, line = bases, line + 1
            continue
        plus = line_end(data, bases) + 1 if bases < size else size
        qualities = line_end(data, plus) + 1 if plus < size else size
        if qualities >= size:
            return count, False
        following, length = line_end(data, qualities) + 1, _text_end(data, bases, plus) - bases
        if data[at] != _AT or data[plus] != _PLUS or _text_end(data, qualities, following) - qualities != length:
            return count, True
        if not _only_letters(data, bases, bases + length):
            return count, True
        name_end = _name_end(data, at + 1)
        rows[count, NAME_END], rows[count, NAME_HASH] = name_end, hash_of(data, at + 1, name_end)
        rows[count, BASES], rows[count, QUALITIES], rows[count, LENGTH] = bases, qualities, length
        at, line, count = following, line + 4, count + 1


@lean_kernel
def _text_end(data: Bytes, start: int, end: int) -> int:
    while end > start and data[end - 1] <= SPACE:
        end -= 1
    return end


@lean_kernel
def _only_letters(data: Bytes, at: int, end: int) -> bool:
    """Old Illumina software wrote a dot for N, which is replaced in place."""
    while True:
        step = lowest_bit(unusual_bases_at(data, at))
        at += step
        if at >= end:
            return True
        if step < WIDTH:
            if data[at] == _DOT:
                data[at] = _N
            elif not 97 <= data[at] | 32 <= 122:
                return False
            at += 1


@lean_kernel
def _name_end(data: Bytes, start: int) -> int:
    """The first word, without the mate's number: /1 or /2, or the .1 or .2 of a name such as SRR5.7.1."""
    end, dots = start, 0
    while data[end] > SPACE:
        dots += data[end] == _DOT
        end += 1
    if end - start < 2 or not 49 <= data[end - 1] <= 50:
        return end
    archived = dots == 2 and data[end - 2] == _DOT and data[start + 1] == _R and data[start + 2] == _R
    return end - 2 if archived or data[end - 2] == _SLASH else end
