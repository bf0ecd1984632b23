"""The rows and numbers of a table, as people and spreadsheets save it. An ambiguous number is refused."""

from __future__ import annotations

import csv
import math
import re
from collections import deque
from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain
from typing import NamedTuple

from hicloom.errors import InputError
from hicloom.io.text import quoted

Cells = list[str]
DELIMITERS = ("\t", ";", ",", "|")
MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "none", ".", "-", "*", "?"})
ERROR_VALUES = ("#DIV/0!", "#N/A", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!", "#SPILL!", "#CALC!", "#ERROR!")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([,.'\u2019 \u00a0\u202f])\d{3}(\1\d{3})*", re.ASCII)
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,2})?", re.ASCII)


class Row(NamedTuple):
    """The cells have no blanks around them."""

    line: int
    cells: Cells


def read_table(
    lines: Iterable[tuple[int, str]],
    name: str,
    *,
    is_heading: Callable[[Cells], object] = lambda cells: False,
    is_row: Callable[[Cells], object] = lambda cells: False,
    is_comment: Callable[[Cells], bool],
    spaces: bool = True,
) -> tuple[Row | None, Iterator[Row]]:
    """Return the headings, if there are any, and the rows.

    The table begins at the first line that some delimiter cuts into headings or a row. With `spaces`, white space is
    a delimiter too. Titles above the table, empty rows, comments and repeated headings are skipped.
    """
    lines, tried = iter(lines), deque[str](maxlen=16)  # a spreadsheet may repeat an empty row a million times
    for number, line in lines:
        if line in tried:
            continue
        tried.append(line)
        for delimiter in (*DELIMITERS, None) if spaces else DELIMITERS:
            if not any(cells := _split(line, delimiter)):
                continue
            if is_heading(headings := _split(line.lstrip("# "), delimiter)):
                rows = _rows(lines, name, delimiter, is_comment, spaces)
                return Row(number, headings), (row for row in rows if row.cells != cells)
            if not is_comment(cells) and is_row(cells):
                return None, _rows(chain([(number, line)], lines), name, delimiter, is_comment, spaces)
    return None, iter(())


def _split(line: str, delimiter: str | None) -> Cells:
    if delimiter is None:
        return line.split()
    cells = next(csv.reader([line[: csv.field_size_limit()]], delimiter=delimiter, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def _rows(
    lines: Iterator[tuple[int, str]],
    name: str,
    delimiter: str | None,
    is_comment: Callable[[Cells], bool],
    spaces: bool,
) -> Iterator[Row]:
    for number, line in lines:
        if not line.strip(f" {delimiter or ''}"):
            continue
        cut_at = None if spaces and delimiter and delimiter not in line else delimiter
        if not any(cells := _split(line, cut_at)) or is_comment(cells):
            continue
        if cut_at:  # a quoted cell may go on in the next lines
            texts = (f"{text}\n" for _, text in chain([(number, line)], lines))
            try:
                cells = next(csv.reader(texts, delimiter=cut_at, skipinitialspace=True, strict=True))
            except csv.Error as error:
                remedy = "Look for a quote that is not closed."
                raise InputError(str(error), file=name, line=number, remedy=remedy) from None
        yield Row(number, [cell.strip() for cell in cells])


def comments_beside(names: Container[str]) -> Callable[[Sequence[str]], bool]:
    """A comment begins with `#`, unless that is the start of one of these sequences' names."""
    return lambda cells: begins_comment(cells[0]) and cells[0].split()[0] not in names


def begins_comment(text: str) -> bool:
    """What a spreadsheet leaves of a failed formula, such as `#DIV/0!`, is a faulty cell of a row."""
    return text.startswith("#") and text.split()[0] not in ERROR_VALUES


@contextmanager
def on_line(name: str, line: int) -> Iterator[None]:
    """Give an `InputError` its place."""
    try:
        yield
    except InputError as error:
        raise InputError(error.cause, file=name, line=line, remedy=error.remedy) from None


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING


def is_number(cell: str) -> bool:
    """Whether the cell is a number in any country's marks, though perhaps an ambiguous one."""
    return any(_value(cell, mark) is not None for mark in ".,")


def whole_number(cell: str) -> int:
    """Read 1234, 1234.0, 1e+05, or 1,234,567 in any country's marks. `1.000` could be one or a thousand."""
    if cell.isascii() and cell.isdigit() and len(cell) < 16:
        return int(cell)
    if grouped := _GROUPED.fullmatch(cell):
        if grouped[1] == "." and not grouped[2]:
            remedy = "Write the whole number without a point."
            raise InputError(f"the point in {cell!r} could mark decimals or thousands", remedy=remedy)
        cell = cell.replace(grouped[1], "")
    if (value := _value(cell, ".")) is None or not value.is_integer():
        raise InputError(f"{quoted(cell)} is not a whole number", remedy="Write it like 20000.")
    return int(value)


def decimal(cell: str, mark: str | None = None) -> float:
    """Read a number whose decimal mark is `mark`. Where that is not known, a comma is refused."""
    if mark is None and "," in cell and is_number(cell):
        remedy = "Write a decimal point, and no marks between thousands."
        raise InputError(f"the comma in {quoted(cell)} could mark decimals or thousands", remedy=remedy)
    if (value := _value(cell, mark or ".")) is None:
        raise InputError(f"{quoted(cell)} is not a number", remedy="Write it like 0.25.")
    return value


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark under which more of a column's cells are numbers, or None if both do as well."""
    marked = [cell for cell in cells if "," in cell or "." in cell]
    point, comma = (sum(_value(cell, mark) is not None for cell in marked) for mark in ".,")
    return None if point == comma else "." if point > comma else ","


def _value(cell: str, mark: str) -> float | None:
    whole, found, fraction = cell.replace("\u2212", "-").partition(mark)
    if grouped := _GROUPED.fullmatch(whole):
        whole = whole.replace(grouped[1], "")
    text = f"{whole}.{fraction}" if found else whole
    return float(text) if "." not in whole and _NUMBER.fullmatch(text) and math.isfinite(float(text)) else None
