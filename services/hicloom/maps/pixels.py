"""Sparse maps that live in scratch files, so that memory does not grow with the contacts."""

from __future__ import annotations

import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import IO

import numpy as np
from scipy.sparse import csr_array

from hicloom._kernels.arrays import Ints
from hicloom._kernels.bisection import interval_of
from hicloom._kernels.jit import kernel
from hicloom._kernels.threads import ordered_map

BAND = 2_000_000  # contacts or pixels that one thread holds at once

Chunks = Iterable[tuple[Ints, Ints]]
_Band = tuple[Ints, Ints, Ints]  # pixels in each row, their columns, their counts


@dataclass(frozen=True)
class Pixels:
    """The upper triangle of a map, by rows: those of bin b are `starts[b] : starts[b + 1]` of `column` and `count`.

    Bins begin anew with each sequence, and those of sequence s are `first[s] : first[s + 1]`.
    """

    resolution: int
    first: Ints
    starts: Ints
    column: Ints
    count: Ints

    @property
    def bins(self) -> int:
        return int(self.first[-1])

    @property
    def sequence(self) -> Ints:
        """Of each bin."""
        return np.repeat(np.arange(len(self.first) - 1), np.diff(self.first))

    @property
    def offset(self) -> Ints:
        """Each bin's first base in its sequence."""
        return (np.arange(self.bins) - self.first[self.sequence]) * self.resolution


def pyramid(
    contacts: Callable[[], Chunks], edges: Ints, resolutions: Sequence[int], scratch: Path, threads: int
) -> Iterator[Pixels]:
    """The map at each resolution, finest first; each is summed from the coarsest earlier one that divides it."""
    made: list[Pixels] = []
    for size in sorted(set(resolutions)):
        first = np.concatenate([[0], np.cumsum(-(-np.diff(edges) // size))])
        if finer := [pixels for pixels in made if size % pixels.resolution == 0]:
            bands = _summed(finer[-1], size, first, threads)
        else:
            bands = _counted(contacts(), edges, size, first, scratch, threads)
        made.append(_stored(bands, size, first, scratch))
        yield made[-1]


def bands_of(starts: Ints, size: int) -> list[tuple[int, int]]:
    """Ranges of rows that each hold about `size` items."""
    inner = np.searchsorted(starts, np.arange(size, starts[-1], size))
    return list(pairwise(sorted({0, *inner.tolist(), len(starts) - 1})))


def _counted(chunks: Chunks, edges: Ints, size: int, first: Ints, scratch: Path, threads: int) -> Iterator[_Band]:
    """An external sort: each chunk becomes a sorted run on disk, and each band of rows gathers its part of all runs."""

    def sort(chunk: tuple[Ints, Ints]) -> Ints:
        keys = _keys(*chunk, edges, first, size)
        keys.sort()
        return keys

    per_row, run_edges = np.zeros(int(first[-1]), np.int64), [0]
    with tempfile.TemporaryFile(dir=scratch) as spill:
        for keys in ordered_map(sort, chunks, threads):
            per_row += np.bincount(keys >> 32, minlength=len(per_row))
            run_edges.append(run_edges[-1] + len(keys))
            spill.write(keys.data)
        spilled = _mapped(spill, np.int64)
    runs = [spilled[start:end] for start, end in pairwise(run_edges)] or [spilled]

    def count(rows: tuple[int, int]) -> _Band:
        low, high = rows
        unique, counts = _tallied([run[run.searchsorted(low << 32) : run.searchsorted(high << 32)] for run in runs])
        return np.diff(unique.searchsorted(np.arange(low, high + 1) << 32)), unique & 0xFFFFFFFF, counts

    return ordered_map(count, bands_of(np.concatenate([[0], np.cumsum(per_row)]), BAND), threads)


def _tallied(parts: Sequence[Ints]) -> tuple[Ints, Ints]:
    """The distinct keys in order, and how often each occurs."""
    if sum(map(len, parts)) <= 2 * BAND:
        return np.unique(np.concatenate(parts), return_counts=True)
    # One row has more contacts than a band should. Its bin is then large, and its pixels few.
    keys, counts = map(np.concatenate, zip(*(np.unique(part, return_counts=True) for part in parts), strict=True))
    unique, index = np.unique(keys, return_inverse=True)
    return unique, np.bincount(index, counts).astype(np.int64)


def _summed(finer: Pixels, size: int, first: Ints, threads: int) -> Iterator[_Band]:
    target = (first[finer.sequence] + finer.offset // size).astype(np.int32)
    starts = finer.starts[np.searchsorted(target, np.arange(first[-1] + 1))]

    def add(rows: tuple[int, int]) -> _Band:
        low, high = rows
        span = slice(starts[low], starts[high])
        parts = (
            finer.count[span].copy(),
            target[finer.column[span]],
            (starts[low : high + 1] - span.start).astype(np.int32),
        )
        band = csr_array(parts, shape=(high - low, first[-1]))
        band.sum_duplicates()
        return np.diff(band.indptr), band.indices, band.data

    return ordered_map(add, bands_of(starts, BAND), threads)


def _stored(bands: Iterable[_Band], size: int, first: Ints, scratch: Path) -> Pixels:
    per_row: list[Ints] = [np.zeros(1, np.int64)]
    with tempfile.TemporaryFile(dir=scratch) as columns, tempfile.TemporaryFile(dir=scratch) as counts:
        for in_rows, column, count in bands:
            per_row.append(in_rows)
            columns.write(np.ascontiguousarray(column, np.int32).data)
            counts.write(np.ascontiguousarray(count, np.int32).data)
        return Pixels(
            size, first, np.cumsum(np.concatenate(per_row)), _mapped(columns, np.int32), _mapped(counts, np.int32)
        )


def _mapped(file: IO[bytes], kind: type[np.int32 | np.int64]) -> Ints:
    """The file has no name, so its space is freed with the array."""
    file.flush()
    return np.asarray(np.memmap(file, kind, "r+")) if file.tell() else np.zeros(0, kind)


@kernel
def _keys(x: Ints, y: Ints, edges: Ints, first: Ints, size: int) -> Ints:
    """row * 2^32 + column of each contact."""
    keys, sequence = np.zeros(len(x), np.int64), 0
    for side in (x, y):
        for i in range(len(side)):
            if not edges[sequence] <= side[i] < edges[sequence + 1]:
                sequence = interval_of(edges, side[i])
            keys[i] = keys[i] << 32 | (first[sequence] + (side[i] - edges[sequence]) // size)
    return keys
