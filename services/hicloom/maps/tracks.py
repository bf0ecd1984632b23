"""Tracks to lay over a map: the user's, and hicloom's own, whose whole numbers PretextGraph reads too."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from hicloom._kernels.arrays import Floats, Ints
from hicloom.genome.contacts import Contacts
from hicloom.genome.draft import Draft
from hicloom.genome.layout import Piece
from hicloom.genome.signal import Signal
from hicloom.io.tracks.bedgraph import Track, disjoint
from hicloom.maps.axis import Axis
from hicloom.model.evidence import Evidence

MOST_WINDOWS = 200_000  # of coverage; several to each of PretextView's 32,768 texels
LEAST_WINDOW = 1_000
DIGITS = 4  # of a user's track
OUTLYING = 2  # times the value that 99% of a track stays under; a collapsed repeat would flatten all else


def tracks(
    axis: Axis,
    draft: Draft,
    sources: Sequence[Contacts],
    evidence: Evidence | None,
    threads: int,
    signals: Mapping[str, Signal] | None = None,
) -> dict[str, Track]:
    """By name, in bases along the axis."""
    found = {
        "gaps": gaps(axis, draft),
        "coverage": coverage(axis, sources, threads),
        "telomeres": telomeres(axis, draft),
    }
    if evidence:
        found["confidence"] = confidence(axis, evidence)
    return found | {name: lifted(axis, signal) for name, signal in (signals or {}).items()}


def lifted(axis: Axis, signal: Signal) -> Track:
    """The mean in windows that begin anew with each piece, so that a step at a join stays sharp."""
    table, offsets = axis.layout.table, axis.piece_starts()
    sizes, window = table.end - table.start, _window(axis)
    counts = -(-sizes // window)
    piece = np.repeat(np.arange(len(sizes)), counts)
    low = (np.arange(len(piece)) - (np.cumsum(counts) - counts)[piece]) * window
    high = np.minimum(low + window, sizes[piece])
    start = np.where(table.reverse[piece], table.end[piece] - high, table.start[piece] + low)
    contig = table.contig[piece]
    values = (signal.integral(contig, start + high - low) - signal.integral(contig, start)) / (high - low)
    unit = 10 ** (np.floor(np.log10(np.abs(values), out=np.zeros(len(values)), where=values != 0)) + 1 - DIGITS)
    return Track(offsets[piece] + low, offsets[piece] + high, np.rint(values / unit) * unit)


def means(track: Track, edges: Ints | Floats) -> Floats:
    """The mean over the bases that the track covers between each two edges, or NaN where it covers none."""
    start, end, value = disjoint(track)
    corners = np.append(-1, np.column_stack([start, end]))

    def sums(amounts: Ints | Floats) -> Floats:
        return np.diff(np.interp(edges, corners, np.append([0, 0], np.cumsum(amounts).repeat(2))[:-1]))

    covered = sums(end - start)
    return np.divide(sums((end - start) * value), covered, out=np.full(len(covered), np.nan), where=covered > 1e-3)  # type: ignore[no-any-return]


def shown_range(values: Floats) -> tuple[float, float]:
    """The values that a plot should span: 0, and all but outliers."""
    sides = (side[side > 0] for side in (-values, values))
    below, above = (min(side.max(), OUTLYING * np.quantile(side, 0.99)) if len(side) else 0 for side in sides)
    return 0 - float(below), float(above)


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
    window = _window(axis)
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


def _window(axis: Axis) -> int:
    return LEAST_WINDOW * -(-int(axis.projection.edges[-1]) // (LEAST_WINDOW * MOST_WINDOWS))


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
