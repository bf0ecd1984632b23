"""The whole pipeline, and those of its steps that can follow another method."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from hicloom._kernels.arrays import Ints
from hicloom.genome.layout import Layout, Role
from hicloom.genome.projection import Projection
from hicloom.scaffolding.outcome import Outcome, Round, ScaffoldingProblem
from hicloom.scaffolding.shared.chains import Chain, conclude, count_notes, joined, length, open_chains, project
from hicloom.scaffolding.shared.ties import tied
from hicloom.scaffolding.three_d_dna.chromosomes import Seams, polish, split
from hicloom.scaffolding.three_d_dna.misjoins import edit, localise
from hicloom.scaffolding.three_d_dna.scaffolder import megascaffolds
from hicloom.scaffolding.three_d_dna.scales import Scales
from hicloom.scaffolding.three_d_dna.sealing import seal
from hicloom.scaffolding.three_d_dna.triangles import Scores
from hicloom.spec.published import ThreeDDnaOptions

TRACK_ROWS = 2_000  # more than a heatmap has pixels


def scaffold(problem: ScaffoldingProblem, options: ThreeDDnaOptions) -> Outcome:
    """Scaffold, correct misjoins, polish, split and seal."""
    pool, tiny = _filter(problem, options)
    if not pool:
        return _all_tiny(problem, tiny, options)
    problem.progress(0, "scaffolding")
    work = _Work.of(problem, options, megascaffolds(problem, pool), "3d-dna")
    misjoins = work.correct()
    if options.three_d_dna_polish:
        if options.three_d_dna_rounds:
            work.edit(misjoins)
        work.polish()
    return work.finish(tiny)


def correct_misjoins(problem: ScaffoldingProblem, options: ThreeDDnaOptions) -> Outcome:
    """Cut at misjoins, and keep none of the joins that were made to find them."""
    return scaffold(replace(problem, join=False), options.model_copy(update={"three_d_dna_polish": False}))


def polish_scaffolds(problem: ScaffoldingProblem, options: ThreeDDnaOptions) -> Outcome:
    return _after_scaffolding(problem, options, "3d-dna-polish", polished=True)


def split_scaffolds(problem: ScaffoldingProblem, options: ThreeDDnaOptions) -> Outcome:
    return _after_scaffolding(problem, options, "3d-dna-split", polished=False)


def _after_scaffolding(problem: ScaffoldingProblem, options: ThreeDDnaOptions, name: str, *, polished: bool) -> Outcome:
    pool, tiny = _filter(problem, options)
    if not pool:
        return _all_tiny(problem, tiny, options)
    scaffolds = [tied(chain, problem.layout) for chain in sorted(pool, key=length, reverse=True)]
    work = _Work.of(problem, options, scaffolds, name)
    if polished:
        work.polish()
    return work.finish(tiny)


@dataclass
class _Work:
    """The scaffolds as the steps leave them, and what has been cut out of them."""

    problem: ScaffoldingProblem
    scales: Scales
    scaffolds: list[list[Chain]]
    name: str
    inconsistent: list[Chain] = field(default_factory=list)
    rounds: list[Round] = field(default_factory=list)

    @classmethod
    def of(
        cls, problem: ScaffoldingProblem, options: ThreeDDnaOptions, scaffolds: list[list[Chain]], name: str
    ) -> _Work:
        return cls(problem, Scales.of(problem, project(map(joined, scaffolds), problem), options), scaffolds, name)

    def correct(self) -> Ints:
        """Rounds of editing and scaffolding, which stop early when one finds nothing to edit. Returns the misjoins
        that the last scaffolds show."""
        problem, options = self.problem, self.scales.options
        last = options.three_d_dna_rounds
        for number in range(last + 1):
            problem.progress(0.8 * (number + 1) / (last + 1), f"looking for misjoins, round {number}")
            projection = project(map(joined, self.scaffolds), problem)
            scores = self.scales.narrow_scores(problem, projection)
            candidates = scores.below(options.three_d_dna_stringency)
            misjoins = self._localise(projection, candidates)
            self._show(f"round-{number}", scores, misjoins)
            if number == last or not self.edit(misjoins):
                break
            self.scaffolds = megascaffolds(problem, [chain for scaffold in self.scaffolds for chain in scaffold])
        return misjoins

    def polish(self) -> None:
        self.problem.progress(0.85, "polishing")
        self.scaffolds = polish(self.problem, self._seams(), self.scales)

    def finish(self, tiny: Sequence[Chain]) -> Outcome:
        self.problem.progress(0.95, "splitting into chromosomes")
        seams = self._seams()
        self._show("before-splitting", seams.wide)
        raw, boundaries = split(self.problem, seams, self.scales)
        sealed, left_out = seal(raw, self.inconsistent)
        aside = [*left_out, *tiny]
        layout = conclude(self.problem, sealed, aside)
        details = {
            "populations": _populations(layout, tiny, left_out),
            "sealed": len(self.inconsistent) - len(left_out),
            "boundaries": boundaries,
            "resolution": self.scales.narrow,
            "wide_region": self.scales.reach,
        }
        return Outcome(layout, details, count_notes(self.problem, layout, "3D-DNA", aside), self.rounds)

    def _seams(self) -> Seams:
        """After a round of editing at low resolution, so that every large misjoin is a seam."""
        seams = Seams.of(self.problem, self.scaffolds, self.scales)
        options = self.scales.options
        candidates, blind = seams.candidates(options.three_d_dna_stringency)
        if options.three_d_dna_rounds and self.edit(np.vstack([self._localise(seams.projection, candidates), blind])):
            return Seams.of(self.problem, self.scaffolds, self.scales)
        return seams

    def _localise(self, projection: Projection, candidates: Ints) -> Ints:
        fine = self.scales.options.three_d_dna_fine_resolution
        return localise(self.problem, projection, candidates, self.scales.narrow, fine)

    def edit(self, misjoins: Ints) -> bool:
        """Whether anything was cut."""
        edited, excised = edit(self.problem, self.scaffolds, misjoins, self.scales.options.three_d_dna_min_length)
        changed, self.scaffolds = edited != self.scaffolds, edited
        self.inconsistent += excised
        return changed

    def _show(self, step: str, scores: Scores, misjoins: Ints | None = None) -> None:
        self.rounds.append(_round(f"{self.name}-{step}", self.scaffolds, scores, self.scales.options, misjoins))


def _filter(problem: ScaffoldingProblem, options: ThreeDDnaOptions) -> tuple[list[Chain], list[Chain]]:
    """The chains to scaffold, and the tiny ones."""
    chains, least = open_chains(problem.layout)[0], options.three_d_dna_min_length
    return [chain for chain in chains if length(chain) >= least], [chain for chain in chains if length(chain) < least]


def _all_tiny(problem: ScaffoldingProblem, tiny: Sequence[Chain], options: ThreeDDnaOptions) -> Outcome:
    layout = conclude(problem, [], tiny)
    note = f"No contig has {options.three_d_dna_min_length:,} bases, so 3D-DNA set them all aside as tiny."
    return Outcome(layout, {"populations": _populations(layout, tiny, [])}, [note])


def _round(
    name: str, scaffolds: Sequence[Sequence[Chain]], scores: Scores, options: ThreeDDnaOptions, fine: Ints | None = None
) -> Round:
    layout = Layout.of(map(joined, scaffolds))
    size, group = layout.length, -(-len(scores.score) // TRACK_ROWS)
    lowest = np.fmin.reduceat(scores.score, np.arange(0, len(scores.score), group)).round(3).tolist()
    step = group * scores.resolution
    tracks: dict[str, Sequence[Sequence[float]]] = {
        "score": [(n * step, min(size, (n + 1) * step), low) for n, low in enumerate(lowest) if not np.isnan(low)],
        "coarse": [(a, min(size, b), 1) for a, b in scores.below(options.three_d_dna_stringency).tolist()],
    }
    if fine is not None:
        tracks["fine"] = [(start, end, 1) for start, end in fine.tolist()]
    return Round(name, layout, tracks)


def _populations(layout: Layout, tiny: Sequence[Chain], inconsistent: Sequence[Chain]) -> dict[str, Any]:
    """The paper's four fates of the input, each as its pieces and their bases."""
    aside = {*joined(tiny), *joined(inconsistent)}
    groups = {
        "tiny": joined(tiny),
        "resolved": joined(s.pieces for s in layout.scaffolds if s.role == Role.CHROMOSOME),
        "unresolved": [p for s in layout.scaffolds if s.role == Role.UNPLACED for p in s.pieces if p not in aside],
        "inconsistent": joined(inconsistent),
    }
    return {name: {"pieces": len(pieces), "bases": length(pieces)} for name, pieces in groups.items()}
