"""Ambiguities as a table: sequence, start (from 0), end, the sequence's bases there, and the other choices."""

from __future__ import annotations

import re
from itertools import pairwise, takewhile
from pathlib import Path

from hicloom.errors import InputError
from hicloom.genome.ambiguities import Ambiguity
from hicloom.genome.draft import Draft
from hicloom.io.sequence.fasta_writer import Bases
from hicloom.io.streams import text_lines
from hicloom.io.tables import Cells, comments_beside, is_number, on_line, read_table, whole_number
from hicloom.io.text import quoted

_FORM = "Give the ambiguities.tsv that `hicloom assemble` wrote beside these sequences."
_CHOICE = re.compile(r"[ ']*+(?:[-.]|([ACGTNRYSWKMBDHV]*+))[ ']*", re.IGNORECASE | re.ASCII)


def read_ambiguities(path: Path, name: str, draft: Draft, sequence: Bases) -> list[Ambiguity]:
    """Sorted, and checked against the bases. A heading above the first row is skipped."""
    heading, table = read_table(
        text_lines(path, name),
        name,
        is_heading=lambda cells: [cell.lower() for cell in cells[1:3]] == ["start", "end"],
        is_row=lambda cells: len(cells) > 1 and is_number(cells[1]),
        is_comment=comments_beside(draft.numbers),
    )
    rows = []
    for line, cells in table:
        with on_line(name, line):
            rows.append((_ambiguity(cells, draft, sequence), line))
    if not (rows or heading):
        raise InputError("holds no table of ambiguities", file=name, remedy=_FORM)
    rows.sort()
    for (first, other), (second, number) in pairwise(rows):
        if first.contig == second.contig and (second.start < first.end or first[:3] == second[:3]):
            raise InputError(f"overlaps the ambiguity on line {other}", file=name, line=number, remedy=_FORM)
    return [ambiguity for ambiguity, _ in rows]


def _ambiguity(cells: Cells, draft: Draft, sequence: Bases) -> Ambiguity:
    if len(cells) < 5 or not cells[4]:
        raise _fault("needs a sequence's name, a start, an end, the bases there and the other choices")
    start, end = map(whole_number, cells[1:3])
    if (number := draft.numbers.get(cells[0], draft.numbers.get(cells[0].removeprefix("'")))) is None:
        raise _fault(f"the assembly has no sequence named {quoted(cells[0])}")
    if not 0 <= start <= end <= draft.lengths[number]:
        raise _fault(f"{start} to {end} is no interval of {cells[0]}, which has {draft.lengths[number]:,} bases")
    unquoted = takewhile(lambda cell: cell and _CHOICE.fullmatch(cell), cells[5:])  # a CSV's commas cut the choices
    own, *others = map(_choice, [cells[3], *cells[4].split(","), *unquoted])
    if own != (found := sequence.read(number, start, end).tobytes().decode().upper()):
        raise _fault(f"{cells[0]} has {quoted(found)} from {start} to {end}, not {quoted(own)}")
    return Ambiguity(number, start, end, tuple(others))


def _choice(cell: str) -> str:
    """A dash or a point stands for no bases."""
    if not (choice := _CHOICE.fullmatch(cell)):
        raise _fault(f"{quoted(cell)} is not a sequence of bases")
    return (choice[1] or "").upper()


def _fault(cause: str) -> InputError:
    return InputError(cause, remedy=_FORM)
