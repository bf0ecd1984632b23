"""Places where a contig leaves the consensus: a misjoin, or a rearrangement that its copy really has."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.special import logsumexp

from hicloom._kernels.arrays import Floats, Ints
from hicloom.genome.contacts import Contacts
from hicloom.scaffolding.outcome import ScaffoldingProblem
from hicloom.scaffolding.phasing.cells import CELL, SHIFT, Cells, Runs
from hicloom.scaffolding.phasing.consensus import Consensus

SHORTEST_RUN, IN_LINE = 14, 30  # cells; a shorter run may be a repeat, and a shorter skip an indel
FLANK = np.unique(np.geomspace(3, 2_000, 36).astype(np.int64))  # edges of bins in cells from the seam, which may be off
RINGS = 10.0 * 3.0 ** np.arange(6)  # cells across the seam
SHAPE = 3.0  # of the gamma by which folding varies a ring's count
INTACT = 3.0  # log odds that an assembler's contig is right
TIP = 0.2  # of a flank, which may be a collapsed repeat that touches both sides
OWN = 0.5  # weight of a contig's own contacts, which a block of other alleles at the seam would take away


def find_misjoins(problem: ScaffoldingProblem, consensus: Consensus, copies: int) -> Iterator[tuple[int, int]]:
    """The (contig, position) of each seam that the contacts do not bear out."""
    cells, table = Cells(problem.draft.lengths), problem.layout.table
    runs = Runs.of(consensus.lift, cells.owners(*table[:3]), consensus.cells.contig, IN_LINE, SHORTEST_RUN)
    for run in runs.seams().tolist():
        contig, both = int(table.contig[runs.owner[run]]), runs.only(np.array([run, run + 1]))
        if problem.may_cut(contig) and _support(consensus, problem.contacts, cells, both, copies) + INTACT < 0:
            low, high = ((int(cell - cells.first[contig]) << SHIFT) for cell in (both.last[0], both.first[1]))
            yield contig, cut_position(problem.draft.gaps_of(contig), low, high)


def cut_position(gaps: Ints, low: int, high: int) -> int:
    """The end of a gap near `low:high`, or else the middle."""
    end = gaps[:, 1]
    near = end[(end >= low - 4 * CELL) & (end <= high + 4 * CELL)]
    return int(near[abs(2 * near - low - high).argmin()]) if len(near) else (low + high) // 2


def _support(consensus: Consensus, unique: Contacts, cells: Cells, runs: Runs, copies: int) -> float:
    """Log odds that two runs are neighbours in their copy, against lying as the consensus has them.

    In the pooled contacts one copy's share of a neighbour's would show that, and in the contig's own all of it.
    """
    room = np.minimum(runs.high - runs.low, runs.sizes)
    if room.min() <= FLANK[0]:
        return 0.0
    steps = [np.unique(FLANK.clip(max=size)) for size in room]
    falling = [not runs.turned[0], runs.turned[1]]
    edges = [runs.high[n] - steps[n] if falling[n] else runs.low[n] + steps[n] for n in (0, 1)]
    near, middles = ([(side[1:] + side[:-1]) / 2 for side in sides] for sides in (steps, edges))
    one_scaffold = np.equal(*consensus.cells.contig[runs.low])
    across, apart = np.add.outer(*near), abs(np.subtract.outer(*middles)) + (0 if one_scaffold else np.inf)
    joined, parted = (consensus.decay.density(distance * CELL) for distance in (across, apart))
    pooled = _between(consensus.contacts, consensus.cells, *edges)
    seen = np.outer(*(_visible(consensus.visibility, side) for side in edges))
    sides = [runs.last[0] - steps[0], runs.first[1] + steps[1]]
    own, own_seen = _between(unique, cells, *sides), _own_visibility(consensus, unique, cells, sides)

    def odds(weight: Floats | float) -> float:
        def fits(observed: Floats, visible: Floats, shares: Floats) -> Floats:
            tables = (observed, visible * joined, visible * parted)
            count, close, far = (np.bincount(RINGS.searchsorted(across).ravel(), (t * weight).ravel()) for t in tables)
            means = far + shares[:, None] * (close - far) + 1e-9
            likelihood = (count * np.log(means) - (count + SHAPE) * np.log(means + SHAPE)).sum(axis=1)
            return np.asarray(likelihood[1:] - likelihood[0])

        together = logsumexp(fits(pooled, seen, np.array([0, 1 / copies, 1])), b=0.5)
        return float(together + OWN * fits(own, own_seen, np.array([0.0, 1.0]))[0])

    return min(odds(1.0), odds(np.outer(*(side >= TIP * side[-1] for side in near))) + INTACT)


def _visible(visibility: Floats, edges: Ints) -> Floats:
    low = edges.min()
    visible: Floats = abs(np.diff(np.append(0, np.cumsum(visibility[low : edges.max()]))[edges - low])) * CELL
    return visible


def _own_visibility(consensus: Consensus, unique: Contacts, cells: Cells, sides: list[Ints]) -> Floats:
    """For each pair of bins of two flanks, their contacts for each unit of P(s), as the flanks' insides show it."""
    seen, observed, expected = [], 0.0, 1e-300
    for edges in sides:
        inside, middles = _between(unique, cells, edges, edges), (edges[1:] + edges[:-1]) / 2
        inside = inside + inside.T
        seen.append(inside.sum(axis=1))
        distance = abs(np.subtract.outer(middles, middles))
        observed += inside[distance >= RINGS[0]].sum()
        expected += (np.outer(seen[-1], seen[-1]) * consensus.decay.density(distance * CELL))[
            distance >= RINGS[0]
        ].sum()
    return np.asarray(np.outer(*seen) * observed / expected)


def _between(contacts: Contacts, cells: Cells, first: Ints, second: Ints) -> Floats:
    """The contacts between two flanks' bins, whose edges are cells and may fall."""
    if first.min() > second.min():
        return _between(contacts, cells, second, first).T
    contigs = [int(cells.contig[side.min()]) for side in (first, second)]
    x, y = contacts.between(*contigs)
    bins = [(np.sort(side) - cells.first[n]) << SHIFT for side, n in zip((first, second), contigs, strict=True)]
    rows = slice(*x.searchsorted(bins[0][[0, -1]].astype(x.dtype)))
    inside = (bins[1][0] <= y[rows]) & (y[rows] < bins[1][-1])
    down, along = (1 if side[0] < side[-1] else -1 for side in (first, second))
    counts: Floats = np.histogram2d(x[rows][inside], y[rows][inside], bins)[0][::down, ::along]
    return counts
