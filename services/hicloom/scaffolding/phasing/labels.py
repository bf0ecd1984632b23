"""The pieces of one set of homologous chromosomes, dealt out to its copies.

The score sums the couplings of the pairs of pieces that share a copy, and each piece's prior for its copy. Pieces that
lie on top of each other cannot share one. So two copies can trade only whole *stacks*: pieces of the two that overlaps
tie together. A move trades a range of consecutive stacks.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components
from scipy.special import expit

from hicloom._kernels.arrays import Bools, Floats, Ints
from hicloom.scaffolding.phasing.cells import NONE

BEAM = 200
LEAST_GAIN = 1e-6
STEADY = 40.0  # log odds at stake, beyond which the copies' differences in visibility outweigh chance
CERTAIN = 50.0  # log odds


class Certainty(NamedTuple):
    """For each piece, the log odds that it is on its `own` copy, and that it follows `onward` from that copy's piece
    before it. Of the trades that would part them, the riskiest loses log odds `switch` and moves `stake` cells.
    """

    own: Floats
    onward: Floats
    switch: Floats
    stake: Floats


@dataclass
class Deal:
    """Pieces are in order along the chromosome, and `sizes` are in cells. `label` is each one's copy, or NONE."""

    coupling: Floats
    clash: Bools
    sizes: Ints
    prior: Floats
    label: Ints

    @classmethod
    def of(cls, coupling: Floats, clash: Bools, sizes: Ints, copies: int) -> Deal:
        deal = cls(coupling, clash, sizes, np.zeros((len(sizes), copies)), _swept(coupling, clash, sizes, copies))
        deal.improve()
        return deal

    def improve(self) -> None:
        improved = True
        while improved:
            improved = False
            for pair in self._pairs():
                while (move := self._best_move(pair)) is not None:
                    self.label[move], improved = sum(pair) - self.label[move], True

    def certainty(self) -> Certainty:
        count = len(self.label)
        against, risk = np.full((2, count), np.exp(-CERTAIN)), np.zeros(count)
        switch, stake = np.full(count, CERTAIN), np.zeros(count)
        for pair in self._pairs():
            members, stack = self._stacks(pair)
            contacts, prior = self._losses(pair, members, stack)
            weight = _cuts(_summed(abs(self.coupling[np.ix_(members, members)]), stack, 1.0))
            loss = (contacts / (1 + abs(weight) / STEADY) + prior).clip(-CERTAIN, CERTAIN)
            loss[np.tril_indices(len(loss))] = np.inf
            before = np.append(0, np.cumsum(np.bincount(stack, self.sizes[members])))
            size = abs(before - before[:, None])
            # With no prior the copies' numbers mean nothing, and it is the smaller side that is taken to move.
            moves = loss if self.prior.any() else np.where(2 * size <= before[-1], loss, np.inf)
            holding = np.minimum.accumulate(np.minimum.accumulate(moves[:, ::-1], axis=1)[:, ::-1]).diagonal(1)
            against[0, members] += np.exp(-holding[stack])
            loss, size = np.minimum(loss, loss.T), np.minimum(size, before[-1] - size) / 2
            risks = expit(-loss) * size
            for copy in pair:
                own = self.label[members] == copy
                for piece, low, high in zip(members[own][1:], stack[own], stack[own][1:], strict=False):
                    if low < high:
                        between = slice(low + 1, high + 1)
                        against[1, piece] += np.exp(-loss[between].min())
                        if risks[between].max() > risk[piece]:
                            worst = risks[between].argmax()
                            risk[piece], switch[piece], stake[piece] = (
                                t[between].flat[worst] for t in (risks, loss, size)
                            )
        return Certainty(-np.log(against[0]), -np.log(against[1]), switch, stake)

    def _pairs(self) -> Iterator[tuple[int, int]]:
        return (pair for pair in combinations(range(self.prior.shape[1]), 2) if np.isin(self.label, pair).any())

    def _stacks(self, pair: tuple[int, int]) -> tuple[Ints, Ints]:
        """The pieces of two copies, and the stack of each."""
        members = np.flatnonzero(np.isin(self.label, pair))
        return members, connected_components(csr_array(self.clash[np.ix_(members, members)]), directed=False)[1]

    def _losses(self, pair: tuple[int, int], members: Ints, stack: Ints) -> tuple[Floats, Floats]:
        """At [i, j], what trading the stacks `i:j` loses in couplings, and in priors."""
        label = self.label[members]
        agreement = _summed(self.coupling[np.ix_(members, members)], stack, np.where(label == pair[0], 1.0, -1.0))
        held = self.prior[members, label] - self.prior[members, sum(pair) - label]
        before = np.append(0, np.cumsum(np.bincount(stack, held)))
        return _cuts(agreement), before - before[:, None]

    def _best_move(self, pair: tuple[int, int]) -> Ints | None:
        members, stack = self._stacks(pair)
        loss = np.triu(np.add(*self._losses(pair, members, stack)))
        first, last = np.unravel_index(loss.argmin(), loss.shape)
        return members[(first <= stack) & (stack < last)] if loss[first, last] < -LEAST_GAIN else None


def _summed(coupling: Floats, stack: Ints, sign: Floats | float) -> Floats:
    """The couplings between stacks, each times its two pieces' signs."""
    gather = csr_array((sign * np.ones(len(stack)), (stack, np.arange(len(stack)))))
    summed: Floats = gather @ (gather @ coupling).T
    np.fill_diagonal(summed, 0)
    return summed


def _cuts(table: Floats) -> Floats:
    """At [i, j], the sum of a symmetric table over the pairs of which just one lies in `i:j`."""
    sums = np.pad(table.cumsum(axis=0).cumsum(axis=1), (1, 0))
    rows, square = sums[:, -1], sums.diagonal()
    cuts: Floats = rows - rows[:, None] - (square + square[:, None] - 2 * sums)
    return cuts


def _swept(coupling: Floats, clash: Bools, sizes: Ints, copies: int) -> Ints:
    """A beam search along the chromosome. A piece that is left out loses its size."""
    labels, scores = np.zeros((1, 0), np.int8), np.zeros(1)
    for piece in range(len(sizes)):
        near = np.flatnonzero((coupling[piece, :piece] != 0) | clash[piece, :piece])
        weight = np.where(clash[piece, near], -1e15, coupling[piece, near])
        gains = np.column_stack([(labels[:, near] == copy) @ weight + sizes[piece] for copy in range(copies)])
        gains[np.arange(copies) > labels.max(axis=1, initial=NONE)[:, None] + 1] = -np.inf  # unused copies are alike
        totals = scores[:, None] + np.pad(gains, ((0, 0), (1, 0)))
        best = np.argsort(-totals.ravel(), kind="stable")[:BEAM]
        state, choice = np.divmod(best[totals.ravel()[best] > -1e14], copies + 1)
        labels, scores = np.column_stack([labels[state], (choice - 1).astype(np.int8)]), totals[state, choice]
    return np.asarray(labels[0], np.int64)
