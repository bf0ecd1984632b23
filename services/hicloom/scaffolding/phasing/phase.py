"""Each piece's copy, and how sure that is."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse import coo_array, csr_array
from scipy.special import logsumexp

from hicloom._kernels.arrays import Bools, Floats, Ints
from hicloom.model.priors import GIVEN
from hicloom.scaffolding.phasing.cells import NONE, Runs, spread
from hicloom.scaffolding.phasing.couplings import Couplings
from hicloom.scaffolding.phasing.labels import CERTAIN, STEADY, Certainty, Deal

MOST_PIECES = 1_500  # of a group are dealt out together, the longest; the others then take the best copy that is free
CLASH = 30  # cells; neighbours on one copy may overlap by a long read, or by half of the shorter
OVERLAP, OVERLAP_SLACK = 0.5, 2  # log odds against one copy for each cell of a smaller overlap, beyond so many
SURE = 3.0  # log odds of a piece that may testify to the files' worth
PRIOR_FILED, PRIOR_MISFILED = 19, 1  # pieces that a file is taken to have right and wrong, before any is seen
LEAST_FILE = 0.1  # log odds; files that say nothing of phase still break ties


class Phase(NamedTuple):
    """For each piece, its copy or NONE."""

    label: Ints
    certainty: Certainty


@dataclass(frozen=True)
class Pieces:
    """`group` is each piece's set of homologous chromosomes, and `filed` the copy that its file names, or NONE.

    `telling` is the share of its cells that tell phase, and `copies` how many copies most of it stands for.
    `joins` are pairs of pieces that the input had side by side. Runs are `exact` unless contacts placed them.
    """

    runs: Runs
    group: Ints
    filed: Ints
    telling: Floats
    copies: Ints
    joins: Ints
    exact: bool


def find_phase(pieces: Pieces, couplings: Couplings, ploidy: int) -> Phase:
    runs, count = pieces.runs, len(pieces.group)
    sizes, start = np.bincount(runs.owner, runs.sizes, count).astype(np.int64), np.zeros(count, np.int64)
    start[runs.owner[runs.longest()]] = runs.low[runs.longest()]
    clash, slight = _overlaps(runs, sizes, pieces.exact)
    beside = slight + _symmetric(pieces.joins[:, 0], pieces.joins[:, 1], np.full(len(pieces.joins), GIVEN), count)
    coupling, loose = (couplings.telling + beside).tocsr(), (couplings.loose + beside).tocsr()
    phase = Phase(np.full(count, NONE), Certainty(*np.repeat([[CERTAIN], [CERTAIN], [CERTAIN], [0]], count, axis=1)))
    by_size = np.lexsort((-sizes, pieces.group))
    by_size = by_size[sizes[by_size] > 0]
    deals, copies = [], np.full(count, ploidy)
    groups, by_group = np.split(by_size, np.flatnonzero(np.diff(pieces.group[by_size])) + 1), pieces.group[runs.owner]
    rows = np.split(np.argsort(by_group, kind="stable"), np.flatnonzero(np.diff(np.sort(by_group))) + 1)
    for members, own in zip(groups, rows, strict=True):
        if len(members) > 1:
            copies[members] = most = max(ploidy, _usual_copies(runs.only(own)))
            members = members[:MOST_PIECES][np.argsort(start[members[:MOST_PIECES]], kind="stable")]
            dense, clashing = (table[members][:, members].toarray() for table in (coupling, clash))
            deals.append((members, Deal.of(dense, clashing, sizes[members], most)))
    prior = _follow_files(deals, pieces.filed, int(copies.max()))
    for members, deal in deals:
        phase.label[members] = deal.label
        deal.label[pieces.copies[members] > 1] = NONE  # any of its copies is right for a shared piece
        for column, values in zip(phase.certainty, deal.certainty(), strict=True):
            column[members] = values
    for piece in by_size[(phase.label[by_size] == NONE) | (pieces.telling[by_size] < 0.5)].tolist():
        _settle(piece, int(pieces.copies[piece]), phase, loose, clash, prior[piece, : copies[piece]])
    return phase


def _follow_files(deals: Sequence[tuple[Ints, Deal]], filed: Ints, copies: int) -> Floats:
    """Number the copies as the files do, and trust the files as far as they agree with the contacts' sure pieces."""
    prior, right, wrong = np.zeros((len(filed), copies)), PRIOR_FILED, PRIOR_MISFILED
    if (filed == NONE).all():
        return prior
    for members, deal in deals:
        known, shared = (filed[members] != NONE) & (deal.label != NONE), np.zeros((deal.prior.shape[1],) * 2)
        np.add.at(shared, (deal.label[known], filed[members][known]), deal.sizes[known])
        deal.label = np.append(linear_sum_assignment(-shared)[1], NONE)[deal.label]
        onward = deal.certainty().onward
        for copy in range(len(shared)):  # a change of file between sure neighbours; a misfiled piece makes two
            row = np.flatnonzero(known & (deal.label == copy))
            changes = (np.diff(filed[members][row]) != 0)[onward[row[1:]] > SURE]
            right, wrong = right + int((~changes).sum()), wrong + int(changes.sum())
    misfiled = (1 - np.sqrt(max(1 - 2 * wrong / (right + wrong), 0))) / 2
    prior[filed != NONE, filed[filed != NONE]] = max(np.log((1 - misfiled) / misfiled), LEAST_FILE)
    for members, deal in deals:
        deal.prior = prior[members, : deal.prior.shape[1]]
        deal.improve()
    return prior


def _settle(piece: int, copies: int, phase: Phase, coupling: csr_array, clash: csr_array, prior: Floats) -> None:
    """Give a piece the best copy that has room for it. It belongs to so many `copies`."""
    row = slice(*coupling.indptr[piece : piece + 2])
    scores = np.bincount(phase.label[coupling.indices[row]] + 1, coupling.data[row], len(prior) + 1)[1:]
    scores = scores[: len(prior)] / (1 + abs(scores).sum() / STEADY) + prior
    taken = phase.label[clash.indices[slice(*clash.indptr[piece : piece + 2])]]
    scores[taken[taken != NONE]] = -np.inf
    ranked, own = np.argsort(-scores, kind="stable"), phase.label[piece]
    if np.isfinite(scores).any() and (own == NONE or copies > 1 or scores.max() > scores[own]):
        phase.label[piece] = ranked[0]
        phase.certainty.own[piece] = -logsumexp(np.append(scores[ranked[copies:]] - scores.max(), -CERTAIN))
        phase.certainty.onward[piece] = phase.certainty.own[piece]


def _usual_copies(runs: Runs) -> int:
    """How many pieces lie on most of a group's places: one more than the ploidy in a trisomy."""
    depth = np.bincount(spread(runs.low, runs.high) - runs.low.min())
    return int(np.median(depth[depth > 0]))


def _overlaps(runs: Runs, sizes: Ints, exact: bool) -> tuple[csr_array, csr_array]:
    """Which pieces cannot share a copy, and the coupling of those that overlap less."""
    runs = runs.only(np.argsort(runs.low, kind="stable"))
    after, until = np.arange(1, len(runs.low) + 1), runs.low.searchsorted(runs.high)
    a, b = np.repeat(after - 1, until - after), spread(after, until)
    a, b = (side[runs.owner[a] != runs.owner[b]] for side in (a, b))
    shared = np.minimum(runs.high[a], runs.high[b]) - runs.low[b]
    table = _symmetric(runs.owner[a], runs.owner[b], shared.astype(float), len(sizes)).tocoo()
    hard: Bools = table.data > np.minimum(
        CLASH if exact else np.inf, np.minimum(sizes[table.row], sizes[table.col]) / 2
    )
    clash = csr_array((hard[hard], (table.row[hard], table.col[hard])), table.shape)
    odds = -OVERLAP * (table.data - OVERLAP_SLACK).clip(min=0) * ~hard * exact
    return clash, csr_array((odds, (table.row, table.col)), table.shape)


def _symmetric(a: Ints, b: Ints, values: Floats, count: int) -> csr_array:
    return coo_array((np.tile(values, 2), (np.append(a, b), np.append(b, a))), (count, count)).tocsr()
