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
from hicloom.model.matrix import Axis, Matrix
from hicloom.model.moves import strengths
from hicloom.model.priors import Priors, mates
from hicloom.model.scores import Joins, Scores, tabulate
from hicloom.model.search import improve, join

WINDOW_CONTACTS = 50  # must cross a sound join in the finest window
POLISH_CONTACTS = 100  # across a join allow the last search a narrower window, which domains disturb less
WINDOW_PIECES = 1.5  # median pieces must fit in it; further contacts say little about order and cost time
GIVEN_SPREAD = 1.0  # standard deviations of the contacts that cross it, in favour of a join that the input had
JOIN_PENALTY = 2.0  # log odds against joining an end at all
BARE = 0.25  # of the close contacts expected; a join with fewer spans a gap
NEVER = 1e12


@dataclass
class Arrangement:
    """`given[end]` is the end that the input had beside it, or FREE. Pieces set `aside` take no part in the search.

    `settled` marks the ends whose join is no longer in question. `hint` is the log odds that the expected number
    of chromosomes adds to each join between them. Once it is `finished`, no end has a better partner to come.
    """

    bins: Bins
    pieces: Profiles
    links: Links
    matrix: Matrix
    decay: Decay
    priors: Priors
    given: Ints
    mate: Ints
    settled: Bools
    aside: Bools
    threads: int
    hint: float = 0.0
    finished: bool = False

    @classmethod
    def of(cls, bins: Bins, decay: Decay, given: Layout, draft: Draft, contacts: Contacts, threads: int) -> Arrangement:
        """With nothing joined yet. The pieces of `bins` must divide those of `given`."""
        links, count = Links.of(bins, decay, contacts, threads), len(bins.start)
        free, aside = np.full(2 * count, FREE), np.zeros(count, np.bool_)
        matrix, priors = Matrix.of(bins, decay, contacts), Priors.of(bins, given, draft)
        return cls(
            bins,
            Profiles.of(bins),
            links,
            matrix,
            decay,
            priors,
            mates(bins, given),
            free,
            free != FREE,
            aside,
            threads,
        )

    def split(self, piece: Ints, position: Ints, given: Layout, draft: Draft, contacts: Contacts) -> None:
        """Divide pieces at these positions of their contigs, and leave the parts joined."""
        old, bins = self.bins, self.bins.split(piece, position)
        first, last = bins.find(old.contig, old.start), bins.find(old.contig, old.end - 1)
        renamed = np.append(np.column_stack([2 * first, 2 * last + 1]).ravel(), FREE)
        mate, settled = mates(bins, given), np.zeros(2 * len(bins.start), np.bool_)
        self.given = mate.copy()
        mate[renamed[:-1]], settled[renamed[:-1]] = renamed[self.mate], self.settled
        self.mate, self.settled, self.aside = mate, settled, self.aside[old.find(bins.contig, bins.start)]
        self.bins, self.pieces, self.priors = bins, Profiles.of(bins), Priors.of(bins, given, draft)
        self.links = Links.of(bins, self.decay, contacts, self.threads)

    def intact(self, a: Ints, b: Ints) -> Bools:
        """Whether these ends lay side by side inside one piece of the input."""
        low, bins = np.minimum(a, b), self.bins
        p, q = low >> 1, np.maximum(a, b) >> 1
        intact: Bools = (self.given[a] == b) & (low & 1 == 1) & (abs(a - b) == 1)
        intact &= (bins.contig[p] == bins.contig[q]) & (bins.end[p] == bins.start[q])
        return intact

    def chains(self, mate: Ints | None = None) -> Chains:
        return Chains.of(self.mate if mate is None else mate, self.pieces.lengths)

    def runs(self, chains: Chains) -> list[tuple[Piece, ...]]:
        """Each chain's pieces, as a layout holds them."""
        bins, order = self.bins, chains.path >> 1
        columns = bins.contig[order], bins.start[order], bins.end[order], chains.reverse[order]
        pieces = list(map(Piece, *(column.tolist() for column in columns)))
        return [tuple(pieces[first:last]) for first, last in pairwise(chains.first.tolist())]

    def axis(self, chains: Chains) -> Axis:
        bins, p = self.bins, chains.path >> 1
        return Axis.of(self.matrix, bins.contig[p], bins.start[p], bins.end[p], chains.reverse[p], chains.chain[p])

    def crossing(self, chains: Chains) -> Crossing:
        return Crossing.of(chains, self.pieces, self.links, self.decay)

    def bare_joins(self, crossing: Crossing) -> Bools:
        """The ends whose join spans a gap, which the finest window cannot judge."""
        window, bare = self.finest_window(), np.zeros(len(self.mate), np.bool_)
        rows = crossing.observed[:, window] < BARE * crossing.expected[:, window]
        bare[crossing.left[rows]] = bare[crossing.right[rows]] = True
        return bare

    def part(self, ends: Ints) -> None:
        """Undo the joins at these ends."""
        both = np.append(ends, self.mate[ends])
        self.mate[both], self.settled[both] = FREE, False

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

    def polishing_window(self) -> int:
        finest = self.finest_window()
        return finest - 1 if self.decay.crossing()[finest - 1] >= POLISH_CONTACTS else finest

    def level(self, top: int, fixed: Bools) -> Level:
        """The problem in the window `top`, with the joins at the ends marked `fixed` taken as settled."""
        blocks = Chains.of(np.where(fixed | self.settled, self.mate, FREE), self.pieces.lengths)
        tips = blocks.tips()
        as_tip = np.full(len(self.mate) + 1, FREE)  # the extra entry maps FREE to itself
        as_tip[tips] = np.arange(len(tips))
        mate, given = as_tip[self.mate[tips]], as_tip[self.priors.partner[tips]]
        trust = self.decay.wide_trust() if top > self.finest_window() else self.decay.trust()
        scores = tabulate(blocks, self.pieces, self.links, mate, self.decay, top, trust, self.threads)
        spread = np.sqrt((scores.ends * scores.ends[as_tip[self.given[tips]]]).sum(axis=1, keepdims=True))
        bonus = self.priors.odds[tips] + GIVEN_SPREAD * spread * (self.priors.partner[tips] == self.given[tips, None])
        penalty = JOIN_PENALTY + self.priors.penalty[tips] + NEVER * self.aside[tips >> 1]
        return Level(self, tips, Joins.of(mate), scores._replace(given=given, bonus=bonus, penalty=penalty))


@dataclass
class Level:
    """Blocks with their scores. `tips` holds the piece's end that each end of each block is."""

    state: Arrangement
    tips: Ints
    joins: Joins
    scores: Scores

    def build(self) -> None:
        scores, joins, threads = self.scores, self.joins, self.state.threads
        joins.mate[strengths(scores, joins, joins.ends()) < 0] = FREE
        join(scores, joins)
        improve(scores, joins, joins.ends(), threads, loose=True)
        improve(scores, joins, join(scores, joins), threads, loose=True)
        self._store()

    def polish(self) -> None:
        improve(self.scores, self.joins, self.joins.ends(), self.state.threads, loose=False)
        self._store()

    def strength(self) -> Floats:
        """The score of the join at each end of each piece; infinite inside a block."""
        strength = np.full(len(self.state.mate), np.inf)
        strength[self.tips] = strengths(self.scores, self.joins, self.joins.ends())
        return strength

    def _store(self) -> None:
        self.state.mate[self.tips] = np.where(self.joins.mate == FREE, FREE, self.tips[self.joins.mate])
