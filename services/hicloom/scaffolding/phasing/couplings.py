"""What the reads that fit one copy say of each pair of pieces: the log odds that the two lie on the same copy."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, csr_array

from hicloom._kernels.arrays import Bools, Floats, Ints
from hicloom._kernels.jit import kernel
from hicloom.genome.contacts import Contacts
from hicloom.model.decay import CLASS_DISTANCE, CLASSES, distance_class
from hicloom.scaffolding.phasing.cells import CELL, NONE, SHIFT, Cells, Runs
from hicloom.scaffolding.phasing.consensus import Consensus

CROSSING = np.geomspace(0.02, 0.95, 60)  # homologue's contacts over own copy's; no library is trusted to have fewer
NEAREST = 10_000  # bases; closer ends may lie in one block of another copy's alleles
ELSEWHERE = 1e6  # bases, taken for the distance between two scaffolds of one group


class Couplings(NamedTuple):
    """Symmetric tables by piece. `telling` has only contacts between telling cells; `loose` those with one such end.

    `crossing` is how often a place touches a homologue, for each time that it touches its own copy at that distance.
    """

    telling: csr_array
    loose: csr_array
    crossing: float


def weigh_contacts(
    contacts: Contacts,
    cells: Cells,
    consensus: Consensus,
    runs: Runs,
    group: Ints,
    telling: Bools,
    ploidy: int,
    threads: int,
) -> Couplings:
    """`runs` are the pieces' on the consensus, and `group` is each piece's set of homologous chromosomes.

    Given one end of a contact and the other's place on the consensus, only that end's copy is in question. So
    domains, compartments and visibility, which the copies share, drop out.
    """
    known = runs.of_cells(consensus.lift.to), consensus.lift.to, telling, runs, consensus.cells.contig
    counts = np.sum([np.zeros((2, CLASSES)), *cells.each(contacts, lambda p: _count(p, *known), threads)], axis=0)
    decay = consensus.decay

    def odds(crossing: Floats | float) -> Floats:
        along = (decay.density(CLASS_DISTANCE) - decay.background) / (1 + crossing * (ploidy - 1))
        ratio: Floats = (along + decay.background / ploidy) / (crossing * along + decay.background / ploidy)
        return ratio

    ratios = odds(CROSSING[:, None])
    fits = (counts[0] * np.log(ratios) - counts.sum(axis=0) * np.log(ratios + ploidy - 1))[:, CLASS_DISTANCE > NEAREST]
    likelihood = np.exp(fits.sum(axis=1) - fits.sum(axis=1).max())
    crossing = float(np.average(CROSSING, weights=likelihood))
    weights, shape = np.log(odds(crossing)), (len(group), len(group))

    def tables(places: Ints) -> list[csr_array]:
        p, q, weight, ends = _weigh(places, *known, group, weights)
        return [coo_array((weight[rows], (p[rows], q[rows])), shape).tocsr() for rows in (ends == 2, ends > 0)]

    both = one = csr_array(shape)
    for more_both, more_one in cells.each(contacts, tables, threads):
        both, one = both + more_both, one + more_one
    return Couplings((both + both.T).tocsr(), (one + one.T).tocsr(), crossing)


@kernel
def _count(places: Ints, run: Ints, to: Ints, telling: Bools, runs: Runs, scaffold: Ints) -> Floats:
    """By class of distance, the ends that lie on their mate's run, and those that lie on a homologue of it."""
    counts, low, high = np.zeros((2, CLASSES)), runs.low, runs.high
    for row in range(places.shape[1]):
        i, j = places[0, row] >> SHIFT, places[1, row] >> SHIFT
        if run[i] != NONE and run[j] != NONE and telling[i] and telling[j]:
            inside = int(low[run[i]] <= to[j] < high[run[i]]) + int(low[run[j]] <= to[i] < high[run[j]])
            if inside:
                counts[int(run[i] != run[j]), distance_class(abs(to[i] - to[j]) * CELL)] += inside / 2
    return counts


@kernel
def _weigh(
    places: Ints, run: Ints, to: Ints, telling: Bools, runs: Runs, scaffold: Ints, group: Ints, weights: Floats
) -> tuple[Ints, Ints, Floats, Ints]:
    """The two pieces, the weight and the number of telling ends of each contact between pieces of one group."""
    count, owner, size = places.shape[1], runs.owner, 0
    p, q, weight, ends = (
        np.empty(count, np.int64),
        np.empty(count, np.int64),
        np.empty(count),
        np.empty(count, np.int64),
    )
    for row in range(count):
        i, j = places[0, row] >> SHIFT, places[1, row] >> SHIFT
        if run[i] == NONE or run[j] == NONE:
            continue
        a, b, told = owner[run[i]], owner[run[j]], int(telling[i]) + int(telling[j])
        if a != b and group[a] == group[b]:
            distance = abs(to[i] - to[j]) * CELL if scaffold[to[i]] == scaffold[to[j]] else ELSEWHERE
            if not size or p[size - 1] != a or q[size - 1] != b or ends[size - 1] != told:
                p[size], q[size], weight[size], ends[size], size = a, b, 0.0, told, size + 1
            weight[size - 1] += weights[distance_class(distance)]
    return p[:size], q[:size], weight[:size], ends[:size]
