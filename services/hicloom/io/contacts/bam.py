"""BAM, decoded from its decompressed bytes (SAM specification, section 4.2)."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from hicloom._kernels.arrays import Bytes, Ints
from hicloom._kernels.jit import lean_kernel
from hicloom.errors import InputError
from hicloom.genome.draft import Draft
from hicloom.io.contacts import sam
from hicloom.io.contacts.records import (
    BlockError,
    Category,
    Mismatch,
    Parsed,
    Reader,
    Reading,
    Rules,
    examples_in,
    new_examples,
    new_tally,
    note_mismatch,
    packed_end,
)
from hicloom.io.scan import byte_at, int32_at, uint16_at
from hicloom.io.streams import BLOCK, PADDING, Block, Stream
from hicloom.io.text import decoded
from hicloom.limits import MAX_CONTIGS, MAX_HEADER, MAX_LINE, MAX_NAME

FIXED = 36  # bytes of a record before its name, with its length
ON_REFERENCE = 0b110001101  # the CIGAR operations M, D, N, = and X, as bits
REMEDY = "Copy or make it again; `samtools quickcheck` and `samtools view` say more."


class Bam(Reader):
    format = "BAM"
    gives_ends = marks_primaries = True

    def __init__(self, stream: Stream, draft: Draft):
        self.stream, self.by_mate_fields = stream, False
        self._take(4)
        self.ordered = sam.is_coordinate_sorted(self._take(self._count(MAX_HEADER)))
        references = [
            (decoded(self._take(self._count(MAX_NAME + 1)).rstrip(b"\0")), self._count(2**32))
            for _ in range(self._count(MAX_CONTIGS))
        ]
        self.names, self.declared = [name for name, _ in references], dict(references)
        self.contigs = np.array([draft.numbers.get(name, -1) for name in self.names], np.int64)
        self.blocks = self._blocks()

    def parse(self, block: Block, rules: Rules) -> Parsed:
        rows, tally, examples = np.empty((2 * block.size // FIXED, 2), np.int64), new_tally(), new_examples()
        settings = rules.offsets, self.contigs, self.reading.value, self.by_mate_fields
        count = _parse(block.data, block.size, *settings, rows, tally, examples)
        if count < 0:
            raise BlockError(f"is damaged: one of its {self.format} records contradicts itself", None, REMEDY)
        mismatches = [Mismatch(c, None, self.names[name], at) for c, _, name, _, at in examples_in(tally, examples)]
        return Parsed(rows[:count], tally, 0, mismatches)

    def stand_for_whole(self, stream: Stream, size: int) -> None:
        """Most mates lie beyond the sample, so a first mate's record stands for both, with its own MAPQ."""
        if self.reading == Reading.FLAGS:
            self.by_mate_fields, self.ordered = True, False

    def _blocks(self) -> Iterator[Block]:
        """Blocks of whole records."""
        rest = np.zeros(0, np.uint8)
        while True:
            data = np.empty(len(rest) + max(BLOCK, len(rest)) + PADDING, np.uint8)
            data[: len(rest)] = rest
            size = len(rest) + self.stream.readinto(data[len(rest) : -PADDING])
            if size == len(rest):
                if size:
                    raise self._error("is truncated: it ends inside a record")
                return
            if (end := _whole_records(data, size)) < 0:
                raise self._error("is damaged: a record has an impossible length")
            rest = data[end:size]
            yield Block(data, end, self.stream.delivered - size)

    def _take(self, size: int) -> bytes:
        if len(content := self.stream.read(size)) < size:
            raise self._error("is truncated: it ends inside its header")
        return content

    def _count(self, limit: int) -> int:
        if (count := int.from_bytes(self._take(4), "little")) > limit:
            raise self._error(f"is damaged: its header gives a size of {count:,}, over the limit of {limit:,}")
        return count

    def _error(self, cause: str) -> InputError:
        return InputError(cause, file=self.stream.name, remedy=REMEDY)


@lean_kernel
def _whole_records(data: Bytes, size: int) -> int:
    at = 0
    while at + 4 <= size:
        length = int32_at(data, at) + 4
        if not FIXED <= length <= MAX_LINE:
            return -1
        if at + length > size:
            break
        at += length
    return at


@lean_kernel
def _parse(
    data: Bytes,
    size: int,
    offsets: Ints,
    contigs: Ints,
    reading: int,
    by_mate_fields: bool,
    rows: Ints,
    tally: Ints,
    examples: Ints,
) -> int:
    """A CIGAR too long for its field is replaced there by one of the same span, so it needs no special case."""
    following = count = 0
    while following < size:
        at, following = following, following + int32_at(data, following) + 4
        reference, position = int32_at(data, at + 4), int32_at(data, at + 8)
        cigar, mapq = at + FIXED + byte_at(data, at + 12), byte_at(data, at + 13)
        operations, flag = uint16_at(data, at + 16), uint16_at(data, at + 18)
        if cigar == at + FIXED or cigar + 4 * operations > following or reference >= len(contigs):
            return -1
        if reference < 0 or position < 0:
            flag |= sam.UNMAPPED
        name, mate, category = sam.identify(data, at + FIXED, cigar - 1, flag, reading)
        reverse, span = int(flag & sam.REVERSE != 0 and reading != Reading.SPANS.value), 0
        if category != Category.USED.value:
            tally[category] += 1
            continue
        if by_mate_fields and mate == 2:
            continue
        for operation in range(operations):
            word = int32_at(data, cigar + 4 * operation) & 0xFFFFFFFF
            span += (word >> 4) * ((ON_REFERENCE >> (word & 15)) & 1)
        contig, position = contigs[reference], position + reverse * max(span - 1, 0)
        if contig < 0 or position >= offsets[contig + 1] - offsets[contig]:
            note_mismatch(tally, examples, contig >= 0, at, reference, reference, position + 1)
        elif reading == Reading.SPANS.value:
            place = offsets[contig] + position
            rows[count, 0], rows[count, 1] = place, min(place + span, offsets[contig + 1])
            count += 1
        else:
            rows[count, 0], rows[count, 1] = name, packed_end(offsets[contig] + position, reverse, mapq, mate)
            count += 1
            reference, position = int32_at(data, at + 24), int32_at(data, at + 28)
            if by_mate_fields and mate and not flag & sam.MATE_UNMAPPED and 0 <= reference < len(contigs):
                contig, reverse = contigs[reference], int(flag & sam.MATE_REVERSE != 0)
                if contig >= 0 and 0 <= position < offsets[contig + 1] - offsets[contig]:
                    place = min(offsets[contig] + position + reverse * max(span - 1, 0), offsets[contig + 1] - 1)
                    rows[count, 0], rows[count, 1] = name, packed_end(place, reverse, mapq, mate + 1)
                    count += 1
    return count
