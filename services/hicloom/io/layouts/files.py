"""A layout from an AGP, a TPF or a Juicebox `.assembly`, told apart by content."""

from __future__ import annotations

from itertools import islice
from pathlib import Path
from typing import Literal

from hicloom.genome.draft import Draft
from hicloom.genome.layout import Layout
from hicloom.io.layouts import agp, juicebox, salsa, tpf
from hicloom.io.streams import text_lines

_FIRST_LINES = 10  # room for a spreadsheet's title and headings


def format_of(path: Path, name: str) -> Literal["juicebox", "tpf", "agp"]:
    lines = ((number, line.strip()) for number, line in text_lines(path, name))
    first = list(islice(((number, text) for number, text in lines if text and text[0] != "#"), _FIRST_LINES))
    if first and first[0][1].startswith(">"):
        return "juicebox"
    return "tpf" if next(tpf.rows_of(first, name), None) else "agp"


def read_layout(path: Path, name: str, draft: Draft) -> Layout:
    """Holds every base of `draft` once: what the file lacks follows as nameless scaffolds.

    `name` is what messages call the file. Gaps at a scaffold's ends are left out.
    """
    if (form := format_of(path, name)) == "agp":
        placed, rest = agp.parts_of(salsa.on_draft(agp.parse(path, name), draft), draft)
    else:
        placed, rest = (tpf.read_parts if form == "tpf" else juicebox.read_parts)(path, name, draft)
    return Layout((*placed.scaffolds, *rest), placed.gaps)
