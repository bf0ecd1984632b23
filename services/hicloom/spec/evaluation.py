"""The stages that hold a result against a reference, a marker map or other methods."""

from __future__ import annotations

from typing import Literal

from pydantic import Field

from hicloom.errors import InputError
from hicloom.spec.graph import MIB, Graph, Sources, Task
from hicloom.spec.inputs import Prepared
from hicloom.spec.options import InputKind, Options
from hicloom.spec.scaffolding import MethodName, ScaffoldOptions, plan_method

STAGES = ("reference", "name")
CHECK_STAGES = ("evaluate", "compare", "rearrangements")
KINDS = (
    InputKind("reference", "A genome of the same or a related species to hold the scaffolds against, as FASTA."),
    InputKind("markers", "A linkage or physical map to hold the scaffolds against, as a table."),
    InputKind(
        "centromeres", "Centromeres on the sequences given, as BED. Without it, they are sought in the contacts."
    ),
    InputKind("reference_centromeres", "Centromeres on the reference, as BED."),
    InputKind("ambiguities", "The ambiguities.tsv of the sequences given. Against a reference the best choice counts."),
)
NEED_REFERENCE = ("centromeres", "reference_centromeres", "ambiguities")

INDEX_BASES = 1_000_000_000  # of a genome that minimap2 indexes at once
INDEX_BYTES_PER_BASE = 8  # measured: 7.2
PLAIN = (".fa", ".fasta", ".fna")
COMPRESSION = 4  # bases in a byte of compressed FASTA
WINDOWS_MEMORY = 800 * MIB  # the largest coarse map, and its working copies
BASE_LEVEL_MEMORY = 300 * MIB  # minimap2's work on the longest stretches aligned at once
BYTES_PER_CONTIG = 2_000
BASE_LEVEL_BASES = 30_000_000  # about 20 seconds of aligning
CHUNK_SIZE = 1_000  # the ALLPATHS-LG paper's


class ChromosomeOptions(Options):
    min_chromosome: int | None = Field(
        None,
        ge=1,
        le=10**12,
        description="A reference's sequences of this length are its chromosomes. Default: 1/200 of the longest.",
    )


class ProbeOptions(ChromosomeOptions):
    probe_spacing: int | None = Field(
        None,
        ge=1_000,
        le=10_000_000,
        description="Bases between the probes that are aligned to a reference. Default: 2 to 25 kb, by genome size.",
    )
    base_level: Literal["auto", "on", "off"] = Field(
        "auto",
        description="Align contigs to a reference base by base. auto: up to 30 Mb, if it is of the same species.",
    )
    chunk_size: int = Field(
        CHUNK_SIZE, ge=500, le=1_000_000, description="Bases in the chunks whose errors give the local accuracy."
    )


class BlockOptions(Options):
    min_block: int = Field(
        15_000, ge=0, le=10**12, description="A shorter block that is out of place does not count as a misassembly."
    )


class EvaluateOptions(BlockOptions, ProbeOptions):
    """The parameters of `hicloom evaluate`."""


class RearrangementOptions(ChromosomeOptions):
    rearrangement_window: int | None = Field(
        None,
        ge=100,
        le=10**9,
        description="Bases in a window, in the search for rearrangements. Default: by genome size and depth.",
    )
    rearrangement_stretch: int = Field(10, ge=2, le=1_000, description="Windows in an outlying stretch.")
    rearrangement_share: float = Field(
        0.8, gt=0, le=1, description="The share of an outlying stretch's windows that must be high."
    )
    rearrangement_deviations: float = Field(
        1, ge=0, le=100, description="Standard deviations above its row's mean at which a window is high."
    )
    rearrangement_area: int = Field(
        10, ge=1, le=10**7, description="Outlier windows that a cluster needs to be a candidate rearrangement."
    )


class EvaluationOptions(RearrangementOptions, EvaluateOptions, ScaffoldOptions):
    reference_names: bool = Field(False, description="Give chromosomes the reference's names and directions.")
    compare: tuple[MethodName, ...] = Field(
        (), max_length=8, description="Other methods to run on the same contacts and set beside the result."
    )
    rearrangements: bool = Field(
        False, description="Look for fusions between chromosomes of the reference or, without one, of the draft."
    )


def plan_inputs(graph: Graph, options: EvaluationOptions, prepared: Prepared) -> Task | None:
    """The task that reads the reference, the map and the centromeres, and aligns the draft's probes."""
    files = {kind.role: given for kind in KINDS if (given := graph.files(kind.role))}
    check_roles(set(files))
    if options.reference_names and "reference" not in files:
        raise InputError("reference_names needs a reference", remedy="Give one, or leave reference_names out.")
    if not files:
        return None
    reference = sum(file.size * (1 if file.name.endswith(PLAIN) else COMPRESSION) for file in graph.files("reference"))
    indexed = min(max(reference, prepared.bases if "markers" in files else 0), INDEX_BASES)
    return graph.add(
        "reference",
        "hicloom.pipeline.stages.evaluation:reference",
        {**prepared.sequence, **files, **({"assembly": prepared.assembly} if prepared.assembly else {})},
        options.only(ProbeOptions),
        memory=INDEX_BYTES_PER_BASE * indexed + (BASE_LEVEL_MEMORY if options.base_level != "off" else 0),
        disk=reference + indexed + prepared.bases,
    )


def check_roles(roles: set[str]) -> None:
    """Ambiguities, centromeres and the contacts that show those serve only the comparison with a reference."""
    if "reference" not in roles and (idle := sorted(roles & {*NEED_REFERENCE, "contacts"})):
        raise InputError(f"{idle[0]}: of no use without a reference", remedy="Give one, or leave them out.")


def plan_naming(graph: Graph, options: EvaluationOptions, prepared: Prepared, outcome: Task) -> Task:
    """The task whose `Outcome` has a reference's names and directions, where they are asked for."""
    reference = plan_inputs(graph, options, prepared)
    if reference is None or not options.reference_names:
        return outcome
    inputs = {**prepared.indexed, "outcome": outcome, "reference": reference}
    return graph.add("name", "hicloom.pipeline.stages.evaluation:name", inputs, memory=outcome.memory)


def plan_checks(graph: Graph, options: EvaluationOptions, prepared: Prepared, outcome: Task) -> list[Task]:
    """Tasks whose artifacts each hold sections for the report."""
    reference = plan_inputs(graph, options, prepared)
    aligned: dict[str, Sources] = {"reference": reference} if reference and graph.files("reference") else {}
    tables = BYTES_PER_CONTIG * prepared.contigs
    tasks = []
    if reference:
        inputs = {**prepared.indexed, "outcome": outcome, "reference": reference}
        entry = "hicloom.pipeline.stages.evaluation:evaluate"
        tasks.append(graph.add("evaluate", entry, inputs, options.only(BlockOptions), memory=WINDOWS_MEMORY + tables))
    if options.compare:
        own = "curated" if graph.files("edits") else "+".join([options.method, *options.refine])
        others = {name: plan_method(graph, options, prepared, name) for name in options.compare if name != own}
        if not others:
            raise InputError(f"compare: {own} is the job's own method", remedy="Name another.")
        inputs = {"draft": prepared.draft, "outcomes": [outcome, *others.values()], **aligned}
        settings = {"methods": [own, *others], **options.only(BlockOptions)}
        memory = tables * (len(others) + 1)
        entry = "hicloom.pipeline.stages.evaluation:compare"
        tasks.append(graph.add("compare", entry, inputs, settings, memory=memory))
    if options.rearrangements:
        settings = options.only(RearrangementOptions)
        entry = "hicloom.pipeline.stages.evaluation:rearrangements"
        inputs = {**prepared.indexed, **aligned}
        tasks.append(graph.add("rearrangements", entry, inputs, settings, memory=WINDOWS_MEMORY + tables))
    return tasks
