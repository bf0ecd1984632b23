"""What a library's placed pairs say of it: its orientation, its inserts, and which pairs are artefacts."""

from __future__ import annotations

import json
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from hicloom._kernels.arrays import Bools, Ints
from hicloom.assembler.reads.alignment import Placements
from hicloom.assembler.reads.inserts import FEWEST_PAIRS, UNKNOWN, Inserts, fit_inserts
from hicloom.assembler.reads.packed import Reads, forget
from hicloom.errors import InputError

SHORT = 1000  # bases: a sequencer takes no longer fragment, so a pair that spans more has jumped
MOSTLY_SHORT = 0.9  # of the pairs: poor jumping libraries reach two thirds
EXPLAINED = 0.4  # of the pairs that may be jumps: a distribution that accounts for fewer is the tail of a longer one
FEWEST_MATCHES = 0.05  # of the reads: with fewer, they are of another genome
SAME_STRAND = 0.9  # of the pairs within one target: chimeras alone reach a half
STRAY_JUMPS = 0.1  # of the fragments within one target: a collapsed tandem repeat makes fewer look like jumps
SIGNATURE = 16  # first bases that stand for an unplaced read when duplicates are sought
BATCH = 1 << 18  # pairs whose temporary arrays are held at once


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
    original: Bools
    kept: Bools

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
        np.savez(folder / "library.npz", *self.inserts[:2], self.original, self.kept)
        stored = [self.name, self.outward, self.inserts[2:], self.near, self.complemented, self.counts]
        (folder / "library.json").write_text(json.dumps(stored))

    @classmethod
    def load(cls, folder: Path) -> Library:
        name, outward, moments, near, complemented, counts = json.loads((folder / "library.json").read_text())
        with np.load(folder / "library.npz") as arrays:
            spans, density, original, kept = arrays.values()
        return cls(name, outward, Inserts(spans, density, *moments), near, complemented, counts, original, kept)


class _Pairs(NamedTuple):
    """`span` is negative for a pair that faces outward, and 0 unless its reads lie on opposite strands of one target.

    A pair is `placed` if both its reads are, and `roomy` if its first read is `SHORT` from both ends of its target.
    """

    span: Ints
    placed: Bools
    roomy: Bools

    @classmethod
    def of(cls, placements: Placements, lengths: Ints, kept: Bools) -> _Pairs:
        pairs = cls(np.zeros(len(kept), np.int32), kept.copy(), kept.copy())
        for first in range(0, len(kept), BATCH):
            part = slice(first, first + BATCH)
            target, position, reverse = (column.reshape(-1, 2)[part].T for column in placements[:3])
            pairs.placed[part] &= (target[0] >= 0) & (target[1] >= 0)
            pairs.roomy[part] = pairs.placed[part] & (position[0] >= SHORT)
            pairs.roomy[part] &= position[0] + SHORT < np.append(lengths, 0)[target[0]]
            apart = np.where(reverse[1], position[1] - position[0], position[0] - position[1])
            facing = pairs.placed[part] & (target[0] == target[1]) & (reverse[0] != reverse[1])
            pairs.span[part] = np.where(facing, apart + np.where(apart < 0, -1, 1), 0)
            forget(*placements)
        return pairs


def learn(
    placements: Placements, reads: Reads, lengths: Ints, name: str, kind: Literal["jumps", "fragments"] = "jumps"
) -> Library:
    """`placements` are those of all `reads` on targets of these `lengths`. A library of the wrong kind is refused."""
    if reads.pairs >= FEWEST_PAIRS and np.count_nonzero(placements.trusted) < FEWEST_MATCHES * 2 * reads.pairs:
        raise InputError(
            f"only {np.count_nonzero(placements.trusted):,} of its {2 * reads.pairs:,} reads match the contigs",
            file=name,
            remedy="Give reads of the same genome, without adapters or barcodes at their start.",
        )
    _check_strands(placements, name)
    kept = _originals(placements, reads)
    pairs = _Pairs.of(placements, lengths, kept)
    counts = {
        "pairs": reads.pairs,
        "duplicates": int((~kept).sum()),
        "non_jumps": 0,
        "trimmed": _trimmed(placements, reads, kept),
        "unplaced": int((kept & ~pairs.placed).sum()),
    }
    library = Library(name, False, UNKNOWN, 0, False, counts, kept, kept)
    if kind == "fragments":
        _check_fragments(pairs, placements, name)
        return replace(library, inserts=fit_inserts(pairs.span[pairs.span > 0], lengths))
    _check_jumps(pairs, name)
    return _measured(library, pairs, lengths)


def between_runs(placements: Placements, lengths: Ints, runs: Ints) -> tuple[Placements, Ints]:
    """Placements on the stretches between runs of N, and their lengths: a run's own length may be a placeholder.

    `runs` has a row (target, start, end) for each.
    """
    if not len(runs):
        return placements, lengths
    starts = np.append(0, np.cumsum(lengths))
    edges = np.union1d(starts, starts[runs[:, 0]] + (runs[:, 1] + runs[:, 2]) // 2)
    target, position = placements.target.copy(), placements.position.copy()
    for first in range(0, len(target), BATCH):
        reads = first + np.flatnonzero(target[first : first + BATCH] >= 0)
        origin = starts[target[reads]]
        target[reads] = edges.searchsorted(origin + position[reads].clip(0, lengths[target[reads]] - 1), "right") - 1
        position[reads] += origin - edges[target[reads]]
    return placements._replace(target=target, position=position), np.diff(edges)


def relearn(library: Library, placements: Placements, lengths: Ints) -> Library:
    """Measure a jumping library again, on longer targets."""
    return _measured(library, _Pairs.of(placements, lengths, library.kept), lengths)


def _measured(library: Library, pairs: _Pairs, lengths: Ints) -> Library:
    span = pairs.span
    outward = bool((span < -SHORT).sum() >= (span > SHORT).sum())
    forward = -span if outward else span
    long = forward[forward > SHORT]
    least = min(SHORT, int(np.median(long)) // 3) if outward and len(long) else SHORT
    non_jump = (span != 0) & (forward <= least) & (forward > -2 * SHORT)
    inserts = fit_inserts(forward[forward > least], lengths - (2 * SIGNATURE if outward else 0))
    if inserts.pairs < EXPLAINED * (pairs.placed & ~non_jump).sum():
        inserts = UNKNOWN
    short = span[non_jump]
    near, complemented = library.near, library.complemented
    if len(short) >= FEWEST_PAIRS:
        middle, high = np.quantile(np.abs(short), [0.5, 0.98])
        near = max(near, int(2 * high - middle))  # four deviations up, which a few strays cannot move
        complemented |= not outward and bool(np.median(short) < 0)
    counts = {**library.counts, "non_jumps": library.counts["non_jumps"] + len(short)}
    kept = library.kept & ~non_jump
    return Library(library.name, outward, inserts, near, complemented, counts, library.original, kept)


def _trimmed(placements: Placements, reads: Reads, kept: Bools) -> int:
    count = 0
    for first, block in zip(range(0, reads.pairs, BATCH), placements.blocks(2 * BATCH), strict=True):
        cut = (block.trusted > 0) & (block.trusted < reads.bases.part(2 * first, 2 * (first + BATCH)).lengths)
        count += int(((cut[::2] | cut[1::2]) & kept[first : first + BATCH]).sum())
        forget(reads.bases.starts)
    return count


def _check_strands(placements: Placements, name: str) -> None:
    target, reverse = placements.target, placements.reverse
    same = (reverse[::2] == reverse[1::2])[(target[::2] == target[1::2]) & (target[::2] >= 0)]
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


def _check_fragments(pairs: _Pairs, placements: Placements, name: str) -> None:
    """Mates that face outward and overlap each begin inside the other, and match on beyond its first base."""
    facing = pairs.span != 0
    span, trusted = pairs.span[facing], np.minimum(placements.trusted[::2], placements.trusted[1::2])[facing]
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


def _originals(placements: Placements, reads: Reads) -> Bools:
    """The first of each set of pairs whose reads begin at the same two places, whatever errors they carry."""
    keys = np.empty(reads.pairs, np.uint64)
    for first in range(0, reads.pairs, BATCH):
        part = slice(2 * first, 2 * min(reads.pairs, first + BATCH))
        target, position, reverse = (column[part].astype(np.int64) for column in placements[:3])
        key = (target << 33) + 2 * position + reverse
        starts = reads.bases.starts[part][target < 0]
        shift = (2 * (starts & 31)).astype(np.uint64)
        low, high = reads.bases.words[starts >> 5], reads.bases.words[(starts >> 5) + 1]
        signature = (low >> shift | high << np.uint64(1) << (np.uint64(63) - shift)) & np.uint64(4**SIGNATURE - 1)
        key[target < 0] = signature.astype(np.int64) - (1 << 62)
        mixed = key.view(np.uint64)
        for _ in range(2):
            mixed = (mixed ^ mixed >> np.uint64(31)) * np.uint64(0x9E3779B97F4A7C15)
        keys[first : first + BATCH] = mixed[::2] + mixed[1::2]
        forget(*placements, *reads.bases)
    order = np.argsort(keys, kind="stable")
    keys.sort()
    kept = np.ones(reads.pairs, np.bool_)
    kept[order[1:][keys[1:] == keys[:-1]]] = False
    return kept
