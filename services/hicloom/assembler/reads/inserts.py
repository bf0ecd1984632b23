"""The distribution of a library's inserts, from the pairs that lie within one target."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from hicloom._kernels.arrays import Floats, Ints

FEWEST_PAIRS = 20  # fewer give no usable deviation
FAINT = 1e-3  # of the highest density: where a peak ends and chimeric ligations begin
SMALLEST_PEAK = 0.01  # of the pairs
FURTHEST_PEAK = 5  # times the median span


class Inserts(NamedTuple):
    """`density` is the probability of each length, given at the evenly spaced `spans`, with whatever shape it has.

    `error` is the standard error of `mean`. `pairs` estimates how many of the pairs that were looked at are in the
    distribution, whether or not a target holds both their reads.
    """

    spans: Floats
    density: Floats
    mean: float
    deviation: float
    error: float
    pairs: float

    @property
    def low(self) -> int:
        return int(self.spans[0])

    @property
    def high(self) -> int:
        return int(self.spans[-1]) + 1

    def at(self, spans: Ints | Floats) -> Floats:
        return np.asarray(np.interp(spans, self.spans, self.density, left=0, right=0))


UNKNOWN = Inserts(np.zeros(1), np.zeros(1), 0, 0, 0, 0)


def fit_inserts(spans: Ints, lengths: Ints) -> Inserts:
    """Smooth the spans seen on targets of these lengths.

    A span of d fits in room(d) = sum of max(0, length - d + 1) places, so it counts room(1) / room(d) times.
    """
    if len(spans) < FEWEST_PAIRS:
        return UNKNOWN
    spans = np.sort(spans)
    spans = spans[: spans.searchsorted(FURTHEST_PEAK * spans[len(spans) // 2], "right")]
    quarter = len(spans) // 4
    width = max(2.0, float((spans[quarter:] - spans[:-quarter]).min()) / 0.64)  # of the main peak, were it Gaussian
    step = max(1, int(width / 20))
    blur = max(1.0, 1.5 * width * len(spans) ** -0.2 / step)
    margin = int(4 * blur) + 1
    bins = (spans - spans[0]) // step + margin
    counts = np.bincount(bins, minlength=bins[-1] + margin + 1).astype(np.float64)
    grid = spans[0] + (np.arange(len(counts)) - margin) * step + (step - 1) / 2

    smooth = ndimage.gaussian_filter1d(counts, blur, mode="constant")
    peak, _ = ndimage.label(smooth >= FAINT * smooth.max())
    real = np.bincount(peak, counts) >= max(3, SMALLEST_PEAK * len(spans))
    real[0] = False
    inside = np.flatnonzero(real[peak] & (grid > 0))
    if not len(inside):
        return UNKNOWN
    grid, counts = (values[inside[0] : inside[-1] + 1] for values in (grid, counts))

    # Only the longest target may hold the longest spans: one pair there must not outweigh the rest.
    room = _room(lengths, grid)
    weights = lengths.sum() / np.maximum(room, max(1.0, 0.02 * np.interp(spans[len(spans) // 2], grid, room)))
    mass = counts * weights
    mean = float(np.average(grid, weights=mass))
    deviation = float(np.sqrt(np.average((grid - mean) ** 2, weights=mass)))
    error = float(np.sqrt((counts * (weights * (grid - mean)) ** 2).sum()) / mass.sum())
    if lengths.max() < mean + 3 * deviation:  # the longest inserts cannot be seen, so the mean is low
        error = max(error, deviation / 2)
    density = ndimage.gaussian_filter1d(mass, blur, mode="constant")
    return Inserts(grid, density / (density.sum() * step), mean, max(1.0, deviation), error, float(mass.sum()))


def _room(lengths: Ints, spans: Floats) -> Floats:
    ordered = np.sort(lengths)
    shorter = ordered.searchsorted(spans)
    bases = np.append(np.cumsum(ordered[::-1])[::-1], 0)
    return np.asarray(bases[shorter] - (len(ordered) - shorter) * (spans - 1))
