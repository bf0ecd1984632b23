"""What NCBI reads from a FASTA's definition lines, and its table of chromosomes."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping
from pathlib import Path

from hicloom.spec.sample import SampleOptions
from hicloom.submission.assemblies import Assembly
from hicloom.submission.naming import Entry

_BIOSAMPLE, _BIOPROJECT = re.compile(r"SAM[END][A-Z]?\d+"), re.compile(r"PRJ[END][A-Z]\d+")


def plain(text: str | None) -> str:
    """In ASCII, which is all that the archives take in a sequence's record."""
    letters = unicodedata.normalize("NFKD", (text or "").replace("\N{MULTIPLICATION SIGN}", " x "))
    return " ".join(letters.encode("ascii", "ignore").decode().split())


def study_of(assembly: Assembly, sample: SampleOptions) -> str | None:
    """A single study stands for every haplotype."""
    number = max(assembly.haplotype - 1, 0) if len(sample.study) > 1 else 0
    return sample.study[number] if number < len(sample.study) else None


def source_modifiers(assembly: Assembly, sample: SampleOptions) -> str:
    """Those of every sequence. ENA's own accessions and aliases mean nothing to NCBI, and are left out."""
    study = study_of(assembly, sample)
    values = {
        "organism": sample.species,
        "isolate": sample.name,
        "taxid": str(sample.taxon_id or ""),
        "BioSample": sample.biosample if _BIOSAMPLE.fullmatch(sample.biosample or "") else None,
        "BioProject": study if _BIOPROJECT.fullmatch(study or "") else None,
    }
    return _modifiers(values)


def place_modifiers(entry: Entry) -> str:
    """An unlocalised scaffold names its chromosome, and has no location."""
    if entry.location:
        complete = "complete" if entry.circular and len(entry.scaffold.pieces) == 1 else None
        shape = "circular" if entry.circular else None
        return _modifiers({"location": entry.location, "topology": shape, "completeness": complete})
    if not entry.chromosome:
        return ""
    kind = "linkage-group" if entry.chromosome.upper().startswith("LG") else "chromosome"  # NCBI's validator insists
    return _modifiers({"location": "chromosome" if entry.listed else None, kind: entry.chromosome})


def write_chromosomes(path: Path, assembly: Assembly) -> None:
    nuclear = (entry for entry in assembly.entries if entry.chromosome and not entry.location)
    if rows := [f"{entry.name},{entry.chromosome},{'yes' if entry.listed else 'no'}\n" for entry in nuclear]:
        path.write_text("".join(rows))


def _modifiers(values: Mapping[str, str | None]) -> str:
    texts = {key: plain(re.sub(r'[\[\]="<>]', " ", plain(value))) for key, value in values.items()}
    return "".join(f" [{key}={text}]" for key, text in texts.items() if text)
