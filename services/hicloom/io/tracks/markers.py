"""A linkage or physical map: a table of markers, each given by its place on the draft or by its bases."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from hicloom.errors import InputError
from hicloom.genome.draft import Draft
from hicloom.io.streams import text_lines
from hicloom.io.tables import (
    comments_beside,
    decimal,
    decimal_mark,
    is_missing,
    is_number,
    on_line,
    read_table,
    whole_number,
)

HEADINGS = {
    "marker": ("marker", "markerid", "markername", "name", "id", "locus", "snp"),
    "contig": ("contig", "contigid", "scaffold", "scaffoldid", "seqid", "sequence"),
    "position": ("position", "pos", "bp", "positionbp", "contigposition", "scaffoldposition"),
    "group": ("group", "linkagegroup", "lg", "chromosome", "chrom", "chr"),
    "map_position": ("mapposition", "cm", "positioncm", "geneticposition", "band"),
    "dna": ("dna", "bases", "markersequence", "sequence"),
}
ALLMAPS = {"contig": 0, "position": 1, "group": 2, "map_position": 3}  # the columns of a table without headings
_FORM = "Head the columns marker, contig, position, group and map_position, or marker, dna, group and map_position."
_DNA = re.compile(r"[ACGTUNRYKMSWBDHV]+", re.IGNORECASE | re.ASCII)
_ALLELES = re.compile(r"\[(\w*)/[\w/-]*\]")  # a SNP in its flanks, as in AC[G/T]TA


class Marker(NamedTuple):
    """At base `position` (from 0) of the draft's `contig`, which is -1 where that is not known."""

    name: str
    group: str
    map_position: float
    contig: int = -1
    position: int = 0
    dna: str = ""


def read_markers(path: Path, name: str, draft: Draft) -> list[Marker]:
    """A row that lacks its group or its map position is no marker of the map, and is left out."""
    table = _rows(path, name, draft)
    rows = [(n, row) for n, row in table if not any(map(is_missing, (row["group"], row["map_position"])))]
    if not rows:
        raise InputError("holds no marker", file=name, remedy=_FORM)
    mark = decimal_mark(row["map_position"] for _, row in rows)
    markers: list[Marker] = []
    for number, row in rows:
        with on_line(name, number):
            markers.append(_marker(row, f"marker_{len(markers) + 1}", mark, draft))
    named = [(n, row["contig"]) for n, row in rows if not is_missing(row.get("contig", ""))]
    unknown = [(number, contig) for number, contig in named if contig not in draft.numbers]
    if 2 * len(unknown) > len(named):  # a few may lie on contigs that were filtered out
        cause = (
            f"{len(unknown):,} of {len(named):,} markers name sequences that are not there, as {unknown[0][1][:80]!r}"
        )
        remedy = f"Place the markers on the sequences given, such as {draft.names[0]!r}, or give their DNA."
        raise InputError(cause, file=name, line=unknown[0][0], remedy=remedy)
    return markers


def _marker(row: Mapping[str, str], unnamed: str, mark: str | None, draft: Draft) -> Marker:
    marker = Marker(row.get("marker") or unnamed, row["group"], decimal(row["map_position"], mark))
    if "dna" in row:
        dna = "" if is_missing(row["dna"]) else _ALLELES.sub(r"\1", row["dna"])
        if dna and not _DNA.fullmatch(dna):
            raise InputError(f"{dna[:40]!r} is not DNA", remedy=_FORM)
        return marker._replace(dna=dna)
    if row["contig"] not in draft.numbers or is_missing(row["position"]):
        return marker
    contig, position = draft.numbers[row["contig"]], whole_number(row["position"])
    if not 0 <= position <= draft.lengths[contig]:
        cause = f"{row['position'][:80]!r} is no position on {row['contig']}, which has {draft.lengths[contig]:,} bases"
        raise InputError(cause, remedy="Give the marker's base on that sequence, from 1.")
    return marker._replace(contig=contig, position=max(position - 1, 0))


def _rows(path: Path, name: str, draft: Draft) -> Iterator[tuple[int, dict[str, str]]]:
    heading, rows = read_table(
        text_lines(path, name),
        name,
        is_heading=_columns,
        is_row=lambda cells: _width(cells) == len(ALLMAPS) and is_number(cells[1]),
        is_comment=comments_beside(draft.numbers),
    )
    columns = (heading and _columns(heading.cells)) or ALLMAPS
    width = _width(heading.cells) if heading else len(ALLMAPS)
    for line, cells in rows:
        if len(cells) <= max(columns.values()) or _width(cells) > width:
            remedy = "Give every row all of its cells, and quote any that holds the separator."
            cause = f"has {_width(cells)} columns where the table has {width}"
            raise InputError(cause, file=name, line=line, remedy=remedy)
        yield line, {field: cells[n] for field, n in columns.items()}


def _width(cells: Sequence[str]) -> int:
    """Empty cells at the end do not count."""
    return max(n for n, cell in enumerate(cells, 1) if cell)


def _columns(cells: Sequence[str]) -> dict[str, int] | None:
    """Each field's column, if these are the headings of a map. `sequence` is a name beside a position, else DNA."""
    plain = [re.sub(r"[^a-z0-9]", "", cell.lower()) for cell in cells]
    found = {field: plain.index(word) for field, words in HEADINGS.items() for word in words[::-1] if word in plain}
    placed = {"contig", "position"} <= found.keys()
    if not ({"group", "map_position"} <= found.keys() and (placed or "dna" in found)):
        return None
    return {field: n for field, n in found.items() if field not in (("dna",) if placed else ("contig", "position"))}
