"""Places in contigs where the reads allow more than one sequence."""

from __future__ import annotations

import json
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple


class Ambiguity(NamedTuple):
    """Bases `start` to `end` (0-based, half open, maybe none) of a contig could also read as any of `others`."""

    contig: int
    start: int
    end: int
    others: tuple[str, ...]


def save_ambiguities(ambiguities: Iterable[Ambiguity], folder: Path) -> None:
    (folder / "ambiguities.json").write_text(json.dumps(sorted(ambiguities)))


def load_ambiguities(folder: Path) -> list[Ambiguity]:
    rows = json.loads((folder / "ambiguities.json").read_text())
    return [Ambiguity(contig, start, end, tuple(others)) for contig, start, end, others in rows]
