"""What a library's placed pairs say of it: its orientation, its inserts, and which pairs are artefacts."""

from __future__ import annotations

import json
import math
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from hicloom._kernels.arrays import Bools, Ints, edges_of
from hicloom._kernels.mapped import forget
from hicloom.assembler.reads.alignment import Placements
from hicloom.assembler.reads.duplicates import BATCH, SIGNATURE, Marks, originals
from hicloom.assembler.reads.inserts import FEWEST_PAIRS, UNKNOWN, Inserts, fit_inserts
from hicloom.assembler.reads.packed import Reads
from hicloom.errors import InputError

SHORT = 1000  # bases: a sequencer takes no longer fragment, so a pair that spans more has jumped
MOSTLY_SHORT = 0.9  # of the pairs: poor jumping libraries reach two thirds
EXPLAINED = 0.4  # of the pairs that may be jumps: a distribution that accounts for fewer is the tail of a longer one
FEWEST_MATCHES = 0.05  # of the reads: with fewer, they are of another genome
SAME_STRAND = 0.9  # of the pairs within one target: chimeras alone reach a half
STRAY_JUMPS = 0.1  # of the fragments within one target: a collapsed tandem repeat makes fewer look like jumps
STRAYS = 0.01  # of the placed pairs: reads in the wrong copy of a repeat make fewer look like non-jumps
SAMPLE = 1 << 21  # pairs, evenly spaced, that a library is measured by
NO_RUNS = np.zeros((0, 3), np.int64)


@dataclass(frozen=True)
class Library:
    """A pair's span runs from one read's first base to the other's, both included.

    `inserts` is `UNKNOWN` if the targets are too short to show it. Non-jumps span up to `near`, which is 0 if there
    are none, and face outward only if the reads were `complemented`. `original` is false for duplicates, and `kept`
    for proven non-jumps too. `counts` has the `pairs`, and their `duplicates`, `non_jumps`, `trimmed` and `unplaced`.
    """

    name: str
    outward: bool
    inserts: Inserts
    near: int
    complemented: bool
    counts: dict[str, int]
    original: Marks
    kept: Marks

    @property
    def mean(self) -> float:
        return self.inserts.mean

    @property
    def deviation(self) -> float:
        return self.inserts.deviation

    @property
    def known(self) -> bool:
        return self.inserts.pairs > 0

    @property
    def notes(self) -> list[str]:
        notes = []
        if self.complemented:
            notes.append(
                f"{self.name}: the jumps face inward and the non-jumps outward, so the reads were reverse-complemented."
                " They were used as they are, but reads that cross the junction were lost: give the original reads."
            )
        if 2 * self.counts["non_jumps"] > self.counts["pairs"] - self.counts["duplicates"]:
            notes.append(f"{self.name}: most pairs are short fragments, not jumps, and were set aside.")
        return notes

    def save(self, folder: Path) -> None:
        np.savez(folder / "library.npz", *self.inserts[:2], self.original.bits, self.kept.bits)
        stored = [self.name, self.outward, self.inserts[2:], self.near, self.complemented, self.counts]
        (folder / "library.json").write_text(json.dumps(stored))

    @classmethod
    def load(cls, folder: Path) -> Library:
        name, outward, moments, near, complemented, counts = json.loads((folder / "library.json").read_text())
        with np.load(folder / "library.npz") as arrays:
            spans, density, original, kept = arrays.values()
        inserts = Inserts(spans, density, *moments)
        return cls(name, outward, inserts, near, complemented, counts, Marks(original), Marks(kept))


class View(NamedTuple):
    """A library's placements, which `moved` restates on targets of these `lengths`."""

    placements: Placements
    lengths: Ints
    moved: Callable[[Placements], Placements] = lambda placements: placements


class _Pairs(NamedTuple):
    """`span` is negative for a pair that faces outward, and 0 unless its reads lie on opposite strands of one target.

    A pair is `placed` if both its reads are, and `roomy` if its first read is `SHORT` from both ends of its target.
    One that is not kept is neither. `trusted` is the lesser of its reads'.
    """

    span: Ints
    placed: Bools
    roomy: Bools
    one_strand: Bools
    trusted: Ints

    @classmethod
    def in_batches(cls, view: View, kept: Marks, step: int = 1) -> Iterator[_Pairs]:
        """Of one pair in every `step`."""
        lengths = np.append(view.lengths, 0)
        for number, block in enumerate(view.placements.blocks(2 * BATCH)):
            taken = Placements._make(column.reshape(-1, 2)[::step].ravel() for column in block)
            target, position, reverse, trusted = (column.reshape(-1, 2).T for column in view.moved(taken))
            placed = kept.part(number * BATCH, len(block.target) // 2)[::step] & (target[0] >= 0) & (target[1] >= 0)
            roomy = placed & (position[0] >= SHORT) & (position[0] + SHORT < lengths[target[0]])
            apart = np.where(reverse[1], position[1] - position[0], position[0] - position[1])
            together, opposed = placed & (target[0] == target[1]), reverse[0] != reverse[1]
            span = np.where(together & opposed, apart + np.where(apart < 0, -1, 1), 0).astype(np.int32)
            yield cls(span, placed, roomy, together & ~opposed, np.minimum(*trusted))

    @classmethod
    def sample(cls, view: View, kept: Marks) -> _Pairs:
        batches = cls.in_batches(view, kept, math.ceil(len(view.placements.target) / 2 / SAMPLE))
        return cls._make(map(np.concatenate, zip(*batches, strict=True)))


def learn(
    placements: Placements,
    reads: Reads,
    lengths: Ints,
    name: str,
    kind: Literal["jumps", "fragments"] = "jumps",
    runs: Ints = NO_RUNS,
    memory: int = 2**30,
    scratch: Path | None = None,
) -> Library:
    """`placements` are those of all `reads` on targets of these `lengths`. A library of the wrong kind is refused.

    `runs` has a row (target, start, end) for each run of N. Its length may be a placeholder, so jumps are measured
    between the runs if they can be.
    """
    original, whole = originals(placements, reads, memory, scratch), View(placements, lengths)
    library = Library(name, False, UNKNOWN, 0, False, _counts(placements, reads, original, name), original, original)
    for view in (_between(runs, whole), whole) if len(runs) else (whole,):
        pairs = _Pairs.sample(view, original)
        _check_strands(pairs, name)
        if kind == "fragments":
            _check_fragments(pairs, name)
            return replace(library, inserts=fit_inserts(pairs.span[pairs.span > 0], lengths))
        _check_jumps(pairs, name)
        if (measured := _measured(library, pairs, view)).known:
            break
    return measured


def relearn(library: Library, view: View) -> Library:
    """Measure a jumping library again, on longer targets."""
    return _measured(library, _Pairs.sample(view, library.kept), view)


def _between(runs: Ints, whole: View) -> View:
    starts = edges_of(whole.lengths)
    edges = np.union1d(starts, starts[runs[:, 0]] + (runs[:, 1] + runs[:, 2]) // 2)

    def moved(placed: Placements) -> Placements:
        origin, inside = starts[:-1][placed.target], placed.position.clip(0, whole.lengths[placed.target] - 1)
        target = np.where(placed.target < 0, -1, edges.searchsorted(origin + inside, "right") - 1).astype(np.int32)
        return placed._replace(target=target, position=placed.position + origin - edges[target])

    return View(whole.placements, np.diff(edges), moved)


def _measured(library: Library, sample: _Pairs, view: View) -> Library:
    span = sample.span
    outward = bool((span < -SHORT).sum() >= (span > SHORT).sum())
    sign = -1 if outward else 1
    long = sign * span[sign * span > SHORT]
    least = min(SHORT, int(np.median(long)) // 3) if outward and len(long) else SHORT

    def non_jumps(span: Ints) -> Bools:
        return np.asarray((span != 0) & (sign * span <= least) & (sign * span > -2 * SHORT))

    inserts = fit_inserts(sign * span[sign * span > least], view.lengths - (2 * SIGNATURE if outward else 0))
    if inserts.pairs < EXPLAINED * (sample.placed & ~non_jumps(span)).sum():
        inserts = UNKNOWN
    short = span[non_jumps(span)]
    near, complemented = library.near, library.complemented
    if len(short) >= FEWEST_PAIRS:
        middle, high = np.quantile(np.abs(short), [0.5, 0.98])
        near = max(near, int(2 * high - middle))  # four deviations up, which a few strays cannot move
        complemented |= not outward and bool(np.median(short) < 0 and len(short) >= STRAYS * sample.placed.sum())
    found = Marks.of(non_jumps(pairs.span) for pairs in _Pairs.in_batches(view, library.kept))
    counts = {**library.counts, "non_jumps": library.counts["non_jumps"] + int(np.bitwise_count(found.bits).sum())}
    kept = Marks(library.kept.bits & ~found.bits)
    return Library(library.name, outward, inserts, near, complemented, counts, library.original, kept)


def _counts(placements: Placements, reads: Reads, original: Marks, name: str) -> dict[str, int]:
    counts, matched = Counter(pairs=reads.pairs, duplicates=0, non_jumps=0, trimmed=0, unplaced=0), 0
    for first, block in zip(range(0, reads.pairs, BATCH), placements.blocks(2 * BATCH), strict=True):
        kept, unplaced = original.part(first, len(block.target) // 2), block.target < 0
        cut = (block.trusted > 0) & (block.trusted < reads.bases.part(2 * first, 2 * (first + BATCH)).lengths)
        counts["duplicates"] += int((~kept).sum())
        counts["trimmed"] += int((kept & (cut[::2] | cut[1::2])).sum())
        counts["unplaced"] += int((kept & (unplaced[::2] | unplaced[1::2])).sum())
        matched += int(np.count_nonzero(block.trusted))
        forget(reads.bases.starts)
    if reads.pairs >= FEWEST_PAIRS and matched < FEWEST_MATCHES * 2 * reads.pairs:
        raise InputError(
            f"only {matched:,} of its {2 * reads.pairs:,} reads match the contigs",
            file=name,
            remedy="Give reads of the same genome, without adapters or barcodes at their start.",
        )
    return dict(counts)


def _check_strands(pairs: _Pairs, name: str) -> None:
    same = pairs.one_strand[pairs.one_strand | (pairs.span != 0)]
    if len(same) >= FEWEST_PAIRS and same.mean() >= SAME_STRAND:
        raise InputError(
            f"is in another orientation: {same.mean():.0%} of its pairs have both reads on one strand",
            file=name,
            remedy="Give the reads as they were sequenced, or reverse-complement the second of each pair.",
        )


def _check_jumps(pairs: _Pairs, name: str) -> None:
    span = pairs.span[pairs.roomy]
    short = span[(span != 0) & (np.abs(span) <= SHORT)]
    if len(span) >= FEWEST_PAIRS and len(short) >= MOSTLY_SHORT * len(span):
        middle = int(np.median(short))
        raise InputError(
            f"is not a jumping library: {len(short) / len(span):.0%} of its pairs span only about {abs(middle):,} bases"
            f" and face {'inward, as fragments do' if middle > 0 else 'outward, as reverse-complemented fragments do'}",
            file=name,
            remedy=f"Give it as a fragment library. Jumps span more than {SHORT:,} bases.",
        )


def _check_fragments(pairs: _Pairs, name: str) -> None:
    """Mates that face outward and overlap each begin inside the other, and match on beyond its first base."""
    facing = pairs.span != 0
    span, trusted = pairs.span[facing], pairs.trusted[facing]
    outward = span + SIGNATURE < trusted
    if len(span) < FEWEST_PAIRS:
        return
    if 2 * outward.sum() > len(span):
        raise InputError(
            f"is in the other orientation: {outward.mean():.0%} of its pairs face outward, and fragments face inward",
            file=name,
            remedy="Give it as a jumping library if it is one, or else give the reads as they were sequenced.",
        )
    if (share := np.mean(span < -SHORT)) > STRAY_JUMPS:
        raise InputError(
            f"holds jumps among the fragments: {share:.0%} of the pairs face outward across over {SHORT:,} bases",
            file=name,
            remedy="Give the jumping library as jumps.",
        )
    if np.median(span) > 2 * SHORT:
        raise InputError(
            f"is not a fragment library: its pairs span about {int(np.median(span)):,} bases",
            file=name,
            remedy="Give it as a jumping library.",
        )
