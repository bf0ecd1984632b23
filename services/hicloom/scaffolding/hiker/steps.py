"""Orient the contigs of each scaffold by Viterbi decoding, and describe the evidence."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import softmax

from hicloom._kernels.arrays import Bools, Floats
from hicloom.genome.draft import Draft
from hicloom.scaffolding.hiker.distances import Distances, longest_spans
from hicloom.scaffolding.outcome import Outcome, ScaffoldingProblem
from hicloom.scaffolding.shared.chains import Chain, joined, length, middle
from hicloom.scaffolding.shared.orientation import Neighbours
from hicloom.scaffolding.shared.ties import tied
from hicloom.spec.published import HikerOptions

WINDOWS = 4  # of the relative orientation matrix, as in the paper's figure
WINDOW_SIDE = 4  # contigs on each side of the one that a window is about


def refine(problem: ScaffoldingProblem, options: HikerOptions) -> Outcome:
    layout = problem.layout
    problem.progress(0, "estimating the distribution of distances")
    distances = Distances.of(*longest_spans(layout.pieces(), problem.contacts), options.hiker_distance)
    problem.progress(0.1, "orienting contigs")
    scaffolds = [tied(scaffold.pieces, layout) for scaffold in layout.scaffolds]
    most = options.hiker_max_contigs - 1
    neighbours = Neighbours.of(problem, scaffolds, distances.log_density, most, distances.limit)
    flips = neighbours.likeliest()
    oriented = list(zip(layout.scaffolds, neighbours.oriented(flips), strict=True))
    result = replace(layout, scaffolds=tuple(replace(old, pieces=joined(new)) for old, new in oriented))
    details = {
        "flipped": int(flips.sum()),
        "distance": distances.limit,
        "exponent": round(distances.exponent, 3),
        "most_contigs_in_a_state": int(neighbours.reach.max(initial=0)) + 1,
        "orientation_matrices": _windows(
            neighbours, flips, [chain for _, new in oriented for chain in new], problem.draft
        ),
    }
    return Outcome(result, details)


def relative_orientations(neighbours: Neighbours, flips: Bools, first: int, last: int) -> Floats:
    """M[i, j]: the probability that chain i faces as chosen, from its contacts with chain j alone."""
    matrix = np.full((last - first, last - first), 0.5)
    for j in range(first, last):
        for i in range(max(first, j - int(neighbours.reach[j])), j):
            joint = softmax(neighbours.table[j, j - 1 - i])
            matrix[i - first, j - first] = joint[int(flips[i])].sum()
            matrix[j - first, i - first] = joint[:, int(flips[j])].sum()
    return matrix


def _windows(neighbours: Neighbours, flips: Bools, chains: Sequence[Chain], draft: Draft) -> list[dict[str, Any]]:
    """The matrix around the surest flips and around the least sure orientations."""
    starts = np.append(np.flatnonzero(neighbours.reach == 0), len(flips))
    owner = np.cumsum(neighbours.reach == 0) - 1
    ranked = np.argsort(neighbours.margins(flips), kind="stable")
    ranked = ranked[np.diff(starts)[owner[ranked]] > 1]
    centres: list[int] = []
    for candidates, wanted in ((ranked[flips[ranked]][::-1], WINDOWS // 2), (ranked, WINDOWS)):
        for centre in candidates.tolist():
            if len(centres) == wanted:
                break
            if all(abs(centre - other) > WINDOW_SIDE or owner[centre] != owner[other] for other in centres):
                centres.append(centre)
    windows = []
    for centre in centres:
        first = max(int(starts[owner[centre]]), centre - WINDOW_SIDE)
        last = min(int(starts[owner[centre] + 1]), centre + WINDOW_SIDE + 1)
        windows.append(
            {
                "centre": centre - first,
                "contigs": [draft.names[middle(chain)[0]] for chain in chains[first:last]],
                "lengths": list(map(length, chains[first:last])),
                "flipped": flips[first:last].tolist(),
                "matrix": relative_orientations(neighbours, flips, first, last).round(3).tolist(),
            }
        )
    return windows
