"""The stages that read the draft and the contacts."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

from pydantic import Field, field_validator

from hicloom.errors import InputError
from hicloom.spec.enzymes import cut_motifs, reverse_complement, site_motifs
from hicloom.spec.graph import HISTORY, MANIFEST, MIB, File, Graph, JobInput, Sources, Task, TaskFile
from hicloom.spec.options import InputKind, Options

MAX_READING_THREADS = 8  # more would add memory and little speed
STAGES = ("check", "split", "index", "align", "contacts")
_ENTRY = "hicloom.pipeline.stages.ingest."
KINDS = (
    InputKind("draft", "The draft genome, as FASTA or GFA."),
    InputKind("haplotype", "A further haplotype of the draft, to be scaffolded apart from it.", many=True),
    InputKind("contacts", "Hi-C contacts on the draft, one file a library, or paired reads as FASTQ.", many=True),
)


class CheckOptions(Options):
    min_mapq: int = Field(10, ge=0, le=254, description="Use only contacts whose two ends reach this MAPQ.")
    deduplicate: bool = Field(
        True, description="Keep one of a library's contacts that have the same positions and strands."
    )
    enzyme: str | None = Field(
        None,
        max_length=300,
        description="The library's enzymes or kit (DpnII, HindIII, Arima-v2, Omni-C...), or motifs such as GATC,GANTC.",
    )
    telomere_motif: str | None = Field(
        None, description="The telomere repeat in its G-rich form, such as TTAGGG. Default: the known motif that fits."
    )

    @field_validator("enzyme")
    @classmethod
    def _known_enzyme(cls, enzyme: str | None) -> str | None:
        cut_motifs(enzyme)
        return enzyme

    @field_validator("telomere_motif")
    @classmethod
    def _plain_motif(cls, motif: str | None) -> str | None:
        if motif is None:
            return None
        if not re.fullmatch("[ACGT]{4,32}", motif := motif.strip().upper()) or len(set(motif)) < 2:
            raise ValueError("give 4 to 32 of the letters A, C, G and T, not all alike")
        return reverse_complement(motif) if motif.count("C") > motif.count("G") else motif


class InputOptions(CheckOptions):
    align_chunk: int = Field(
        4_000_000, ge=1_000, le=10**9, description="Read pairs in each chunk of FASTQ that is aligned as one task."
    )


@dataclass(frozen=True)
class Prepared:
    """The indexed draft and contacts, with their sizes for estimates of memory and disk.

    `draft` holds a `Draft` and `contacts` a `Contacts`; `draft_files` are the files that `draft` indexes.
    `assembly` is the task that made the draft, if this job did.
    """

    draft: Task
    draft_files: tuple[File, ...]
    contacts: Task
    bases: int
    contigs: int
    contact_count: int
    haplotypes: int
    assembly: Task | None = None

    @property
    def indexed(self) -> dict[str, Sources]:
        """The inputs of a stage that reads no sequence."""
        return {"draft": self.draft, "contacts": self.contacts}

    @property
    def sequence(self) -> dict[str, Sources]:
        """The inputs of a stage that calls `hicloom.pipeline.stages.ingest.inputs.open_sequence`."""
        return {"draft": self.draft, "draft_files": self.draft_files}


def plan(graph: Graph, options: InputOptions, assembled: TaskFile | None = None) -> Prepared:
    """The contigs that the job has `assembled` stand in for a user's draft."""
    drafts = (assembled,) if assembled else (*graph.files("draft"), *graph.files("haplotype"))
    if not (given := graph.files("contacts")) or not (assembled or graph.files("draft")):
        remedy = "Give one draft and at least one contact file, or the fragments to assemble a draft from."
        raise InputError("a job needs a draft and contacts", remedy=remedy)
    check = _plan_check(graph, options, drafts, given)
    draft = graph.facts(check)
    inputs: dict[str, Sources] = {"draft": check}
    for number, library in enumerate(draft["libraries"]):
        files = [given[file] for file in library["files"]]
        inputs[f"library-{number}"] = _plan_alignment(graph, options, check, files) if library["reads"] else files
    records = sum(library["records"] for library in draft["libraries"])
    settings = {"min_mapq": options.min_mapq, "deduplicate": options.deduplicate, "libraries": draft["libraries"]}
    # Each thread sorts a run of a 64th of the records, between 0.5 and 4 million, at 56 bytes each.
    memory = MAX_READING_THREADS * (min(records * 56, 64 * MIB) + min(records, 200 * MIB)) + 400 * draft["contigs"]
    # A record is on disk twice while it is sorted, and once in the artifact.
    contacts = graph.add("contacts", _ENTRY + "inputs:contacts", inputs, settings, memory=memory, disk=48 * records)
    count = graph.facts(contacts)["contacts"]
    assembly = assembled.task if assembled else None
    return Prepared(check, drafts, contacts, draft["bases"], draft["contigs"], count, len(drafts), assembly)


def chunk_name(number: int) -> str:
    """The file of a chunk of reads, in the artifact of `split`."""
    return f"reads-{number}.fa.gz"


def plan_split(graph: Graph, options: InputOptions, files: Sequence[JobInput]) -> Task:
    settings, size = {"align_chunk": options.align_chunk}, sum(file.size for file in files)
    return graph.add("split", _ENTRY + "alignment:split", {"reads": files}, settings, memory=100 * MIB, disk=size)


def _plan_check(graph: Graph, options: InputOptions, drafts: Sequence[File], given: Sequence[JobInput]) -> Task:
    """Nothing has been read yet, so the estimates go by names: any but a plain FASTA may hold 5 bases a byte, and
    is copied into the artifact. The MAPQ floor is left out, so that changing it repeats no alignment."""
    plain = sum(file.size for file in drafts if file.name.endswith((".fa", ".fasta", ".fna")))
    copied = 5 * (sum(file.size for file in drafts) - plain)
    sites = (plain + copied) // 256 * len(site_motifs(options.enzyme))
    settings = {"enzyme": options.enzyme, "telomere_motif": options.telomere_motif, "min_mapq": 0}
    memory, disk = 300 * MIB + (plain + copied) // 50 + 24 * sites, copied + plain // 100 + 8 * sites
    inputs: dict[str, Sources] = {"draft": drafts, "contacts": given}
    return graph.add("check", _ENTRY + "inputs:check", inputs, settings, memory=memory, disk=disk)


def _plan_alignment(graph: Graph, options: InputOptions, check: Task, files: Sequence[JobInput]) -> list[Task]:
    """bwa's index takes 1.75 bytes a base, on disk and in memory; while it is built, 5.4 for a draft under 50 Mb."""
    bases, split = graph.facts(check)["bases"], plan_split(graph, options, files)
    sequence: dict[str, Sources] = {"draft_files": check.inputs["draft"]}
    index = graph.add("index", _ENTRY + "alignment:index", sequence, memory=2 * bases + 300 * MIB, disk=4.5 * bases)
    shared: dict[str, Sources] = {"index": index, HISTORY: TaskFile(split, MANIFEST)}

    def align(number: int, pairs: int) -> Task:
        inputs, memory = {**shared, "reads": TaskFile(split, chunk_name(number))}, 2 * bases + 1000 * MIB
        return graph.add("align", _ENTRY + "alignment:align", inputs, {"pairs": pairs}, memory=memory, disk=32 * pairs)

    return [align(number, pairs) for number, pairs in enumerate(graph.facts(split)["chunks"])]
