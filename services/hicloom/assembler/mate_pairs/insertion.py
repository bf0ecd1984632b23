"""Chains that belong in the gaps of a longer chain, wholly or with their first pieces."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import signal

from hicloom._kernels.arrays import Bools, Floats, Ints
from hicloom.assembler.mate_pairs.bundles import FEWEST_TO_JOIN, OUTWEIGHED, SHARE, Ruler
from hicloom.assembler.mate_pairs.chains import Chains, Links, Move, groups


def insertions(chains: Chains, rulers: Sequence[Ruler], links: Links, library: Ints) -> list[Move]:
    """The moves that have the links which they lead one to expect, and no competitor; those with most links first.

    A competitor's links should end within the host, and end elsewhere in it or in a chain too long for a gap.
    `library` gives the ruler of each link.
    """
    piece, at, heading = (np.vstack([column, column[:, ::-1]]) for column in links)
    chain, at, heading = chains.chain[piece], chains.placed(piece, at), heading * chains.sign[piece]
    tips = chains.tips().reshape(-1, 2)
    lengths = tips[:, 1] - tips[:, 0]
    mean, deviation = np.array([(r.mates.mean, r.mates.library.deviation) for r in rulers])[np.tile(library, 2)].T
    turn, target = -heading[:, 0] * heading[:, 1], at[:, 1] + heading[:, 1] * mean
    shift = at[:, 0] - turn * target
    moves = []
    for rows in groups(chain[:, 1], FEWEST_TO_JOIN):
        guest = int(chain[rows[0], 1])
        longer = rows[lengths[chain[rows, 0]] >= lengths[guest]]
        for group in groups(2 * chain[longer, 0] + (turn[longer] > 0), FEWEST_TO_JOIN):
            chosen = longer[group]
            chosen = chosen[np.abs(shift[chosen] - np.median(shift[chosen])) <= 4 * deviation[chosen]]
            if len(chosen) < FEWEST_TO_JOIN:
                continue
            host, sign, precision = int(chain[chosen[0], 0]), int(turn[chosen[0]]), deviation[chosen] ** -2
            move = Move(host, guest, sign, round(np.average(shift[chosen], weights=precision)), precision.sum() ** -0.5)
            outermost = chains.extents(chains.members[guest][[0, -1]]).mean(axis=1)
            if not _within(move.shift + sign * outermost, tips[host]).any():
                continue
            others = np.setdiff1d(rows, chosen, assume_unique=True)
            others = others[_within(move.shift + sign * target[others], tips[host])]
            competitors = chain[others[(chain[others, 0] == host) | (lengths[chain[others, 0]] > mean[others])], 0]
            if np.unique(competitors, return_counts=True)[1].max(initial=0) > OUTWEIGHED * len(chosen):
                continue
            if len(chosen) >= 2 * SHARE * sum(_expected(chains, ruler, move, tips) for ruler in rulers) - 2:
                moves.append((-len(chosen), move))
    return [move for _, move in sorted(moves)]


def _within(places: Floats, bounds: Ints) -> Bools:
    return np.asarray((bounds[0] < places) & (places < bounds[1]))


def _expected(chains: Chains, ruler: Ruler, move: Move, tips: Ints) -> float:
    """Links between the two chains, were the move right."""
    mates, step, moved = ruler.mates, ruler.step, np.sort(move.shift + move.turn * tips[move.guest])
    low, high = max(moved[0], tips[move.host, 0]) - mates.reach, min(moved[1], tips[move.host, 1]) + mates.reach
    profiles = []
    for chain, turn, shift in ((move.host, 1, 0), (move.guest, move.turn, move.shift)):
        pieces = chains.members[chain][::turn]
        ahead = pieces[(shift + turn * chains.extents(pieces)).max(axis=1) > low]
        profiles.append(chains.profile(ahead, turn * (low - shift), -turn, mates, step, (high - low) // step))
    symmetric = mates.density(np.abs(np.arange(-ruler.size, ruler.size + 1)) * step)
    return float(mates.rate * signal.oaconvolve(profiles[0], symmetric, "same") @ profiles[1])
