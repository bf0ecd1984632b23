"""Pieces whose own contacts do not hold them where the search left them."""

from __future__ import annotations

import numpy as np

from hicloom._kernels.arrays import Bools, Floats
from hicloom._kernels.jit import kernel
from hicloom.model.arrangement import Arrangement
from hicloom.model.bins import Bins, Profiles, bin_of
from hicloom.model.chains import FREE, Chains, flanks, places
from hicloom.model.decay import CLASS_DISTANCE, distance_class
from hicloom.model.links import Links
from hicloom.model.visibility import COLLAPSED

LEAST_HOLD = 8.0  # log odds: about what the best of some thousands of wrong places reaches by chance
FEW_LINKS = 300.0  # with more expected, a shortfall speaks of the model and not of the piece
CONTRADICTED = -3.0  # log odds
REPEATS = 50_000  # bases at a chromosome's end, which share repeats with other ends
ISLAND = 12_000  # bases
UNSEEN = 0.05  # visibility; the few reads of a fainter piece at a chromosome's end are mostly those of other ends
UNMAPPABLE = 0.1  # visibility


def release_strays(state: Arrangement) -> None:
    """Take them out, and close the holes. A faint piece can otherwise end up anywhere, as a spacer.

    A repeat in unmappable sequence holds the reads of its other copy, and draws its piece there. So the rest of a piece
    must not contradict the place either.
    """
    chains, mate, bins = state.chains(), state.mate, state.bins
    held, expected = hold(state, chains, bins, state.pieces)
    stray = held < LEAST_HOLD
    if (islands := _islands(bins)).any():
        rest = bins._replace(visibility=bins.visibility * ~islands)
        contradicted = hold(state, chains, rest, Profiles.of(rest))[0] < CONTRADICTED
        stray |= contradicted & np.logical_or.reduceat(islands, bins.of_piece[:-1])
    pieces = state.pieces
    inward = np.minimum(chains.offset, chains.sums(pieces.lengths)[chains.chain] - chains.offset - pieces.lengths)
    unseen = (pieces.visible < UNSEEN * pieces.lengths) & (inward < REPEATS)
    for piece in np.flatnonzero(
        unseen | (stray & ((expected < FEW_LINKS) | (pieces.visible > COLLAPSED * pieces.lengths)))
    ).tolist():
        ends = [2 * piece, 2 * piece + 1]
        a, b = mate[ends]
        if not any(mate[end] != FREE and mate[end] in state.priors.partner[end] for end in ends):
            mate[ends] = FREE
            for end, other in ((a, b), (b, a)):
                if end != FREE:
                    mate[end] = other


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
