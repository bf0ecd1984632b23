"""The saturated triangle score: how many of the contacts that should cross each locus do so."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from hicloom._kernels.arrays import Bools, Floats, Ints
from hicloom._kernels.jit import kernel
from hicloom.genome.contacts import Contacts
from hicloom.genome.projection import Projection

SAMPLED_ROWS = 256  # whole rows of the matrix, from which the distribution of its pixels is taken
MOST_SAMPLED = 20_000_000  # pixels; a larger matrix gives fewer rows
LEAST_VISIBLE = 0.25  # of the median coverage; dividing by less turns single contacts into jackpots
MOST_VISIBLE = 1.5  # higher coverage comes from collapsed repeats, which add no contacts with neighbours
LEAST_EXPECTED = 8.0  # contacts; a triangle that should hold fewer is too often empty by chance


@dataclass(frozen=True)
class Band:
    """Pixel (i, i + k) of the contact matrix is `pixels[i, k]`, for k up to `depth` + 1.

    `visibility` is each bin's coverage over the median. `rows` holds every `stride`-th row of the whole matrix.
    """

    resolution: int
    pixels: Ints
    visibility: Floats
    rows: Ints
    stride: int

    @classmethod
    def of(cls, projection: Projection, contacts: Contacts, resolution: int, depth: int, threads: int) -> Band:
        bins = -(-int(projection.edges[-1]) // resolution)
        stride = -(-bins // max(1, min(SAMPLED_ROWS, MOST_SAMPLED // bins)))
        pixels, coverage = np.zeros((bins, depth + 2), np.int32), np.zeros(bins, np.int64)
        rows = np.zeros((-(-bins // stride), bins), np.int32)
        sample = np.where(np.arange(bins) % stride, -1, np.arange(bins) // stride)
        for xs, ys in projection.contacts(contacts, threads):
            _accumulate(xs, ys, resolution, pixels, coverage, sample, rows)
        usual = np.median(coverage[coverage > 0]) if coverage.any() else 1
        return cls(resolution, pixels, np.minimum(coverage / usual, MOST_VISIBLE), rows, stride)

    @property
    def depth(self) -> int:
        return int(self.pixels.shape[1]) - 2

    def saturation(self, centile: float | None, distance: int) -> float:
        """C*: the centile of the non-zero pixels, but at most C(distance).

        C(b) is the value that as many pixels exceed as lie within b bins of the diagonal.
        """
        visible = self.visibility >= LEAST_VISIBLE
        row, column = np.nonzero(self.rows)
        keep = visible[row * self.stride] & visible[column]
        row, column = row[keep], column[keep]
        if not len(row):
            return 0.0
        values = np.sort(self.rows[row, column] / (self.visibility[row * self.stride] * self.visibility[column]))
        bins, distance = len(visible), min(distance, len(visible) - 1)
        within = int(visible[:: self.stride].sum() * distance * (2 * bins - distance - 1) / bins)
        bound = float(values[max(0, len(values) - 1 - within)])
        return bound if centile is None else min(bound, float(np.percentile(values, centile)))

    def triangles(self, saturation: float) -> tuple[Floats, Floats]:
        """For each bin X, the sums of min(pixel, C) and of C over the pixels i < X < j <= i + depth + 1.

        C is the saturation times the two bins' visibility.
        """
        bins = len(self.visibility)
        observed, expected = np.zeros(bins + 1), np.zeros(bins + 1)
        for k in range(2, min(self.depth + 2, bins)):
            ceiling = saturation * self.visibility[:-k] * self.visibility[k:]
            for steps, values in ((observed, np.minimum(self.pixels[:-k, k], ceiling)), (expected, ceiling)):
                steps[1 : bins - k + 1] += values
                steps[k:bins] -= values
        return np.cumsum(observed)[:-1].clip(0), np.cumsum(expected)[:-1].clip(0)


@dataclass(frozen=True)
class Scores:
    """`score` is 1 for a typical bin, 0 where no contact crosses, and NaN where too few could to tell.

    `typical` is the saturated sum of a typical triangle, in contacts.
    """

    resolution: int
    score: Floats
    typical: float

    @classmethod
    def of(cls, band: Band, saturation: float) -> Scores:
        observed, expected = band.triangles(saturation)
        seen = expected >= 1
        # Counting noise keeps even a sound triangle below its ceiling, the more so in a shallow library.
        expected *= np.median(observed[seen] / expected[seen]) if seen.any() else 0
        score = np.divide(observed, expected, out=np.full(len(expected), np.nan), where=expected >= LEAST_EXPECTED)
        return cls(band.resolution, score, float(np.median(expected)))

    def forgiving(self, factor: float) -> Scores:
        """With each triangle saturated as a whole, at 1 / `factor` of the typical one."""
        return replace(self, score=np.minimum(self.score * factor, np.maximum(self.score, 1)))

    def at(self, positions: Ints) -> Floats:
        return self.score[np.minimum(positions // self.resolution, len(self.score) - 1)]

    def below(self, stringency: float) -> Ints:
        """Rows (start, end), in bases, of the runs of depleted bins."""
        return runs(self.score < stringency) * self.resolution


def runs(flags: Bools) -> Ints:
    """Rows (first, one past the last) of the runs of true values."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)


@kernel
def _accumulate(xs: Ints, ys: Ints, resolution: int, pixels: Ints, coverage: Ints, sample: Ints, rows: Ints) -> None:
    for n in range(len(xs)):
        i, j = xs[n] // resolution, ys[n] // resolution
        if i == j:
            continue
        coverage[i] += 1
        coverage[j] += 1
        if j - i < pixels.shape[1]:
            pixels[i, j - i] += 1
        if sample[i] >= 0:
            rows[sample[i], j] += 1
        if sample[j] >= 0:
            rows[sample[j], i] += 1
