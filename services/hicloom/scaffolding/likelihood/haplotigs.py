"""Haplotigs: pieces that lie on top of other pieces, and share their reads."""

from __future__ import annotations

import numpy as np

from hicloom._kernels.arrays import Floats, Ints
from hicloom.genome.contacts import Contacts
from hicloom.genome.draft import Draft
from hicloom.model.bins import Bins, Profiles
from hicloom.model.decay import Decay

SHORTEST = 10_000  # bases
LEAST_LINKS = 40
CROWDED = 1.1  # times the links of two pieces that meet end to end: only such pairs are looked at
CELLS = 16  # along the shorter piece
FLANK = 2 * CELLS  # of the longer piece, on each side
LEAST_LOG_ODDS = 15.0  # of lying on top, against lying end to end
LEAST_PER_LINK = 0.15  # of those log odds; a shared domain gives less, however deep the library
RIDGE = 0.5  # of the contacts expected between copies of one place, in every quarter of the overlap
FAINTEST = 0.1  # visibility; the reads of a fainter piece may all be mismapped
PARTLY = 0.3  # of a piece's length is enough, if the rest shares its reads too: with a neighbour, or several
SHARED = 1.4  # times the overlap's coverage; sequence in one copy would have twice as much
COVERED = 0.6  # of a haplotig's length lies on top of others


def find_haplotigs(bins: Bins, decay: Decay, draft: Draft, contacts: Contacts) -> dict[int, tuple[int, int]]:
    """Each contig that is a haplotig, with the (contig, position) that it lies on. Only uncut contigs are looked at."""
    pieces, piece_of = Profiles.of(bins), np.full(len(draft.lengths), -1)
    whole = np.flatnonzero((bins.lengths == draft.lengths[bins.contig]) & (bins.lengths >= SHORTEST))
    piece_of[bins.contig[whole]] = whole
    busy = np.flatnonzero(contacts.starts[1:] - contacts.starts[:-1] >= LEAST_LINKS)
    p, q = piece_of[contacts.contig1[busy]], piece_of[contacts.contig2[busy]]
    busy, p, q = (column[(p >= 0) & (q > p)] for column in (busy, p, q))
    short, long = np.where(pieces.lengths[p] <= pieces.lengths[q], (p, q), (q, p))
    ends = pieces.ends.reshape(len(pieces.lengths), 2, -1)
    meeting = np.einsum("pak,pbk,k->pab", ends[p], ends[q], decay.weights).max(axis=(1, 2), initial=0)
    meeting += decay.background * pieces.visible[p] * pieces.visible[q]
    depth = pieces.visible[short] / pieces.lengths[short]
    crowded = (contacts.starts[busy + 1] - contacts.starts[busy] > CROWDED * meeting) & (depth >= FAINTEST)
    overlaps: dict[int, list[tuple[float, tuple[int, int]]]] = {}
    for a, b in zip(short[crowded].tolist(), long[crowded].tolist(), strict=True):
        own, other = int(bins.contig[a]), int(bins.contig[b])
        x, y = contacts.between(own, other)
        if share := _overlap(bins, decay, a, b, x, y):
            overlaps.setdefault(own, []).append((share, (other, int(np.median(y)))))
    return {c: max(found)[1] for c, found in overlaps.items() if sum(share for share, _ in found) >= COVERED}


def _overlap(bins: Bins, decay: Decay, short: int, long: int, x: Ints, y: Ints) -> float:
    """The share of the short piece that lies on top of the long one, judged by their contacts at x and y."""
    cell, length = int(bins.end[short]) / CELLS, int(bins.end[long])
    centre = int(np.median(y) / cell)
    first, last = max(0, centre - FLANK), min(int(np.ceil(length / cell)), centre + FLANK)
    short_edges, long_edges = np.arange(CELLS + 1) * cell, np.arange(first, last + 1) * cell
    counts = np.histogram2d(x, y, (short_edges, long_edges))[0]
    own, other = _seen(bins, short, short_edges) / cell, _seen(bins, long, long_edges) / cell
    shifts = np.arange(-2 * CELLS, last - first + CELLS + 1)
    apart: Ints = abs(np.arange(last - first) - np.arange(CELLS)[:, None] - shifts[:, None, None])
    density = decay.density(np.maximum(np.arange(apart.max() + 1), 1 / 4) * cell)[apart]
    by_strand = np.array(
        [
            (np.log(density) * counts[::strand]).sum(axis=(1, 2))
            - counts.sum() * np.log((density * np.outer(own[::strand], other)).sum(axis=(1, 2)) + 1e-300)
            for strand in (1, -1)
        ]
    )
    likelihood = by_strand.max(axis=0)
    covered = (np.minimum(shifts + CELLS, last - first) - np.maximum(shifts, 0)).clip(min=0)
    best = int(likelihood.argmax())
    if likelihood[best] - likelihood[covered <= 1].max() < max(LEAST_LOG_ODDS, LEAST_PER_LINK * counts.sum()):
        return 0.0
    strand = 1 if by_strand[0, best] >= by_strand[1, best] else -1
    expected = density[best] * np.outer(own[::strand], other)
    ridge = apart[best] <= 1
    seen, due = (
        (table * ridge).sum(axis=1)[ridge.any(axis=1)] for table in (counts[::strand], expected / expected.sum())
    )
    if any(a.sum() + 1 < RIDGE * b.sum() * counts.sum() for a, b in zip(*map(_quarters, (seen, due)), strict=True)):
        return 0.0
    on_top = (apart[best] == 0).any(axis=1)[::strand]
    rest_shared = on_top.all() or own[~on_top].mean() < SHARED * own[on_top].mean()
    return 1.0 if rest_shared and on_top.mean() >= PARTLY else float(on_top.mean())


def _quarters(values: Floats) -> list[Floats]:
    return np.array_split(values, 4)


def _seen(bins: Bins, piece: int, edges: Floats) -> Floats:
    """Visible bases between consecutive places of a piece."""
    visibility = bins.visibility[bins.of_piece[piece] : bins.of_piece[piece + 1]]
    start, end = bins.start[piece], bins.end[piece]
    places = (((start >> bins.shift) + np.arange(len(visibility) + 1)) << bins.shift).clip(start, end) - start
    seen: Floats = np.diff(np.interp(edges, places, np.append(0, np.cumsum(np.diff(places) * visibility))))
    return seen
