"""From each copy's chains to scaffolds, with their roles, and with one number and direction for homologues."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from hicloom._kernels.arrays import Ints
from hicloom.genome.layout import Piece, Role, Scaffold
from hicloom.model.chains import Chains
from hicloom.scaffolding.phasing.cells import NONE, Runs
from hicloom.scaffolding.phasing.consensus import Consensus

FILLED, SPANNED = 0.25, 0.6  # of a consensus chromosome; a copy that holds or spans less is a part of something else


def lay_out(
    pieces: Sequence[Piece], mate: Ints, label: Ints, filed: Ints, runs: Runs, consensus: Consensus
) -> tuple[list[Scaffold], list[list[int]]]:
    """The scaffolds, tagged but nameless, and the numbers of those in each set of homologous chromosomes."""
    chains = Chains.of(mate, np.array([piece.length for piece in pieces], float))
    of_chain, on = chains.chain[runs.owner], consensus.cells.contig[runs.low]
    by_chain = np.argsort(of_chain, kind="stable")
    edges, lengths = of_chain[by_chain].searchsorted(np.arange(len(chains.first))), np.diff(consensus.cells.first)
    scaffolds, homes = [], []
    for chain, (first, last) in enumerate(pairwise(chains.first.tolist())):
        path, rows = chains.path[first:last].tolist(), by_chain[edges[chain] : edges[chain + 1]]
        scaffold = Scaffold(tuple(pieces[end >> 1]._replace(reverse=bool(end & 1)) for end in path))
        copy, home, share = int(label[path[0] >> 1]), NONE, 0.0
        if len(rows):
            homes_of, index = np.unique(on[rows], return_inverse=True)
            home = int(homes_of[np.bincount(index, runs.sizes[rows]).argmax()])
            own = runs.only(rows[on[rows] == home])
            against = own.sizes[own.turned != chains.reverse[own.owner]].sum()
            scaffold = scaffold.flipped() if 2 * against > own.sizes.sum() else scaffold
            share = max(own.sizes.sum() / FILLED, (own.high.max() - own.low.min()) / SPANNED) / lengths[home]
        scaffolds.append(scaffold.in_haplotype(copy if copy != NONE else int(filed[path[0] >> 1])))
        homes.append((home, copy, share))
    sets: dict[int, dict[int, int]] = {}
    for chain in sorted(range(len(homes)), key=lambda chain: -scaffolds[chain].length):
        home, copy, share = homes[chain]
        if copy != NONE and consensus.roles[home] == Role.CHROMOSOME and (share >= 1 or home not in sets):
            sets.setdefault(home, {}).setdefault(copy, chain)
    for chain, (home, copy, _) in enumerate(homes):
        if home == NONE:
            continue
        role, hosts = consensus.roles[home], sets.get(int(consensus.host[home]), {})
        if hosts.get(copy) == chain:
            scaffolds[chain] = replace(scaffolds[chain], role=Role.CHROMOSOME)
        elif hosts and (copy in hosts or copy == NONE or role == Role.HAPLOTIG):
            host = scaffolds[hosts.get(copy, min(hosts.values()))].pieces[0]
            role = Role.HAPLOTIG if copy == NONE or role == Role.HAPLOTIG else Role.UNLOCALISED
            scaffolds[chain] = replace(scaffolds[chain], role=role, host=(host.contig, host.start))
        elif role == Role.FOREIGN:
            scaffolds[chain] = replace(scaffolds[chain], role=role)
    return scaffolds, [[members[copy] for copy in sorted(members)] for members in sets.values()]
