"""The ends of an arrangement's chains and of its joins, put to the junction model."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hicloom._kernels.arrays import Floats, Ints
from hicloom.model.arrangement import Arrangement
from hicloom.model.centromeres import Centromeres
from hicloom.model.chains import Chains
from hicloom.model.clustering import Clustering, attraction
from hicloom.model.flanks import Flanks, ring_widths
from hicloom.model.join_features import contact_features, rival_features, sides, tip_features, verdict_features
from hicloom.model.judge import Features, log_odds
from hicloom.model.junctions import Verdicts, weigh
from hicloom.model.matrix import Axis
from hicloom.model.shortfall import Shortfalls, peaks, shortfalls

# Log odds before the contacts are seen.
INTACT = 3.5  # that a candidate breakpoint is sound
MISSED_JOIN = -1.7  # that a chromosome-sized scaffold's end has a neighbour among the others
FEWEST_JOINS = 0.2  # for each chromosome, which a draft is taken to need
# The trees are fitted to all that a search asks, mostly of ends with a better partner to come. In finished layouts of
# other genomes, the joins that they doubted were right more often, by these log odds.
FINISHED = 1.5
DOUBLED = 2**0.5  # but not at a piece so much deeper than the other chain, which may be the tip that X and Y share
SUREST_PRIOR = 6.0  # that other evidence may add here, as the evidence of the contacts against a join is bounded too

# These bound the work, and decide nothing.
MOST_CHAINS = 100  # the largest, whose ends are weighed against each other
LEAST_PLACES, MOST_PLACES = 40, 100  # inside chains, weighed at once
LEAST_JOINS = 60  # among them or beside them, however many places inside contigs look worse
SHORT, SHORT_INSIDE = 4.0, 6.0  # shortfall at which a join, or a place inside a piece, is worth weighing
BARE = 0.25  # of the usual close contacts; a join with fewer is worth weighing too
TIP = 0.015  # of a chromosome's length, over which clustered telomeres swell the coverage
SWOLLEN = 0.3  # log of the coverage over what the neighbours account for, at which a join is worth weighing
OUTER, OUTER_DOUBT = 0.05, 0.3  # share of a chain near its tips, where joins are weighed sooner, and by how much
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
        chains = state.chains(mate)
        axis = state.axis(chains)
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
        return Contest(self, Flanks.of(state.matrix, self.axis, self.widths, flanks[0], flanks[1], state.threads))

    def alone(self, left: Ints, right: Ints) -> Verdicts:
        """Any number of pairs of flanks, each weighed with no other ends to go by."""
        parts = []
        for first in range(0, max(left.shape[1], 1), BATCH):
            a, b = (side[:, first : first + BATCH] for side in (left, right))
            rows, unknown = np.arange(a.shape[1]), Clustering.unknown(a.shape[1], len(self.widths))
            flanks = self.contest(np.hstack([a, b])).flanks
            parts.append(weigh(flanks, unknown, self.state.decay, rows, rows + len(rows), self.state.threads))
        return Verdicts(*map(np.concatenate, zip(*parts, strict=True)))

    def odds(self, verdicts: Verdicts, by_contacts: Floats, a: Ints, b: Ints) -> Floats:
        """Log odds that these ends belong together, from their contacts and from all else that is known of them."""
        state = self.state
        prior = state.priors.joining(a, b).clip(max=SUREST_PRIOR) + state.hint
        prior += self.favour(a, b) if state.finished else 0
        return np.where(state.intact(a, b), _soundness(verdicts), by_contacts + prior)

    def favour(self, a: Ints, b: Ints) -> Floats:
        """What these joins gain once their ends have no better partner to come."""
        visible, lengths, chains = self.state.pieces.visible, self.state.pieces.lengths, self.chains
        pieces, usual = np.array([a, b]) >> 1, (chains.sums(visible) / chains.sums(lengths))[chains.chain]
        gains: Floats = FINISHED * ((visible / lengths)[pieces] < DOUBLED * usual[pieces[::-1]]).all(axis=0)
        return gains

    def weak_places(self) -> WeakPlaces:
        """The places in the chains that may be wrong, each weighed against the others."""
        axis, (after, left, _) = self.axis, self.chains.junctions()
        joins, inner = axis.of_piece[after], peaks(self.shortfalls.missing, axis.of_piece, SHORT_INSIDE)
        edges = np.append(joins, inner)
        at = axis.visible[edges]
        room = abs(axis.visible[self.sides(edges)[1]].reshape(2, -1) - at).min(axis=0)
        doubt = np.append(self._join_doubts(left, joins), self.shortfalls.missing[inner] / SHORT_INSIDE)
        # A place inside a contig must not stand in for a join beside it, which is much easier to undo.
        made = np.append(~self.state.intact(left, self.state.mate[left]), np.zeros(len(inner), np.bool_))
        chosen: list[int] = []
        for row in np.argsort(-doubt, kind="stable").tolist():
            if len(chosen) >= (MOST_PLACES if doubt[row] >= 1 else LEAST_PLACES):
                if made[chosen].sum() >= LEAST_JOINS:
                    break
                if not made[row]:
                    continue
            close = (abs(at[chosen] - at[row]) < self.widths[0]) & (made[chosen] >= made[row])
            if room[row] >= self.widths[0] and not close.any():
                chosen.append(row)
        rows = np.sort(np.array(chosen, np.int64))
        left, inner = left[rows[rows < len(joins)]], edges[rows[rows >= len(joins)]]
        right, n, m = self.state.mate[left], len(left), len(inner)
        flanks = np.hstack([self.flanks(np.append(left, right)), self.sides(inner), self.flanks(self.tips)])
        a = np.append(np.arange(n), 2 * n + np.arange(m))
        verdicts, odds = self.contest(flanks).weigh(a, a + np.repeat([n, m], [n, m]))
        between, inside = verdicts.rows(slice(n)), verdicts.rows(slice(n, None))
        return WeakPlaces(left, between, self.odds(between, odds[:n], left, right), inner, inside, _soundness(inside))

    def rings(self) -> Ints:
        """The two tips of each large chain whose ends touch as neighbours do."""
        tips = self.tips.reshape(-1, 2)
        tips = tips[tips[:, 0] >> 1 != tips[:, 1] >> 1]
        flanks, rows = self.flanks(tips.T.ravel()), np.arange(len(tips))
        flanks[1] = flanks.sum(axis=0) // 2
        closing = self.contest(flanks).weigh(rows, rows + len(tips))
        rings: Ints = tips[self.odds(*closing, tips[:, 0], tips[:, 1]) > 0]
        return rings

    def _join_doubts(self, left: Ints, edges: Ints) -> Floats:
        """How much each join is worth weighing, from 1 on.

        Few contacts cross a false join, unless it ties two clustered telomeres: those swell the coverage, and may touch
        more than neighbours could. Beside a long unmappable stretch few are expected, and none can be missed.
        """
        axis, state, (missing, bare, excess) = self.axis, self.state, (column[edges] for column in self.shortfalls)
        if not len(edges):
            return missing
        at, limits = axis.visible[edges], axis.visible[self.sides(edges)[1]].reshape(2, -1)
        size = limits[1] - limits[0]
        span = np.clip([at - TIP * size - self.widths[0], at + TIP * size + self.widths[0]], *limits)
        along = np.diff(np.interp(span, axis.visible, axis.along), axis=0)[0]
        swelling = np.log((span[1] - span[0] + 1) / (along + 1))
        swelling = (swelling - np.median(swelling)) / SWOLLEN
        short = np.maximum(missing / SHORT, np.log(bare) / np.log(BARE))
        beside = np.clip([at - self.widths[0], at + self.widths[0]], *limits)
        unseen = np.diff(np.interp(beside, axis.visible, axis.bases), axis=0)[0] / (4 * self.widths[0])
        short += np.log(unseen.clip(min=1)) * ~state.intact(left, state.mate[left])
        outer = abs(limits - at).min(axis=0) < OUTER * size
        doubt = short + swelling.clip(0, 1) + np.log(excess) + outer * OUTER_DOUBT
        doubts: Floats = doubt * (size > OUTER * axis.longest) + short * (size <= OUTER * axis.longest)
        return doubts + (state.priors.joining(left, state.mate[left]) < 0)


def _soundness(verdicts: Verdicts) -> Floats:
    return np.maximum(verdicts.sound(), verdicts.mismapped) + INTACT


@dataclass(frozen=True)
class Contest:
    """Some ends, each of which shows what the others would have by clustering alone. They go by their rows."""

    survey: Survey
    flanks: Flanks

    def weigh(self, a: Ints, b: Ints) -> tuple[Verdicts, Floats]:
        """Also the log odds, by the contacts, that each pair are neighbours."""
        verdicts, features = self.features(a, b)
        return verdicts, log_odds("join", features)

    def features(self, a: Ints, b: Ints) -> tuple[Verdicts, Features]:
        survey, flanks, state = self.survey, self.flanks, self.survey.state
        clustering = Clustering.of(flanks, state.decay, a, b)
        verdicts = weigh(flanks, clustering, state.decay, a, b, state.threads)
        hubs = survey.centromeres.hubs(flanks)
        centromeres = survey.centromeres.joining(hubs, a, b)
        sizes = flanks.sizes + flanks.widths[0] / 10
        usual_chain, usual_piece = (
            np.quantile(lengths, 0.5, weights=lengths + 1, method="inverted_cdf") + 1
            for lengths in (np.diff(survey.axis.visible[survey.axis.of_scaffold]), state.pieces.lengths)
        )
        features = {
            "plain": verdicts.joined() + survey.join_prior + centromeres,
            "centromeres": centromeres,
            "hubs_seen": np.full(len(a), survey.centromeres.first),
            "gap": np.log(verdicts.missing / usual_piece + 0.003).clip(max=2),
            "piece": np.full(len(a), np.log(usual_piece / usual_chain).clip(-6, 0)),
            "chains": np.full(len(a), np.log(np.clip(survey.axis.visible[-1] / usual_chain, 1, 30))),
            "telomeres": np.full(len(a), (state.priors.penalty[survey.tips] > 0).sum() / (len(survey.tips) + 1)),
            "rings": np.log(np.minimum(sizes[a], sizes[b]) / flanks.widths[0]).clip(-1, 6),
            **sides("size", *np.log(sizes[[a, b]] / usual_chain).clip(-5, 1)),
            **sides("hub", *np.arcsinh(hubs.inside[[a, b]].clip(-10, 20) / 2)),
            "hubs_apart": np.log(hubs.inward[a] + hubs.inward[b] + 1),
            **sides("hub_at_tip", *np.arcsinh(hubs.tip[[a, b]].clip(-10, 20) / 2)),
            **verdict_features(verdicts),
            **contact_features(flanks, clustering, state.decay, a, b),
            **tip_features(flanks, a, b),
            **rival_features(flanks, clustering, state.decay, a, b),
        }
        return verdicts, features

    def favourites(self, free: Ints) -> Ints:
        """Pairs of the rows `free`, on different chains, in which each is among the few that the other touches most."""
        observed, area = (table[np.ix_(free, free)] for table in self.flanks.shells)
        draw = attraction(
            observed + observed.swapaxes(0, 1), self.survey.state.decay.background * (area + area.swapaxes(0, 1))
        )
        scaffold = self.flanks.scaffold[free]
        draw[scaffold[:, None] == scaffold] = 0
        place = np.argsort(np.argsort(-draw, axis=1, kind="stable"), axis=1)
        wanted = (np.minimum(place, place.T) < PARTNERS) & (np.maximum(place, place.T) < 2 * PARTNERS) & (draw > 0)
        return free[np.array(np.nonzero(np.triu(wanted)))]
