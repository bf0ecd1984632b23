"""Places in contigs that far fewer jumps span than should."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from hicloom._kernels.arrays import Bools, Floats, Ints
from hicloom.assembler.mate_pairs.mates import BIN, Mates, near
from hicloom.assembler.mate_pairs.trust import usual_depth
from hicloom.assembler.reads.jumps import SHORT

FEWEST_EXPECTED = 20  # pairs: chance then leaves a tenth of them about once in two million places
FAILED = 0.1  # of the pairs expected


def fails(spanning: Ints | Floats, expected: Floats) -> Bools:
    return (expected >= FEWEST_EXPECTED) & (spanning <= FAILED * expected)


def misjoins(libraries: Sequence[Mates], runs: Ints) -> Ints:
    """Where to cut, along the contigs laid end to end. `runs` has the start and end of each run of N.

    Only pairs with both reads in visible bins are expected, so none are over a long repeat. Nothing is cut within a
    fragment's length of a contig's end, since a chromosome's last bases give no jumps.
    """
    cuts: list[int] = []
    for mates in sorted(libraries, key=lambda mates: mates.reach):
        spanning, expected = _coverage(mates)
        failed = fails(spanning, expected) & ~near(mates.edges, mates.edges, SHORT, len(expected))
        weak, _ = ndimage.label(spanning < 0.5 * expected - 0.5)
        stretches, earlier = ndimage.find_objects(weak), np.sort(cuts)
        for label in np.unique(weak[failed]):
            (part,) = stretches[label - 1]
            if earlier.searchsorted(part.start * BIN) < earlier.searchsorted(part.stop * BIN):
                continue
            thin = failed[part] & (spanning[part] <= spanning[part][failed[part]].min() + 0.02 * expected[part])
            bins = part.start + np.flatnonzero(thin)
            low, high = int(bins[0]) * BIN, (int(bins[-1]) + 1) * BIN
            inside = runs[runs[:, 1].searchsorted(low - mates.half) : runs[:, 0].searchsorted(high + mates.half)]
            if not len(inside):
                cuts.append((int(bins[len(bins) // 2]) + 1) * BIN)
            elif _led_away(mates, low, high) >= 0.25 * expected[bins].max():
                cuts.append(int(inside[np.argmax(inside[:, 1] - inside[:, 0]), 1]))
    return np.unique(np.array(cuts, np.int64))


def _coverage(mates: Mates) -> tuple[Ints, Floats]:
    """The pairs that span the right edge of each bin, and how many should.

    A stretch that was sequenced thinly expects fewer, by the depth on its thinner side.
    """
    bins = len(mates.visible)
    one, other = (mates.at[mates.proper, mate] // BIN for mate in range(2))
    steps = np.bincount(np.minimum(one, other), minlength=bins) - np.bincount(np.maximum(one, other), minlength=bins)
    expected = np.cumsum(mates.mate_visibility[1] - mates.mate_visibility[0], dtype=np.float64) * (mates.rate * BIN)
    window = int(mates.mean) // BIN | 1
    thinner = np.ones(bins, np.float32)
    for origin in (-(window // 2), window // 2):
        found, usual = (
            ndimage.uniform_filter1d(values.astype(np.float32), window, origin=origin) * window
            for values in (mates.depth, mates.visible * np.float32(usual_depth(mates)))
        )
        thinner = np.minimum(thinner, (found + 1) / (usual + 1))
    return np.cumsum(steps), expected * thinner


def _led_away(mates: Mates, low: int, high: int) -> int:
    """Reads that look across a stretch and find their mate in sequence too long to lie within it.

    A run of N may stand for any length, so the lack of spanning pairs alone does not show that it is wrong.
    """
    rows, columns = np.nonzero((mates.at > low - mates.reach) & (mates.at < high + mates.reach))
    at = mates.at[rows, columns]
    across = np.where(mates.rightward[rows, columns], at < low, at > high)
    home = mates.piece[rows, columns] == mates.edges.searchsorted(low, "right") - 1
    long = np.diff(mates.edges)[mates.piece[rows, 1 - columns]] > 4 * mates.reach
    return int((across & home & long & ~mates.proper[rows]).sum())
