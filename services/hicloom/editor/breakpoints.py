"""Where to cut a piece: at a gap, or where fewest contacts cross."""

from __future__ import annotations

import numpy as np

from hicloom._kernels.arrays import Floats
from hicloom.editor.result import Result
from hicloom.editor.start import Span, Start
from hicloom.editor.verdicts import Judge
from hicloom.editor.working import Working
from hicloom.genome.layout import Layout
from hicloom.model.matrix import Axis
from hicloom.model.shortfall import shortfalls
from hicloom.spec.editor import FINEST_BIN
from hicloom.spec.edits import CutEdit

SNAP_BINS = 2  # of the model; a gap this near its weakest place is that place
MOST_GAPS = 3  # that are offered
FINE_BINS = 16  # of the map in a bin of the model, when the place is refined


def cut_edit(start: Start, cut: int) -> CutEdit:
    """For a place on the axis inside a piece."""
    return CutEdit(kind="cut", after=start.named(min(start.base(cut - 1), start.base(cut))))


def best_cuts(judge: Judge, result: Result, working: Working, at: int, within: int | None) -> list[int]:
    """Places on the axis, in the piece that holds `at`. Near a chosen place, its nearest gap comes first."""
    bounds = working.bounds(at)
    low, high = (max(bounds[0], at - within), min(bounds[1], at + within + 1)) if within else bounds
    gaps = [cut for cut in _gap_cuts(result, *bounds) if low <= cut <= high]
    places, missing = _shortfall(judge, bounds, low, high)
    weakest = [_refined(judge, result, int(places[missing.argmax()]), low, high)] if len(places) else []
    if within:
        return sorted(gaps, key=lambda cut: abs(cut - at))[:1] + (weakest or [at] * (bounds[0] < at))
    if len(places):
        gaps.sort(key=lambda cut: -np.interp(cut, places, missing))
    near = [cut for cut in gaps for place in weakest if abs(cut - place) <= SNAP_BINS * judge.bin]
    return list(dict.fromkeys([*(near or weakest), *gaps[:MOST_GAPS]]))


def _gap_cuts(result: Result, low: int, high: int) -> list[int]:
    """A gap stays with the sequence before it in the contig."""
    start, gaps = result.start, result.gaps
    inside = gaps[slice(*gaps[:, 0].searchsorted([low + 1, high]))]
    cuts: list[int] = inside[inside[:, 1] < high, 0 if start.pieces[start.piece_at(low)].reverse else 1].tolist()
    return cuts


def _shortfall(judge: Judge, bounds: tuple[int, int], low: int, high: int) -> tuple[Floats, Floats]:
    """The edges of the model's bins between `low` and `high`, and how far the contacts across each fall short."""
    matrix, reach = judge.model.matrix, 3 * judge.flanks[-1]
    window = Span(0, max(bounds[0], low - reach), min(bounds[1], high + reach))
    (piece,) = judge.start.in_draft([window])
    axis = Axis.of(matrix, *Layout.of([[piece._replace(reverse=False)]]).table)
    if len(axis.order) < 2:
        return np.zeros(0), np.zeros(0)
    missing = shortfalls(matrix, axis, judge.model.decay, judge.flanks[0] / 3, 1).missing[1:-1]
    middles = matrix.middles[axis.order[1:]] - piece.contig * (int(matrix.bins.end.max()) + 1)
    inside = middles - matrix.widths[axis.order[1:]] // 2 - piece.start
    places = window.end - inside[::-1] if piece.reverse else window.start + inside
    wanted = (low < places) & (places < high)
    return places[wanted], (missing[::-1] if piece.reverse else missing)[wanted]


def _refined(judge: Judge, result: Result, cut: int, low: int, high: int) -> int:
    """The model is resolved to its bins, so the map's own contacts choose among the places around this one."""
    level = min((judge.bin // FINE_BINS // FINEST_BIN // 2).bit_length(), result.tiles.top)
    size = FINEST_BIN << level
    reach = max(SNAP_BINS * judge.bin // size, 1)
    first = max(cut // size - 2 * reach, 0)
    counts = result.tiles.square(level, first, 4 * reach)
    row, column = np.nonzero(np.triu(counts, 1) - np.triu(counts, reach))
    changes = (np.bincount(side + 1, counts[row, column], 4 * reach + 1) for side in (row, column))
    crossing, places = np.cumsum(np.subtract(*changes)), (first + np.arange(4 * reach + 1)) * size
    wanted = (low < places) & (places < high) & (abs(places - cut) < reach * size * 0.75)
    if not wanted.any():
        return cut
    fewest = places[wanted][crossing[wanted] == crossing[wanted].min()]
    return int(fewest[len(fewest) // 2])
