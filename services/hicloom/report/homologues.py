"""Homologous chromosomes as bars, one under the other."""

from __future__ import annotations

from itertools import groupby
from typing import NamedTuple

from hicloom.export.review import DOUBTFUL
from hicloom.genome.draft import Draft
from hicloom.genome.layout import Piece, Role, Scaffold
from hicloom.scaffolding.outcome import Outcome

MOST_SETS = 100
VISIBLE = 0.002  # of the longest chromosome; shorter pieces of one kind are drawn together


class Bar(NamedTuple):
    """`parts` are (start, width, kind), in shares of the longest chromosome."""

    name: str
    bases: int
    parts: list[tuple[float, float, str]]


def homologue_rows(outcome: Outcome, draft: Draft) -> list[list[Bar]]:
    """A piece's kind says whether it is shared, of uncertain phase, or moved from another haplotype's file."""
    chromosomes = [s for s in outcome.layout.scaffolds if s.role == Role.CHROMOSOME and s.haplotype is not None]
    longest, found = max((s.length for s in chromosomes), default=1), outcome.haplotypes
    uncertain = {piece for piece, confidence in found.phased if confidence < DOUBTFUL} if found else set()
    shared: dict[int, set[Piece]] = {}
    for stretch in found.shared if found else ():
        shared.setdefault(stretch.piece.contig, set()).add(stretch.piece._replace(reverse=False))
    filed = draft.haplotype[-1] > 0 and draft.haplotype[-1] == max((s.haplotype or 0 for s in chromosomes), default=0)

    def kind(piece: Piece, scaffold: Scaffold) -> str:
        if 2 * sum(s.length for s in shared.get(piece.contig, ()) if piece.start <= s.start < piece.end) > piece.length:
            return "shared"
        if piece._replace(reverse=False) in uncertain:
            return "uncertain"
        return "moved" if filed and draft.haplotype[piece.contig] != scaffold.haplotype else "sure"

    def bar(scaffold: Scaffold) -> Bar:
        parts: list[tuple[float, float, str]] = []
        at = 0.0
        for piece in scaffold.pieces:
            start, own, at = at, kind(piece, scaffold), at + piece.length / longest
            if parts and parts[-1][2] == own and parts[-1][1] < VISIBLE:
                start = parts.pop()[0]
            parts.append((start, at - start, own))
        return Bar(scaffold.name, scaffold.length, parts)

    return [list(map(bar, members)) for _, members in groupby(chromosomes, lambda s: s.stem)][:MOST_SETS]
