"""The manifest and the lists that ENA's Webin-CLI takes."""

from __future__ import annotations

import gzip
import re
from collections.abc import Iterable
from pathlib import Path

from hicloom.genome.layout import SHORTEST_GAP
from hicloom.spec.sample import SampleOptions
from hicloom.submission.assemblies import Assembly
from hicloom.submission.ncbi import plain, study_of
from hicloom.version import __version__

MANIFEST = "ena_manifest.txt"
PARAMETERS = {  # the fields that only the submitter knows, and what fills each in
    "STUDY": "study",
    "SAMPLE": "biosample",
    "ASSEMBLYNAME": "name",
    "COVERAGE": "coverage",
    "PLATFORM": "platform",
}
_LONGEST_NAME = 90  # leaves room for the haplotype under ENA's 100 characters


def write_files(folder: Path, assembly: Assembly, sample: SampleOptions) -> dict[str, str]:
    """The lists are gzipped, as ENA wants them. Returns the manifest's fields, which are empty where unknown."""

    def gzipped(name: str, lines: Iterable[str]) -> str:
        (folder / name).write_bytes(gzip.compress("".join(f"{line}\n" for line in lines).encode(), mtime=0))
        return name

    manifest = _described(assembly, sample) | {"FASTA": "assembly.fa.gz"}
    chromosomes = [
        f"{entry.name}\t{entry.chromosome}\t{'Circular' if entry.circular else 'Linear'}-Chromosome"
        + (f"\t{entry.location.capitalize()}" if entry.location else "")
        for entry in assembly.entries
        if entry.listed
    ]
    if chromosomes:
        manifest["CHROMOSOME_LIST"] = gzipped("chromosome_list.tsv.gz", chromosomes)
    if unlocalised := [f"{e.name}\t{e.chromosome}" for e in assembly.entries if e.chromosome and not e.listed]:
        manifest["UNLOCALISED_LIST"] = gzipped("unlocalised_list.tsv.gz", unlocalised)
    (folder / MANIFEST).write_text("".join(f"{field}\t{value}\n" for field, value in manifest.items()), "utf-8")
    return manifest


def _described(assembly: Assembly, sample: SampleOptions) -> dict[str, str]:
    name = sample.assembly_name or re.sub(r"[^\w .#-]+", "_", plain(sample.name))[:_LONGEST_NAME].strip("_ #")
    about = (
        sample.species,
        sample.taxon_id and f"taxon {sample.taxon_id}",
        sample.name and f"sample {sample.name}",
        assembly.haplotype and f"haplotype {assembly.haplotype}",
    )
    fields = {
        "STUDY": study_of(assembly, sample) or "",
        "SAMPLE": sample.biosample or "",
        "ASSEMBLYNAME": f"{name}.hap{assembly.haplotype}" if name and assembly.haplotype else name,
        "COVERAGE": f"{sample.coverage:.10g}" if sample.coverage else "",
        "PLATFORM": sample.platform or "",
        "ASSEMBLY_TYPE": "clone or isolate",
        "MOLECULETYPE": "genomic DNA",
        "PROGRAM": ", ".join(filter(None, (sample.assembler, f"hicloom {__version__}"))),
        "MINGAPLENGTH": str(SHORTEST_GAP),
    }
    if any(about):
        fields["DESCRIPTION"] = f"Genome assembly: {', '.join(str(part) for part in about if part)}"
    return {field: value.strip() for field, value in fields.items()}
