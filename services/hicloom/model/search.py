"""Greedy joining and local search on one table of scores."""

from __future__ import annotations

import numpy as np

from hicloom._kernels.arrays import Floats, Ints
from hicloom._kernels.threads import ordered_map, over_ranges
from hicloom.model.chains import FREE, Chains, open_rings
from hicloom.model.moves import LEAST_GAIN, best_moves, join_best, least_losses, make_moves, strengths
from hicloom.model.scores import Joins, Scores

MOST_SWEEPS = 8


def join(scores: Scores, joins: Joins) -> Ints:
    """Join free ends, the surest first, until none is worth it. Returns the ends of the blocks that were joined."""
    before = joins.mate.copy()
    ends = Chains.of(joins.mate, scores.lengths).tips()
    tips = np.full(len(joins.mate), FREE)
    tips[ends] = ends[np.arange(len(ends)) ^ 1]
    while join_best(scores, joins, tips):
        pass
    return np.flatnonzero(np.repeat((joins.mate != before).reshape(-1, 2).any(axis=1), 2))


def improve(scores: Scores, joins: Joins, ends: Ints, threads: int, *, loose: bool) -> None:
    """Make the moves that raise the likelihood, the best first, from `ends` on until none is left."""
    for _ in range(MOST_SWEEPS):
        chains = Chains.of(joins.mate, scores.lengths)
        moves = _gaining_moves(scores, chains, joins, ends, threads, loose)
        if not len(moves):
            break
        touched, before = make_moves(scores, chains, joins, moves, loose), joins.mate.copy()
        open_rings(joins.mate, np.zeros(len(touched), np.bool_))
        ends = np.flatnonzero(touched | (joins.mate != before))


def margins(scores: Scores, joins: Joins, threads: int) -> tuple[Floats, Floats]:
    """By how much each end's join beats the best move that undoes it, and each block's direction the other one."""
    chains, strength, count = (
        Chains.of(joins.mate, scores.lengths),
        strengths(scores, joins, joins.ends()),
        len(joins.mate),
    )

    def part(number: int) -> tuple[Floats, Floats]:
        order, flip = np.full(count, np.inf), np.full(count // 2, np.inf)
        span = count * number // threads, count * (number + 1) // threads
        least_losses(scores, chains, joins.copy(), strength, *span, order, flip)
        return order, flip

    order, flip = (np.min(parts, axis=0) for parts in zip(*ordered_map(part, range(threads), threads), strict=True))
    return order, np.where(np.isfinite(flip), flip, 0)


def _gaining_moves(scores: Scores, chains: Chains, joins: Joins, ends: Ints, threads: int, loose: bool) -> Ints:
    strength = strengths(scores, joins, ends)
    parts = over_ranges(
        lambda a, b: best_moves(scores, chains, joins.copy(), strength, ends[a:b], loose), len(ends), threads
    )
    gains, moves = (np.concatenate(column) for column in zip(*parts, strict=True))
    order = np.argsort(-gains, kind="stable")
    return moves[order[gains[order] > LEAST_GAIN]]
