"""Tab-separated tables that a spreadsheet may open."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from pathlib import Path

MISSING = "NA"


def text_cell(text: str) -> str:
    """A user's text, with an apostrophe in front where a spreadsheet would take it for a formula or a quotation."""
    return f"'{text}" if text.startswith(("=", "+", "-", "@", '"')) else text


def write_table(path: Path, columns: Sequence[str], lines: Iterable[str]) -> None:
    """Each of `lines` is a row's cells, joined by tabs."""
    with path.open("w", encoding="utf-8") as handle:
        handle.write("\t".join(columns) + "\n")
        handle.writelines(f"{line}\n" for line in lines)
