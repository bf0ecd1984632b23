"""SALSA's AGP, in which the two parts of a cut contig are `NAME_1` and `NAME_2`, each counted from 1."""

from __future__ import annotations

from hicloom.errors import InputError
from hicloom.genome.draft import Draft
from hicloom.io.layouts.agp import Agp, Component, Row
from hicloom.io.layouts.coverage import OTHER_DRAFT


def on_draft(agp: Agp, draft: Draft) -> Agp:
    """With such parts as ranges of their contig. A name that the draft has is never taken for a part."""
    parts: dict[str, tuple[int, int]] = {}
    for line, _, _, part in (row for rows in agp.objects.values() for row in rows):
        if isinstance(part, Component) and part.name not in draft.numbers:
            parts[part.name] = max((part.end, line), parts.get(part.name, (0, 0)))
    moves: dict[str, tuple[str, int]] = {}
    for name, (length, line) in parts.items():
        contig = name.removesuffix("_1")
        if contig in draft.numbers and (second := parts.get(f"{contig}_2")):
            if (total := length + second[0]) != (whole := draft.lengths[draft.numbers[contig]]):
                cause = f"{name} and {contig}_2 have {total:,} bases together, and {contig} has {whole:,} in the draft"
                raise InputError(cause, file=agp.file, line=line, remedy=OTHER_DRAFT)
            moves |= {name: (contig, 0), f"{contig}_2": (contig, length)}

    def moved(row: Row) -> Row:
        if not isinstance(part := row.part, Component) or part.name not in moves:
            return row
        contig, shift = moves[part.name]
        return row._replace(part=part._replace(name=contig, start=part.start + shift, end=part.end + shift))

    return agp._replace(objects={name: list(map(moved, rows)) for name, rows in agp.objects.items()}) if moves else agp
