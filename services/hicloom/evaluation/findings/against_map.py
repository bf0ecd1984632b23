"""An assembly's figures, files and section against a linkage or physical map."""

from __future__ import annotations

from collections.abc import Sequence

from hicloom.evaluation.findings.plots import marker_plot
from hicloom.evaluation.findings.sections import Findings, Image, Section, Table, percent
from hicloom.evaluation.linkage import MIN_MARKERS, UNJUDGED, VERDICTS, map_agreement
from hicloom.evaluation.shared.runs import share
from hicloom.evaluation.shared.scaffolds import Assembly
from hicloom.io.tracks.markers import Marker

_MEANINGS = (
    "In the map's order",
    "In order at the map's next or previous position",
    "Out of order",
    "Of another group than their scaffold",
    f"On a scaffold with fewer than {MIN_MARKERS} markers",
    "Not found in the assembly",
)


def add_map(findings: Findings, name: str, markers: Sequence[Marker], assembly: Assembly) -> None:
    agreement = map_agreement(markers, assembly)
    counts = agreement.counts()
    judged = sum(counts[verdict] for verdict in VERDICTS[:UNJUDGED])
    agreeing = share(counts["agrees"], judged)
    scaffolds = [row._asdict() | {"scaffold": assembly.names[row.scaffold]} for row in agreement.scaffolds]
    findings.figures["map"] = {"name": name, "markers": len(markers), **counts, "agreement": agreeing}
    findings.figures["map"]["scaffolds"] = scaffolds
    places = zip(
        markers, *(c.tolist() for c in (agreement.scaffold, agreement.position, agreement.verdict)), strict=True
    )
    findings.write_rows(
        "markers.tsv",
        ["marker", "group", "map_position", "scaffold", "position", "verdict"],
        ([*m[:3], *((assembly.names[s], at + 1) if s >= 0 else (None, None)), VERDICTS[v]] for m, s, at, v in places),
    )
    tables = [Table.of("Markers", ["Verdict", "Markers"], list(zip(_MEANINGS, counts.values(), strict=True)))]
    if not judged:
        text = f"No scaffold holds {MIN_MARKERS} markers of {name}, so their order cannot be judged."
        findings.sections.append(Section("Against the marker map", [text], tables))
        return
    text = f"Of the {judged:,} markers of {name} that can be judged, {percent(agreeing)} are in the map's order."
    columns = ["Scaffold", "Group", "Markers", "In order", "Spearman's correlation"]
    tables.append(Table.of("Each scaffold and its group", columns, [list(row.values()) for row in scaffolds]))
    marker_plot(findings.folder / "markers.png", agreement, assembly)
    image = Image("markers.png", "Each marker's position on the map against its position on the scaffold.")
    findings.sections.append(Section("Against the marker map", [text], tables, [image]))
