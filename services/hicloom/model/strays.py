"""Pieces whose own contacts do not hold them where the search left them."""

from __future__ import annotations

import math

import numpy as np

from hicloom._kernels.arrays import Bools, Floats
from hicloom._kernels.jit import kernel
from hicloom.model.arrangement import Arrangement
from hicloom.model.bins import Bins, Profiles, bin_of
from hicloom.model.chains import FREE, Chains, flanks, places
from hicloom.model.decay import CLASS_DISTANCE, SCALES, distance_class
from hicloom.model.join_features import sides
from hicloom.model.judge import Features, log_odds
from hicloom.model.links import Links
from hicloom.model.matrix import Axis, Matrix
from hicloom.model.visibility import COLLAPSED

LEAST_ODDS = 1.0  # that keep a piece in place; one in the wrong place does more harm than one left out
UNHELD = 1.3  # log odds against a piece that its links alone would not hold, since the trees have seen few such
FIRMLY_HELD, FIRM_SLOPE = 4.5, 1.5  # the feature "held" at which the trees grow no surer, and what each unit more adds
LEAST_HOLD = 8.0  # log odds: about what the best of some thousands of wrong places reaches by chance
FEW_LINKS = 300.0  # with more expected, a shortfall speaks of the model and not of the piece
CONTRADICTED = -3.0  # log odds
REPEATS = 50_000  # bases at a chromosome's end, which share repeats with other ends
ISLAND = 12_000  # bases
UNSEEN = 0.05  # visibility; the few reads of a fainter piece at a chromosome's end are mostly those of other ends
UNMAPPABLE = 0.1  # visibility


def release_strays(state: Arrangement) -> None:
    """Take them out, and close the holes. A faint piece can otherwise end up anywhere, as a spacer."""
    mate = state.mate
    for piece in np.flatnonzero(place_odds(state) < LEAST_ODDS).tolist():
        ends = [2 * piece, 2 * piece + 1]
        a, b = mate[ends]
        if not any(mate[end] != FREE and mate[end] in state.priors.partner[end] for end in ends):
            mate[ends] = FREE
            for end, other in ((a, b), (b, a)):
                if end != FREE:
                    mate[end] = other


def place_odds(state: Arrangement) -> Floats:
    """For each piece, the log odds that it belongs to the part of the chromosome where it lies."""
    features = place_features(state)
    firm = FIRM_SLOPE * (features["held"] - FIRMLY_HELD).clip(min=0)
    odds: Floats = log_odds("place", features) - UNHELD * (features["plain"] < 0) + firm
    return odds


def place_features(state: Arrangement) -> Features:
    """A repeat in unmappable sequence holds the reads of its other copy, and draws its piece there. So the rest of a
    piece must not contradict the place either.
    """
    chains, bins, pieces = state.chains(), state.bins, state.pieces
    held, expected = hold(state, chains, bins, pieces)
    without = held
    stray = held < LEAST_HOLD
    if (islands := _islands(bins)).any():
        rest = bins._replace(visibility=bins.visibility * ~islands)
        without = hold(state, chains, rest, Profiles.of(rest))[0]
        stray |= (without < CONTRADICTED) & np.logical_or.reduceat(islands, bins.of_piece[:-1])
    chain = chains.sums(pieces.lengths)[chains.chain]
    inward = np.minimum(chains.offset, chain - chains.offset - pieces.lengths)
    unseen = (pieces.visible < UNSEEN * pieces.lengths) & (inward < REPEATS)
    stray = unseen | (stray & ((expected < FEW_LINKS) | (pieces.visible > COLLAPSED * pieces.lengths)))

    crossing, window = state.crossing(chains), state.finest_window()
    share = np.log((crossing.observed + 1) / (crossing.expected + 1)).clip(-3, 1)
    near, wide = np.zeros((2, len(state.mate)))
    for table, term in ((near, max(window - 2, 0)), (wide, window)):
        table[crossing.left] = table[crossing.right] = share[:, term]
    axis = state.axis(chains)
    reach = max(SCALES[window], 4.0 * 2**state.matrix.bins.shift)
    before, behind, rival, spread, rival_spread = _attachments(state.matrix, axis, reach)[:, chains.rank]
    own, cut = before + behind, state.intact(np.arange(len(state.mate)), state.given) & (state.mate != state.given)
    return {
        "plain": np.where(stray, -2.0, 6.0),
        "held": np.arcsinh(held / 4),
        "without_islands": np.arcsinh(without / 4),
        "expected": np.log1p(expected).clip(max=8),
        "fit": (held / (expected + 3)).clip(-1, 4),
        "faint": np.log((pieces.lengths + 1) / (pieces.visible + 1)).clip(-2, 4),
        "length": np.log(pieces.lengths / reach).clip(-4, 3),
        "part": np.log(pieces.lengths / chain).clip(min=-6),
        "inward": np.log(inward / reach + 0.1).clip(max=2),
        "cut": cut.reshape(-1, 2).sum(axis=1),
        "own": np.log1p(own).clip(max=7),
        "lopsided": abs(np.log((before + 2) / (behind + 2))).clip(max=3),
        "rival": np.log((rival + 2) / (own + 2)).clip(-4, 2),
        "rival_spread": np.log((rival_spread + 1) / (spread + 1)).clip(-3, 2),
        "even": np.log((spread**2 + 1) / ((own + 1) * (np.diff(axis.of_piece)[chains.rank] + 1))).clip(-4, 0),
        **sides("near", near[::2], near[1::2]),
        **sides("wide", wide[::2], wide[1::2]),
    }


@kernel
def _attachments(matrix: Matrix, axis: Axis, reach: float) -> Floats:
    """For each piece of the axis, its contacts with the `reach` bases before it and behind it, and with the stretch of
    twice that length elsewhere that it touches most. Then the same here and there as sums of each bin's square root,
    in which a repeat counts for little.
    """
    order, rank, bases, _, _, of_scaffold, of_piece = axis
    found, cells = np.zeros((5, len(of_piece) - 1)), int(bases[-1] / reach) + 2
    counts, owner, scaffold = np.zeros(cells), np.full(cells, -1), 0
    for piece in range(len(of_piece) - 1):
        low, high, best = of_piece[piece], of_piece[piece + 1], -2
        while scaffold + 2 < len(of_scaffold) and of_scaffold[scaffold + 1] <= low:
            scaffold += 1
        first, last = bases[of_scaffold[scaffold]], bases[of_scaffold[scaffold + 1]]
        for second in (False, True):
            for at in range(low, high):
                if min(bases[at] - bases[low], bases[high] - bases[at + 1]) > reach:
                    continue
                here = there = 0.0
                for other in matrix.partner[matrix.first[order[at]] : matrix.first[order[at] + 1]]:
                    if rank[other] < 0 or low <= rank[other] < high:
                        continue
                    x = bases[rank[other]]
                    away, cell = max(bases[low] - x, x - bases[high]), int(x / reach)
                    if first <= x < last and away < 3 * reach:
                        here += away < reach
                        found[int(x > bases[low]), piece] += away < reach and not second
                    elif second:
                        there += 0 <= cell - best <= 1
                    else:
                        for pair in range(max(cell - 1, 0), cell + 1):
                            counts[pair], owner[pair] = counts[pair] * (owner[pair] == piece) + 1, piece
                            if counts[pair] > found[2, piece]:
                                found[2, piece], best = counts[pair], pair
                found[3, piece] += second * math.sqrt(here)
                found[4, piece] += math.sqrt(there)
    return found


def _islands(bins: Bins) -> Bools:
    """Bins far more visible than the unmappable sequence on both sides of them."""
    inner, widths = -(-ISLAND >> bins.shift), bins.widths()
    seen, bases = (np.concatenate([[0], np.cumsum(column)]) for column in (widths * bins.visibility, widths))
    at, piece = np.arange(len(widths)), bins.owners()
    flank = np.full(len(widths), -1.0)
    for low, high in ((at - 3 * inner, at - inner), (at + inner + 1, at + 3 * inner + 1)):
        low, high = (np.clip(side, bins.of_piece[piece], bins.of_piece[piece + 1]) for side in (low, high))
        flank = np.maximum(flank, (seen[high] - seen[low] - (high == low)) / (bases[high] - bases[low] + 1))
    islands: Bools = (flank >= 0) & (flank < UNMAPPABLE) & (bins.visibility > 2 * flank + UNMAPPABLE / 2)
    return islands


def hold(state: Arrangement, chains: Chains, bins: Bins, pieces: Profiles) -> tuple[Floats, Floats]:
    """For each piece, the log odds that it lies at its place and not on another chromosome, and the links expected."""
    decay = state.decay
    after, left, right = chains.junctions()
    before, behind, _ = flanks(chains, pieces)
    expected = np.zeros(len(pieces.lengths))
    expected[right >> 1] += (decay.weights * before[after - 1] * pieces.ends[right]).sum(axis=1)
    expected[left >> 1] += (decay.weights * behind[after] * pieces.ends[left]).sum(axis=1)
    odds = np.log(decay.density(CLASS_DISTANCE) / decay.background)
    return _summed(
        chains, bins, pieces.lengths, pieces.visible >= UNMAPPABLE * pieces.lengths, state.links, odds
    ) - expected, expected


@kernel
def _summed(chains: Chains, bins: Bins, lengths: Floats, solid: Bools, links: Links, odds: Floats) -> Floats:
    """The log odds of each piece's links to the `solid` pieces of its chain."""
    _, _, start, end, of_piece, shift, visibility = bins
    _, _, chain, _, reverse, offset = chains
    first, last, other, here, there, _ = links
    total = np.zeros(len(chain))
    for p in range(len(chain)):
        for row in range(first[p], last[p]):
            q = other[row]
            if chain[q] == chain[p]:
                x, y = places(offset, lengths, reverse, p, here[row], q, there[row])
                weight = odds[distance_class(abs(y - x))]
                if visibility[bin_of(of_piece, start, shift, p, min(start[p] + int(here[row]), end[p] - 1))] > 0:
                    total[p] += weight * solid[q]
                if visibility[bin_of(of_piece, start, shift, q, min(start[q] + int(there[row]), end[q] - 1))] > 0:
                    total[q] += weight * solid[p]
    return total
