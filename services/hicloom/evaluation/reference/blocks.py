"""Blocks that are collinear with the reference, and the breaks between them in the terms of MUMmer's dnadiff."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hicloom._kernels.arrays import Bools, Ints, edges_of
from hicloom.evaluation.shared.probes import Anchors
from hicloom.evaluation.shared.runs import runs, same

INDEL = 10_000  # neighbouring anchors may be this much nearer or further in the reference, or twice as far
FAR = 1_000_000  # a jump this long is a relocation even if the scaffold holds nothing from between
KINDS = ("translocation", "inversion", "relocation")


class Blocks(NamedTuple):
    """In the scaffolds' order. `anchors` are those in blocks; block b holds rows `first[b]` to `last[b]` of them."""

    anchors: Anchors
    first: Ints
    last: Ints

    @property
    def bases(self) -> Ints:
        before = edges_of(self.anchors.bases)
        bases: Ints = before[self.last + 1] - before[self.first]
        return bases


class Breaks(NamedTuple):
    """The anchors on either side of each break, and its index in `KINDS`."""

    left: Anchors
    right: Anchors
    kind: Ints

    def counts(self) -> dict[str, int]:
        return {f"{name}s": int(np.count_nonzero(self.kind == kind)) for kind, name in enumerate(KINDS)}


def find_blocks(anchors: Anchors, min_block: int) -> Blocks:
    """Chain anchors, drop the chains that are short or rest on one probe, and merge the chains that then meet."""
    a = anchors
    step, distance = np.diff(a.target) * a.strand[1:], np.diff(a.position)
    close = (step > 0) & (np.abs(step - distance) <= np.maximum(INDEL, distance))
    first, last = runs(same(a.scaffold, a.chromosome, a.strand) & close, len(a.scaffold))
    kept: Bools = (last > first) & (a.end[last] - a.start[first] >= min_block)
    a = a.take(np.repeat(kept, last - first + 1))
    size = (last - first + 1)[kept]
    last = np.cumsum(size) - 1
    first = last - size + 1

    scaffold, chromosome, strand = a.scaffold[first], a.chromosome[first], a.strand[first]
    rank = np.argsort(np.lexsort((a.target[first] + a.target[last], chromosome, scaffold)))
    left, right = last[:-1], first[1:]
    jump = (a.target[right] - a.target[left]) * strand[1:] - (a.position[right] - a.position[left])
    follows = same(scaffold, chromosome, strand) & (np.diff(rank) == strand[1:]) & (np.abs(jump) <= FAR)
    opens, closes = runs(follows, len(first))
    return Blocks(a, first[opens], last[closes])


def find_breaks(blocks: Blocks) -> Breaks:
    inside = same(blocks.anchors.scaffold[blocks.first])
    left, right = blocks.anchors.take(blocks.last[:-1][inside]), blocks.anchors.take(blocks.first[1:][inside])
    return Breaks(left, right, np.select([left.chromosome != right.chromosome, left.strand != right.strand], [0, 1], 2))


def half_length(lengths: Ints, total: int) -> int | None:
    """The length at which the longest parts reach half of `total`: N50, NG50 or NGA50. None if they never do."""
    ordered = np.sort(lengths)[::-1]
    row = np.searchsorted(2 * np.cumsum(ordered), total)
    return int(ordered[row]) if row < len(ordered) else None
