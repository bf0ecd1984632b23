"""The figures for each haplotype, and the tables of homology, phase and shared stretches."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from hicloom.export.review import DOUBTFUL
from hicloom.export.statistics import statistics
from hicloom.genome.draft import Draft
from hicloom.genome.haplotypes import Haplotypes, Phased
from hicloom.genome.layout import Layout, Piece, Scaffold
from hicloom.genome.placement import Placement
from hicloom.io.tsv import MISSING, text_cell, write_table
from hicloom.units import bases

_RANGE = ("contig", "start", "end")
HOMOLOGY_COLUMNS = (*_RANGE, *(f"other_{column}" for column in _RANGE), "strand", "divergence")
PHASE_COLUMNS = (*_RANGE, "scaffold", "haplotype", "confidence", "file", "moved")
SHARED_COLUMNS = (*_RANGE, "scaffold", "haplotypes", "depth")


def divided(layout: Layout, haplotype_of: Sequence[int]) -> dict[str, Layout]:
    """Each haplotype's scaffolds by its name; nothing if there is only one."""
    groups: dict[int, list[Scaffold]] = {}
    for scaffold, haplotype in zip(layout.scaffolds, haplotype_of, strict=True):
        groups.setdefault(haplotype, []).append(scaffold)
    return {f"hap{n + 1}": replace(layout, scaffolds=tuple(groups[n])) for n in sorted(groups) if len(groups) > 1}


def fasta_name(haplotype: str) -> str:
    return f"scaffolds_{haplotype}.fa.gz"


def haplotype_figures(name: str, part: Layout, draft: Draft) -> dict[str, Any]:
    """A haplotig's host may lie in another haplotype, and is of no account here."""
    layout = replace(part, scaffolds=tuple(replace(scaffold, host=None) for scaffold in part.scaffolds))
    figures = statistics(Placement.of(layout), draft)
    return {
        "name": name,
        "fasta": fasta_name(name),
        **{key: figures["after"][key] for key in ("sequences", "length", "n50")},
        "chromosomes": figures["chromosomes"],
        "earth_biogenome_met": figures["earth_biogenome"]["met"],
    }


class PhaseTables:
    """Positions count from 1, and ranges include both ends."""

    def __init__(self, found: Haplotypes, placement: Placement, draft: Draft):
        self.found, self.placement, self.draft = found, placement, draft
        self.filed = draft.haplotype[-1] + 1 == found.ploidy["copies"]
        self.shared: dict[Piece, tuple[float, set[int]]] = {}
        for piece, depth, haplotype, _ in found.shared:
            own = self._scaffold(piece).haplotype or 0
            self.shared.setdefault(piece._replace(reverse=False), (depth, {own}))[1].add(haplotype)

    def write(self, folder: Path) -> None:
        if self.found.blocks:
            write_table(folder / "homology.tsv", HOMOLOGY_COLUMNS, self._blocks())
        if self.found.phased:
            write_table(folder / "phase.tsv", PHASE_COLUMNS, map(self._phased, self.found.phased))
            write_table(folder / "shared.tsv", SHARED_COLUMNS, self._shared())

    def figures(self) -> dict[str, Any] | None:
        def counted(pieces: Sequence[Piece]) -> dict[str, int]:
            return {"pieces": len(pieces), "bases": sum(piece.length for piece in pieces)}

        if not (phased := self.found.phased):
            return None
        return {
            "uncertain": counted([piece for piece, confidence in phased if confidence < DOUBTFUL]),
            "moved": counted([piece for piece, _ in phased if self._moved(piece)]),
            "shared": counted(list(self.shared)),
        }

    def notes(self) -> list[str]:
        texts = {
            "uncertain": "The contacts cannot tell the haplotype of {}. phase.tsv gives each one's confidence.",
            "moved": "By the contacts, the files gave the wrong haplotype to {}. phase.tsv marks them as moved.",
            "shared": "Several copies share {}, assembled once. shared.tsv lists the haplotypes of each.",
        }
        return [
            texts[kind].format(f"{found['pieces']:,} piece{'s' * (found['pieces'] > 1)} ({bases(found['bases'])})")
            for kind, found in (self.figures() or {}).items()
            if found["pieces"]
        ]

    def _scaffold(self, piece: Piece) -> Scaffold:
        return self.placement.locate(piece.contig, piece.start)[0]

    def _moved(self, piece: Piece) -> bool:
        return bool(self.filed and self._scaffold(piece).haplotype != self.draft.haplotype[piece.contig])

    def _range(self, piece: Piece) -> str:
        return f"{text_cell(self.draft.names[piece.contig])}\t{piece.start + 1}\t{piece.end}"

    def _blocks(self) -> Iterator[str]:
        for first, second, divergence in sorted(self.found.blocks, key=lambda block: block[:2]):
            apart = MISSING if divergence is None else f"{divergence:.5f}"
            yield f"{self._range(first)}\t{self._range(second)}\t{'-' if second.reverse else '+'}\t{apart}"

    def _phased(self, row: Phased) -> str:
        scaffold, file = self._scaffold(row.piece), self.draft.haplotype[row.piece.contig] + 1
        cells = text_cell(scaffold.name), (scaffold.haplotype or 0) + 1, f"{row.confidence:.4f}", file
        return "\t".join(map(str, (self._range(row.piece), *cells, "yes" if self._moved(row.piece) else "no")))

    def _shared(self) -> Iterator[str]:
        for piece, (depth, haplotypes) in sorted(self.shared.items()):
            listed = ",".join(str(haplotype + 1) for haplotype in sorted(haplotypes))
            yield f"{self._range(piece)}\t{text_cell(self._scaffold(piece).name)}\t{listed}\t{depth:.2f}"
