"""The unipath graph on disk. A unipath is read when it is asked for, so a task holds only those that it visits."""

from __future__ import annotations

import hashlib
import json
import os
import weakref
from array import array
from collections.abc import Callable, Iterable
from itertools import pairwise
from pathlib import Path
from typing import TypeVar

import numpy as np

from hicloom._kernels.mapped import mapped
from hicloom.assembler.graph.differences import Difference
from hicloom.assembler.graph.graph import Graph, Unipath
from hicloom.assembler.reads.packed import Sequences, appending, reverse_complement

T = TypeVar("T")
RECORDS, OVERLAP = "unipaths.bin", "k.json"  # a record is a unipath's letters, and then its alleles as JSON
CACHED = 1 << 17  # edges whose neighbours are remembered
PACKED_AT_ONCE = 1 << 22  # bases
TURNED, PALINDROME, KEY_SHIFT = 1, 2, 2  # the lowest bits of a K-mer's key; the rest is the same on both strands


class StoredGraph(Graph):
    """Unipaths are numbered by length and then by a hash. `heads` has the key of each edge's first K bases."""

    def __init__(self, folder: Path):
        self.k = json.loads((folder / OVERLAP).read_text())
        self._file = os.open(folder / RECORDS, os.O_RDONLY)
        weakref.finalize(self, os.close, self._file)
        names = "sizes", "offsets", "notes", "heads", "keys", "leaving"
        self.sizes, offsets, notes, self.heads, self._keys, self._leaving = (
            mapped(folder / f"{name}.bin", np.int64) for name in names
        )
        self._sizes, self._offsets, self._notes = self.sizes.data, offsets.data, notes.data
        self._weights, self._changed = mapped(folder / "weights.bin", np.float64).data, dict[int, Unipath]()
        graph = weakref.proxy(self)  # so that its files close as soon as it is dropped
        self.beside = _Remembered(lambda edge: graph._from(int(graph.heads[edge])))
        self.after = _Remembered(lambda edge: graph._from(_turned(int(graph.heads[edge ^ 1]))))
        self._new_bases = _Remembered(lambda edge: Graph.first_new_base(graph, edge))

    @classmethod
    def write(cls, k: int, unipaths: Iterable[Unipath], folder: Path) -> StoredGraph:
        folder.mkdir(exist_ok=True)
        (folder / OVERLAP).write_text(str(k))
        rows, weights = array("q"), array("d")
        with (folder / RECORDS).open("wb") as file:
            for unipath in unipaths:
                text, weight, alleles = unipath.canonical()
                note = json.dumps(alleles, default=bytes.decode).encode() if alleles else b""
                heads = key_of(text[:k]), _turned(key_of(text[-k:]))
                rows.extend((len(text) - k, file.tell(), len(note), _hashed(text), *heads))
                weights.append(weight)
                file.write(text + note)
        table = np.frombuffer(rows, np.int64).reshape(-1, 6)
        order = np.lexsort((np.frombuffer(weights), table[:, 3], -table[:, 0]))
        np.frombuffer(weights)[order].tofile(folder / "weights.bin")
        for column, name in enumerate(("sizes", "offsets", "notes")):
            table[order, column].tofile(folder / f"{name}.bin")
        keys = table[order, 4:].ravel()
        del table, rows, weights, order
        keys.tofile(folder / "heads.bin")
        np.argsort(keys, kind="stable").tofile(folder / "leaving.bin")
        keys.sort()
        keys.tofile(folder / "keys.bin")
        return cls(folder)

    def pack(self, folder: Path) -> None:
        """Write the unipaths for `Sequences.load`."""
        batches = np.cumsum(self.sizes + self.k) // PACKED_AT_ONCE
        with appending(folder) as append:
            for span in pairwise([*np.flatnonzero(np.diff(batches, prepend=-1)).tolist(), len(batches)]):
                append(Sequences.of([self._forward(number) for number in range(*span)]))

    def depth(self, edge: int) -> float:
        return self._weights[edge >> 1] / self._sizes[edge >> 1]

    def first_new_base(self, edge: int) -> int:
        return self._new_bases[edge]

    def unipath(self, number: int) -> Unipath:
        if number in self._changed:
            return self._changed[number]
        text, size = self._forward(number), self._notes[number]
        alleles = json.loads(os.pread(self._file, size, self._offsets[number] + len(text))) if size else ()
        return Unipath(text, self._weights[number], tuple(Difference(a, b, other.encode()) for a, b, other in alleles))

    def replace(self, number: int, unipath: Unipath) -> None:
        """Only its alleles may differ, and only for this object."""
        self._changed[number] = unipath

    def _forward(self, number: int) -> bytes:
        return os.pread(self._file, self._sizes[number] + self.k, self._offsets[number])

    def _from(self, key: int) -> list[int]:
        first = last = int(self._keys.searchsorted(key))
        while last < len(self._keys) and self._keys[last] == key:
            last += 1
        return list(self._leaving[first:last].tolist())


class _Remembered(dict[int, T]):
    """A function of edges, which is as quick as a list for those that were asked for lately."""

    def __init__(self, function: Callable[[int], T]):
        self._function = function

    def __missing__(self, edge: int) -> T:
        if len(self) >= CACHED:
            self.clear()
        self[edge] = value = self._function(edge)
        return value


def key_of(kmer: bytes) -> int:
    other = reverse_complement(kmer)
    return _hashed(min(kmer, other)) >> KEY_SHIFT << KEY_SHIFT | PALINDROME * (kmer == other) | TURNED * (other < kmer)


def _turned(key: int) -> int:
    return key if key & PALINDROME else key ^ TURNED


def _hashed(text: bytes) -> int:
    return int.from_bytes(hashlib.blake2b(text, digest_size=8).digest(), signed=True)
