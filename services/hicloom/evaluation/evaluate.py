"""A layout held against all that the user gave."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from hicloom.evaluation.findings.against_bases import add_bases
from hicloom.evaluation.findings.against_map import add_map
from hicloom.evaluation.findings.against_reference import Alignment, add_reference
from hicloom.evaluation.findings.against_relative import add_synteny, spans
from hicloom.evaluation.findings.sections import Findings
from hicloom.evaluation.karyotype.centromeres import rabl_centromeres
from hicloom.evaluation.reference.synteny import Centromeres
from hicloom.evaluation.shared.scaffolds import Assembly, as_given
from hicloom.evaluation.shared.windows import Genome
from hicloom.evaluation.standards import Intervals, Standards
from hicloom.genome.contacts import Contacts
from hicloom.genome.draft import Draft
from hicloom.genome.layout import Layout


def evaluate(
    layout: Layout | None,
    draft: Draft,
    standards: Standards,
    contacts: Contacts | None,
    min_block: int,
    folder: Path,
    threads: int = 1,
) -> Findings:
    """With no `layout`, the draft's sequences are the scaffolds. `contacts` serve only to find centromeres."""
    findings, assembly = Findings(folder), Assembly.of(layout or as_given(draft), draft)
    if probes := standards.probes:
        alignment = Alignment(assembly, probes, min_block)
        before = Alignment(Assembly.of(as_given(draft), draft), probes, min_block) if layout else None
        add_reference(findings, standards.files["reference"], alignment, before)
        if standards.bases:
            add_bases(findings, standards.files["reference"], standards.bases)
        centromeres, source = _placed(standards.centromeres, assembly), "file" if standards.centromeres else "none"
        if contacts is not None and not standards.centromeres:
            genome = Genome.of(assembly.names, assembly.projection, contacts, threads)
            centromeres = rabl_centromeres(genome, genome.longest(alignment.dominant >= 0))
            source = "rabl" if centromeres else "no_peaks"
        add_synteny(findings, alignment, centromeres, source, spans(standards.reference_centromeres))
    if standards.markers:
        add_map(findings, standards.files["markers"], standards.markers, assembly)
    findings.write_figures("evaluation.json")
    return findings


def _placed(intervals: Intervals, assembly: Assembly) -> Centromeres:
    """Intervals of the draft on the scaffolds. One that was cut goes with its middle."""
    rows = []
    for contig, start, end in intervals:
        scaffold, position, _ = assembly.place(np.full(3, contig), np.array([(start + end) // 2, start, end - 1]))
        if scaffold[0] >= 0:
            kept = position[scaffold == scaffold[0]]
            rows.append((int(scaffold[0]), int(kept.min()), int(kept.max()) + 1))
    return spans(rows)
