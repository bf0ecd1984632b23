"""The archives' rules, held against what was written. A finding is for the submitter, and fails no job."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hicloom._kernels.arrays import Bytes
from hicloom.genome.draft import Draft
from hicloom.genome.layout import SHORTEST_GAP, Role
from hicloom.genome.placement import Placement
from hicloom.io.layouts import agp_validation
from hicloom.io.sequence.fasta_writer import Bases
from hicloom.submission.naming import Entry

LONGEST_SEQUENCE = 2**31 - 1  # the archives keep positions in 32 signed bits
NCBI_SHORTEST = 200
ENA_MOST_SEQUENCES = 1_000_000
_ENA_LABEL = re.compile(r"(?!.*(?:chr|plasmid|linkage[ _-]group))[A-Za-z0-9][A-Za-z0-9_#.-]{0,31}", re.IGNORECASE)


class Violation(NamedTuple):
    """`level` is error where an archive would refuse the files, and warning where it may ask."""

    level: str
    file: str
    subject: str
    text: str


class WatchedBases:
    """Notes which contigs hold X or U. A draft may have them, and a DNA record in the archives may not."""

    def __init__(self, sequence: Bases):
        self._sequence, self.faulty = sequence, set[int]()

    def read(self, contig: int, start: int, end: int) -> Bytes:
        bases = self._sequence.read(contig, start, end)
        late = bases | 32  # lower case
        if late.max(initial=0) > ord("t") and np.isin(late, list(b"ux")).any():
            self.faulty.add(contig)
        return bases


def check_agp(path: Path, entries: Sequence[Entry]) -> Iterator[Violation]:
    """Chromosomes may hold gaps that break a scaffold, so each kind of object is held to its own rules."""
    chromosomes = {entry.name for entry in entries if entry.scaffold.role == Role.CHROMOSOME}
    lines = path.read_text(encoding="utf-8").splitlines()
    levels: tuple[agp_validation.Level, ...] = ("chromosomes", "scaffolds")
    for level in levels:
        wanted = level == "chromosomes"
        own = (line if line[0] == "#" or (line.split("\t", 1)[0] in chromosomes) == wanted else "#" for line in lines)
        for line, error, text in agp_validation.validate(own, level):
            yield Violation("error" if error else "warning", path.name, f"line {line}", text)


def check_sequences(
    file: str, entries: Sequence[Entry], placement: Placement, draft: Draft, faulty: set[int]
) -> Iterator[Violation]:
    """`placement` is that of the entries' scaffolds, and `faulty` holds the contigs with letters that are no base."""
    for (scaffold, name, label), length in zip(entries, placement.lengths.tolist(), strict=True):
        if length > LONGEST_SEQUENCE:
            yield Violation("error", file, name, f"longer than {LONGEST_SEQUENCE:,} bp; cut it at a gap")
        if length < NCBI_SHORTEST:
            yield Violation("warning", file, name, f"ENA takes it, but NCBI wants {NCBI_SHORTEST} bp or more")
        if faulty and any(piece.contig in faulty for piece in scaffold.pieces):
            yield Violation("error", file, name, "its contigs hold X or U; write N or T in the draft")
        if label and scaffold.role == Role.CHROMOSOME and not _ENA_LABEL.fullmatch(label):
            yield Violation("error", file, name, f"ENA does not take {label} as a chromosome's name")
    if not any(entry.chromosome for entry in entries):
        level = "error" if len(entries) < 2 else "warning"
        yield Violation(level, file, "all", "no chromosome; ENA then takes two sequences or more, as scaffolds")
    if len(entries) > ENA_MOST_SEQUENCES:
        yield Violation("error", file, "all", f"more than the {ENA_MOST_SEQUENCES:,} sequences that ENA takes")
    if inner := _inner_gaps(placement, draft):
        text = f"{inner:,} runs of {SHORTEST_GAP} N or more come from the draft; say how they were bridged"
        yield Violation("warning", file, "all", text)


def _inner_gaps(placement: Placement, draft: Draft) -> int:
    table, before = placement.layout.table, np.concatenate([[0], np.cumsum(draft.lengths)])
    runs = draft.gaps[draft.gaps[:, 2] - draft.gaps[:, 1] >= SHORTEST_GAP]
    starts = before[runs[:, 0]] + runs[:, 1]
    first, last = (np.searchsorted(starts, before[table.contig] + side) for side in (table.start, table.end))
    return int((last - first).sum())
