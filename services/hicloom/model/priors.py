"""Evidence beside the contacts, as log odds for joining pairs of ends."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hicloom._kernels.arrays import Floats, Ints
from hicloom.genome.draft import Draft
from hicloom.genome.layout import Layout
from hicloom.model.bins import Bins
from hicloom.model.chains import FREE

PARTNERS = 3  # of one end; its weakest are dropped
GIVEN = 10.0  # for a join that the input had, inside a contig or in a layout
MATE_PAIRS = 20.0  # more, for one that jumping reads span
GRAPH_LINK = 6.0  # for a GFA's link that is the only one of both its ends; less by the log of the choices at a branch
TELOMERE = 8.0  # against joining an end that has a telomere
TELOMERE_WITHIN = 10_000  # bases from the end


class Priors(NamedTuple):
    """Joining `end` to `partner[end, n]` earns `odds[end, n]`; joining it to any end costs `penalty[end]`."""

    partner: Ints
    odds: Floats
    penalty: Floats

    @classmethod
    def of(cls, bins: Bins, given: Layout, draft: Draft) -> Priors:
        mate = mates(bins, given)
        joined = np.flatnonzero(mate > np.arange(len(mate)))
        spanned = [ends for ends, gap in given.gaps.items() if gap.spanned]
        jumps = _ends(bins, np.array(spanned, np.int64).reshape(-1, 2, 3))
        contig, last = np.divmod(draft.links, 2)
        links = _ends(bins, np.stack([contig, last * draft.lengths[contig], last], axis=2))
        branching = np.bincount(draft.links.ravel(), minlength=1)[draft.links].prod(axis=1)
        pairs = np.concatenate([np.column_stack([joined, mate[joined]]), jumps, links])
        odds = np.concatenate(
            [np.full(len(joined), GIVEN), np.full(len(jumps), MATE_PAIRS), GRAPH_LINK - np.log(branching)]
        )
        usable = (pairs != FREE).all(axis=1) & (pairs[:, 0] >> 1 != pairs[:, 1] >> 1) & (odds > 0)
        pairs, row = np.unique(np.sort(pairs[usable]), axis=0, return_inverse=True)
        odds = np.bincount(row, odds[usable])
        priors = cls(
            np.full((len(mate), PARTNERS), FREE), np.zeros((len(mate), PARTNERS)), TELOMERE * _telomeres(bins, draft)
        )
        taken = np.zeros(len(mate), np.int64)
        for n in np.argsort(-odds, kind="stable"):
            if (slots := taken[pair := pairs[n]]).max() < PARTNERS:
                priors.partner[pair, slots], priors.odds[pair, slots] = pair[::-1], odds[n]
                taken[pair] += 1
        return priors

    def joining(self, a: Ints, b: Ints) -> Floats:
        odds: Floats = (self.odds[a] * (self.partner[a] == b[:, None])).sum(axis=1) - self.penalty[a] - self.penalty[b]
        return odds


def mates(bins: Bins, layout: Layout) -> Ints:
    """The joins of a layout, and those inside its pieces where `bins` has cut them."""
    table, mate = layout.table, np.full(2 * len(bins.start), FREE)
    first, last = bins.find(table.contig, table.start), bins.find(table.contig, table.end - 1)
    inner = np.setdiff1d(np.arange(len(bins.start)), last)
    mate[2 * inner + 1], mate[2 * inner + 2] = 2 * inner + 2, 2 * inner + 1
    head, tail = np.where(table.reverse, 2 * last + 1, 2 * first), np.where(table.reverse, 2 * first, 2 * last + 1)
    joined = np.flatnonzero(np.diff(table.scaffold) == 0)
    mate[tail[joined]], mate[head[joined + 1]] = head[joined + 1], tail[joined]
    return mate


def _ends(bins: Bins, places: Ints) -> Ints:
    """The ends of pieces that `End`s name along the last axis, or FREE."""
    contig, position, last = np.moveaxis(places, -1, 0)
    piece = bins.find(contig, position - last)
    found = (piece >= 0) & (np.where(last, bins.end[piece], bins.start[piece]) == position)
    return np.where(found, 2 * piece + last, FREE)


def _telomeres(bins: Bins, draft: Draft) -> Floats:
    contig, start, end, strand = draft.telomeres.T
    piece = bins.find(contig, (start + end) // 2)
    beyond = np.where(strand > 0, bins.end[piece] - end, start - bins.start[piece])
    marked = np.zeros(2 * len(bins.start))
    marked[(2 * piece + (strand > 0))[(piece >= 0) & (beyond <= TELOMERE_WITHIN)]] = 1
    return marked
