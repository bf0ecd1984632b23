"""What a method is given, and what it gives back."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from hicloom.genome.contacts import Contacts
from hicloom.genome.draft import Draft
from hicloom.genome.haplotypes import Haplotypes
from hicloom.genome.layout import Layout
from hicloom.model.evidence import Evidence
from hicloom.progress import Progress, no_progress


@dataclass(frozen=True)
class ScaffoldingProblem:
    """A method lays out exactly the bases of `layout`, which may be a part of the draft.

    It cuts only contigs for which `may_cut` holds, and joins nothing unless `join` is set.
    `chromosomes` is the user's hint, if any.
    """

    layout: Layout
    draft: Draft
    contacts: Contacts
    chromosomes: int | None = None
    cut: bool = True
    join: bool = True
    protected: frozenset[int] = frozenset()
    threads: int = 1
    progress: Progress = no_progress
    pooled: bool = False  # the draft is a backbone, with the contacts of several copies

    def may_cut(self, contig: int) -> bool:
        return self.cut and contig not in self.protected


@dataclass(frozen=True)
class Round:
    """A method's layout at one step. `tracks` hold (start, end, value) rows along its scaffolds laid end to end."""

    name: str
    layout: Layout
    tracks: Mapping[str, Sequence[Sequence[float]]] = field(default_factory=dict)


@dataclass(frozen=True)
class Outcome:
    """`details` and `notes` (whole sentences for the user) go into summary.json."""

    layout: Layout
    details: Mapping[str, Any] = field(default_factory=dict)
    notes: Sequence[str] = ()
    rounds: Sequence[Round] = ()
    evidence: Evidence | None = None
    haplotypes: Haplotypes | None = None

    def save(self, folder: Path) -> None:
        stored = {
            "layout": self.layout.as_dict(),
            "details": self.details,
            "notes": self.notes,
            "rounds": [(r.name, r.layout.as_dict(), r.tracks) for r in self.rounds],
            "evidence": self.evidence and vars(self.evidence),
            "haplotypes": self.haplotypes and vars(self.haplotypes),
        }
        (folder / "outcome.json").write_text(json.dumps(stored))

    @classmethod
    def load(cls, folder: Path) -> Outcome:
        stored = json.loads((folder / "outcome.json").read_text())
        rounds = [Round(name, Layout.from_dict(layout), tracks) for name, layout, tracks in stored["rounds"]]
        evidence = Evidence.from_dict(stored["evidence"]) if stored["evidence"] else None
        haplotypes = Haplotypes.from_dict(stored["haplotypes"]) if stored["haplotypes"] else None
        return cls(Layout.from_dict(stored["layout"]), stored["details"], stored["notes"], rounds, evidence, haplotypes)
