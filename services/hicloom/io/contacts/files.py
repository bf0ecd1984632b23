"""Choose the reader for a file of contacts, and read its header."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Container, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain, groupby, islice, pairwise
from pathlib import Path

from hicloom.errors import InputError
from hicloom.genome.draft import Draft
from hicloom.io.contacts import hicpro
from hicloom.io.contacts.pair_table import Columns, PairTable, columns_titled, split_fields, tabbed_fields
from hicloom.io.contacts.records import Reader
from hicloom.io.detect import SWAPPED, Kind, kind_of, unreadable
from hicloom.io.streams import Block, LongLineError, Stream
from hicloom.io.text import decoded, quoted
from hicloom.limits import MAX_HEADER

FORMATS = ".pairs, merged_nodups, PA5, validPairs, BED of mates, SAM, BAM, CRAM, .cool, .hic, a HiC-Pro matrix or FASTQ"
FIRST_LINES, FIRST_BYTES = 1000, 2**20  # tell a table's format and order, also where each line holds two reads
SORTED_RUN = 200  # so many first lines in order show a file sorted by position
SAME_MAPQ_RUN = 100  # no aligner gives so many first lines a MAPQ of 1
_COMMENTS = re.compile(rb"(?:[ \t\r]*+(?:#[^\n]*+|track [^\n]*+|browser [^\n]*+)?\n)*+")
_FIRST_PLACE = re.compile(rb"(?m)^[ \t\r]*+(\S++)[ \t]++\d++\s")
_PAIR_TYPE = re.compile(r"(?i)[URNMWDXC]{2}")
_SAM_HEADER = re.compile(rb"(?:[ \t\r]*+(?:@[A-Za-z]{2}[ \t][^\n]*+)?\n)*+")

# A line's shape has n for a whole number, s for a strand and x for anything else. The first shape that fits is taken,
# unless a later one finds more of the draft's names, as happens where contigs are numbered.
_SHAPES = (
    ("validPairs", "..ns.ns...nn.*", Columns(1, 2, 4, 5, 3, 6, 10, 11)),
    ("validPairs", "..ns.ns.*", Columns(1, 2, 4, 5, 3, 6)),
    (".pairs", "..n.nssx.*", Columns(1, 2, 3, 4, 5, 6, pair_type=7)),
    (".pairs", "..n.nss.*", Columns(1, 2, 3, 4, 5, 6)),
    ("merged_nodups", "n.nnn.nnn..n.{2,}", Columns(1, 2, 5, 6, 0, 4, 8, 11)),
    ("merged_nodups", ".n.nnn.nnnn", Columns(2, 3, 6, 7, 1, 5, 9, 10)),
    ("merged_nodups", "n.nnn.nn.?", Columns(1, 2, 5, 6, 0, 4)),
    ("PA5", "..n.nnn", Columns(1, 2, 3, 4, mapq1=5, mapq2=6)),
    ("PA5", "..n.n", Columns(1, 2, 3, 4)),
    ("merged_nodups", ".n.n", Columns(0, 1, 2, 3)),
    ("BED", ".nn.(?:[ns](?:s.*)?)?", Columns(0, 1, 0, 2)),
)


@contextmanager
def open_contacts(
    stream: Stream, draft: Draft, scratch: Path, threads: int, bins: tuple[Path, str] | None = None
) -> Iterator[Reader]:
    """`bins` go with a HiC-Pro matrix. Readers are imported as they are needed, since each costs time at start-up."""
    kind = kind_of(stream)
    if kind == Kind.BAM:
        from hicloom.io.contacts.bam import Bam

        yield Bam(stream, draft)
    elif kind == Kind.CRAM:
        from hicloom.io.contacts.cram import open_cram

        with open_cram(stream, draft, scratch, threads) as reader:
            yield reader
    elif kind == Kind.COOL:
        from hicloom.io.contacts.cool_pixels import open_cool

        with open_cool(stream, draft, scratch) as reader:
            yield reader
    elif kind == Kind.HIC:
        from hicloom.io.contacts.hic import open_hic

        with open_hic(stream, draft, scratch) as reader:
            yield reader
    elif bins:
        yield hicpro.HicPro(stream, bins, draft)
    elif kind == Kind.TEXT and (hicpro.is_matrix(stream) or hicpro.is_bins(stream)):
        cause = "is a matrix without its bins" if hicpro.is_matrix(stream) else "holds bins without their matrix"
        raise InputError(cause, file=stream.name, remedy=hicpro.BOTH)
    elif kind == Kind.SAM:
        yield _sam(stream)
    elif kind == Kind.TEXT:
        yield _table(stream, draft)
    elif kind in (Kind.FASTA, Kind.GFA):
        remedy = f"{SWAPPED} A further haplotype is given with --haplotype."
        raise InputError(f"holds {kind} sequences, not contacts", file=stream.name, remedy=remedy)
    else:
        raise unreadable(stream, kind)


def _sam(stream: Stream) -> Reader:
    from hicloom.io.contacts.sam import Sam, declared_lengths, is_coordinate_sorted

    header, _, blocks = _split_header(stream, _SAM_HEADER)
    reader = Sam(blocks)
    reader.declared, reader.first_line = declared_lengths(header), header.count(b"\n") + 1
    reader.ordered = is_coordinate_sorted(header)
    return reader


def _table(stream: Stream, draft: Draft) -> Reader:
    header, first, blocks = _split_header(stream, _COMMENTS, draft.numbers)
    line = header.count(b"\n") + 1
    lines = [first.line_at(0), *first.data[: min(first.size, FIRST_BYTES)].tobytes().split(b"\n", FIRST_LINES)[1:-1]]
    rows = [[decoded(field) for field in fields] for fields in map(split_fields, lines) if fields]
    if not rows:
        cause = "holds a header but no contacts" if not first.size else "is damaged: it holds control characters"
        raise InputError(cause, file=stream.name, remedy="Check that the step that made it succeeded.")
    named = re.findall(rb"(?im)^[ \t]*#+[ \t]*columns[ \t]*:(.*)", header)
    titles = decoded(named[-1]).split() if named else None
    if columns_titled(rows[0], 0) and not any(map(str.isdigit, rows[0])):  # a row of titles, as a spreadsheet has
        titles, rows, lines, line = rows[0], rows[1:] or rows, lines[1:] or lines, line + 1
        blocks = chain(
            [_after(first, len(first.data[: first.size].tobytes().partition(b"\n")[0]) + 1)], islice(blocks, 1, None)
        )
    tabbed = _tabbed_rows(lines, len(titles)) if titles else []
    rows = tabbed or rows
    width = Counter(map(len, rows)).most_common(1)[0][0]
    columns = columns_titled(titles, width) if titles else None
    if titles and not columns:
        remedy = "It must name chr1, pos1, chr2 and pos2."
        raise InputError(
            f"the #columns line lacks a column: {quoted(named[-1].strip())}", file=stream.name, remedy=remedy
        )
    if titles and columns and columns.skips_some and width > len(titles):
        cause = f"has {width} columns where the header names {len(titles)}: {quoted(lines[0])}"
        raise InputError(cause, file=stream.name, line=line, remedy="Name them all, and part them with tabs.")
    chosen = (".pairs", columns, width) if columns else _by_shape(rows, draft)
    if not chosen or (not titles and _is_title(rows[0])):
        raise _unknown(stream, lines[0], line)
    format, columns, width = chosen
    reader: Reader
    if format == "BED":
        from hicloom.io.contacts.bed_mates import BedMates

        reader = BedMates(width, blocks)
    elif titles and tabbed:
        reader = PairTable(format, columns, len(titles), blocks, by_tabs=columns.skips_some)
    else:
        reader = table = PairTable(format, columns, width, blocks)
        if format == "merged_nodups" and _lacks_true_mapq(rows, columns):
            table.stand_in = 1
            table.notes = [
                "its MAPQ is 1 throughout, as converters from BAM write it, so the MAPQ floor is not applied."
            ]
    reader.declared, reader.first_line, reader.ordered = _declared(header), line, _is_ordered(rows, columns)
    return reader


def _split_header(
    stream: Stream, pattern: re.Pattern[bytes], names: Container[str] = ()
) -> tuple[bytes, Block, Iterator[Block]]:
    """The header, the first block after it, and all blocks from that one on.

    A line that begins with one of the draft's `names` and a position ends the header, though it looks like a comment.
    """
    parts: list[bytes] = []
    blocks = stream.blocks()
    try:
        for block in blocks:
            found = pattern.match(block.data[: block.size].data)
            end = found.end() if found else 0
            if names:
                places = _FIRST_PLACE.finditer(block.data[:end].data)
                end = next((place.start() for place in places if decoded(bytes(place[1])) in names), end)
            parts.append(block.data[:end].tobytes())
            if end < block.size:
                return b"".join(parts), _after(block, end), chain([_after(block, end)], blocks)
            if block.offset > MAX_HEADER:
                cause = f"has a header longer than the limit of {MAX_HEADER // 2**20:,} MiB"
                raise InputError(cause, file=stream.name, remedy="Check that it is the right file.")
    except LongLineError as error:
        error.line = sum(part.count(b"\n") for part in parts) + 1
        raise
    return b"".join(parts), Block.of(b""), iter(())


def _after(block: Block, size: int) -> Block:
    return Block(block.data[size:], block.size - size, block.offset + size)


def _declared(header: bytes) -> dict[str, int]:
    sizes = re.findall(rb"(?im)^[ \t]*#[ \t]*chromsize[ \t]*:[ \t]*(\S+)[ \t]+(\d{1,18})\b", header)
    if sizes or b"@SQ" not in header:
        return {decoded(name): int(length) for name, length in sizes}
    from hicloom.io.contacts.sam import declared_lengths

    return declared_lengths(header)


def _tabbed_rows(lines: Sequence[bytes], titles: int) -> list[list[str]]:
    """The lines' cells, if most lines have one between tabs for each title. Otherwise nothing."""
    rows = [(tabbed_fields(line), line.count(b"\t") + 1) for line in lines if split_fields(line)]
    if 2 * sum(len(cells) <= titles <= places for cells, places in rows) <= len(rows):
        return []
    return [[decoded(cell) for cell in cells] for cells, _ in rows]


def _by_shape(rows: Sequence[Sequence[str]], draft: Draft) -> tuple[str, Columns, int] | None:
    """The format, columns and width of the commonest shape, so that a fault in the first line is reported as any is."""
    shapes = ["".join("n" if f.isdigit() else "s" if f in ("+", "-", ".") else "x" for f in row[:32]) for row in rows]
    shape = Counter(shapes).most_common(1)[0][0]
    row = rows[shapes.index(shape)]
    fitting = [
        (format, columns, len(row))
        for format, pattern, columns in _SHAPES
        if re.fullmatch(pattern, shape) and (columns.pair_type < 0 or _PAIR_TYPE.fullmatch(row[columns.pair_type]))
    ]

    def known(candidate: tuple[str, Columns, int]) -> int:
        places = candidate[1].contig1, candidate[1].contig2
        return sum(row[place] in draft.numbers for row in rows for place in places if place < len(row))

    return max(fitting, key=known, default=None)


def _lacks_true_mapq(rows: Sequence[Sequence[str]], columns: Columns) -> bool:
    """Converters such as matlock write 1 for each MAPQ, since 3D-DNA wants that much, and `-` for each CIGAR."""
    whole = [row for row in rows if len(row) > columns.mapq2 >= 0]
    if not whole or any(row[columns.mapq1] != "1" or row[columns.mapq2] != "1" for row in whole):
        return False
    return len(whole) >= SAME_MAPQ_RUN or whole[0][columns.mapq1 + 1] == "-"


def _is_title(row: Sequence[str]) -> bool:
    return sum(field[0].isdigit() for field in row) < 2


def _is_ordered(rows: Sequence[Sequence[str]], columns: Columns) -> bool:
    """Whether nearly every line follows the one before it along one contig, or by its second contig."""
    whole = (row for row in rows if len(row) > max(columns) and re.fullmatch(r"[0-9]{1,18}", row[columns.position1]))
    places = [(row[columns.contig1], int(row[columns.position1])) for row in whole]
    same = [a[1] <= b[1] for a, b in pairwise(places) if a[0] == b[0]]
    pairs = ((row[columns.contig1], row[columns.contig2]) for row in rows if len(row) > max(columns))
    runs = [pair for pair, _ in groupby(pairs)]
    following = len(same) if len(runs) == len({*runs}) else sum(same)
    return len(places) >= SORTED_RUN and following >= 0.8 * len(places)


def _unknown(stream: Stream, text: bytes, line: int) -> InputError:
    cause, remedy = f"is not a line of any known format of contacts: {quoted(text)}", f"Give {FORMATS}."
    if len(text.split()) < 4 and max(text.count(b","), text.count(b";")) >= 3:
        cause, remedy = f"the columns are separated by commas or semicolons: {quoted(text)}", "Save it with tabs."
    elif b'"' in text:
        cause, remedy = f"the values are in quotes: {quoted(text)}", "Save it without them."
    elif number := re.search(rb"\s(\d+(?:(?:[.,']|\xc2\xa0)\d+)+(?:[eE]\+?\d+)?)(?!\S)", text):
        cause, remedy = f"{quoted(number[1])} is not a plain whole number", "Save positions as digits alone."
    elif _is_title(decoded(text).split()):
        remedy = f"If this line is a title, remove it or begin it with '#'. Otherwise give {FORMATS}."
    return InputError(cause, file=stream.name, line=line, remedy=remedy)
