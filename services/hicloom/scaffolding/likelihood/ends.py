"""Where chromosomes end: doubtful joins are undone, and free ends joined, by how they compare with their rivals."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hicloom._kernels.arrays import Bools, Ints
from hicloom.model.chains import FREE, Chains
from hicloom.model.crossing import Crossing
from hicloom.model.decay import SCALES
from hicloom.scaffolding.likelihood.assembly import Assembly
from hicloom.scaffolding.likelihood.rivals import Contest, narrowest_window

DOUBTFUL = 0.25  # of the usual close contacts; a join with more is not tested
FIRST_SEEN = 20.0  # contacts
SEEN_SHARE = 0.35  # of them must be there; some of the dead sequence is usually missing from the draft
MOST_JOINS = 150  # tested at once, which bounds the table of ends against ends
MOST_CHAINS = 200
MOST_ROUNDS = 8

# Least excess over the rivals.
DECISIVE = 4.0  # in three rings, whatever else is true
CLEAR = 2.5  # in two rings, for ends in one territory; small chromosomes that keep together reach 1.7
LIKELY = 1.17  # in one ring and unrivalled, as across an rDNA array; more where the rivals are few
EXPLAINED = 1.6  # in one ring, for a join that dead sequence explains, as across a centromere
AS_GIVEN = 1.15  # in one ring, for a join that the input had
HINTED = 1.0  # in one ring, when the user expects fewer chromosomes
TELOMERE = 3.0  # times more is needed at an end that has a telomere


class Pairing(NamedTuple):
    """`support` is the excess over what is needed: 1 or more is enough."""

    support: float
    excess: float
    left: int
    right: int


def settle_ends(assembly: Assembly) -> list[Pairing]:
    """Returns the joins made between free ends."""
    for _ in range(MOST_ROUNDS):
        if not (failed := [pair for pair in doubtful_joins(assembly, assembly.chains()) if pair.support < 1]):
            break
        _undo(assembly, failed)
    assembly.refit()
    made: list[Pairing] = []
    for _ in range(MOST_ROUNDS):
        if not (joined := make_joins(assembly, [pair for pair in open_pairings(assembly, made) if pair.support >= 1])):
            break
        made += joined
    return made + _join_across_dead_sequence(assembly, made)


def doubtful_joins(assembly: Assembly, chains: Chains) -> list[Pairing]:
    """The joins that few close contacts cross, the barest first, each weighed against its rivals."""
    crossing = assembly.crossing(chains)
    window = narrowest_window(assembly.decay, assembly.bins.shift)
    share = ((crossing.observed + 1) / (assembly.decay.crossing() + 1))[:, window + 1 : window + 3]
    share = np.where(assembly.settled[crossing.left], 1, share.min(axis=1, initial=1))
    seen = np.concatenate([[0], np.cumsum(assembly.pieces.visible[chains.path >> 1])])
    at, chain = seen[chains.rank[crossing.right >> 1]], chains.chain[crossing.right >> 1]
    room = np.minimum(at - seen[chains.first[chain]], seen[chains.first[chain + 1]] - at)
    chosen: list[int] = []
    for row in np.lexsort((crossing.observed[:, min(window + 3, len(SCALES) - 1)], share.round(2))).tolist():
        if share[row] >= DOUBTFUL or len(chosen) == MOST_JOINS:
            break
        if room[row] >= SCALES[window] and not np.any(abs(at[chosen] - at[row]) < SCALES[window]):
            chosen.append(row)
    return _weigh_joins(assembly, chains, crossing, np.array(chosen, np.int64))


def open_pairings(assembly: Assembly, made: list[Pairing]) -> list[Pairing]:
    """Pairs of free ends that are each other's best, the best supported first. Ends in `made` stay rivals."""
    chains = assembly.chains()
    ends = _free_ends(assembly, chains)
    if len(ends) < 4:
        return []
    contest = Contest.of(assembly, chains, np.array([*ends, *(end for pair in made[-MOST_JOINS:] for end in pair[2:])]))
    pairs = sorted(
        (_weigh(assembly, contest, a, b) for a, b in contest.favourites(len(ends))),
        reverse=True,
    )
    taken: set[int] = set()
    best = []
    for pair in pairs:
        if not {pair.left, pair.right} & taken:
            best.append(pair)
        taken |= {pair.left, pair.right}
    return best


def make_joins(assembly: Assembly, pairs: list[Pairing]) -> list[Pairing]:
    """Join the pairs in turn, but never one chain twice: its windows change with the first join."""
    chain, used, made = assembly.chains().chain, set[int](), []
    for pair in pairs:
        both = {int(chain[pair.left >> 1]), int(chain[pair.right >> 1])}
        if not both & used:
            assembly.mate[[pair.left, pair.right]] = pair.right, pair.left
            used |= both
            made.append(pair)
    return made


def _undo(assembly: Assembly, pairs: list[Pairing]) -> None:
    assembly.mate[[end for pair in pairs for end in (pair.left, pair.right)]] = FREE


def _join_across_dead_sequence(assembly: Assembly, made: list[Pairing]) -> list[Pairing]:
    """Whether dead sequence explains a bare join shows only once it is made. So make it, and weigh it again."""
    tried = make_joins(assembly, [pair for pair in open_pairings(assembly, made) if pair.excess >= EXPLAINED])
    if not tried:
        return []
    chains = assembly.chains()
    crossing = assembly.crossing(chains)
    rows = np.flatnonzero(np.isin(crossing.left, [end for pair in (*tried, *made) for end in pair[2:]]))
    fresh = {end for pair in tried for end in pair[2:]}
    weighed = [pair for pair in _weigh_joins(assembly, chains, crossing, rows) if pair.left in fresh]
    _undo(assembly, [pair for pair in weighed if pair.support < 1])
    return [pair for pair in weighed if pair.support >= 1]


def _weigh_joins(assembly: Assembly, chains: Chains, crossing: Crossing, rows: Ints) -> list[Pairing]:
    if not len(rows):
        return []
    ends = np.concatenate([crossing.left[rows], crossing.right[rows], _free_ends(assembly, chains)])
    contest, explained = Contest.of(assembly, chains, ends), _as_expected(crossing)[rows].tolist()
    return [_weigh(assembly, contest, a, a + len(rows), explained[a]) for a in range(len(rows))]


def _as_expected(crossing: Crossing) -> Bools:
    """Joins that are bare only because they lie in dead sequence: what is first seen across them is as it should be."""
    rows, first = np.arange(len(crossing.left)), (crossing.expected >= FIRST_SEEN).argmax(axis=1)
    observed, expected, background = (column[rows, first] for column in crossing[2:])
    sound: Bools = (expected >= np.maximum(FIRST_SEEN, 3 * background)) & (observed >= SEEN_SHARE * expected)
    return sound


def _free_ends(assembly: Assembly, chains: Chains) -> Ints:
    visible = chains.sums(assembly.pieces.visible * ~assembly.aside)
    largest = np.argsort(-visible, kind="stable")[:MOST_CHAINS]
    largest = largest[visible[largest] >= SCALES[narrowest_window(assembly.decay, assembly.bins.shift)]]
    ends: Ints = chains.tips().reshape(-1, 2)[largest].ravel()
    return ends


def _weigh(assembly: Assembly, contest: Contest, a: int, b: int, explained: bool = False) -> Pairing:
    left, right = int(contest.ends[a]), int(contest.ends[b])
    excess = contest.excess(a, b)
    support, likely = excess.lasting / DECISIVE, LIKELY * (1 + 1 / max(len(contest.ends) - 3, 1))
    if excess.one_territory:
        needed = AS_GIVEN if assembly.given[left] == right else EXPLAINED if explained else np.inf
        support = max(excess.sustained / CLEAR, excess.peak / needed, excess.unrivalled / likely)
    doubt = TELOMERE if assembly.telomere[left] or assembly.telomere[right] else 1.0
    return Pairing(support / doubt, excess.peak * excess.one_territory / doubt, left, right)
