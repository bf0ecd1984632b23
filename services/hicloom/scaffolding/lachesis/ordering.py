"""The order of a group's contigs: the trunk of their spanning tree, with its branches put back."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree

from hicloom._kernels.arrays import Floats, Ints
from hicloom._kernels.jit import kernel
from hicloom.scaffolding.lachesis.clustering import densities
from hicloom.scaffolding.shared.links import Links

ANCHORS = 6  # a branch is tried beside this many of each of its ends' closest contigs, and at the order's ends
PUSHED = 12  # contigs before a site, whose links across it count towards the cost of an insertion


def order(links: Links, sites: Floats, sizes: Ints, trunk_sites: int, branch_sites: int) -> tuple[list[int], list[int]]:
    """The contigs in order, and those of them that made the trunk.

    Links fall as 1 / distance, so those of two neighbours grow as the geometric mean of their sizes. Divided by the
    product, as in clustering, they would make short contigs look closer to each other than to the long one between.
    """
    density = densities(links, np.sqrt(sites))
    (long,) = np.nonzero(sites >= min(trunk_sites, sites.max()))
    trunk, *branches = ([int(long[n]) for n in path] for path in shred(density[long][:, long]))
    branches += [[n] for n in np.setdiff1d(np.argsort(-sites), long, assume_unique=True).tolist()]
    placed = np.array(trunk)
    for branch in branches:
        if sites[branch].sum() >= branch_sites:
            placed = reinsert(placed, np.array(branch), links, density, sizes)
    return placed.tolist(), trunk


def shred(density: Links) -> list[list[int]]:
    """The densest spanning tree as paths, longest first: its longest path, then those of what is left, and so on."""
    costs = density.astype(np.float64)
    costs.data = 1 / costs.data
    tree: list[set[int]] = [set() for _ in range(density.shape[0])]
    for a, b in zip(*(side.tolist() for side in minimum_spanning_tree(costs).nonzero()), strict=True):
        tree[a].add(b)
        tree[b].add(a)
    paths, done = [], set[int]()
    for contig in range(len(tree)):
        while contig not in done:
            paths.append(path := _furthest(tree, _furthest(tree, contig)[0]))
            done.update(path)
            for a in path:
                for b in tree[a]:
                    tree[b].discard(a)
    return sorted(paths, key=len, reverse=True)


def _furthest(tree: list[set[int]], start: int) -> list[int]:
    """The path to `start` from the vertex that is furthest from it."""
    parent, queue = {start: start}, [start]
    for a in queue:
        for b in sorted(tree[a]):
            if b not in parent:
                parent[b] = a
                queue.append(b)
    path = [queue[-1]]
    while path[-1] != start:
        path.append(parent[path[-1]])
    return path


def reinsert(placed: Ints, branch: Ints, links: Links, density: Links, sizes: Ints) -> Ints:
    """With the branch at the site, and in the direction, that scores best; without it if it has no link to them."""
    rank = np.full(len(sizes), -1)
    rank[placed] = np.arange(len(placed))
    anchors = _anchors({int(branch[0]), int(branch[-1])}, rank, density) or _anchors(branch.tolist(), rank, density)
    if not anchors:
        return placed
    sites = np.array(sorted({0, len(placed), *anchors, *(anchor + 1 for anchor in anchors)}))
    at = np.concatenate([[0], np.cumsum(sizes[placed])])
    both = (branch, branch[::-1].copy())
    gains = [_gains(links.indptr, links.indices, links.data, sizes, placed, rank, at, one, sites) for one in both]
    direction, site = np.unravel_index(np.argmax(gains), (2, len(sites)))
    return np.insert(placed, sites[site], both[direction])


def _anchors(contigs: Iterable[int], rank: Ints, density: Links) -> list[int]:
    found = []
    for contig in contigs:
        row = slice(density.indptr[contig], density.indptr[contig + 1])
        ranks = rank[density.indices[row]]
        found += ranks[ranks >= 0][np.argsort(-density.data[row][ranks >= 0], kind="stable")[:ANCHORS]].tolist()
    return found


@kernel
def _gains(
    starts: Ints,
    columns: Ints,
    counts: Ints,
    sizes: Ints,
    placed: Ints,
    rank: Ints,
    at: Ints,
    branch: Ints,
    sites: Ints,
) -> Floats:
    """The change in the sum over links of 1 / distance, in bases between contigs' centres, for each site.

    The branch's own links add to it; those across the site grow longer by the branch's length.
    """
    gains, size = np.zeros(len(sites)), 0
    for contig in branch:
        size += sizes[contig]
    for n in range(len(sites)):
        site = sites[n]
        here = at[site]
        for contig in branch:
            for entry in range(starts[contig], starts[contig + 1]):
                other = rank[columns[entry]]
                if other >= 0:
                    centre = (at[other] + at[other + 1]) / 2 + (size if other >= site else 0)
                    gains[n] += counts[entry] / abs(centre - here - sizes[contig] / 2)
            here += sizes[contig]
        for left in range(max(0, site - PUSHED), site):
            for entry in range(starts[placed[left]], starts[placed[left] + 1]):
                other = rank[columns[entry]]
                if other >= site:
                    distance = (at[other] + at[other + 1] - at[left] - at[left + 1]) / 2
                    gains[n] += counts[entry] * (1 / (distance + size) - 1 / distance)
    return gains
