"""Tracks for curators to lay over a map. Values are whole numbers, which is all that PretextGraph reads."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from hicloom._kernels.arrays import Ints
from hicloom.genome.contacts import Contacts
from hicloom.genome.draft import Draft
from hicloom.genome.layout import Piece
from hicloom.io.tracks.bedgraph import Track
from hicloom.maps.axis import Axis
from hicloom.model.evidence import Evidence

MOST_WINDOWS = 200_000  # of coverage; several to each of PretextView's 32,768 texels
LEAST_WINDOW = 1_000


def tracks(
    axis: Axis, draft: Draft, sources: Sequence[Contacts], evidence: Evidence | None, threads: int
) -> dict[str, Track]:
    """By name, in bases along the axis."""
    found = {
        "gaps": gaps(axis, draft),
        "coverage": coverage(axis, sources, threads),
        "telomeres": telomeres(axis, draft),
    }
    if evidence:
        found["confidence"] = confidence(axis, evidence)
    return found


def scaled(track: Track, scale: int) -> Track:
    """In an axis's own units."""
    return Track(track.start // scale, -(-track.end // scale), track.value)


def gaps(axis: Axis, draft: Draft) -> Track:
    """The draft's runs of N and the gaps at joins, each with its length. On an axis without gaps a join is one base."""
    table, starts = axis.layout.table, axis.piece_starts()
    left = np.flatnonzero(np.diff(table.scaffold) == 0)
    ends = starts[left] + (table.end - table.start)[left]
    pieces = list(axis.layout.pieces())
    lengths = np.array([axis.layout.gap(pieces[n], pieces[n + 1]).length for n in left.tolist()], np.int64)
    joins = Track(np.minimum(ends, starts[left + 1] - 1), starts[left + 1], lengths)
    return Track._make(np.concatenate([_placed(axis, draft.gaps), joins], axis=1))


def telomeres(axis: Axis, draft: Draft) -> Track:
    """Each array of a telomere repeat, with its length."""
    return _placed(axis, draft.telomeres)


def coverage(axis: Axis, sources: Sequence[Contacts], threads: int) -> Track:
    """Ends of contacts in each window; a scaffold's last, shorter window is scaled up to a whole one."""
    edges = axis.projection.edges
    window = LEAST_WINDOW * -(-int(edges[-1]) // (LEAST_WINDOW * MOST_WINDOWS))
    first = np.concatenate([[0], np.cumsum(-(-np.diff(edges) // window))])
    scaffold = np.repeat(np.arange(len(edges) - 1), np.diff(first))
    start = edges[scaffold] + (np.arange(first[-1]) - first[scaffold]) * window
    counts = np.zeros(len(start), np.int64)
    shift = first[:-1] * window - edges[:-1]
    for contacts in sources:
        for chunk in axis.projection.contacts(contacts, threads):
            for ends in chunk:
                counts += np.bincount(
                    (ends + shift[edges.searchsorted(ends, "right") - 1]) // window, minlength=len(start)
                )
    end = np.append(start[1:], edges[-1])
    return Track(start, end, np.rint(counts * window / (end - start)))


def confidence(axis: Axis, evidence: Evidence) -> Track:
    """Each join's confidence in percent, from the middle of the piece on its left to that of the one on its right."""

    def middles(pieces: Sequence[Piece]) -> Ints:
        contig, start, end, _ = np.array(pieces, np.int64).reshape(-1, 4).T
        return axis.projection.positions(contig, (start + end) // 2)

    left, right = middles([join.left for join in evidence.joins]), middles([join.right for join in evidence.joins])
    return Track(
        np.minimum(left, right), np.maximum(left, right), np.rint([100 * j.confidence for j in evidence.joins])
    )


def _placed(axis: Axis, features: Ints) -> Track:
    """Rows (contig, start, end, ...) of the draft, in as many parts as cuts make of them, each with its length."""
    projection = axis.projection
    contig, start, end = features[:, :3].T
    shift = int(max(projection.end.max(), end.max(initial=0))) + 1  # makes one sorted key of contig and position
    row_contig = np.repeat(np.arange(len(projection.first) - 1), np.diff(projection.first))
    low = np.searchsorted(row_contig * shift + projection.end, contig * shift + start, "right")
    high = np.searchsorted(row_contig * shift + projection.start, contig * shift + end)
    feature = np.repeat(np.arange(len(contig)), high - low)
    row = np.arange(len(feature)) + np.repeat(high - np.cumsum(high - low), high - low)
    start, end = np.maximum(start[feature], projection.start[row]), np.minimum(end[feature], projection.end[row])
    at = projection.offset[row] + np.where(
        projection.reverse[row], projection.end[row] - end, start - projection.start[row]
    )
    return Track(at, at + end - start, end - start)
