"""The layout that a curator starts from, laid along the axis."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import accumulate, pairwise

from hicloom.errors import InputError
from hicloom.genome.layout import ASIDE, Layout, Piece, Role, Scaffold
from hicloom.spec.editor import EditorMap
from hicloom.spec.edits import Locus

Span = Piece  # of the axis; its `contig` is the number of the starting scaffold that holds it
Spans = tuple[Span, ...]


class Start:
    """Piece p covers `edges[p] : edges[p + 1]` of the axis. `scaffolds` are the layout's, each as a single span."""

    def __init__(self, layout: Layout, contigs: Sequence[str]):
        self.layout, self.contigs, self.pieces = layout, contigs, list(layout.pieces())
        self.edges = [0, *accumulate(piece.length for piece in self.pieces)]
        self.scaffold_edges = [0, *accumulate(scaffold.length for scaffold in layout.scaffolds)]
        self.scaffolds = [
            Scaffold((Span(number, *span),), old.role, old.name, old.host, old.tags)
            for number, (old, span) in enumerate(zip(layout.scaffolds, pairwise(self.scaffold_edges), strict=True))
        ]
        self.numbers = {name: number for number, name in enumerate(contigs)}
        self.scaffold_numbers = {scaffold.name: number for number, scaffold in enumerate(self.scaffolds)}
        self._of_contig: list[list[int]] = [[] for _ in contigs]
        for number, piece in enumerate(self.pieces):
            self._of_contig[piece.contig].append(number)

    @classmethod
    def of_map(cls, stored: EditorMap) -> Start:
        columns, numbers = stored.pieces, {name: number for number, name in enumerate(stored.contigs)}
        pieces = list(map(Piece, columns.contig, columns.start, columns.end, columns.reverse))
        spans = pairwise([0, *accumulate(scaffold.pieces for scaffold in stored.scaffolds)])
        scaffolds = (
            Scaffold(
                tuple(pieces[first:last]),
                Role(s.role),
                s.name,
                (numbers[s.host.contig], s.host.position - 1) if s.host else None,
                tuple(s.tags),
            )
            for s, (first, last) in zip(stored.scaffolds, spans, strict=True)
        )
        return cls(Layout(tuple(scaffolds)), stored.contigs)

    @property
    def length(self) -> int:
        return self.edges[-1]

    @cached_property
    def chromosome_length(self) -> float:
        """A changed scaffold this long is taken for a chromosome: half the shortest, or a tenth of the longest."""
        halves = (s.length / 2 for s in self.scaffolds if s.role == Role.CHROMOSOME)
        return min([*halves, max(s.length for s in self.scaffolds) / 10])

    def piece_at(self, at: int) -> int:
        return bisect_right(self.edges, at) - 1

    def scaffold_at(self, at: int) -> int:
        return bisect_right(self.scaffold_edges, at) - 1

    def find(self, locus: Locus) -> int:
        """Where a base of the draft lies on the axis."""
        if (contig := self.numbers.get(locus.contig)) is None:
            remedy = "Name a contig of the draft, not a scaffold."
            raise InputError(f"the draft has no contig named {locus.contig[:100]!r}", remedy=remedy)
        for number in self._of_contig[contig]:
            if (piece := self.pieces[number]).start < locus.position <= piece.end:
                inside = piece.end - locus.position if piece.reverse else locus.position - 1 - piece.start
                return self.edges[number] + inside
        raise InputError(f"{locus.contig} has only {self.contig_length(contig):,} bases, not {locus.position:,}")

    def base(self, at: int) -> tuple[int, int]:
        """The contig and the position, from 0, of a base of the axis."""
        piece = self.pieces[number := self.piece_at(at)]
        inside = at - self.edges[number]
        return piece.contig, piece.end - 1 - inside if piece.reverse else piece.start + inside

    def locus(self, at: int) -> Locus:
        return self.named(self.base(at))

    def named(self, base: tuple[int, int]) -> Locus:
        return Locus(contig=self.contigs[base[0]], position=base[1] + 1)

    def contig_length(self, contig: int) -> int:
        return max(self.pieces[number].end for number in self._of_contig[contig])

    def in_draft(self, spans: Sequence[Span]) -> Iterator[Piece]:
        for _, low, high, reverse in spans:
            first, last = self.piece_at(low), self.piece_at(high - 1)
            pieces = self.pieces[first : last + 1]
            pieces[-1] = trimmed(pieces[-1], 0, self.edges[last + 1] - high)
            pieces[0] = trimmed(pieces[0], low - self.edges[first], 0)
            yield from map(Piece.flipped, reversed(pieces)) if reverse else pieces

    def is_removal(self, scaffold: Scaffold) -> bool:
        """Whether a scaffold of spans is set aside, and holds sequence that was not."""
        return scaffold.role in ASIDE and any(self.scaffolds[s.contig].role not in ASIDE for s in scaffold.pieces)


def trimmed(piece: Piece, head: int, tail: int) -> Piece:
    """Without so many bases at its head and at its tail."""
    low, high = (tail, head) if piece.reverse else (head, tail)
    return Piece(piece.contig, piece.start + low, piece.end - high, piece.reverse)


def sliced(spans: Sequence[Span], low: int, high: int) -> Spans:
    """The bases `low:high` of these spans laid end to end."""
    kept, at = [], 0
    for span in spans:
        if max(low, at) < min(high, at + span.length):
            kept.append(trimmed(span, max(low - at, 0), max(at + span.length - high, 0)))
        at += span.length
    return tuple(kept)


def turned(spans: Sequence[Span], turn: bool = True) -> Spans:
    return tuple(span.flipped() for span in reversed(spans)) if turn else tuple(spans)


def first_base(spans: Sequence[Span]) -> int:
    return spans[0].end - 1 if spans[0].reverse else spans[0].start


def last_base(spans: Sequence[Span]) -> int:
    return spans[-1].start if spans[-1].reverse else spans[-1].end - 1
