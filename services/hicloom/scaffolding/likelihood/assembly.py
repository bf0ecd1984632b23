"""The state of the search: the pieces, the model fitted to them, and how they are joined so far."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from hicloom._kernels.arrays import Bools, Floats, Ints
from hicloom.genome.contacts import Contacts
from hicloom.genome.draft import Draft
from hicloom.genome.layout import Layout, Piece
from hicloom.model.bins import Bins, Profiles
from hicloom.model.chains import FREE, Chains, open_rings
from hicloom.model.crossing import Crossing
from hicloom.model.decay import SCALES, TERMS, Decay
from hicloom.model.links import Links
from hicloom.scaffolding.likelihood.moves import strengths
from hicloom.scaffolding.likelihood.scores import Joins, Scores, tabulate
from hicloom.scaffolding.likelihood.search import improve, join

STEADY_CONTACTS = 400.0  # crossing a point; beyond this, domains and compartments vary a count more than chance does
WINDOW_CONTACTS = 50  # must cross a sound join in the finest window
WINDOW_PIECES = 1.5  # median pieces must fit in it; further contacts say little about order and cost time
GIVEN_BONUS = 10.0  # log odds for a join that the input had
GIVEN_SPREAD = 1.0  # and this many standard deviations of the contacts that cross it
TOLL = 2.0  # log odds against joining an end at all
TELOMERE_TOLL = 8.0  # log odds against joining an end that has a telomere
TELOMERE_WITHIN = 10_000  # bases from the end
NEVER = 1e12


@dataclass
class Assembly:
    """`given[end]` is the end that the input had beside it, or FREE. Pieces set `aside` take no part in the search.

    `settled` marks the ends whose join is no longer in question, and `telomere` those that a telomere's repeats
    run towards.
    """

    bins: Bins
    pieces: Profiles
    links: Links
    decay: Decay
    given: Ints
    mate: Ints
    settled: Bools
    aside: Bools
    telomere: Bools
    threads: int

    @classmethod
    def of(cls, bins: Bins, decay: Decay, given: Layout, draft: Draft, contacts: Contacts, threads: int) -> Assembly:
        """With nothing joined yet. The pieces of `bins` must divide those of `given`."""
        links, count = Links.of(bins, decay, contacts, threads), len(bins.start)
        free, aside = np.full(2 * count, FREE), np.zeros(count, np.bool_)
        return cls(
            bins,
            Profiles.of(bins),
            links,
            decay,
            mates(bins, given),
            free,
            free != FREE,
            aside,
            _telomeres(bins, draft),
            threads,
        )

    def chains(self, mate: Ints | None = None) -> Chains:
        return Chains.of(self.mate if mate is None else mate, self.pieces.lengths)

    def runs(self, chains: Chains) -> list[tuple[Piece, ...]]:
        """Each chain's pieces, as a layout holds them."""
        bins, order = self.bins, chains.path >> 1
        columns = bins.contig[order], bins.start[order], bins.end[order], chains.reverse[order]
        pieces = list(map(Piece, *(column.tolist() for column in columns)))
        return [tuple(pieces[first:last]) for first, last in pairwise(chains.first.tolist())]

    def crossing(self, chains: Chains) -> Crossing:
        return Crossing.of(chains, self.pieces, self.links, self.decay)

    def open_rings(self) -> None:
        """Undo a join that is not settled in each ring."""
        open_rings(self.mate, self.settled)

    def refit(self) -> None:
        self.decay = self.chains().fit(self.pieces, self.links, self.threads)[0]

    def finest_window(self) -> int:
        typical = float(np.median(self.pieces.lengths))
        enough = (self.decay.crossing() >= WINDOW_CONTACTS) & (WINDOW_PIECES * typical <= SCALES)
        usable = (self.decay.density(SCALES) > 3 * self.decay.background) & (SCALES < 3e6)
        return int(max(2, min(np.append(np.flatnonzero(enough), TERMS)[0], np.append(0, np.flatnonzero(usable))[-1])))

    def level(self, top: int, fixed: Bools) -> Level:
        """The problem in the window `top`, with the joins at the ends marked `fixed` taken as settled."""
        blocks = Chains.of(np.where(fixed | self.settled, self.mate, FREE), self.pieces.lengths)
        tips = blocks.tips()
        as_tip = np.full(len(self.mate) + 1, FREE)  # the extra entry maps FREE to itself
        as_tip[tips] = np.arange(len(tips))
        mate, given = as_tip[self.mate[tips]], as_tip[self.given[tips]]
        trust = 1 / (1 + self.decay.crossing() / STEADY_CONTACTS)
        if top > self.finest_window():  # what is still open has few close contacts, so the far ones must count
            trust = np.sqrt(trust)
        scores = tabulate(blocks, self.pieces, self.links, mate, self.decay, top, trust, self.threads)
        bonus = GIVEN_BONUS + GIVEN_SPREAD * np.sqrt((scores.ends * scores.ends[given]).sum(axis=1))
        toll = TOLL + TELOMERE_TOLL * self.telomere[tips] + NEVER * self.aside[tips >> 1]
        return Level(self, tips, Joins.of(mate), scores._replace(given=given, bonus=bonus, toll=toll))


def mates(bins: Bins, layout: Layout) -> Ints:
    """The joins of a layout, and those inside its pieces where `bins` has cut them."""
    table, mate = layout.table, np.full(2 * len(bins.start), FREE)
    first, last = bins.find(table.contig, table.start), bins.find(table.contig, table.end - 1)
    inner = np.setdiff1d(np.arange(len(bins.start)), last)
    mate[2 * inner + 1], mate[2 * inner + 2] = 2 * inner + 2, 2 * inner + 1
    head, tail = np.where(table.reverse, 2 * last + 1, 2 * first), np.where(table.reverse, 2 * first, 2 * last + 1)
    joined = np.flatnonzero(np.diff(table.scaffold) == 0)
    mate[tail[joined]], mate[head[joined + 1]] = head[joined + 1], tail[joined]
    return mate


def _telomeres(bins: Bins, draft: Draft) -> Bools:
    contig, start, end, strand = draft.telomeres.T
    piece = bins.find(contig, (start + end) // 2)
    beyond = np.where(strand > 0, bins.end[piece] - end, start - bins.start[piece])
    marked = np.zeros(2 * len(bins.start), np.bool_)
    marked[(2 * piece + (strand > 0))[(piece >= 0) & (beyond <= TELOMERE_WITHIN)]] = True
    return marked


@dataclass
class Level:
    """Blocks with their scores. `tips` holds the piece's end that each end of each block is."""

    assembly: Assembly
    tips: Ints
    joins: Joins
    scores: Scores

    def build(self) -> None:
        scores, joins, threads = self.scores, self.joins, self.assembly.threads
        joins.mate[strengths(scores, joins, joins.ends()) < 0] = FREE
        join(scores, joins)
        improve(scores, joins, joins.ends(), threads, loose=True)
        improve(scores, joins, join(scores, joins), threads, loose=True)
        self._store()

    def polish(self) -> None:
        improve(self.scores, self.joins, self.joins.ends(), self.assembly.threads, loose=False)
        self._store()

    def strength(self) -> Floats:
        """The score of the join at each end of each piece; infinite inside a block."""
        strength = np.full(len(self.assembly.mate), np.inf)
        strength[self.tips] = strengths(self.scores, self.joins, self.joins.ends())
        return strength

    def _store(self) -> None:
        self.assembly.mate[self.tips] = np.where(self.joins.mate == FREE, FREE, self.tips[self.joins.mate])
