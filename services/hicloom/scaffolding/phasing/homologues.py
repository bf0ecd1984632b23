"""One number and one direction for homologous chromosomes."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import count

import numpy as np

from hicloom.genome.draft import Draft
from hicloom.genome.homology import Homology
from hicloom.genome.layout import Layout, Role, Scaffold
from hicloom.genome.projection import Projection

LEAST_SHARE = 0.2  # of the smaller chromosome; X and Y share less


def match_homologues(layout: Layout, draft: Draft, homology: Homology) -> tuple[Layout, list[list[int]]]:
    """For tagged haplotypes that were scaffolded apart: homologues turned alike, and each set's members."""
    scaffolds = layout.scaffolds
    # Each set maps its members to whether they face against it.
    sets = {n: {n: False} for n, scaffold in enumerate(scaffolds) if scaffold.role == Role.CHROMOSOME}
    for _, a, b, opposite in sorted(_links(layout, draft, homology), reverse=True):
        if (
            a in sets
            and b in sets
            and not any(scaffolds[m].haplotype == scaffolds[n].haplotype for m in sets[a] for n in sets[b])
        ):
            turn = sets[a][a] ^ sets[b][b] ^ opposite
            joined = sets[a] | {n: against ^ turn for n, against in sets[b].items()}
            sets |= dict.fromkeys(joined, joined)
    ordered = {min(s): sorted(s, key=lambda n: scaffolds[n].haplotype or 0) for s in sets.values()}.values()
    flipped = {n for members in ordered for n in members if sets[n][n] != sets[n][members[0]]}
    turned = tuple(s.flipped() if n in flipped else s for n, s in enumerate(scaffolds))
    return replace(layout, scaffolds=turned), list(ordered)


def name_homologues(
    layout: Layout, sets: Sequence[Sequence[int]], taken: Iterable[str]
) -> tuple[Layout, list[list[str]]]:
    """Every scaffold is named scaffold_N_hapH, by its set and its tag. Also returns the names in each set."""
    scaffolds, prefix, marked = layout.scaffolds, "scaffold", [name for name in taken if "_hap" in name]
    while any(name.startswith(f"{prefix}_") for name in marked):
        prefix = f"hic_{prefix}"

    def named(scaffold: Scaffold, number: int) -> Scaffold:
        return replace(scaffold, name=f"{prefix}_{number}_hap{(scaffold.haplotype or 0) + 1}")

    ranked = sorted(sets, key=lambda members: (-max(scaffolds[n].length for n in members), min(members)))
    chromosomes = [[named(scaffolds[n], number) for n in members] for number, members in enumerate(ranked, 1)]
    paired = {n for members in sets for n in members}
    rest = sorted((s for n, s in enumerate(scaffolds) if n not in paired), key=lambda s: (-s.length, min(s.pieces)))
    # No two others share a number, which would suggest that they are homologues.
    every = (*(s for members in chromosomes for s in members), *map(named, rest, count(len(ranked) + 1)))
    return replace(layout, scaffolds=every), [[s.name for s in members] for members in chromosomes]


def _links(layout: Layout, draft: Draft, homology: Homology) -> list[tuple[float, int, int, bool]]:
    """(bases in common, scaffold, scaffold, whether they run against each other)."""
    table, sizes = layout.table, np.diff(homology.first)
    contigs, projection = np.repeat(homology.contigs, sizes, axis=0), Projection.of(layout, len(draft.names))
    places = projection.positions(contigs.ravel(), homology.anchors.ravel())
    piece = np.cumsum(table.end - table.start).searchsorted(places, "right").reshape(-1, 2)
    opposite = np.repeat(homology.reverse, sizes) ^ table.reverse[piece[:, 0]] ^ table.reverse[piece[:, 1]]
    low, high = np.sort(table.scaffold[piece]).T
    pairs, row = np.unique(low * len(layout.scaffolds) + high, return_inverse=True)
    bases = np.repeat(homology.lengths / sizes, sizes)
    shared, against = np.bincount(row, bases).tolist(), np.bincount(row, bases * opposite).tolist()
    links = (
        (shared[n], *divmod(pair, len(layout.scaffolds)), 2 * against[n] > shared[n])
        for n, pair in enumerate(pairs.tolist())
    )
    return [link for link in links if link[0] >= LEAST_SHARE * min(layout.scaffolds[n].length for n in link[1:3])]
