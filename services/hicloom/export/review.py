"""The places that a curator should look at first."""

from __future__ import annotations

import heapq
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from hicloom.genome.layout import Layout, Role
from hicloom.genome.placement import Placement
from hicloom.model.evidence import Evidence, Join

DOUBTFUL = 0.9  # below this confidence, one call in ten is wrong
SURE = 0.99  # the bar for a `Doubt`, which may put a whole arm at stake
PLACES = 20  # about one sitting's work
_FAR = 1_000_000  # bases; turning or swapping a shorter piece moves it less, and matters less than a wrong place
_FILLED = 0.02  # of large gaps hold an unplaced scaffold's sequence; the others hold what the draft lacks
_EXPLAINED = 0.05  # a join this close to its pieces' orientations in confidence has no doubt of its own
_GROSS = 0.05  # of the longest chromosome; no chromosome is whole with so much of it misplaced
_TELLING, _FEW = 20, 0.25  # where so many contacts are expected, under this share of them is no chance

Base = tuple[int, int]  # a contig of the draft, and a position from 0


class _Place(NamedTuple):
    """It runs from the base `first` to the base `second`. `fused` is set if two chromosome ends may meet in it.

    `far` is set if an error there would put sequence far from its place, and not just beside it.
    """

    kind: str
    confidence: float
    bases: int
    first: Base
    second: Base
    fused: bool = False
    far: bool = False


def held_by_jumps(layout: Layout, joins: Sequence[Join | None]) -> list[bool]:
    """For each piece, whether jumps made the join after it and the contacts do not speak against that."""

    def refuted(join: Join) -> bool:
        return join.expected >= _TELLING and join.contacts < _FEW * join.expected

    return [bool(join and layout.gap(join.left, join.right).spanned and not refuted(join)) for join in joins]


def places_to_review(
    placement: Placement,
    names: Sequence[str],
    joins: Sequence[Join | None],
    evidence: Evidence | None,
    most: int = PLACES,
) -> list[dict[str, Any]]:
    """Doubtful calls, ranked by the chance of an error times the bases that it would misplace.

    Confidence alone would fill the list with the shortest contigs, which no one can place from the map either.
    """
    if not evidence:
        return []
    places = _Places(placement, joins, evidence)
    return [places.describe(place, names) for place in heapq.nlargest(most, places.merged(), key=_risk)]


def layout_notes(
    placement: Placement, names: Sequence[str], joins: Sequence[Join | None], evidence: Evidence | None
) -> list[str]:
    """A note if the contact model is sure that a large part of a chromosome is misplaced."""
    lengths = [scaffold.length for scaffold in placement.layout.scaffolds if scaffold.role == Role.CHROMOSOME]
    if not evidence or not lengths:
        return []
    places = _Places(placement, joins, evidence)
    worst = max(places.refuted(), key=lambda place: place.bases, default=None)
    if not worst or worst.bases < _GROSS * max(lengths):
        return []
    text = places.describe(worst, names)["text"]
    return [
        f"The contact model prefers another layout by far, with {worst.bases:,} bases at stake in one place. {text} "
        "Look at the places to review before you use these chromosomes."
    ]


def _risk(place: _Place) -> float:
    chance = (1 - place.confidence) * (_FILLED if place.kind == "gap" else 1)
    return chance * place.bases * (1 if place.far else min(1, place.bases / _FAR) ** 2)


class _Places:
    """`after` holds the doubtful joins by the piece before them; `facing` and `strays` the doubts about a piece."""

    def __init__(self, placement: Placement, joins: Sequence[Join | None], evidence: Evidence):
        self.placement, self.pieces = placement, list(placement.layout.pieces())
        self.after: dict[int, _Place] = {}
        self.facing: dict[int, _Place] = {}
        self.strays: dict[int, _Place] = {}
        self.others: list[_Place] = []
        self._add_joins(joins)
        for cut in evidence.cuts:
            if cut.confidence < DOUBTFUL:
                before, behind = (cut.contig, cut.position - 1), (cut.contig, cut.position)
                size = min(self.pieces[placement.piece_at(*base)].length for base in (before, behind))
                self.others.append(_Place("cut", cut.confidence, size, before, before, far=True))
        for doubt in evidence.doubts:
            if doubt.confidence < SURE:
                place = _Place(*doubt, fused=doubt.kind == "join", far=True)
                left, right = sorted(placement.piece_at(*base) for base in (doubt.first, doubt.second))
                if doubt.kind in ("join", "gap", "phase") and right == left + 1:
                    place = place._replace(first=self._ends(left)[1], second=self._ends(right)[0])
                    self.after[left] = max(place, self.after.get(left, place), key=_risk)
                elif doubt.kind == "stray":
                    self.strays[left] = place._replace(kind="piece")
                else:
                    self.others.append(place)

    def merged(self) -> Iterator[_Place]:
        """The doubts about one piece become one place, unless the piece is longer than its neighbours at them."""
        after, pieces = dict(self.after), self.pieces
        facing = self.facing | {
            piece: max(place, self.facing.get(piece, place), key=_risk) for piece, place in self.strays.items()
        }
        for piece in sorted({*after, *facing}, key=lambda piece: (pieces[piece].length, piece)):
            sides = {join: other for join, other in ((piece - 1, piece - 1), (piece, piece + 1)) if join in after}
            short = any(pieces[piece].length <= pieces[other].length for other in sides.values())
            if short and len(sides) + (piece in facing) > 1:
                doubts = [*map(after.pop, sides), *([facing.pop(piece)] if piece in facing else [])]
                first, second = self._ends(piece)
                yield max(doubts, key=_risk)._replace(kind="piece", first=first, second=second)
        yield from (*after.values(), *facing.values(), *self.others)

    def refuted(self) -> Iterator[_Place]:
        """The surely wrong places that turn a piece or put sequence far from its own. A gap misplaces nothing."""
        for place in (*self.after.values(), *self.facing.values(), *self.strays.values(), *self.others):
            if place.confidence < 1 - SURE and place.kind != "gap" and (place.far or place.kind == "orientation"):
                yield place

    def describe(self, place: _Place, names: Sequence[str]) -> dict[str, Any]:
        (scaffold, start), (other, end) = (self.placement.locate(*base) for base in (place.first, place.second))
        apart = other is not scaffold
        left, right = names[place.first[0]], names[place.second[0]]
        piece = f"{left} ({abs(end - start) + 1:,} bp)"
        fusion = "may be different chromosomes, or the two ends of one"
        match place.kind:
            case "orientation":
                text = f"{piece} may face the wrong way"
            case "piece":
                text = f"{piece} may not belong here" + (f", and the stretches beside it {fusion}" * place.fused)
            case "join" if place.fused:
                text = f"The two sides of the join of {left} and {right} {fusion}"
            case "join":
                text = f"{left} and {right} may not be neighbours"
            case "phase":
                text = f"{left} and {right} may belong to different haplotypes"
            case "gap":
                text = f"Sequence is missing between {left} and {right}, and an unplaced scaffold may belong there"
            case "cut":
                text = f"The cut in {left} after base {place.first[1] + 1:,} may be needless"
            case "misjoin":
                text = f"{left} was not cut after base {min(place.first, place.second)[1] + 1:,}, but may be misjoined"
            case _:
                text = f"{scaffold.name} and {other.name} may be one chromosome, in which base {start:,} of the first"
                text += f" meets base {end:,} of the second"
        return {
            "kind": place.kind,
            "confidence": round(place.confidence, 4),
            "bases": place.bases,
            "scaffold": scaffold.name,
            "start": start if apart else min(start, end),
            "end": start if apart else max(start, end),
            "other_scaffold": other.name if apart else None,
            "other_position": end if apart else None,
            "contigs": [left, right] if place.kind in ("join", "gap", "phase", "split") else [left],
            "text": f"{text}.",
        }

    def _add_joins(self, joins: Sequence[Join | None]) -> None:
        facing: dict[int, float] = {}
        held = held_by_jumps(self.placement.layout, joins)
        for piece, join in enumerate(joins):
            if not join or held[piece]:
                continue
            orientation = min(join.left_orientation, join.right_orientation)
            if orientation < DOUBTFUL:
                facing[piece] = min(facing.get(piece, 1), join.left_orientation)
                facing[piece + 1] = join.right_orientation
            if join.confidence < DOUBTFUL and (orientation >= DOUBTFUL or join.confidence < orientation - _EXPLAINED):
                size = min(join.left.length, join.right.length)
                self.after[piece] = _Place(
                    "join", join.confidence, size, self._ends(piece)[1], self._ends(piece + 1)[0]
                )
        for piece, confidence in facing.items():
            if confidence < DOUBTFUL and not (held[piece] or held[piece - 1]):
                self.facing[piece] = _Place("orientation", confidence, self.pieces[piece].length, *self._ends(piece))

    def _ends(self, piece: int) -> tuple[Base, Base]:
        """Its first and last bases, as its scaffold reads."""
        contig, start, end, reverse = self.pieces[piece]
        return ((contig, end - 1), (contig, start)) if reverse else ((contig, start), (contig, end - 1))
