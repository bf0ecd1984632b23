"""Chosen reads copied out of a library at a byte a base: the code, and above it the quality."""

from __future__ import annotations

import numpy as np

from hicloom._kernels.arrays import Bools, Bytes, Ints
from hicloom._kernels.jit import kernel
from hicloom._kernels.mapped import forget
from hicloom.assembler.reads.packed import Reads, Words, base_at

END = 255  # follows each read, so qualities stop at 62
BLOCK = 2**20  # reads looked at together; even, so that mates are not parted


def evenly(pools: Ints, counts: Ints, most: int) -> Bools:
    """Which reads to keep, evenly spaced, so that no pool has over `most`. `pools` is sorted, with `counts` of each."""
    kept: Bools = (np.arange(len(pools)) - (np.cumsum(counts) - counts)[pools]) % (counts // most + 1)[pools] == 0
    return kept


def pooled(reads: Reads, members: Ints, sizes: Ints | None = None) -> tuple[Bytes, Ints]:
    """The reads, or their first `sizes` bases, and where each begins. A member is 2 * read + whether to reverse it.

    The library is passed through in order, a block at a time.
    """
    order = np.argsort(members)
    blocks = np.split(order, members[order].searchsorted(np.arange(2 * BLOCK, 2 * reads.bases.number, 2 * BLOCK)))
    if sizes is None:
        sizes = np.zeros(len(members), np.int64)
        for rows in blocks:
            sizes[rows] = reads.bases.starts[members[rows] // 2 + 1] - reads.bases.starts[members[rows] // 2]
            forget(reads.bases.starts)
    places = np.append(0, np.cumsum(sizes + 1))
    bases = np.full(places[-1], END, np.uint8)
    for rows in blocks:
        _fetch(*reads.bases, reads.qualities, members[rows], places[rows], places[rows + 1] - 1, bases)
        forget(*reads.bases, reads.qualities)
    return bases, places


@kernel
def _fetch(words: Words, starts: Ints, qualities: Bytes, members: Ints, places: Ints, ends: Ints, bases: Bytes) -> None:
    for row in range(len(members)):
        start, size, flip = starts[members[row] >> 1], ends[row] - places[row], members[row] & 1
        at, step = (ends[row] - 1, -1) if flip else (places[row], 1)
        for n in range(size):
            quality = min(qualities[np.uint64(start + n)], 62)
            bases[np.uint64(at + step * n)] = quality << 2 | base_at(words, start + n) ^ 3 * flip
