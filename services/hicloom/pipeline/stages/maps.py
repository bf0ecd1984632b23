"""The stage `maps`. Its shards write the final maps, those for Juicebox Assembly Tools and PretextView, and rounds'."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np

from hicloom.genome.contacts import Contacts
from hicloom.genome.draft import Draft
from hicloom.io.contacts.pairs_writer import write_pairs
from hicloom.io.layouts.juicebox import write_assembly
from hicloom.io.tracks.bedgraph import Track, write_bedgraph
from hicloom.maps.axis import Axis
from hicloom.maps.files import MapFiles
from hicloom.maps.rounds import file_name, named_rounds
from hicloom.maps.tracks import scaled, tracks
from hicloom.pipeline.stage import StageContext
from hicloom.scaffolding.outcome import Outcome
from hicloom.spec.results import MOST_THREADS


def scaffolds(context: StageContext) -> None:
    job = _Job.of(context)
    axis = Axis.of_longest(job.outcome.layout, job.contigs, context.settings["map_scaffolds"])
    job.files.write(axis, context.result("scaffolds.hic"), context.result("scaffolds.mcool"))
    if list(axis.names) != [scaffold.name for scaffold in axis.layout.scaffolds]:
        _write_places(context.result("scaffolds.map.bed"), axis)


def juicebox(context: StageContext) -> None:
    job = _Job.of(context)
    axis = Axis.of_assembly(job.outcome.layout, job.contigs)
    job.files.write(axis, context.result("curation/scaffolds.hic"))
    job.write_tracks("curation/{}.assembly.bedgraph", axis, job.tracks(axis))


def pretext(context: StageContext) -> None:
    job = _Job.of(context)
    axis = Axis.of_scaffolds(job.outcome.layout, job.contigs)
    job.write_tracks("curation/{}.bedgraph", axis, job.tracks(axis))
    if context.settings["pretext_pairs"]:
        context.progress(0.2, "pairs for PretextMap")
        chunks = axis.contacts(job.sources, job.threads)
        write_pairs(context.result("curation/scaffolds.pairs.gz"), chunks, axis.names, axis.edges, job.threads)


def rounds(context: StageContext) -> None:
    job = _Job.of(context)
    for stem, step in named_rounds(job.outcome):
        axis = Axis.of_assembly(step.layout, job.contigs)
        job.files.write(axis, context.result(f"{stem}.hic"))
        write_assembly(context.result(f"{stem}.assembly"), step.layout, job.draft)
        columns = {file_name(name): np.reshape(rows, (-1, 3)).T for name, rows in step.tracks.items()}
        found = {name: Track(a.astype(np.int64), b.astype(np.int64), value) for name, (a, b, value) in columns.items()}
        job.write_tracks(f"{stem}.{{}}.bedgraph", axis, found)


@dataclass(frozen=True)
class _Job:
    context: StageContext
    draft: Draft
    outcome: Outcome
    sources: list[Contacts]

    @classmethod
    def of(cls, context: StageContext) -> _Job:
        folder = context.path("contacts")
        folders = [folder, folder / "low"] if context.settings.get("show_low_mapq") else [folder]
        draft, outcome = Draft.load(context.path("draft")), Outcome.load(context.path("outcome"))
        return cls(context, draft, outcome, [Contacts.load(folder) for folder in folders])

    @property
    def contigs(self) -> int:
        return len(self.draft.names)

    @property
    def threads(self) -> int:
        return min(self.context.threads, MOST_THREADS)

    @property
    def files(self) -> MapFiles:
        context = self.context
        return MapFiles(self.sources, context.scratch, self.threads, context.settings["resolution"], context.progress)

    def tracks(self, axis: Axis) -> dict[str, Track]:
        return tracks(axis, self.draft, self.sources, self.outcome.evidence, self.threads)

    def write_tracks(self, pattern: str, axis: Axis, found: Mapping[str, Track]) -> None:
        for name, track in found.items():
            write_bedgraph(self.context.result(pattern.format(name)), scaled(track, axis.scale), axis.names, axis.edges)


def _write_places(path: Path, axis: Axis) -> None:
    """BED: where each scaffold, or each part of one, lies on the map's sequences."""
    scaffold_edges = axis.projection.edges
    edges = np.union1d(scaffold_edges, axis.edges)
    sequences, numbers = axis.sequence_at(edges[:-1]), np.searchsorted(scaffold_edges, edges[:-1], "right") - 1
    with path.open("w", encoding="utf-8") as file:
        for (start, end), sequence, number in zip(pairwise(edges.tolist()), sequences, numbers, strict=True):
            at = axis.edges[sequence]
            file.write(f"{axis.names[sequence]}\t{start - at}\t{end - at}\t{axis.layout.scaffolds[number].name}\n")
