"""A VCF's counts of reads by strand, as they read on the other strand."""

from __future__ import annotations

import re
from collections.abc import Mapping

_PAIRS = (
    ("ADF", "ADR"),  # VCF itself
    ("RDF", "RDR"),  # VarScan
    ("SRF", "SRR"),  # FreeBayes
    ("SAF", "SAR"),
    ("RPL", "RPR"),
    ("F1R2", "F2R1"),  # Mutect2
    ("AU", "TU"),  # Strelka's counts of each base
    ("CU", "GU"),
)
_OPPOSITE = dict(_PAIRS) | {other: one for one, other in _PAIRS}
_ALTERNATING = ("DP4", "SB", "SAC", "AS_SB_TABLE")  # forward, then reverse, for each allele
_COUNTS = r"(\d+|\.),(\d+|\.)"


def turned_fields(fields: Mapping[str, str | None]) -> dict[str, str | None]:
    """A key without its opposite keeps its value, and so does an SB that is a score."""
    turned = {key: fields.get(_OPPOSITE.get(key, key), value) for key, value in fields.items()}
    for key in _ALTERNATING:
        if (value := fields.get(key)) and re.fullmatch(f"{_COUNTS}([,|]{_COUNTS})*", value):
            turned[key] = re.sub(_COUNTS, r"\2,\1", value)
    return turned


def turned_samples(cells: list[str]) -> list[str]:
    """`cells` are FORMAT and the samples, whose last fields may be left off."""
    keys = cells[0].split(":") if cells else []
    if not any(key in _OPPOSITE or key in _ALTERNATING for key in keys):
        return cells
    turned = cells[:1]
    for values in (cell.split(":") for cell in cells[1:]):
        fields = turned_fields(dict.fromkeys(keys) | dict(zip(keys, values, strict=False)))
        found = [*(fields[key] for key in keys), *values[len(keys) :]]
        while found and found[-1] is None:
            found.pop()
        turned.append(":".join(value or "." for value in found) or ".")
    return turned
