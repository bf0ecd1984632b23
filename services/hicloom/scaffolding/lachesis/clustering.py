"""Average-linkage clustering of contigs into chromosome groups."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from hicloom._kernels.arrays import Bools, Floats, Ints
from hicloom.scaffolding.shared.links import Links, entry_rows, pooled, row_maxima

LEAST_GROUP = 1 / 20  # of a mean chromosome's contacts; a smaller cluster is noise, and is not counted as a group
LEAST_GUESSED_GROUP = 1 / 200  # of all contacts, when the number of groups has to be guessed
RELATED = 2.0  # times the linkage of unrelated contigs; small chromosomes that keep together seldom reach it


class Merge(NamedTuple):
    """The clusters that hold contigs `a` and `b` became one. `lighter` and `heavier` are their weights."""

    linkage: float
    a: int
    b: int
    lighter: float
    heavier: float


def densities(links: Links, sites: Floats) -> Links:
    """density(i, j) = contacts(i, j) / (sites(i) * sites(j))"""
    scale = (1 / sites).astype(np.float32)
    values = scale[entry_rows(links)] * scale[links.indices]
    values *= links.data
    return sparse.csr_array((values, links.indices, links.indptr), shape=links.shape)


def dendrogram(density: Links, weights: Floats) -> list[Merge]:
    """Every merge, closest first. The linkage of two clusters is the mean density over their pairs of contigs.

    A merge never brings a third cluster closer, so all pairs that are each other's closest can be merged at once,
    and the result is that of merging one pair at a time.
    """
    sizes: Floats = np.ones(len(weights))
    names, merges = np.arange(len(weights)), list[Merge]()
    while density.nnz:
        closest, linkage = row_maxima(density, density.data / sizes[density.indices])
        linkage /= sizes
        numbers = np.arange(len(sizes))
        (a,) = np.nonzero((closest > numbers) & (closest[closest] == numbers))
        if not len(a):  # rounding has made a tie look different from its two sides
            a = np.argmax(linkage, keepdims=True)
        b = closest[a]
        pair = np.sort([weights[a], weights[b]], axis=0)
        merges += map(Merge, linkage[a].tolist(), names[a].tolist(), names[b].tolist(), *pair.tolist())
        numbers[b] = a
        kept, group = np.unique(numbers, return_inverse=True)
        density, names = pooled(density, group), names[kept]
        sizes, weights = (np.bincount(group, values).astype(np.float64) for values in (sizes, weights))
    return sorted(merges, key=lambda merge: -merge.linkage)


def cut(merges: list[Merge], weights: Floats, count: int) -> Ints:
    """Each contig's group at the last step that had `count` groups, or as many as any had; -1 in a slight cluster."""
    least = LEAST_GROUP * float(weights.sum()) / count
    changes = [(m.lighter + m.heavier >= least) - (m.lighter >= least) - (m.heavier >= least) for m in merges]
    groups = np.count_nonzero(weights >= least) + np.cumsum([0, *changes], dtype=np.int64)
    taken = merges[: np.flatnonzero(groups >= min(count, groups.max()))[-1]]
    ends = np.array([(merge.a, merge.b) for merge in taken], np.int64).reshape(-1, 2).T
    graph = sparse.coo_array((np.ones(len(taken)), tuple(ends)), shape=(len(weights), len(weights)))
    _, cluster = connected_components(graph, directed=False)
    counted = np.bincount(cluster, weights) >= least
    return np.asarray(np.where(counted, np.cumsum(counted) - 1, -1)[cluster])


def guess_count(merges: list[Merge], weights: Floats) -> int:
    """The groups that are left when linkage has fallen to nearly that of unrelated contigs.

    Most pairs of contigs are unrelated, so theirs is the linkage at which the median pair is merged.
    """
    large = [merge for merge in merges if merge.lighter >= LEAST_GUESSED_GROUP * weights.sum()]
    if not large:
        return 1
    pairs = np.cumsum([merge.lighter * merge.heavier for merge in large])
    unrelated = large[np.searchsorted(pairs, pairs[-1] / 2)].linkage
    return 1 + sum(merge.linkage < RELATED * unrelated for merge in large)


def add_back(density: Links, group: Ints, ratio: float) -> Ints:
    """With each contig of no group put in the one whose mean linkage to it is `ratio` times any other's."""
    (members,), (others,) = np.nonzero(group >= 0), np.nonzero(group < 0)
    if not len(members) or not len(others):
        return group
    sizes = np.bincount(group[members])
    shares = (1 / sizes[group[members]]).astype(np.float32)
    linkage = density[others] @ sparse.csr_array((shares, (members, group[members])), shape=(len(group), len(sizes)))
    values = linkage.data.astype(np.float64)
    closest, best = row_maxima(linkage, values)
    _, second = row_maxima(linkage, np.where(linkage.indices == closest[entry_rows(linkage)], 0, values))
    group = group.copy()
    group[others] = np.where(best >= ratio * second, closest, -1)
    return group


def repetitive(links: Links, sites: Floats, most: float) -> Bools:
    """The contigs that have more than `most` times the mean contig's links per site."""
    per_site = links.sum(axis=1) / sites
    return np.asarray(per_site > most * per_site.mean())
