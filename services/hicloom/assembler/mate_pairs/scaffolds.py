"""Contigs in scaffolds, with a size and a deviation for every gap."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from hicloom.genome.layout import End, Gap, Junction, Layout

SHORTEST_GAP = 10  # stands between contigs that seem to overlap or touch: the archives read no shorter run as a gap


class GapEstimate(NamedTuple):
    """In bases. `size` is negative where the contigs overlap. `links` counts the pairs that span the gap."""

    size: int
    deviation: int
    links: int

    @property
    def gap(self) -> Gap:
        return Gap(max(SHORTEST_GAP, self.size), sized=True, evidence="paired-ends")


@dataclass(frozen=True)
class Scaffolds:
    """`layout` holds every base of the draft once, and `estimates` has an entry for each of its joins."""

    layout: Layout
    estimates: Mapping[Junction, GapEstimate]

    def save(self, folder: Path) -> None:
        stored = {"layout": self.layout.as_dict(), "estimates": list(self.estimates.items())}
        (folder / "scaffolds.json").write_text(json.dumps(stored))

    @classmethod
    def load(cls, folder: Path) -> Scaffolds:
        stored = json.loads((folder / "scaffolds.json").read_text())
        estimates = {(End(*a), End(*b)): GapEstimate(*estimate) for (a, b), estimate in stored["estimates"]}
        return cls(Layout.from_dict(stored["layout"]), estimates)
