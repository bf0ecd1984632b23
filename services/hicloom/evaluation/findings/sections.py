"""Findings as the report shows them, and as tables on disk."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from hicloom.io.tsv import MISSING, text_cell, write_table

SCHEMA_VERSION = 1
MAX_ROWS = 60  # in a table of the report; the files hold all
Cell = str | int | float | bool | None


@dataclass(frozen=True)
class Table:
    caption: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]

    @classmethod
    def of(cls, caption: str, columns: Sequence[str], rows: Sequence[Sequence[Cell]]) -> Table:
        if len(rows) > MAX_ROWS:
            caption = f"{caption} (the first {MAX_ROWS} of {len(rows):,})"
        return cls(caption, columns, [[_shown(cell) for cell in row] for row in rows[:MAX_ROWS]])


@dataclass(frozen=True)
class Image:
    file: str
    caption: str


@dataclass(frozen=True)
class Section:
    title: str
    paragraphs: Sequence[str]
    tables: Sequence[Table] = ()
    images: Sequence[Image] = ()


@dataclass
class Findings:
    """Collects figures for programs and sections for people; files, images among them, go into `folder`."""

    folder: Path
    figures: dict[str, Any] = field(default_factory=dict)
    sections: list[Section] = field(default_factory=list)

    def write_rows(self, name: str, columns: Sequence[str], rows: Iterable[Sequence[Cell]]) -> None:
        write_table(self.folder / name, columns, ("\t".join(map(_stored, row)) for row in rows))

    def write_figures(self, name: str) -> None:
        """Comes last, since it lists the files."""
        self.figures["files"] = sorted({name, *(path.name for path in self.folder.iterdir())})
        (self.folder / name).write_text(self.as_json() + "\n")

    def as_json(self) -> str:
        return json.dumps({"schema_version": SCHEMA_VERSION, **self.figures}, indent=2, allow_nan=False)

    def as_sections(self) -> list[Mapping[str, Any]]:
        return [asdict(section) for section in self.sections]


def percent(share: float | None) -> str:
    return "-" if share is None else f"{share:.2%}"


def _shown(cell: Cell) -> str:
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    return "-" if cell is None else cell if isinstance(cell, str) else f"{cell:,}"


def _stored(cell: Cell) -> str:
    if isinstance(cell, str):
        return cell if cell in ("+", "-") else text_cell(cell.replace("\t", " "))
    return MISSING if cell is None else _shown(cell) if isinstance(cell, bool) else str(cell)
