"""P(s), the fall of contact density with distance, as a sum of exponentials.

An exponential splits over any point between two loci: exp(-(a + b) / scale) = exp(-a / scale) * exp(-b / scale). So
the contacts expected between two stretches are a dot product of one short vector from each, however long they are.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hicloom._kernels.arrays import Floats, Ints
from hicloom._kernels.jit import inline_kernel

SCALES = 300.0 * 3.0 ** np.arange(12)  # bases; steps of three follow a power law to within a few percent
TERMS = len(SCALES)
CLASSES = 8 * 40  # eight classes of distance an octave
CLASS_DISTANCE = (1 + (np.arange(CLASSES) % 8 + 0.5) / 8) * 2.0 ** (np.arange(CLASSES) // 8) - 1
SPREAD = 0.3  # of the log of the contacts that cross a point at one scale, about those that P(s) expects
STEADY_CONTACTS = 400.0  # crossing a point; beyond this, domains and compartments vary a count more than chance does
_FIT_STEPS = 150
_PRIOR_CONTACTS = 2.0  # pulls a term that the data cannot see towards a density of 1 / distance


@inline_kernel
def distance_class(distance: float) -> int:
    """The exponent and the first three bits of the mantissa of `distance + 1`."""
    return int(np.float32(distance + 1).view(np.int32) >> 20) - 127 * 8


class Decay(NamedTuple):
    """Density(s) = sum(weights * exp(-s / SCALES)) + background, in contacts per squared base at visibility 1."""

    weights: Floats
    background: float

    def terms(self, distance: Floats) -> Floats:
        return self.weights * np.exp(-distance[..., None] / SCALES)

    def density(self, distance: Floats) -> Floats:
        density: Floats = self.terms(distance).sum(axis=-1) + self.background
        return density

    def at(self, distance: float) -> float:
        return float(self.density(np.array(distance)))

    def within(self, top: int) -> Decay:
        """The model as seen through a window: terms longer than `SCALES[top]` count as a flat background."""
        beyond = self.terms(np.array(2 * SCALES[top]))[top + 1 :].sum()
        return Decay(np.where(np.arange(TERMS) <= top, self.weights, 0), self.background + float(beyond))

    def crossing(self) -> Floats:
        """For each scale, the contacts of the terms up to it that cross a point of a long chromosome."""
        return np.cumsum(self.weights * SCALES**2)

    def trust(self) -> Floats:
        """The weight of each term's evidence, which keeps it bounded however many contacts cross a point."""
        return 1 / (1 + self.crossing() / STEADY_CONTACTS)

    def wide_trust(self) -> Floats:
        """For joins that have few close contacts, so that the far ones must count."""
        return np.sqrt(self.trust())

    def tempered_odds(self, trust: Floats) -> tuple[Floats, Floats]:
        """Distances, and what a contact over each adds to a score in which the terms are weighted by `trust`.

        With all trust 1 that is log(density / background). In general it is the integral of the trusted density's
        fall over the whole density, so that the true distance still scores best on average.
        """
        distance = np.append(0, np.geomspace(1, 20 * SCALES[-1], 2_000))
        drops = -np.diff(self.terms(distance) @ trust) / self.density((distance[1:] + distance[:-1]) / 2)
        return distance, np.append(np.cumsum(drops[::-1])[::-1], 0)

    def shares(self) -> Floats:
        """For each class of distance and each scale, the share of contacts that the terms up to it explain."""
        return np.cumsum(self.terms(CLASS_DISTANCE), axis=1) / self.density(CLASS_DISTANCE)[:, None]


def fit_decay(
    histogram: Ints | Floats, apart: float, exposure: Floats, visible: float, longest: float = np.inf
) -> Decay:
    """Poisson maximum likelihood, by expectation-maximisation.

    `histogram` counts the contacts of known distance by class, and `apart` the others. `exposure[k]` sums
    visibility * visibility * exp(-distance / SCALES[k]) over the pairs of bases of known distance, and `visible`
    sums visibility over all bases. Terms of a scale over `longest` are left to the background.
    """
    used = np.flatnonzero(histogram)
    counts, basis = histogram[used].astype(float), np.exp(-CLASS_DISTANCE[used, None] / SCALES)
    pairs, exposure = max(visible, 1.0) ** 2 / 2, exposure + 1.0
    prior = (counts.sum() + 1) / (exposure / SCALES).sum() / SCALES
    wanted = (longest >= SCALES) | (np.arange(TERMS) < 3)
    weights, background = prior * wanted, (apart + 1 + (0 if wanted.all() else counts.sum() / 4)) / pairs
    for _ in range(_FIT_STEPS):
        ratio = counts / ((basis * weights).sum(axis=1) + background)
        explained = weights * (basis * ratio[:, None]).sum(axis=0)
        weights = wanted * (explained + _PRIOR_CONTACTS) / (exposure + _PRIOR_CONTACTS / prior)
        background = (apart + 1 + background * ratio.sum()) / pairs
    return Decay(weights, float(background))
