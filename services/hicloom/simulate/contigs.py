"""Chromosomes cut into a shuffled draft with misjoins."""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hicloom._kernels.arrays import Ints
from hicloom.errors import InputError
from hicloom.genome.layout import Layout, Piece, Role, Scaffold

SPREAD = 0.6  # of the logarithm of the pieces' lengths


class _Segment(NamedTuple):
    chromosome: int
    rank: int
    length: int


def fragment(sizes: Ints, n50: int, misjoins: int, rng: np.random.Generator) -> tuple[Ints, Layout]:
    """The contigs' lengths, and the layout that rebuilds the chromosomes from them base for base."""
    segments = [
        _Segment(chromosome, rank, end - start)
        for chromosome, size in enumerate(sizes.tolist())
        for rank, (start, end) in enumerate(pairwise(_edges(size, n50, rng)))
    ]
    contigs = _misjoined([segments[i] for i in rng.permutation(len(segments))], misjoins, n50)
    pieces: dict[_Segment, Piece] = {}
    lengths = np.zeros(len(contigs), np.int64)
    for number, index in enumerate(rng.permutation(len(contigs))):
        for segment in contigs[index]:
            start = int(lengths[number])
            pieces[segment] = Piece(number, start, start + segment.length, bool(rng.integers(2)))
            lengths[number] += segment.length
    chromosomes: list[list[Piece]] = [[] for _ in sizes]
    for segment in segments:
        chromosomes[segment.chromosome].append(pieces[segment])
    return lengths, Layout(tuple(Scaffold(tuple(p), Role.CHROMOSOME, f"chr{n}") for n, p in enumerate(chromosomes, 1)))


def _edges(size: int, n50: int, rng: np.random.Generator) -> list[int]:
    """Lengths are log-normal, whose N50 is exp(mean + spread^2); none is under a tenth of the N50."""
    edges, shortest = [0], n50 // 10
    while True:
        edge = edges[-1] + max(shortest, int(rng.lognormal(np.log(n50) - SPREAD**2, SPREAD)))
        if edge > size - shortest:
            return [*edges, size]
        edges.append(edge)


def _misjoined(segments: list[_Segment], misjoins: int, n50: int) -> list[list[_Segment]]:
    """Pair segments that lie apart. Long ones go first, since contacts cannot show a misjoin beside a sliver."""
    free = sorted(segments, key=lambda segment: segment.length < n50 // 2)
    pairs: list[list[_Segment]] = []
    single: list[_Segment] = []
    while free and len(pairs) < misjoins:
        first = free.pop(0)
        apart = (s for s in free if s.chromosome != first.chromosome or abs(s.rank - first.rank) > 2)
        if second := next(apart, None):
            free.remove(second)
            pairs.append([first, second])
        else:
            single.append(first)
    if len(pairs) < misjoins:
        raise InputError(
            f"{len(segments)} pieces are too few for {misjoins} misjoins", remedy="Lower the misjoins or the N50."
        )
    return [*pairs, *([segment] for segment in [*single, *free])]
