"""The method `none`, for a layout that is only to be refined, judged or drawn."""

from __future__ import annotations

from dataclasses import replace

from hicloom.genome.layout import Layout, Role
from hicloom.scaffolding.likelihood.roles import SHORTEST, SMALLEST
from hicloom.scaffolding.outcome import Outcome, ScaffoldingProblem
from hicloom.spec.options import Options


def scaffold(problem: ScaffoldingProblem, options: Options) -> Outcome:
    """An imported layout that marks no chromosomes gets its long scaffolds marked, or as many as the hint says."""
    scaffolds = sorted(problem.layout.scaffolds, key=lambda scaffold: -scaffold.length)
    joined = any(len(scaffold.pieces) > 1 for scaffold in scaffolds)
    if any(scaffold.role != Role.UNPLACED for scaffold in scaffolds) or not (joined or problem.chromosomes):
        return Outcome(problem.layout)
    least = max(SMALLEST * scaffolds[0].length, SHORTEST)
    count = problem.chromosomes or sum(scaffold.length >= least for scaffold in scaffolds)
    marked = (replace(scaffold, role=Role.CHROMOSOME) for scaffold in scaffolds[:count])
    return Outcome(Layout((*marked, *scaffolds[count:])))
