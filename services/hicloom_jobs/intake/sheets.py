"""Sample sheets: CSV or TSV as a spreadsheet saves it, one job a row."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from hicloom.errors import InputError
from hicloom.io.tables import read_table
from hicloom.io.text import numbered_lines
from hicloom_jobs.errors import RowsError
from hicloom_jobs.intake.fields import field_name, request_from_fields, takes_many
from hicloom_jobs.schemas.requests import MAX_BATCH, JobRequest

ANCHORS = {"draft", "fragments", "parent"}  # the headings are the first line that names one of these


class Row(NamedTuple):
    requested: JobRequest
    file: str | None = None
    line: int | None = None

    def fault(self, error: Exception) -> InputError:
        return _placed(error, self.file, self.line)


def read_sheet(data: bytes, name: str, check: Callable[[JobRequest], object] = lambda requested: None) -> list[Row]:
    """Every row is read and given to `check`, and the faults of all of them are raised together."""
    first, table = read_table(
        numbered_lines(data, name),
        name,
        is_heading=lambda cells: ANCHORS & {cell.lower() for cell in cells},
        is_comment=_is_comment,
        spaces=False,
    )
    if first is None:
        remedy = "Name the columns in the first row, such as: species,draft,contacts"
        raise InputError("has no column named 'draft' or 'fragments'", file=name, line=1, remedy=remedy)
    header_line, headings = first
    columns, faults = [], []
    for heading in headings:
        try:
            columns.append(field_name(heading) if heading else "")
        except InputError as error:
            faults.append(_placed(error, name, header_line))
    if faults:
        raise RowsError(faults)
    rows = []
    for line, cells in table:
        try:
            rows.append(Row(request_from_fields(_fields(columns, cells)), name, line))
            check(rows[-1].requested)
        except InputError as error:
            faults.append(_placed(error, name, line))
        if len(rows) + len(faults) > MAX_BATCH:
            raise InputError(f"has more than {MAX_BATCH} jobs", file=name, line=line, remedy="Split the sheet.")
    if faults:
        raise RowsError(faults)
    if not rows:
        raise InputError("has headings but no jobs", file=name, line=header_line, remedy="Add a row for each job.")
    return rows


def _is_comment(cells: list[str]) -> bool:
    """A row with more cells is a job, though its name be `#7`."""
    return cells[0].startswith("#") and not any(cells[1:])


def _fields(columns: list[str], cells: list[str]) -> Iterator[tuple[str, str]]:
    for number, cell in enumerate(cells):
        if not cell:
            continue
        if number >= len(columns) or not columns[number]:
            remedy = "Give the column a heading, or put quotes around a cell that holds the delimiter."
            raise InputError(f"{cell[:100]!r} stands in column {number + 1}, which has no heading", remedy=remedy)
        for item in re.split(r"[;\r\n]", cell) if takes_many(columns[number]) else [re.sub(r"\s*[\r\n]\s*", " ", cell)]:
            yield columns[number], item


def _placed(error: Exception, file: str | None, line: int | None) -> InputError:
    if not isinstance(error, InputError):
        return InputError(str(error), file=file, line=line)
    return InputError(
        f"{error.file}: {error.cause}" if error.file else error.cause, file=file, line=line, remedy=error.remedy
    )
