"""Overlaps: alignments between two pieces that run to an end of one piece on each side."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import mappy

from hicloom.genome.layout import Piece
from hicloom.ingest.sequence import DraftSequence
from hicloom.scaffolding.three_d_dna.merge.sketch import Candidate
from hicloom.spec.published import MergeOptions

MARGIN = 10_000  # bases aligned beyond the outermost shared k-mers
LEAST_OVERHANG, OVERHANG_SHARE = 2_000, 0.1  # contigs' last bases are often wrong, so an overlap may stop this short


class Overlap(NamedTuple):
    """`a_span` of piece a is `b_span` of piece b, both counted from the piece's start as the draft has it."""

    a: int
    b: int
    opposite: bool
    a_span: tuple[int, int]
    b_span: tuple[int, int]
    identity: float

    @property
    def length(self) -> int:
        return self.a_span[1] - self.a_span[0]

    def swapped(self) -> Overlap:
        return Overlap(self.b, self.a, self.opposite, self.b_span, self.a_span, self.identity)

    def reaches_ends(self, pieces: Sequence[Piece], slack: int = 0) -> bool:
        """Whether one piece lies inside the other, or each continues where the other stops."""
        a = self.a_span[0], pieces[self.a].length - self.a_span[1]
        b = self.b_span[0], pieces[self.b].length - self.b_span[1]
        allowed = max(LEAST_OVERHANG, OVERHANG_SHARE * self.length) + slack
        return max(map(min, a, b[::-1] if self.opposite else b)) <= allowed


def align(sequence: DraftSequence, pieces: Sequence[Piece], pair: Candidate, options: MergeOptions) -> Overlap | None:
    """The overlap that minimap2 finds at a candidate, if it is long and alike enough and reaches the ends."""
    if not Overlap(*pair, 1).reaches_ends(pieces, MARGIN):
        return None
    (a_from, target), (b_from, query) = (
        _read(sequence, pieces[pair.a], pair.a_span),
        _read(sequence, pieces[pair.b], pair.b_span),
    )
    hits = mappy.Aligner(seq=target, preset="asm20", n_threads=1).map(query)
    direction = -1 if pair.opposite else 1
    blocks: list[mappy.Alignment] = []
    for hit in sorted((hit for hit in hits if hit.strand == direction), key=lambda hit: (-hit.mlen, hit.r_st)):
        if all(_collinear(hit, block, direction) for block in blocks):
            blocks.append(hit)
    if not blocks:
        return None
    a_span = a_from + min(block.r_st for block in blocks), a_from + max(block.r_en for block in blocks)
    b_span = b_from + min(block.q_st for block in blocks), b_from + max(block.q_en for block in blocks)
    sizes = a_span[1] - a_span[0], b_span[1] - b_span[0]
    overlap = Overlap(pair.a, pair.b, pair.opposite, a_span, b_span, sum(block.mlen for block in blocks) / max(sizes))
    good = min(sizes) >= options.merge_min_length and overlap.identity >= options.merge_min_identity
    return overlap if good and overlap.reaches_ends(pieces) else None


def _read(sequence: DraftSequence, piece: Piece, span: tuple[int, int]) -> tuple[int, str]:
    first, last = max(0, span[0] - MARGIN), min(piece.length, span[1] + MARGIN)
    return first, sequence.read(piece.contig, piece.start + first, piece.start + last).tobytes().decode("ascii")


def _collinear(one: mappy.Alignment, other: mappy.Alignment, direction: int) -> bool:
    """Whether two blocks come in the same order on both sequences, and share little of either."""
    along = (one.r_st - other.r_st) * (one.q_st - other.q_st) * direction > 0
    shared = max(
        min(one.r_en, other.r_en) - max(one.r_st, other.r_st), min(one.q_en, other.q_en) - max(one.q_st, other.q_st)
    )
    return bool(along and shared <= OVERHANG_SHARE * min(one.blen, other.blen))
