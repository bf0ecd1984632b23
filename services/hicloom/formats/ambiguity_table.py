"""Ambiguities as a table: sequence, start (from 0), end, the sequence's bases there, and the other choices."""

from __future__ import annotations

import re
from itertools import pairwise
from pathlib import Path

from hicloom.errors import InputError
from hicloom.formats.cells import delimiter_of, is_comment, split_cells, whole_number
from hicloom.formats.streams import quoted, text_lines
from hicloom.methods.allpaths.ambiguities import Ambiguity
from hicloom.sequence import DraftSequence

_FORM = "Give the ambiguities.tsv that `hicloom assemble` wrote beside these sequences."
_BASES = re.compile(r"[ACGTNRYSWKMBDHV]*")


def read_ambiguities(path: Path, name: str, sequence: DraftSequence) -> list[Ambiguity]:
    """Sorted, and checked against the bases. A heading above the first row is skipped."""
    rows: list[tuple[Ambiguity, int]] = []
    headed = False
    for number, line in text_lines(path, name):
        if not line.strip(" \t,;") or line.lstrip().startswith("sep=") or is_comment(line, sequence.draft.numbers):
            continue
        cells = split_cells(line, delimiter := delimiter_of(line, 4))
        if delimiter == "," and len(cells) > 5:  # several choices that nobody put in quotes
            cells[4] = ",".join(cells[4:])
        if not (rows or headed) and [cell.lower() for cell in cells[1:3]] == ["start", "end"]:
            headed = True
            continue
        try:
            rows.append((_ambiguity(cells, sequence), number))
        except ValueError as error:
            raise InputError(str(error), file=name, line=number, remedy=_FORM) from None
    if not (rows or headed):
        raise InputError("is empty", file=name, remedy=_FORM)
    rows.sort()
    for (first, other), (second, number) in pairwise(rows):
        if first.contig == second.contig and (second.start < first.end or first[:3] == second[:3]):
            raise InputError(f"overlaps the ambiguity on line {other}", file=name, line=number, remedy=_FORM)
    return [ambiguity for ambiguity, _ in rows]


def _ambiguity(cells: list[str], sequence: DraftSequence) -> Ambiguity:
    draft = sequence.draft
    start, end = map(whole_number, [*cells, "", "", ""][1:3])
    if start is None or end is None or len(cells) < 5:
        raise ValueError("needs a sequence's name, a start, an end, the bases there and the other choices")
    if (number := draft.numbers.get(cells[0], draft.numbers.get(cells[0].removeprefix("'")))) is None:
        raise ValueError(f"the assembly has no sequence named {quoted(cells[0])}")
    if not 0 <= start <= end <= draft.lengths[number]:
        raise ValueError(f"{start} to {end} is no interval of {cells[0]}, which has {draft.lengths[number]:,} bases")
    own, *others = map(_choice, [cells[3], *cells[4].split(",")])
    if own != (found := sequence.read(number, start, end).tobytes().decode().upper()):
        raise ValueError(f"{cells[0]} has {quoted(found)} from {start} to {end}, not {quoted(own)}")
    return Ambiguity(number, start, end, tuple(others))


def _choice(cell: str) -> str:
    """A dash or a point stands for no bases."""
    text = cell.strip(" '").upper()
    if not _BASES.fullmatch(text := "" if text in ("-", ".") else text):
        raise ValueError(f"{quoted(cell)} is not a sequence of bases")
    return text
