"""BED with one line for each mate, as `bedtools bamtobed` writes for SALSA."""

from __future__ import annotations

from collections.abc import Iterator

from hicloom._kernels.arrays import Bytes, Ints
from hicloom._kernels.jit import lean_kernel
from hicloom.genome.contacts import NO_MAPQ
from hicloom.io.contacts.lines import parse_lines
from hicloom.io.contacts.records import Parsed, Reader, Rules, contig_named, note_mismatch, packed_end, read_identity
from hicloom.io.scan import byte_at, number_in, split_line
from hicloom.io.streams import Block
from hicloom.io.text import quoted

COLUMNS = ("contig", "start", "end", "read name", "MAPQ", "strand")


class BedMates(Reader):
    """`width` is the number of columns. Without a strand, a read's position is its start."""

    format = "BED"
    gives_ends = True

    def __init__(self, width: int, blocks: Iterator[Block]):
        self.width, self.blocks, self.has_strands = min(width, len(COLUMNS)), blocks, width >= len(COLUMNS)

    def parse(self, block: Block, rules: Rules) -> Parsed:
        return parse_lines(block, _parse, (rules,), self.width, self._fault)

    def _fault(self, line: bytes) -> str:
        return f"is not a line of BED ({', '.join(COLUMNS[: self.width])}): {quoted(line)}"


@lean_kernel
def _parse(
    data: Bytes, size: int, rules: Rules, starts: Ints, ends: Ints, rows: Ints, tally: Ints, examples: Ints
) -> tuple[int, int, int]:
    offsets, names, _, _ = rules
    at = following = count = 0
    line = -1
    while True:
        at, line = following, line + 1
        if at >= size or byte_at(data, at) == 0:
            break
        fields, following = split_line(data, at, starts, ends)
        if fields == 0:
            continue
        contig = contig_named(names, data, starts[0], ends[0])
        if contig < 0 and byte_at(data, starts[0]) == ord("#"):
            continue
        if fields < len(starts):
            break
        start, end = number_in(data, starts[1], ends[1]), number_in(data, starts[2], ends[2])
        mapq = NO_MAPQ
        if fields > 4 and byte_at(data, starts[4]) != ord("."):
            mapq = min(mapq, number_in(data, starts[4], ends[4]))
        strand = byte_at(data, starts[5]) if fields > 5 else ord("+")
        if start < 0 or end < start or mapq < 0 or not ord("+") <= strand <= ord("."):
            break
        reverse = int(strand == ord("-"))
        position = max(start, end - 1) if reverse else start
        if contig < 0 or position >= offsets[contig + 1] - offsets[contig]:
            note_mismatch(tally, examples, contig >= 0, line, starts[0], ends[0], position + 1)
            continue
        name, mate = read_identity(data, starts[3], ends[3], 0)
        rows[count, 0], rows[count, 1] = name, packed_end(offsets[contig] + position, reverse, mapq, mate)
        count += 1
    return count, line, at
