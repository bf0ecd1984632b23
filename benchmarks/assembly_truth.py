"""An assembly held against the genome that its reads came from. Every assembler's is judged by the same code."""

from __future__ import annotations

import csv
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import combinations, groupby, pairwise
from pathlib import Path
from typing import NamedTuple

import mappy
import numpy as np

from hicloom.evaluation.bases.base_accuracy import base_figures, quality
from hicloom.evaluation.bases.base_alignment import Reference
from hicloom.evaluation.bases.choices import REACH, Choice, resolved
from hicloom.evaluation.bases.laid_contigs import lay_contigs
from hicloom.evaluation.bases.pieces import LONG_INDEL, Piece, misassembly, shift
from hicloom.evaluation.reference.blocks import half_length
from hicloom.evaluation.shared.runs import share
from hicloom.evaluation.standards import fetch_of
from hicloom.ingest.sequence import index_sequence
from hicloom.io.tracks.ambiguity_table import read_ambiguities
from hicloom.spec.evaluation import CHUNK_SIZE

SHORTEST = 500  # QUAST leaves out shorter sequences
DEVIATIONS = 3
Figures = dict[str, float | None]


class Break(NamedTuple):
    """Between two neighbouring pieces of a scaffold. `kind` is None where they are not misassembled."""

    scaffold: int
    left: Piece
    right: Piece
    kind: str | None

    @property
    def at_gap(self) -> bool:
        return self.left.contig != self.right.contig

    @property
    def local(self) -> bool:
        """Out of step inside a contig, but by too little to be a misassembly."""
        return not self.kind and not self.at_gap and abs(shift(self.left, self.right) or 0) >= LONG_INDEL


class Judged:
    """`scratch` must last as long as the object. `notes` collects a line for each fault that a figure counts."""

    def __init__(self, fasta: Path, genome: Path, ambiguities: Path | None, scratch: Path, threads: int):
        self.draft, sequence = index_sequence(fasta, fasta.name, scratch / "assembly", threads)
        self.genome, bases = index_sequence(genome, genome.name, scratch / "genome", threads)
        self.fetch = fetch_of(sequence)
        self.reference = Reference(self.genome.lengths, fetch_of(bases), scratch, threads)
        self.ambiguities = (
            read_ambiguities(ambiguities, ambiguities.name, sequence.draft, sequence) if ambiguities else []
        )
        self.segments = lay_contigs(self.draft, self.fetch, self.reference, self.ambiguities, SHORTEST)
        self.pieces: dict[int, list[Piece]] = defaultdict(list)
        for segment in self.segments:
            self.pieces[segment.sequence] += segment.pieces
        self.notes: dict[str, list[str]] = defaultdict(list)

    @cached_property
    def breaks(self) -> list[Break]:
        pairs = ((scaffold, pair) for scaffold, pieces in self.pieces.items() for pair in pairwise(pieces))
        return [Break(scaffold, *pair, misassembly(*pair)) for scaffold, pair in pairs]

    def where(self, piece: Piece, position: int) -> str:
        sign = "+" if piece.strand > 0 else "-"
        return f"{self.genome.names[piece.chromosome]}:{piece.target(position, position + 1)[0] + 1}{sign}"

    def errors(self) -> Iterator[tuple[int, Piece, list[int]]]:
        """(scaffold, piece, row of its edits)."""
        for scaffold, pieces in self.pieces.items():
            yield from ((scaffold, piece, edit) for piece in pieces for edit in piece.edits.tolist() if edit[3])

    def figures(self) -> Figures:
        bases = base_figures(self.segments, self.fetch, self.ambiguities, self.reference, self.genome, CHUNK_SIZE)
        lengths, genome = self.draft.lengths[self.draft.lengths >= SHORTEST], int(self.genome.lengths.sum())
        wrong = [b for b in self.breaks if b.kind]
        self._note_faults()
        return {
            "scaffolds": len(lengths),
            "contigs": len({segment.contig for segment in self.segments}),
            "length_over_genome": share(lengths.sum(), genome),
            "contig_bases_over_genome": share(bases["contig_bases"], genome),
            "genome_covered": bases["covered"],
            "unaligned_bases": bases["contig_bases"] - bases["aligned_bases"],
            "base_errors": bases["errors"],
            "base_accuracy_q": bases["aligned_quality"],
            "q_of_sound_chunks": bases["quality"],
            "misassembled_chunks": bases["misassembly_rate"],
            "ambiguous_bases": bases["ambiguous_bases"],
            "scaffold_ng50": half_length(lengths, genome),
            "contig_nga50": self._nga50(across_gaps=False),
            "scaffold_nga50": self._nga50(across_gaps=True),
            "misassemblies": len(wrong),
            "misassemblies_in_contigs": sum(not b.at_gap for b in wrong),
            "local_misassemblies": sum(b.local for b in self.breaks),
        }

    def _nga50(self, *, across_gaps: bool) -> int | None:
        blocks = []
        for pieces in self.pieces.values():
            for n, piece in enumerate(pieces):
                last = pieces[n - 1]
                if n == 0 or misassembly(last, piece) or not (across_gaps or last.contig == piece.contig):
                    blocks.append(0)
                blocks[-1] += piece.length
        return half_length(np.array(blocks), int(self.genome.lengths.sum()))

    def _note_faults(self) -> None:
        for b in self.breaks:
            if b.kind or b.local:
                self.notes["misassemblies"].append(
                    f"{b.kind or 'local'}\t{self.draft.names[b.scaffold]}:{b.left.end}-{b.right.start + 1}"
                    f"\t{'gap' if b.at_gap else 'contig'}\t{self.where(b.left, b.left.end - 1)}"
                    f"\t{self.where(b.right, b.right.start)}\tshift {shift(b.left, b.right)}"
                    f"\tpieces of {b.left.length} and {b.right.length}"
                )
        for scaffold, piece, (at, here, there, _) in self.errors():
            self.notes["errors"].append(
                f"error\t{self.draft.names[scaffold]}:{at + 1}\t{self.where(piece, at)}\t{here} for {there} bases"
                f"\t{min(at - piece.start, piece.end - at)} from an end of its piece"
            )

    def gap_figures(self, table: Path) -> Figures:
        """A gap between places that are not neighbours is sized wrongly; one beside nothing aligned is unjudged."""
        with table.open() as file:
            rows = list(csv.DictReader(file, delimiter="\t"))
        scores = []
        for row in (row for row in rows if row["deviation"] != "NA"):
            pieces, start, end = self.pieces[self.draft.numbers[row["scaffold"]]], int(row["start"]), int(row["end"])
            after = bisect_left(pieces, end, key=lambda piece: piece.start)
            if not 0 < after < len(pieces) or pieces[after].contig - pieces[after - 1].contig != 1:
                continue
            apart, deviation = shift(*pieces[after - 1 : after + 1]), float(row["deviation"])
            truth = np.inf if apart is None else end - start + 1 + apart
            scores.append((float(row["size"]) - truth) / max(deviation, 1e-9))
            if abs(scores[-1]) > DEVIATIONS:
                self.notes["gaps"].append(f"gap\t{row['scaffold']}:{start}\t{row['size']} ± {deviation}\ttruly {truth}")
        right = np.array([score for score in scores if abs(score) <= DEVIATIONS])
        return {
            "gaps": len(rows),
            "gaps_judged": len(scores),
            "gaps_sized_rightly": share(len(right), len(scores)),
            "their_mean_in_deviations": share(right.sum(), len(right)),
            "their_spread_in_deviations": round(float(right.std()), 2) if len(right) else None,
        }

    def diploid_figures(self, table: Path) -> Figures:
        """An ambiguity is true if its choices spell both haplotypes; it then records the differences between them."""
        truth: dict[int, list[Choice]] = defaultdict(list)
        for name, first, last, _, text in csv.reader(table.read_text().splitlines(), delimiter="\t"):
            truth[self.genome.numbers[name]].append(Choice(int(first), int(last), text.encode()))
        recorded: set[tuple[int, Choice]] = set()
        true = 0
        for scaffold, group in groupby(self.ambiguities, lambda ambiguity: ambiguity.contig):
            pieces = self.pieces[scaffold]
            for _, start, end, others in group:
                row, found = bisect_right(pieces, start, key=lambda piece: piece.start) - 1, set()
                if row >= 0 and end <= (piece := pieces[row]).end:
                    texts = [self.fetch(scaffold, start, end).decode().upper(), *others]
                    spelled = self._spelled(piece, start, end, texts, truth[piece.chromosome])
                    found = {(piece.chromosome, difference) for difference in spelled}
                recorded |= found
                true += bool(found)
                if not found:
                    self.notes["ambiguities"].append(f"untrue\t{self.draft.names[scaffold]}:{start + 1}\t{others}")
        for chromosome, differences in truth.items():
            missed = (d for d in differences if (chromosome, d) not in recorded)
            self.notes["ambiguities"] += (f"unrecorded\t{self.genome.names[chromosome]}:{d.start + 1}" for d in missed)
        aligned = sum(piece.length for pieces in self.pieces.values() for piece in pieces)
        own = sum(edit[3] for n, piece, edit in self.errors() if not self._other(n, piece, edit, truth))
        return {
            "ambiguities": len(self.ambiguities),
            "differences_recorded": share(len(recorded), sum(map(len, truth.values()))),
            "ambiguities_true": share(true, len(self.ambiguities)),
            "q_against_either_haplotype": quality(own, aligned),
        }

    def _other(self, scaffold: int, piece: Piece, edit: Sequence[int], truth: dict[int, list[Choice]]) -> bool:
        """Whether an error is the other haplotype's allele."""
        at, here, there, _ = edit
        own, theirs = self.fetch(scaffold, at, at + here).decode(), self.reference.bases(piece, at - 1, at + here + 1)
        texts = [own.upper(), theirs[1 : 1 + there].decode()]
        return bool(self._spelled(piece, at, at + here, texts, truth[piece.chromosome]))

    def _spelled(self, piece: Piece, start: int, end: int, texts: list[str], truth: Sequence[Choice]) -> set[Choice]:
        """The true differences that `texts` spell at `start : end` of a piece; none unless one is the reference's."""
        low, high = piece.target(start - 1, end + 1)
        first, last = max(low - REACH, 0), min(high + REACH, int(self.genome.lengths[piece.chromosome]))
        window = self.reference.fetch(piece.chromosome, first, last).upper()
        forward = (text if piece.strand > 0 else mappy.revcomp(text) for text in texts)
        spellings = {resolved(window, first, [Choice(low + 1, high - 1, text.encode())]) for text in forward}
        near = truth[bisect_left(truth, (first,)) : bisect_left(truth, (last,))]
        runs = (near[a:b] for a, b in combinations(range(len(near) + 1), 2) if window in spellings)
        return {difference for run in runs if resolved(window, first, run) in spellings for difference in run}
