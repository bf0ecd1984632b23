"""Whether a patch is a repeat, from how many of a whole library's reads begin in it.

Reads from the two sides of a gap may meet in two copies of a repeat, and so skip all that lies between those. Where
no measure of the gap's size rules that out, this does.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from hicloom._kernels.arrays import Bools
from hicloom._kernels.mapped import forget
from hicloom.assembler.reads.packed import Reads, Sequences, kmers_at, reverse_complement
from hicloom.assembler.reads.pooled import BLOCK

K = 31
WINDOW = 200  # bases: at 50x a hundred reads begin there, so that two copies stand well clear of one
REPEATED = 1.45  # times the depth of a single copy


def repeated(reads: Reads, texts: Sequence[bytes], usual: Sequence[bytes]) -> Bools:
    """For each text, whether some window of it may be a repeat: deeper than the median of the `usual` texts."""
    if not usual:
        return np.ones(len(texts), np.bool_)
    every = [*texts, *usual]
    strands = Sequences.of([strand for text in every for strand in (text, reverse_complement(text))])
    kmers, number = np.unique(kmers_at(strands.words, np.arange(strands.starts[-1]), K), return_inverse=True)
    counts = np.zeros(len(kmers), np.int64)
    for first in range(0, reads.bases.number, BLOCK):
        starts = reads.bases.starts[first : first + BLOCK + 1]
        heads = np.sort(kmers_at(reads.bases.words, starts[:-1][np.diff(starts) >= K], K))
        counts += heads.searchsorted(kmers, "right") - heads.searchsorted(kmers)
        forget(*reads.bases)
    parts = np.split(counts[number], strands.starts[1:-1])
    depths = [ahead[: 1 - K] + back[: 1 - K][::-1] for ahead, back in zip(parts[::2], parts[1::2], strict=True)]
    single = np.median([depth.mean() for depth in depths[len(texts) :]])
    deepest = [np.convolve(d, np.ones(n := min(WINDOW, len(d))), "valid").max() / n for d in depths[: len(texts)]]
    return np.array([depth > REPEATED * single for depth in deepest])
