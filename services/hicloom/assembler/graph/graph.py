"""The unipath graph. Edge 2u is unipath u, edge 2u + 1 its reverse complement, and neighbours overlap by K bases."""

from __future__ import annotations

import json
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path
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
    """Unipaths are numbered by length and sequence, so that nothing depends on the order in which they were found."""

    def __init__(self, k: int, unipaths: Iterable[Unipath]):
        self.k = k
        self.unipaths = sorted((unipath.canonical() for unipath in unipaths), key=lambda u: (-len(u.text), u.text))
        heads = [head for u in self.unipaths for head in (u.text[:k], reverse_complement(u.text[-k:]))]
        leaving = defaultdict(list)
        for edge, head in enumerate(heads):
            leaving[head].append(edge)
        self.after: list[list[int]] = [leaving[reverse_complement(heads[edge ^ 1])] for edge in range(len(heads))]
        self.beside: list[list[int]] = [leaving[head] for head in heads]  # edges that begin where this one does, it too
        self._sizes = [len(unipath.text) - k for unipath in self.unipaths]

    @property
    def edges(self) -> range:
        return range(len(self.after))

    def size(self, edge: int) -> int:
        """Its words, which is also the bases that it adds to a path."""
        return self._sizes[edge >> 1]

    def depth(self, edge: int) -> float:
        return self.unipaths[edge >> 1].weight / self._sizes[edge >> 1]

    def text(self, edge: int) -> bytes:
        text = self.unipaths[edge >> 1].text
        return reverse_complement(text) if edge & 1 else text

    def first_new_base(self, edge: int) -> int:
        """The letter in which it differs from the edges beside it."""
        text = self.unipaths[edge >> 1].text
        return reverse_complement(text[-self.k - 1 : -self.k])[0] if edge & 1 else text[self.k]

    def usual_depth(self) -> float:
        """That of the median word."""
        depths = np.array([self.depth(edge) for edge in self.edges[::2]])
        order = np.argsort(depths)
        below = np.cumsum(np.array([self.size(edge) for edge in self.edges[::2]])[order])
        return float(depths[order[below.searchsorted(below[-1] / 2)]])

    def spelled(self, path: Sequence[int]) -> Unipath:
        parts, alleles, weight, offset = [], set[Difference](), 0.0, 0
        for edge in path:
            unipath = self.unipaths[edge >> 1].flipped() if edge & 1 else self.unipaths[edge >> 1]
            parts.append(unipath.text[self.k :] if offset else unipath.text)
            alleles.update(allele.shifted(offset) for allele in unipath.alleles)
            weight += unipath.weight
            offset += self.size(edge)
        return Unipath(b"".join(parts), weight, tuple(sorted(alleles)))

    def add_alleles(self, edge: int, alleles: Iterable[Difference]) -> None:
        """They count from the edge's start, and may lie beyond it on the one path that it is part of."""
        unipath = self.unipaths[edge >> 1]
        added = (turned(allele, len(unipath.text)) if edge & 1 else allele for allele in alleles)
        self.unipaths[edge >> 1] = unipath._replace(alleles=(*unipath.alleles, *added))

    def without(self, removed: Collection[int]) -> Graph:
        """With these unipaths gone, and those joined that no branch then parts."""
        seen, joined = set(removed), []

        def left(edges: list[int]) -> list[int]:
            return [edge for edge in edges if edge >> 1 not in removed]

        def run_on(edge: int) -> list[int]:
            path = []
            while len(onward := left(self.after[edge])) == 1 == len(left(self.beside[edge ^ 1])):
                if (edge := onward[0]) >> 1 in seen:
                    break
                seen.add(edge >> 1)
                path.append(edge)
            return path

        for edge in self.edges[::2]:
            if edge >> 1 not in seen:
                seen.add(edge >> 1)
                path = [*mirrored(run_on(edge ^ 1)), edge, *run_on(edge)]
                joined.append(self.spelled(path) if len(path) > 1 else self.unipaths[edge >> 1])
        return Graph(self.k, joined)

    def save(self, folder: Path) -> None:
        with (folder / "graph.jsonl").open("w") as file:
            print(self.k, file=file)
            for unipath in self.unipaths:
                print(json.dumps(unipath, default=bytes.decode), file=file)

    @classmethod
    def load(cls, folder: Path) -> Graph:
        with (folder / "graph.jsonl").open() as file:
            k, rows = int(next(file)), map(json.loads, file)
            unipaths = (
                Unipath(text.encode(), weight, tuple(Difference(a, b, other.encode()) for a, b, other in alleles))
                for text, weight, alleles in rows
            )
            return cls(k, unipaths)


def mirrored(path: Sequence[int]) -> list[int]:
    """The same path, on the other strand."""
    return [edge ^ 1 for edge in reversed(path)]


def turned(allele: Difference, length: int) -> Difference:
    """The same allele on the other strand of a sequence of this length."""
    return Difference(length - allele.end, length - allele.start, reverse_complement(allele.other))
