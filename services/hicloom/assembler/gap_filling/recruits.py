"""The reads that may lie in each gap, known from where their mates are placed: step iv of the paper's gap patching."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from hicloom._kernels.arrays import Bytes, Ints
from hicloom._kernels.mapped import forget
from hicloom.assembler.gap_filling.stacks import STOP, Pool
from hicloom.assembler.reads.alignment import Placements
from hicloom.assembler.reads.duplicates import Marks
from hicloom.assembler.reads.findings import distinct
from hicloom.assembler.reads.jumps import SHORT, Library
from hicloom.assembler.reads.packed import Reads
from hicloom.assembler.reads.pooled import BLOCK, END, evenly, pooled

MARGIN = 250  # a read that begins deeper in a contig says nothing of its end
SPREAD = 3  # deviations of the insert within which a mate is looked for
MAX_READS = 8000  # of one library in one pool: 80x over 10 kb. More come from an organelle, and are thinned evenly


class Side(NamedTuple):
    """Bases `start` to `end` of all targets laid end to end, and where they begin, counted from a gap's left edge."""

    start: int
    end: int
    reverse: bool
    offset: int

    @property
    def length(self) -> int:
        return self.end - self.start

    def between(self, low: float, high: float) -> tuple[int, int]:
        """Its bases that lie from `low` to `high` of the gap's left edge."""
        low, high = (int(min(max(edge - self.offset, 0), self.length)) for edge in (low, high))
        return (self.end - high, self.end - low) if self.reverse else (self.start + low, self.start + high)


class Site(NamedTuple):
    """A gap with the stretches on its left and on its right, each from the nearest on."""

    left: Sequence[Side]
    right: Sequence[Side]


class Paired(NamedTuple):
    """`placed` gives the reads' placements a block at a time, and `kept` the pairs to use, or None for all."""

    reads: Reads
    placed: Iterable[Placements]
    library: Library
    kept: Marks | None = None

    @property
    def reach(self) -> int:
        return int(self.library.mean + SPREAD * self.library.deviation) + MARGIN


def in_blocks(placements: Placements) -> list[Placements]:
    return list(placements.blocks(BLOCK))


class Pools:
    """Each site's reads, at a byte a base: the code, and above it the quality. Any thread may ask for a pool."""

    def __init__(self, sites: Sequence[Site], starts: Ints, libraries: Sequence[Paired]):
        self._libraries = [_gathered(sites, starts, paired) for paired in libraries]

    def __getitem__(self, site: int) -> Pool:
        held = np.concatenate([bases[edges[site] : edges[site + 1]] for bases, edges in self._libraries])
        return Pool(np.where(held == END, np.uint8(STOP), held & 3), held >> np.uint8(2))


def _gathered(sites: Sequence[Site], starts: Ints, paired: Paired) -> tuple[Bytes, Ints]:
    """One library's pools, and where each begins."""
    reads, stride = paired.reads, 2 * paired.reads.bases.number + 1
    keys = [distinct(site * stride + member) for site, member in _members(sites, starts, paired)]
    site, member = np.divmod(np.sort(np.concatenate([np.zeros(0, np.int64), *keys])), stride)
    counts = np.bincount(site, minlength=len(sites))
    thinned = evenly(site, counts, MAX_READS)
    site, member = site[thinned], member[thinned]
    bases, places = pooled(reads, member)
    return bases, places[site.searchsorted(np.arange(len(sites) + 1))]


def _members(sites: Sequence[Site], starts: Ints, paired: Paired) -> Iterator[Ints]:
    """For each block, the rows (site, 2 * read + whether to reverse it)."""
    library, total, first = paired.library, int(starts[-1]), 0
    windows = [(number, *window) for number, site in enumerate(sites) for window in _windows(site, library)]
    owner, low, high, reverse, mate, flip = np.array(windows, np.int64).reshape(-1, 6).T
    low, high = low + reverse * total, high + reverse * total
    # A mate that is placed well inside a contig beside the gap is of no use.
    slack = 2 * SPREAD * library.deviation + 2 * MARGIN
    interiors = [
        (*left[0].between(-slack, -MARGIN), *right[0].between(right[0].offset + MARGIN, right[0].offset + slack))
        for left, right in sites
    ]
    inner = np.array(interiors, np.int64).reshape(-1, 4).T
    for placed in paired.placed:
        target = placed.target.astype(np.int64)
        where = np.where(
            target >= 0, np.clip(starts[target] + placed.position, starts[target], starts[target + 1] - 1), -1
        )
        usable = where >= 0
        if paired.kept is not None:
            usable &= np.repeat(paired.kept.part(first // 2, len(where) // 2), 2)
        anchors = np.flatnonzero(usable)
        keys = np.sort((where[anchors] + placed.reverse[anchors] * total) * BLOCK + anchors)
        begins, ends = keys.searchsorted(low * BLOCK), keys.searchsorted(high * BLOCK)
        window = np.repeat(np.arange(len(low)), ends - begins)
        read = keys[np.arange(len(window)) + (ends - np.cumsum(ends - begins))[window]] % BLOCK ^ mate[window]
        site, at = owner[window], where[read]
        deep = ((inner[0][site] <= at) & (at < inner[1][site])) | ((inner[2][site] <= at) & (at < inner[3][site]))
        yield np.stack([site, 2 * (first + read) + flip[window]])[:, ~deep]
        first += len(where)
        forget(*placed, *paired.reads.bases, paired.reads.qualities)


def _windows(site: Site, library: Library) -> Iterator[tuple[int, int, bool, bool, bool]]:
    """(start, end, strand, mate, flip): a read that begins there on that strand gives the pool its mate, or itself."""
    size, spread = site.right[0].offset, MARGIN + SPREAD * library.deviation
    for side in (*site.left, *site.right):
        for backward in (False, True):
            shift = library.mean if backward == library.outward else -library.mean
            start, end = side.between(min(size, 0) - spread - shift, max(size, 0) + spread - shift)
            if start < end:
                yield start, end, backward != side.reverse, True, not backward
    if library.mean < SHORT:
        for side, low in ((site.left[0], -MARGIN), (site.right[0], size)):
            for backward in (False, True):
                yield *side.between(low, low + MARGIN), backward != side.reverse, False, backward
