"""The stage `maps`. Its shards write the final maps, those for Juicebox, PretextView and the editor, and rounds'."""

from __future__ import annotations

import shutil
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np

from hicloom.editor.writer import on_axis, write_editor
from hicloom.genome.contacts import Contacts
from hicloom.genome.draft import Draft
from hicloom.genome.signal import Signal, load_signals
from hicloom.ingest.store import LOW
from hicloom.io.contacts.pairs_writer import write_pairs
from hicloom.io.layouts.juicebox import for_bundling, write_assembly
from hicloom.io.tracks.bedgraph import Track, write_bedgraph
from hicloom.maps.axis import Axis
from hicloom.maps.files import MapFiles
from hicloom.maps.pretext import write_pretext
from hicloom.maps.rounds import file_name, named_rounds
from hicloom.maps.tracks import lifted, scaled, tracks
from hicloom.model import saved
from hicloom.pipeline.stage import StageContext
from hicloom.scaffolding.outcome import Outcome
from hicloom.spec.editor import FOLDER, MODEL
from hicloom.spec.results import MOST_THREADS


def scaffolds(context: StageContext) -> None:
    job = _Job.of(context)
    axis = Axis.of_longest(job.outcome.layout, job.contigs, context.settings["map_scaffolds"])
    given = job.given_tracks(axis)
    job.files.write(axis, context.result("scaffolds.hic"), context.result("scaffolds.mcool"), given)
    job.write_tracks("scaffolds.{}.bedgraph", axis, given)
    if list(axis.names) != [scaffold.name for scaffold in axis.layout.scaffolds]:
        _write_places(context.result("scaffolds.map.bed"), axis)


def juicebox(context: StageContext) -> None:
    job = _Job.of(context)
    axis = Axis.of_assembly(for_bundling(job.outcome.layout, job.draft), job.contigs)
    job.files.write(axis, context.result("curation/scaffolds.hic"))
    job.write_tracks("curation/{}.assembly.bedgraph", axis, job.tracks(axis))


def pretext(context: StageContext) -> None:
    job = _Job.of(context)
    axis = Axis.of_scaffolds(job.outcome.layout, job.contigs)
    job.write_tracks("curation/{}.bedgraph", axis, found := job.tracks(axis))
    path, texels = context.result("curation/scaffolds.pretext"), context.settings["pretext_texels"]
    write_pretext(path, axis, job.sources, found, context.scratch, job.threads, texels)
    if context.settings["pretext_pairs"]:
        context.progress(0.6, "pairs for PretextMap")
        chunks = axis.contacts(job.sources, job.threads)
        write_pairs(context.result("curation/scaffolds.pairs.gz"), chunks, axis.names, axis.edges, job.threads)


def editor(context: StageContext) -> None:
    job, folder = _Job.of(context), context.path("contacts")
    axis, model = Axis.of_assembly(on_axis(job.outcome.layout), job.contigs), context.path("outcome") / saved.FILE
    copy = Path(shutil.copyfile(model, context.result(f"{FOLDER}/{MODEL}")))
    decay, layers = saved.ContactModel.load(model.parent).decay, [Contacts.load(at) for at in (folder, folder / LOW)]
    found = job.tracks(axis)
    write_editor(copy.parent, axis, job.draft, job.outcome.evidence, decay, layers, found, context.scratch, job.threads)


def rounds(context: StageContext) -> None:
    job = _Job.of(context)
    for stem, step in named_rounds(job.outcome):
        axis = Axis.of_assembly(step.layout, job.contigs)
        job.files.write(axis, context.result(f"{stem}.hic"))
        write_assembly(context.result(f"{stem}.assembly"), step.layout, job.draft)
        columns = {file_name(name): np.reshape(rows, (-1, 3)).T for name, rows in step.tracks.items()}
        found = {name: Track(a.astype(np.int64), b.astype(np.int64), value) for name, (a, b, value) in columns.items()}
        job.write_tracks(f"{stem}.{{}}.bedgraph", axis, job.given_tracks(axis) | found)


@dataclass(frozen=True)
class _Job:
    context: StageContext
    draft: Draft
    outcome: Outcome
    sources: list[Contacts]
    signals: Mapping[str, Signal]

    @classmethod
    def of(cls, context: StageContext) -> _Job:
        folder = context.path("contacts")
        folders = [folder, folder / LOW] if context.settings.get("show_low_mapq") else [folder]
        draft, outcome = Draft.load(context.path("draft")), Outcome.load(context.path("outcome"))
        signals = load_signals(given.path for given in context.inputs["tracks"])
        return cls(context, draft, outcome, [Contacts.load(folder) for folder in folders], signals)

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
        return tracks(axis, self.draft, self.sources, self.outcome.evidence, self.threads, self.signals)

    def given_tracks(self, axis: Axis) -> dict[str, Track]:
        return {name: lifted(axis, signal) for name, signal in self.signals.items()}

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
