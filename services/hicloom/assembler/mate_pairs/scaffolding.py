"""Contigs into scaffolds by their jumps: cut what no jump spans, then merge and fix, one size of library at a time."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hicloom._kernels.arrays import Bools, Ints
from hicloom._kernels.mapped import forget, mapped
from hicloom.assembler.mate_pairs.breaks import misjoins
from hicloom.assembler.mate_pairs.bundles import Gauge
from hicloom.assembler.mate_pairs.chains import Chains, links_of, without_non_jumps
from hicloom.assembler.mate_pairs.mates import Mates
from hicloom.assembler.mate_pairs.merging import Merger
from hicloom.assembler.mate_pairs.scaffolds import GapEstimate, Scaffolds
from hicloom.assembler.mate_pairs.sizing import Sized, size_gaps
from hicloom.assembler.mate_pairs.trust import foreign, too_deep
from hicloom.assembler.reads.alignment import Placements
from hicloom.assembler.reads.jumps import Library, View, relearn
from hicloom.genome.draft import Draft
from hicloom.genome.layout import Layout, Piece, junction

SAME_SIZE = 2  # libraries whose means are within this factor are taken up together
FIXES = 3  # times that chains are merged again after failed gaps were broken


class Placed(NamedTuple):
    """A library on a draft. `mappable` is that of reads of its usual `length`."""

    library: Library
    placements: Placements
    length: int
    mappable: Bools

    def save(self, folder: Path) -> None:
        """Beside its placements, which the folder holds already."""
        self.library.save(folder)
        np.save(folder / "length.npy", self.length)
        self.mappable.tofile(folder / "mappable.bin")

    @classmethod
    def load(cls, folder: Path) -> Placed:
        length, mappable = int(np.load(folder / "length.npy")), mapped(folder / "mappable.bin", np.bool_)
        return cls(Library.load(folder), Placements.load(folder), length, mappable)


class Linked(NamedTuple):
    """`libraries` are those given, in their order, as they were last measured."""

    scaffolds: Scaffolds
    libraries: list[Library]


def scaffold(draft: Draft, placed: Sequence[Placed], scratch: Path | None = None) -> Linked:
    """A library whose inserts are longer than the contigs is measured on the scaffolds that the others have made."""
    starts = np.append(0, np.cumsum(draft.lengths))
    libraries = [each.library for each in placed]
    if not any(library.known for library in libraries):
        return Linked(Scaffolds(Layout.unscaffolded(draft.lengths), {}), libraries)
    mates = [Mates.of(*each, starts, scratch) for each in placed]
    hidden = too_deep(mates)
    mates = [each.without(hidden) for each in mates]
    forget(*(each.mappable for each in placed))
    cuts = misjoins([each for each in mates if each.library.known], starts[draft.gaps[:, :1]] + draft.gaps[:, 1:])
    edges = np.union1d(starts, cuts)
    mates = [each.cut(edges) for each in mates]
    for each in mates:
        if each.library.known:
            hidden |= foreign(each)
    mates = [each.without(hidden) for each in mates]

    chains, sized = Chains(edges, mates), []
    waiting = list(range(len(mates)))
    used: list[int] = []
    while waiting:
        for n in waiting:
            if used and (not libraries[n].known or 3 * libraries[n].inserts.high > draft.lengths.max()):
                libraries[n] = _on_chains(placed[n], starts, chains)
                again = Mates.of(libraries[n], *placed[n][1:], starts, scratch)
                mates[n] = again.without(hidden).cut(edges)
        means = {n: libraries[n].mean for n in waiting if libraries[n].known}
        if not means:
            break
        used += [n for n, mean in means.items() if mean <= SAME_SIZE * min(means.values())]
        waiting = [n for n in waiting if n not in used]
        sized = _merge_and_fix(chains, [mates[n] for n in used])
    return Linked(_scaffolds(chains, starts, sized), libraries)


def _merge_and_fix(chains: Chains, libraries: Sequence[Mates]) -> list[Sized]:
    gauge, links = Gauge(libraries), [links_of(mates) for mates in libraries]
    jumps = [without_non_jumps(each, mates, chains.cores) for each, mates in zip(links, libraries, strict=True)]
    for _ in range(FIXES):
        Merger(chains, gauge, jumps).run()
        sized = size_gaps(chains, gauge.rulers, links)
        for gap in sized:
            if gap.failed:
                chains.split(gap.left, gap.right)
        if not any(gap.failed for gap in sized):
            break
    return [gap for gap in sized if not gap.failed]


def _on_chains(placed: Placed, starts: Ints, chains: Chains) -> Library:
    tips, sizes = chains.tips().reshape(-1, 2), np.diff(starts)

    def moved(placements: Placements) -> Placements:
        target, position, reverse, trusted = placements
        at = starts[:-1][target] + position.clip(0, sizes[target] - 1)
        piece = chains.edges.searchsorted(at, "right") - 1
        chain = np.where(target < 0, -1, chains.chain[piece]).astype(np.int32)
        return Placements(chain, chains.placed(piece, at) - tips[chain, 0], reverse ^ (chains.sign[piece] < 0), trusted)

    lengths = np.where(chains.chain == np.arange(len(tips)), tips[:, 1] - tips[:, 0], 0)
    return relearn(placed.library, View(placed.placements, lengths, moved))


def _scaffolds(chains: Chains, starts: Ints, sized: Sequence[Sized]) -> Scaffolds:
    edges = chains.edges
    contig = starts.searchsorted(edges[:-1], "right") - 1
    columns = contig, edges[:-1] - starts[contig], edges[1:] - starts[contig], chains.sign < 0
    pieces = [Piece(*row) for row in zip(*(column.tolist() for column in columns), strict=True)]
    whole = np.sort(chains.placed(np.arange(len(pieces))[:, None], np.column_stack([edges[:-1], edges[1:]])), axis=1)
    estimates = {
        junction(pieces[left], pieces[right]): GapEstimate(
            int(whole[right, 0] - whole[left, 1]), max(1, round(deviation)), links
        )
        for left, right, deviation, links, _ in sized
    }
    layout = Layout.of([pieces[piece] for piece in members] for members in chains.members.values())
    ordered = tuple(sorted(layout.scaffolds, key=lambda scaffold: (-scaffold.length, min(scaffold.pieces))))
    gaps = {join: estimate.gap for join, estimate in estimates.items()}
    return Scaffolds(replace(layout, scaffolds=ordered, gaps=gaps), estimates)
