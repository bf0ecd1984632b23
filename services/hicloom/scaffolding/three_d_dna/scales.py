"""The resolutions at which a library can be searched, for misjoins and for the ends of chromosomes."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from hicloom.genome.projection import Projection
from hicloom.scaffolding.outcome import ScaffoldingProblem
from hicloom.scaffolding.three_d_dna.triangles import Band, Scores
from hicloom.spec.published import ThreeDDnaOptions

CONTRAST = 5.0  # a triangle reaches only as far as contacts are this many times as dense as between distant loci
LEAST_REACH = 10_000
LEAST_TYPICAL = 25.0  # contacts in a triangle, at which chance alone depletes about one in a hundred
SAMPLED_CONTACTS = 4_000_000
WIDE_DEPTH = 15  # bins across the triangle that polishes and splits
QUARTILES = 8  # a misjoin's log score is this many times the lower quartile's, which measures a map's roughness
LEAST_THRESHOLD = 0.2  # however rough the map, a triangle this empty is a misjoin
MOST_BINS = 2_000_000
TIP_REGIONS = 2  # an end is this many narrow triangles long: further in, clustered telomeres outscore true neighbours
WIDENINGS = (1, 2, 4)  # times the reach; the last sees across an unmappable centromere of several megabases


@dataclass(frozen=True)
class Scales:
    """`narrow` is the resolution that finds misjoins, and `reach` the side of the wide triangle, both in bases.

    Contacts thin to `CONTRAST` times their far density at `horizon`, and are `excess` times denser at each of
    the `WIDENINGS` of the reach that lies within it.
    """

    narrow: int
    depth: int
    reach: int
    horizon: int
    excess: tuple[float, ...]
    options: ThreeDDnaOptions

    @classmethod
    def of(cls, problem: ScaffoldingProblem, projection: Projection, options: ThreeDDnaOptions) -> Scales:
        """The options' scales, made finer for short chromosomes and coarser for a shallow library."""
        size = int(projection.edges[-1])
        horizon, excess = _horizon(problem, projection, options.three_d_dna_wide_region)
        reach = min(horizon, options.three_d_dna_wide_region)
        depth = max(1, options.three_d_dna_region // options.three_d_dna_resolution - 1)
        narrow = max(min(options.three_d_dna_resolution, reach // (depth + 1)), size // MOST_BINS + 1)
        while True:
            scales = cls(narrow, depth, reach, horizon, excess, options)
            if 2 * narrow * (depth + 1) > reach or scales.narrow_scores(problem, projection).typical >= LEAST_TYPICAL:
                return scales
            narrow *= 2

    @property
    def region(self) -> int:
        return self.narrow * (self.depth + 1)

    @property
    def tip(self) -> int:
        """The length of a scaffold's end in polishing: the widest triangle's, where neighbours stand out that far."""
        widenings = WIDENINGS[1 : len(self.excess)]
        return max([TIP_REGIONS * self.region, *(times * self.reach for times in widenings)])

    def narrow_scores(self, problem: ScaffoldingProblem, projection: Projection) -> Scores:
        scores = self._strict_scores(problem, projection)
        return scores.forgiving(self._leniency(scores))

    def leniency(self, problem: ScaffoldingProblem, projection: Projection) -> float:
        """How many times emptier a narrow triangle must be on this map than on a smooth one, to be a misjoin."""
        return self._leniency(self._strict_scores(problem, projection))

    def _strict_scores(self, problem: ScaffoldingProblem, projection: Projection) -> Scores:
        band = Band.of(projection, problem.contacts, self.narrow, self.depth, problem.threads)
        return Scores.of(band, band.saturation(self.options.three_d_dna_saturation, 2 * self.depth))

    def _leniency(self, scores: Scores) -> float:
        if np.isnan(scores.score).all():
            return 1
        noise = max(LEAST_THRESHOLD, float(np.nanpercentile(scores.score, 25)) ** QUARTILES)
        return max(1, self.options.three_d_dna_stringency / noise)

    def seam_scores(self, problem: ScaffoldingProblem, projection: Projection) -> Scores:
        """Saturated as high as the paper allows, since clustered telomeres reach the usual saturation."""
        band = Band.of(projection, problem.contacts, self.narrow, self.depth, problem.threads)
        return Scores.of(band, band.saturation(None, self.depth))

    def wide_scores(self, problem: ScaffoldingProblem, projection: Projection) -> Scores:
        """The lowest score of the widenings. A wider triangle averages more domains, so less is forgiven it."""
        resolution = max(self.reach // WIDE_DEPTH, int(projection.edges[-1]) // MOST_BINS + 1)
        found = []
        for times, excess in zip(WIDENINGS, self.excess, strict=False):
            band = Band.of(projection, problem.contacts, times * resolution, WIDE_DEPTH - 1, problem.threads)
            found.append(Scores.of(band, band.saturation(None, WIDE_DEPTH)).forgiving(max(1, excess / times) ** 0.5))
        starts = np.arange(len(found[0].score)) * resolution
        return replace(found[0], score=np.fmin.reduce([scores.at(starts) for scores in found]))


def _horizon(problem: ScaffoldingProblem, projection: Projection, most: int) -> tuple[int, tuple[float, ...]]:
    """The distance along the axis at which contacts have thinned to `CONTRAST` times their density far away,
    and how many times denser than that they are at the `WIDENINGS` of `most` that are nearer."""
    size = int(projection.edges[-1])
    if size <= 8 * LEAST_REACH:
        return LEAST_REACH, (1,)
    marks = np.append(np.geomspace(LEAST_REACH, size / 4, 60), size)
    counts = np.zeros(len(marks) - 1)
    stride = problem.contacts.total // SAMPLED_CONTACTS + 1
    for xs, ys in projection.contacts(problem.contacts, problem.threads):
        counts += np.histogram(ys[::stride] - xs[::stride], marks)[0]
    density = counts / np.diff(size * marks - marks**2 / 2)
    (dense,) = np.nonzero(density > CONTRAST * density[-1])
    horizon = int(marks[dense[-1] + 1]) if len(dense) else size // 4
    if horizon <= most or not density[-1]:
        return horizon, (1,)
    reaches = [times * most for times in WIDENINGS if times * most <= horizon]
    return horizon, tuple((np.interp(reaches, marks[1:], density) / (CONTRAST * density[-1])).clip(min=1).tolist())
