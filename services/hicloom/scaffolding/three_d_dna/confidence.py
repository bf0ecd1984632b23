"""From the density graph of hemi-scaffolds to the edges of the confidence graph."""

from __future__ import annotations

import numpy as np

from hicloom._kernels.arrays import Floats, Ints
from hicloom._kernels.jit import kernel
from hicloom._kernels.threads import over_ranges
from hicloom.scaffolding.shared.links import Links


def densest_edges(links: Links, hemi: Ints, sizes: Floats, threads: int = 1) -> tuple[Ints, Floats, Floats]:
    """Rows (a, b) of the edges that are the densest at both their ends, most confident first; their confidences; and
    each hemi-scaffold's highest density. Of equally dense edges the one to the lowest number counts, with confidence 1.

    Row r of `links` is a part of hemi-scaffold `hemi[r]`, or of none if that is -1. Sisters are 2n and 2n + 1.
    An edge's confidence is its density over that of the densest other edge at either of its ends.
    """
    count = len(sizes)
    members = np.argsort(hemi, kind="stable")
    first = np.searchsorted(hemi[members], np.arange(count + 1))
    partner, best, second = np.full(count, -1), np.zeros(count), np.zeros(count)
    graph = (links.indptr, links.indices, links.data, hemi, members, first, sizes)
    over_ranges(lambda low, high: _densest_two(*graph, low, high, partner, best, second), count, threads)
    (a,) = np.nonzero((partner > np.arange(count)) & (partner[partner] == np.arange(count)))
    b = partner[a]
    with np.errstate(divide="ignore"):
        confidence = best[a] / np.maximum(second[a], second[b])
    order = np.lexsort((-best[a], -confidence))
    return np.column_stack([a, b])[order], confidence[order], best


@kernel
def _densest_two(
    starts: Ints,
    columns: Ints,
    counts: Ints,
    hemi: Ints,
    members: Ints,
    first: Ints,
    sizes: Floats,
    low: int,
    high: int,
    partner: Ints,
    best: Floats,
    second: Floats,
) -> None:
    """density(a, b) = contacts(a, b) / (size(a) * size(b)), in contacts per square base, for a and b not sisters."""
    total, touched = np.zeros(len(sizes), np.int64), np.empty(len(sizes), np.int64)
    for a in range(low, high):
        found = 0
        for member in range(first[a], first[a + 1]):
            row = members[member]
            for entry in range(starts[row], starts[row + 1]):
                b = hemi[columns[entry]]
                if b >= 0 and b >> 1 != a >> 1:
                    if total[b] == 0:
                        touched[found] = b
                        found += 1
                    total[b] += counts[entry]
        for n in range(found):
            b = touched[n]
            density = total[b] / (sizes[a] * sizes[b])
            total[b] = 0
            if density > best[a] or (density == best[a] and b < partner[a]):
                partner[a], second[a], best[a] = b, best[a], density
            elif density > second[a]:
                second[a] = density
