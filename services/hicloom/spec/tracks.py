"""The stage that reads the user's tracks: long-read depth, and any other values along the draft."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import count

from hicloom.errors import InputError
from hicloom.spec.graph import MIB, Graph, JobInput, Task
from hicloom.spec.options import InputKind

DEPTH, TRACK = "depth", "track"
STAGE = "tracks"
KINDS = (
    InputKind(DEPTH, "Long-read depth on the draft, as BAM, CRAM, bedGraph or bigWig. Files add up.", many=True),
    InputKind(TRACK, "A track on the draft for the maps, as bedGraph, bigWig or BED, named after its file.", many=True),
)
MOST_TRACKS = 8  # with hicloom's own five, they fit the 16 textures that PretextView can count on
LEAST_WINDOW, MOST_WINDOWS = 100, 2_000_000  # a track is kept as its means in windows
LONGEST_NAME = 40
# hicloom's own tracks, and the other columns of a cooler's bins
_TAKEN = (DEPTH, "gaps", "coverage", "telomeres", "confidence", "chrom", "start", "end", "weight")
_ENDINGS = re.compile(r"(?i)(\.(gz|bgz|bz2|xz|zst|bedgraph|bdg|bg|bed|bigwig|bw|bigbed|bb|bam|cram|sam|txt|tsv|csv))+$")


def check_files(files: Sequence[JobInput]) -> None:
    if (given := sum(file.role == TRACK for file in files)) > MOST_TRACKS:
        raise InputError(f"{given} tracks are more than the limit of {MOST_TRACKS}", remedy="Leave some out.")


def plan(graph: Graph, draft: Task) -> tuple[Task, ...]:
    """A task for each file, whose artifact is a `Signal`."""
    named, taken = [(file, DEPTH) for file in graph.files(DEPTH)], set(_TAKEN)
    for file in graph.files(TRACK):
        stem = re.sub(r"[^A-Za-z0-9]+", "_", _ENDINGS.sub("", file.name))[:LONGEST_NAME].strip("_") or TRACK
        name = next(name for n in count(1) if (name := f"{stem}_{n}" if n > 1 else stem).lower() not in taken)
        named.append((file, name))
        taken.add(name.lower())
    entry, memory = "hicloom.pipeline.stages.ingest.inputs:tracks", 300 * MIB + 400 * graph.facts(draft)["contigs"]
    tasks = (
        graph.add(STAGE, entry, {"draft": draft, "file": file}, {"name": name}, memory=memory) for file, name in named
    )
    return tuple(dict.fromkeys(tasks))
