"""Weights that give every bin of a map the same total."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from hicloom._kernels.arrays import Bools, Floats, Ints
from hicloom._kernels.bisection import first_at
from hicloom._kernels.jit import kernel
from hicloom._kernels.threads import ordered_map
from hicloom.maps.pixels import BAND, Pixels, bands_of

# These four are the defaults of `cooler balance`, so that the weights are those that its users expect.
IGNORED_DIAGONALS = 2
MIN_PIXELS = 10
MAD_MAX = 5
TOLERANCE = 1e-5  # of the variance of the bins' totals, whose mean is 1

# A step of w / total^p shrinks an error by |1 - p (1 + e)|, where e is an eigenvalue of the balanced map. Those of Hi-C
# maps lie between about 0 and 1, so p = 2/3 gains a factor of 3 a step, where p = 1 hardly moves whole chromosomes.
STEP = 2 / 3
PATIENCE = 25  # steps, after which a bin whose total is still off by STRAY cannot be balanced and is left out
STRAY = 0.05
MOST_STEPS = 200
FAINTEST = 0.02  # of the median total; the few contacts of a fainter bin would show as dark specks once balanced
PARTS = 8  # fixed, so that the order of the sums does not depend on the threads


@dataclass(frozen=True)
class Region:
    """The pixels `low[b] : high[b]` of each row b."""

    pixels: Pixels
    low: Ints
    high: Ints
    threads: int

    @classmethod
    def of(cls, pixels: Pixels, threads: int, *, skipped: int = 0, cis: bool = False) -> Region:
        """Without the first `skipped` diagonals; with `cis`, without the pixels between sequences."""
        low = _first_from(pixels.starts, pixels.column, np.arange(pixels.bins) + skipped)
        high = (
            _first_from(pixels.starts, pixels.column, pixels.first[pixels.sequence + 1]) if cis else pixels.starts[1:]
        )
        return cls(pixels, low, high, threads)

    @cached_property
    def _parts(self) -> list[tuple[int, int]]:
        starts = np.concatenate([[0], np.cumsum(self.high - self.low)])
        return bands_of(starts, max(BAND, int(starts[-1]) // PARTS + 1))

    def totals(self, weights: Floats, *, most: int = 2**31) -> Floats:
        """Of each bin b: w[b] * sum over c of min(count[b, c], most) * w[c], in the whole symmetric map."""
        column, count = self.pixels.column, self.pixels.count
        parts = ordered_map(
            lambda rows: _products(self.low, self.high, column, count, weights, most, *rows),
            self._parts,
            min(self.threads, len(self._parts)),
        )
        return weights * sum(parts)

    def by_distance(self, weights: Floats) -> tuple[Floats, Floats]:
        """The weighted counts summed along each diagonal, and along each row of the upper triangle."""
        return _by_distance(self.low, self.high, self.pixels.column, self.pixels.count, weights)


@dataclass(frozen=True)
class Balance:
    """count[b, c] * weights[b] * weights[c] sums to 1 over each bin; a bin that is left out has the weight 0."""

    weights: Floats
    variance: float
    mean_total: float

    @property
    def cooler_attributes(self) -> dict[str, Any]:
        filters = {"ignore_diags": IGNORED_DIAGONALS, "min_nnz": MIN_PIXELS, "min_count": 0, "mad_max": MAD_MAX}
        ending = {"tol": TOLERANCE, "var": self.variance, "converged": self.variance < TOLERANCE}
        return {**filters, **ending, "scale": self.mean_total, "cis_only": False, "divisive_weights": False}


def balance_genome(pixels: Pixels, threads: int) -> Balance:
    """Over all sequences together, with cooler's filters."""
    region, ones = Region.of(pixels, threads, skipped=IGNORED_DIAGONALS), np.ones(pixels.bins)
    totals = region.totals(ones)
    return _balance(region, (region.totals(ones, most=1) >= MIN_PIXELS) & ~_faint(totals, pixels.first), totals)


def balance_sequences(cis: Region, totals: Floats) -> Balance:
    """Each sequence by itself with its diagonal, as Juicer's KR vectors are. `totals` are the unweighted ones."""
    typical = np.median(totals[totals > 0]) if totals.any() else 0
    return _balance(cis, totals >= max(MIN_PIXELS, FAINTEST * typical), totals)


def _faint(totals: Floats, first: Ints) -> Bools:
    """Bins whose log total, relative to their sequence's median, lies MAD_MAX median deviations under the median."""
    logs = np.log(np.where(totals > 0, totals, np.nan))
    for part in np.split(logs, first[1:-1]):
        if not np.isnan(part).all():
            part -= np.log(np.nanmedian(np.exp(part)))
    if np.isnan(logs).all():
        return np.ones(len(logs), np.bool_)
    centre = np.nanmedian(logs)
    return np.asarray(logs < centre - MAD_MAX * np.nanmedian(np.abs(logs - centre)))


def _balance(region: Region, usable: Bools, raw: Floats) -> Balance:
    weights = np.where(usable, np.maximum(raw, 1) ** -0.5, 0)
    variance = 0.0
    for step in range(1, MOST_STEPS + 1):
        totals = region.totals(weights)
        seen = totals > 0
        weights[~seen] = 0
        variance = float(np.mean((totals[seen] - 1) ** 2)) if seen.any() else 0.0
        if variance < TOLERANCE or step == MOST_STEPS:
            break
        weights[seen] /= totals[seen] ** STEP
        if step % PATIENCE == 0:
            weights[np.abs(totals - 1) > STRAY] = 0
    return Balance(weights, variance, float(raw[weights > 0].mean()) if weights.any() else float("nan"))


@kernel
def _first_from(starts: Ints, column: Ints, least: Ints) -> Ints:
    """In each row b, the first pixel whose column is `least[b]` or more."""
    found = np.empty(len(least), np.int64)
    for row in range(len(least)):
        found[row] = first_at(column, starts[row], starts[row + 1], least[row])
    return found


@kernel
def _products(
    low: Ints, high: Ints, column: Ints, count: Ints, weights: Floats, most: int, first: int, last: int
) -> Floats:
    """The symmetric map times the weights, from the pixels of rows `first : last`."""
    out = np.zeros(len(weights), np.float64)
    for row in range(first, last):
        own, total = weights[row], 0.0
        if own > 0:
            for pixel in range(np.uint64(low[row]), np.uint64(high[row])):  # unsigned: no test for a negative index
                other, value = np.uint32(column[pixel]), min(count[pixel], most)
                total += value * weights[other]
                if other != row:
                    out[other] += value * own
            out[row] += total
    return out


@kernel
def _by_distance(low: Ints, high: Ints, column: Ints, count: Ints, weights: Floats) -> tuple[Floats, Floats]:
    diagonals, rows = np.zeros(len(weights), np.float64), np.zeros(len(weights), np.float64)
    for row in range(len(weights)):
        own, total = weights[row], 0.0
        for pixel in range(low[row], high[row]):
            value = count[pixel] * own * weights[column[pixel]]
            diagonals[column[pixel] - row] += value
            total += value
        rows[row] = total
    return diagonals, rows
