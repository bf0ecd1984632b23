"""The iterative scaffolder: density graph, confidence graph and path cover, until one scaffold is left.

Contacts are counted once, between short stretches called atoms. A hemi-scaffold is a run of atoms, and atoms are
pooled as the scaffolds grow, so that each step costs less than the last.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hicloom._kernels.arrays import Floats, Ints, edges_of
from hicloom.scaffolding.outcome import ScaffoldingProblem
from hicloom.scaffolding.shared.chains import Chain, lengths, project
from hicloom.scaffolding.shared.links import Links, count_links, pooled
from hicloom.scaffolding.shared.paths import Path, backwards, follow, path_cover
from hicloom.scaffolding.three_d_dna.confidence import densest_edges
from hicloom.scaffolding.three_d_dna.triangles import LEAST_VISIBLE

ATOMS_PER_SCAFFOLD = 16  # the most that are kept, which puts a bisection within 1/32 of the midpoint
ATOMS_PER_GENOME = 20_000  # inputs are divided no more finely than this, but always in two
WORTH_POOLING = 0.5  # pooling costs several steps, so it waits until it halves the atoms
AS_DENSE = 0.5  # of a step's densest join, for another to be made with it; clustered telomeres are far less dense


@dataclass
class _Pool:
    """Scaffold s is the atoms `order[first[s] : first[s + 1]]`, and `paths[s]` in terms of the inputs."""

    links: Links
    sizes: Ints
    order: Ints
    first: Ints
    paths: list[Path]

    def spans(self) -> tuple[Ints, Ints, Ints]:
        """For each atom in order: its scaffold, twice its centre's place there, and the scaffold's length."""
        at = edges_of(self.sizes[self.order])
        owner = np.repeat(np.arange(len(self.paths)), np.diff(self.first))
        return owner, at[:-1] + at[1:] - 2 * at[self.first][owner], np.diff(at[self.first])[owner]

    def hemis(self, tip: int | None) -> Ints:
        """Each atom's hemi-scaffold, or -1."""
        owner, centre, size = self.spans()
        half = 2 * owner + (centre > size)
        if tip is not None:
            inner = np.minimum(centre, 2 * size - centre) > 2 * tip
            inner[self.first[:-1]] = inner[self.first[1:] - 1] = False
            half[inner] = -1
        return self._by_atom(half)

    def coarsen(self) -> None:
        owner, centre, size = self.spans()
        part = owner * ATOMS_PER_SCAFFOLD + centre * ATOMS_PER_SCAFFOLD // (2 * size)
        parts, group = np.unique(part, return_inverse=True)
        if len(parts) <= WORTH_POOLING * len(self.sizes):
            self.links = pooled(self.links, self._by_atom(group))
            self.sizes = np.bincount(group, self.sizes[self.order]).astype(np.int64)
            self.order = np.arange(len(parts))
            self.first = np.searchsorted(parts, np.arange(len(self.paths) + 1) * ATOMS_PER_SCAFFOLD)

    def regroup(self, cover: Sequence[Path]) -> None:
        """Make the scaffolds of the next step; those that `cover` leaves out leave the pool."""
        ends = np.array([end for path in cover for end in path], np.int64)
        counts = np.diff(self.first)[ends >> 1]
        at = edges_of(counts)
        within, end = np.arange(at[-1]) - np.repeat(at[:-1], counts), np.repeat(ends, counts)
        self.order = self.order[
            np.where(end & 1, self.first[(end >> 1) + 1] - 1 - within, self.first[end >> 1] + within)
        ]
        self.first = at[edges_of(np.array([len(path) for path in cover]))]
        old = self.paths
        self.paths = [[e for n in path for e in (backwards(old[n >> 1]) if n & 1 else old[n >> 1])] for path in cover]

    def _by_atom(self, values: Ints) -> Ints:
        out = np.full(len(self.sizes), -1)
        out[self.order] = values
        return out


def megascaffolds(problem: ScaffoldingProblem, chains: Sequence[Chain], tip: int | None = None) -> list[list[Chain]]:
    """The chains, ordered and oriented. There is one result unless contacts fail to connect them; longest first.

    With `tip`, only contacts within that many bases of a scaffold's ends count, as in polishing. The densest
    joins are then made first, tied or not: if telomeres met while true neighbours still waited for the short pieces
    between them, the true join would close a cycle, and be the one left out.
    """
    if len(chains) < 2:
        return [[chain] for chain in chains]
    sizes = lengths(chains)
    at, first = _atoms(sizes, tip)
    links = count_links(project(chains, problem), problem.contacts, at, problem.threads)
    pool = _Pool(links, np.diff(at), np.arange(len(at) - 1), first, [[2 * n] for n in range(len(chains))])
    weights = None if tip is None else _covered(links, pool.sizes)
    del links
    removed: list[Path] = []
    while (count := len(pool.paths)) > 1:
        hemi = pool.hemis(tip)
        bases = pool.sizes if weights is None else weights
        halves = np.bincount(hemi[hemi >= 0], bases[hemi >= 0], 2 * count).astype(np.float64)
        joins, confidence, best = densest_edges(pool.links, hemi, halves, problem.threads)
        joins = joins[confidence > 1 if tip is None else best[joins[:, 0]] >= AS_DENSE * best.max()]
        if len(joins):
            pool.regroup(path_cover(count, joins.tolist()))
            if tip is None:
                pool.coarsen()
        elif best.any():
            (linked,) = np.nonzero(best.reshape(-1, 2).any(axis=1))
            smallest = linked[np.argmin(pool.spans()[2][pool.first[linked]])]
            removed.append(pool.paths[smallest])
            pool.regroup([[2 * n] for n in range(count) if n != smallest])
        else:
            break
    paths = sorted(pool.paths + removed, key=lambda path: -sizes[np.array(path) >> 1].sum())
    return [follow(path, chains) for path in paths]


def _covered(links: Links, sizes: Ints) -> Floats:
    """Each atom's bases times its coverage over the median. Clustered telomeres owe their density to their coverage."""
    coverage = links.sum(axis=1) / sizes
    usual = np.median(coverage[coverage > 0]) if coverage.any() else 1
    return np.asarray(sizes * np.maximum(coverage / usual, LEAST_VISIBLE))


def _atoms(sizes: Ints, tip: int | None) -> tuple[Ints, Ints]:
    """The atoms' edges on the axis, and each input's first atom."""
    starts = edges_of(sizes)
    if tip is None:
        parts = 2 * np.clip(sizes * ATOMS_PER_GENOME // (2 * starts[-1]), 1, ATOMS_PER_SCAFFOLD // 2)[:, None]
        inner = sizes[:, None] * np.minimum(np.arange(ATOMS_PER_SCAFFOLD), parts) // parts
    else:
        near = np.minimum(tip * np.arange(5) // 4, sizes[:, None] // 2)
        inner = np.hstack([near, sizes[:, None] - near])
    at = np.union1d(starts, starts[:-1, None] + inner)
    return at, np.searchsorted(at, starts)
