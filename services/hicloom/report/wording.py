"""Figures as words, and the paragraph for a paper's methods."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from typing import Any

from hicloom.spec.curation import BASE_AGP, EDITS
from hicloom.spec.parameters import Parameters
from hicloom.units import bases

SOURCES = {
    "3d-dna": "Dudchenko et al. 2017",
    "merge": "Dudchenko et al. 2017",
    "lachesis": "Burton et al. 2013",
    "salsa": "Ghurye et al. 2017",
    "hiker": "Nakabayashi and Morishita 2020",
}
UNKNOWN = "\N{EN DASH}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def by_haplotype(summary: Mapping[str, Any]) -> list[int]:
    """The chromosomes of each haplotype; none for a summary of one, or of an earlier release."""
    return [haplotype["chromosomes"]["count"] for haplotype in summary.get("haplotypes", ())]


def chromosome_count(summary: Mapping[str, Any]) -> str:
    if not (counts := by_haplotype(summary)):
        return counted(summary["chromosomes"]["count"], "chromosome")
    if len(set(counts)) == 1:
        return f"{counted(counts[0], 'chromosome')} in each of {len(counts)} haplotypes"
    return f"{' + '.join(map(str, counts))} chromosomes in {len(counts)} haplotypes"


def percent(share: float | None) -> str:
    """Rounded down, so that nothing short of all reads as 100%."""
    return UNKNOWN if share is None else f"{math.floor(1000 * share + 1e-6) / 10:g}%"


def title(summary: Mapping[str, Any]) -> str:
    """The sample's name and species or, without either, the files that the sequence came from."""
    sample = summary.get("sample", {})
    role = "draft" if any(file["role"] == "draft" for file in summary["inputs"]) else "fragments"
    files = (file["name"] for file in summary["inputs"] if file["role"] == role)
    return ", ".join(filter(None, map(sample.get, ("name", "species")))) or ", ".join(files)


def sample_facts(summary: Mapping[str, Any]) -> list[str]:
    """What is known of the sample beyond its title."""
    sample = summary.get("sample", {})
    forms = {"taxon_id": "taxon {}", "biosample": "{}", "study": "{}", "platform": "{}", "coverage": "coverage {:g}"}
    values = {**sample, "study": ", ".join(sample.get("study", ()))}
    return [form.format(values[key]) for key, form in forms.items() if values.get(key)]


def error_chance(confidence: float) -> str:
    """A confidence is the chance that all is right, which beside "may be wrong" would read as its opposite."""
    return "over 99.9%" if confidence < 0.001 else "under 0.1%" if confidence > 0.999 else percent(1 - confidence)


def cell(value: object) -> str:
    """Any JSON value, for a table."""
    if value is None:
        return UNKNOWN
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        return f"{value:,.0f}" if isinstance(value, int) or abs(value) >= 1_000 else f"{value:.4g}"
    if isinstance(value, list | tuple):
        return ", ".join(map(cell, value)) or UNKNOWN
    return value if isinstance(value, str) else json.dumps(value)


def methods_paragraph(summary: Mapping[str, Any]) -> str:
    before, after, chromosomes, library = (summary[key] for key in ("before", "after", "chromosomes", "library"))
    parameters, versions = summary["parameters"], summary["versions"]
    steps = map(_cited, [parameters["method"], *parameters["refine"]])
    libraries = ", ".join(f"{name} {versions[name.lower()]}" for name in ("Python", "NumPy", "SciPy", "Numba"))
    draft, was = ("Its contigs", "were") if summary.get("assembly") else ("The draft assembly", "was")
    sentences = [
        f"{draft} ({counted(before['sequences'], 'sequence')}, {bases(before['length'])}, "
        f"N50 {bases(before['n50'])}) {was} scaffolded with hicloom {versions['hicloom']} ({libraries}), using "
        f"{counted(library['overall']['contacts'], 'Hi-C contact')} at a MAPQ floor of {library['min_mapq']}.",
    ]
    roles = {file["role"] for file in summary["inputs"]}
    if EDITS not in roles or BASE_AGP in roles:  # edits of the draft itself follow no method
        sentences.append(f"The method was {', followed by '.join(steps)}, with {changed_parameters(parameters)}.")
    if curation := summary["details"].get("curation"):
        sentences.append(f"The scaffolds were curated ({counted(len(curation['edits']), 'edit')} in the last round).")
    sentences.append(
        f"After {counted(summary['cuts'], 'cut')} and {counted(summary['joins'], 'join')}, the assembly has "
        f"{counted(after['sequences'], 'scaffold')} with an N50 of {bases(after['n50'])}, and "
        f"{percent(chromosomes['share'])} of the sequence lies in {chromosome_count(summary)}."
    )
    return " ".join(sentences)


def _cited(step: str) -> str:
    """A method's own steps are named after it."""
    return next((f"{step} (after {source})" for name, source in SOURCES.items() if step.startswith(name)), step)


def changed_parameters(parameters: Mapping[str, Any]) -> str:
    defaults = Parameters().model_dump(mode="json")
    stated = ("method", "refine", "min_mapq")
    changed = [f"{k} = {cell(v)}" for k, v in parameters.items() if k not in stated and v != defaults.get(k)]
    return f"default parameters except {'; '.join(changed)}" if changed else "default parameters"
