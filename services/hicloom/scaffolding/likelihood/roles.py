"""Which chains are chromosomes, which belong to one, and which do not share the nucleus."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hicloom._kernels.arrays import Bools, Floats, Ints
from hicloom._kernels.jit import kernel
from hicloom.model.arrangement import Arrangement
from hicloom.model.chains import Chains
from hicloom.model.links import Links
from hicloom.model.organisms import foreign_odds

SMALLEST = 0.01  # of the longest chain; a bird's microchromosomes come near this
SHORTEST = 50_000  # bases
FAINTEST = 0.2  # mean visibility of a chromosome
MOST_CELLS = 10_000_000  # in the table of chains against chromosomes, unless that allows fewer of those than:
LEAST_CHROMOSOMES = 100
ENRICHED = 3.0  # times denser contacts with its chromosome than with any other make a chain unlocalised
GUEST = 0.25  # of its chromosome's size, at most
NOISE = 2.0  # standard deviations


class Roles(NamedTuple):
    """For each chain. `host` is the chromosome that an unlocalised chain belongs to, and -1 for the others."""

    chromosome: Bools
    foreign: Bools
    host: Ints


def assign_roles(state: Arrangement, chains: Chains) -> Roles:
    visible = chains.sums(state.pieces.visible * ~state.aside)
    lengths = chains.sums(state.pieces.lengths)
    # A deep symbiont lowers the visibility of all else, so it is taken relative to that of the long chains.
    usual = np.quantile(visible / lengths, 0.5, weights=lengths**2, method="inverted_cdf")
    size = np.minimum(visible / np.clip(usual, 1e-3, 1), lengths)
    large = np.argsort(-size, kind="stable")[: max(MOST_CELLS // len(size), LEAST_CHROMOSOMES)]
    large = large[(size[large] >= max(SMALLEST * size.max(), SHORTEST)) & (size[large] >= FAINTEST * lengths[large])]
    roles = Roles(np.zeros(len(size), np.bool_), np.zeros(len(size), np.bool_), np.full(len(size), -1))
    if not len(large):
        return roles
    column = np.full(len(size), -1)
    column[large] = np.arange(len(large))
    counts = _count(chains.chain, column, len(large), state.links)
    roles.foreign[:] = foreign_odds(counts, large, size[large], visible, lengths, state.decay) > 0
    hosts = np.flatnonzero(~roles.foreign[large])
    for _ in range(2):  # a large chain that proves to be unlocalised is no host, and no rival to one
        roles.host[:] = _hosts(counts[:, hosts], visible, large[hosts], state.decay.background)
        hosts = hosts[roles.host[large[hosts]] < 0]
    roles.chromosome[large[hosts]] = True
    roles.host[roles.chromosome | roles.foreign | ~roles.chromosome[roles.host]] = -1
    return roles


def _hosts(counts: Ints, visible: Floats, hosts: Ints, background: float) -> Ints:
    if not len(hosts):
        return np.full(len(visible), -1)
    rows, density = np.arange(len(visible)), counts / visible[hosts].astype(np.float32)
    best = ((counts - np.sqrt(counts, dtype=np.float32)) / visible[hosts].astype(np.float32)).argmax(axis=1)
    seen = counts[rows, best]
    density -= np.sqrt(counts, dtype=np.float32) / visible[hosts].astype(np.float32)
    density[rows, best] = 0
    rival = np.maximum(density.max(axis=1), background * visible) * visible[hosts[best]]
    clear = (seen - NOISE * np.sqrt(seen) > ENRICHED * rival) & (visible < GUEST * visible[hosts[best]])
    return np.where(clear, hosts[best], -1)


@kernel
def _count(chain: Ints, column: Ints, columns: int, links: Links) -> Ints:
    """The links between each chain and each other chain that has a column."""
    first, last, other, _, _, _ = links
    counts = np.zeros((len(column), columns), np.int32)
    for p in range(len(chain)):
        for row in range(first[p], last[p]):
            a, b = chain[p], chain[other[row]]
            if a != b and column[b] >= 0:
                counts[a, column[b]] += 1
            if a != b and column[a] >= 0:
                counts[b, column[a]] += 1
    return counts
