"""The places that a curator should look at first."""

from __future__ import annotations

import heapq
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from hicloom.genome.layout import Layout
from hicloom.genome.placement import Placement
from hicloom.model.evidence import Cut, Join

DOUBTFUL = 0.9  # below this confidence, one call in ten is wrong
PLACES = 20  # about one sitting's work
_EXPLAINED = 0.05  # a join this close to its pieces' orientations in confidence has no doubt of its own
_TELLING, _FEW = 20, 0.25  # where so many contacts are expected, under this share of them is no chance


class _Doubt(NamedTuple):
    """`piece` is the piece that may face the wrong way, or the one before a join or a cut."""

    kind: str
    confidence: float
    bases: int
    piece: int


def held_by_jumps(layout: Layout, joins: Sequence[Join | None]) -> list[bool]:
    """For each piece, whether jumps made the join after it and the contacts do not speak against that.

    A confidence goes by the contacts alone, so it does not put such a join in doubt.
    """

    def refuted(join: Join) -> bool:
        return join.expected >= _TELLING and join.contacts < _FEW * join.expected

    return [bool(join and layout.gap(join.left, join.right).spanned and not refuted(join)) for join in joins]


def places_to_review(
    placement: Placement, names: Sequence[str], joins: Sequence[Join | None], cuts: Sequence[Cut]
) -> list[dict[str, Any]]:
    """Doubtful calls, ranked by the chance of an error times the bases that it would misplace.

    Confidence alone would fill the list with the shortest contigs, which no one can place from the map either.
    """
    doubts = _doubts(placement, joins, cuts)
    worst = heapq.nlargest(PLACES, doubts, key=lambda doubt: (1 - doubt.confidence) * doubt.bases)
    return [_describe(doubt, placement, names) for doubt in worst]


def _doubts(placement: Placement, joins: Sequence[Join | None], cuts: Sequence[Cut]) -> Iterator[_Doubt]:
    table = placement.layout.table
    sizes = (table.end - table.start).tolist()
    facing: dict[int, float] = {}
    held = held_by_jumps(placement.layout, joins)
    for piece, join in enumerate(joins):
        if not join or held[piece]:
            continue
        orientation = min(join.left_orientation, join.right_orientation)
        if orientation < DOUBTFUL:
            facing[piece] = min(facing.get(piece, 1), join.left_orientation)
            facing[piece + 1] = join.right_orientation
        if join.confidence < DOUBTFUL and (orientation >= DOUBTFUL or join.confidence < orientation - _EXPLAINED):
            yield _Doubt("join", join.confidence, min(sizes[piece], sizes[piece + 1]), piece)
    for piece, confidence in facing.items():
        if confidence < DOUBTFUL and not (held[piece] or held[piece - 1]):
            yield _Doubt("orientation", confidence, sizes[piece], piece)
    for cut in cuts:
        if cut.confidence < DOUBTFUL:
            left, right = (placement.piece_at(cut.contig, base) for base in (cut.position - 1, cut.position))
            yield _Doubt("cut", cut.confidence, min(sizes[left], sizes[right]), left)


def _describe(doubt: _Doubt, placement: Placement, names: Sequence[str]) -> dict[str, Any]:
    table, piece = placement.layout.table, doubt.piece
    scaffold = placement.layout.scaffolds[table.scaffold[piece]].name
    start = int(placement.offset[piece]) + 1
    end = start + int(table.end[piece] - table.start[piece]) - 1
    contigs = [names[table.contig[piece]]]
    if doubt.kind == "orientation":
        text = f"{contigs[0]} ({doubt.bases:,} bp) may face the wrong way"
    elif doubt.kind == "join":
        start, end = end, int(placement.offset[piece + 1]) + 1
        contigs.append(names[table.contig[piece + 1]])
        text = f"{contigs[0]} and {contigs[1]} may not be neighbours"
    else:
        start = end = start if table.reverse[piece] else end
        text = f"The cut in {contigs[0]} after base {table.end[piece]:,} may be needless"
    return {
        "kind": doubt.kind,
        "confidence": round(doubt.confidence, 4),
        "scaffold": scaffold,
        "start": start,
        "end": end,
        "contigs": contigs,
        "text": f"{text}.",
    }
