"""Visibility and P(s), fitted together inside the pieces of a layout."""

from __future__ import annotations

import numpy as np

from hicloom._kernels.arrays import Bools, Floats, Ints
from hicloom._kernels.bisection import interval_of
from hicloom._kernels.casts import signed
from hicloom._kernels.jit import kernel
from hicloom._kernels.threads import ordered_map
from hicloom.genome.contacts import Contacts
from hicloom.genome.draft import Draft
from hicloom.genome.layout import Layout
from hicloom.genome.projection import find
from hicloom.model.bins import Bins, Profiles, bin_of, sweep
from hicloom.model.decay import CLASSES, SCALES, TERMS, Decay, distance_class, fit_decay

ENDS_PER_BIN = 60  # fewer would make visibility noisy
SMALLEST_SHIFT, LARGEST_SHIFT = 10, 16
SELF_LIGATION = 1_000  # closer ends are mostly unligated fragments, which say nothing of a locus's contacts
FIRST_LIGATED_TERM = 2
COLLAPSED = 6.0  # times the usual coverage: a collapsed repeat, whose reads come from all over the genome
PRIOR_ENDS = 0.02
ROUNDS = 1


def fit_pieces(layout: Layout, draft: Draft, contacts: Contacts, threads: int) -> tuple[Bins, Decay]:
    table = layout.table
    order = np.lexsort((table.start, table.contig))
    width = ENDS_PER_BIN * int(draft.lengths.sum()) / (2 * contacts.total + 1)
    shift = int(np.clip(np.ceil(np.log2(width + 1)), SMALLEST_SHIFT, LARGEST_SHIFT))
    bins = Bins.of(len(draft.lengths), table.contig[order], table.start[order], table.end[order], shift)
    widths = bins.widths()
    coverage, histogram = _count(bins, contacts, threads)
    collapsed = _collapsed(bins, coverage / (widths + 2**shift / 8))
    if collapsed.any():
        bins.visibility[collapsed] = 0
        coverage, histogram = _count(bins, contacts, threads)
    typical = max(coverage.sum(), 1) / widths.sum()
    ends = coverage + PRIOR_ENDS * _site_density(bins, draft) * widths / 2**shift * ~collapsed
    visibility = ends / (typical * widths + PRIOR_ENDS * widths / 2**shift)
    for step in range(ROUNDS + 1):
        bins = bins._replace(visibility=(visibility * widths.sum() / (visibility * widths).sum()).astype(np.float32))
        profiles = Profiles.of(bins)
        decay = fit_decay(histogram[:-1], histogram[-1], profiles.exposure, profiles.visible.sum())
        if step < ROUNDS:
            visibility = np.sqrt(bins.visibility * _balanced(bins, widths, decay, ends, typical))
    return bins, decay


def _balanced(bins: Bins, widths: Floats, decay: Decay, ends: Floats, typical: float) -> Floats:
    """Coverage over what the neighbours offer: beside unmappable sequence, a locus has fewer but is no less seen."""
    weights = np.where(np.arange(TERMS) >= FIRST_LIGATED_TERM, decay.weights, 0)
    near = np.where(bins.lengths.max() > 3 * SCALES, weights, 0)
    near = near * min(1, 0.9 * typical / max(2 * (near * SCALES).sum(), 1e-300))
    offered = _offered(bins.of_piece, widths, bins.visibility, near) + typical - 2 * (near * SCALES).sum()
    balanced: Floats = ends / (widths * (offered + PRIOR_ENDS / 2**bins.shift))
    return balanced


def _count(bins: Bins, contacts: Contacts, threads: int) -> tuple[Ints, Ints]:
    coverage, histogram = np.zeros(len(bins.visibility), np.int64), np.zeros(CLASSES + 1, np.int64)
    spans = contacts.spans(contacts.total // threads + 1)
    for ends, distances in ordered_map(lambda span: _count_rows(bins, contacts, *span), spans, threads):
        coverage += ends
        histogram += distances
    return coverage, histogram


def _collapsed(bins: Bins, depth: Floats) -> Bools:
    """Bins far deeper than both the genome and their own piece, which may be an organelle that is deep throughout."""
    usual = max(float(np.quantile(depth, 0.75)), ENDS_PER_BIN / 10 / 2**bins.shift)
    deep = depth > COLLAPSED * usual
    share = np.add.reduceat(deep.astype(np.int64), bins.of_piece[:-1]) / np.diff(bins.of_piece)
    return deep & (share < 0.5)[bins.owners()]


def _site_density(bins: Bins, draft: Draft) -> Floats | float:
    """Restriction sites a base in each bin, relative to the mean: the visibility to assume where contacts are few."""
    if not len(draft.sites):
        return 1.0
    before = np.concatenate([[0], np.cumsum(draft.lengths)])
    start, end = bins.spans()
    base = before[bins.contig[bins.owners()]]
    sites = np.repeat(before[:-1], np.diff(draft.site_starts)) + draft.sites
    counts = np.searchsorted(sites, base + end) - np.searchsorted(sites, base + start)
    density: Floats = (counts + 0.5) / ((end - start) * len(sites) / before[-1] + 0.5)
    return density


@kernel
def _count_rows(bins: Bins, contacts: Contacts, low: int, high: int) -> tuple[Ints, Ints]:
    """Contact ends in each bin; contacts inside a piece by class of distance, and last those between pieces."""
    of_contig, _, start, end, of_piece, shift, visibility = bins
    contig1, contig2, starts, pos1, pos2, _, _ = contacts
    coverage, histogram = np.zeros(len(visibility), np.int32), np.zeros(CLASSES + 1, np.int64)
    pair = interval_of(starts, low)
    for row in range(low, high):
        if row >= starts[pair + 1]:
            pair += 1
        x, y = signed(pos1[row]), signed(pos2[row])
        p, q = find(of_contig, start, end, contig1[pair], x), find(of_contig, start, end, contig2[pair], y)
        if p < 0 or q < 0:
            continue
        i, j = bin_of(of_piece, start, shift, p, x), bin_of(of_piece, start, shift, q, y)
        if visibility[i] == 0 or visibility[j] == 0:
            continue
        histogram[distance_class(y - x) if p == q else CLASSES] += 1
        if p != q or y - x >= SELF_LIGATION:
            coverage[i] += 1
            coverage[j] += 1
    return coverage, histogram


@kernel
def _offered(of_piece: Ints, widths: Floats, visibility: Floats, weights: Floats) -> Floats:
    """Contacts a base that each bin would have at visibility 1, if average sequence went on beyond its piece."""
    offered = np.zeros(len(widths))
    for piece in range(len(of_piece) - 1):
        first, last = of_piece[piece], of_piece[piece + 1]
        left, right = sweep(widths, visibility, first, last, 1.0)
        for i in range(last - first):
            total = 0.0
            for k in range(TERMS):
                total += weights[k] * (left[i, k] + right[i, k] + left[i + 1, k] + right[i + 1, k])
            offered[first + i] = total / 2
    return offered
