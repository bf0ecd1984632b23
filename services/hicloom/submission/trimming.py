"""What the archives refuse: N at the end of a sequence, and sequences that are too short."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from hicloom.genome.draft import Draft
from hicloom.genome.layout import UNKNOWN_GAP, Gap, Junction, Layout, Piece, Scaffold, junction

SHORTEST_CONTIG = 20  # ENA's limit for any sequence, also inside a scaffold


class LeftOut(NamedTuple):
    """`scaffold` is the one in `scaffolds.agp` that holds the bases."""

    piece: Piece
    scaffold: str
    reason: str


def trimmed(layout: Layout, draft: Draft, shortest: int, removed: Mapping[Piece, str]) -> tuple[Layout, list[LeftOut]]:
    """Scaffolds of `shortest` bases or more whose pieces begin and end with a base, and all that they lack.

    The pieces in `removed` go for the reasons that it gives.
    A gap of known size grows by the bases that are dropped beside it; any other becomes the standard 100.
    """
    runs: list[list[int]] = draft.gaps.tolist()
    scaffolds, left_out = [], list[LeftOut]()
    gaps: dict[Junction, Gap] = {}
    for scaffold in layout.scaffolds:
        kept: list[Piece] = []
        between: list[Gap] = []
        dropped = 0
        for number, piece in enumerate(scaffold.pieces):
            if number:
                between.append(layout.gap(scaffold.pieces[number - 1], piece))
            if piece in removed:
                left_out.append(LeftOut(piece, scaffold.name, removed[piece]))
                dropped += piece.length
                continue
            core = _without_terminal_n(piece, runs) if runs else piece
            if core != piece:
                ends = Piece(piece.contig, piece.start, core.start), Piece(piece.contig, core.end, piece.end)
                left_out += (LeftOut(end, scaffold.name, "terminal N") for end in ends if end.length)
            if core.length < SHORTEST_CONTIG:
                left_out += [LeftOut(core, scaffold.name, "too short")] if core.length else []
                dropped += piece.length
                continue
            before = abs(core.head.position - piece.head.position)
            if kept and (gap := _merged(between, dropped + before)) != UNKNOWN_GAP:
                gaps[junction(kept[-1], core)] = gap
            kept.append(core)
            between, dropped = [], piece.length - core.length - before
        if sum(piece.length for piece in kept) < shortest:
            left_out += (LeftOut(piece, scaffold.name, "too short") for piece in kept)
        else:
            scaffolds.append(_with_pieces(scaffold, tuple(kept)))
    return Layout(tuple(scaffolds), gaps), sorted(left_out)


def _with_pieces(scaffold: Scaffold, pieces: tuple[Piece, ...]) -> Scaffold:
    return scaffold if pieces == scaffold.pieces else replace(scaffold, pieces=pieces)


def _without_terminal_n(piece: Piece, runs: list[list[int]]) -> Piece:
    def run_at(position: int) -> tuple[int, int] | None:
        contig, start, end = runs[bisect_right(runs, [piece.contig, position + 1]) - 1]
        return (start, end) if contig == piece.contig and start <= position < end else None

    first, last = run_at(piece.start), run_at(piece.end - 1)
    start = min(first[1], piece.end) if first else piece.start
    return Piece(piece.contig, start, max(last[0], start) if last else piece.end, piece.reverse)


def _merged(gaps: list[Gap], dropped: int) -> Gap:
    if unsized := [gap for gap in gaps if gap.length and not gap.sized]:
        return unsized[0]._replace(length=UNKNOWN_GAP.length)
    return max(gaps)._replace(length=sum(gap.length for gap in gaps) + dropped, sized=True)
