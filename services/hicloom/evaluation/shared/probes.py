"""Evenly spaced probes of a draft, and where they lie in a reference. They serve every layout of that draft."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hicloom._kernels.arrays import Bools, Ints
from hicloom.evaluation.shared.alignment import Fetch, Hits, locate
from hicloom.evaluation.shared.scaffolds import Assembly, gapless
from hicloom.genome.draft import Draft
from hicloom.progress import Progress, no_progress
from hicloom.spec.evaluation import ProbeOptions

PROBE = 1_000  # the chunks of the 3D-DNA paper
MIN_PROBE = 200
PROBES = 60_000  # about half a minute of aligning
SPACINGS = (2_000, 25_000)  # closer adds little; further would miss whole misplaced contigs
SAME_SPECIES = 0.97  # below this identity the reference is of another species, or the draft is unpolished
CHROMOSOME_SHARE = 1 / 200  # of the longest sequence: keeps a bird's microchromosomes, drops unplaced scaffolds


@dataclass(frozen=True)
class Probes:
    """Probe p is centred on base `position[p]` of the draft's sequence `sequence[p]`; they are in that order.

    `names` and `lengths` are the reference's, and `chromosomes` says which of its sequences are chromosomes.
    """

    names: Sequence[str]
    spacing: int
    lengths: Ints
    chromosomes: Bools
    sequence: Ints
    position: Ints
    hits: Hits

    @cached_property
    def anchored(self) -> Bools:
        """The probes that have one place, on a chromosome."""
        return self.hits.unique & self.chromosomes[self.hits.sequence]

    @property
    def identity(self) -> float:
        """The median of the anchored probes."""
        return round(float(np.median(self.hits.identity[self.anchored])), 4)

    def save(self, folder: Path) -> None:
        (folder / "probes.json").write_text(json.dumps([list(self.names), self.spacing]))
        np.savez(folder / "probes.npz", self.lengths, self.chromosomes, self.sequence, self.position, *self.hits)

    @classmethod
    def load(cls, folder: Path) -> Probes:
        names, spacing = json.loads((folder / "probes.json").read_text())
        with np.load(folder / "probes.npz") as stored:
            lengths, chromosomes, sequence, position, *hits = stored.values()
        return cls(names, spacing, lengths, chromosomes, sequence, position, Hits(*hits))


def long_sequences(lengths: Ints, least: int | None = None) -> Bools:
    """Which of a reference's sequences count as chromosomes; the longest always does."""
    return lengths >= min(least or CHROMOSOME_SHARE * lengths.max(), lengths.max())


def align_probes(
    draft: Draft,
    fetch: Fetch,
    reference: Draft,
    fetch_reference: Fetch,
    options: ProbeOptions,
    scratch: Path,
    threads: int = 1,
    progress: Progress = no_progress,
) -> Probes:
    spacing = options.probe_spacing or int(np.clip(draft.lengths.sum() // PROBES, *SPACINGS))
    sequence, start, end = spread(draft, spacing)

    def probe(number: int) -> bytes:
        return fetch(int(sequence[number]), int(start[number]), int(end[number]))

    lengths = np.array(reference.lengths)
    hits = locate(probe, len(start), lengths, fetch_reference, scratch, threads=threads, progress=progress)
    chromosomes = long_sequences(lengths, options.min_chromosome)
    return Probes(reference.names, spacing, lengths, chromosomes, sequence, (start + end) // 2, hits)


def spread(draft: Draft, spacing: int) -> tuple[Ints, Ints, Ints]:
    """(sequence, start, end) of the probes: none crosses a gap, and a contig that has room gets at least two."""
    sequence, start, end = gapless(draft)
    size = end - start
    count = np.maximum(np.rint(size / spacing).astype(np.int64), 1 + (size >= 2 * PROBE)) * (size >= MIN_PROBE)
    owner = np.repeat(np.arange(len(count)), count)
    rank = np.arange(len(owner)) - (np.cumsum(count) - count)[owner]
    middle = start[owner] + ((rank + 0.5) * size[owner] / count[owner]).astype(np.int64)
    return sequence[owner], np.maximum(middle - PROBE // 2, start[owner]), np.minimum(middle + PROBE // 2, end[owner])


class Anchors(NamedTuple):
    """The anchored probes in the order of an assembly's scaffolds, each at `target` on the reference's `chromosome`.

    An anchor stands for `start : end` of its scaffold, the part of its contig that is nearest to it. `bases` is that
    length less what does not align at all. `strand` is the scaffold's direction along the chromosome there.
    """

    scaffold: Ints
    contig: Ints
    position: Ints
    start: Ints
    end: Ints
    bases: Ints
    chromosome: Ints
    target: Ints
    strand: Ints

    def take(self, rows: Ints | Bools | slice) -> Anchors:
        return Anchors(*(column[rows] for column in self))


def anchor(probes: Probes, assembly: Assembly) -> tuple[Anchors, int]:
    """The anchors, and how many of the assembly's bases align anywhere, repeats included."""
    scaffold, position, contig = assembly.place(probes.sequence, probes.position)
    rows = np.lexsort((position, scaffold))[np.count_nonzero(scaffold < 0) :]
    low, high = _nearest(assembly, contig[rows], position[rows])
    aligns = probes.hits.sequence[rows] >= 0
    lost, lost_bases, aligned = rows[~aligns], (high - low)[~aligns], int((high - low)[aligns].sum())

    rows = rows[probes.anchored[rows]]
    start, end = _nearest(assembly, contig[rows], position[rows])
    edges = assembly.projection.edges
    along, before = edges[scaffold[lost]] + position[lost], np.append(0, np.cumsum(lost_bases))
    first, last = (np.searchsorted(along, edges[scaffold[rows]] + side) for side in (start, end))
    bases = np.maximum(end - start - (before[last] - before[first]), 1)
    hits = probes.hits
    targets = hits.sequence[rows], hits.position[rows], hits.strand[rows] * assembly.strand[contig[rows]]
    return Anchors(scaffold[rows], contig[rows], position[rows], start, end, bases, *targets), aligned


def _nearest(assembly: Assembly, contig: Ints, position: Ints) -> tuple[Ints, Ints]:
    """Divide each contig among the sorted points on it."""
    start, end = assembly.start[contig], assembly.end[contig]
    shared = np.flatnonzero(contig[1:] == contig[:-1])
    end[shared] = start[shared + 1] = (position[shared] + position[shared + 1]) // 2
    return start, end
