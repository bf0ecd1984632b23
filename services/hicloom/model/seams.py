"""Where exactly a misjoin lies, once its two sides have found their places.

Contacts across a cut say little beside a collapsed repeat or unmappable sequence. But each bin near the cut touches
the surroundings of the side that it belongs to.
"""

from __future__ import annotations

import numpy as np

from hicloom._kernels.arrays import Floats, Ints
from hicloom.genome.draft import Draft
from hicloom.model.chains import FREE
from hicloom.model.ends import Survey

WINDOWS = (48, 8)  # visible bins on each side of a cut, searched in turn; their contacts with each other do not count
SNAP = 2  # bins within which a gap takes the cut
MOST_ODDS = 3.0  # of one contact
BIN_ODDS = 6.0  # about the most that one bin can say, since it may hold a repeat
ONE_SIDED = 0.7  # of a bin's evidence must be left when the two sides' cancel; a collapsed repeat belongs to both
MOVE, AS_GOOD = 7.0, 2.0  # log odds by which the best place must beat the cut's, and within which a nearer one will do
MOST_MOVES = 4  # in each window
OPEN = 10.0  # log odds within which the choice of place is left to the two sides' partners
LEAST_OPEN, FAINT = 4, 0.5  # if those places span so many bins, of at most this visibility
CLOSER = 2.0  # times a gap as measured, which its true length may be


def better_cuts(survey: Survey, draft: Draft) -> dict[tuple[int, int], int]:
    """For each cut (contig, position) that lies beside its misjoin, the position that it should have.

    That is the end of one of the draft's gaps, if there is one near.
    """
    state, matrix, bins = survey.state, survey.state.matrix, survey.state.bins
    ends = np.arange(1, len(state.mate) - 1, 2)
    intact, starts, moves = state.intact(ends, ends + 1), matrix.bins.spans()[0], {}
    seen = np.append(0, np.cumsum(matrix.bins.visibility.clip(max=1), dtype=float))
    # The pieces after which a stretch of the result ends, whether at a cut or where the input had an end.
    last = np.concatenate([[-1], ends[~intact | (state.mate[ends] != ends + 1)] >> 1, [len(bins.start) - 1]])
    is_cut = np.concatenate([[False], intact[last[1:-1]], [False]])
    sizes = np.add.reduceat(np.diff(survey.axis.of_piece)[survey.chains.rank], last[:-1] + 1)
    for row in np.flatnonzero(is_cut).tolist():
        piece, beside = int(last[row]), sizes[row - 1 : row + 1]
        if beside.min() < 3:
            continue
        sides = 2 * piece + np.array([1, 2])
        edges, limits = survey.flanks(sides)
        first = int(survey.axis.order[edges[1] - (limits[1] < edges[1])])
        room = np.where(is_cut[[row - 1, row + 1]], (beside - 1) // 2, beside - 1 - beside // 8)
        low, high = first - int(room[0]), first + int(room[1])
        at = _likeliest(survey, sides, seen, low, first, high)
        if at != first:
            contig, position = int(state.bins.contig[piece]), int(starts[at])
            near = draft.gaps_of(contig)[:, 1]
            near = near[(near >= starts[max(at - SNAP, low)]) & (near <= starts[min(at + SNAP, high)])]
            moves[contig, int(state.bins.end[piece])] = int(
                near[abs(near - position).argmin()] if len(near) else position
            )
    return moves


def _likeliest(survey: Survey, sides: Ints, seen: Floats, low: int, first: int, high: int) -> int:
    """The bin of `low:high` before which the cut belongs that lies before `first`. `seen` adds up their visibility."""
    axis, at = survey.axis, first
    edges, limits = survey.flanks(sides)
    homes = np.searchsorted(axis.of_scaffold, axis.rank[[first - 1, first]], "right")

    def weighed(window: int) -> tuple[Ints, Floats]:
        begin, end = np.searchsorted(seen, seen[at] + np.array([-window, window])).clip(low, high)
        bins = np.arange(min(begin, max(at - 1, low)), max(end, min(at + 1, high)))
        return np.append(bins, bins[-1] + 1), np.append(0, np.cumsum(_belonging(survey, bins, first, edges, homes)))

    # Where a side was only turned round, a long move would shift the very distances by which it is judged.
    turned = homes[0] == homes[1] and np.ptp(edges) < 2 * (high - low)
    for window in WINDOWS[-1:] if turned else WINDOWS:
        for _ in range(1 if turned else MOST_MOVES):
            places, odds = weighed(window)
            if odds.max() <= odds[at - places[0]] + MOVE:
                break
            best = places[odds > odds.max() - AS_GOOD]
            at = int(best[abs(best - at).argmin()])
    if turned:
        return at
    places, odds = weighed(WINDOWS[0])
    open_ = places[odds >= min(odds.max() - OPEN, odds[at - places[0]])]
    if np.ptp(open_) < LEAST_OPEN or np.ptp(seen[open_]) > FAINT * np.ptp(open_):
        return at
    # Neither side claims this stretch. A side cannot have it if its new partner lies closer than the stretch is long.
    inner = edges + np.sign(limits - edges) * np.array([first - open_[0], open_[-1] - first])
    inner = inner.clip(*axis.of_scaffold[[homes - 1, homes]])
    partners, room = survey.state.mate[sides], np.full(2, np.inf)
    joined = partners != FREE
    room[joined] = survey.alone(np.array([inner, limits])[:, joined], survey.flanks(partners[joined])).missing
    bases = np.array([at - open_[0], open_[-1] - at]) << survey.state.matrix.bins.shift
    if (crowded := bases > CLOSER * room + (LEAST_OPEN << survey.state.matrix.bins.shift)).any():
        side = int(crowded.argmax())
        if room[1 - side] > CLOSER * room[side]:
            rim = open_[:: 1 - 2 * side][:LEAST_OPEN]
            return int(rim[odds[rim - places[0]].round().argmax()])
    return at


def _belonging(survey: Survey, bins: Ints, cut: int, edges: Ints, homes: Ints) -> Floats:
    """For consecutive bins, the log odds of lying at the first of two `edges`, on the scaffolds `homes`.

    The bins between them and the bin `cut` say nothing, as they may lie on the wrong side.
    """
    axis, matrix, decay = survey.axis, survey.state.matrix, survey.state.decay
    partner = matrix.partner[matrix.first[bins[0]] : matrix.first[bins[-1] + 1]]
    owner = np.repeat(np.arange(len(bins)), np.diff(matrix.first[bins[0] : bins[-1] + 2]))
    outside = ((partner < min(bins[0], cut)) | (partner >= max(bins[-1] + 1, cut))) & (axis.rank[partner] >= 0)
    others, which = np.unique(axis.rank[partner[outside]], return_inverse=True)
    scaffold = np.searchsorted(axis.of_scaffold, others, "right")
    middles = (axis.bases[others] + axis.bases[others + 1]) / 2
    first, second = (
        np.where(scaffold == home, decay.density(abs(middles - axis.bases[edge])), decay.background)
        for home, edge in zip(homes, edges, strict=True)
    )
    odds = np.log(first / second).clip(-MOST_ODDS, MOST_ODDS)[which]
    net, both = (np.bincount(owner[outside], column, len(bins)) for column in (odds, abs(odds)))
    tempered: Floats = BIN_ODDS * np.tanh(net / BIN_ODDS) * (abs(net) > ONE_SIDED * both)
    return tempered
