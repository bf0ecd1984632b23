"""Centromeres as BED: sequence, start (from 0) and end."""

from __future__ import annotations

from pathlib import Path

from hicloom.errors import InputError
from hicloom.genome.draft import Draft
from hicloom.io.streams import text_lines
from hicloom.io.tables import Cells, comments_beside, is_number, on_line, read_table, whole_number
from hicloom.io.text import quoted

_FORM = "Give BED: a sequence's name, a start and an end on each line."


def read_centromeres(path: Path, name: str, genome: Draft, whose: str) -> list[tuple[int, int, int]]:
    """Rows (sequence, start, end) on `genome`, which messages call `whose`. Headings above the first are skipped."""

    def is_comment(cells: Cells) -> bool:
        setting = cells[0].partition(" ")[0] in ("track", "browser") and cells[0] not in genome.numbers
        return setting or comments_beside(genome.numbers)(cells)

    def is_row(cells: Cells) -> bool:
        return len(cells) > 1 and (cells[0] in genome.numbers or (len(cells) > 2 and all(map(is_number, cells[1:3]))))

    rows = []
    for line, cells in read_table(text_lines(path, name), name, is_row=is_row, is_comment=is_comment)[1]:
        with on_line(name, line):
            rows.append(_centromere(cells, genome, whose))
    if not rows:
        raise InputError("holds no centromere", file=name, remedy=_FORM)
    return rows


def _centromere(cells: Cells, genome: Draft, whose: str) -> tuple[int, int, int]:
    if len(cells) < 3:
        raise InputError("has no start and end in columns 2 and 3", remedy=_FORM)
    start, end = map(whole_number, cells[1:3])
    if (sequence := genome.numbers.get(cells[0])) is None:
        remedy = f"Use its names, such as {genome.names[0]!r}."
        raise InputError(f"{whose} has no sequence named {quoted(cells[0])}", remedy=remedy)
    length = int(genome.lengths[sequence])
    if not (0 <= start <= end <= length and start < length):
        cause = f"{start} to {end} is no interval of {cells[0]}, which has {length:,} bases"
        raise InputError(cause, remedy=f"Give positions on {whose}.")
    return sequence, start, max(end, start + 1)
