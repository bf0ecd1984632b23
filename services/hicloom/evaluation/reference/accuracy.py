"""Anchoring, ordering and orientation, as the 3D-DNA, LACHESIS, HiC-Hiker and ALLPATHS-LG papers measure them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.stats import kendalltau

from hicloom._kernels.arrays import Bools, Ints
from hicloom.evaluation.shared.probes import Anchors
from hicloom.evaluation.shared.runs import groups, overlaps, plurality, runs, same, share
from hicloom.evaluation.shared.scaffolds import Assembly

Figures = dict[str, float | None]

CHROMOSOME_LENGTH = 0.1  # a scaffold this share of its chromosome's length is judged as one; an arm passes
WHOLE_SHARE, WHOLE_PURITY, WHOLE_ORDER = 0.9, 0.95, 0.95  # a whole chromosome leaves a curator only details
WHOLE_REACH = 0.5  # nor is a fragment whole merely because the rest of its chromosome was never assembled
LONG_RANGE, LONG_RANGE_ERROR = 100_000, 25_000  # ALLPATHS-LG's distance, and how far out a valid pair may be


class Match(NamedTuple):
    """A chromosome and the scaffold that stands for it.

    `share` is the part of its haplotype's sequence from that chromosome that the scaffold holds, `purity` the part of
    the scaffold that is from it, and `reach` the part of the chromosome between the scaffold's outermost anchors.
    """

    chromosome: int
    scaffold: int
    strand: int
    bases: int
    share: float
    purity: float
    ordered: float
    reach: float

    @property
    def whole(self) -> bool:
        held = self.share >= WHOLE_SHARE and self.reach >= WHOLE_REACH
        return held and self.purity >= WHOLE_PURITY and self.ordered >= WHOLE_ORDER


def direction(anchors: Anchors) -> tuple[int, float]:
    """The direction in which most pairs of one scaffold's anchors run along one chromosome, and the share that do."""
    tau = float(kendalltau(anchors.position, anchors.target, method="asymptotic")[0]) if _varied(anchors) else None
    if tau is None:  # two anchors or fewer, or all in one place
        return (1 if (anchors.target[-1] - anchors.target[0] or anchors.strand[0]) > 0 else -1), 1.0
    return (1 if tau >= 0 else -1), (1 + abs(tau)) / 2


def _varied(anchors: Anchors) -> bool:
    return len(anchors.target) > 2 and bool(np.ptp(anchors.target))


def match_chromosomes(anchors: Anchors, assembly: Assembly, lengths: Ints) -> list[Match]:
    """Pair chromosomes with scaffolds one to one, largest overlap first; in the reference's order."""
    first_copy = assembly.haplotype * len(lengths)  # each haplotype has its own copy of every chromosome
    copy = first_copy[anchors.scaffold] + anchors.chromosome
    on_copy, on_scaffold = (np.bincount(side, anchors.bases) for side in (copy, anchors.scaffold))
    matches: dict[int, Match] = {}
    used: set[int] = set()
    pairs = (column.tolist() for column in overlaps(anchors.chromosome, anchors.scaffold, anchors.bases))
    for chromosome, scaffold, bases in zip(*pairs, strict=True):
        if chromosome not in matches and scaffold not in used:
            used.add(scaffold)
            own = anchors.take(slice(*np.searchsorted(anchors.scaffold, [scaffold, scaffold + 1])))
            own = own.take(own.chromosome == chromosome)
            strand, ordered = direction(own)
            shares = float(bases / on_copy[first_copy[scaffold] + chromosome]), float(bases / on_scaffold[scaffold])
            reach = float(np.ptp(own.target) / lengths[chromosome])
            matches[chromosome] = Match(chromosome, scaffold, strand, bases, *shares, ordered, reach)
    return sorted(matches.values())


def dominant_chromosomes(anchors: Anchors, assembly: Assembly, lengths: Ints) -> Ints:
    """The chromosome that most of each chromosome-length scaffold aligns to; -1 for the other scaffolds."""
    chromosome, _ = plurality(anchors.scaffold, anchors.chromosome, anchors.bases, len(assembly.lengths))
    return np.where(assembly.lengths >= CHROMOSOME_LENGTH * lengths[chromosome], chromosome, -1)


def chunk_accuracy(anchors: Anchors, dominant: Ints) -> Figures:
    """3D-DNA's four figures, over the 1 kb chunks of chromosome-length scaffolds that align uniquely."""
    judged = anchors.take(dominant[anchors.scaffold] >= 0)
    right = judged.take(judged.chromosome == dominant[judged.scaffold])
    ordered = adjacent = neighbours = oriented = 0.0
    for rows in groups(right.scaffold):
        own = right.take(rows)
        strand, in_order = direction(own)
        ordered += in_order * len(own.target)
        adjacent += np.count_nonzero(np.diff(own.target) * strand > 0)
        neighbours += len(own.target) - 1
        oriented += np.count_nonzero(own.strand == strand)
    return {
        "anchoring": share(len(right.target), len(judged.target)),
        "global_ordering": share(ordered, len(right.target)),
        "local_ordering": share(adjacent, neighbours),
        "orientation": share(oriented, len(right.target)),
    }


class Contigs(NamedTuple):
    """The aligned contigs of chromosome-length scaffolds, in order, each placed where most of it aligns."""

    scaffold: Ints
    length: Ints
    chromosome: Ints
    target: Ints
    strand: Ints

    @classmethod
    def of(cls, anchors: Anchors, assembly: Assembly, dominant: Ints) -> Contigs:
        a = anchors.take(dominant[anchors.scaffold] >= 0)
        side = 2 * a.chromosome + (a.strand > 0)
        a = a.take(side == plurality(a.contig, side, a.bases, len(assembly.start))[0][a.contig])
        first, last = runs(same(a.contig), len(a.contig))
        a = a.take((first + last) // 2)
        return cls(a.scaffold, (assembly.end - assembly.start)[a.contig], a.chromosome, a.target, a.strand)

    def steps(self) -> tuple[Ints, Ints]:
        """The reference's direction into each contig and out of it: 1, -1, or 0 if its neighbour is elsewhere."""
        step = np.sign(np.diff(self.target)) * same(self.scaffold, self.chromosome)
        return np.append(0, step)[: len(self.target)], np.append(step, 0)[: len(self.target)]

    def rates(self, name: str, wrong: Bools) -> Figures:
        return {
            f"{name}_bases": share(self.length[wrong].sum(), self.length.sum()),
            f"{name}_contigs": share(wrong.sum(), len(wrong)),
        }


def contig_errors(contigs: Contigs, assembly: Assembly, dominant: Ints) -> Figures:
    """LACHESIS's figures, by length and by number of contigs."""
    clustered, length = dominant[assembly.scaffold] >= 0, assembly.end - assembly.start
    into, out = contigs.steps()
    return {
        "clustered_bases": share(length[clustered].sum(), length.sum()),
        "clustered_contigs": share(clustered.sum(), len(clustered)),
        **contigs.rates("misclustered", contigs.chromosome != dominant[contigs.scaffold]),
        **contigs.rates("ordering_error", into * out < 0),
        **contigs.rates("orientation_error", into * contigs.strand < 0),
    }


def local_orientation(contigs: Contigs) -> Figures:
    """HiC-Hiker's figure: of the contigs that are in order with both neighbours, those that face the wrong way."""
    into, out = contigs.steps()
    judged = into * out > 0
    wrong = judged & (contigs.strand != into)
    return {"triples": int(judged.sum()), "local_orientation_error": share(wrong.sum(), judged.sum())}


def long_range(a: Anchors) -> Figures:
    """ALLPATHS-LG's figure: of places 100 kb apart in a scaffold, those that the reference has likewise.

    Each anchor is paired with the one nearest to that far on, if there is one within an eighth of the distance.
    """
    along = a.scaffold * (a.position.max(initial=0) + 2 * LONG_RANGE) + a.position
    mate = np.searchsorted((along[:-1] + along[1:]) // 2, along + LONG_RANGE)
    distance = along[mate] - along
    judged = np.abs(distance - LONG_RANGE) <= LONG_RANGE // 8
    valid = (a.chromosome[mate] == a.chromosome) & (a.strand[mate] == a.strand)
    valid &= np.abs((a.target[mate] - a.target) * a.strand - distance) <= LONG_RANGE_ERROR
    return {"pairs": int(judged.sum()), "long_range_accuracy": share(valid[judged].sum(), judged.sum())}
