"""Misassemblies, as the stretches of a contig that few of its own read pairs span."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from hicloom._kernels.arrays import Floats, Ints, edges_of
from hicloom.genome.layout import Piece
from hicloom.scaffolding.outcome import ScaffoldingProblem
from hicloom.scaffolding.shared.chains import divided, project

STEP = 1_000  # bases between the points at which coverage is taken
LEAST_PART = 10_000  # bases; nearer to an end, coverage is too low and too uneven to judge
LEAST_FLANK = 30  # read pairs; a drop from fewer is often chance
MOST_PASSES = 8  # each can double the parts of a contig


def find_misassemblies(problem: ScaffoldingProblem, pieces: Sequence[Piece], drop: float) -> dict[int, list[int]]:
    """Where to cut each contig. The parts of a cut piece are searched again."""
    cuts: dict[int, list[int]] = defaultdict(list)
    pieces = [piece._replace(reverse=False) for piece in pieces if problem.may_cut(piece.contig)]
    for _ in range(MOST_PASSES):
        pieces, parts = [piece for piece in pieces if piece.length >= 2 * LEAST_PART], list[Piece]()
        if not pieces:
            break
        for piece, coverage in zip(pieces, physical_coverage(problem, pieces), strict=True):
            if (point := lowest_point(coverage, drop)) is not None:
                cuts[piece.contig].append(piece.start + point * STEP)
                parts += [part for (part,) in divided((piece,), [point * STEP])]
        pieces = parts
    return dict(cuts)


def physical_coverage(problem: ScaffoldingProblem, pieces: Sequence[Piece]) -> list[Ints]:
    """For each piece, how many of the pairs inside it span each multiple of `STEP`."""
    projection = project(((piece,) for piece in pieces), problem)
    at = projection.edges
    first = edges_of(np.diff(at) // STEP + 1)
    changes = np.zeros(first[-1] + 1, np.int64)
    for xs, ys in projection.contacts(problem.contacts, problem.threads):
        owner = np.searchsorted(at, xs, "right") - 1
        inside = ys < at[owner + 1]
        owner = owner[inside]
        for ends, sign in ((xs, 1), (ys, -1)):
            np.add.at(changes, first[owner] + (ends[inside] - at[owner]) // STEP + 1, sign)
    return np.split(np.cumsum(changes)[:-1], first[1:-1])


def lowest_point(coverage: Ints, drop: float) -> int | None:
    """The middle of the lowest points in the stretch that lies furthest below `drop` times its flanks, if any."""
    flank = np.minimum(np.maximum.accumulate(coverage), np.maximum.accumulate(coverage[::-1])[::-1])
    shortfall = np.where(flank >= LEAST_FLANK, drop - coverage / np.maximum(flank, 1), -1)
    margin = LEAST_PART // STEP
    first, last = maximum_subarray(shortfall[margin : len(coverage) - margin])
    if first == last:
        return None
    low = coverage[margin + first : margin + last]
    (lowest,) = np.nonzero(low == low.min())
    return margin + first + int(lowest[len(lowest) // 2])


def maximum_subarray(values: Floats) -> tuple[int, int]:
    """The (first, one past the last) of the run with the highest sum, by Kadane's rule; empty if none is positive."""
    sums = np.concatenate([[0], np.cumsum(values)])
    last = int(np.argmax(sums - np.minimum.accumulate(sums)))
    return int(np.argmin(sums[: last + 1])), last
