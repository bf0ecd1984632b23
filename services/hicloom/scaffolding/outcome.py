"""What a method is given, and what it gives back."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from hicloom.genome.contacts import Contacts
from hicloom.genome.draft import Draft
from hicloom.genome.layout import Layout, Piece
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

    def may_cut(self, contig: int) -> bool:
        return self.cut and contig not in self.protected


class Join(NamedTuple):
    """The evidence for `right` following `left`, as their scaffold reads.

    `contacts` cross the join nearby, where the model expects `expected`. `log_odds` is the natural log of the
    likelihood ratio against the best other arrangement. `confidence` is the probability that the two are neighbours
    and face as shown, and `left_orientation` and `right_orientation` that each piece faces the right way.
    """

    left: Piece
    right: Piece
    contacts: int
    expected: float
    log_odds: float
    confidence: float
    left_orientation: float
    right_orientation: float


class Cut(NamedTuple):
    """The evidence for cutting a contig before base `position`; `confidence` is the probability of a misjoin there."""

    contig: int
    position: int
    contacts: int
    expected: float
    log_odds: float
    confidence: float
    at_gap: bool


@dataclass(frozen=True)
class Evidence:
    """A layout judged by the contact model. `log_likelihood` is relative to the unscaffolded draft's."""

    joins: Sequence[Join]
    cuts: Sequence[Cut]
    log_likelihood: float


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

    def save(self, folder: Path) -> None:
        evidence = self.evidence
        stored = {
            "layout": self.layout.as_dict(),
            "details": self.details,
            "notes": self.notes,
            "rounds": [(r.name, r.layout.as_dict(), r.tracks) for r in self.rounds],
            "evidence": evidence and (evidence.joins, evidence.cuts, evidence.log_likelihood),
        }
        (folder / "outcome.json").write_text(json.dumps(stored))

    @classmethod
    def load(cls, folder: Path) -> Outcome:
        stored = json.loads((folder / "outcome.json").read_text())
        rounds = [Round(name, Layout.from_dict(layout), tracks) for name, layout, tracks in stored["rounds"]]
        evidence = None
        if stored["evidence"]:
            joins, cuts, log_likelihood = stored["evidence"]
            joins = [Join(Piece(*left), Piece(*right), *figures) for left, right, *figures in joins]
            evidence = Evidence(joins, [Cut(*cut) for cut in cuts], log_likelihood)
        return cls(Layout.from_dict(stored["layout"]), stored["details"], stored["notes"], rounds, evidence)
