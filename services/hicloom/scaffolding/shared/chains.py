"""Chains of pieces: turning, cutting, and making a layout of them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import TypeAlias

import numpy as np

from hicloom._kernels.arrays import Ints
from hicloom.genome.layout import Layout, Piece, Role, Scaffold, junction
from hicloom.genome.projection import Projection
from hicloom.scaffolding.outcome import ScaffoldingProblem

Chain: TypeAlias = tuple[Piece, ...]

# A bird's smallest chromosomes are about a fiftieth of its longest; few genomes have more than a few hundred.
SHARE_OF_LONGEST = 1 / 60
SHARE_OF_GENOME = 1 / 500
LEAST_COVERAGE = 0.2  # of the mean: below a sex chromosome's half, above a heap of unmappable repeats
SETTLED = (Role.HAPLOTIG, Role.FOREIGN, Role.UNLOCALISED)


def length(chain: Iterable[Piece]) -> int:
    return sum(piece.end - piece.start for piece in chain)


def lengths(chains: Iterable[Chain]) -> Ints:
    return np.array([length(chain) for chain in chains], np.int64)


def turned(chain: Chain, reverse: bool = True) -> Chain:
    return tuple(piece.flipped() for piece in reversed(chain)) if reverse else chain


def joined(chains: Iterable[Chain]) -> Chain:
    return tuple(piece for chain in chains for piece in chain)


def middle(chain: Chain) -> tuple[int, int]:
    """A (contig, position) that stands for the chain, as another scaffold's host."""
    piece = max(chain, key=lambda piece: piece.length)
    return piece.contig, (piece.start + piece.end) // 2


def project(chains: Iterable[Chain], problem: ScaffoldingProblem) -> Projection:
    return Projection.of(Layout.of(chains), len(problem.draft.lengths))


def divided(chain: Chain, offsets: Iterable[int]) -> list[Chain]:
    """The parts between these distances from the chain's beginning; none is empty."""
    parts: list[list[Piece]] = [[]]
    pending, at = sorted(set(offsets), reverse=True), 0
    for piece in chain:
        while pending and pending[-1] < at + piece.length:
            if (size := pending.pop() - at) > 0:
                point = piece.end - size if piece.reverse else piece.start + size
                low, high = piece._replace(end=point), piece._replace(start=point)
                first, piece = (high, low) if piece.reverse else (low, high)
                parts[-1].append(first)
                at += size
            parts.append([])
        parts[-1].append(piece)
        at += piece.length
    return [tuple(part) for part in parts if part]


def open_chains(layout: Layout) -> tuple[list[Chain], tuple[Scaffold, ...]]:
    """The scaffolds that a method may work on, and those whose role an earlier step has settled."""
    return (
        [scaffold.pieces for scaffold in layout.scaffolds if scaffold.role not in SETTLED],
        tuple(scaffold for scaffold in layout.scaffolds if scaffold.role in SETTLED),
    )


def conclude(problem: ScaffoldingProblem, placed: Iterable[Chain], aside: Iterable[Chain] = ()) -> Layout:
    """The layout of a method that worked on `open_chains`. The long ones among `placed` are chromosomes.

    Cutting alone makes no chromosomes of a layout that had none.
    """
    scaffolds = [Scaffold(chain).fused() for chain in placed]
    if not problem.join:
        scaffolds = _without_new_joins(scaffolds, problem.layout)
    scaffolds.sort(key=lambda scaffold: -scaffold.length)
    scaffolded = problem.join or any(scaffold.role == Role.CHROMOSOME for scaffold in problem.layout.scaffolds)
    for number in _chromosomes(scaffolds, problem) if scaffolded else ():
        scaffolds[number] = replace(scaffolds[number], role=Role.CHROMOSOME)
    _, settled = open_chains(problem.layout)
    return Layout((*scaffolds, *map(Scaffold, aside), *settled), problem.layout.gaps)


def count_notes(problem: ScaffoldingProblem, layout: Layout, method: str, aside: Iterable[Chain]) -> list[str]:
    """What the user must be told if a concluded layout has not the number of chromosomes that was expected.

    What the method set `aside` is no chromosome, whatever its length.
    """
    expected = problem.chromosomes
    if expected is None or not problem.join:
        return []
    found = sum(scaffold.role == Role.CHROMOSOME for scaffold in layout.scaffolds)
    if found == expected:
        left_out = set(aside)
        placed = (s for s in layout.scaffolds if s.role not in SETTLED and s.pieces not in left_out)
        scaffolds = sorted(placed, key=lambda s: -s.length)
        found = max(found, len(_chromosomes(scaffolds, replace(problem, chromosomes=None))))
    note = f"{expected} chromosomes were expected, but {method} made {found} scaffolds of a chromosome's size."
    if found > expected:
        return [f"{note} Only the longest {expected} are called chromosomes."]
    return [note] if found < expected else []


def _chromosomes(descending: Sequence[Scaffold], problem: ScaffoldingProblem) -> list[int]:
    """The scaffolds that are long enough, and have contacts enough, to be called chromosomes."""
    contacts, sizes = problem.contacts, problem.draft.lengths
    if not descending or not contacts.total:
        return []
    least = descending[0].length * SHARE_OF_LONGEST
    if problem.chromosomes is None:
        least = max(least, problem.layout.length * SHARE_OF_GENOME)
    counts = np.diff(contacts.starts)
    density = sum(np.bincount(side, counts, len(sizes)) for side in (contacts.contig1, contacts.contig2)) / sizes
    long = [scaffold for scaffold in descending if scaffold.length >= least]
    ends = np.array([sum(density[piece.contig] * piece.length for piece in scaffold.pieces) for scaffold in long])
    spans = np.array([scaffold.length for scaffold in long])
    (chosen,) = np.nonzero(ends * spans.sum() > LEAST_COVERAGE * ends.sum() * spans)
    return list(chosen[: problem.chromosomes].tolist())


def _without_new_joins(scaffolds: Iterable[Scaffold], before: Layout) -> list[Scaffold]:
    known = {junction(*pair) for scaffold in before.scaffolds for pair in pairwise(scaffold.pieces)}
    parts: list[list[Piece]] = []
    for scaffold in scaffolds:
        parts.append([scaffold.pieces[0]])
        for left, right in pairwise(scaffold.pieces):
            if junction(left, right) not in known:
                parts.append([])
            parts[-1].append(right)
    return [Scaffold(tuple(part)) for part in parts]
