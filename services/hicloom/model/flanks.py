"""The contacts between the flanks of ends, in rings that triple in width out to whole chromosome arms."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hicloom._kernels.arrays import Floats, Ints
from hicloom._kernels.jit import kernel
from hicloom._kernels.threads import over_ranges
from hicloom.model.decay import SCALES, TERMS, Decay
from hicloom.model.matrix import Axis, Matrix

FIRST_CONTACTS = 8.0  # that cross a sound join within the first ring
WIDEST = 6e7  # bases
MOST_BINS = 400  # read in one ring; a wider ring is sampled
CHUNKS = 16  # of even visibility in a ring, for its expected contacts


def ring_widths(matrix: Matrix, decay: Decay, longest: float) -> Floats:
    """How many visible bases from an end each ring reaches."""
    usable = (decay.crossing() * matrix.kept >= FIRST_CONTACTS) & (2**matrix.bins.shift <= SCALES)
    widths = SCALES[min(int(np.append(usable, True).argmax()), TERMS - 3) :]
    return widths[: max(2, int((widths < 3 * min(longest, WIDEST)).sum()))]


@dataclass(frozen=True)
class Flanks:
    """End a lies at the axis's edge `edges[a, 0]`, on `scaffold[a]`, and its ring i at `edges[a, i : i + 2]`.
    Its flank stops at the edge `limit[a]`.

    `counts[a, b, i, j]` are the contacts of a's ring i with b's ring j, in the share `read[a, i]` of the former.
    `mass` is a ring's visible bases, and `profile[a, i, k]` weighs them by exp(-distance from the end / SCALES[k]).
    """

    axis: Axis
    widths: Floats
    scaffold: Ints
    edges: Ints
    limit: Ints
    counts: Ints
    read: Floats
    mass: Floats
    profile: Floats

    @classmethod
    def of(cls, matrix: Matrix, axis: Axis, widths: Floats, edge: Ints, limit: Ints, threads: int) -> Flanks:
        """Each flank runs from `edge` to `limit` at most."""
        onward, low, high = limit > edge, np.minimum(edge, limit)[:, None], np.maximum(edge, limit)[:, None]
        reach = axis.visible[edge, None] + np.where(onward, 1, -1)[:, None] * widths
        far = np.searchsorted((axis.visible[1:] + axis.visible[:-1]) / 2, reach).clip(low, high)
        edges = np.column_stack([edge, far])
        cuts, cell_edges = np.unique(edges, return_inverse=True)
        cell = np.searchsorted(cuts, np.arange(len(axis.order) + 1), "right").astype(np.int32)[axis.rank]
        rings = len(widths)
        counts, read = np.zeros((len(edge), len(edge), rings, rings), np.int32), np.ones((len(edge), rings))
        tables = edges, cell_edges.reshape(edges.shape), cell, len(cuts) + 1, counts, read
        over_ranges(lambda *span: _count(matrix.first, matrix.partner, axis, *tables, *span), len(edge), threads)
        scaffold = np.searchsorted(axis.of_scaffold[:-1], low[:, 0], "right") - 1
        mass = abs(np.diff(axis.visible[edges]))
        return cls(axis, widths, scaffold, edges, limit, counts, read * matrix.kept, mass, _profiles(axis, edges))

    @property
    def bases(self) -> Floats:
        """How long each flank is, with its unmappable sequence."""
        return abs(self.axis.bases[self.edges[:, -1]] - self.axis.bases[self.edges[:, 0]])

    @property
    def sizes(self) -> Floats:
        """The visible bases of each flank, those beyond its widest ring too."""
        return abs(self.axis.visible[self.limit] - self.axis.visible[self.edges[:, 0]])

    @property
    def far_ends(self) -> Ints:
        """For each end, the one that faces back from its flank's limit, or -1."""
        onward = np.sign(self.limit - self.edges[:, 0])
        facing = (self.limit[:, None] == self.edges[:, 0]) & (onward[:, None] == -onward)
        ends: Ints = np.where(facing, np.arange(len(onward)), -1).max(axis=1, initial=-1)
        return ends

    def between(self, a: Ints, b: Ints) -> tuple[Floats, Floats]:
        """For pairs of ends, the contacts of each ring with each, and the share of them that was read."""
        own, other = self.read[a, :, None], self.read[b, None, :]
        counts = np.where(own >= other, self.counts[a, b], self.counts[b, a].transpose(0, 2, 1))
        return counts.astype(float), np.maximum(own, other)

    @cached_property
    def shells(self) -> tuple[Floats, Floats]:
        """For each end, other end and ring, the contacts and the squared visible bases that the ring adds."""
        rings = np.arange(len(self.widths))
        shell = (np.maximum.outer(rings, rings).reshape(-1, 1) == rings).astype(np.float32)
        observed = self.counts.reshape(*self.counts.shape[:2], len(shell)) @ shell
        area = np.cumsum(self.mass * self.read, axis=1)[:, None] * np.cumsum(self.mass, axis=1)
        return observed, np.diff(area, axis=2, prepend=0)


@kernel
def _count(
    first: Ints,
    partner: Ints,
    axis: Axis,
    edges: Ints,
    cell_edges: Ints,
    cell: Ints,
    cells: int,
    counts: Ints,
    read: Floats,
    low: int,
    high: int,
) -> None:
    order, visible = axis.order, axis.visible
    sums = np.zeros(cells, np.int32)
    for a in range(low, high):
        for i in range(read.shape[1]):
            begin, end = min(edges[a, i], edges[a, i + 1]), max(edges[a, i], edges[a, i + 1])
            if visible[end] <= visible[begin]:
                continue
            sums[:], seen, step = 0, 0.0, (end - begin) // MOST_BINS + 1
            for at in range(begin + step // 2, end, step):
                seen += visible[at + 1] - visible[at]
                for entry in range(first[order[at]], first[order[at] + 1]):
                    sums[cell[partner[entry]]] += 1
            read[a, i] = min(1.0, seen / (visible[end] - visible[begin]))
            for c in range(1, len(sums)):
                sums[c] += sums[c - 1]
            for b in range(len(edges)):
                for j in range(read.shape[1]):
                    counts[a, b, i, j] = abs(sums[cell_edges[b, j + 1]] - sums[cell_edges[b, j]])


@kernel
def _profiles(axis: Axis, edges: Ints) -> Floats:
    bases, visible = axis.bases, axis.along
    profile = np.zeros((len(edges), edges.shape[1] - 1, TERMS))
    for a in range(len(edges)):
        for i in range(edges.shape[1] - 1):
            span = edges[a, i + 1] - edges[a, i]
            for chunk in range(CHUNKS):
                near, far = edges[a, i] + span * chunk // CHUNKS, edges[a, i] + span * (chunk + 1) // CHUNKS
                if near != far:
                    inward, width = abs(bases[near] - bases[edges[a, 0]]), abs(bases[far] - bases[near])
                    density = abs(visible[far] - visible[near]) / width
                    for k in range(TERMS):
                        profile[a, i, k] -= (
                            density * SCALES[k] * math.exp(-inward / SCALES[k]) * math.expm1(-width / SCALES[k])
                        )
    return profile
