"""The stage `export`: the scaffolds as AGP and FASTA, their joins and cuts, and the summary."""

from __future__ import annotations

import json
import math
import platform
from collections.abc import Mapping
from typing import Any

import numba
import numpy
import scipy

from hicloom.curation.tags import haplotypes
from hicloom.export.chromosomes import chromosome_notes
from hicloom.export.haplotypes import PhaseTables, divided, fasta_name, haplotype_figures
from hicloom.export.review import layout_notes, places_to_review
from hicloom.export.statistics import statistics
from hicloom.export.tables import evidence_by_piece, write_breaks, write_joins
from hicloom.genome.draft import Draft
from hicloom.genome.placement import Placement
from hicloom.io.layouts.agp import write_agp
from hicloom.io.out_folder import sha256
from hicloom.io.sequence.fasta_writer import write_fasta
from hicloom.pipeline.stage import RESULTS, StageContext
from hicloom.pipeline.stages.ingest.inputs import open_sequence
from hicloom.scaffolding.outcome import Outcome
from hicloom.spec.parameters import STAGES
from hicloom.version import __version__

SCHEMA_VERSION = 1  # of summary.json; keys may be added within a version, and none is removed or changed
_SHARED = ("schema_version", "notes", "inputs", "versions", "stages")  # keys of assembly.json that the summary covers


def export(context: StageContext) -> None:
    draft, outcome = Draft.load(context.path("draft")), Outcome.load(context.path("outcome"))
    layout, evidence = outcome.layout, outcome.evidence
    layout.check_lossless(draft.lengths)
    placement, joins = Placement.of(layout), evidence_by_piece(layout, evidence)
    write_agp(context.result("scaffolds.agp"), layout, draft.names)
    write_joins(context.result("joins.tsv"), placement, draft.names, joins)
    write_breaks(context.result("breaks.tsv"), placement, draft.names, evidence)
    write_fasta(context.result("scaffolds.fa.gz"), placement, open_sequence(context), context.threads, context.progress)
    library = json.loads((context.path("contacts") / "library.json").read_text())
    assembly = [json.loads((made.path / RESULTS / "assembly.json").read_text()) for made in context.inputs["assembly"]]
    figures = statistics(placement, draft, evidence)
    parts = divided(layout, haplotypes(layout.scaffolds, draft))
    for name, part in parts.items():
        write_fasta(context.result(fasta_name(name)), Placement.of(part), open_sequence(context), context.threads)
    phase = outcome.haplotypes and PhaseTables(outcome.haplotypes, placement, draft)
    if phase:
        phase.write(context.out / RESULTS)
    notes = [*(note for made in assembly for note in made["notes"]), *library["notes"], *outcome.notes]
    notes += layout_notes(placement, draft.names, joins, evidence)
    summary = {
        "schema_version": SCHEMA_VERSION,
        "sample": context.settings["sample"],
        "notes": [*notes, *(phase.notes() if phase else ()), *chromosome_notes(figures)],
        **figures,
        "ploidy": outcome.haplotypes and outcome.haplotypes.ploidy,
        "haplotypes": [haplotype_figures(name, part, draft) for name, part in parts.items()],
        "phase": phase and phase.figures(),
        "review": places_to_review(placement, draft.names, joins, evidence),
        "log_likelihood": evidence and round(evidence.log_likelihood, 1),
        "scaffolds_agp_sha256": sha256(context.result("scaffolds.agp")),
        "library": library,
        "assembly": {key: value for key, value in assembly[0].items() if key not in _SHARED} if assembly else None,
        "details": outcome.details,
    }
    aligners = {name: version for one in library["libraries"] for name, version in one.get("aligner", {}).items()}
    write_summary(context, "summary.json", summary, aligners)


def write_summary(
    context: StageContext, name: str, summary: Mapping[str, Any], programs: Mapping[str, str] = {}
) -> None:
    """Adds where the figures came from: the parameters and inputs in the task's settings, versions and costs."""
    provenance = {
        "parameters": context.settings["parameters"],
        "inputs": context.settings["inputs"],
        "versions": {
            "hicloom": __version__,
            "python": platform.python_version(),
            **{module.__name__: module.__version__ for module in (numpy, numba, scipy)},
            **programs,
        },
        "stages": [cost._asdict() for cost in sorted(context.history(), key=lambda cost: STAGES.index(cost.stage))],
    }
    context.result(name).write_text(json.dumps(_finite({**summary, **provenance}), indent=1) + "\n")


def _finite(value: Any) -> Any:
    """JSON has no NaN or infinity, and browsers refuse a file that holds one."""
    if isinstance(value, Mapping):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
