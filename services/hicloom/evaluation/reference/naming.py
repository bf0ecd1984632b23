"""A reference's names and directions for a layout's chromosomes."""

from __future__ import annotations

from dataclasses import replace

from hicloom.curation.tags import haplotypes
from hicloom.evaluation.reference.accuracy import match_chromosomes
from hicloom.evaluation.shared.probes import Probes, anchor
from hicloom.evaluation.shared.scaffolds import Assembly
from hicloom.genome.draft import Draft
from hicloom.genome.layout import Layout, Role
from hicloom.scaffolding.outcome import Outcome

MIN_PURITY = 0.5  # a name would mislead if most of the scaffold were from elsewhere


def take_reference_names(outcome: Outcome, draft: Draft, probes: Probes) -> Outcome:
    """Each haplotype is matched on its own. A chromosome with no counterpart keeps its name."""
    scaffolds, copy_of = list(outcome.layout.scaffolds), haplotypes(outcome.layout.scaffolds, draft)
    chromosomes = [n for n, scaffold in enumerate(scaffolds) if scaffold.role == Role.CHROMOSOME]
    chosen: dict[int, tuple[str, int]] = {}
    for haplotype in sorted(set(copy_of)):
        own = [n for n in chromosomes if copy_of[n] == haplotype]
        if own:
            assembly = Assembly.of(Layout(tuple(scaffolds[n] for n in own)), draft)
            paired = match_chromosomes(anchor(probes, assembly)[0], assembly, probes.lengths)
            suffix = f"_hap{haplotype + 1}" if len(set(copy_of)) > 1 else ""
            matches = (match for match in paired if match.purity > MIN_PURITY)
            chosen |= {own[m.scaffold]: (probes.names[m.chromosome] + suffix, m.strand) for m in matches}

    # An AGP's object may not share a name with a component or with another object, nor begin as a comment does.
    taken, prefix = {*draft.names, *(s.name for n, s in enumerate(scaffolds) if n not in chosen)}, ""
    while any(prefix + name in taken or (prefix + name).startswith("#") for name, _ in chosen.values()):
        prefix += "hic_"
    renamed = []
    for n, (name, strand) in sorted(chosen.items()):
        renamed.append({"name": prefix + name, "was": scaffolds[n].name, "reversed": strand < 0})
        scaffolds[n] = replace(scaffolds[n].flipped() if strand < 0 else scaffolds[n], name=prefix + name)
    notes = [f"{len(chosen)} of {len(chromosomes)} chromosomes took their names and directions from the reference."]
    if prefix:
        notes.append(f"Their names begin with {prefix}, since the reference's own were taken or unfit for an AGP.")
    return replace(
        outcome,
        layout=replace(outcome.layout, scaffolds=tuple(scaffolds)),
        details={**outcome.details, "reference_names": renamed},
        notes=[*outcome.notes, *notes],
    )
