"""The section on contigs held against a reference base by base."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from hicloom.evaluation.findings.sections import Cell, Findings, Section, Table, percent

_CLASSES = {
    "perfect": "I: perfect",
    "to_0.1_percent": "II: up to 0.1% wrong",
    "to_1_percent": "III: up to 1% wrong",
    "to_10_percent": "IV: up to 10% wrong",
    "worse": "V: worse",
    "novel": "VI: not in the reference",
}


def add_bases(findings: Findings, name: str, figures: Mapping[str, Any]) -> None:
    """`figures` are from `base_figures`, against the reference `name`."""
    findings.figures["bases"] = dict(figures)
    paragraph = (
        f"The contigs cover {percent(figures['covered'])} of {name}. Of their {figures['contig_bases']:,} bases, "
        f"{figures['aligned_bases']:,} align, with {figures['errors']:,} errors. "
        "A true difference between the sample and the reference counts as an error too."
    )
    headline: list[list[Cell]] = [
        ["Genome covered", percent(figures["covered"])],
        ["Base accuracy, of all aligned bases", _phred(figures["aligned_quality"])],
        ["Base accuracy, of classes I to III", _phred(figures["quality"])],
        ["Misassembly rate: classes IV and V", percent(figures["misassembly_rate"])],
        ["Ambiguous bases", figures["ambiguous_bases"]],
    ]
    classes = [[label, percent(figures["chunks"][key])] for key, label in _CLASSES.items()]
    tables = [
        Table.of("Coverage and accuracy, as the ALLPATHS-LG paper defines them", ["Figure", "Contigs"], headline),
        Table.of(f"Chunks of about {figures['chunk_size']:,} bases, by their errors", ["Class", "Bases"], classes),
    ]
    findings.sections.append(Section("Base by base", [paragraph], tables))


def _phred(quality: float | None) -> str:
    return "-" if quality is None else f"Q{quality}"
