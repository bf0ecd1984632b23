"""The action reports of NCBI's contamination screens, FCS-GX and FCS-adaptor."""

from __future__ import annotations

import csv
from collections.abc import Container, Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from hicloom.errors import InputError
from hicloom.io.streams import text_lines
from hicloom.io.tables import Cells, comments_beside, is_missing, is_number, on_line, read_table, whole_number
from hicloom.io.text import quoted

EXCLUDE, TRIM, FIX, SPLIT = "EXCLUDE", "TRIM", "FIX", "SPLIT"
INNER_ADAPTOR = "ACTION_TRIM"  # at a sequence's end it is read as TRIM
APPLIED = (EXCLUDE, TRIM, FIX, SPLIT, INNER_ADAPTOR)
INFO = "INFO"
_FOR_REVIEW = ("REVIEW", "REVIEW_RARE", "ORGANELLE", "MITOCHONDRION", "PLASTID")
_GX = ("seq_id", "start_pos", "end_pos", "seq_len", "action", "div", "agg_cont_cov", "top_tax_name")
_ADAPTOR = ("accession", "length", "action", "range", "name")
_ON_DRAFT = "hicloom:draft"  # in the column `div`: the positions are the draft's, whatever else has such a name
_FORM = "Give FCS-GX's fcs_gx_report.txt or FCS-adaptor's fcs_adaptor_report.txt."


class Action(NamedTuple):
    """What to do with bases `start` to `end` (0-based, half open) of a sequence. `source` is what they match."""

    sequence: str
    length: int
    start: int
    end: int
    action: str
    source: str
    line: int = 0
    on_draft: bool = False


def read_actions(path: Path, name: str, contigs: Container[str] = ()) -> list[Action]:
    """The two kinds of report may follow each other in one file. A clean genome's has headings alone.

    A row of one of the `contigs` is no comment, though the name begin with `#`.
    """
    headings, rows = read_table(
        text_lines(path, name),
        name,
        is_heading=_is_heading,
        is_row=lambda cells: len(cells) > 2 and is_number(cells[1]),
        is_comment=lambda cells: comments_beside(contigs)(cells) and _ON_DRAFT not in cells,
    )
    order = _order(headings.cells) if headings else None
    actions: list[Action] = []
    for line, cells in rows:
        if not _is_heading(cells):
            with on_line(name, line):
                actions += _actions([(cells[n : n + 1] or [""])[0] for n in order] if order else cells, line)
    if not headings and not actions:
        raise InputError("is no action report of NCBI's FCS", file=name, remedy=_FORM)
    return actions


def write_actions(path: Path, actions: Iterable[Action]) -> None:
    """In the columns of FCS-GX, for actions on the draft's contigs."""
    with path.open("w", encoding="utf-8", newline="") as handle:
        handle.write("#" + "\t".join(_GX) + "\n")
        rows = ((a.sequence, a.start + 1, a.end, a.length, a.action, _ON_DRAFT, ".", a.source) for a in actions)
        csv.writer(handle, delimiter="\t", lineterminator="\n").writerows(rows)


def _names(cells: Cells) -> list[str]:
    return ["_".join(cell.lower().replace("#", "").split()) for cell in cells]


def _is_heading(cells: Cells) -> bool:
    return any({*columns[:4], "action"} <= {*_names(cells)} for columns in (_GX, _ADAPTOR))


def _order(headings: Cells) -> list[int] | None:
    """Where the screen's own columns stand, if someone has moved them."""
    names = _names(headings)
    columns = _GX if _GX[0] in names else _ADAPTOR
    order = [names.index(column) if column in names else len(names) for column in columns]
    return None if tuple(names[: len(columns)]) == columns else order


def _actions(cells: Cells, line: int) -> Iterator[Action]:
    cells = [*cells, *[""] * len(_GX)]
    if not any(cells[3:]) and not cells[2].upper().endswith(EXCLUDE):
        raise InputError("has too few columns for an action", remedy=_FORM)
    if is_number(cells[2]):
        start, end, length = map(whole_number, cells[1:4])
        action, spans, source, on_draft = cells[4].upper(), [(start, end)], cells[7], cells[5] == _ON_DRAFT
    else:
        length, action, source, on_draft = whole_number(cells[1]), cells[2].upper(), cells[4], False
        whole = action.endswith(EXCLUDE) and ".." not in cells[3]
        spans = [(1, length)] if whole else list(map(_range, cells[3].split(",")))
    action = action if action == INNER_ADAPTOR else action.removeprefix("ACTION_")
    if action not in (*APPLIED, *_FOR_REVIEW, INFO):
        raise InputError(f"{quoted(action)} is no action of NCBI's FCS", remedy=_FORM)
    source = " ".join(source.removeprefix("CONTAMINATION_SOURCE_TYPE_").split()).lstrip("=+-@ ")
    for start, end in spans:
        if not 1 <= start <= end <= length:
            cause = f"{start} to {end} is no range of {quoted(cells[0])}, which has {length:,} bases"
            raise InputError(cause, remedy="Positions count from 1, and ranges include both ends.")
        if action == EXCLUDE and end - start + 1 < length and not on_draft:
            raise InputError("EXCLUDE names only a part of the sequence", remedy="Write TRIM, FIX or SPLIT for a part.")
        terminal = action == INNER_ADAPTOR and not on_draft and (start == 1 or end == length)
        what = "" if is_missing(source) else source
        yield Action(cells[0], length, start - 1, end, TRIM if terminal else action, what, line, on_draft)


def _range(text: str) -> tuple[int, int]:
    start, dots, end = text.partition("..")
    if not dots:
        raise InputError(f"{quoted(text)} is no range such as 1..58", remedy=_FORM)
    return whole_number(start.strip()), whole_number(end.strip())
