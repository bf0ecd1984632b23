"""The stages that read the draft and the contacts."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from pydantic import Field, field_validator

from hicloom.errors import InputError
from hicloom.spec import tracks
from hicloom.spec.enzymes import cut_motifs, reverse_complement, site_motifs
from hicloom.spec.graph import HISTORY, MANIFEST, MIB, Facts, File, Graph, JobInput, Sources, Task, TaskFile
from hicloom.spec.options import InputKind, Options

MAX_READING_THREADS = 8  # more would add memory and little speed
SPARSE_SEEDS_FROM = 4 * 10**9  # bases; the index of a larger draft holds half as many seeds
STAGES = ("check", tracks.STAGE, "split", "index", "align", "contacts", "alignments")
_ENTRY = "hicloom.pipeline.stages.ingest."
KINDS = (
    InputKind("draft", "The draft genome, as FASTA or GFA."),
    InputKind("haplotype", "A further haplotype of the draft, such as hifiasm's hap2.", many=True),
    InputKind("contacts", "Hi-C contacts on the draft, one file a library, or the raw reads.", many=True),
    *tracks.KINDS,
)


class CheckOptions(Options):
    min_mapq: int = Field(10, ge=0, le=254, description="Use only contacts whose two ends reach this MAPQ.")
    deduplicate: bool = Field(
        True, description="Keep one of a library's contacts that have the same positions and strands."
    )
    enzyme: str | None = Field(
        None,
        max_length=300,
        description="The library's enzymes (any of REBASE), kit (Arima-v2, Omni-C...) or motifs (GATC,GANTC).",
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
    aligner: Literal["hicloom", "bwa"] = Field(
        "hicloom", description="What places raw reads: hicloom's own mapper, or the much slower bwa, which aligns them."
    )
    alignments: bool = Field(False, description="Return bwa's alignments, as one CRAM a library in alignments/.")
    align_chunk: int = Field(
        4_000_000,
        ge=1_000,
        le=10**9,
        description="Read pairs in each chunk that is aligned as one task, on a server or with bwa.",
    )


def check_options(options: InputOptions) -> None:
    if options.alignments and options.aligner != "bwa":
        raise InputError("hicloom's own mapper makes no alignments to return", remedy="Add --aligner bwa.")


@dataclass(frozen=True)
class Prepared:
    """The indexed draft and contacts, with their sizes for estimates of memory and disk.

    `draft` holds a `Draft` and `contacts` a `Contacts`; `draft_files` are the files that `draft` indexes.
    `assembly` is the task that made the draft, if this job did. Each of `tracks` holds a `Signal`.
    `tied_count` more contacts lie below the MAPQ floor.
    """

    draft: Task
    draft_files: tuple[File, ...]
    contacts: Task
    bases: int
    contigs: int
    contact_count: int
    haplotypes: int
    assembly: Task | None = None
    tracks: tuple[Task, ...] = ()
    tied_count: int = 0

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
    draft, signals = graph.facts(check), tracks.plan(graph, check)
    inputs: dict[str, Sources] = {"draft": check}
    aligned: dict[str, tuple[list[Task], int]] = {}
    for number, library in enumerate(draft["libraries"]):
        files = [given[file] for file in library["files"]]
        chunks = _plan_alignment(graph, options, check, files, library) if library["reads"] else None
        inputs[f"library-{number}"] = chunks or files
        if chunks and options.alignments:
            aligned[f"alignments/library-{number + 1}.cram"] = chunks, sum(file.size for file in files)
    records = sum(library["records"] for library in draft["libraries"])
    settings = {"min_mapq": options.min_mapq, "deduplicate": options.deduplicate, "libraries": draft["libraries"]}
    # Each thread sorts a run of a 64th of the records, between 0.5 and 4 million, at 56 bytes each.
    memory = MAX_READING_THREADS * (min(records * 56, 64 * MIB) + min(records, 200 * MIB)) + 400 * draft["contigs"]
    # A record is on disk twice while it is sorted, and once in the artifact.
    contacts = graph.add("contacts", _ENTRY + "inputs:contacts", inputs, settings, memory=memory, disk=48 * records)
    for name, (chunks, size) in aligned.items():
        graph.add("alignments", _ENTRY + "alignment:alignments", {"chunks": chunks}, {"name": name}, disk=2 * size)
    count = graph.facts(contacts)["contacts"]
    assembly = assembled.task if assembled else None
    sizes, tied = (draft["bases"], draft["contigs"], count, len(drafts)), graph.facts(contacts).get("tied", 0)
    return Prepared(check, drafts, contacts, *sizes, assembly, signals, tied)


def chunk_name(number: int) -> str:
    """The file of a chunk of reads, in the artifact of `split`."""
    return f"reads-{number}.fq.gz"


def plan_split(graph: Graph, options: InputOptions, files: Sequence[JobInput]) -> Task:
    """Where reads are mapped as they stream from their files, the task only reads them through."""
    chunked = _is_chunked(graph, options)
    settings = {"aligner": options.aligner, "named": options.alignments, "align_chunk": chunked * options.align_chunk}
    disk = 2 * chunked * sum(file.size for file in files)
    return graph.add("split", _ENTRY + "alignment:split", {"reads": files}, settings, memory=300 * MIB, disk=disk)


def _is_chunked(graph: Graph, options: InputOptions) -> bool:
    return graph.spread or options.aligner == "bwa"


def _plan_check(graph: Graph, options: InputOptions, drafts: Sequence[File], given: Sequence[JobInput]) -> Task:
    """Nothing has been read yet, so the estimates go by names: any but a plain FASTA may hold 5 bases a byte, and
    is copied into the artifact. The MAPQ floor is left out, so that changing it repeats no alignment."""
    plain = sum(file.size for file in drafts if file.name.endswith((".fa", ".fasta", ".fna")))
    copied = 5 * (sum(file.size for file in drafts) - plain)
    sites = (plain + copied) // 256 * len(site_motifs(options.enzyme))
    sampled = any(re.search(r"\.f(ast)?q\b", file.name) for file in given)  # reads, which need a partial index
    per_base = 0.7 if sampled else 0.02
    settings = {"enzyme": options.enzyme, "telomere_motif": options.telomere_motif, "min_mapq": 0}
    memory, disk = 300 * MIB + (plain + copied) * per_base + 24 * sites, copied + plain // 100 + 8 * sites
    inputs: dict[str, Sources] = {"draft": drafts, "contacts": given}
    return graph.add("check", _ENTRY + "inputs:check", inputs, settings, memory=memory, disk=disk)


def _plan_alignment(
    graph: Graph, options: InputOptions, check: Task, files: Sequence[JobInput], library: Facts
) -> list[Task]:
    with_bwa, bases = options.aligner == "bwa", graph.facts(check)["bases"]
    if with_bwa and library["multi_way"]:
        remedy = "Leave out --aligner bwa, or align them yourself and give the BAM."
        raise InputError("holds multi-way reads, and bwa is run on pairs only", file=library["name"], remedy=remedy)
    split = plan_split(graph, options, files) if _is_chunked(graph, options) else None
    # In bytes a base: bwa's index has 1.75, and 5.4 while it is built for a draft under 50 Mb. The mapper's has 2.4.
    size = bases * (2 if with_bwa else 2.5 if bases < SPARSE_SEEDS_FROM else 1.4)
    sequence: dict[str, Sources] = {"draft_files": check.inputs["draft"]}
    settings = {"aligner": options.aligner, "named": options.alignments}
    index = graph.add(
        "index", _ENTRY + "alignment:index", sequence, settings, memory=size + 300 * MIB, disk=size + 2.5 * bases
    )

    def align(reads: dict[str, Sources], pairs: int) -> Task:
        inputs, disk = {"index": index, **reads}, pairs * (64 + 200 * options.alignments)
        own = {"pairs": pairs, "named": options.alignments} if with_bwa else {"multi_way": library["multi_way"]}
        entry = _ENTRY + ("alignment:align_with_bwa" if with_bwa else "alignment:align")
        return graph.add("align", entry, inputs, own, memory=size + 1000 * MIB, disk=disk)

    if split is None:
        return [align({"reads": files}, library["records"] // 2)]
    return [
        align({HISTORY: TaskFile(split, MANIFEST), "reads": TaskFile(split, chunk_name(number))}, pairs)
        for number, pairs in enumerate(graph.facts(split)["chunks"])
    ]
