"""The archives' rules, held against what was written. A finding is for the submitter, and fails no job."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hicloom._kernels.arrays import Bytes
from hicloom.genome.draft import Draft
from hicloom.genome.layout import SHORTEST_GAP, Role
from hicloom.genome.placement import Placement
from hicloom.io.layouts import agp_validation
from hicloom.io.sequence.fasta_writer import Bases
from hicloom.spec.export import SCREENED
from hicloom.spec.sample import SampleOptions
from hicloom.submission import ena
from hicloom.submission.action_report import APPLIED, INFO, Action
from hicloom.submission.assemblies import Assembly
from hicloom.submission.naming import Entry

LONGEST_SEQUENCE = 2**31 - 101  # the most that ENA's reader holds; NCBI keeps positions in 32 signed bits
NCBI_SHORTEST = 200
ENA_MOST_SEQUENCES = 1_000_000
ENA_MOST_CHROMOSOMES = 2_000
LONGEST_NAME = 49  # NCBI's limit; ENA's is 50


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
    for entry, length in zip(entries, placement.lengths.tolist(), strict=True):
        if length > LONGEST_SEQUENCE:
            yield Violation("error", file, entry.name, f"longer than {LONGEST_SEQUENCE:,} bp; cut it at a gap")
        if len(entry.name) > LONGEST_NAME:
            yield Violation("error", file, entry.name, f"the archives take names of up to {LONGEST_NAME} characters")
        if length < NCBI_SHORTEST:
            yield Violation("warning", file, entry.name, f"ENA takes it, but NCBI wants {NCBI_SHORTEST} bp or more")
        if faulty and any(piece.contig in faulty for piece in entry.scaffold.pieces):
            yield Violation("error", file, entry.name, "its contigs hold X or U; write N or T in the draft")
    if not (listed := sum(entry.listed for entry in entries)):
        level = "error" if len(entries) < 2 else "warning"
        yield Violation(level, file, "all", "no chromosome; ENA then takes two sequences or more, as scaffolds")
    if listed > ENA_MOST_CHROMOSOMES:
        yield Violation("error", file, "all", f"more than the {ENA_MOST_CHROMOSOMES:,} chromosomes that ENA takes")
    if len(entries) - listed > ENA_MOST_SEQUENCES:
        yield Violation("error", file, "all", f"more than the {ENA_MOST_SEQUENCES:,} sequences that ENA takes")
    if inner := _inner_gaps(placement, draft):
        text = f"{inner:,} runs of {SHORTEST_GAP} N or more come from the draft; say how they were bridged"
        yield Violation("warning", file, "all", text)


def check_manifest(fields: Mapping[str, str]) -> Iterator[Violation]:
    if empty := [field for field in ena.PARAMETERS if not fields[field]]:
        text = f"fill in {', '.join(empty)}, or give the job {', '.join(ena.PARAMETERS[field] for field in empty)}"
        yield Violation("warning", ena.MANIFEST, "all", text)


def check_whole(assemblies: Sequence[Assembly], sample: SampleOptions) -> Iterator[Violation]:
    if not assemblies:
        yield Violation("error", "left_out.tsv", "all", "no sequence is left to submit")
    elif sample.study and len(set(sample.study)) != len(assemblies):
        text = f"different studies: {len(set(sample.study))}, haplotypes: {len(assemblies)}; give each one its own"
        yield Violation("warning", assemblies[-1].prefix + ena.MANIFEST, "STUDY", text)


def check_actions(actions: Sequence[Action]) -> Iterator[Violation]:
    """What a contamination screen leaves to the submitter's judgement, unless another action removes it."""
    applied: dict[str, list[Action]] = {}
    for action in sorted(action for action in actions if action.action in APPLIED):
        applied.setdefault(action.sequence, []).append(action)
    for action in (action for action in actions if action.action not in (*APPLIED, INFO)):
        first_kept = action.start
        for other in applied.get(action.sequence, ()):
            first_kept = other.end if other.start <= first_kept < other.end else first_kept
        if first_kept < action.end:
            marked = f"{action.action} {action.source}".strip()
            text = f"bases {first_kept + 1} to {action.end} of this contig stay, but the screen says {marked}"
            yield Violation("warning", Path(SCREENED).name, action.sequence, text)


def _inner_gaps(placement: Placement, draft: Draft) -> int:
    table, before = placement.layout.table, np.concatenate([[0], np.cumsum(draft.lengths)])
    runs = draft.gaps[draft.gaps[:, 2] - draft.gaps[:, 1] >= SHORTEST_GAP]
    starts = before[runs[:, 0]] + runs[:, 1]
    first, last = (np.searchsorted(starts, before[table.contig] + side) for side in (table.start, table.end))
    return int((last - first).sum())
