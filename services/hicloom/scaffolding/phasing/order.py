"""The order of each copy's pieces: that of the consensus, but for the copy's own rearrangements."""

from __future__ import annotations

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from hicloom._kernels.arrays import Floats, Ints
from hicloom.genome.contacts import Contacts
from hicloom.model.chains import FREE, Chains
from hicloom.scaffolding.phasing.cells import NONE, SHIFT, Cells, Runs

REACH = 200  # cells from a piece's end, in which contacts show what it lies beside
TURNED = 2.0  # log of the odds ratio of contacts at which a stretch is turned round; domains give less
STANDARD_ERRORS = 2.0  # by which that ratio is lowered first


def join_copies(runs: Runs, label: Ints, scaffold: Ints) -> Ints:
    """Each end's mate, for pieces with these `runs` on the consensus, whose cells lie on `scaffold`.

    An end is joined to the one that faces it on the consensus. If that is the side of a rearrangement inside a piece,
    the end takes the partner which the piece's other side has left behind.
    """
    runs = runs.only(label[runs.owner] != NONE)
    order = np.lexsort((runs.low + runs.high, label[runs.owner]))
    a, b = order[:-1], order[1:]
    beside = (label[runs.owner[a]] == label[runs.owner[b]]) & (scaffold[runs.low[a]] == scaffold[runs.low[b]])
    facing, inner = np.full(2 * len(order), FREE), np.full(2 * len(order), FREE)
    left, right = (2 * a + ~runs.turned[a])[beside], (2 * b + runs.turned[b])[beside]
    facing[left], facing[right] = right, left
    seams = runs.seams()
    inner[2 * seams + 1], inner[2 * seams + 2] = 2 * seams + 2, 2 * seams + 1
    joins = []
    for side in np.flatnonzero(inner == FREE).tolist():
        other, steps = facing[side], 0
        while other != FREE and inner[other] != FREE:
            other, steps = facing[inner[other]], steps + 1
        if other > side:
            joins.append((steps, *(2 * int(runs.owner[end >> 1]) + (end & 1) for end in (side, other))))
    mate, chains = np.full(2 * len(label), FREE), DisjointSet(range(len(label)))
    for _, end, other in sorted(joins):
        if chains.merge(end >> 1, other >> 1):
            mate[end], mate[other] = other, end
    return mate


def turn_inversions(mate: Ints, owner: Ints, label: Ints, contacts: Contacts, cells: Cells, threads: int) -> None:
    """Turn round each run of whole pieces whose ends, by the copy's own contacts, lie beside each other's neighbours.

    The test is the odds ratio of the contacts among the four ends, from which their visibility drops out.
    """
    held = np.flatnonzero(owner != NONE)
    sizes, first = np.bincount(owner[held], minlength=len(label)), np.zeros(len(label), np.int64)
    first[owner[held][::-1]] = held[::-1]
    inward, end = held - first[owner[held]], np.full(len(cells), NONE)
    outward = sizes[owner[held]] - 1 - inward
    end[held] = np.where(np.minimum(inward, outward) < REACH, 2 * owner[held] + (outward < inward), NONE)

    def key(a: Ints, b: Ints) -> Ints:
        both: Ints = np.minimum(a, b) * len(mate) + np.maximum(a, b)
        return both

    def keys_of(places: Ints) -> Ints:
        a, b = end[places >> SHIFT]
        kept = (a != NONE) & (b != NONE) & (a >> 1 != b >> 1)
        a, b = (side[label[a[kept] >> 1] == label[b[kept] >> 1]] for side in (a[kept], b[kept]))
        return key(a, b)

    keys, counts = np.unique(np.concatenate([[-1], *cells.each(contacts, keys_of, threads)]), return_counts=True)

    def count(a: Ints, b: Ints) -> Floats:
        wanted = key(a, b)
        row = keys.searchsorted(wanted, "right") - 1
        seen: Floats = counts[row] * (keys[row] == wanted) + 0.5
        return seen

    low, high = np.divmod(keys[1:], len(mate))
    for _ in range(len(label)):
        chains = Chains.of(mate, sizes.astype(float))
        leaves = chains.reverse[np.arange(len(mate)) >> 1] != (np.arange(len(mate)) & 1)
        rows = (chains.chain[low >> 1] == chains.chain[high >> 1]) & (leaves[low] == leaves[high])
        a, c = (side[rows & (mate[low] != FREE) & (mate[high] != FREE)] for side in (low, high))
        b, d = mate[a], mate[c]
        table = np.array([count(a, c), count(b, d), count(a, b), count(c, d)])
        odds = np.log(table[:2].prod(axis=0) / table[2:].prod(axis=0)) - STANDARD_ERRORS * np.sqrt((1 / table).sum(0))
        if odds.max(initial=0) < TURNED:
            break
        ends = np.array([a, c, b, d])[:, odds.argmax()]
        mate[ends] = ends[[1, 0, 3, 2]]
