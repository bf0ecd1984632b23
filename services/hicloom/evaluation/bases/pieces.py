"""Stretches of a sequence aligned base by base, and the choice of one place for each."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from hicloom._kernels.arrays import Ints
from hicloom.genome.layout import SHORTEST_GAP

# These five follow QUAST's defaults, so that counts of misassemblies can be compared with its own.
LONG_INDEL = 200  # ends a piece
EXTENSIVE = 1_000  # neighbouring pieces further out of step than this are misassembled
GAP_SLACK = 10_000  # the same across a gap, whose size is only an estimate
MIN_PIECE = 65
MIN_IDENTITY = 0.95
BREAK_COST = 250  # in matching bases: a place must be this much better to be worth a misassembly
STEP_COST = 25  # of any further piece, so that one alignment beats two that say the same


class Piece(NamedTuple):
    """Bases `start : end` of a sequence on the reference's sequence `chromosome`, in direction `strand` (1 or -1).

    Places in the reference rise along the piece: base r is at r on strand 1, and at -r - 1 on strand -1. `origin` is
    the place of the first base. `edits` has a sorted row for each difference: position, bases here, bases in the
    reference, and how many count as errors (none for an ambiguous base). `contig` numbers the stretch between gaps.
    """

    start: int
    end: int
    contig: int
    chromosome: int
    strand: int
    origin: int
    edits: Ints

    @property
    def length(self) -> int:
        return self.end - self.start

    @property
    def errors(self) -> int:
        return int(self.edits[:, 3].sum())

    def place(self, position: int) -> int:
        """Where a base lies in the reference; one beyond the piece is extrapolated."""
        before = self.edits[self.edits[:, 0] + self.edits[:, 1] <= position]
        return self.origin + position - self.start + int((before[:, 2] - before[:, 1]).sum())

    def target(self, start: int, end: int) -> tuple[int, int]:
        """The reference's forward interval from base `start` to base `end` - 1."""
        low, high = self.place(start), self.place(end - 1) + 1
        return (low, high) if self.strand > 0 else (-high, -low)

    def clipped(self, start: int, end: int) -> Piece:
        start, end = max(start, self.start), min(end, self.end)
        inside = (self.edits[:, 0] + self.edits[:, 1] > start) & (self.edits[:, 0] < end)
        return self._replace(start=start, end=end, origin=self.place(start), edits=self.edits[inside])

    def split(self) -> Iterator[Piece]:
        """The parts between long insertions and deletions."""
        long = self.edits[self.edits[:, 3] >= LONG_INDEL]
        for start, end in zip(
            [self.start, *long[:, :2].sum(1).tolist()], [*long[:, 0].tolist(), self.end], strict=True
        ):
            if end - start >= MIN_PIECE:
                yield self.clipped(start, end)

    @property
    def reciprocal_match_rate(self) -> float:
        """Σ(v + 1) / Σ(v + 1)², where v are the lengths of the perfect stretches between errors."""
        wrong = self.edits[self.edits[:, 3] > 0]
        stretches = np.append(wrong[:, 0], self.end) - np.append(self.start, wrong[:, 0] + wrong[:, 1])
        weights = np.maximum(stretches, 0) + 1.0
        return float(weights.sum() / (weights**2).sum())


def shift(left: Piece, right: Piece) -> int | None:
    """How much further apart two pieces are in the reference than here. None on different sequences or strands."""
    if (left.chromosome, left.strand) != (right.chromosome, right.strand):
        return None
    return right.origin - right.start - (left.place(left.end) - left.end)


def misassembly(left: Piece, right: Piece) -> str | None:
    """The kind of break between neighbouring pieces, if there is one."""
    if (apart := shift(left, right)) is None:
        return "translocation" if left.chromosome != right.chromosome else "inversion"
    at_gap = left.contig != right.contig and right.start - left.end >= SHORTEST_GAP
    return "relocation" if abs(apart) > (GAP_SLACK if at_gap else EXTENSIVE) else None


def best_set(candidates: Sequence[Piece], seed: int) -> list[Piece]:
    """The pieces, in order and trimmed apart, with the most matching bases less the costs of their breaks.

    So a repeat goes to the copy that its neighbours lead to, and `seed` settles what ties are left.
    """
    pieces = sorted((p for p in candidates if p.errors <= (1 - MIN_IDENTITY) * p.length), key=lambda p: p[:2])
    if not pieces:
        return []
    rows = [(p.start, p.end, p.contig, 2 * p.chromosome + (p.strand > 0), p.origin, p.place(p.end)) for p in pieces]
    start, end, contig, track, first, last = np.array(rows).T
    identity = 1 - np.array([p.errors for p in pieces]) / (end - start)
    luck = np.random.default_rng(seed).random(len(pieces)) / len(pieces) / 10
    score, previous = (end - start) * identity + luck, np.full(len(pieces), -1)
    for n in range(1, len(pieces)):
        apart = np.abs(first[n] - start[n] - (last[:n] - end[:n]))
        follows = (track[:n] == track[n]) & (apart <= np.where(contig[:n] == contig[n], EXTENSIVE, GAP_SLACK))
        new = end[n] - np.maximum(start[n], end[:n])
        total = score[:n] + new * identity[n] + luck[n] - np.where(follows, STEP_COST + apart / GAP_SLACK, BREAK_COST)
        total[(new <= 0) | (start[:n] == start[n])] = 0
        if total[best := int(total.argmax())] > score[n]:
            score[n], previous[n] = total[best], best
    chain = [int(score.argmax())]
    while previous[chain[-1]] >= 0:
        chain.append(int(previous[chain[-1]]))
    return _trimmed([pieces[n] for n in reversed(chain)])


def _trimmed(chain: Sequence[Piece]) -> list[Piece]:
    """Bases that two pieces share go to the one that has fewer errors there."""
    kept = [chain[0]]
    for piece in chain[1:]:
        last = kept[-1]
        if piece.start < last.end:
            shared = max(piece.start, last.start + 1), last.end
            cut = shared[piece.clipped(*shared).errors >= last.clipped(*shared).errors]
            kept[-1], piece = last.clipped(last.start, cut), piece.clipped(cut, piece.end)
        kept.append(piece)
    return kept
