"""Stretches that several copies share, and that were assembled once."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.sparse import csr_array

from hicloom._kernels.arrays import Ints
from hicloom.genome.haplotypes import Shared
from hicloom.genome.layout import Piece, Role
from hicloom.scaffolding.phasing.cells import NONE, SHIFT, Cells, Runs
from hicloom.scaffolding.phasing.consensus import Consensus
from hicloom.scaffolding.phasing.depth import SHORT, TWICE, Depths


def find_shared(
    pieces: Sequence[Piece],
    runs: Runs,
    label: Ints,
    depths: Depths,
    consensus: Consensus,
    cells: Cells,
    coupling: csr_array,
    ploidy: int,
) -> Iterator[Shared]:
    """Each hole between a copy's pieces is offered to the deep stretches that lie over it.

    Where several do, it goes to the one that the pieces beside the hole touch most.
    """
    to, scaffold, sizes = consensus.lift.to, consensus.cells.contig, depths.last - depths.first
    rows = np.flatnonzero((depths.assembled > 0) & (depths.piece != NONE) & (sizes >= SHORT))
    rows = rows[label[depths.piece[rows]] != NONE]
    low, high = np.sort([to[depths.first[rows]], to[depths.last[rows] - 1]], axis=0)
    rows, low, high = (column[np.argsort(low, kind="stable")] for column in (rows, low, high))
    middle, deep, owner = (low + high) // 2, depths.copies[rows] >= TWICE, depths.piece[rows]
    # A chromosome that one haplotype lacks is a sex chromosome, unless most of it is deep.
    doubled = np.bincount(scaffold[middle], sizes[rows] * (2.0 * deep - 1), len(consensus.roles)) > 0
    doubled &= depths.whole
    deep &= np.array([role == Role.CHROMOSOME for role in consensus.roles])[scaffold[middle]]
    for copy in range(ploidy):
        own = runs.only(np.flatnonzero(label[runs.owner] == copy))
        outer = np.array([np.diff(own.owner, prepend=NONE) != 0, np.diff(own.owner, append=NONE) != 0])
        outer = np.where(own.turned, outer[::-1], outer)[:, order := np.argsort(own.low, kind="stable")]
        own, offers = own.only(order), []
        for n in np.flatnonzero(deep & (label[owner] != copy)).tolist():
            after = int(own.low.searchsorted(middle[n], "right"))
            near = [
                (run, side)
                for run, side in ((after - 1, 1), (after, 0))
                if 0 <= run < len(own.low) and scaffold[own.low[run]] == scaffold[middle[n]]
            ]
            open_ = all(outer[side, run] and (not side or own.high[run] <= middle[n]) for run, side in near)
            if open_ and (near or doubled[scaffold[middle[n]]]):
                offers.append((-sum(coupling[owner[n], own.owner[run]] for run, _ in near), n, near[:1]))
        taken: list[tuple[int, list[tuple[int, int]]]] = []
        filled = np.zeros(len(scaffold), np.bool_)
        for _, n, near in sorted(offers):
            if filled[low[n] : high[n] + 1].mean() < 0.5:
                filled[low[n] : high[n] + 1] = True
                taken.append((n, near))
        for n, near in sorted(taken, key=lambda row: row[0] if not row[1] or row[1][0][1] else -row[0]):
            whole, beside, backwards = pieces[owner[n]], None, False
            for run, side in near:
                neighbour = pieces[own.owner[run]]
                beside, backwards = neighbour.tail if side != own.turned[run] else neighbour.head, not side
            start, end = ((int(c[rows[n]] - cells.first[whole.contig]) << SHIFT) for c in (depths.first, depths.last))
            start = whole.start if start - whole.start < SHORT << SHIFT and _is_tip(depths, rows[n], -1) else start
            end = whole.end if whole.end - end < SHORT << SHIFT and _is_tip(depths, rows[n], 1) else end
            reverse = bool(consensus.lift.turned[depths.first[rows[n]]] != backwards)
            piece = Piece(whole.contig, start, min(end, whole.end), reverse)
            yield Shared(piece, round(float(depths.copies[rows[n]]), 2), copy, beside)


def _is_tip(depths: Depths, row: int, step: int) -> bool:
    """Whether no homologue of the missing copy begins between this stretch and its piece's end."""
    other = row + step
    while 0 <= other < len(depths.piece) and depths.piece[other] == depths.piece[row]:
        if depths.assembled[other] > depths.assembled[row]:
            return False
        other += step
    return True
