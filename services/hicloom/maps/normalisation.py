"""The normalisation vectors and expected counts that Juicebox offers in its menus."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from hicloom._kernels.arrays import Floats, Ints
from hicloom._kernels.threads import ordered_map
from hicloom.maps.balance import Balance, Region, balance_sequences
from hicloom.maps.hic import RAW, Normalisation
from hicloom.maps.pixels import Pixels

SMOOTHING = 400  # contacts that each expected value rests on, for a Poisson error of 5%; Juicer's figure


def normalisations(pixels: Pixels, genome: Balance | None, threads: int) -> Iterator[Normalisation]:
    """None, coverage, its square root, each sequence balanced and, if it is given, the genome balanced."""
    cis, ones = Region.of(pixels, threads, cis=True), np.ones(pixels.bins)
    coverage = cis.totals(ones)
    inverse = np.divide(1, coverage, out=np.zeros(pixels.bins), where=coverage > 0)
    kinds = {RAW: ones, "VC": inverse, "VC_SQRT": np.sqrt(inverse), "KR": balance_sequences(cis, coverage).weights}
    if genome:
        kinds["GW_KR"] = genome.weights

    def normalisation(kind: str) -> Normalisation:
        weights = kinds[kind] * _keeping_sum(cis, kinds[kind], together=kind == "GW_KR")
        vector = np.divide(1, weights, out=np.full(pixels.bins, np.nan), where=weights > 0)
        return Normalisation(kind, vector, *_expected(*cis.by_distance(weights), pixels.first))

    return ordered_map(normalisation, kinds, threads)


def _keeping_sum(cis: Region, weights: Floats, *, together: bool) -> Floats:
    """The factor on each bin's weight under which the usable pixels of its sequence, or of all, keep their sum."""
    group = np.zeros(len(weights), np.int64) if together else cis.pixels.sequence
    raw, weighted = (np.bincount(group, cis.totals(w)) for w in ((weights > 0).astype(np.float64), weights))
    return np.asarray(np.sqrt(np.divide(raw, weighted, out=np.ones(len(raw)), where=weighted > 0))[group])


def _expected(diagonals: Floats, rows: Floats, first: Ints) -> tuple[Floats, Floats]:
    """The mean count at each distance in bins, and for each sequence the ratio of its expected to its observed sum."""
    sizes = np.diff(first)
    longest = int(sizes.max())
    longer = np.cumsum(np.bincount(sizes, minlength=longest + 1)[::-1])[::-1][1:]  # sequences of over d bins
    possible = np.cumsum(longer[::-1])[::-1]  # pixels at distance d
    # Distances are pooled from the far end until each pool has enough contacts.
    beyond = (np.cumsum(diagonals[longest - 1 :: -1]) - diagonals[longest - 1 :: -1])[::-1] // SMOOTHING
    pool = np.cumsum(np.diff(beyond, prepend=beyond[0]) != 0, dtype=np.int64)
    means = np.bincount(pool, diagonals[:longest]) / np.bincount(pool, possible)
    expected = means[pool]
    observed = np.add.reduceat(rows, first[:-1])
    predicted = np.cumsum(np.cumsum(expected))[sizes - 1]  # sum over d < n of (n - d) * expected[d]
    return expected, np.divide(predicted, observed, out=np.ones(len(sizes)), where=observed > 0)
