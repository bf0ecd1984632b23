"""How many copies each stretch of the draft stands for, by its depth."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.ndimage import binary_dilation

from hicloom._kernels.arrays import Bools, Floats, Ints
from hicloom.genome.contacts import Contacts
from hicloom.genome.draft import Draft
from hicloom.scaffolding.phasing.cells import NONE, SHIFT, Cells, Runs, spread, stretches
from hicloom.scaffolding.phasing.consensus import Consensus

WINDOW = 50  # cells over which the usual depth is measured
MOSTLY = 0.8  # of a segment; the GFA's depth of it holds for a stretch that is so much of it
SUSPECT = 1.4  # copies; a deeper stretch may hold the reads of another copy
TWICE = 1.6  # copies; the reads of a copy that is merely missing spread over all others, and raise each by less
SHORT, SHORT_ALONE = 20, 100  # cells, in which depth cannot rule that out beside homologues, and without any
EDGE = 2  # cells


class Depths(NamedTuple):
    """Cells `first:last` of a piece have `assembled` copies in the draft, and the depth of `copies` copies.

    Unless the depths are `whole`, the tied reads were filtered out, and any sequence without a homologue looks deep.
    """

    piece: Ints
    first: Ints
    last: Ints
    assembled: Ints
    copies: Floats
    whole: bool

    def telling(self, ploidy: int) -> Bools:
        """The cells whose unique reads come from their own copy. A missing copy's reads go to the others."""
        sizes, held = self.last - self.first, self.piece != NONE
        partnered = np.isin(self.piece, self.piece[self.assembled > 1])
        short = partnered & (sizes < np.where(self.assembled > 1, SHORT, SHORT_ALONE))
        mixed = ~held | (self.assembled == 0) | ((self.assembled < ploidy) & (short | (self.copies >= SUSPECT)))
        return np.asarray(~binary_dilation(np.repeat(mixed, sizes), iterations=EDGE))

    def copies_by_piece(self, pieces: int) -> Ints:
        """The most copies that half of each piece stands for."""
        copies = np.floor(self.copies + 2 - TWICE).astype(np.int64)
        cells = np.zeros((pieces + 1, copies.max() + 1))
        np.add.at(cells, (self.piece, copies), self.last - self.first)
        below = cells.cumsum(axis=1)[:-1]
        return np.asarray((2 * below > below[:, -1:]).argmax(axis=1).clip(1))


def count_ends(cells: Cells, libraries: tuple[Contacts, ...], threads: int) -> Floats:
    ends = np.zeros(len(cells))
    for contacts in libraries:
        for part in cells.each(contacts, lambda places: places.ravel() >> SHIFT, threads):
            np.add.at(ends, part, 1.0)
    return ends


def measure_depths(draft: Draft, ends: Floats, consensus: Consensus, owner: Ints, ploidy: int, tied: bool) -> Depths:
    cells, to, size = Cells(draft.lengths), consensus.lift.to, len(consensus.cells)
    runs = Runs.of(consensus.lift, owner, consensus.cells.contig, SHORT, EDGE)
    assembled = np.bincount(spread(runs.low, runs.high), minlength=size + 1)[to]
    first, last = stretches(owner, assembled)

    def copies(depth: Floats) -> Floats:
        """Beside homologues, which are as visible as it is; or else beside the genome's usual depth."""
        pooled = np.bincount(to + 1, depth, size + 1)
        single = np.median(np.add.reduceat(pooled[1:], np.arange(0, size, WINDOW))) / WINDOW / ploidy
        own, together = (np.add.reduceat(values, first) for values in (depth, pooled[to + 1]))
        count, share = assembled[first], own / (together + 1)
        present = np.minimum(together / (last - first) / max(single, 1e-9), ploidy)
        estimate = np.maximum(share * present, share * (count - 1) / (1 - share))
        clipped: Floats = estimate.clip(1, np.maximum(ploidy - count + 1, 1))
        return clipped

    found = copies(ends)
    if len(draft.depths):
        contig = cells.contig[first]
        tagged = (last - first >= MOSTLY * np.diff(cells.first)[contig]) & (draft.depths[contig] > 0)
        found = np.where(tagged, copies(draft.depths[cells.contig]), found)
    return Depths(owner[first], first, last, assembled[first], found, tied or bool(len(draft.depths)))
