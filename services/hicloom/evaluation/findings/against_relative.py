"""An assembly's figures, files and section on the synteny that it shares with a reference of any species."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from hicloom.evaluation.findings.against_reference import Alignment
from hicloom.evaluation.findings.plots import synteny_plot
from hicloom.evaluation.findings.sections import Cell, Findings, Image, Section, Table, percent
from hicloom.evaluation.reference.blocks import half_length
from hicloom.evaluation.reference.synteny import Arm, Centromeres, arm_of, arms, size_classes, synteny_blocks
from hicloom.evaluation.shared.runs import overlaps, plurality, share

MAX_ARMS = 90  # on each side of the plot
MIN_SHOWN = 0.1  # of a reference arm, for a scaffold arm to be named beside it
SOURCES = {
    "file": "The scaffolds' centromeres are those given.",
    "rabl": "The scaffolds' centromeres are the peaks that their clustering leaves between chromosomes.",
    "no_peaks": "The contacts show no clustering of centromeres, so each scaffold counts as one arm.",
    "none": "With neither centromeres nor contacts, each scaffold counts as one arm.",
}


def spans(intervals: Iterable[Sequence[int]]) -> Centromeres:
    """One interval a sequence, which covers all of its rows (sequence, start, end)."""
    found: dict[int, tuple[int, int]] = {}
    for sequence, start, end in intervals:
        low, high = found.get(sequence, (start, end))
        found[sequence] = min(low, start), max(high, end)
    return found


def add_synteny(findings: Findings, alignment: Alignment, ours: Centromeres, source: str, theirs: Centromeres) -> None:
    """`ours` are the scaffolds' centromeres, from a key of `SOURCES`, and `theirs` the reference's."""
    anchors, assembly, probes = alignment.anchors, alignment.assembly, alignment.probes
    first, last, count = synteny_blocks(anchors)
    a, b = anchors.take(first), anchors.take(last)
    sizes = b.end - a.start
    low, high = np.minimum(a.target, b.target), np.maximum(a.target, b.target)
    table = np.column_stack([a.scaffold, a.start + 1, b.end, a.chromosome, low + 1, high + 1, a.strand, count]).tolist()
    findings.write_rows(
        "synteny_blocks.tsv",
        ["scaffold", "start", "end", "chromosome", "first_anchor", "last_anchor", "strand", "anchors"],
        ([assembly.names[s], i, j, probes.names[c], x, y, "+-"[d < 0], n] for s, i, j, c, x, y, d, n in table),
    )
    centromeres = [(assembly.names[n], start + 1, end) for n, (start, end) in sorted(ours.items())]
    findings.write_rows("centromeres.tsv", ["scaffold", "start", "end"], centromeres)

    rows = arms(np.flatnonzero(probes.chromosomes).tolist(), probes.names, probes.lengths, theirs)
    columns = arms(np.flatnonzero(alignment.dominant >= 0).tolist(), assembly.names, assembly.lengths, ours)
    by_arm, kept = _add_arms(findings, alignment, sizes.tolist(), rows, columns)
    classes, n50 = size_classes(sizes), half_length(sizes, int(sizes.sum()))
    findings.figures["synteny"] = {
        "blocks": len(sizes),
        "block_n50": n50,
        "sizes": classes,
        "arm_conservation": kept,
        "centromeres": {"source": source, "found": len(ours)},
    }
    text = (
        f"Blocks of conserved synteny: {len(sizes):,}{f', with an N50 of {n50:,} bases' if n50 else ''}. "
        f"{percent(kept)} of what aligns to the reference's arms lies on each one's main counterpart. {SOURCES[source]}"
    )
    by_size = [[c["from"], c["blocks"], c["bases"]] for c in classes if c["blocks"]]
    tables = [Table.of("Synteny blocks by size", ["Bases, from", "Blocks", "Their bases"], by_size), by_arm]
    if ours:
        tables.append(Table.of("Centromeres", ["Scaffold", "From", "To"], centromeres))
    image = Image("synteny.png", "The sizes of the synteny blocks, and where each arm of the reference went.")
    findings.sections.append(Section("Synteny", [text], tables, [image]))


def _add_arms(
    findings: Findings, alignment: Alignment, sizes: Sequence[int], rows: Sequence[Arm], columns: Sequence[Arm]
) -> tuple[Table, float | None]:
    """Write arms.tsv and the plot. Returns the report's table, and the share that lies on main counterparts."""
    a = alignment.anchors
    row, column = arm_of(rows, a.chromosome, a.target), arm_of(columns, a.scaffold, a.position)
    aligned = np.bincount(row[row >= 0], a.bases[row >= 0], len(rows))
    both = (row >= 0) & (column >= 0)
    row, column, bases = row[both], column[both], a.bases[both]
    placed = np.bincount(row, bases, len(rows))
    counts = {(r, c): n for r, c, n in np.column_stack(overlaps(row, column, np.ones_like(row))).tolist()}
    pairs = sorted(np.column_stack(overlaps(row, column, bases)).tolist(), key=lambda pair: pair[0])
    findings.write_rows(
        "arms.tsv",
        ["reference_arm", "scaffold_arm", "anchors", "bases", "share"],
        ([rows[r].name, columns[c].name, counts[r, c], n, share(n, placed[r])] for r, c, n in pairs),
    )
    partners: dict[int, list[tuple[int, int]]] = {}
    for r, c, n in pairs:
        partners.setdefault(r, []).append((c, n))

    drawn_rows = sorted(sorted(partners, key=lambda r: -placed[r])[:MAX_ARMS])
    ranked = [partners[r][0][0] for r in drawn_rows] + [c for r in drawn_rows for c, _ in partners[r]]
    drawn_columns = list(dict.fromkeys(ranked))[:MAX_ARMS]
    scaffolds = [columns[c].sequence for c in drawn_columns]
    drawn_columns.sort(key=lambda c: (scaffolds.index(columns[c].sequence), c))
    shares = np.array([[dict(partners[r]).get(c, 0) / placed[r] for c in drawn_columns] for r in drawn_rows])
    names = [rows[r].name for r in drawn_rows], [columns[c].name for c in drawn_columns]
    synteny_plot(findings.folder / "synteny.png", np.array(sizes), shares, *names)

    shown: list[list[Cell]] = []
    for r, found in partners.items():
        named = (f"{columns[c].name} ({n / placed[r]:.0%})" for c, n in found if n >= MIN_SHOWN * placed[r])
        shown.append([rows[r].name, int(aligned[r]), percent(share(placed[r], aligned[r])), ", ".join(named)])
    table = Table.of("Synteny by arm", ["Reference arm", "Aligned bases", "On scaffold arms", "Mainly on"], shown)

    # The counterpart of a chromosome that has no arms is a whole scaffold.
    undivided = np.array([arm.name == alignment.probes.names[arm.sequence] for arm in rows], np.bool_)
    counterpart = np.where(undivided[row], a.scaffold[both], column)
    return table, share(plurality(row, counterpart, bases, len(rows))[1].sum(), placed.sum())
