"""The stages that draw a job's maps and write its report."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Annotated

from pydantic import Field, field_validator

from hicloom.spec.graph import MIB, Graph, Sources, Task
from hicloom.spec.inputs import Prepared
from hicloom.spec.options import Options
from hicloom.spec.resolutions import check_resolutions, choose_resolutions

STAGES = ("heatmap", "report", "maps")
MOST_THREADS = 6  # each holds its own chunk of contacts or band of pixels, and more would wait for the disk
WORKING_MEMORY = MOST_THREADS * 250 * MIB
SMALL_JOB = 20_000_000  # contacts; with fewer, those chunks are not all filled
BYTES_PER_CONTIG = 2_000
BYTES_PER_BIN = 200  # the vectors of all normalisations, while they are made
MAP_DISK = 60  # bytes a contact: sorted runs, the pixels of every resolution, and the files
PRETEXT_DISK, EDITOR_DISK = 32, 24
TEXELS = tuple(2**power for power in range(11, 17))


class ResultOptions(Options):
    maps: bool = Field(True, description="Write scaffolds.hic, scaffolds.mcool and the maps and tracks for curators.")
    resolution: tuple[Annotated[int, Field(ge=100, le=100_000_000)], ...] = Field(
        (),
        max_length=20,
        description="A bin size of the .hic and .mcool maps, in bases; give it once for each. "
        "By default they suit the genome's size and the library's depth.",
    )
    map_scaffolds: int = Field(
        100,
        ge=1,
        le=1_000,
        description="How many scaffolds are sequences of their own in scaffolds.hic and scaffolds.mcool. "
        "Chromosomes always are; the rest are laid end to end as one.",
    )
    show_low_mapq: bool = Field(
        False, description="Show the contacts below the MAPQ floor too, down to 0, in the maps and tracks for curators."
    )
    pretext_texels: int | None = Field(
        None,
        description="Texels across curation/scaffolds.pretext: a power of two from 2048 to 65536. "
        "Default: 32768, or fewer for a small genome or library.",
    )
    pretext_pairs: bool = Field(True, description="Write the pairs that PretextMap takes.")
    round_maps: bool = Field(
        False, description="Write a Juicebox map, its .assembly and its tracks for each round of the method."
    )

    @field_validator("pretext_texels")
    @classmethod
    def _power_of_two(cls, texels: int | None) -> int | None:
        if texels is not None and texels not in TEXELS:
            raise ValueError(f"give one of {', '.join(map(str, TEXELS))}")
        return texels


def plan(
    graph: Graph, options: ResultOptions, prepared: Prepared, outcome: Task, export: Task, checks: Sequence[Task]
) -> None:
    """All that follows the export."""
    check_resolutions(options.resolution, prepared.bases)
    inputs: dict[str, Sources] = {**prepared.indexed, "outcome": outcome, "tracks": prepared.tracks}
    memory = WORKING_MEMORY * min(1, 0.1 + prepared.contact_count / SMALL_JOB) + BYTES_PER_CONTIG * prepared.contigs
    figures = graph.add("heatmap", "hicloom.pipeline.stages.heatmap:heatmap", inputs, memory=memory)
    assembly = [prepared.assembly] if prepared.assembly else []
    reported = {**inputs, "export": export, "sections": [*assembly, *checks, figures]}
    graph.add("report", "hicloom.pipeline.stages.report:report", reported, memory=memory)
    finest = min(options.resolution or choose_resolutions(prepared.bases, prepared.contact_count))

    def add_map(function: str, disk: int, *fields: str) -> None:
        settings = options.model_dump(mode="json", include=set(fields))
        needs = {"memory": memory + BYTES_PER_BIN * prepared.bases / finest, "disk": disk * prepared.contact_count}
        graph.add("maps", f"hicloom.pipeline.stages.maps:{function}", inputs, settings, **needs)

    if options.maps:
        add_map("scaffolds", MAP_DISK, "resolution", "map_scaffolds")
        add_map("juicebox", MAP_DISK, "resolution", "show_low_mapq")
        add_map("pretext", PRETEXT_DISK, "pretext_texels", "pretext_pairs", "show_low_mapq")
        add_map("editor", EDITOR_DISK)
    if options.round_maps:
        add_map("rounds", 4 * MAP_DISK, "resolution", "show_low_mapq")
