"""The backbone: a draft that holds each place of the genome once, in contigs that run on as far as any copy does."""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hicloom._kernels.arrays import Bools, Ints, edges_of
from hicloom.genome.draft import Draft
from hicloom.genome.homology import Homology
from hicloom.genome.layout import Layout
from hicloom.ingest.homology import ALIGNED_GAP, LONGEST_GAP
from hicloom.model.chains import FREE, Chains, open_rings
from hicloom.scaffolding.phasing.cells import CELL, NONE, SHIFT, Cells, Lift, Runs, spread, stretches

SLACK = 10  # cells by which the end of a block may miss the end of the homology
INDEL = LONGEST_GAP >> SHIFT


class Representatives(NamedTuple):
    """`lift` takes each cell to the one that stands for it and its copies. `inserted` cells have no copy there."""

    lift: Lift
    inserted: Bools


def choose_representatives(alleles: Homology, cells: Cells, active: Bools) -> Representatives:
    """A place is represented by the longest contig that has it."""
    lift = Lift(np.where(active, np.arange(len(cells)), NONE), np.zeros(len(cells), np.bool_))
    inserted, rank = np.zeros(len(cells), np.bool_), np.argsort(np.argsort(-cells.lengths, kind="stable"))
    side, reverse = rank[alleles.contigs].argmax(axis=1), alleles.reverse
    later, (starts, ends) = alleles.contigs[np.arange(len(side)), side], (alleles.starts, alleles.ends)

    def matched(block: int, side: int) -> tuple[Ints, Ints, Bools]:
        """The cells of one side, where their middles lie on the other, and which lie between close anchors."""
        middles = np.arange(starts[block, side] >> SHIFT << SHIFT, ends[block, side], CELL) + CELL // 2
        anchors = np.sort(alleles.anchors[alleles.first[block] : alleles.first[block + 1], side])
        gap = np.diff(anchors)[(anchors.searchsorted(middles) - 1).clip(0, len(anchors) - 2)]
        other = alleles.lift(block, side, middles).astype(np.int64)
        return cells.at(alleles.contigs[block, side], middles), other, gap <= ALIGNED_GAP

    aligned = np.zeros(len(cells), np.bool_)
    for block in range(len(side)):
        own, _, close = matched(block, 1 - side[block])
        aligned[own[close]] = True
    order = np.lexsort((-alleles.lengths, np.equal(*alleles.contigs.T), rank[later]))
    for first, last in zip(*stretches(later[order]), strict=True) if len(order) else ():
        blocks, contig = order[first:last].tolist(), later[order[first]]
        found = [matched(block, side[block]) for block in blocks]
        for bridging in (False, True):  # a long indel goes with its flanks, unless its own copy is elsewhere
            for block, (own, other, close) in zip(blocks, found, strict=True):
                source = cells.at(alleles.contigs[block, 1 - side[block]], other)
                free = (lift.to[own] == own) & (lift.to[source] != NONE) & (~aligned[own] if bridging else close)
                lift.to[own[free]] = lift.to[source[free]]
                lift.turned[own[free]] = lift.turned[source[free]] ^ reverse[block]
                inserted[own[free]] = (inserted[source] | (abs(np.gradient(other)) < CELL / 2))[free]
        span = np.arange(cells.first[contig], cells.first[contig + 1])
        low, high = stretches(left := lift.to[span] == span)
        short = left[low] & (high - low < min(SLACK, len(span)))
        lift.to[span[spread(low[short], high[short])]] = NONE
        while (stale := span[(lift.to[span] != NONE) & (lift.to[lift.to[span]] != lift.to[span])]).size:
            source = lift.to[stale]  # on the contig itself, and lifted since
            lift.to[stale], lift.turned[stale] = lift.to[source], lift.turned[stale] ^ lift.turned[source]
    return Representatives(lift, inserted)


class Backbone(NamedTuple):
    """`lift` takes the cells of the real draft to those of `draft`."""

    draft: Draft
    lift: Lift


def build_backbone(chosen: Lift, cells: Cells, draft: Draft, given: Layout) -> Backbone:
    """Stretches of representatives are joined where all contigs that run through agree.

    Where they disagree, as at a misjoin or at one copy's inversion, the backbone is cut and each way on is a link.
    """
    owner = cells.owners(*given.table[:3])
    segment, low, high = _segments(chosen, owner)
    runs = Runs.of(chosen, owner, segment, INDEL, SLACK // 2)
    of = segment[runs.low]
    reached = np.array([runs.low - low[of] <= SLACK, high[of] - runs.high <= SLACK])
    ends = np.where(reached, 2 * of + np.arange(2)[:, None], FREE)
    head, tail = np.where(runs.turned, ends[::-1], ends)
    seams = runs.seams()
    inner = _distinct(np.column_stack([tail[seams], head[seams + 1]]))
    agreed = unrivalled(inner)
    mate = np.full(2 * len(low), FREE)
    mate[agreed] = agreed[:, ::-1]
    open_rings(mate, np.zeros(len(mate), np.bool_))
    chains = Chains.of(mate, (high - low).astype(float))
    path = chains.path >> 1
    onward = Lift.along(len(cells), low[path], high[path], chains.reverse[path])
    edges = edges_of((high - low)[path])
    pooled, lift = Cells(np.diff(edges[chains.first]) << SHIFT), chosen.then(onward)

    tip, of_piece = np.full(len(mate) + 1, FREE), np.full((len(given.table.contig), 2), FREE)
    tip[chains.tips()] = np.arange(2 * len(pooled.lengths))
    of_piece[runs.owner[::-1], 0], of_piece[runs.owner, 1] = head[::-1], tail
    links = _distinct(tip[np.vstack([inner, of_piece.ravel()[given_joins(given, draft)]])])
    joints = np.setdiff1d(edges, pooled.first)
    gaps = np.column_stack([pooled.contig[joints], pooled.position(joints), pooled.position(joints) + 1])
    gaps = np.unique(np.vstack([gaps, _moved(draft.gaps, cells, onward, pooled)]), axis=0)
    telomeres = np.unique(_moved(draft.telomeres, cells, lift, pooled), axis=0)
    return Backbone(replace(Draft.of(pooled.lengths), gaps=gaps, telomeres=telomeres, links=links), lift)


def given_joins(given: Layout, draft: Draft) -> Ints:
    """Pairs of ends that the starting layout or a GFA joins. End 2 * p is where piece p begins in its contig."""
    table, end = given.table, np.full((len(draft.lengths), 2), FREE)
    left = np.flatnonzero(np.diff(table.scaffold) == 0)
    for side, outer in enumerate((table.start == 0, table.end == draft.lengths[table.contig])):
        end[table.contig[outer], side] = 2 * np.flatnonzero(outer) + side
    joins = np.column_stack([2 * left + ~table.reverse[left], 2 * left + 2 + table.reverse[left + 1]])
    return _distinct(np.vstack([joins, end.ravel()[draft.links]]))


def unrivalled(pairs: Ints) -> Ints:
    """The pairs of ends of which neither is in another pair."""
    return np.compress(np.bincount(pairs.ravel(), minlength=1)[pairs].sum(axis=1) == 2, pairs, axis=0)


def _distinct(pairs: Ints) -> Ints:
    return np.unique(np.sort(pairs[(pairs != FREE).all(axis=1) & (pairs[:, 0] >> 1 != pairs[:, 1] >> 1)]), axis=0)


def _segments(chosen: Lift, owner: Ints) -> tuple[Ints, Ints, Ints]:
    """Each cell's segment, and the segments' ranges: stretches of representatives that no contig leaves midway."""
    own = chosen.to == np.arange(len(owner))
    low, high = stretches(own, owner)
    runs = Runs.of(chosen, owner, np.repeat(np.arange(len(low)), high - low), INDEL, SLACK)
    seams, edges = runs.seams(), np.append(low, len(owner))
    head, tail = np.where(runs.turned, (runs.high, runs.low), (runs.low, runs.high))
    cuts = np.unique(np.append(tail[seams], head[seams + 1]))
    after = edges.searchsorted(cuts)
    cuts = cuts[np.minimum(edges[after] - cuts, cuts - edges[after - 1]) > SLACK]
    edges = np.union1d(edges, cuts[np.diff(cuts, prepend=-SLACK - 1) > SLACK])
    low, high = np.array([span for span in pairwise(edges.tolist()) if own[span[0]]]).T
    segment = np.full(len(owner), NONE)
    segment[spread(low, high)] = np.repeat(np.arange(len(low)), high - low)
    return segment, low, high


def _moved(rows: Ints, cells: Cells, lift: Lift, onto: Cells) -> Ints:
    """Rows (contig, start, end) or (contig, start, end, strand), each carried along by its middle."""
    half = (rows[:, 2] - rows[:, 1]) // 2
    middle = (cells.first[rows[:, 0]] << SHIFT) + rows[:, 1] + half
    place = lift.places(middle)
    contig = onto.contig[place >> SHIFT]
    at = place - (onto.first[contig] << SHIFT)
    strand = rows[:, 3:] * (1 - 2 * lift.turned[middle >> SHIFT, None])
    moved = np.column_stack([contig, (at - half).clip(min=0), np.minimum(at + half + 1, onto.lengths[contig]), strand])
    return moved[place >= 0]
