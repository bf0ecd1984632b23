"""The bins of a draft's contigs laid end to end, and those in which reads are placed reliably.

A read stands at its middle base, so one flag for each bin says, for both strands, whether reads there count.
"""

from __future__ import annotations

import numpy as np

from hicloom._kernels.arrays import Bools, Ints
from hicloom._kernels.jit import kernel
from hicloom.assembler.reads.alignment import place
from hicloom.assembler.reads.packed import Reads, Sequences, Words, copy_bases, words_for
from hicloom.assembler.reads.seed_index import Index

BIN = 16  # bases
PROBE_QUALITY = 30  # one difference then tells two copies of a repeat apart


def mappable(index: Index, length: int, gaps: Ints, threads: int, part: int = 0, parts: int = 1) -> Bools:
    """For a share of the bins: whether a faultless read of `length` around the middle is placed there.

    It must hold no N of `gaps`, which has a row (contig, start, end) for each run.
    """
    words, starts = index.targets
    size, block = int(starts[-1]), index.block(length)
    low, high = ((size // BIN + 1) * (part + n) // parts for n in range(2))
    runs = starts[gaps[:, :1]] + gaps[:, 1:] - low * BIN
    ends = (np.append(starts - low * BIN, runs[:, side]) for side in range(2))
    found = ~near(next(ends), next(ends), length // 2, high - low)
    for first in range(0, len(found), block):
        bins = first + np.flatnonzero(found[first : first + block])
        begins = (low + bins) * BIN + BIN // 2 - length // 2
        probes = Sequences(np.zeros(words_for(len(bins) * length), np.uint64), np.arange(len(bins) + 1) * length)
        _copy_probes(words, begins, length, probes.words)
        placed = place(index, Reads(probes, np.full(len(bins) * length, PROBE_QUALITY, np.uint8)), threads)
        found[bins] = (placed.target >= 0) & (starts[placed.target] + placed.position == begins)
    return found


@kernel
def near(starts: Ints, ends: Ints, reach: int, bins: int) -> Bools:
    """The bins that have a base within `reach` of one of these stretches."""
    found = np.zeros(bins, np.bool_)
    for n in range(len(starts)):
        found[max(0, (starts[n] - reach) // BIN) : max(0, (ends[n] + reach) // BIN + 1)] = True
    return found


@kernel
def _copy_probes(words: Words, begins: Ints, length: int, probes: Words) -> None:
    for n in range(len(begins)):
        copy_bases(words, begins[n], probes, n * length, length)
