"""Where a ring belongs open. A chromosome whose two telomeres touch looks like a circle to a local search."""

from __future__ import annotations

import numpy as np

from hicloom._kernels.arrays import Floats, Ints
from hicloom.model.ends import TIP, Survey

TRIED = 10  # joins, by each sign of weakness
EXCESS = 5.0  # standard deviations of swelling that an excess of contacts by a factor e is worth
CLUSTERED = 3.5  # standard deviations, beyond which those two signs of clustering count
FIT = 5.0  # log likelihood ratio that is worth a factor e in the gain; the tips' join must win by both
LEAST_PART = 0.03  # of a ring; a smaller tip touches the other end through the repeats that they share


def openings(survey: Survey, tips: Ints) -> tuple[Ints, Floats]:
    """Joins of the chain with these two tips, by their left ends, and how much better the ring would open there.

    Each join is held against the tips' own, with the two parts that it leaves as the flanks of both. Clustered
    telomeres give themselves away by swelling the coverage, and by touching more than any neighbours could.
    """
    state, chains, axis = survey.state, survey.chains, survey.axis
    after, left, right = chains.junctions()
    first, last = survey.flanks(tips[:1])[:, 0]
    edges = axis.of_piece[after]
    share = (axis.visible[edges] - axis.visible[first]) / (axis.visible[last] - axis.visible[first])
    own = np.flatnonzero((abs(share - 0.5) < 0.5 - LEAST_PART) & ~state.intact(left, right))
    if not len(own):
        return own, np.zeros(0)
    missing, bare, excess = (column[edges[own]] for column in survey.shortfalls)
    clustering = _swelling(survey, edges[own], first, last) + EXCESS * np.log(np.append(1, excess))
    tried = np.unique([np.argsort(key, kind="stable")[:TRIED] for key in (-missing, bare, -clustering[1:])])
    a, b = left[own[tried]], right[own[tried]]
    before, behind = survey.flanks(a), survey.flanks(b)
    kept, closed = survey.alone(before, behind), survey.alone(before[::-1], behind[::-1])
    prior = state.priors.joining(tips[:1], tips[1:]) - state.priors.joining(a, b)
    by_gain = np.log((closed.gain + prior).clip(min=1) / kept.gain.clip(min=1))
    by_fit = (closed.consecutive + prior - kept.consecutive) / FIT
    # Beside other chromosomes, centromeres cluster as much, and those others show how telomeres do.
    alone = 3 * (axis.visible[last] - axis.visible[first]) > axis.visible[-1] and survey.centromeres.first < 0.9
    telomeric = (clustering - CLUSTERED).clip(min=0) * alone
    return a, np.minimum(by_gain, by_fit) + telomeric[1 + tried] - telomeric[0]


def _swelling(survey: Survey, edges: Ints, first: int, last: int) -> Floats:
    """How far the coverage around the ring's opening, and then around each edge, exceeds what neighbours account for.

    It is in standard deviations of that excess along the ring.
    """
    visible, along = (column[first : last + 1] - column[first] for column in (survey.axis.visible, survey.axis.along))
    places = np.concatenate([[0], visible[edges - first], np.linspace(0, visible[-1], 200)])
    reach = TIP * visible[-1]
    low, high = (
        np.interp(x % visible[-1], visible, along) + x // visible[-1] * along[-1]
        for x in (places - reach, places + reach)
    )
    excess = -np.log(high - low + 1)
    usual = np.median(excess[-200:])
    swelling: Floats = (excess[:-200] - usual) / (1.48 * np.median(abs(excess[-200:] - usual)) + 0.01)
    return swelling
