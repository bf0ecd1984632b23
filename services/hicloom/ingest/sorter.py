"""Sort any number of rows of two int64 in bounded memory. The first of the two, the key, is never negative."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Iterator
from itertools import pairwise
from pathlib import Path
from typing import TypeVar

import numpy as np

from hicloom._kernels.arrays import Ints
from hicloom._kernels.jit import lean_kernel
from hicloom._kernels.threads import ordered_map

R = TypeVar("R")
MIN_RUN, MAX_RUN = 2**19, 2**22  # short runs stay in the processor's cache; long ones keep a large file's reads long
RUNS_BEFORE_GROWTH = 64
FENCE = 512  # one key in so many stays in memory, to divide the runs into parts of even size
ROW_BYTES = 16


class Sorter:
    """Rows are sorted in runs, which go to one file. The runs are then cut at the same keys, into parts."""

    def __init__(self, path: Path):
        self.path, self.total = path, 0
        self._lock = threading.Lock()
        self._pending: list[Ints] = []
        self._waiting = 0
        self._runs: list[tuple[int, int]] = []
        self._fences: list[Ints] = []
        path.write_bytes(b"")

    def add(self, rows: Ints) -> None:
        """May be called from several threads; the one that fills a run sorts it."""
        with self._lock:
            self._pending.append(rows)
            self._waiting += len(rows)
            if self._waiting < self._size():
                return
            run = self._take()
        self._spill(*run)

    def parts(self, function: Callable[[Ints], R], threads: int) -> Iterator[R]:
        """`function` of each part, in order. Rows with one key share a part. The file is then removed."""
        if not self._runs and self._waiting:
            yield function(sorted_rows(np.concatenate(self._take()[0])))
        if self._waiting:
            self._spill(*self._take())
        if self._runs:
            rows, runs = np.asarray(np.memmap(self.path, np.int64, "r")).reshape(-1, 2), np.array(self._runs)
            step = max(1, self._size() // FENCE)
            edges = [-1, *sorted(set(np.sort(np.concatenate(self._fences))[step::step].tolist())), 2**63 - 1]
            yield from ordered_map(
                lambda keys: function(sorted_rows(_between(rows, runs, *keys))), pairwise(edges), threads
            )
        self.path.unlink()

    def _size(self) -> int:
        return min(max(self.total // RUNS_BEFORE_GROWTH, MIN_RUN), MAX_RUN)

    def _take(self) -> tuple[list[Ints], int]:
        pending, first = self._pending, self.total
        self._pending, self._waiting, self.total = [], 0, first + self._waiting
        return pending, first

    def _spill(self, pending: list[Ints], first: int) -> None:
        rows = np.concatenate(pending)
        pending.clear()
        rows = sorted_rows(rows)
        with self.path.open("r+b") as file:
            file.seek(first * ROW_BYTES, os.SEEK_SET)
            file.write(rows.data)
        with self._lock:
            self._runs.append((first, first + len(rows)))
            self._fences.append(rows[FENCE // 2 :: FENCE, 0].copy())


def sorted_rows(rows: Ints) -> Ints:
    """NumPy sorts single words many times faster than anything else. So each row becomes one word, of its key's
    leading bits and its own number, and rows whose leading bits tie are put in order afterwards."""
    words, out, number_bits = np.empty(len(rows), np.int64), np.empty_like(rows), len(rows).bit_length()
    _words(rows, number_bits, words)
    words.sort()
    _gather(rows, words, number_bits, out)
    return out


@lean_kernel
def _words(rows: Ints, number_bits: int, words: Ints) -> None:
    low, high, shift = 2**63 - 1, 0, 0
    for i in range(len(rows)):
        low, high = min(low, rows[i, 0]), max(high, rows[i, 0])
    while len(rows) and (high - low) >> shift >> (63 - number_bits):
        shift += 1
    for i in range(len(rows)):
        words[i] = (rows[i, 0] - low) >> shift << number_bits | i


@lean_kernel
def _gather(rows: Ints, words: Ints, number_bits: int, out: Ints) -> None:
    for i in range(len(words)):
        row = words[i] & ((1 << number_bits) - 1)
        out[i, 0], out[i, 1] = rows[row, 0], rows[row, 1]
    first = 0
    for last in range(1, len(words) + 1):
        if last < len(words) and words[last] >> number_bits == words[first] >> number_bits:
            continue
        gap = last - first
        while gap > 1:  # Shell sort
            gap = (gap + 1) * 3 // 8 | 1
            for i in range(first + gap, last):
                key, rest, j = out[i, 0], out[i, 1], i - gap
                while j >= first and (out[j, 0] > key or (out[j, 0] == key and out[j, 1] > rest)):
                    out[j + gap, 0], out[j + gap, 1] = out[j, 0], out[j, 1]
                    j -= gap
                out[j + gap, 0], out[j + gap, 1] = key, rest
        first = last


def _between(rows: Ints, runs: Ints, above: int, up_to: int) -> Ints:
    spans = np.empty_like(runs)
    _spans(rows, runs, above, up_to, spans)
    return np.concatenate([rows[first:last] for first, last in spans.tolist()])


@lean_kernel
def _spans(rows: Ints, runs: Ints, above: int, up_to: int, spans: Ints) -> None:
    for run in range(len(runs)):
        for side in range(2):
            low, high, key = runs[run, 0], runs[run, 1], up_to if side else above
            while low < high:
                middle = (low + high) >> 1
                if rows[middle, 0] <= key:
                    low = middle + 1
                else:
                    high = middle
            spans[run, side] = low
