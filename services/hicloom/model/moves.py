"""Moves: small changes to how blocks are joined, and what each would add to the log-likelihood.

A move is a row of three joins to undo, three to make, and room for the gaps of the first three. A join is two ends,
and is skipped if one is FREE.
"""

from __future__ import annotations

import math

import numpy as np

from hicloom._kernels.arrays import Bools, Floats, Ints
from hicloom._kernels.casts import flag, signed
from hicloom._kernels.jit import inline_kernel, kernel, lean_kernel
from hicloom.model.chains import FREE, Chains
from hicloom.model.priors import PARTNERS as GIVEN
from hicloom.model.scores import CANDIDATES, MOST_BLOCKS, Joins, Scores, across

RUN = 3  # blocks in the longest run that is moved without a reason to pick its far end
STEPS = 2  # blocks that a run is moved past without a reason to pick its new place
MOST_MOVES = (CANDIDATES + GIVEN + 2 * STEPS + 1) * (RUN + CANDIDATES + 3) + RUN + 2
LEAST_GAIN = 0.15
LOCAL = 30  # blocks
HOPELESS = -5.0
BEYOND_DOUBT = -25.0
WIDTH = 15
_GLANCE, _FULL = signed(3), signed(MOST_BLOCKS)
_KEEP, _REFIT = flag(False), flag(True)


@lean_kernel
def play(scores: Scores, joins: Joins, move: Ints, loose: bool, first_score: float, depth: int) -> float:
    """Make a move and return its gain. With `loose`, a join that would lose is not made.

    `first_score`, unless it is NaN, is the score of the first join that the move undoes.
    """
    mate, gain = joins.mate, 0.0
    for i in range(3):
        a, b = move[2 * i], move[2 * i + 1]
        if a != FREE and b != FREE:
            mate[a] = mate[b] = FREE
            move[12 + i] = joins.gaps[a]
            gain -= first_score if i == 0 and not math.isnan(first_score) else across(scores, joins, a, b, _KEEP, depth)
    for i in range(3, 6):
        a, b = move[2 * i], move[2 * i + 1]
        if a != FREE and b != FREE:
            score = across(scores, joins, a, b, _REFIT, depth)
            if score > 0 or not loose:
                mate[a], mate[b], gain = b, a, gain + score
    return gain


@lean_kernel
def take_back(joins: Joins, move: Ints) -> None:
    mate, gaps, _ = joins
    for i in range(5, -1, -1):
        a, b = move[2 * i], move[2 * i + 1]
        if a != FREE and b != FREE and i >= 3:
            mate[a] = mate[b] = FREE
        elif a != FREE and b != FREE:
            mate[a], mate[b] = b, a
            gaps[a] = gaps[b] = move[12 + i]


@lean_kernel
def _try(scores: Scores, joins: Joins, move: Ints, loose: bool, first_score: float, floor: float) -> float:
    """A move's gain. A glance at the nearest blocks settles most moves, by showing a gain under `floor`."""
    gain = play(scores, joins, move, loose, math.nan, _GLANCE)
    take_back(joins, move)
    if gain >= floor:
        gain = play(scores, joins, move, loose, first_score, _FULL)
        take_back(joins, move)
    return gain


@lean_kernel
def _remade(move: Ints, a: int, b: int) -> bool:
    found = False
    for i in range(6, 12):
        found |= move[i] == a and move[i ^ 1] == b
    return found


@inline_kernel
def _faces_on(reverse: Bools, end: int) -> bool:
    """Whether an end points towards the end of its chain."""
    return bool((end & 1) != reverse[end >> 1])


@lean_kernel
def _add(moves: Ints, count: int, ends: tuple[int, ...]) -> int:
    for i in range(12):
        moves[count, i] = ends[i]
    return count + 1


@lean_kernel
def _note(ends: Ints, count: int, end: int) -> int:
    for i in range(count):
        if ends[i] == end:
            return count
    ends[count] = end
    return count + (end != FREE)


@kernel
def list_moves(scores: Scores, chains: Chains, mate: Ints, end: int, loose: bool, moves: Ints) -> int:
    """Fill `moves` with those that give `end` another mate, and return their number.

    Two joins may swap partners, which reverses the stretch between them; or a run that begins at `end` may move
    into another join. Unless `loose`, no move joins two chains of several blocks or breaks one in two.
    """
    first, path, chain, rank, reverse, _ = chains
    none, old, home, count = signed(FREE), mate[end], chain[end >> 1], 0
    inward = -1 if _faces_on(reverse, end) else 1
    far_tip = path[first[home]] if inward < 0 else path[first[home + 1] - 1] ^ 1
    targets, fars = np.empty(CANDIDATES + GIVEN + 2 * STEPS + 2, np.int64), np.empty(RUN + CANDIDATES + 3, np.int64)
    wanted, walker = signed(0), old
    for target in scores.given[end]:
        wanted = _note(targets, wanted, target)
    for target in scores.candidates[end]:
        wanted = _note(targets, wanted, target)
    for _ in range(STEPS):
        if walker != FREE:
            wanted = _note(targets, wanted, walker ^ 1)
            walker = mate[walker ^ 1]
            wanted = _note(targets, wanted, walker)
    far = end ^ 1
    for _ in range(RUN):
        beyond = mate[far]
        if old != FREE or beyond != FREE:
            count = _add(moves, count, (end, old, far, beyond, none, none, end, beyond, far, old, none, none))
        if beyond == FREE:
            break
        far = beyond ^ 1
    if loose and old != FREE:
        count = _add(
            moves, count, (end, old, end ^ 1, mate[end ^ 1], none, none, old, mate[end ^ 1], none, none, none, none)
        )
    for target in targets[:wanted]:
        if target == old or target >> 1 == end >> 1:
            continue
        loser, same = mate[target], chain[target >> 1] == home
        if _faces_on(reverse, target) == _faces_on(reverse, end) if same else loose or old != FREE or loser != FREE:
            count = _add(moves, count, (end, old, target, loser, none, none, end, target, old, loser, none, none))
        runs, far = 0, end ^ 1
        for _ in range(RUN):
            runs, far = _note(fars, runs, far), far if mate[far] == FREE else mate[far] ^ 1
        if loser != FREE:
            for far in scores.candidates[loser]:
                runs = _note(fars, runs, far)
            runs = _note(fars, runs, far_tip if old == FREE else none)
        for far in fars[:runs]:
            size = (rank[far >> 1] - rank[end >> 1]) * inward
            if chain[far >> 1] != home or size < 0 or _faces_on(reverse, far) == _faces_on(reverse, end):
                continue
            beyond = mate[far]
            if (same and 0 <= (rank[target >> 1] - rank[end >> 1]) * inward <= size) or target == beyond:
                continue
            if loose or loser != FREE or size == 0 or old != FREE or beyond != FREE:
                count = _add(moves, count, (end, old, far, beyond, target, loser, old, beyond, end, target, far, loser))
    return count


@lean_kernel
def _add_rotation(scores: Scores, chains: Chains, joins: Joins, end: int, moves: Ints, count: int) -> int:
    """Where a chain's two free ends attract each other, the ring may belong open at its weakest join instead."""
    (first, path, chain, _, _, _), mate = chains, joins.mate
    low, high, none = first[chain[end >> 1]], first[chain[end >> 1] + 1], signed(FREE)
    tip = path[high - 1] ^ 1
    if end != path[low] or high - low < 2:
        return count
    drawn = scores.given[end, 0] == tip
    for i in range(CANDIDATES):
        drawn |= scores.candidates[end, i] == tip
    if not drawn:
        return count
    weakest, least = path[low + 1], math.inf
    for rank in range(low + 1, high):
        score = across(scores, joins, path[rank], mate[path[rank]], _KEEP, _FULL)
        if score < least:
            weakest, least = path[rank], score
    return _add(moves, count, (end, none, tip, none, weakest, mate[weakest], end, tip, none, none, none, none))


@kernel
def best_moves(
    scores: Scores, chains: Chains, joins: Joins, strength: Floats, ends: Ints, loose: bool
) -> tuple[Floats, Ints]:
    """The best move of each of `ends`, with its gain. `strength` is the score of each end's present join."""
    moves = np.empty((MOST_MOVES, WIDTH), np.int64)
    gains, best = np.zeros(len(ends)), np.empty((len(ends), WIDTH), np.int64)
    for i, end in enumerate(ends):
        count = list_moves(scores, chains, joins.mate, end, loose, moves)
        for move in moves[: _add_rotation(scores, chains, joins, end, moves, count)]:
            gain = _try(scores, joins, move, loose, strength[end], HOPELESS)
            if gain > gains[i]:
                gains[i] = gain
                for column in range(WIDTH):
                    best[i, column] = move[column]
    return gains, best


@kernel
def least_losses(
    scores: Scores, chains: Chains, joins: Joins, strength: Floats, low: int, high: int, order: Floats, flip: Floats
) -> None:
    """Lower `order` to the least loss of a move that undoes each end's join, over the moves of the ends `low:high`.

    `flip` gets the loss of turning each block round where it lies.
    """
    moves, loose = np.empty((MOST_MOVES, WIDTH), np.int64), flag(False)
    for end in range(low, high):
        for i in range(list_moves(scores, chains, joins.mate, end, loose, moves)):
            move = moves[i]
            loss = -_try(scores, joins, move, loose, strength[end], BEYOND_DOUBT)
            for j in range(6):
                if move[j] != FREE and move[j ^ 1] != FREE and not _remade(move, move[j], move[j ^ 1]):
                    order[move[j]] = min(order[move[j]], loss)
            if i == 0 and strength[end] + strength[end ^ 1] != 0:
                flip[end >> 1] = min(flip[end >> 1], loss)


@kernel
def strengths(scores: Scores, joins: Joins, ends: Ints) -> Floats:
    """Refit the gaps of the joins at `ends`, and return the score of each one's join; 0 for any other end."""
    mate = joins.mate
    strength = np.zeros(len(mate))
    for refit in (_REFIT, _KEEP):
        done = np.zeros(len(mate), np.bool_)
        for end in ends:
            if mate[end] != FREE and not done[end]:
                done[mate[end]] = True
                strength[end] = strength[mate[end]] = across(scores, joins, end, mate[end], refit, _FULL)
    return strength


@kernel
def make_moves(scores: Scores, chains: Chains, joins: Joins, moves: Ints, loose: bool) -> Bools:
    """Make, in turn, each move that still applies, gains and closes no ring. Returns the ends to look at again."""
    mate = joins.mate
    touched = np.zeros(len(mate), np.bool_)
    for move in moves:
        applies = True
        for i in range(6):
            applies &= move[i] == FREE or mate[move[i]] == move[i ^ 1]
        if not applies:
            touched[move[0]] = True
        elif play(scores, joins, move, loose, math.nan, _FULL) < LEAST_GAIN or _closes_ring(chains, mate, move):
            take_back(joins, move)
            touched[move[0]] = True
        else:
            for start in move[:6]:
                end = start
                for _ in range(RUN):
                    if end != FREE:
                        touched[end] = touched[end ^ 1] = True
                        end = mate[end ^ 1]
    return touched


@kernel
def _closes_ring(chains: Chains, mate: Ints, move: Ints) -> bool:
    """A move within a few blocks is followed for a few blocks only, as walking a whole chromosome would cost most.

    It closes a longer ring only if another move has just rearranged those blocks, and `improve` opens that one.
    """
    low, high = len(mate), 0
    for end in move[:6]:
        if end != FREE and chains.first[chains.chain[end >> 1] + 1] - chains.first[chains.chain[end >> 1]] > 1:
            low, high = min(low, chains.rank[end >> 1]), max(high, chains.rank[end >> 1])
    for start in move[6:12:2]:
        onward, back = (mate[start ^ 1], mate[start]) if start != FREE else (FREE, FREE)
        for _ in range(10 * LOCAL if high - low <= LOCAL else len(mate)):
            if onward == FREE or back == FREE:
                break
            if onward == start:
                return True
            onward, back = mate[onward ^ 1], mate[back ^ 1]
    return False


@kernel
def join_best(scores: Scores, joins: Joins, tips: Ints) -> int:
    """Join the free ends that are each other's best and that gain by it. `tips[end]` is its chain's other end."""
    mate = joins.mate
    best, value = np.full(len(mate), FREE, np.int64), np.zeros(len(mate))
    for a in range(len(mate)):
        for i in range(CANDIDATES + GIVEN if mate[a] == FREE else 0):
            b = scores.candidates[a, i] if i < CANDIDATES else scores.given[a, i - CANDIDATES]
            if b != FREE and mate[b] == FREE and b != tips[a]:
                score = across(scores, joins, min(a, b), max(a, b), _REFIT, _FULL)
                for x, y in ((signed(a), b), (b, signed(a))):
                    if score > value[x]:
                        best[x], value[x] = y, score
    made = 0
    for a in range(len(mate)):
        b = best[a]
        if b > a and best[b] == a and b != tips[a]:
            across(scores, joins, a, b, _REFIT, _FULL)
            mate[a], mate[b], made = b, a, made + 1
            tips[tips[a]], tips[tips[b]] = tips[b], tips[a]
    return made
