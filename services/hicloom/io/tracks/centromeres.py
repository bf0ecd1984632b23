"""Centromeres as BED: sequence, start (from 0) and end."""

from __future__ import annotations

from pathlib import Path

from hicloom.errors import InputError
from hicloom.genome.draft import Draft
from hicloom.io.tables import Cells, on_line, whole_number
from hicloom.io.text import quoted
from hicloom.io.tracks.bed import bed_rows

_FORM = "Give BED: a sequence's name, a start and an end on each line."


def read_centromeres(path: Path, name: str, genome: Draft, whose: str) -> list[tuple[int, int, int]]:
    """Rows (sequence, start, end) on `genome`, which messages call `whose`. Headings above the first are skipped."""
    rows = []
    for line, cells in bed_rows(path, name, genome):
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
