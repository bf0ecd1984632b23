"""What the contact model says of a layout: its joins, its cuts, and where it may be wrong."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from hicloom.genome.layout import Piece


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


class Doubt(NamedTuple):
    """A place where the layout is right with probability `confidence`, and `bases` are misplaced if it is not.

    `first` and `second` are (contig, 0-based base) of the draft on its two sides. `kind` is one of:
    "join", a join whose two sides may be different chromosomes, or the two telomeres of one;
    "phase", a join whose two sides may be different copies of a chromosome;
    "gap", a join across a large gap, in which unplaced sequence may belong;
    "misjoin", a cut inside a contig that was nearly made;
    "stray", a piece that may belong far from where it lies;
    "split", the ends of two scaffolds that may be one chromosome.
    """

    kind: str
    confidence: float
    bases: int
    first: tuple[int, int]
    second: tuple[int, int]


@dataclass(frozen=True)
class Evidence:
    """A layout judged by the contact model. `log_likelihood` is relative to the unscaffolded draft's.

    `depths` holds each scaffold's typical contact depth relative to the genome's, in the layout's order, or 0
    where it has too few contacts to tell.
    """

    joins: Sequence[Join]
    cuts: Sequence[Cut]
    log_likelihood: float
    doubts: Sequence[Doubt] = ()
    depths: Sequence[float] = ()

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> Evidence:
        """From its fields, as JSON gives them back."""
        joins = [Join(Piece(*left), Piece(*right), *figures) for left, right, *figures in stored["joins"]]
        doubts = [Doubt(kind, sure, bases, tuple(a), tuple(b)) for kind, sure, bases, a, b in stored["doubts"]]
        return cls(joins, [Cut(*cut) for cut in stored["cuts"]], stored["log_likelihood"], doubts, stored["depths"])
