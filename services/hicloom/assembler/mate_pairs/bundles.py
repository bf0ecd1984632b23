"""Bundles: links that agree on the gap between two ends, with the gap's size and the bundle's score and weight.

A link whose reads lie d in all from the two ends spans d + g. With f the library's density and r its pairs a base,
a gap of g expects E(g) = r * sum of f(x + y + g) over the visible bases x and y on its two sides. Depth varies from
place to place by a gamma factor of shape k, so n links have the log likelihood

    sum of log f(d + g)  -  (n + k) * log(k + E(g))

The second term undoes the bias of long inserts spanning more often, and of ends that are short or hidden by repeats.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from hicloom._kernels.arrays import Floats, Ints
from hicloom.assembler.mate_pairs.bins import BIN
from hicloom.assembler.mate_pairs.mates import Mates

EVENNESS = 10  # k: the depth of jumps varies by about a third
FLOOR = 1e-4  # of the highest density: what one stray link can cost
FEWEST_LINKS = 2  # a single link is as likely a chimeric ligation
FEWEST_TO_JOIN = 4
OUTWEIGHED = 0.25  # of a bundle's weight: a competitor this light cannot stop a join
SHARE = 0.3  # a true bundle has between this share of the links expected and its inverse
STRAIN = 8.0  # log likelihood that the links' places may lose to their number: four deviations


class Bundle(NamedTuple):
    """`gap` lies between the cores. `links` has an entry for each library.

    Only a `sound` bundle may make a join, but any may contest one.
    """

    gap: float
    deviation: float
    links: Ints
    score: float
    weight: float
    sound: bool


class Ruler:
    """One library's density in steps of a twentieth of its deviation, to be slid over every gap at once."""

    def __init__(self, mates: Mates):
        self.mates = mates
        self.step = BIN * max(1, round(mates.library.deviation / (20 * BIN)))
        longest = mates.reach // self.step + 1
        overlap = longest // 2
        self.size = longest + overlap
        self.gaps = np.arange(-overlap, longest + 1) * self.step
        self._density = mates.density(np.arange(-overlap, longest + self.size) * self.step)
        self.floor = FLOOR * float(self._density.max())
        self._logs = np.log(self._density + self.floor)

    def fit(self, distances: Ints) -> Floats:
        """The sum of log f(d + g) for each of `gaps`."""
        counts = np.bincount((distances + self.step // 2) // self.step, minlength=self.size)[: self.size]
        beyond = len(distances) - counts.sum()
        return np.asarray(np.correlate(self._logs, counts.astype(np.float64)) + beyond * math.log(self.floor))

    def expected(self, left: Floats, right: Floats) -> Floats:
        """E(g) for each of `gaps`, from the profiles of two ends."""
        area = np.append(0, np.convolve(left, right)[: self.size - 1])
        return np.asarray(self.mates.rate * np.correlate(self._density + self.floor, area))


class Gauge:
    """Measures gaps with several libraries at once. Arguments have an entry for each."""

    def __init__(self, libraries: Sequence[Mates]):
        self.rulers = [Ruler(mates) for mates in libraries]
        self.gaps = np.zeros(0, np.int64)
        for ruler in sorted(self.rulers, key=lambda ruler: ruler.step):
            more = ruler.gaps[ruler.gaps > self.gaps[-1]] if len(self.gaps) else ruler.gaps
            self.gaps = np.append(self.gaps, more)
        self._widths = np.gradient(self.gaps)
        self._genome = int(libraries[0].edges[-1])

    def expected(self, left: Sequence[Floats], right: Sequence[Floats]) -> Floats:
        sides = zip(self.rulers, left, right, strict=True)
        return np.array([np.interp(self.gaps, ruler.gaps, ruler.expected(a, b)) for ruler, a, b in sides])

    def bundles(self, distances: Sequence[Ints], expected: Floats) -> Iterator[Bundle]:
        """Take off the links that agree best, again and again."""
        while sum(map(len, distances)) >= FEWEST_LINKS:
            likeliest = self.gaps[np.argmax(self._fit(distances))]
            agree = [r.mates.density(d + likeliest) > r.floor for r, d in zip(self.rulers, distances, strict=True)]
            if sum(int(chosen.sum()) for chosen in agree) < FEWEST_LINKS:
                return
            yield self.measure([d[chosen] for d, chosen in zip(distances, agree, strict=True)], expected)
            distances = [d[~chosen] for d, chosen in zip(distances, agree, strict=True)]

    def measure(self, distances: Sequence[Ints], expected: Floats) -> Bundle:
        """The gap's mean and deviation under the likelihood, the paper's score, and the weight.

        The weight is the log of the odds that the links span this gap, against their mates lying anywhere in a genome
        of G bases: the sum of log(G * f(d + g)).
        """
        links, fit = np.array([len(d) for d in distances]), self._fit(distances)
        likelihood = fit - (links + EVENNESS) @ np.log(EVENNESS + expected)
        best = int(np.argmax(likelihood))
        odds = np.exp(likelihood - likelihood[best]) * self._widths
        gap = float(odds @ self.gaps / odds.sum())
        variance = float(odds @ (self.gaps - gap) ** 2 / odds.sum() + self._widths[best] ** 2 / 12)

        libraries = [ruler.mates for ruler in self.rulers]
        implied = np.concatenate([mates.mean - d for mates, d in zip(libraries, distances, strict=True)])
        precision = np.repeat([mates.library.deviation**-2 for mates in libraries], links)
        score = math.sqrt(np.mean(precision * (implied - np.average(implied, weights=precision)) ** 2))

        count, due = int(links.sum()), expected[:, best]
        places = fit - links @ np.log(expected + 1e-300)
        sound = (
            count >= FEWEST_TO_JOIN
            and score <= 1.25 + 2 / math.sqrt(count)
            and bool(((links + 2 >= SHARE * due) & (SHARE * links <= due + 2)).all())
            and places[fit >= fit[best] - 2 * count - STRAIN].max() - places[best] <= STRAIN + 0.05 * count
        )
        weight = float(fit[best]) + count * math.log(self._genome)
        return Bundle(gap, math.sqrt(variance), links, score, weight, bool(sound))

    def _fit(self, distances: Sequence[Ints]) -> Floats:
        fits = (np.interp(self.gaps, r.gaps, r.fit(d)) for r, d in zip(self.rulers, distances, strict=True))
        return np.asarray(sum(fits))
