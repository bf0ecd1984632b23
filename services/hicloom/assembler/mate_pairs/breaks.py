"""Places in contigs that far fewer jumps span than should."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import ndimage

from hicloom._kernels.arrays import Bools, Floats, Ints
from hicloom.assembler.mate_pairs.bins import BIN, near
from hicloom.assembler.mate_pairs.mates import Mates, Section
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
        earlier = np.sort(cuts)
        for section in mates:
            cuts += [section.origin + cut for cut in _cuts(section, runs - section.origin, earlier - section.origin)]
    return np.unique(np.array(cuts, np.int64))


def _cuts(section: Section, runs: Ints, earlier: Ints) -> Iterator[int]:
    """A stretch that a shorter library has cut is not cut again."""
    (spanning, expected), half = _coverage(section), section.mates.half
    failed = fails(spanning, expected) & ~near(section.edges, section.edges, SHORT, len(expected))
    weak, _ = ndimage.label(spanning < 0.5 * expected - 0.5)
    stretches = ndimage.find_objects(weak)
    for label in np.unique(weak[failed]):
        (part,) = stretches[label - 1]
        if earlier.searchsorted(part.start * BIN) < earlier.searchsorted(part.stop * BIN):
            continue
        thin = failed[part] & (spanning[part] <= spanning[part][failed[part]].min() + 0.02 * expected[part])
        bins = part.start + np.flatnonzero(thin)
        low, high = int(bins[0]) * BIN, (int(bins[-1]) + 1) * BIN
        inside = runs[runs[:, 1].searchsorted(low - half) : runs[:, 0].searchsorted(high + half)]
        if not len(inside):
            yield (int(bins[len(bins) // 2]) + 1) * BIN
        elif _led_away(section, low, high) >= 0.25 * expected[bins].max():
            yield int(inside[np.argmax(inside[:, 1] - inside[:, 0]), 1])


def _coverage(section: Section) -> tuple[Ints, Floats]:
    """The pairs that span the right edge of each bin, and how many should.

    A stretch that was sequenced thinly expects fewer, by the depth on its thinner side.
    """
    mates, bins, shares = section.mates, len(section.visible), section.mate_visibility
    one, other = (section.at[section.proper, mate] // BIN for mate in range(2))
    steps = np.bincount(np.minimum(one, other), minlength=bins) - np.bincount(np.maximum(one, other), minlength=bins)
    expected = np.cumsum(shares[1] - shares[0], dtype=np.float64) * (mates.rate * BIN)
    window = int(mates.mean) // BIN | 1
    thinner = np.ones(bins, np.float32)
    for origin in (-(window // 2), window // 2):
        found, usual = (
            ndimage.uniform_filter1d(values.astype(np.float32), window, origin=origin) * window
            for values in (section.depth, section.visible * np.float32(mates.usual_depth))
        )
        thinner = np.minimum(thinner, (found + 1) / (usual + 1))
    return np.cumsum(steps), expected * thinner


def _led_away(section: Section, low: int, high: int) -> int:
    """Reads that look across a stretch and find their mate in sequence too long to lie within it.

    A run of N may stand for any length, so the lack of spanning pairs alone does not show that it is wrong.
    """
    reach = section.mates.reach
    rows, columns = np.nonzero((section.at > low - reach) & (section.at < high + reach))
    at = section.at[rows, columns]
    across = np.where(section.rightward[rows, columns], at < low, at > high)
    home = section.piece[rows, columns] == section.edges.searchsorted(low, "right") - 1
    long = np.diff(section.edges)[section.piece[rows, 1 - columns]] > 4 * reach
    return int((across & home & long & ~section.proper[rows]).sum())
