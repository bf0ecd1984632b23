"""An even sample of the draft's k-mers, which holds every occurrence of a k-mer that it holds at all."""

from __future__ import annotations

import numpy as np

from hicloom._kernels.arrays import Bytes, Ints, edges_of
from hicloom._kernels.jit import lean_kernel
from hicloom._kernels.threads import ordered_map
from hicloom.ingest.kmers import K, kmers_in
from hicloom.ingest.sequence import DraftSequence
from hicloom.io.scan import byte_at

CORE = 9  # bases in the middle of a k-mer, which alone decide whether it is drawn
WINDOW = 2**21
_EVERY = np.full(1, 255, np.uint8)


def draw_markers(sequence: DraftSequence, one_in: int, threads: int) -> Ints:
    """Rows as `kmers_in` gives them, with positions on the contigs laid end to end."""
    lengths, drawn = sequence.draft.lengths, _drawn_cores(one_in)
    offsets = edges_of(lengths)

    def part(low: int) -> Ints:
        first = int(offsets.searchsorted(low, "right")) - 1
        last = min(int(offsets.searchsorted(low + WINDOW)), len(lengths))
        starts = (low - offsets[first:last]).clip(0)
        ends = np.minimum(lengths[first:last], low + WINDOW + K - 1 - offsets[first:last])
        bases = np.concatenate(list(map(sequence.read, range(first, last), starts, ends)))
        places = np.empty(len(bases), np.int32)
        at = places[: _cores(bases, drawn, places)] + low
        at = at[at + K <= offsets[offsets.searchsorted(at, "right")]]
        words = np.full((len(at), K + 1), ord("N"), np.uint8)
        words[:, :K] = bases[(at - low)[:, None] + np.arange(K)]
        rows = kmers_in(words.ravel(), _EVERY)
        rows[:, 1] = 2 * at[rows[:, 1] // (2 * K + 2)] + (rows[:, 1] & 1)
        return rows

    return np.concatenate(list(ordered_map(part, np.arange(0, offsets[-1], WINDOW), threads)))


def _drawn_cores(one_in: int) -> Bytes:
    """By the code of `_cores`, in which a base's complement differs from it by 2. Both strands of a core are drawn."""
    core = np.arange(4**CORE)
    other = sum((core >> 2 * n & 3 ^ 2) << 2 * (CORE - 1 - n) for n in range(CORE))
    scrambled = (np.minimum(core, other) + 1) * 0x9E3779B1 % 2**32
    return np.asarray(scrambled * one_in < 2**32, np.uint8)


@lean_kernel
def _cores(bases: Bytes, drawn: Bytes, places: Ints) -> int:
    """Where the k-mers with a drawn core begin. Two bits of its ASCII code tell a base, in either case."""
    core, count, flank = 0, 0, (K - CORE) // 2
    for at in range(len(bases) - flank):
        core = (core << 2 | (byte_at(bases, at) >> 1) & 3) & (4**CORE - 1)
        if byte_at(drawn, core) and at >= CORE + flank - 1:
            places[count], count = at + 1 - CORE - flank, count + 1
    return count
