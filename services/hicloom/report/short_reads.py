"""The report's account of a draft that the job assembled. Both functions take the keys of assembly.json."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from hicloom.evaluation.findings.sections import Image, Section, Table
from hicloom.report.wording import UNKNOWN, changed_parameters, counted, percent
from hicloom.units import bases

SPECTRUM = "spectrum.png"
METHOD = "after ALLPATHS-LG (Gnerre et al. 2011)"
_CONTIGUITY = {"sequences": "Sequences", "length": "Length (bp)", "longest": "Longest (bp)", "n50": "N50 (bp)"}
_ARTEFACTS = {"duplicates": "Duplicates", "non_jumps": "Not jumps", "trimmed": "Trimmed", "unplaced": "Not placed"}


def assembly_section(assembly: Mapping[str, Any]) -> Section:
    contigs, scaffolds, genome = (assembly[key] for key in ("contigs", "scaffolds", "genome"))
    rows = [[label, contigs[key], scaffolds[key]] for key, label in _CONTIGUITY.items()]
    tables = [Table.of("Before Hi-C", ["Figure", "Contigs", "Scaffolds"], rows), _libraries(assembly)]
    caption = "How many k-mers the fragments hold, by how often each was read."
    return Section("Assembly", list(_paragraphs(assembly)), tables, [Image(SPECTRUM, caption)] if genome else [])


def assembly_sentences(assembly: Mapping[str, Any]) -> str:
    """For the methods paragraph."""
    libraries = [f"{assembly['fragments']['pairs']:,} fragment pairs"] if assembly["fragments"] else []
    libraries += [
        f"{one['pairs']:,} jumping pairs" + (f" with inserts of {bases(one['mean'])}" if "mean" in one else "")
        for one in assembly["jumps"]
    ]
    reads, scaffolds = " and ".join(libraries), assembly["scaffolds"]
    result = f"{counted(scaffolds['sequences'], 'scaffold')} with an N50 of {bases(scaffolds['n50'])}"
    if genome := assembly["genome"]:
        return (
            f"A draft was assembled with hicloom, {METHOD}, from {reads}, with K = {genome['k']} and "
            f"{changed_parameters(assembly['parameters'])}. It has {result}."
        )
    steps = "scaffolded and patched" if assembly["jumps"] else "patched"
    return f"A draft was {steps} with hicloom, {METHOD}, using {reads}, which gave {result}."


def _paragraphs(assembly: Mapping[str, Any]) -> Iterator[str]:
    linking, patching = assembly["linking"], assembly["patching"]
    if genome := assembly["genome"]:
        yield (
            f"The k-mers show a genome of {bases(genome['genome_size'])}, which the fragments cover "
            f"{genome['coverage']:.0f} times. Of its bases, {percent(genome['repeat_share'])} lie in repeats and "
            f"{genome['heterozygosity']:.2%} are heterozygous."
        )
    joined = f"The jumps made {counted(linking['joins'], 'join')} and {counted(linking['cuts'], 'cut')}"
    yield (
        (f"{joined} in {counted(linking['contigs'], 'contig')}. " if assembly["jumps"] else "")
        + f"Patching closed {patching['gaps_closed']:,} of {counted(patching['gaps_tried'], 'gap')}. "
        f"ambiguities.tsv lists {counted(assembly['ambiguities'], 'place')} where the reads allow another sequence. "
        "Elsewhere in this report, the draft is these contigs, and the joins include those of the jumps."
    )


def _libraries(assembly: Mapping[str, Any]) -> Table:
    rows = []
    if fragments := assembly["fragments"]:
        rows.append([fragments["name"], "fragments", fragments["pairs"], *[UNKNOWN] * (1 + len(_ARTEFACTS))])
    for one in assembly["jumps"]:
        inserts = f"{one['mean']:,} ± {one['deviation']:,}, {one['orientation']}" if "mean" in one else UNKNOWN
        shares = (percent(one[key] / one["pairs"]) for key in _ARTEFACTS)
        rows.append([one["name"], "jumps", one["pairs"], inserts, *shares])
    return Table.of("Short reads", ["Library", "Kind", "Pairs", "Inserts (bp)", *_ARTEFACTS.values()], rows)
