"""Any layout judged by the contact model: a confidence for each join, orientation and cut."""

from __future__ import annotations

import numpy as np

from hicloom._kernels.arrays import Floats, Ints
from hicloom.genome.contacts import Contacts
from hicloom.genome.draft import Draft
from hicloom.genome.layout import Layout, Role, Scaffold
from hicloom.model.chains import FREE, Chains
from hicloom.model.crossing import Crossing
from hicloom.model.evidence import Cut, Evidence, Join
from hicloom.model.visibility import fit_pieces
from hicloom.scaffolding.likelihood.assembly import Assembly, mates
from hicloom.scaffolding.likelihood.cuts import BROKEN, FIRST_TERM, LEAST_LOG_ODDS, SOUND
from hicloom.scaffolding.likelihood.ends import doubtful_joins
from hicloom.scaffolding.likelihood.search import margins
from hicloom.scaffolding.likelihood.strays import FEW_LINKS, LEAST_HOLD, hold
from hicloom.scaffolding.likelihood.verdicts import misjoin_odds

CUT_SPREAD = 3.0  # divides a cut's log odds, as real counts vary more than Poisson's law allows
RIVAL_SLOPE = 4.0  # log odds for each factor e by which a join outdoes what its rivals ask of it


def assess(layout: Layout, draft: Draft, contacts: Contacts, threads: int) -> Evidence:
    """`layout` must be lossless, and have no cut whose two sides lie side by side."""
    unscaffolded = Layout.unscaffolded(draft.lengths)
    bins, decay = fit_pieces(unscaffolded, draft, contacts, threads)
    bins = bins.split(*np.array(layout.cuts(), np.int64).reshape(-1, 2).T)
    assembly = Assembly.of(bins, decay, unscaffolded, draft, contacts, threads)
    before = assembly.chains(assembly.given).fit(assembly.pieces, assembly.links, threads)[1]
    assembly.mate = mates(bins, layout)
    assembly.aside[:] = np.isin(
        bins.contig, [s.pieces[0].contig for s in layout.scaffolds if _is_whole_haplotig(s, draft)]
    )
    chains = assembly.chains()
    assembly.decay, after = chains.fit(assembly.pieces, assembly.links, threads)
    joins = _joins(assembly, chains, layout) if (assembly.mate != FREE).any() else []
    return Evidence(joins, _cuts(assembly, draft), round(after - before, 1))


def _is_whole_haplotig(scaffold: Scaffold, draft: Draft) -> bool:
    """It would otherwise count as a rival to the joins that it lies on top of."""
    first = scaffold.pieces[0]
    return scaffold.role == Role.HAPLOTIG and scaffold.length == first.length == draft.lengths[first.contig]


def _joins(assembly: Assembly, chains: Chains, layout: Layout) -> list[Join]:
    window = assembly.finest_window()
    level = assembly.level(window, np.zeros(len(assembly.mate), np.bool_))
    order, flip = margins(level.scores, level.joins, assembly.threads)
    held, expected = hold(assembly, chains, assembly.bins, assembly.pieces)
    crossing = assembly.crossing(chains)
    row = np.zeros(len(assembly.mate), np.int64)
    row[crossing.left] = row[crossing.right] = np.arange(len(crossing.left))
    rivalry = np.full(len(assembly.mate), np.inf)
    for pair in doubtful_joins(assembly, chains):
        rivalry[[pair.left, pair.right]] = RIVAL_SLOPE * np.log(pair.support + 1e-3) + 1

    table = layout.table
    piece = assembly.bins.find(table.contig, table.start)
    at = np.flatnonzero(np.diff(table.scaffold) == 0)
    p, q = piece[at], piece[at + 1]
    end = 2 * p + ~table.reverse[at]
    # Turning either piece round also undoes the join, and so may some other move, if it loses less than both.
    other = np.where(order[end] < np.minimum(flip[p], flip[q]) - 1e-6, order[end], np.inf)
    placed = np.where(expected < FEW_LINKS, held - LEAST_HOLD / 2, np.inf)
    doubts = np.array([flip[p], flip[q], other, rivalry[end], placed[p], placed[q]])
    log_odds, facing = -np.logaddexp.reduce(-doubts), _probability(flip)
    columns = (
        crossing.observed[row[end], window].round().astype(np.int64),
        crossing.expected[row[end], window].round(1),
        log_odds.round(2),
        _probability(log_odds),
        facing[p],
        facing[q],
    )
    pieces = list(layout.pieces())
    rows = zip(at.tolist(), *(column.tolist() for column in columns), strict=True)
    return [Join(pieces[i], pieces[i + 1], *figures) for i, *figures in rows]


def _cuts(assembly: Assembly, draft: Draft) -> list[Cut]:
    """Judged at the scale at which the shortfall of crossing contacts is surest, or their presence is.

    Only the two pieces that meet at a cut count, since contacts that leap over an insertion would hide its seams.
    """
    given = assembly.given
    if (given == FREE).all():
        return []
    turn = np.minimum(np.arange(len(given)), given) >> 1 & 1
    halves = (assembly.crossing(assembly.chains(np.where(turn == half, given, FREE))) for half in (0, 1))
    crossing = Crossing(*map(np.concatenate, zip(*halves, strict=True)))
    odds = misjoin_odds(crossing, BROKEN, SOUND)
    odds[:, :FIRST_TERM] = 0
    rows = np.arange(len(odds))
    term = np.where(odds.max(axis=1) >= LEAST_LOG_ODDS, odds.argmax(axis=1), odds.argmin(axis=1))
    contig, position = assembly.bins.contig[crossing.right >> 1], assembly.bins.start[crossing.right >> 1]
    log_odds = odds[rows, term] / CUT_SPREAD
    columns = (
        contig,
        position,
        crossing.observed[rows, term].round().astype(np.int64),
        crossing.expected[rows, term].round(1),
        log_odds.round(2),
        _probability(log_odds),
        np.array([_at_gap(draft.gaps, *place) for place in zip(contig, position, strict=True)]),
    )
    return sorted(map(Cut, *(column.tolist() for column in columns)))


def _at_gap(gaps: Ints, contig: int, position: int) -> bool:
    _, start, end = gaps[slice(*np.searchsorted(gaps[:, 0], [contig, contig + 1]))].T
    return bool(np.any((start <= position) & (position <= end)))


def _probability(log_odds: Floats) -> Floats:
    probability: Floats = (1 / (1 + np.exp(-log_odds.clip(-30, 30)))).round(4)
    return probability
