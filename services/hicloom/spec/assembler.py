"""The stages that make a draft from short reads, or scaffold and patch a user's."""

from __future__ import annotations

from collections.abc import Sequence

from hicloom.errors import InputError
from hicloom.spec import contigs
from hicloom.spec.contigs import ENTRY, bounded, plan_index, plan_placing, plan_shares, shares
from hicloom.spec.graph import MIB, Facts, File, Graph, JobInput, Sources, Task, TaskFile
from hicloom.spec.inputs import InputOptions, plan_split
from hicloom.spec.options import InputKind

STAGES = ("inspect", "reads", *contigs.STAGES, "catalogue", "jumps", "link", "patch", "draft")
KINDS = (
    InputKind("fragments", "Paired short reads to assemble a draft from, or to patch one, as FASTQ.", many=True),
    InputKind("jumps", "Jumping (mate-pair) reads, which order the contigs and size the gaps, as FASTQ.", many=True),
)
CONTIGS = "contigs.fa.gz"  # the result that Hi-C reads are aligned to
_ALIGNED = (".bam", ".cram", ".sam", ".pairs", ".pairs.gz", ".bed", ".cool", ".mcool", ".hic", ".allValidPairs")
_ON_A_DRAFT = ("haplotype", "agp", "edits", "base_agp", "centromeres", "ambiguities")  # each names sequences
_PACKED_BYTES_PER_BASE = 1.25  # two bits, and a quality
_BYTES_PER_CONTIG = 3_000
_PROBING_BYTES = 8  # of the memory setting for each base that a task probes
_SECTION, _USUAL_JUMP = 4 * MIB, 3_000  # bases
_SECTION_BYTES, _LINK_BYTES = 100, 180  # for a jump in the section that is looked at, and for one between two contigs
_POOL_BYTES = 100_000  # the reads of one gap, at the paper's depths


class AssemblyOptions(contigs.ContigOptions):
    """The parameters of `hicloom assemble`."""


def is_asked_for(files: Sequence[JobInput]) -> bool:
    return any(file.role == kind.role for file in files for kind in KINDS)


def already_aligned(name: str) -> InputError:
    cause = "holds aligned contacts, which cannot belong to a draft that this job has yet to make"
    remedy = f"Give the Hi-C reads as FASTQ. Or assemble first, align to {CONTIGS}, and scaffold that with draft.agp."
    return InputError(cause, file=name, remedy=remedy)


def check_files(files: Sequence[JobInput]) -> None:
    """Names are only a first sieve, which spares an upload; the stage `inspect` goes by content."""
    if not is_asked_for(files):
        return
    roles = {file.role for file in files}
    if not roles & {"fragments", "draft"}:
        raise InputError("jumps need contigs to join", remedy="Add the fragments to assemble them from, or a draft.")
    for file in files:
        if file.role == "contacts" and file.name.endswith(_ALIGNED):
            raise already_aligned(file.name)
        if file.role in _ON_A_DRAFT:
            cause = f"cannot be the {file.role} of a job with fragments or jumps, which makes a new draft"
            raise InputError(cause, file=file.name, remedy=f"Assemble first, then give it with {CONTIGS} as the draft.")
        if "contacts" not in roles and file.role not in ("draft", *(kind.role for kind in KINDS)):
            remedy = "Add Hi-C reads, or leave it out and run `hicloom evaluate` on draft.fa.gz."
            raise InputError("is of no use to a job that ends at the draft", file=file.name, remedy=remedy)


def plan(graph: Graph, options: AssemblyOptions, aligning: InputOptions | None) -> TaskFile:
    """The new contigs. In a job that will be `aligning` Hi-C reads, they are all read before assembly begins."""
    files = {role: graph.files(role) for role in ("draft", "fragments", "jumps", "contacts")}
    if catalogue := plan_catalogue(graph, files["draft"][0]) if files["draft"] else None:
        graph.facts(catalogue)
    found = graph.facts(graph.add("inspect", ENTRY + "draft:inspect", files, memory=200 * MIB))
    hic = ([files["contacts"][number] for number in library["files"]] for library in found["contacts"])
    split = [plan_split(graph, aligning, library) for library in hic] if aligning else []
    fragments, jumps = plan_reads(graph, found)
    for task in (*split, *fragments, *jumps):
        graph.facts(task)
    made = None
    if catalogue is None:
        made = contigs.plan(graph, options, fragments[0], jumps)
        catalogue = plan_catalogue(graph, TaskFile(made, "contigs.fa", graph.facts(made)["bases"]))
    draft = plan_scaffolds(graph, options, catalogue, made, fragments, jumps)
    return TaskFile(draft, f"results/{CONTIGS}", graph.facts(draft)["size"], graph.facts(draft)["checksum"])


def plan_reads(graph: Graph, found: Facts) -> tuple[list[Task], list[Task]]:
    """One task for all the fragments, if there are any, and one for each jumping library."""

    def add(role: str, libraries: Sequence[Facts]) -> Task:
        files = [graph.files(role)[number] for library in libraries for number in library["files"]]
        disk = sum(_PACKED_BYTES_PER_BASE * library["bases"] + 16 * library["pairs"] for library in libraries)
        return graph.add("reads", ENTRY + "draft:reads", {"reads": files}, memory=200 * MIB, disk=disk)

    fragments = [add("fragments", found["fragments"])] if found["fragments"] else []
    return fragments, [add("jumps", [library]) for library in found["jumps"]]


def plan_catalogue(graph: Graph, file: File) -> Task:
    """Any draft but a plain FASTA may hold 5 bases a byte, and is copied into the artifact. A user's is inspected."""
    stage = "inspect" if isinstance(file, JobInput) else "catalogue"
    disk = file.size // 100 if file.name.endswith((".fa", ".fasta", ".fna")) else 5 * file.size
    return graph.add(stage, ENTRY + "draft:catalogue", {"draft_files": file}, memory=200 * MIB, disk=disk)


def plan_scaffolds(
    graph: Graph,
    options: AssemblyOptions,
    catalogue: Task,
    made: Task | None,
    fragments: Sequence[Task],
    jumps: Sequence[Task],
) -> Task:
    """From contigs, which the task `made` made unless they are a user's, to the results."""
    bases, tables = graph.facts(catalogue)["bases"], _BYTES_PER_CONTIG * graph.facts(catalogue)["contigs"]
    pairs = {task: graph.facts(task)["pairs"] for task in jumps}
    draft: dict[str, Sources] = {"draft": catalogue, "draft_files": catalogue.inputs["draft_files"]}
    packed = graph.add("catalogue", ENTRY + "jumps:pack_contigs", draft, memory=bases // 4 + 64 * MIB, disk=bases // 4)
    index = plan_index(graph, options, "catalogue", packed, bases)

    def measured(reads: Task) -> Task:
        given, count = {"draft": catalogue, "reads": reads}, shares(_PROBING_BYTES * bases, options)
        placed = plan_placing(graph, options, "jumps", index, {"reads": reads})
        probed = index.plan(graph, options, "jumps", "jumps:probe", given, count, bases / 16 / count)
        return graph.add(
            "jumps",
            ENTRY + "jumps:jumps",
            {**given, "placed": placed, "probed": probed},
            {"kmer_memory": options.kmer_memory},
            memory=bounded(contigs.LEARNING_BYTES * pairs[reads], bases, options),
            disk=(contigs.PLACEMENT_BYTES + 16) * pairs[reads],
        )

    placed, jumping = [measured(reads) for reads in jumps], sum(pairs.values())
    section = min(1, (_SECTION + graph.facts(catalogue)["longest"]) / max(1, bases))
    between = min(1, _USUAL_JUMP * (graph.facts(catalogue)["contigs"] + graph.facts(catalogue)["runs"]) / max(1, bases))
    memory = tables + bases / 4 + jumping * max(_SECTION_BYTES * section, _LINK_BYTES * between) + 200 * MIB
    link = graph.add("link", ENTRY + "jumps:link", {**draft, "jumps": placed}, memory=memory, disk=32 * jumping)
    inputs = {**draft, "link": link, "reads": fragments, "jump_reads": jumps, "jumps": placed}
    inputs["placed"] = [
        task for reads in fragments for task in plan_placing(graph, options, "patch", index, {"reads": reads})
    ]
    gaps = graph.facts(catalogue)["contigs"] + graph.facts(catalogue)["runs"]
    pools = min(_POOL_BYTES * gaps, 300 * sum(graph.facts(task)["pairs"] for task in (*fragments, *jumps)))
    count = shares(pools, options)
    memory = tables + 200 * MIB + jumping / 4 + pools / count
    parts = plan_shares(graph, "patch", "patching:close_gaps", inputs, count, memory, 0)
    inputs = {**draft, "link": link, "parts": parts, "ambiguities": made or ()}
    memory = tables + 256 * MIB + (contigs.AMBIGUITY_BYTES * graph.facts(made)["ambiguities"] if made else 0)
    patch = graph.add("patch", ENTRY + "patching:patch", inputs, memory=memory, disk=bases)
    used = [vars(file) for file in graph.inputs if file.role in ("draft", "fragments", "jumps")]
    return graph.add(
        "draft",
        ENTRY + "draft:draft",
        {
            "patch": patch,
            "link": link,
            "jumps": placed,
            "fragments": fragments,
            "contigs": made or (),
            "catalogue": catalogue,
        },
        {"parameters": options.only(AssemblyOptions) if made else {}, "inputs": used},
        memory=memory,
        disk=bases,
    )
