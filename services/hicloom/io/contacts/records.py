"""What every reader of contacts produces: rows of two int64, which sort into the order that is needed next.

A *contact* is (key, rest). The key orders by first contig, second contig and first position; the rest holds the
second position, the flags of `Contacts` and the MAPQ.

An *end* is one alignment that has yet to meet its mates: (hash of the read's name, rest). The rest holds its mate
number, MAPQ, strand, and position on the draft's contigs laid end to end. The mate number of a piece of a multi-way
read is 0, or 3 if the file repeats the piece for each of its partners.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from hicloom._kernels.arrays import Bytes, Ints
from hicloom._kernels.jit import lean_kernel
from hicloom.errors import InputError
from hicloom.genome.contacts import LIBRARY_SHIFT, REVERSE_1, REVERSE_2
from hicloom.genome.draft import Draft
from hicloom.io.scan import byte_at, hash_of
from hicloom.io.streams import Block, Stream
from hicloom.io.text import decoded

FLAGS_SHIFT, POSITION_SHIFT = 8, 16  # in a contact
REVERSE_SHIFT, MAPQ_SHIFT, MATE_SHIFT = 47, 48, 56  # in an end
EXAMPLES = 16  # kept from one block, of each of the two kinds


class Category(IntEnum):
    """What becomes of a record. Each but the first is a reason for dropping it."""

    USED = 0
    UNMAPPED = 1
    SECONDARY = 2
    SUPPLEMENTARY = 3
    FAILED_QC = 4
    MARKED_DUPLICATE = 5
    NOT_UNIQUE = 6
    UNKNOWN_CONTIG = 7
    PAST_CONTIG_END = 8
    NO_MATE = 9
    AMBIGUOUS_MATES = 10
    TOO_MANY_PIECES = 11
    LOW_MAPQ = 12
    DUPLICATE = 13
    REPEAT = 14


class Reading(IntEnum):
    """How the records of SAM, BAM or CRAM become rows. The middle three are the mate numbers that they give."""

    FLAGS = 0  # each record says which mate it is, if any
    FIRST_MATES = 1
    SECOND_MATES = 2
    PAIRED_PIECES = 3
    SPANS = 4  # rows are no ends, but the (start, end) that an alignment covers on the contigs laid end to end


class Rules(NamedTuple):
    """What a kernel must know of the job.

    Contig c covers `offsets[c] : offsets[c + 1]` when all are laid end to end. `names` is a hash table whose rows are
    (hash of a name, contig), with -1 in those that are free.
    """

    offsets: Ints
    names: Ints
    min_mapq: int
    library: int = 0

    @classmethod
    def of(cls, draft: Draft, min_mapq: int) -> Rules:
        names = np.full((4 << len(draft.names).bit_length(), 2), -1, np.int64)
        _fill(Block.of("".join(f"{name}\n" for name in draft.names).encode()).data, len(draft.names), names)
        return cls(np.append(0, np.cumsum(draft.lengths)), names, min_mapq)


class Mismatch(NamedTuple):
    """A record that does not fit the draft. `line` counts from its block's start, and is None in a binary file."""

    category: int
    line: int | None
    contig: str
    position: int


class Parsed(NamedTuple):
    """`tally` counts the block's records by `Category`, but for ends, whose category is still open."""

    rows: Ints
    tally: Ints
    lines: int
    mismatches: list[Mismatch]


class BlockError(Exception):
    """A fault at a line that counts from its block's start."""

    def __init__(self, cause: str, line: int | None, remedy: str):
        super().__init__(cause)
        self.cause, self.line, self.remedy = cause, line, remedy

    def located(self, file: str, first_line: int | None) -> InputError:
        return InputError(self.cause, file=file, line=line_after(first_line, self.line), remedy=self.remedy)


def line_after(line: int | None, lines: int | None) -> int | None:
    return None if line is None or lines is None else line + lines


class Reader:
    """One library, whose header has been read. `parse` is called from several threads.

    `declared` holds the lengths of the sequences that the header names, and `first_line` is the line after it.
    """

    format: str
    blocks: Iterator[Block]
    gauge: Callable[[], float] | None = None  # how much has been read, where the file's stream cannot say
    declared: Mapping[str, int] = {}
    first_line: int | None = 1
    own_rules: Rules | None = None  # for ends on sequences that are parts of the draft's contigs
    gives_ends = False  # its rows are ends, not contacts
    marks_primaries = False  # a mate has one end at most, so two neighbours need not wait for the rest of the file
    reading = Reading.FLAGS
    notes: Sequence[str] = ()  # for the user, on how the file is understood
    has_strands = True
    binned = False
    ordered = False  # sorted by position, so that its beginning says little of the rest

    def parse(self, block: Block, rules: Rules) -> Parsed:
        raise NotImplementedError

    def stand_for_whole(self, stream: Stream, size: int) -> None:
        """Make the first `size` bytes of an `ordered` file typical of it, and clear `ordered`, if there is a way."""


def new_tally() -> Ints:
    return np.zeros(len(Category), np.int64)


def new_examples() -> Ints:
    """For each of UNKNOWN_CONTIG and PAST_CONTIG_END, rows (line, start of the name, its end, position from 1)."""
    return np.zeros((2, EXAMPLES, 4), np.int64)


def examples_in(tally: Ints, examples: Ints) -> Iterator[tuple[Category, int, int, int, int]]:
    for category, rows in zip((Category.UNKNOWN_CONTIG, Category.PAST_CONTIG_END), examples, strict=True):
        for line, start, end, position in rows[: tally[category]].tolist():
            yield category, line, start, end, position


def mismatches_in(block: Block, tally: Ints, examples: Ints) -> list[Mismatch]:
    return [
        Mismatch(category, line, decoded(block.data[start : min(end, start + 200)].tobytes()), position)
        for category, line, start, end, position in examples_in(tally, examples)
    ]


@lean_kernel
def note_mismatch(tally: Ints, examples: Ints, known: bool, line: int, start: int, end: int, position: int) -> None:
    kind = int(known)
    count = tally[Category.UNKNOWN_CONTIG.value + kind]
    if count < EXAMPLES:
        examples[kind, count, 0], examples[kind, count, 1] = line, start
        examples[kind, count, 2], examples[kind, count, 3] = end, position
    tally[Category.UNKNOWN_CONTIG.value + kind] = count + 1


@lean_kernel
def contig_named(names: Ints, data: Bytes, start: int, end: int) -> int:
    """Its number, or -1."""
    wanted = hash_of(data, start, end)
    slot = wanted & (len(names) - 1)
    while names[slot, 0] != wanted and names[slot, 0] >= 0:
        slot = (slot + 1) & (len(names) - 1)
    return int(names[slot, 1])


@lean_kernel
def contact(
    offsets: Ints, c1: int, p1: int, reverse1: int, c2: int, p2: int, reverse2: int, mapq: int, library: int
) -> tuple[int, int]:
    """key = offset(c1) * contigs + c2 * length(c1) + p1, once the ends are in order."""
    a, b = 2 * (offsets[c1] + p1) + reverse1, 2 * (offsets[c2] + p2) + reverse2
    a, b, low, high = min(a, b), max(a, b), min(c1, c2), max(c1, c2)
    key = offsets[low] * (len(offsets) - 2) + high * (offsets[low + 1] - offsets[low]) + (a >> 1)
    flags = (a & 1) * REVERSE_1 | (b & 1) * REVERSE_2 | library << LIBRARY_SHIFT
    return key, ((b >> 1) - offsets[high]) << POSITION_SHIFT | flags << FLAGS_SHIFT | mapq


@lean_kernel
def packed_end(place: int, reverse: int, mapq: int, mate: int) -> int:
    return mate << MATE_SHIFT | mapq << MAPQ_SHIFT | reverse << REVERSE_SHIFT | place


@lean_kernel
def contig_at(offsets: Ints, place: int) -> int:
    low, size = 0, len(offsets) - 1
    while size > 1:
        half = size >> 1
        low += half * (offsets[low + half] <= place)
        size -= half
    return low


@lean_kernel
def read_identity(data: Bytes, start: int, end: int, mate: int) -> tuple[int, int]:
    """(hash of the name that a read's mates share, mate number). `mate` is what its flags say, or 0.

    /1 and /2 are dropped, and give the mate where the flags do not. So is the `:start:end` that Pore-C tools append
    to each piece of a read whose name has no other colon.
    """
    if end - start > 2 and byte_at(data, end - 2) == ord("/") and ord("1") <= byte_at(data, end - 1) <= ord("2"):
        mate = mate or byte_at(data, end - 1) - ord("0")
        end -= 2
    elif mate == 0:
        end = range_in_name(data, start, end)[0]
    return hash_of(data, start, end), mate


@lean_kernel
def range_in_name(data: Bytes, start: int, end: int) -> tuple[int, int]:
    """Where the two colons of a name `read:start:end` are, or twice its end."""
    colons, first, second, digits = 0, end, end, True
    for at in range(start, end):
        if byte_at(data, at) == ord(":"):
            colons, first, second = colons + 1, min(first, at), at
        elif colons and not ord("0") <= byte_at(data, at) <= ord("9"):
            digits = False
    return (first, second) if colons == 2 and digits else (end, end)


@lean_kernel
def _fill(text: Bytes, count: int, names: Ints) -> None:
    end = 0
    for contig in range(count):
        start = end
        while text[end] != ord("\n"):
            end += 1
        wanted = hash_of(text, start, end)
        slot = wanted & (len(names) - 1)
        while names[slot, 0] >= 0:
            slot = (slot + 1) & (len(names) - 1)
        names[slot, 0], names[slot, 1] = wanted, contig
        end += 1
