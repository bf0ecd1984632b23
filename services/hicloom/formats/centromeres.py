"""Centromeres as BED: sequence, start (from 0) and end."""

from __future__ import annotations

from pathlib import Path

from hicloom.draft import Draft
from hicloom.errors import InputError
from hicloom.formats.cells import delimiter_of, is_comment, split_cells, whole_number
from hicloom.formats.streams import text_lines

_FORM = "Give BED: a sequence's name, a start and an end on each line."


def read_centromeres(path: Path, name: str, genome: Draft, whose: str) -> list[tuple[int, int, int]]:
    """Rows (sequence, start, end) on `genome`, which messages call `whose`. Headings above the first are skipped."""
    rows: list[tuple[int, int, int]] = []
    for number, line in text_lines(path, name):
        cells = split_cells(line, delimiter_of(line, 3))
        setting = cells[:1] in (["track"], ["browser"]) and cells[0] not in genome.numbers
        if not line.strip(" \t,;") or is_comment(line, genome.numbers) or setting:
            continue
        start, end = map(whole_number, [*cells, "", "", ""][1:3])
        if start is None or end is None:
            if not rows and start is end and cells[:1] and cells[0] not in genome.numbers:
                continue
            raise InputError("has no start and end in columns 2 and 3", file=name, line=number, remedy=_FORM)
        if (sequence := genome.numbers.get(cells[0])) is None:
            cause = f"{whose} has no sequence named {cells[0][:80]!r}"
            raise InputError(cause, file=name, line=number, remedy=f"Use its names, such as {genome.names[0]!r}.")
        length = int(genome.lengths[sequence])
        if not (0 <= start <= end <= length and start < length):
            cause = f"{start} to {end} is no interval of {cells[0]}, which has {length:,} bases"
            raise InputError(cause, file=name, line=number, remedy=f"Give positions on {whose}.")
        rows.append((sequence, start, max(end, start + 1)))
    if not rows:
        raise InputError("holds no centromere", file=name, remedy=_FORM)
    return rows
