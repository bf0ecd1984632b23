"""How many copies of each chromosome a draft holds, and which blocks of its homology are between alleles."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hicloom._kernels.arrays import Floats, Ints
from hicloom.genome.homology import Homology
from hicloom.genome.layout import ASIDE
from hicloom.model.ridges import find_ridges
from hicloom.scaffolding.outcome import ScaffoldingProblem
from hicloom.scaffolding.phasing.cells import CELL, Cells, spread

END = 20_000  # bases; a block that comes this close to a contig's end reaches it
LONG = 100_000  # bases; a shorter block that ends inside both contigs at both its ends is a repeat
OVERLAP = 4  # times its length that a block counts for, against a rival, if it has no such end
MANY = 0.1  # of a set of chromosomes; a haploid genome's own recent duplications come to less
SEVERAL_SETS = 0.5  # of it is there twice, if the draft holds more than one set
ANOTHER_SET = 0.15  # of it has a further copy, if there is a further set; the rest may have been assembled once
OLDEST_ALLELES = 0.04  # divergence; more is taken for an allopolyploid's subgenomes
OLDER, LEAST_OLDER = 2.5, 0.02  # so are copies this many times further than the nearer ones, and at least this far
SAMPLES = 1_000_000  # cells


class Ploidy(NamedTuple):
    """`copies` is how many sets are scaffolded, and `found` how many the homology shows.

    `shares[n]` of one set's bases are in the draft more than n times. `older` is the divergence of the further copies
    that are taken for chromosomes of their own, if there are any. `blocks` hold those too.
    """

    copies: int
    found: int
    blocks: Homology
    alleles: Homology
    shares: Floats
    older: float | None = None

    @property
    def duplicated(self) -> float:
        return float(self.shares[1]) if len(self.shares) > 1 else 0.0

    @property
    def divergence(self) -> float | None:
        known = np.isfinite(self.alleles.divergence)
        weights = self.alleles.lengths[known]
        return float(np.average(self.alleles.divergence[known], weights=weights)) if known.any() else None


def ploidy_of(problem: ScaffoldingProblem, homology: Homology, excluded: frozenset[int], hint: int | None) -> Ploidy:
    """Of the contigs that are neither `excluded` nor marked as haplotigs or as foreign.

    Where the sequence's `homology` shows little, the contacts are asked.
    """
    draft, table = problem.draft, problem.layout.table
    apart = np.array([scaffold.role in ASIDE for scaffold in problem.layout.scaffolds])[table.scaffold]
    active = np.isin(np.arange(len(draft.lengths)), np.setdiff1d(table.contig[~apart], list(excluded)))
    known = Cells(draft.lengths), int(draft.lengths[active].sum()), int(draft.haplotype[-1]) + 1, hint

    def by(blocks: Homology) -> Ploidy:
        return infer_ploidy(blocks.only(np.logical_and(*active[blocks.contigs.T])), *known)

    ploidy = by(homology)
    if ploidy.duplicated >= MANY or ploidy.older is not None or hint == 1:
        return ploidy
    ridges = find_ridges(draft.lengths, problem.contacts)
    return by(ridges) if len(ridges.contigs) else ploidy


def infer_ploidy(homology: Homology, cells: Cells, bases: int, files: int, hint: int | None) -> Ploidy:
    """For a draft of so many `bases`. The `hint` decides between alleles and subgenomes, or sets and haplotigs."""
    homology = blocks = homology.only((homology.lengths >= LONG) | (_loose_ends(homology, cells) < 2))
    shares, divergence = _ranks(homology, cells, bases)
    present = int((shares >= ANOTHER_SET).sum())
    found = _nearest_tier(divergence[: present - 1]) + 1
    wanted = min(hint, int((shares >= MANY).sum())) if hint else max(found, min(files, present))
    older = None
    if wanted < present and divergence[wanted - 1] > OLDER * divergence[: wanted - 1].max(initial=0):
        older = float(divergence[wanted - 1])
        homology = homology.only(homology.divergence < older / np.sqrt(OLDER))
    if shares[1] < SEVERAL_SETS:
        found = 1
    copies = max(files, hint or found) if wanted > 1 else 1
    alleles = _best_blocks(homology, cells, max(copies, 2) - 1)
    shares = _ranks(alleles, cells, bases)[0]
    return Ploidy(copies, found, blocks, alleles, shares[shares >= 1e-4], older)


def _nearest_tier(divergence: Floats) -> int:
    """How many of a place's partners are its alleles, given the usual divergence of the nearest, the next and so on."""
    older = (divergence[1:] > OLDER * divergence[:-1]) & (divergence[1:] > LEAST_OLDER)
    count = int(np.append(older, True).argmax()) + 1
    return 0 if not len(divergence) or np.median(divergence[:count]) > OLDEST_ALLELES else count


def _spans(homology: Homology, cells: Cells) -> tuple[Ints, Ints]:
    return cells.at(homology.contigs, homology.starts), cells.at(homology.contigs, homology.ends - 1) + 1


def _ranks(homology: Homology, cells: Cells, bases: int) -> tuple[Floats, Floats]:
    """The `shares` of `Ploidy`, and the median divergence of a place's nearest partner, its next and so on."""
    stride = len(cells) // SAMPLES + 1
    low, high = (-(-side.ravel() // stride) for side in _spans(homology, cells))
    sample, divergence = spread(low, high), np.repeat(np.repeat(np.nan_to_num(homology.divergence), 2), high - low)
    order = np.lexsort((divergence, sample))
    sample, divergence = sample[order], divergence[order]
    rank = np.arange(len(sample)) - sample.searchsorted(sample)
    places = np.bincount(np.bincount(sample), minlength=2).astype(float)
    places[0] = max(bases / CELL / stride - places[1:].sum(), 1e-9)
    beyond = np.cumsum((places / np.arange(1, len(places) + 1))[::-1])[::-1]
    return beyond / beyond[0], np.array([np.median(divergence[rank == n]) for n in range(rank.max(initial=-1) + 1)])


def _loose_ends(homology: Homology, cells: Cells) -> Ints:
    """At how many of each block's two ends both contigs go on. Alleles run on to the end of one of them."""
    inner = np.array([homology.starts > END, cells.lengths[homology.contigs] - homology.ends > END])
    inner[:, homology.reverse, 1] = inner[::-1, homology.reverse, 1]
    return np.asarray(inner.all(axis=2).sum(axis=0))


def _best_blocks(homology: Homology, cells: Cells, partners: int) -> Homology:
    """Overlaps and long ones first, the blocks whose places do not yet have all their partners.

    A long overlap with no loose end is kept in any case, since a chromosome may have an extra copy.
    """
    (low, high), lengths, overlap = _spans(homology, cells), homology.lengths, _loose_ends(homology, cells) == 0
    taken, kept = np.zeros(len(cells), np.int16), np.zeros(len(low), np.bool_)
    for block in np.argsort(-lengths * np.where(overlap, OVERLAP, 1), kind="stable").tolist():
        sides = [taken[low[block, side] : high[block, side]] for side in (0, 1)]
        full = [2 * np.count_nonzero(side >= partners) > len(side) for side in sides]
        kept[block] = not any(full) or (overlap[block] and (lengths[block] >= LONG or not all(full)))
        for side in sides if kept[block] else ():
            side += 1
    return homology.only(kept)
