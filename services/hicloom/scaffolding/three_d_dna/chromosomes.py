"""From a megascaffold to chromosomes: polishing, and splitting by depletion and by the clustering of telomeres."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.signal import find_peaks

from hicloom._kernels.arrays import Bools, Floats, Ints
from hicloom.genome.projection import Projection
from hicloom.scaffolding.outcome import ScaffoldingProblem
from hicloom.scaffolding.shared.chains import Chain, joined, project
from hicloom.scaffolding.three_d_dna.scaffolder import megascaffolds
from hicloom.scaffolding.three_d_dna.scales import Scales
from hicloom.scaffolding.three_d_dna.triangles import Scores, runs

TELOMERE_ENRICHMENT = 3.0  # over the median bin's contacts with the megascaffold's edge
# Where contacts reach beyond the wide triangle, a chromosome's own far parts and its compartments give up to about 5.
FAR_REACHING_SUMMIT = 6.0
STEPS_PER_REACH = 3
PROMINENCE = 2.0  # a summit over the dip that parts it from a higher one; a lesser one is a ripple on that one's slope
MARGIN = 0.25  # a chromosome count decides the boundaries whose score is this close to the stringency


@dataclass(frozen=True)
class Seams:
    """The places where the chains of some scaffolds meet, when all are laid end to end. Seam n follows chain n.

    `apart` marks those between two scaffolds.
    """

    chains: list[Chain]
    projection: Projection
    at: Ints
    apart: Bools
    narrow: Scores
    wide: Scores

    @classmethod
    def of(cls, problem: ScaffoldingProblem, scaffolds: Sequence[Sequence[Chain]], scales: Scales) -> Seams:
        chains = [chain for scaffold in scaffolds for chain in scaffold]
        projection = project(chains, problem)
        apart = np.isin(np.arange(1, len(chains)), np.cumsum([len(scaffold) for scaffold in scaffolds]))
        scores = scales.seam_scores(problem, projection), scales.wide_scores(problem, projection)
        return cls(chains, projection, projection.edges[1:-1], apart, *scores)

    def weakest(self, start: int, end: int, heights: Floats | None = None) -> int | None:
        """The seam of a stretch that the fewest contacts cross.

        The `heights` of a peak along the stretch favour its summit, since as few cross a stray contig on its slope.
        """
        first, last = np.searchsorted(self.at, [start, end]).tolist()
        at = self.at[first:last]
        score = np.nan_to_num(self.narrow.at(at), nan=0.5) + np.nan_to_num(self.wide.at(at), nan=0.5)
        if heights is not None:
            score -= np.interp(at, np.linspace(start, end, 2 * len(heights) + 1)[1::2], heights / heights.max())
        return first + int(np.argmin(score - self.apart[first:last])) if last > first else None

    def depleted(self, stringency: float) -> list[int]:
        """The weakest seam of each stretch that the wide triangle finds depleted."""
        slack = self.wide.resolution
        found = (self.weakest(start - slack, end + slack) for start, end in self.wide.below(stringency).tolist())
        return sorted({seam for seam in found if seam is not None})

    def candidates(self, stringency: float) -> tuple[Ints, Ints]:
        """Where the misjoin lies in each stretch that the wide triangle finds depleted, as rows (start, end).

        First those around a depleted narrow bin; then, for the other stretches, their unmappable parts.
        """
        step, score = self.narrow.resolution, self.narrow.score
        seen, blind = [], []
        for start, end in self.wide.below(stringency).tolist():
            first = max(0, start - self.wide.resolution) // step
            window = score[first : (end + self.wide.resolution) // step + 1]
            if np.any(window < stringency):
                worst = first + int(np.nanargmin(window))
                seen.append((max(0, worst - 1), worst + 2))
            else:
                blind += [(max(0, first + low - 1), first + high + 1) for low, high in runs(np.isnan(window)).tolist()]
        return np.array(seen, np.int64).reshape(-1, 2) * step, np.array(blind, np.int64).reshape(-1, 2) * step

    def parted(self, broken: Bools) -> list[list[Chain]]:
        marks = [0, *(np.flatnonzero(broken | self.apart) + 1).tolist(), len(self.chains)]
        return [self.chains[first:last] for first, last in pairwise(marks)]


def polish(problem: ScaffoldingProblem, seams: Seams, scales: Scales) -> list[list[Chain]]:
    """Break the depleted seams, and scaffold the superscaffolds between them again by their ends alone.

    Short ends may lie wholly in unmappable sequence, so the seams that the wide triangle still finds depleted are
    broken once more, and joined by ends as long as it is.
    """
    stringency = scales.options.three_d_dna_stringency
    weak = seams.narrow.forgiving(scales.leniency(problem, seams.projection)).at(seams.at) < stringency
    scaffolds = _rejoined(problem, seams, weak, stringency, scales.tip)
    if scales.tip < scales.reach:
        seams = Seams.of(problem, scaffolds, scales)
        scaffolds = _rejoined(problem, seams, seams.apart, stringency, scales.reach)
    return scaffolds


def _rejoined(problem: ScaffoldingProblem, seams: Seams, weak: Bools, stringency: float, tip: int) -> list[list[Chain]]:
    broken = weak.copy()
    broken[seams.depleted(stringency)] = True
    scaffolds = megascaffolds(problem, [joined(part) for part in seams.parted(broken)], tip)
    return [[(piece,) for piece in joined(scaffold)] for scaffold in scaffolds]


def split(problem: ScaffoldingProblem, seams: Seams, scales: Scales) -> tuple[list[Chain], dict[str, int]]:
    """The raw chromosomal scaffolds, and how many boundaries each form of the search found."""
    form, stringency = scales.options.three_d_dna_split, scales.options.three_d_dna_stringency
    narrow = seams.narrow.at(seams.at)
    boundaries: dict[int, float] = {}
    if form != "telomeres":
        for limit in (stringency + MARGIN, stringency):
            for seam in seams.depleted(limit):
                boundaries[seam] = _lowest_near(seams.wide, int(seams.at[seam]))
    by_depletion = {seam for seam, score in boundaries.items() if score < stringency}
    if form != "depletion":
        cuts = np.union1d(seams.at[sorted(by_depletion)], seams.at[seams.apart])
        for peak in _telomere_peaks(problem, seams.projection, cuts, scales):
            if (weakest := seams.weakest(*peak)) is not None:
                score = float(np.nan_to_num(narrow[weakest], nan=stringency / 2))
                boundaries[weakest] = min(score, boundaries.get(weakest, score))
    chosen = _chosen(problem, seams, boundaries, stringency, scales.reach)
    broken = np.zeros(len(seams.at), np.bool_)
    broken[chosen] = True
    # What the scaffolder could not place collects at the boundaries and at the edges.
    for place in [0, *seams.at[broken | seams.apart].tolist(), int(seams.projection.edges[-1])]:
        first, last = np.searchsorted(seams.at, [place - scales.region, place + scales.region]).tolist()
        broken[first:last] |= narrow[first:last] < stringency / 2
    depleted = len(by_depletion.intersection(chosen))
    return [joined(part) for part in seams.parted(broken)], {"depletion": depleted, "telomeres": len(chosen) - depleted}


def _lowest_near(scores: Scores, position: int) -> float:
    near = scores.at(np.maximum(0, position + scores.resolution * np.arange(-1, 2)))
    return float(np.nan_to_num(near, nan=1).min())


def _chosen(
    problem: ScaffoldingProblem, seams: Seams, scores: dict[int, float], stringency: float, reach: int
) -> list[int]:
    """The seams below the stringency; with a chromosome count, the doubtful ones as far as the count needs them."""
    ranked = sorted(scores, key=scores.__getitem__)
    if problem.chromosomes is None:
        return [seam for seam in ranked if scores[seam] < stringency]
    chosen: list[int] = []
    for seam in ranked:
        cuts = np.union1d(seams.at[chosen], seams.at[seams.apart])
        found = np.count_nonzero(np.diff(cuts, prepend=0, append=seams.projection.edges[-1]) >= reach)
        if scores[seam] < stringency + (MARGIN if found < problem.chromosomes else -MARGIN):
            chosen.append(seam)
    return chosen


def _telomere_peaks(
    problem: ScaffoldingProblem, projection: Projection, cuts: Ints, scales: Scales
) -> list[tuple[int, int, Floats]]:
    """Stretches away from the scaffolds' edges that touch those edges far more than is usual, and by how much."""
    reach, apart = scales.reach, max(2 * scales.reach, scales.horizon)
    size, step = int(projection.edges[-1]), max(1, reach // STEPS_PER_REACH)
    bounds = np.concatenate([[0], cuts, [size]])
    centres = np.minimum(np.arange(size // step + 1) * step + step // 2, size - 1)
    owner = np.searchsorted(bounds, centres, "right") - 1
    inward = np.minimum(centres - bounds[owner], bounds[owner + 1] - centres)
    edge, inner = (inward < reach) & (np.diff(bounds)[owner] > 4 * reach), inward > 2 * reach
    if not inner.any():
        return []
    counts = np.zeros(len(centres))
    for xs, ys in projection.contacts(problem.contacts, problem.threads):
        far = ys - xs > apart
        i, j = xs[far] // step, ys[far] // step
        counts += np.bincount(np.concatenate([j[edge[i]], i[edge[j]]]), minlength=len(counts))
    summit = FAR_REACHING_SUMMIT if scales.horizon > reach else TELOMERE_ENRICHMENT
    enrichment = (counts + 1) / (np.median(counts[inner]) + 1)
    summits = np.zeros(len(counts), np.bool_)
    summits[find_peaks(np.log(enrichment), np.log(summit), prominence=np.log(PROMINENCE))[0]] = True
    return [
        (first * step, last * step, enrichment[first:last])
        for first, last in runs(enrichment > TELOMERE_ENRICHMENT).tolist()
        if inner[first:last].all() and summits[first:last].any()
    ]
