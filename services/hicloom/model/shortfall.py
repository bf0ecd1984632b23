"""How far the contacts that cross each edge of an axis fall short of those expected, over all scales."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from hicloom._kernels.arrays import Floats, Ints
from hicloom._kernels.jit import kernel
from hicloom._kernels.threads import over_ranges
from hicloom.model.bins import sweep
from hicloom.model.decay import SCALES, SPREAD, TERMS, Decay, distance_class
from hicloom.model.matrix import Axis, Matrix

_PEAK, _VALLEY = 8, 401  # bins on each side: that a peak tops, and in which it must fall away


class Shortfalls(NamedTuple):
    """For each edge, the squared standard deviations by which contacts are `missing`, summed over the scales.

    `bare` is its close contacts as a share of those at a usual place, and `excess` the most times that its contacts
    surely exceed those expected at any scale.
    """

    missing: Floats
    bare: Floats
    excess: Floats


def shortfalls(matrix: Matrix, axis: Axis, decay: Decay, narrowest: float, threads: int) -> Shortfalls:
    missing, bare, excess = np.zeros(len(axis.bases)), np.ones(len(axis.bases)), np.ones(len(axis.bases))
    first, weights = int(SCALES.searchsorted(narrowest)), decay.weights * matrix.kept
    middle = np.append((axis.bases[1:] + axis.bases[:-1]) / 2, -1)[axis.rank]
    shares = np.pad(decay.shares(), ((0, 0), (0, 16 - TERMS))).astype(np.float32)  # rows of whole vector registers
    model = middle, weights, shares, np.cumsum(weights * SCALES**2), first
    over_ranges(
        lambda *span: _scan(matrix, axis, *model, missing, bare, excess, *span), len(axis.of_scaffold) - 1, threads
    )
    return Shortfalls(missing, bare, excess)


def peaks(missing: Floats, of_piece: Ints, height: float) -> Ints:
    """The edges, away from the pieces' own, at which the shortfall peaks by `height` over that on both sides."""
    top = missing == maximum_filter1d(missing, 2 * _PEAK + 1)
    before, after = (minimum_filter1d(missing, _VALLEY, origin=side * (_VALLEY // 2)) for side in (1, -1))
    return np.setdiff1d(
        np.flatnonzero(top & (missing - np.maximum(before, after) >= height)), of_piece[:, None] + np.arange(-2, 3)
    )


@kernel
def _scan(
    matrix: Matrix,
    axis: Axis,
    middle: Floats,
    weights: Floats,
    shares: Floats,
    usual: Floats,
    narrowest: int,
    missing: Floats,
    bare: Floats,
    excess: Floats,
    low: int,
    high: int,
) -> None:
    first, partner, along = matrix.first, matrix.partner, matrix.along
    order, _, bases, _, _, of_scaffold, _ = axis
    for scaffold in range(low, high):
        begin, end = of_scaffold[scaffold], of_scaffold[scaffold + 1]
        widths, visibility = np.empty(end - begin), np.empty(end - begin, np.float32)
        for at in range(begin, end):
            widths[at - begin], visibility[at - begin] = bases[at + 1] - bases[at], along[order[at]]
        left, right = sweep(widths, visibility, 0, end - begin, 0.0)
        observed, change = np.zeros(TERMS), np.zeros(16, np.float32)
        for at in range(begin, end - 1):
            for entry in range(first[order[at]], first[order[at] + 1]):
                there = middle[partner[entry]]
                if bases[begin] <= there < bases[end]:
                    apart = there - middle[order[at]]
                    kind, sign = distance_class(abs(apart)), np.float32(1.0 if apart > 0 else -1.0)
                    for k in range(16):
                        change[k] += sign * shares[kind, k]
            expected = 0.0
            for k in range(TERMS):
                observed[k], change[k] = observed[k] + change[k], 0
                expected += weights[k] * left[at + 1 - begin, k] * right[at + 1 - begin, k]
                seen = max(observed[k], 1e-9)
                if k >= narrowest and seen < expected:
                    deviance = 2 * (seen * math.log(seen / expected) - seen + expected)
                    missing[at + 1] += deviance / (1 + SPREAD**2 * expected)
                if k >= narrowest:
                    excess[at + 1] = max(excess[at + 1], (seen - 2 * math.sqrt(seen)) / (expected + 1))
                if narrowest < k <= narrowest + 2:
                    bare[at + 1] = min(bare[at + 1], (seen + 1) / (usual[k] + 1))
