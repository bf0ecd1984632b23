"""The files of an assembled draft: its scaffolds and contigs, and its gaps and ambiguities at their places."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import count, pairwise
from pathlib import Path
from typing import Any

import numpy as np

from hicloom.assembler.mate_pairs.scaffolds import Scaffolds
from hicloom.assembler.reads.packed import reverse_complement
from hicloom.export.statistics import statistics
from hicloom.genome.ambiguities import Ambiguity
from hicloom.genome.draft import Draft
from hicloom.genome.layout import Layout, Piece, Scaffold, junction
from hicloom.genome.placement import Placement
from hicloom.ingest.sequence import DraftSequence
from hicloom.io.layouts.agp import write_agp
from hicloom.io.sequence.fasta_writer import write_fasta
from hicloom.io.tsv import text_cell, write_table

GAP_COLUMNS = ("scaffold", "start", "end", "left_contig", "right_contig", "size", "deviation", "links")
AMBIGUITY_COLUMNS = ("scaffold", "start", "end", "bases", "others")
NO_BASES = "."


class Assembled:
    """Scaffolds are draft_1, draft_2 and so on, longest first, so that none is taken for one of Hi-C's.

    Each piece of a contig that was broken is a contig of its own, so that later stages know of no cut to undo.
    """

    def __init__(self, scaffolds: Scaffolds, sequence: DraftSequence):
        self._sequence, self._estimates, draft = sequence, scaffolds.estimates, sequence.draft
        scaffolds.layout.check_lossless(draft.lengths)
        self._contigs = dict(_named_pieces(scaffolds.layout, draft))
        ordered = sorted(scaffolds.layout.scaffolds, key=lambda scaffold: (-scaffold.length, min(scaffold.pieces)))
        names = _unused("draft", draft)
        named = tuple(Scaffold(scaffold.pieces, name=next(names)) for scaffold in ordered)
        self._layout = Layout(named, scaffolds.layout.gaps)
        self._placement = Placement.of(self._layout)
        apart = (Scaffold((piece,), name=name) for piece, name in self._contigs.items())
        self._apart = Placement.of(Layout(tuple(apart)))

    def statistics(self) -> dict[str, Any]:
        placements = {"contigs": self._apart, "scaffolds": self._placement}
        return {name: statistics(placement, self._sequence.draft)["after"] for name, placement in placements.items()}

    def write_scaffolds(self, path: Path, threads: int) -> None:
        write_fasta(path, self._placement, self._sequence, threads)

    def write_contigs(self, path: Path, threads: int) -> None:
        write_fasta(path, self._apart, self._sequence, threads)

    def write_agp(self, path: Path) -> None:
        numbers = {piece: number for number, piece in enumerate(self._contigs)}

        def whole(piece: Piece) -> Piece:
            return Piece(numbers[piece._replace(reverse=False)], 0, piece.length, piece.reverse)

        scaffolds = self._layout.scaffolds
        joins = (pair for scaffold in scaffolds for pair in pairwise(scaffold.pieces))
        gaps = {junction(whole(left), whole(right)): self._layout.gap(left, right) for left, right in joins}
        renumbered = tuple(Scaffold(tuple(map(whole, scaffold.pieces)), name=scaffold.name) for scaffold in scaffolds)
        write_agp(path, Layout(renumbered, gaps), list(self._contigs.values()))

    def write_gaps(self, path: Path) -> None:
        """`start` and `end` count from 1, as in the AGP."""
        pieces, placement = list(self._layout.pieces()), self._placement

        def row(number: int) -> str:
            left, right = pieces[number : number + 2]
            end, estimate = int(placement.offset[number + 1]), self._estimates[junction(left, right)]
            contigs = (text_cell(self._contigs[piece._replace(reverse=False)]) for piece in (left, right))
            cells = (self._scaffold_of(number), end - placement.gap[number] + 1, end, *contigs, *estimate)
            return "\t".join(map(str, cells))

        write_table(path, GAP_COLUMNS, map(row, np.flatnonzero(placement.gap).tolist()))

    def write_ambiguities(self, path: Path, ambiguities: Iterable[Ambiguity]) -> int:
        """`start` and `end` are 0-based and half open, and all choices read along the scaffold. Returns how many."""
        pieces, rows = list(self._layout.pieces()), []
        for contig, start, end, others in ambiguities:
            piece = pieces[number := self._placement.piece_at(contig, start)]
            if end > piece.end:  # the contig was broken inside it
                continue
            choices = [self._sequence.read(contig, start, end).tobytes(), *map(str.encode, others)]
            own, *rest = ((reverse_complement(c) if piece.reverse else c).decode() or NO_BASES for c in choices)
            at = int(self._placement.offset[number]) + (piece.end - end if piece.reverse else start - piece.start)
            rows.append((number, at, at + end - start, own, ",".join(rest)))
        lines = ("\t".join(map(str, (self._scaffold_of(number), *cells))) for number, *cells in sorted(rows))
        write_table(path, AMBIGUITY_COLUMNS, lines)
        return len(rows)

    def _scaffold_of(self, piece: int) -> str:
        return self._layout.scaffolds[int(self._layout.table.scaffold[piece])].name


def _named_pieces(layout: Layout, draft: Draft) -> Iterator[tuple[Piece, str]]:
    """Read forward, in the draft's order. The pieces of a broken contig X are X_1, X_2 and so on."""
    for piece in sorted(piece._replace(reverse=False) for piece in layout.pieces()):
        if piece.start == 0:
            parts = _unused(draft.names[piece.contig], draft)
        yield piece, draft.names[piece.contig] if piece.length == draft.lengths[piece.contig] else next(parts)


def _unused(stem: str, draft: Draft) -> Iterator[str]:
    return (name for number in count(1) if (name := f"{stem}_{number}") not in draft.numbers)
