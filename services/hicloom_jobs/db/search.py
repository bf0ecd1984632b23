"""Finding rows by parts of their text."""

from __future__ import annotations

from typing import Any

from sqlalchemy import ColumnElement, and_, or_, true
from sqlalchemy.orm import InstrumentedAttribute


def holding(words: str | None, *columns: InstrumentedAttribute[Any]) -> ColumnElement[bool]:
    """Each of the words is somewhere in one of the columns, in any case. `%` and `_` stand for themselves."""
    found = (or_(*(column.icontains(word, autoescape=True) for column in columns)) for word in (words or "").split())
    return and_(true(), *found)
