"""The ends of an arrangement's chains and of its joins, put to the junction model."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hicloom._kernels.arrays import Floats, Ints
from hicloom.model.arrangement import Arrangement
from hicloom.model.centromeres import Centromeres
from hicloom.model.chains import FREE, Chains
from hicloom.model.clustering import Clustering, attraction
from hicloom.model.flanks import Flanks, ring_widths
from hicloom.model.junctions import Verdicts, weigh
from hicloom.model.matrix import Axis
from hicloom.model.shortfall import Shortfalls, peaks, shortfalls

# Log odds before the contacts are seen.
INTACT = 3.5  # that a candidate breakpoint is sound
MISSED_JOIN = -1.7  # that a chromosome-sized scaffold's end has a neighbour among the others
FEWEST_JOINS = 0.2  # for each chromosome, which a draft is taken to need
SUREST_PRIOR = 6.0  # that other evidence may add here, as the evidence of the contacts against a join is bounded too

# These bound the work, and decide nothing.
MOST_CHAINS = 100  # the largest, whose ends are weighed against each other
MOST_PLACES = 100  # inside chains, weighed at once
SHORT, SHORT_INSIDE = 4.0, 6.0  # shortfall at which a join, or a place inside a piece, is worth weighing
BARE = 0.25  # of the usual close contacts; a join with fewer is worth weighing too
BEYOND_SWAY = 6.0  # log odds that no centromere could overturn
BATCH = 30  # pairs weighed alone at once, since their table grows with its square
PARTNERS = 2  # ends that each free end is weighed with


class WeakPlaces(NamedTuple):
    """Joins, by their `left` ends, and `edges` of the axis inside pieces, with the log odds that each is right."""

    left: Ints
    joins: Verdicts
    join_odds: Floats
    edges: Ints
    inner: Verdicts
    inner_odds: Floats


@dataclass(frozen=True)
class Survey:
    """The chains of an arrangement on one axis. A flank is a column of two edges: where it begins, and its limit."""

    state: Arrangement
    chains: Chains
    axis: Axis
    widths: Floats

    @classmethod
    def of(cls, state: Arrangement, mate: Ints | None = None) -> Survey:
        chains, bins = state.chains(mate), state.bins
        p = chains.path >> 1
        axis = Axis.of(state.matrix, bins.contig[p], bins.start[p], bins.end[p], chains.reverse[p], chains.chain[p])
        return cls(state, chains, axis, ring_widths(state.matrix, state.decay, axis.longest))

    def flanks(self, ends: Ints) -> Ints:
        """What lies behind each of these ends of pieces."""
        chains, axis, piece = self.chains, self.axis, ends >> 1
        onward = (ends & 1) != chains.reverse[piece]
        return np.array([axis.of_piece[chains.rank[piece] + onward], axis.of_scaffold[chains.chain[piece] + ~onward]])

    def sides(self, edges: Ints) -> Ints:
        """What lies before each of these edges, and then what lies after each."""
        scaffold = np.searchsorted(self.axis.of_scaffold[:-1], edges, "right") - 1
        return np.array([np.tile(edges, 2), self.axis.of_scaffold[np.append(scaffold, scaffold + 1)]])

    @cached_property
    def tips(self) -> Ints:
        """The ends of the largest chains."""
        visible = self.chains.sums(self.state.pieces.visible * ~self.state.aside)
        largest = np.argsort(-visible, kind="stable")[:MOST_CHAINS]
        tips: Ints = self.chains.tips().reshape(-1, 2)[largest[visible[largest] >= self.widths[0]]].ravel()
        return tips

    @cached_property
    def shortfalls(self) -> Shortfalls:
        return shortfalls(self.state.matrix, self.axis, self.state.decay, self.widths[0], self.state.threads)

    @cached_property
    def centromeres(self) -> Centromeres:
        return Centromeres.of(self.state.matrix, self.axis)

    @cached_property
    def join_prior(self) -> float:
        """Log odds for one pair of ends. They are lower where the draft's contigs are mostly chromosomes already."""
        state, chains = self.state, len(self.tips) // 2
        contigs = len(np.unique(state.bins.contig[state.pieces.visible >= self.widths[0]]))
        joins = (contigs - chains - 1) / max(chains, 1)
        return float(MISSED_JOIN + np.log(np.clip(joins, FEWEST_JOINS, 1) / (2 * chains + 1)))

    def contest(self, flanks: Ints) -> Contest:
        state = self.state
        return Contest(state, Flanks.of(state.matrix, self.axis, self.widths, flanks[0], flanks[1], state.threads))

    def alone(self, left: Ints, right: Ints) -> Verdicts:
        """Any number of pairs of flanks, each weighed with no other ends to go by."""
        parts = []
        for first in range(0, max(left.shape[1], 1), BATCH):
            a, b = (side[:, first : first + BATCH] for side in (left, right))
            rows, unknown = np.arange(a.shape[1]), Clustering.unknown(a.shape[1], len(self.widths))
            flanks = self.contest(np.hstack([a, b])).flanks
            parts.append(weigh(flanks, unknown, self.state.decay, rows, rows + len(rows), self.state.threads))
        return Verdicts(*map(np.concatenate, zip(*parts, strict=True)))

    def odds(self, verdicts: Verdicts, a: Ints, b: Ints) -> Floats:
        """Log odds that these ends belong together, from their contacts and from all else that is known of them."""
        state = self.state
        prior = state.priors.joining(a, b).clip(max=SUREST_PRIOR) + state.hint + self.join_prior
        return np.where(state.intact(a, b), _soundness(verdicts), verdicts.joined() + prior)

    def free_odds(self, verdicts: Verdicts, a: Ints, b: Ints) -> Floats:
        """The same for free ends, whose chains' centromeres count too."""
        odds = self.odds(verdicts, a, b)
        return odds + self.centromere_odds(a, b) if np.any(abs(odds) < BEYOND_SWAY) else odds

    def centromere_odds(self, a: Ints, b: Ints) -> Floats:
        chains = self.chains
        first, second = (2 * chains.chain[end >> 1] + ((end & 1) != chains.reverse[end >> 1]) for end in (a, b))
        return self.centromeres.joining(first, second)

    def weak_places(self) -> WeakPlaces:
        """The places in the chains that fewest contacts cross, for their flanks, each weighed against the others."""
        axis, (missing, bare, _), (after, left, _) = self.axis, self.shortfalls, self.chains.junctions()
        joins, inner = axis.of_piece[after], peaks(missing, axis.of_piece, SHORT_INSIDE)
        edges = np.append(joins, inner)
        doubt = np.append(
            np.maximum(missing[joins] / SHORT, np.log(bare[joins]) / np.log(BARE)), missing[inner] / SHORT_INSIDE
        )
        at = axis.visible[edges]
        room = abs(axis.visible[self.sides(edges)[1]].reshape(2, -1) - at).min(axis=0)
        chosen: list[int] = []
        for row in np.argsort(-doubt, kind="stable").tolist():
            if doubt[row] < 1 or len(chosen) == MOST_PLACES:
                break
            if room[row] >= self.widths[0] and not np.any(abs(at[chosen] - at[row]) < self.widths[0]):
                chosen.append(row)
        rows = np.sort(np.array(chosen, np.int64))
        left, inner = left[rows[rows < len(joins)]], edges[rows[rows >= len(joins)]]
        right, n, m = self.state.mate[left], len(left), len(inner)
        flanks = np.hstack([self.flanks(np.append(left, right)), self.sides(inner), self.flanks(self.tips)])
        a = np.append(np.arange(n), 2 * n + np.arange(m))
        verdicts = self.contest(flanks).weigh(a, a + np.repeat([n, m], [n, m]))
        between, inside = verdicts.rows(slice(n)), verdicts.rows(slice(n, None))
        return WeakPlaces(left, between, self.odds(between, left, right), inner, inside, _soundness(inside))

    def judged_places(self) -> WeakPlaces:
        """The weak places, with the centromeres' evidence for each chain's worst join."""
        weak, state = self.weak_places(), self.state
        order = np.argsort(weak.join_odds, kind="stable")
        order = order[~state.intact(weak.left[order], state.mate[weak.left[order]])]
        worst = order[np.unique(self.chains.chain[weak.left[order] >> 1], return_index=True)[1]]
        # Each join that is opened leaves a part with no centromere, so those that need the support are opened alone.
        odds = weak.join_odds[worst]
        for rows, most in ((worst[odds < 1], np.inf), (worst[(odds >= 1) & (odds < BEYOND_SWAY)], 0)):
            if len(rows):
                left, right, mate = weak.left[rows], state.mate[weak.left[rows]], state.mate.copy()
                mate[left] = mate[right] = FREE
                weak.join_odds[rows] += Survey.of(state, mate).centromere_odds(left, right).clip(max=most)
        return weak

    def rings(self) -> Ints:
        """The two tips of each large chain whose ends touch as neighbours do."""
        tips = self.tips.reshape(-1, 2)
        tips = tips[tips[:, 0] >> 1 != tips[:, 1] >> 1]
        flanks, rows = self.flanks(tips.T.ravel()), np.arange(len(tips))
        flanks[1] = flanks.sum(axis=0) // 2
        closing = self.contest(flanks).weigh(rows, rows + len(tips))
        rings: Ints = tips[self.odds(closing, tips[:, 0], tips[:, 1]) > 0]
        return rings


def _soundness(verdicts: Verdicts) -> Floats:
    return np.maximum(verdicts.sound(), verdicts.mismapped) + INTACT


@dataclass(frozen=True)
class Contest:
    """Some ends, each of which shows what the others would have by clustering alone. They go by their rows."""

    state: Arrangement
    flanks: Flanks

    def weigh(self, a: Ints, b: Ints) -> Verdicts:
        decay = self.state.decay
        return weigh(self.flanks, Clustering.of(self.flanks, decay, a, b), decay, a, b, self.state.threads)

    def favourites(self, free: Ints) -> Ints:
        """Pairs of the rows `free`, on different chains, in which each is among the few that the other touches most."""
        observed, area = (table[np.ix_(free, free)] for table in self.flanks.shells)
        draw = attraction(
            observed + observed.swapaxes(0, 1), self.state.decay.background * (area + area.swapaxes(0, 1))
        )
        scaffold = self.flanks.scaffold[free]
        draw[scaffold[:, None] == scaffold] = 0
        place = np.argsort(np.argsort(-draw, axis=1, kind="stable"), axis=1)
        wanted = (np.minimum(place, place.T) < PARTNERS) & (np.maximum(place, place.T) < 2 * PARTNERS) & (draw > 0)
        return free[np.array(np.nonzero(np.triu(wanted)))]
