"""The figures, files and section on a sample's fusions between a reference's chromosomes."""

from __future__ import annotations

from hicloom._kernels.arrays import Bools
from hicloom.evaluation.findings.plots import rearrangement_plot
from hicloom.evaluation.findings.sections import Cell, Findings, Image, Section, Table
from hicloom.evaluation.karyotype.rearrangements import Fusion, find_rearrangements
from hicloom.evaluation.shared.windows import MAX_WINDOWS, Genome
from hicloom.spec.evaluation import RearrangementOptions

_SIDES = {-1: "before", 1: "after"}


def add_rearrangements(
    findings: Findings, genome: Genome, chromosomes: Bools, options: RearrangementOptions, whose: str
) -> None:
    """`whose` names the genome on which the contacts lie."""
    found, names = find_rearrangements(genome, chromosomes, options), genome.names
    columns = [f"{column}{n}" for n in (1, 2) for column in ("chromosome", "position", "side")]
    columns += ["contacts", "strength", "reciprocal"]
    rows: list[list[Cell]] = []
    for f in found.fusions:
        ends: list[Cell] = [
            names[f.sequence1],
            f.position1,
            _SIDES[f.side1],
            names[f.sequence2],
            f.position2,
            _SIDES[f.side2],
        ]
        rows.append([*ends, f.contacts, round(f.strength, 2), any(_mirror(f, other) for other in found.fusions)])
    findings.write_rows("fusions.tsv", columns, rows)
    called = {fusion.candidate for fusion in found.fusions}
    findings.write_rows(
        "candidates.tsv",
        [*(f"{column}{n}" for n in (1, 2) for column in ("chromosome", "start", "end")), "area", "density", "called"],
        (
            [names[a], i + 1, j, names[b], x + 1, y, area, round(density, 3), n in called]
            for n, (a, i, j, b, x, y, area, density) in enumerate(found.candidates)
        ),
    )
    windows = found.windows
    findings.figures |= {
        "chromosomes": len(windows.sequences),
        "window": windows.size,
        "junction_contacts": round(windows.crossing),
        "candidates": len(found.candidates),
        "fusions": [dict(zip(columns, row, strict=True)) for row in rows],
    }
    paragraphs = [
        f"Fusions between the {len(windows.sequences):,} chromosomes of {whose}: {len(rows) or 'none'}. "
        f"Clusters of outlying windows of {windows.size:,} bases: {len(found.candidates):,}, "
        f"of which {len(called):,} had the sharp corner of a junction."
    ]
    if len(windows.sequences) < 2:
        paragraphs = [f"Fusions are sought between chromosomes, and {whose} has only one."]
    if (options.rearrangement_window or windows.size) < windows.size:
        paragraphs.append(f"The windows are wider than was asked, since there may be only {MAX_WINDOWS:,}.")
    if found.shallow:
        paragraphs.append(
            f"Only about {windows.crossing:,.0f} contacts cross an ordinary point, so a fusion could go unseen."
        )
    tables = []
    if rows:
        paragraphs.append(
            "The sample joins what lies on the given side of each position. A strength near 1 means that all copies "
            "of the two chromosomes are fused, and near 0.5 that half are."
        )
        headings = ["Chromosome", "Position", "Side"] * 2 + ["Contacts", "Strength", "Reciprocal"]
        tables.append(Table.of("Fusions", headings, rows))
    rearrangement_plot(findings.folder / "rearrangements.png", found)
    image = Image("rearrangements.png", "Contacts between chromosomes, with candidates boxed and fusions ringed.")
    findings.sections.append(Section("Rearrangements", paragraphs, tables, [image]))
    findings.write_figures("rearrangements.json")


def _mirror(a: Fusion, b: Fusion) -> bool:
    """Whether the two are the products of one exchange."""
    return a[:6] == b._replace(side1=-b.side1, side2=-b.side2)[:6]
