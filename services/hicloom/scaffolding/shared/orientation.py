"""The likeliest orientations of chains whose order is fixed: LACHESIS's weighted DAG and HiC-Hiker's hidden states."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from hicloom._kernels.arrays import Bools, Floats, Ints
from hicloom._kernels.jit import kernel
from hicloom.scaffolding.outcome import ScaffoldingProblem
from hicloom.scaffolding.shared.chains import Chain, project, turned

FLIP_COST = 1e-6  # of log-likelihood, so that a chain without evidence stays as it is


@dataclass(frozen=True)
class Neighbours:
    """The chains of some scaffolds, numbered through. Chain j is compared with the `reach[j]` chains before it.

    `table[j, n, a, b]` is the log-likelihood of the contacts between chain j - 1 - n, flipped if a is 1, and chain j,
    flipped if b is 1, less that with neither flipped.
    """

    scaffolds: Sequence[Sequence[Chain]]
    reach: Ints
    table: Floats

    @classmethod
    def of(
        cls,
        problem: ScaffoldingProblem,
        scaffolds: Sequence[Sequence[Chain]],
        log_density: Callable[[Ints], Floats],
        most: int,
        distance: int,
    ) -> Neighbours:
        """Neighbours are up to `most` places apart, with less than `distance` bases between them. Gaps count as 0."""
        projection = project((chain for scaffold in scaffolds for chain in scaffold), problem)
        at, counts = projection.edges, np.array([len(scaffold) for scaffold in scaffolds], np.int64)
        numbers = np.arange(len(at) - 1)
        first = np.maximum(np.repeat(np.cumsum(counts) - counts, counts), numbers - most)
        first = np.maximum(first, np.searchsorted(at[1:], at[:-1] - distance, "right"))
        horizon = at[np.searchsorted(first, numbers, "right")]
        table = np.zeros((len(numbers) * most, 2, 2))
        for xs, ys in projection.contacts(problem.contacts, problem.threads):
            i = np.searchsorted(at, xs, "right") - 1
            near = np.flatnonzero((ys >= at[i + 1]) & (ys < horizon[i]))
            xs, ys, i = xs[near], ys[near], i[near]
            j = np.searchsorted(at, ys, "right") - 1
            left, right = (xs, at[i] + at[i + 1] - 1 - xs), (ys, at[j] + at[j + 1] - 1 - ys)
            cells, present = j * most + (j - i - 1), log_density(ys - xs)
            for a, b in ((0, 1), (1, 0), (1, 1)):
                table[:, a, b] += np.bincount(cells, log_density(right[b] - left[a]) - present, len(table))
        return cls(scaffolds, numbers - first, table.reshape(-1, most, 2, 2))

    def likeliest(self) -> Bools:
        """Which chains to flip."""
        starts = np.concatenate([[0], np.cumsum(1 << np.append(self.reach, 0)[1:])])
        return _viterbi(self.table, self.reach, starts, 2 << int(self.reach.max(initial=0)))

    def margins(self, flips: Bools) -> Floats:
        """The log-likelihood that is lost by turning each chain alone from these orientations."""
        margins, state = np.zeros(len(flips)), flips.astype(np.int64)
        for n in range(self.table.shape[1]):
            (j,) = np.nonzero(self.reach > n)
            i = j - 1 - n
            chosen = self.table[j, n, state[i], state[j]]
            margins[i] += chosen - self.table[j, n, 1 - state[i], state[j]]
            margins[j] += chosen - self.table[j, n, state[i], 1 - state[j]]
        return margins

    def oriented(self, flips: Bools) -> list[list[Chain]]:
        each = iter(flips.tolist())
        return [[turned(chain, next(each)) for chain in scaffold] for scaffold in self.scaffolds]


@kernel
def _viterbi(table: Floats, reach: Ints, starts: Ints, states: int) -> Bools:
    """The flips f that maximise the sum over j and n < reach[j] of table[j, n, f[j - 1 - n], f[j]].

    Bit n of a state at chain j is f[j - n]. A state keeps only the bits that the next chain reaches back to.
    """
    count = len(reach)
    back, flips = np.zeros(starts[count], np.int16), np.zeros(count, np.bool_)
    score, following = np.zeros(states), np.zeros(states)
    for j in range(count):
        kept = starts[j + 1] - starts[j]
        for state in range(kept):
            following[state] = -np.inf
        for state in range(2 << reach[j]):
            total = score[state >> 1] - FLIP_COST * (state & 1)
            for n in range(reach[j]):
                total += table[j, n, (state >> (n + 1)) & 1, state & 1]
            if total > following[state & (kept - 1)]:
                following[state & (kept - 1)] = total
                back[starts[j] + (state & (kept - 1))] = state
        for state in range(kept):
            score[state] = following[state] - following[0]
    last = 0
    for j in range(count - 1, -1, -1):
        whole = back[starts[j] + last]
        flips[j], last = whole & 1, whole >> 1
    return flips
