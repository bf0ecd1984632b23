"""AGP 2.1 whose components are the draft's sequences.

Comments at the head hold what the format has no column for: `# ROLE: NAME ROLE [host=CONTIG:POSITION] [tag=TAG]...`
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from hicloom.errors import InputError
from hicloom.genome.draft import Draft
from hicloom.genome.layout import UNKNOWN_GAP, Gap, Layout, Piece, Role, Scaffold, junction
from hicloom.io.layouts.coverage import Coverage, whole_number
from hicloom.io.streams import text_lines

VERSION_LINE = "##agp-version\t2.1\n"
COMPONENT_TYPES = frozenset("ADFGOPW")
GAP_TYPES = frozenset("NU")
_ROLE_COMMENT = "# ROLE:"
_REVERSE = {"+": False, "-": True, "?": False, "0": False, "na": False}  # the format reads an unknown as forward
NO_GAP = Gap(0, sized=True)


class Component(NamedTuple):
    """Bases `start` to `end` (0-based, half open) of the sequence `name`. `tags` follow the ninth column."""

    name: str
    start: int
    end: int
    reverse: bool
    tags: tuple[str, ...]


class Row(NamedTuple):
    """A line that covers `start` to `end` (0-based, half open) of its object."""

    line: int
    start: int
    end: int
    part: Component | Gap


class Agp(NamedTuple):
    """A file as it stands: each object's rows in the file's order, and the comments with their lines."""

    file: str
    objects: Mapping[str, Sequence[Row]]
    comments: Sequence[tuple[int, str]]


def write_agp(path: Path, layout: Layout, names: Sequence[str]) -> None:
    """`names` are the contigs'. The file depends on nothing but them and the layout."""
    with path.open("w", encoding="utf-8") as handle:
        handle.write(VERSION_LINE)
        handle.writelines(_role_comments(layout, names))
        handle.writelines(_body(layout, names))


def _role_comments(layout: Layout, names: Sequence[str]) -> Iterator[str]:
    for scaffold in layout.scaffolds:
        if scaffold.role != Role.UNPLACED or scaffold.tags:
            host = [f"host={names[scaffold.host[0]]}:{scaffold.host[1] + 1}"] if scaffold.host else []
            tags = (f"tag={tag}" for tag in scaffold.tags)
            yield " ".join([_ROLE_COMMENT, scaffold.name, scaffold.role, *host, *tags]) + "\n"


def _body(layout: Layout, names: Sequence[str]) -> Iterator[str]:
    for scaffold in layout.scaffolds:
        name, at, part, previous = scaffold.name, 0, 0, None
        for piece in scaffold.pieces:
            if previous:
                length, sized, kind, linkage, evidence = layout.gap(previous, piece)
                if length:
                    gap = f"{'N' if sized else 'U'}\t{length}\t{kind}\t{linkage}\t{evidence}"
                    yield f"{name}\t{at + 1}\t{at + length}\t{part + 1}\t{gap}\n"
                    at, part = at + length, part + 1
            contig, start, end, reverse = previous = piece
            component = f"W\t{names[contig]}\t{start + 1}\t{end}\t{'-' if reverse else '+'}"
            yield f"{name}\t{at + 1}\t{at + end - start}\t{part + 1}\t{component}\n"
            at, part = at + end - start, part + 1


def parts_of(agp: Agp, draft: Draft) -> tuple[Layout, list[Scaffold]]:
    """What the file places, and what it lacks."""
    coverage = Coverage(draft, agp.file)
    scaffolds, gaps = {}, {}
    for name, rows in agp.objects.items():
        pieces: list[Piece] = []
        gap = NO_GAP
        for row in ordered(name, rows, agp.file):
            part = row.part
            if isinstance(part, Gap):
                coverage.take_gap(part.length, row.line)
                gap = max(part, gap)._replace(length=gap.length + part.length) if gap.length else part
                continue
            piece = coverage.take(part.name, part.start, part.end, part.reverse, row.line)
            if pieces and gap != UNKNOWN_GAP:
                gaps[junction(pieces[-1], piece)] = gap
            pieces.append(piece)
            gap = NO_GAP
        if pieces:
            scaffolds[name] = Scaffold(tuple(pieces), name=name)
    for line, comment in agp.comments:
        if comment.startswith(_ROLE_COMMENT) and len(words := comment.split()) >= 4 and words[2] in scaffolds:
            scaffolds[words[2]] = _with_role(scaffolds[words[2]], words[3:], coverage, line)
    return Layout(tuple(scaffolds.values()), gaps), coverage.rest()


def parse(path: Path, name: str) -> Agp:
    """Check each line by itself. White space in an object's name becomes `_`, since FASTA would cut the name there."""
    objects: dict[str, list[Row]] = {}
    comments = []
    for number, line in text_lines(path, name):
        if (text := line.strip()).startswith("#"):
            comments.append((number, text))
        elif text:
            cells = [cell.strip() for cell in text.split("\t")]
            if len(cells) < 8 or not all(cells[:8]):  # an editor or a terminal turned tabs into spaces
                cells = text.split()
            objects.setdefault("_".join(cells[0].split()), []).append(_row(cells, name, number))
    if not any(isinstance(row.part, Component) for rows in objects.values() for row in rows):
        raise InputError("is empty, or names no sequence", file=name, remedy="Save the file again.")
    return Agp(name, objects, comments)


def ordered(name: str, rows: Sequence[Row], file: str) -> list[Row]:
    """An object's rows by position, which must cover it without a hole or an overlap."""
    remedy = "Make columns 2 and 3 run on from line to line, each range as long as its component or gap."
    rows, at = sorted(rows, key=lambda row: row.start), 0
    for row in rows:
        size = row.part.length if isinstance(row.part, Gap) else row.part.end - row.part.start
        if row.start != at:
            cause = f"{name} goes on at base {row.start + 1:,}, where base {at + 1:,} is due"
            raise InputError(cause, file=file, line=row.line, remedy=remedy)
        if row.end - row.start != size:
            cause = f"the line covers {row.end - row.start:,} bases of {name} with {size:,}"
            raise InputError(cause, file=file, line=row.line, remedy=remedy)
        at = row.end
    return rows


def _row(cells: Sequence[str], file: str, line: int) -> Row:
    def span(column: int) -> tuple[int, int]:
        first, last = (whole_number(cells[n], f"column {n + 1}", file, line) for n in (column, column + 1))
        if not 1 <= first <= last:
            remedy = "Positions count from 1, and the lower one comes first on either strand."
            raise InputError(f"{first} to {last} is no range of bases", file=file, line=line, remedy=remedy)
        return first - 1, last

    kind = cells[4].upper() if len(cells) > 4 else ""
    if len(cells) < (8 if kind in GAP_TYPES else 9):
        cause = f"expected 9 columns and found {len(cells)}"
        raise InputError(cause, file=file, line=line, remedy="Give an AGP file, with tabs between its columns.")
    ninth, comment, _ = cells[8].partition("#") if len(cells) > 8 else ("", "", "")
    if kind in GAP_TYPES:
        gap_type, linkage = cells[6].lower(), cells[7].lower()
        if linkage not in ("yes", "no"):
            raise InputError(f"the linkage is {cells[7]!r}", file=file, line=line, remedy="Write yes or no.")
        if gap_type in ("fragment", "clone"):  # AGP 1.1
            gap_type = "scaffold" if linkage == "yes" else "contig"
        evidence = ninth.strip() or ("unspecified" if linkage == "yes" else "na")
        length = whole_number(cells[5], "the gap's length", file, line)
        return Row(line, *span(1), Gap(length, kind == "N", gap_type, linkage, evidence))
    if kind not in COMPONENT_TYPES:
        remedy = "Write W for sequence, and N or U for a gap."
        raise InputError(f"{cells[4]!r} is no component type", file=file, line=line, remedy=remedy)
    if (reverse := _REVERSE.get(ninth.strip().lower())) is None:
        raise InputError(f"{cells[8]!r} is no orientation", file=file, line=line, remedy="Write + or -.")
    tags = () if comment else tuple(" ".join(cells[9:]).partition("#")[0].split())
    return Row(line, *span(1), Component(cells[5], *span(6), reverse, tags))


def _with_role(scaffold: Scaffold, words: Sequence[str], coverage: Coverage, line: int) -> Scaffold:
    if words[0] not in list(Role):
        remedy = f"Use one of: {', '.join(Role)}."
        raise InputError(f"{words[0]!r} is no role", file=coverage.file, line=line, remedy=remedy)
    scaffold = replace(scaffold, role=Role(words[0]))
    for key, _, value in (word.partition("=") for word in words[1:]):
        if key == "tag":
            scaffold = replace(scaffold, tags=(*scaffold.tags, value))
        elif key == "host":
            name, _, place = value.rpartition(":")
            position = max(1, whole_number(place, "the host's position", coverage.file, line))
            scaffold = replace(scaffold, host=(coverage.contig(name, position, line), position - 1))
    return scaffold
