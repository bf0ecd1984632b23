"""Chains: pieces joined end to end, in the form that kernels work on.

Piece p has the ends 2 * p and 2 * p + 1, so `end ^ 1` is a piece's other end. `mate[end]` is the end that it is
joined to, or FREE. No direction is stored, so that reversing a stretch of any length changes four numbers.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from hicloom._kernels.arrays import Bools, Floats, Ints
from hicloom._kernels.jit import kernel, lean_kernel
from hicloom._kernels.threads import over_ranges
from hicloom.model.bins import Profiles
from hicloom.model.decay import CLASS_DISTANCE, CLASSES, SCALES, TERMS, Decay, distance_class, fit_decay
from hicloom.model.links import Links

FREE = -1
ALONE, FAR = 0.85, 8.0  # in a chain with this share of the sequence, no scale of P(s) is over this part of its length


class Chains(NamedTuple):
    """Chain c enters its pieces by the ends `path[first[c] : first[c + 1]]`.

    For each piece: its `chain`, its `rank` in `path`, whether it is `reverse`, and its `offset` in the chain in bases.
    """

    first: Ints
    path: Ints
    chain: Ints
    rank: Ints
    reverse: Bools
    offset: Floats

    @classmethod
    def of(cls, mate: Ints, lengths: Floats) -> Chains:
        return cls(*_trace(mate, lengths))

    def tips(self) -> Ints:
        """The piece's end that each end of each chain is."""
        return np.stack([self.path[self.first[:-1]], self.path[self.first[1:] - 1] ^ 1], axis=1).ravel()

    def junctions(self) -> tuple[Ints, Ints, Ints]:
        """The ranks in `path` that follow a join, with the ends on its left and on its right."""
        after = np.flatnonzero(np.diff(self.chain[self.path >> 1], prepend=-1) == 0)
        return after, self.path[after - 1] ^ 1, self.path[after]

    def sums(self, values: Floats) -> Floats:
        """For each chain, the sum of its pieces' values."""
        return np.add.reduceat(values[self.path >> 1], self.first[:-1])

    def profiles(self, pieces: Profiles) -> Profiles:
        last = self.path[self.first[1:] - 1] >> 1
        left, right, exposure = flanks(self, pieces)
        ends = np.stack([right[self.first[:-1]], left[self.first[1:] - 1]], axis=1).reshape(-1, TERMS)
        visible = self.sums(pieces.visible)
        return Profiles(self.offset[last] + pieces.lengths[last], ends, visible, pieces.exposure + exposure)

    def fit(self, pieces: Profiles, links: Links, threads: int) -> tuple[Decay, float]:
        """P(s) from the contacts inside pieces and from the links inside chains, with its log-likelihood.

        The expected contacts sum to the observed ones at the fit, and so are left out of it, as visibility is.
        """
        parts = over_ranges(lambda *span: _distances(self, pieces.lengths, links, *span), len(self.chain), threads)
        inside = np.sum(parts, axis=0)
        lengths, _, visible, exposure = self.profiles(pieces)
        # With next to no pairs of bases on different chains, only the far parts of one can show the background.
        # Otherwise chromosomes that were joined by mistake would be taken for one with a long reach.
        longest = lengths.max() / FAR if visible.max() > ALONE * visible.sum() else np.inf
        histogram, apart = links.histogram + inside, links.total - inside.sum()
        decay = fit_decay(histogram, apart, exposure, visible.sum(), longest)
        return decay, float(
            (histogram * np.log(decay.density(CLASS_DISTANCE))).sum() + apart * np.log(decay.background)
        )


@kernel
def _trace(mate: Ints, lengths: Floats) -> tuple[Ints, Ints, Ints, Ints, Bools, Floats]:
    count = len(lengths)
    first, path = np.empty(count + 1, np.int64), np.empty(count, np.int64)
    chain, rank = np.full(count, -1, np.int64), np.empty(count, np.int64)
    reverse, offset = np.empty(count, np.bool_), np.empty(count)
    chains = done = 0
    for tip in range(2 * count):
        if mate[tip] != FREE or chain[tip >> 1] >= 0:
            continue
        first[chains], end, at = done, tip, 0.0
        while end != FREE:
            piece = end >> 1
            path[done], chain[piece], rank[piece], reverse[piece], offset[piece] = end, chains, done, end & 1, at
            done, at, end = done + 1, at + lengths[piece], mate[end ^ 1]
        chains += 1
    assert done == count, "the joins form a ring"
    first[chains] = done
    return first[: chains + 1], path, chain, rank, reverse, offset


@kernel
def open_rings(mate: Ints, settled: Bools) -> None:
    """Undo, in each ring of joins, the first that is not `settled`."""
    reached = np.zeros(len(mate) // 2, np.bool_)
    for in_ring in (False, True):
        for tip in range(len(mate)):
            if not reached[tip >> 1] and (not settled[tip] if in_ring else mate[tip] == FREE):
                if in_ring:
                    mate[mate[tip]] = FREE
                    mate[tip] = FREE
                end = tip
                while end != FREE:
                    reached[end >> 1], end = True, mate[end ^ 1]


@kernel
def flanks(chains: Chains, pieces: Profiles) -> tuple[Floats, Floats, Floats]:
    """For each rank, the profile of its chain up to and with it, seen from its end, and from it on, from its start.

    Also the exposure of the pairs of bases in different pieces of one chain.
    """
    first, path = chains.first, chains.path
    lengths, ends, _, _ = pieces
    left, right, exposure = np.empty((len(path), TERMS)), np.empty((len(path), TERMS)), np.zeros(TERMS)
    for chain in range(len(first) - 1):
        low, high = first[chain], first[chain + 1]
        for k in range(TERMS):
            left[low, k], right[high - 1, k] = ends[path[low] ^ 1, k], ends[path[high - 1], k]
        for i in range(low + 1, high):
            for k in range(TERMS):
                exposure[k] += left[i - 1, k] * ends[path[i], k]
                left[i, k] = ends[path[i] ^ 1, k] + left[i - 1, k] * math.exp(-lengths[path[i] >> 1] / SCALES[k])
        for i in range(high - 2, low - 1, -1):
            for k in range(TERMS):
                right[i, k] = ends[path[i], k] + right[i + 1, k] * math.exp(-lengths[path[i] >> 1] / SCALES[k])
    return left, right, exposure


@lean_kernel
def places(
    offset: Floats, lengths: Floats, reverse: Bools, p: int, here: float, q: int, there: float
) -> tuple[float, float]:
    """Where a link's ends lie, `here` bases into piece p and `there` into q, if each piece begins at its `offset`."""
    return (
        offset[p] + (lengths[p] - here if reverse[p] else here),
        offset[q] + (lengths[q] - there if reverse[q] else there),
    )


@kernel
def _distances(chains: Chains, lengths: Floats, links: Links, low: int, high: int) -> Ints:
    _, _, chain, _, reverse, offset = chains
    first, last, other, here, there, _ = links
    histogram = np.zeros(CLASSES, np.int64)
    for p in range(low, high):
        for row in range(first[p], last[p]):
            q = other[row]
            if chain[q] == chain[p]:
                x, y = places(offset, lengths, reverse, p, here[row], q, there[row])
                histogram[distance_class(abs(y - x))] += 1
    return histogram
