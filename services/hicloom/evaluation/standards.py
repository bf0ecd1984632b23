"""What a draft's layouts are held against: a reference, a marker map and centromeres, read and aligned once."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hicloom.errors import InputError
from hicloom.evaluation.bases.base_accuracy import base_figures
from hicloom.evaluation.bases.base_alignment import Reference
from hicloom.evaluation.bases.laid_contigs import lay_contigs
from hicloom.evaluation.shared.alignment import Fetch, locate
from hicloom.evaluation.shared.probes import MIN_PROBE, SAME_SPECIES, Probes, align_probes
from hicloom.genome.draft import Draft
from hicloom.ingest.sequence import DraftSequence, index_sequence
from hicloom.io.tracks.ambiguity_table import read_ambiguities
from hicloom.io.tracks.centromeres import read_centromeres
from hicloom.io.tracks.markers import Marker, read_markers
from hicloom.progress import Progress, no_progress
from hicloom.spec.evaluation import BASE_LEVEL_BASES, ProbeOptions

Intervals = Sequence[Sequence[int]]  # rows (sequence, start, end)


@dataclass(frozen=True)
class Standards:
    """`files` holds the user's name for the file of each role. What was not given is None or empty.

    `bases` holds the figures of the draft's contigs, base by base, which no layout changes.
    """

    files: Mapping[str, str]
    probes: Probes | None
    markers: Sequence[Marker]
    centromeres: Intervals
    reference_centromeres: Intervals
    bases: Mapping[str, Any] | None

    def save(self, folder: Path) -> None:
        stored = [self.files, self.markers, self.centromeres, self.reference_centromeres, self.bases]
        (folder / "standards.json").write_text(json.dumps(stored))
        if self.probes:
            self.probes.save(folder)

    @classmethod
    def load(cls, folder: Path) -> Standards:
        files, markers, *rest = json.loads((folder / "standards.json").read_text())
        probes = Probes.load(folder) if "reference" in files else None
        return cls(files, probes, [Marker(*marker) for marker in markers], *rest)


def read_standards(
    sequence: DraftSequence,
    files: Mapping[str, tuple[Path, str]],
    options: ProbeOptions,
    scratch: Path,
    threads: int = 1,
    progress: Progress = no_progress,
    assembled: Path | None = None,
) -> Standards:
    """`files` holds (path, name) by role. All are read before anything is aligned, so that a fault shows at once.

    `assembled` holds the results of the job's own assembly, if it made the draft: the same contigs, with ambiguities.
    """
    draft, fetch = sequence.draft, fetch_of(sequence)
    markers = read_markers(*files["markers"], draft) if "markers" in files else []
    centromeres = read_centromeres(*files["centromeres"], draft, "the assembly") if "centromeres" in files else []
    ambiguities = read_ambiguities(*files["ambiguities"], sequence.draft, sequence) if "ambiguities" in files else []
    probes, theirs, figures = None, [], None
    if "reference" in files:
        reference, bases = index_sequence(*files["reference"], scratch / "reference", threads)
        if "reference_centromeres" in files:
            theirs = read_centromeres(*files["reference_centromeres"], reference, "the reference")
        probes = align_probes(draft, fetch, reference, fetch_of(bases), options, scratch, threads, progress)
        if not len(probes.position):
            cause = f"the assembly has no stretch of {MIN_PROBE} bases without a gap, so nothing can be aligned"
            raise InputError(cause, remedy="Give longer sequences, or leave the reference out.")
        if not probes.anchored.any():
            cause = f"none of the assembly's {len(probes.position):,} probes aligns to one place on its chromosomes"
            raise InputError(cause, file=files["reference"][1], remedy="Give the genome of a closer species.")
        affordable = max(draft.lengths.sum(), reference.lengths.sum()) <= BASE_LEVEL_BASES
        by_default = "ambiguities" in files or (affordable and probes.identity >= SAME_SPECIES)
        if options.base_level == "on" or (options.base_level == "auto" and by_default):
            if assembled:
                _, sequence = index_sequence(assembled / "draft.fa.gz", "draft.fa.gz", scratch / "assembled", threads)
                table = assembled / "ambiguities.tsv"
                ambiguities = read_ambiguities(table, table.name, sequence.draft, sequence)
            target = Reference(reference.lengths, fetch_of(bases), scratch, threads, progress)
            segments = lay_contigs(sequence.draft, fetch_of(sequence), target, ambiguities)
            figures = base_figures(segments, fetch_of(sequence), ambiguities, target, reference, options.chunk_size)
    if any(marker.dna for marker in markers):
        markers = _aligned(markers, draft, fetch, scratch, threads)
    return Standards({role: name for role, (_, name) in files.items()}, probes, markers, centromeres, theirs, figures)


def fetch_of(sequence: DraftSequence) -> Fetch:
    return lambda contig, start, end: sequence.read(contig, start, end).tobytes()


def _aligned(markers: Sequence[Marker], draft: Draft, fetch: Fetch, scratch: Path, threads: int) -> list[Marker]:
    def bases(number: int) -> bytes:
        return markers[number].dna.encode() or b"N"

    hits = locate(bases, len(markers), draft.lengths, fetch, scratch, preset="sr", threads=threads)
    places = zip(markers, hits.unique.tolist(), hits.sequence.tolist(), hits.position.tolist(), strict=True)
    return [m._replace(contig=contig if unique else -1, position=at, dna="") for m, unique, contig, at in places]
