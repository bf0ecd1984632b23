"""The unipath graph. Edge 2u is unipath u, edge 2u + 1 its reverse complement, and neighbours overlap by K bases."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from hicloom.assembler.graph.differences import Difference
from hicloom.assembler.reads.packed import reverse_complement


class Unipath(NamedTuple):
    """`weight` sums the counts of its words."""

    text: bytes
    weight: float
    alleles: tuple[Difference, ...] = ()

    def flipped(self) -> Unipath:
        alleles = tuple(turned(allele, len(self.text)) for allele in self.alleles)
        return Unipath(reverse_complement(self.text), self.weight, alleles)

    def canonical(self) -> Unipath:
        return self.flipped() if reverse_complement(self.text) < self.text else self


class Graph:
    """Unipaths are numbered by length and sequence, so that nothing depends on the order in which they were found.

    `after` lists for each edge those that follow it, and `beside` those that begin where it does, itself included.
    """

    after: list[list[int]] | dict[int, list[int]]
    beside: list[list[int]] | dict[int, list[int]]
    _sizes: Sequence[int]

    def __init__(self, k: int, unipaths: Iterable[Unipath]):
        self.k = k
        self._unipaths = sorted((unipath.canonical() for unipath in unipaths), key=lambda u: (-len(u.text), u.text))
        heads = [head for u in self._unipaths for head in (u.text[:k], reverse_complement(u.text[-k:]))]
        leaving = defaultdict(list)
        for edge, head in enumerate(heads):
            leaving[head].append(edge)
        self.after = [leaving[reverse_complement(heads[edge ^ 1])] for edge in range(len(heads))]
        self.beside = [leaving[head] for head in heads]
        self._sizes = [len(unipath.text) - k for unipath in self._unipaths]

    def __iter__(self) -> Iterator[Unipath]:
        return map(self.unipath, range(len(self)))

    def __len__(self) -> int:
        return len(self._sizes)

    @property
    def edges(self) -> range:
        return range(2 * len(self))

    def unipath(self, number: int) -> Unipath:
        return self._unipaths[number]

    def replace(self, number: int, unipath: Unipath) -> None:
        """By one with the same text."""
        self._unipaths[number] = unipath

    def size(self, edge: int) -> int:
        """Its words, which is also the bases that it adds to a path."""
        return self._sizes[edge >> 1]

    def depth(self, edge: int) -> float:
        return self._unipaths[edge >> 1].weight / self._sizes[edge >> 1]

    def text(self, edge: int) -> bytes:
        text = self._forward(edge >> 1)
        return reverse_complement(text) if edge & 1 else text

    def first_new_base(self, edge: int) -> int:
        """The letter in which it differs from the edges beside it."""
        text = self._forward(edge >> 1)
        return reverse_complement(text[-self.k - 1 : -self.k])[0] if edge & 1 else text[self.k]

    def usual_depth(self) -> float:
        """That of the median word."""
        depths = np.fromiter(map(self.depth, self.edges[::2]), np.float64)
        order = np.argsort(depths)
        below = np.cumsum(np.asarray(self._sizes)[order])
        return float(depths[order[below.searchsorted(below[-1] / 2)]])

    def spelled(self, path: Sequence[int]) -> Unipath:
        parts, alleles, weight, offset = [], set[Difference](), 0.0, 0
        for edge in path:
            unipath = self.unipath(edge >> 1).flipped() if edge & 1 else self.unipath(edge >> 1)
            parts.append(unipath.text[self.k :] if offset else unipath.text)
            alleles.update(allele.shifted(offset) for allele in unipath.alleles)
            weight += unipath.weight
            offset += self.size(edge)
        return Unipath(b"".join(parts), weight, tuple(sorted(alleles)))

    def add_alleles(self, edge: int, alleles: Iterable[Difference]) -> None:
        """They count from the edge's start, and may lie beyond it on the one path that it is part of."""
        length = self.size(edge) + self.k
        if added := [turned(allele, length) if edge & 1 else allele for allele in alleles]:
            unipath = self.unipath(edge >> 1)
            self.replace(edge >> 1, unipath._replace(alleles=(*unipath.alleles, *added)))

    def without(self, removed: Collection[int]) -> Graph:
        return Graph(self.k, self.joined(removed))

    def joined(self, removed: Collection[int] = ()) -> Iterator[Unipath]:
        """The unipaths with these gone, and those joined that no branch then parts."""
        seen = bytearray(len(self))

        def left(edges: list[int]) -> list[int]:
            return [edge for edge in edges if edge >> 1 not in removed]

        def run_on(edge: int) -> list[int]:
            path = []
            while len(onward := left(self.after[edge])) == 1 == len(left(self.beside[edge ^ 1])):
                if seen[(edge := onward[0]) >> 1]:
                    break
                seen[edge >> 1] = True
                path.append(edge)
            return path

        for edge in self.edges[::2]:
            if not seen[edge >> 1] and edge >> 1 not in removed:
                seen[edge >> 1] = True
                path = [*mirrored(run_on(edge ^ 1)), edge, *run_on(edge)]
                yield self.spelled(path) if len(path) > 1 else self.unipath(edge >> 1)

    def _forward(self, number: int) -> bytes:
        return self._unipaths[number].text


def mirrored(path: Sequence[int]) -> list[int]:
    """The same path, on the other strand."""
    return [edge ^ 1 for edge in reversed(path)]


def turned(allele: Difference, length: int) -> Difference:
    """The same allele on the other strand of a sequence of this length."""
    return Difference(length - allele.end, length - allele.start, reverse_complement(allele.other))
