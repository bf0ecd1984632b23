"""Phase blocks: what is sure enough to stand in its copy's chromosome, and what only holds together by itself."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.special import expit

from hicloom._kernels.arrays import Bools, Ints
from hicloom.genome.layout import Piece
from hicloom.scaffolding.phasing.cells import NONE, Cells, Runs, spread
from hicloom.scaffolding.phasing.phase import Phase
from hicloom.scaffolding.phasing.ploidy import Ploidy

SAME = 0.1  # of the usual divergence
LEAST_DIFFERENCES = 100  # that a block would have at the usual divergence; a shorter one may lack them by chance
MOSTLY = 0.8  # of a piece
ONE_OF_TWO = 0.4  # confidence


def phase_blocks(phase: Phase, runs: Runs, group: Ints, same: Bools, least: float) -> Ints:
    """Each piece's copy if its confidence is at `least` so much, and else a higher number that its block has.

    A piece that is the `same` as the one rival for its place keeps its copy, since either choice gives one sequence.
    """
    label, own, onward = phase.label, expit(phase.certainty.own), expit(phase.certainty.onward)
    loose = (label != NONE) & (own < np.where(same, min(least, ONE_OF_TWO), least))
    start = np.zeros(len(label), np.int64)
    start[runs.owner[runs.longest()]] = runs.low[runs.longest()]
    order = np.lexsort((start, label, group))
    after = np.roll(order, 1)
    goes_on = loose[after] & (label[after] == label[order]) & (group[after] == group[order]) & (onward[order] >= least)
    block = np.empty(len(label), np.int64)
    block[order] = label.max() + 1 + np.cumsum(~goes_on)
    return np.where(loose, block, label)


def homozygous(pieces: Sequence[Piece], owner: Ints, cells: Cells, ploidy: Ploidy) -> Bools:
    """The pieces that have an identical copy for most of their length."""
    usual, alleles = ploidy.divergence or 0, ploidy.alleles
    same = alleles.only((alleles.divergence <= SAME * usual) & (alleles.lengths * usual >= LEAST_DIFFERENCES))
    covered = np.unique(spread(*(cells.at(same.contigs, side).ravel() for side in (same.starts, same.ends - 1))))
    found, held = (np.bincount(column + 1, minlength=len(pieces) + 1)[1:] for column in (owner[covered], owner))
    return np.asarray(found > MOSTLY * held)
