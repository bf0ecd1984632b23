"""The contacts that cross each join of a set of chains, at every scale."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hicloom._kernels.arrays import Floats, Ints
from hicloom._kernels.jit import kernel
from hicloom.model.bins import Profiles
from hicloom.model.chains import Chains, flanks, places
from hicloom.model.decay import TERMS, Decay, distance_class
from hicloom.model.links import Links


class Crossing(NamedTuple):
    """A row for each join of the ends `left` and `right`, and a column for each scale.

    A contact counts by the chance that the terms up to that scale explain it. `expected` is what a sound join would
    give, and `background` about what two unrelated sequences would.
    """

    left: Ints
    right: Ints
    observed: Floats
    expected: Floats
    background: Floats

    @classmethod
    def of(cls, chains: Chains, pieces: Profiles, links: Links, decay: Decay) -> Crossing:
        after, left, right = chains.junctions()
        observed = np.cumsum(_changes(chains, pieces.lengths, links, decay.shares()), axis=0)[after].clip(min=0)
        before, behind, _ = flanks(chains, pieces)
        exposure = before[after - 1] * behind[after]
        return cls(left, right, observed, np.cumsum(decay.weights * exposure, axis=1), decay.background * exposure)


@kernel
def _changes(chains: Chains, lengths: Floats, links: Links, shares: Floats) -> Floats:
    _, _, chain, rank, reverse, offset = chains
    first, last, other, here, there, _ = links
    change = np.zeros((len(chain), TERMS))
    for p in range(len(chain)):
        for row in range(first[p], last[p]):
            q = other[row]
            if chain[q] == chain[p]:
                x, y = places(offset, lengths, reverse, p, here[row], q, there[row])
                kind, low, high = distance_class(abs(y - x)), min(rank[p], rank[q]), max(rank[p], rank[q])
                for k in range(TERMS):
                    change[low + 1, k] += shares[kind, k]
                    if high + 1 < len(chain):
                        change[high + 1, k] -= shares[kind, k]
    return change
