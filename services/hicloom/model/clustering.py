"""What two ends would have between them if both ended a chromosome, fitted to what each has with other ends.

Telomeres cluster, centromeres cluster and small chromosomes keep together, so such ends touch far more than the
background. But then they touch several others too.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hicloom._kernels.arrays import Floats, Ints
from hicloom._kernels.jit import kernel
from hicloom.model.decay import SPREAD, Decay
from hicloom.model.flanks import Flanks

PRIOR_CONTACTS = 2.0  # for which the level around a pair of rings counts in it
RIVALS = 2  # ends that an end touches most


class Clustering(NamedTuple):
    """For each pair of ends and of their rings, contacts over the background.

    `usual` is the level that the two have with other ends, and `highest` with those few that each touches most.
    `others` is the number of ends that tell of this.

    The rest are attractions. For each of the two ends, `rival` is its greatest to an end of a third scaffold, and
    `turned` that to the far end of its partner's flank. `ring` is that of the two far ends.
    """

    usual: Floats
    highest: Floats
    others: Floats
    rival: Floats
    turned: Floats
    ring: Floats

    @classmethod
    def unknown(cls, pairs: int, rings: int) -> Clustering:
        level, none = np.ones((pairs, rings, rings)), np.zeros((2, pairs))
        return cls(level, level, none[0], none, none, none[0])

    @classmethod
    def of(cls, flanks: Flanks, decay: Decay, a: Ints, b: Ints) -> Clustering:
        own, partner, half = np.append(a, b), np.append(b, a), len(a)
        apart = np.minimum(_distances(flanks, own), _distances(flanks, partner))
        usable = apart > 2 * flanks.widths
        density = np.interp(apart, _GRID, decay.density(_GRID))
        observed, area = (table[own] * usable for table in flanks.shells)
        draw = attraction(observed, area * density)
        place = np.argsort(np.argsort(-draw, axis=1, kind="stable"), axis=1)
        levels = np.empty((2, len(own), len(flanks.widths), len(flanks.widths)))
        for level, weight in zip(
            levels, (usable / (1 + SPREAD**2 * observed), usable & (place < RIVALS)[..., None]), strict=True
        ):
            _levels(flanks.counts, flanks.mass * flanks.read, flanks.mass, own, density, weight.astype(float), level)
        others = ((area * density).sum(axis=2) > PRIOR_CONTACTS).sum(axis=1)
        usual, highest = np.sqrt(levels[:, :half] * levels[:, half:].swapaxes(2, 3))
        third = (flanks.scaffold != flanks.scaffold[own, None]) & (flanks.scaffold != flanks.scaffold[partner, None])
        far = flanks.far_ends
        rival, turned = (
            (draw * third).max(axis=1, initial=0),
            draw[np.arange(len(own)), far[partner]] * (far[partner] >= 0),
        )
        ring = _drawn(flanks, decay, far[a], far[b]) * (far[a] >= 0) * (far[b] >= 0)
        return cls(
            usual, highest, (others[:half] + others[half:]) / 2, rival.reshape(2, -1), turned.reshape(2, -1), ring
        )


def _drawn(flanks: Flanks, decay: Decay, a: Ints, b: Ints) -> Floats:
    """The attraction of these pairs of ends, beyond what their distance on one scaffold explains."""
    apart = _distances(flanks, a)[np.arange(len(a)), b]
    observed, area = (table[a, b] * (apart > flanks.widths) for table in flanks.shells)
    return attraction(observed, area * np.interp(apart, _GRID, decay.density(_GRID)))


def attraction(observed: Floats, expected: Floats) -> Floats:
    """Half the squared standard deviations by which contacts exceed those expected, summed over the last axis."""
    expected = expected + 0.01
    excess = np.log(np.maximum(observed, expected) / expected)
    total: Floats = ((observed * excess - (observed - expected).clip(min=0)) / (1 + SPREAD**2 * observed)).sum(axis=-1)
    return total


_GRID = np.geomspace(1, 1e10, 200)


def _distances(flanks: Flanks, ends: Ints) -> Floats:
    """Bases between each of these ends and every end's flank out to each ring; all but infinite between scaffolds."""
    places = flanks.axis.bases[flanks.edges]
    low, high = np.minimum(places[:, :1], places[:, 1:]), np.maximum(places[:, :1], places[:, 1:])
    at = places[ends, 0][:, None, None]
    apart = np.maximum(low - at, at - high).clip(min=0)
    distances: Floats = np.where((flanks.scaffold[ends, None] == flanks.scaffold)[..., None], apart, _GRID[-1])
    return distances


@kernel
def _levels(
    counts: Ints, read: Floats, mass: Floats, ends: Ints, density: Floats, weight: Floats, levels: Floats
) -> None:
    """Observed over expected contacts for each pair of rings, summed over the other ends by their `weight`.

    A pair of rings with few contacts leans on its shell, and a shell on the one around it.
    """
    rings = mass.shape[1]
    observed, expected = np.empty(2 * rings), np.empty(2 * rings)
    for row, end in enumerate(ends):
        level = 1.0
        for ring in range(rings - 1, -1, -1):
            observed[:], expected[:] = 0.0, 0.0
            for other in range(len(mass)):
                for cell in range(2 * ring + 1 if weight[row, other, ring] else 0):
                    i, j = min(cell, ring), min(2 * ring - cell, ring)
                    observed[cell] += weight[row, other, ring] * counts[end, other, i, j]
                    expected[cell] += (
                        weight[row, other, ring] * density[row, other, ring] * read[end, i] * mass[other, j]
                    )
            level = (observed.sum() + PRIOR_CONTACTS) / (expected.sum() + PRIOR_CONTACTS / level)
            for cell in range(2 * ring + 1):
                i, j = min(cell, ring), min(2 * ring - cell, ring)
                levels[row, i, j] = (observed[cell] + PRIOR_CONTACTS) / (expected[cell] + PRIOR_CONTACTS / level)
