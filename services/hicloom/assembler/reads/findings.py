"""Numbers that partitions of k-mers find about the reads, filed by block of reads so that each is read back alone."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from hicloom._kernels.arrays import Ints

BYTES_PER_READ = 2_048  # of memory, for a read of a block with all that was found about it
LARGEST_BLOCK = 2**19  # reads; four times a position in so many fits in 32 bits
MOST_BLOCKS = 4_096  # unless they are of the largest size
RUN = 2**22  # numbers that are sorted at once


def read_blocks(reads: int, memory: int) -> Ints:
    """The first read of each block, and the end of the last. No block parts two mates."""
    size = min(LARGEST_BLOCK, max(memory // BYTES_PER_READ, reads // MOST_BLOCKS, 2)) // 2 * 2
    return np.append(np.arange(0, reads, size), reads)


def distinct(values: Ints) -> Ints:
    """In order. `np.unique` takes many times as long, since it hashes."""
    ordered = np.sort(values)
    return np.concatenate([ordered[:1], ordered[1:][ordered[1:] != ordered[:-1]]])


@contextmanager
def filing(path: Path, edges: Ints) -> Iterator[Callable[[Ints], None]]:
    """A function that adds numbers to a file for `filed`. Block n has those from `edges[n]` up to `edges[n + 1]`.

    Each sorted run is stored as distances from the edges. Its row of an index says where its blocks begin.
    """
    waiting: list[Ints] = []
    count, index = 0, []

    def write() -> None:
        values = distinct(np.concatenate([np.zeros(0, np.int64), *waiting]))
        bounds = values.searchsorted(edges)
        index.append(file.tell() + bounds * _type(edges).itemsize)
        file.write((values - np.repeat(edges[:-1], np.diff(bounds))).astype(_type(edges)).data)
        waiting.clear()

    def add(values: Ints) -> None:
        nonlocal count
        waiting.append(values)
        if (count := count + len(values)) >= RUN:
            write()
            count = 0

    with path.open("wb") as file:
        yield add
        write()
    np.save(path.with_suffix(".npy"), np.transpose(index).copy())


def filed(paths: Iterable[Path], edges: Ints, block: int) -> Ints:
    """One block's numbers from all these files, in no order."""
    runs = []
    for path in paths:
        with path.open("rb") as file:
            for start, end in np.load(path.with_suffix(".npy"), "r")[block : block + 2].T.tolist():
                file.seek(start)
                runs.append(file.read(end - start))
    return np.asarray(np.frombuffer(b"".join(runs), _type(edges)).astype(np.int64) + edges[block])


def _type(edges: Ints) -> np.dtype[np.uint32 | np.int64]:
    return np.dtype(np.uint32 if np.diff(edges).max(initial=0) <= 2**32 else np.int64)
