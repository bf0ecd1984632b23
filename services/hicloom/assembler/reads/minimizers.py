"""Records for whole runs of k-mers, which are far fewer than the k-mers.

A k-mer's minimizer is the lowest key among its shorter m-mers. Neighbouring k-mers mostly share it, and the stack of
the runs that have one minimizer holds every occurrence of their k-mers.
"""

from __future__ import annotations

import numpy as np

from hicloom._kernels.arrays import Ints
from hicloom._kernels.casts import signed
from hicloom._kernels.jit import kernel, lean_kernel
from hicloom.assembler.reads.kmers import is_among, key_within, place_of
from hicloom.assembler.reads.packed import Words, copy_bases, word_at

BEFORE, AFTER = 1, 2  # in a record's place: it also holds the base before its first k-mer, or after its last


@lean_kernel
def mixed(key: np.uint64) -> np.uint64:
    key = (key ^ key >> np.uint64(32)) * np.uint64(0xD6E8FEB86659FD93)
    return key ^ key >> np.uint64(32)


@lean_kernel
def run_at(records: Words, row: int) -> tuple[int, int]:
    """Where a record's bases start in the records, and their number."""
    carried = signed(records[row + 1]) >> 10 & 1023
    return 32 * (row + 2), 32 * carried - (signed(records[row + 1]) >> 2 & 31)


@kernel
def runs(words: Words, starts: Ints, k: int, m: int, flank: int, low: int, high: int) -> Words:
    """A record for each run whose minimizer has one of these keys, with a `flank` of one base or none."""
    records, used, window = np.empty(2**16, np.uint64), 0, k - m + 1
    longest = np.diff(starts).max() if len(starts) > 1 else 0
    keys, spare, edges = (
        np.empty(longest + 32, np.uint64),
        np.empty(longest, np.uint64),
        np.empty(longest + 1, np.int64),
    )
    for number in range(len(starts) - 1):
        start, length = starts[number], starts[number + 1] - starts[number]
        if length < k + flank:
            continue
        while used + length * (3 + (length + 31) // 32) > len(records):
            records = np.concatenate((records, records))
        _window_minima(words, start, length - m + 1, m, window, keys, spare)
        edges[0], count = 0, 1
        for n in range(1, length - k + 1):
            edges[np.uint64(count)] = n
            count += keys[np.uint64(n)] != keys[np.uint64(n - 1)]
        edges[count] = length - k + 1
        for run in range(count):
            key, first, end = mixed(keys[edges[run]]), edges[run], edges[run + 1] + k - 1
            if is_among(key, low, high):
                head, tail = max(0, first - flank), min(length, end + flank)
                carried, flanks = (tail - head + 31) // 32, BEFORE * (head < first) | AFTER * (end < tail)
                records[used] = key
                records[used + 1] = place_of(start + head, carried, 0) | (head - tail & 31) << 2 | flanks
                copy_bases(words, start + head, records, 32 * (used + 2), tail - head)
                used += 2 + carried
    return records[:used]


@lean_kernel
def _window_minima(words: Words, start: int, count: int, m: int, window: int, keys: Words, spare: Words) -> None:
    """Leave in `keys[n]` the lowest key of the `window` m-mers from the nth on. Each sweep doubles the window."""
    for first in range(0, count, 32):
        here, after = word_at(words, start + first), word_at(words, min(start + first + 32, 32 * len(words) - 33))
        for n in range(32):
            keys[np.uint64(first + n)] = key_within(here, after, n, m, (1 << 2 * m) - 1)
    width = 1
    while width < window:
        step = min(width, window - width)
        width, count = width + step, count - step
        for n in range(count):
            spare[np.uint64(n)] = min(keys[np.uint64(n)], keys[np.uint64(n + step)])
        for n in range(count):
            keys[np.uint64(n)] = spare[np.uint64(n)]
