"""Phase switches: places where a contig passes from one copy to another, and stays there."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from hicloom._kernels.arrays import Bools, Ints, edges_of
from hicloom._kernels.jit import lean_kernel
from hicloom.scaffolding.outcome import ScaffoldingProblem
from hicloom.scaffolding.phasing.cells import NONE, SHIFT, Cells, Runs, stretches
from hicloom.scaffolding.phasing.seams import cut_position

MARGIN = 60  # cells; only contacts that reach this far on both sides count, so that they pass over a block of alleles
SHORTEST = 150  # cells' worth of unique reads on each side; a shorter end of other alleles is a block, and stays
REACH = 2_000  # cells
SWITCH = 10.0  # log odds
OUTNUMBERED = 2.0  # times the contig's own contacts go to its homologues
STEADY = 200  # contacts, beyond which more add little


def find_switches(
    problem: ScaffoldingProblem, cells: Cells, to: Ints, runs: Runs, telling: Bools, copies: int
) -> Iterator[tuple[int, int]]:
    """Where the contacts from one side of a run go to a homologue of its other side, and not to that side itself."""
    offsets, run = edges_of(runs.high - runs.low + 1), np.where(telling, runs.of_cells(to), NONE)
    change, ends = np.zeros((2, 2, offsets[-1]), np.int32), np.zeros(len(cells))
    for places in cells.each(problem.contacts, lambda places: places, problem.threads):
        _cross(places, run, to, runs.low, runs.high, offsets, change)
        np.add.at(ends, places.ravel() >> SHIFT, 1.0)
    told = telling * np.minimum(ends * telling.sum() / (ends @ telling + 1), 2)
    (own, other), (own_near, other_near) = np.cumsum(change, axis=2, out=change)
    usual = np.clip((other.sum() + 1) / (own.sum() + other.sum() + 2), 0.02, 0.98)
    switched = max(1 - usual / (copies - 1), (1 + usual) / 2)
    odds = other * np.log(switched / usual) + own * np.log((1 - switched) / (1 - usual))
    found = (odds > SWITCH * (1 + (own + other) / STEADY)) & (other > OUTNUMBERED * own)
    previous = -REACH
    for first, last in zip(*stretches(found), strict=True):
        if found[first] and first - previous > 2 * MARGIN:
            row, previous = int(offsets.searchsorted(first, "right")) - 1, last
            near = slice(max(first - MARGIN, offsets[row]), min(last + MARGIN, offsets[row + 1]))
            share = (other_near[near] + 1) / (own_near[near] + other_near[near] + 2)
            place = runs.low[row] + near.start + share.argmax() - offsets[row]
            cell = runs.first[row] + abs(to[runs.first[row] : runs.last[row]] - place).argmin()
            roomy = min(told[runs.first[row] : cell].sum(), told[cell : runs.last[row]].sum()) >= SHORTEST
            if roomy and problem.may_cut(int(cells.contig[cell])):
                contig, position = int(cells.contig[cell]), int(cells.position(cell))
                yield contig, cut_position(problem.draft.gaps_of(contig), position, position)


@lean_kernel
def _cross(places: Ints, run: Ints, to: Ints, low: Ints, high: Ints, offsets: Ints, change: Ints) -> None:
    """Adds, as steps along each run, the contacts that cross each place: by [far or any, to itself or a homologue]."""
    for row in range(places.shape[1]):
        for side in range(2):
            i, j = places[side, row] >> SHIFT, places[1 - side, row] >> SHIFT
            own = run[i]
            if own != NONE and run[j] != NONE and low[own] <= to[j] < high[own] and abs(to[i] - to[j]) <= REACH:
                start, kind = offsets[own] - low[own], int(own != run[j])
                a, b = start + min(to[i], to[j]) + 1, start + max(to[i], to[j]) + 1
                change[1, kind, a] += 1
                change[1, kind, b] -= 1
                if b - a > 2 * MARGIN:
                    change[0, kind, a + MARGIN] += 1
                    change[0, kind, b - MARGIN] -= 1
