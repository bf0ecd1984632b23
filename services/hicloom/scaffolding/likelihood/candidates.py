"""Candidate breakpoints: places inside contigs that too few contacts cross.

Every candidate is cut, and its two sides then compete for partners like any other ends. Most are joined again.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from hicloom._kernels.arrays import Bools, Floats, Ints
from hicloom._kernels.bisection import first_at
from hicloom._kernels.casts import signed
from hicloom._kernels.jit import kernel, lean_kernel
from hicloom._kernels.threads import over_ranges
from hicloom.genome.contacts import Contacts
from hicloom.genome.draft import Draft
from hicloom.model.bins import Bins, sweep
from hicloom.model.decay import CLASS_DISTANCE, SCALES, TERMS, Decay, distance_class
from hicloom.model.ends import Survey

BROKEN = 0.25  # of the expected contacts cross an inversion or a short insertion, beside the background
SOUND = 0.85  # of them cross a typical point of sound sequence
UNRELATED = 0.1  # of them cross a join of unrelated sequences, at most
INSULATED = 0.5  # of them cross a domain boundary
LEAST_LOG_ODDS = 3.0
GUEST_LOG_ODDS = 6.0
GUEST_REACH = 24_000  # bases
GUEST_TERM = 4
TURN_LOG_ODDS = 25.0
TURN_REACH, LONGEST_TURN = 40_000, 1_000_000  # bases; a longer inversion leaves a seam that few contacts cross
FIRST_TERM, LAST_TERM = 2, 10  # shorter scales see single fragments
MARGIN_BINS = 2  # a cut is placed within this many bins of the best edge, and leaves more than that on both sides
LEAST_VISIBLE = 10_000  # bases on each side; less may be a repeat whose reads belong to another copy
LEAST_ENDS = 300  # and contacts, since a side with fewer could not be placed anywhere else
LONG_TAIL, UNMAPPABLE = 200_000, 0.3  # bases, and the visibility below which they are unmappable
STEPS = 32  # places tried in that span
GAP_LOG_ODDS = 8.0  # assemblers misjoin at gaps, so one is preferred to a place that is this much likelier


class Candidates(NamedTuple):
    piece: Ints
    position: Ints


class _Stretch(NamedTuple):
    """The bins `first:last` of one contig, with its contacts (x, y). Bin i begins at base (i + origin) << shift."""

    x: Ints
    y: Ints
    origin: int
    shift: int
    widths: Floats
    visibility: Floats
    first: int
    last: int


def find_candidates(
    bins: Bins, decay: Decay, draft: Draft, contacts: Contacts, allowed: Bools, threads: int
) -> Candidates:
    """`allowed` marks the pieces that may be cut."""
    inside = np.flatnonzero(contacts.contig1 == contacts.contig2)
    rows = np.zeros((len(draft.lengths), 2), np.int64)
    rows[contacts.contig1[inside]] = np.stack([contacts.starts[inside], contacts.starts[inside + 1]], axis=1)
    widths, shares, margin = bins.widths(), decay.shares(), MARGIN_BINS << bins.shift
    density = decay.density(CLASS_DISTANCE)
    odds = np.log(density / decay.background).clip(max=5.0)
    least = max(float(LEAST_VISIBLE), LEAST_ENDS * int(draft.lengths.sum()) / (2 * contacts.total))
    pieces = np.flatnonzero(allowed & (np.diff(bins.of_piece) > 2 * MARGIN_BINS + 2))

    def search(low: int, high: int) -> list[tuple[int, int]]:
        found = []
        for piece in pieces[low:high].tolist():
            contig, first = int(bins.contig[piece]), int(bins.of_piece[piece])
            origin = (int(bins.start[piece]) >> bins.shift) - first
            x, y = (column[slice(*rows[contig])] for column in (contacts.pos1, contacts.pos2))
            pending = [(first, int(bins.of_piece[piece + 1]))]
            while pending:
                left, right = pending.pop()
                stretch = _Stretch(x, y, origin, bins.shift, widths, bins.visibility, left, right)
                edge, term = _weakest(stretch, decay, shares, least)
                edges = [edge] if edge >= 0 else [side for side in _emptiest(stretch, decay, least) if side >= 0]
                for step, outer in ((-1, left == first), (1, right == bins.of_piece[piece + 1])):
                    if outer and not edges and (edge := _turning_point(stretch, density, step, least)) >= 0:
                        edges = [edge]
                for edge in edges:
                    centre, scale = (edge + origin) << bins.shift, term if term >= 0 else GUEST_TERM
                    start = max((left + origin) << bins.shift, centre - int(8 * SCALES[scale]))
                    end = min((right + origin) << bins.shift, centre + int(8 * SCALES[scale]))
                    penalty = _penalties(x, y, centre, margin, start, end, odds * shares[:, scale])
                    found.append((piece, _place(penalty, centre, margin, draft.gaps_of(contig))))
                if edges:
                    pending += [(left, edges[0] - MARGIN_BINS), (edges[-1] + MARGIN_BINS, right)]
        return found

    found = [place for part in over_ranges(search, len(pieces), threads) for place in part]
    found += _unmappable_tails(bins, pieces, found)
    piece, position = np.array(found, np.int64).reshape(-1, 2).T
    # A tip that touches something else is so visible that a sliver of it passes for LEAST_VISIBLE bases.
    roomy = np.minimum(position - bins.start[piece], bins.end[piece] - position) >= LEAST_VISIBLE
    return Candidates(piece[roomy], position[roomy])


def _unmappable_tails(bins: Bins, pieces: Ints, found: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """Where a long unmappable end of a piece begins. If it is misjoined, the rest touches its neighbour too closely."""
    tails, least = [], max(LONG_TAIL >> bins.shift, 4 * MARGIN_BINS)
    taken = {(piece, (position >> bins.shift) + step) for piece, position in found for step in range(-3, 4)}
    for piece in pieces[np.diff(bins.of_piece)[pieces] > 2 * least].tolist():
        visibility = bins.visibility[bins.of_piece[piece] : bins.of_piece[piece + 1]]
        for step in (1, -1):
            size = int(np.cumsum(UNMAPPABLE - visibility[::step]).argmax()) + 1
            edge = (int(bins.start[piece]) >> bins.shift) + (size if step > 0 else len(visibility) - size)
            if least <= size <= len(visibility) - least and (piece, edge) not in taken:
                tails.append((piece, edge << bins.shift))
    return tails


def place_cuts(survey: Survey, edges: Ints, draft: Draft, contacts: Contacts) -> Candidates:
    """Where to cut, near each of these edges inside the pieces of chains."""
    decay, bins, coarse = survey.state.decay, survey.state.bins, survey.state.matrix.bins
    later = np.maximum(survey.axis.order[edges - 1], survey.axis.order[edges])
    contigs, centres, margin = (
        coarse.contig[coarse.owners()[later]],
        coarse.spans()[0][later],
        MARGIN_BINS << coarse.shift,
    )
    pieces, odds = bins.find(contigs, centres), np.log(decay.density(CLASS_DISTANCE) / decay.background).clip(max=5.0)
    positions = []
    for contig, centre, piece in zip(contigs.tolist(), centres.tolist(), pieces.tolist(), strict=True):
        x, y = contacts.between(contig, contig)
        penalty = _penalties(x, y, centre, margin, int(bins.start[piece]), int(bins.end[piece]), odds)
        positions.append(_place(penalty, centre, margin, draft.gaps_of(contig)))
    position = np.array(positions, np.int64)
    inside = (bins.start[pieces] < position) & (position < bins.end[pieces])
    return Candidates(*np.unique([pieces[inside], position[inside]], axis=1))


def _place(penalty: Floats, centre: int, margin: int, gaps: Ints) -> int:
    """The middle of the places that fewest contacts cross, or the end of a gap that is nearly as good."""
    places = centre + np.arange(-STEPS // 2, STEPS // 2 + 1) * (2 * margin // STEPS)
    likelihood = np.exp(penalty.min() - penalty)
    best = int(places[np.searchsorted(np.cumsum(likelihood), likelihood.sum() / 2)])
    start, end = gaps.T
    nearest = np.clip(best, start, end)
    close = (abs(nearest - best) <= 1_000) | (np.interp(nearest, places, penalty) <= penalty.min() + GAP_LOG_ODDS)
    usable = np.flatnonzero(close & (abs(nearest - centre) <= margin))
    if not len(usable):
        return best
    gap = usable[np.argmin(abs(nearest[usable] - best))]
    return int(next((side for side in (end[gap], start[gap]) if abs(side - centre) <= margin), best))


@lean_kernel
def _rows(x: Ints, start: int, end: int) -> range:
    """The contacts that begin in `start:end`."""
    first = first_at(x, signed(0), len(x), start)
    return range(first, first_at(x, first, len(x), end))


@kernel
def _weakest(stretch: _Stretch, decay: Decay, shares: Floats, least: float) -> tuple[int, int]:
    """The edge between two bins with the best odds of being a misjoin, and the term that shows it.

    With O contacts crossing at a scale where E are expected, the log odds are O * log(a / b) + b - a, for the
    rates a = BROKEN * E + background and b = SOUND * E. The edge is -1 if none reaches LEAST_LOG_ODDS.
    """
    x, y, origin, shift, widths, visibility, first, last = stretch
    best, best_edge, best_term = LEAST_LOG_ODDS, -1, -1
    if last - first < 2 * MARGIN_BINS + 3:
        return best_edge, best_term
    change = np.zeros((last - first + 1, TERMS))
    for row in _rows(x, (first + origin) << shift, (last + origin) << shift):
        i, j = (signed(x[row]) >> shift) - origin, (signed(y[row]) >> shift) - origin
        if i < j < last and visibility[i] > 0 and visibility[j] > 0:
            kind = distance_class(signed(y[row]) - signed(x[row]))
            for k in range(TERMS):
                change[i - first + 1, k] += shares[kind, k]
                change[j - first + 1, k] -= shares[kind, k]
    left, right = sweep(widths, visibility, first, last, 0.0)
    observed = np.zeros(TERMS)
    for edge in range(1, last - first - MARGIN_BINS - 1):
        expected, roomy = 0.0, edge > MARGIN_BINS + 1 and min(left[edge, -1], right[edge, -1]) >= least
        for k in range(LAST_TERM + 1):
            observed[k] += change[edge, k]
            expected += decay.weights[k] * left[edge, k] * right[edge, k]
            broken = BROKEN * expected + decay.background * left[edge, k] * right[edge, k]
            sound = SOUND * expected
            if k >= FIRST_TERM and roomy and sound - broken > best and observed[k] < sound:
                log_odds = observed[k] * math.log(broken / sound) + sound - broken
                if log_odds > best:
                    best, best_edge, best_term = log_odds, first + edge, k
    return best_edge, best_term


@kernel
def _emptiest(stretch: _Stretch, decay: Decay, least: float) -> tuple[int, int]:
    """The edges of the run of bins that most lacks contacts with the rest of the stretch, or (-1, -1).

    The contacts of a short insertion's two sides pass over it and hide its seams, but it has none with them itself.
    Each bin's log odds are as in `_weakest`, over contacts that span GUEST_REACH or more.
    """
    x, y, origin, shift, widths, visibility, first, last = stretch
    count, reach = last - first, (GUEST_REACH >> shift) + 1
    if count < 2 * reach:
        return -1, -1
    observed = np.zeros(count)
    for row in _rows(x, (first + origin) << shift, (last + origin) << shift):
        i, j = (signed(x[row]) >> shift) - origin, (signed(y[row]) >> shift) - origin
        if i + reach < j < last and visibility[i] > 0 and visibility[j] > 0:
            observed[i - first] += 1
            observed[j - first] += 1
    left, right = sweep(widths, visibility, first, last, 0.0)
    weights = np.empty(TERMS)
    for k in range(TERMS):
        weights[k] = decay.weights[k] * math.exp(-(reach + 0.5) * (1 << shift) / SCALES[k])
    best, found, total, start, seen = GUEST_LOG_ODDS, (-1, -1), 0.0, 0, 0.0
    for i in range(2 * MARGIN_BINS, count - 2 * MARGIN_BINS):
        if total <= 0:
            total, start, seen = 0.0, i, 0.0
        mass, density = visibility[first + i] * widths[first + i], 0.0
        for k in range(TERMS):
            density += weights[k] * (left[max(i - reach, 0), k] + right[min(i + 1 + reach, count), k])
        total += observed[i] * math.log(UNRELATED / INSULATED) + (INSULATED - UNRELATED) * mass * density
        seen += mass
        roomy = i - start > 2 * MARGIN_BINS and min(seen, left[start, -1], right[i + 1, -1]) >= least
        if total > best and roomy:
            best, found = total, (first + start, first + i + 1)
    return found


@kernel
def _turning_point(stretch: _Stretch, density: Floats, step: int, least: float) -> int:
    """The edge beyond which the stretch's last end (`step` 1) or its first (-1) is likeliest to be inverted, or -1.

    The tip of an inverted end touches the bins just before the edge as a neighbour would. The log odds are
    O * log(near / far) - (near - far), for those bins' expected contacts with the tip, turned and as it lies.
    """
    x, y, origin, shift, widths, visibility, first, last = stretch
    count, outer = min(last - first, LONGEST_TURN >> shift), last - 1 if step > 0 else first
    tip, mass, centre = 0, 0.0, 0.0  # bins are counted inwards from the outer one
    while tip < count and mass < 1.5 * least:
        seen = visibility[outer - step * tip] * widths[outer - step * tip]
        tip, mass, centre = tip + 1, mass + seen, centre + seen * (tip + 0.5)
    reach = (TURN_REACH >> shift) + 1
    if count < 3 * tip + 2 * reach:
        return -1
    centre /= mass
    observed, low = np.zeros(count), last - count if step > 0 else first
    for row in _rows(x, (low + origin) << shift, (low + count + origin) << shift):
        i, j = (outer + origin - (signed(x[row]) >> shift)) * step, (outer + origin - (signed(y[row]) >> shift)) * step
        if (
            0 <= min(i, j) < tip <= max(i, j) < count
            and visibility[outer - step * i] * visibility[outer - step * j] > 0
        ):
            observed[max(i, j)] += 1
    best, best_edge = TURN_LOG_ODDS, -1
    for edge in range(max(3 * tip, 2 * MARGIN_BINS), count - max(reach, 2 * MARGIN_BINS)):
        log_odds = 0.0
        for i in range(edge, edge + reach):
            near = density[distance_class((i + 0.5 - edge + centre) * (1 << shift))]
            far = density[distance_class((i + 0.5 - centre) * (1 << shift))]
            log_odds -= mass * visibility[outer - step * i] * widths[outer - step * i] * (near - far)
            if observed[i]:
                log_odds += observed[i] * math.log(near / far)
        if log_odds > best:
            best, best_edge = log_odds, outer - step * edge + (step > 0)
    return best_edge


@kernel
def _penalties(x: Ints, y: Ints, centre: int, margin: int, low: int, high: int, weights: Floats) -> Floats:
    """For STEPS + 1 places around `centre`, the weighted contacts inside `low:high` that cross each."""
    penalty, step = np.zeros(STEPS + 2), 2 * margin // STEPS
    for row in _rows(x, low, centre + margin):
        a, b = signed(x[row]), signed(y[row])
        if centre - margin <= b < high:
            weight = weights[distance_class(b - a)]
            penalty[max(0, (a - centre + margin) // step + 1)] += weight
            penalty[min(STEPS + 1, (b - centre + margin) // step + 1)] -= weight
    for i in range(STEPS):
        penalty[i + 1] += penalty[i]
    return penalty[: STEPS + 1]
