"""Homology from the draft's own sequence: chains of sampled k-mers that two contigs share."""

from __future__ import annotations

import math

import numpy as np

from hicloom._kernels.arrays import Floats, Ints, edges_of
from hicloom._kernels.jit import kernel
from hicloom._kernels.threads import over_ranges
from hicloom.genome.homology import Homology
from hicloom.ingest.kmers import K
from hicloom.ingest.markers import draw_markers
from hicloom.ingest.sequence import DraftSequence

FEWEST_BITS, MOST_BITS, MARKERS = 7, 10, 4_000_000  # one k-mer in 2 ** bits is drawn, to give about so many
MOST_COPIES = 12  # a k-mer with more is a repeat's
LONGEST_GAP = 300_000  # bases between two anchors of a chain
LOOK_BACK = 50  # anchors
ALIGNED_GAP, ALIGNED_SHIFT = 20_000, 200  # bases; anchors further apart or off their diagonal have an indel between
LEAST_ANCHORS, SHORTEST = 8, 5_000
SHORTEST_INNER = 100_000  # bases of a block within one contig, which may be two homologues misjoined
LEAST_ALIGNED = 0.3  # of a block's shorter side; repeats that lie in one order by chance fill less


def find_homology(sequence: DraftSequence, threads: int) -> Homology:
    """Every block, whether of alleles or of older duplications."""
    offsets = edges_of(sequence.draft.lengths)
    place, group = _markers(sequence, threads)
    contig = (offsets.searchsorted(place >> 1, "right") - 1).astype(np.int32)
    members = np.argsort(group, kind="stable")
    of_group, of_contig = edges_of(np.bincount(group)), contig.searchsorted(np.arange(len(offsets)))
    shared = np.flatnonzero(np.bincount(contig[np.diff(of_group)[group] > 1]) >= LEAST_ANCHORS)

    def blocks_of(first: int, last: int) -> list[tuple[tuple[int, int], Ints, float]]:
        found = []
        for own in shared[first:last].tolist():
            pairs = _partners(of_contig[own], of_contig[own + 1], group, of_group, members, contig, place)
            pairs = pairs[np.argsort(pairs[:, 0], kind="stable")]
            edges = np.flatnonzero(np.diff(pairs[:, 0], prepend=-1, append=-1))
            for run in np.flatnonzero(np.diff(edges) >= LEAST_ANCHORS).tolist():
                other, reverse = divmod(int(pairs[edges[run], 0]), 2)
                markers = pairs[edges[run] : edges[run + 1], 1:]
                anchors = (place[markers] >> 1) - offsets[[own, other]] + K // 2
                for rows in _chains(anchors[:, 0].copy(), anchors[:, 1] * (1 - 2 * reverse)):
                    (start, copy_start), (end, _) = anchors[rows].min(axis=0), anchors[rows].max(axis=0)
                    if own == other and (end - start < SHORTEST_INNER or copy_start < end):
                        continue
                    if (divergence := _divergence(markers[rows], anchors[rows])) is not None:
                        found.append(((own, other), anchors[rows], divergence))
        return found

    blocks = [block for part in over_ranges(blocks_of, len(shared), threads) for block in part]
    if not blocks:
        return Homology.empty()
    contigs, anchors, divergence = zip(*blocks, strict=True)
    first = edges_of(np.array([len(rows) for rows in anchors]))
    return Homology(np.array(contigs), first, np.concatenate(anchors), np.array(divergence))


def _markers(sequence: DraftSequence, threads: int) -> tuple[Ints, Ints]:
    """The places of the drawn k-mers that are no repeat's, in order, and a number that equal k-mers share."""
    bits = int(np.clip((int(sequence.draft.lengths.sum()) // MARKERS).bit_length(), FEWEST_BITS, MOST_BITS))
    kmer, place = draw_markers(sequence, 2**bits, threads).T
    _, group, copies = np.unique(kmer, return_inverse=True, return_counts=True)
    kept = copies[group] <= MOST_COPIES
    return place[kept], group[kept]


def _chains(x: Ints, y: Ints) -> list[Ints]:
    """The rows of each chain of anchors in which both x and y rise."""
    chain = _chain(x, y)
    order = np.argsort(chain, kind="stable")
    edges = np.flatnonzero(np.diff(chain[order], prepend=-1, append=-1))
    return [order[edges[n] : edges[n + 1]] for n in np.flatnonzero(np.diff(edges) >= LEAST_ANCHORS)]


def _divergence(markers: Ints, anchors: Ints) -> float | None:
    """From the share (1 - divergence) ** K of markers that a chain's aligned parts share; None for no block."""
    steps = abs(np.diff(anchors, axis=0))
    aligned = (steps.max(axis=1) <= ALIGNED_GAP) & (abs(steps[:, 0] - steps[:, 1]) <= ALIGNED_SHIFT)
    if steps[aligned, 0].sum() < max(SHORTEST, LEAST_ALIGNED * steps.sum(axis=0).min()):
        return None
    return float(1 - (2 * aligned.sum() / abs(np.diff(markers, axis=0))[aligned].sum()) ** (1 / K))


@kernel
def _partners(first: int, last: int, group: Ints, of_group: Ints, members: Ints, contig: Ints, place: Ints) -> Ints:
    """Rows (2 * contig + 1 if reversed, marker, its partner) for these markers' partners further on."""
    room = 0
    for marker in range(first, last):
        room += of_group[group[marker] + 1] - of_group[group[marker]] - 1
    rows, size = np.empty((room, 3), np.int64), 0
    for marker in range(first, last):
        for other in members[of_group[group[marker]] : of_group[group[marker] + 1]]:
            if other > marker:
                rows[size, 0] = 2 * contig[other] + ((place[marker] ^ place[other]) & 1)
                rows[size, 1], rows[size, 2], size = marker, other, size + 1
    return rows[:size]


@kernel
def _chain(x: Ints, y: Ints) -> Ints:
    """Each anchor's chain. An anchor scores 1, and a step costs the log of its indel and a little for its length."""
    score: Floats = np.ones(len(x))
    previous = np.full(len(x), -1)
    for i in range(len(x)):
        for j in range(i - 1, max(i - 1 - LOOK_BACK, -1), -1):
            along, across = x[i] - x[j], y[i] - y[j]
            if along > LONGEST_GAP:
                break
            if along > 0 and 0 < across <= LONGEST_GAP and score[j] + 1 > score[i]:
                cost = math.log1p(abs(along - across) / 50) + min(along, across) / ALIGNED_GAP
                if score[j] + 1 - cost > score[i]:
                    score[i], previous[i] = score[j] + 1 - cost, j
                if along == across and j >= i - 2:
                    break
    chain = np.full(len(x), -1)
    for last in np.argsort(-score):
        at = last
        while at >= 0 and chain[at] < 0:
            chain[at], at = last, previous[at]
    return chain
