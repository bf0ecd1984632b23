"""The figures, files and section that set several methods' results side by side."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np

from hicloom._kernels.arrays import Ints
from hicloom.evaluation.findings.against_reference import Alignment, figure_tables
from hicloom.evaluation.findings.plots import disputes_plot
from hicloom.evaluation.findings.sections import Cell, Findings, Image, Section, Table, percent
from hicloom.evaluation.reference.blocks import half_length
from hicloom.evaluation.reference.comparison import NEAR, OPEN, OTHER, STANCES, Joins, stances
from hicloom.evaluation.shared.probes import Probes
from hicloom.evaluation.shared.runs import share
from hicloom.evaluation.shared.scaffolds import Assembly
from hicloom.genome.draft import Draft
from hicloom.genome.layout import Piece, Role, junction
from hicloom.genome.placement import Placement
from hicloom.io.layouts.agp import write_agp
from hicloom.scaffolding.outcome import Outcome

_LABELS = {
    "log_likelihood": "Log-likelihood, over the draft's",
    "chromosomes": "Chromosomes",
    "in_chromosomes": "Sequence in chromosomes",
    "scaffolds": "Scaffolds",
    "n50": "N50",
    "cuts": "Cuts",
    "joins": "Joins",
    "unanimous": "Joins that all methods make",
    "contradicted": "Joins that another method contradicts",
}


def add_comparison(
    findings: Findings, outcomes: Mapping[str, Outcome], draft: Draft, probes: Probes | None, min_block: int
) -> None:
    """The first of `outcomes` is the job's own result."""
    own, *others = outcomes
    joins = {method: Joins.of(outcome.layout) for method, outcome in outcomes.items()}
    stance = {
        method: {name: stances(outcome.layout, joins[method], other.layout, draft) for name, other in outcomes.items()}
        for method, outcome in outcomes.items()
    }
    figures = {method: _figures(outcome, stance[method]) for method, outcome in outcomes.items()}
    rows = [[label, *(_shown(key, column[key]) for column in figures.values())] for key, label in _LABELS.items()]
    shared = [[a, *(percent(figures[a]["shared"][b]) for b in outcomes)] for a in outcomes]
    tables = [
        Table.of("The methods side by side", ["Figure", *outcomes], rows),
        Table.of("The share of each method's joins that the others make", ["Joins of", *outcomes], shared),
    ]
    if probes:
        for method, outcome in outcomes.items():
            figures[method]["reference"] = Alignment(Assembly.of(outcome.layout, draft), probes, min_block).figures
        tables += figure_tables({method: column["reference"] for method, column in figures.items()})
    for method in others:
        write_agp(findings.folder / f"{method}.agp", outcomes[method].layout, draft.names)
    listed = {method: _join_rows(outcome, joins[method], stance[method], draft) for method, outcome in outcomes.items()}
    columns = ["scaffold", "position", "left", "right", "confidence", *outcomes]
    findings.write_rows("joins.tsv", ["method", *columns, "disputed"], ([m, *row] for m in listed for row in listed[m]))
    if disputed := sorted((row[:-1] for row in listed[own] if row[-1]), key=lambda row: -row[5:].count(STANCES[OTHER])):
        headings = [*(column.capitalize() for column in columns[:5]), *others]
        tables.append(Table.of(f"Disputed joins of {own}", headings, [[*row[:5], *row[6:]] for row in disputed]))

    scored = {method: f["log_likelihood"] for method, f in figures.items() if f["log_likelihood"] is not None}
    best = max(scored, key=scored.__getitem__, default=None)
    findings.figures |= {"result": own, "likeliest": best, "methods": figures}
    paragraphs = [
        (f"The contacts are likeliest under the layout of {best}. " if best else "")
        + f"The job's scaffolds are those of {own}; the other methods dispute {len(disputed):,} of its "
        f"{len(listed[own]):,} joins.",
        "A method's stance on a join is same, near (the same but for a short contig or the exact place of a cut), "
        "open (it leaves both ends free) or other (it joins one of them to something else).",
    ]
    layout, images = outcomes[own].layout, []
    if listed[own]:
        names, lanes = [s.name for s in layout.scaffolds], {method: stance[own][method] for method in others}
        path = findings.folder / "disputes.png"
        disputes_plot(path, names, Placement.of(layout).lengths, joins[own].scaffold, joins[own].position, lanes)
        images.append(Image(path.name, f"The joins of {own}, and what each other method makes of them."))
    findings.sections.append(Section("Comparison of methods", paragraphs, tables, images))
    findings.write_figures("comparison.json")


def _figures(outcome: Outcome, stance: Mapping[str, Ints]) -> dict[str, Any]:
    layout, lengths, worst = outcome.layout, Placement.of(outcome.layout).lengths, np.max(list(stance.values()), axis=0)
    chromosomes = [scaffold.length for scaffold in layout.scaffolds if scaffold.role == Role.CHROMOSOME]
    return {
        "log_likelihood": round(outcome.evidence.log_likelihood, 1) if outcome.evidence else None,
        "chromosomes": len(chromosomes),
        "in_chromosomes": share(sum(chromosomes), layout.length),
        "scaffolds": len(lengths),
        "n50": half_length(lengths, int(lengths.sum())),
        "cuts": len(layout.cuts()),
        "joins": len(worst),
        "unanimous": int(np.count_nonzero(worst <= NEAR)),
        "contradicted": int(np.count_nonzero(worst == OTHER)),
        "shared": {method: share(np.count_nonzero(s <= NEAR), len(s)) for method, s in stance.items()},
    }


def _shown(key: str, value: float | None) -> Cell:
    return percent(value) if key == "in_chromosomes" else value


def _join_rows(outcome: Outcome, joins: Joins, stance: Mapping[str, Ints], draft: Draft) -> list[list[Cell]]:
    """(scaffold, position, left, right, confidence, each method's stance, disputed) of each join."""
    evidence = outcome.evidence.joins if outcome.evidence else ()
    confidence = {junction(join.left, join.right): round(join.confidence, 4) for join in evidence}

    def named(piece: Piece) -> str:
        return f"{draft.names[piece.contig]}:{piece.start + 1}-{piece.end}{'+-'[piece.reverse]}"

    pairs = [(s.name, *pair) for s in outcome.layout.scaffolds for pair in pairwise(s.pieces)]
    seen = np.column_stack(list(stance.values())).tolist()
    return [
        [name, at, named(a), named(b), confidence.get(junction(a, b)), *(STANCES[s] for s in row), max(row) >= OPEN]
        for (name, a, b), at, row in zip(pairs, joins.position.tolist(), seen, strict=True)
    ]
