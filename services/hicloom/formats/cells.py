"""Rows and numbers of a small table, as people and spreadsheets save them."""

from __future__ import annotations

import csv
import math
import re
from collections.abc import Container, Iterable

DELIMITERS = "\t;,|"
MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "none", ".", "-", "*", "?"})
_GROUPED = re.compile(r"\d{1,3}([,.'\u2019 \u00a0\u202f])\d{3}(\1\d{3})*")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,2})?", re.ASCII)


def split_cells(line: str, delimiter: str | None) -> list[str]:
    """Without blanks around them, or empty ones at the end. No delimiter means any white space."""
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)) if delimiter else line.split()
    except csv.Error:  # a cell longer than the module allows
        cells = line.split(delimiter)
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def delimiter_of(line: str, columns: int) -> str | None:
    """The first delimiter that gives at least this many cells."""
    return next((mark for mark in DELIMITERS if len(split_cells(line, mark)) >= columns), None)


def is_comment(line: str, names: Container[str]) -> bool:
    """Whether it begins with `#`, other than in the name of one of these sequences."""
    firsts = (line.split(mark, 1)[0].strip() for mark in (None, *DELIMITERS))
    return line.lstrip().startswith("#") and not any(first in names for first in firsts)


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING


def decimal(cell: str, mark: str = ".") -> float | None:
    """A number whose decimal mark is `mark`; the other of comma and point may group its thousands."""
    whole, found, fraction = cell.replace("\u2212", "-").partition(mark)
    if _GROUPED.fullmatch(digits := whole.lstrip("+-")):
        whole = whole.removesuffix(digits) + re.sub(r"\D", "", digits)
    text = f"{whole}.{fraction}" if found else whole
    usable = _NUMBER.fullmatch(text) and (mark == "." or "." not in whole) and math.isfinite(float(text))
    return float(text) if usable else None


def whole_number(cell: str) -> int | None:
    """Also 1,234,567 in any country's marks, 1234.0 and 1e+05."""
    value = decimal(re.sub(r"\D", "", cell)) if _GROUPED.fullmatch(cell) else decimal(cell) or decimal(cell, ",")
    value = decimal(cell) if value is None else value
    return int(value) if value is not None and value.is_integer() else None


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark under which a column's numbers make sense; None if commas could be either kind."""
    marked = [cell for cell in cells if "," in cell or "." in cell]
    point, comma = (sum(decimal(cell, mark) is None for cell in marked) for mark in ".,")
    if point == comma == 0 and any("," in cell for cell in marked):
        return None
    return "," if comma < point else "."
