"""An assembly's figures, files and sections against a reference."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from hicloom.evaluation.findings.plots import dot_plot
from hicloom.evaluation.findings.sections import Cell, Findings, Image, Section, Table, percent
from hicloom.evaluation.reference import accuracy
from hicloom.evaluation.reference.blocks import KINDS, find_blocks, find_breaks, half_length
from hicloom.evaluation.shared.probes import SAME_SPECIES, Probes, anchor
from hicloom.evaluation.shared.runs import share
from hicloom.evaluation.shared.scaffolds import Assembly

_HEADLINE = {
    "scaffolds": "Scaffolds",
    "length": "Length",
    "n50": "N50",
    "ng50": "NG50",
    "nga50": "NGA50",
    "whole": "Whole chromosomes",
    "translocations": "Translocations",
    "relocations": "Relocations",
    "inversions": "Inversions",
}
_PAPERS = {
    "3d_dna": {
        "anchoring": "3D-DNA: chunks on the right chromosome",
        "global_ordering": "3D-DNA: pairs of chunks in order",
        "local_ordering": "3D-DNA: adjacent chunks in order",
        "orientation": "3D-DNA: chunks the right way round",
    },
    "lachesis": {
        f"{key}_{unit}": f"LACHESIS: {unit} {text}"
        for key, text in {
            "clustered": "clustered",
            "misclustered": "misclustered",
            "ordering_error": "with an ordering error",
            "orientation_error": "with an orientation error",
        }.items()
        for unit in ("bases", "contigs")
    },
    "hic_hiker": {"local_orientation_error": "HiC-Hiker: local orientation errors"},
    "allpaths_lg": {"long_range_accuracy": "ALLPATHS-LG: valid pairs of places 100 kb apart"},
}


class Alignment:
    """One assembly laid on the reference."""

    def __init__(self, assembly: Assembly, probes: Probes, min_block: int):
        self.assembly, self.probes, self.min_block = assembly, probes, min_block
        self.anchors, self.aligned = anchor(probes, assembly)
        self.blocks = find_blocks(self.anchors, min_block)
        self.breaks = find_breaks(self.blocks)
        self.matches = accuracy.match_chromosomes(self.blocks.anchors, assembly, probes.lengths)
        self.dominant = accuracy.dominant_chromosomes(self.anchors, assembly, probes.lengths)

    @cached_property
    def figures(self) -> dict[str, Any]:
        assembly, genome = self.assembly, int(self.probes.lengths.sum()) * self.assembly.haplotypes
        contigs = accuracy.Contigs.of(self.anchors, assembly, self.dominant)
        return {
            "scaffolds": len(assembly.lengths),
            "length": int(assembly.lengths.sum()),
            "aligned": share(self.aligned, (assembly.end - assembly.start).sum()),
            "n50": half_length(assembly.lengths, int(assembly.lengths.sum())),
            "ng50": half_length(assembly.lengths, genome),
            "nga50": half_length(self.blocks.bases, genome) or half_length(find_blocks(self.anchors, 0).bases, genome),
            "chromosomes": int(self.probes.chromosomes.sum()),
            "whole": sum(match.whole for match in self.matches),
            **self.breaks.counts(),
            "3d_dna": accuracy.chunk_accuracy(self.anchors, self.dominant),
            "lachesis": accuracy.contig_errors(contigs, assembly, self.dominant),
            "hic_hiker": accuracy.local_orientation(contigs),
            "allpaths_lg": accuracy.long_range(self.anchors),
        }


def figure_tables(figures: Mapping[str, Mapping[str, Any]]) -> list[Table]:
    """Several assemblies' figures side by side, each under its label."""
    columns = list(figures.values())
    headline = [[label, *(column[key] for column in columns)] for key, label in _HEADLINE.items()]
    papers = [
        [label, *(percent(column[paper][key]) for column in columns)]
        for paper, labels in _PAPERS.items()
        for key, label in labels.items()
    ]
    return [
        Table.of("Contiguity and misassemblies", ["Figure", *figures], headline),
        Table.of("Anchoring, ordering and orientation, as each paper defines them", ["Figure", *figures], papers),
    ]


def add_reference(findings: Findings, name: str, alignment: Alignment, draft: Alignment | None) -> None:
    """`draft` is the alignment before scaffolding, where there was one."""
    probes, figures = alignment.probes, alignment.figures
    identity = probes.identity
    reference = {
        "name": name,
        "length": int(probes.lengths.sum()),
        "identity": identity,
        "min_block": alignment.min_block,
    }
    reference |= {"probes": len(probes.position), "anchors": int(probes.anchored.sum()), "spacing": probes.spacing}
    findings.figures |= {"reference": reference, **figures, **({"draft": draft.figures} if draft else {})}
    paragraphs = [
        f"{figures['whole']} of the {figures['chromosomes']:,} chromosomes of {name} are whole. "
        f"{percent(figures['aligned'])} of the sequence aligns, at a median identity of {identity:.1%}, "
        f"by {len(probes.position):,} probes about {probes.spacing:,} bases apart. "
        f"Misassemblies are counted between blocks of at least {alignment.min_block:,} bases."
    ]
    if alignment.assembly.haplotypes > 1:
        paragraphs.append("Each chromosome is judged by the haplotype that has the most of it in one scaffold.")
    if identity < SAME_SPECIES:
        paragraphs.append("The reference is distant, so a difference may be evolution's and not an error.")
    sides = {"Draft": draft.figures, "Scaffolds": figures} if draft else {"Scaffolds": figures}
    tables = [*figure_tables(sides), _chromosomes(findings, alignment), *_breaks(findings, alignment)]
    _write_blocks(findings, alignment)
    dot_plot(findings.folder / "dotplot.png", alignment.anchors, alignment.assembly, probes)
    image = Image("dotplot.png", "A dot for each probe. Scaffolds marked (-) are drawn reversed.")
    findings.sections.append(Section("Against the reference", paragraphs, tables, [image]))


def _sign(strand: int) -> str:
    return "+" if strand > 0 else "-"


def _chromosomes(findings: Findings, alignment: Alignment) -> Table:
    probes, matches = alignment.probes, {match.chromosome: match for match in alignment.matches}
    stored: list[Sequence[Cell]] = []
    shown: list[Sequence[Cell]] = []
    for number in np.flatnonzero(probes.chromosomes).tolist():
        m = matches.get(number)
        scaffold = (alignment.assembly.names[m.scaffold], _sign(m.strand)) if m else (None, None)
        shares = [round(value, 6) for value in (m.share, m.purity, m.ordered, m.reach)] if m else [None] * 4
        start: list[Cell] = [probes.names[number], int(probes.lengths[number]), *scaffold]
        whole = bool(m and m.whole)
        stored.append([*start, *shares, whole])
        shown.append([*start, *map(percent, shares), whole])
    columns = ["chromosome", "length", "scaffold", "strand", "share", "purity", "ordered", "reach", "whole"]
    findings.write_rows("chromosomes.tsv", columns, stored)
    return Table.of("Each chromosome and its scaffold", [column.capitalize() for column in columns], shown)


def _breaks(findings: Findings, alignment: Alignment) -> list[Table]:
    """A break lies between the two probes beside it, or else exactly at the gap between their contigs."""
    (left, right, kind), names = alignment.breaks, alignment.probes.names
    at_gap = left.contig != right.contig
    start, end = np.where(at_gap, left.end, left.position), np.where(at_gap, right.start + 1, right.position)
    rows: list[list[Cell]] = []
    shown: list[list[Cell]] = []
    for n in range(len(kind)):
        place: list[Cell] = [alignment.assembly.names[left.scaffold[n]], int(start[n]), int(end[n]), KINDS[kind[n]]]
        sides = [(names[side.chromosome[n]], int(side.target[n]) + 1, _sign(side.strand[n])) for side in (left, right)]
        rows.append([*place, bool(at_gap[n]), *sides[0], *sides[1]])
        shown.append([*place, bool(at_gap[n]), *(f"{name}:{at:,} {sign}" for name, at, sign in sides)])
    targets = (f"{side}_{column}" for side in ("left", "right") for column in ("chromosome", "position", "strand"))
    findings.write_rows("misassemblies.tsv", ["scaffold", "start", "end", "kind", "at_gap", *targets], rows)
    columns = ["Scaffold", "From", "To", "Kind", "At a gap", "Left side in the reference", "Right side"]
    return [Table.of("Misassemblies", columns, [shown[n] for n in np.argsort(kind, kind="stable")])] if rows else []


def _write_blocks(findings: Findings, alignment: Alignment) -> None:
    blocks = alignment.blocks
    first, last = blocks.anchors.take(blocks.first), blocks.anchors.take(blocks.last)
    ends = (
        first.target - first.strand * (first.position - first.start),
        last.target + last.strand * (last.end - last.position),
    )
    low, high = (
        np.maximum(np.minimum(*ends), 0),
        np.minimum(np.maximum(*ends), alignment.probes.lengths[first.chromosome]),
    )
    table = np.column_stack([first.scaffold, first.start + 1, last.end, first.chromosome, low + 1, high, first.strand])
    scaffolds, chromosomes = alignment.assembly.names, alignment.probes.names
    rows = ([scaffolds[s], a, b, chromosomes[c], x, y, _sign(strand)] for s, a, b, c, x, y, strand in table.tolist())
    columns = ["scaffold", "start", "end", "chromosome", "chromosome_start", "chromosome_end", "strand"]
    findings.write_rows("blocks.tsv", columns, rows)
