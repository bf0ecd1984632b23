"""Join paths whose walks stopped in a repeat, where mate pairs link their single-copy unipaths."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from statistics import median
from typing import NamedTuple

import numpy as np

from hicloom.assembler.contigs.neighbourhoods import Neighbourhoods
from hicloom.assembler.contigs.repeat_paths import Anchor, PathSearch, RepeatPath
from hicloom.assembler.graph.graph import mirrored

LEAST_LINKS = 2
LEAST_SHARE = 0.3  # of the links that the two sides should have
COMPETING_SHARE = 0.25  # of a join's links; another path that has more for the same place prevents the join


class Bundle(NamedTuple):
    """Links to the chain that `end` ends. `gap` is the words between, give or take `slack`."""

    links: int
    gap: int
    slack: int
    end: int


@dataclass(frozen=True)
class Searched:
    """`refused` keeps, from round to round, a hash of the anchors of each two ends with no path between them.

    `bundles` and `paths` are what is known so far in one round, by end and by pair of ends.
    """

    refused: set[int] = field(default_factory=set)
    bundles: dict[int, list[Bundle]] = field(default_factory=dict)
    paths: dict[tuple[int, int], RepeatPath | None] = field(default_factory=dict)


class MateJoins:
    """One round of joins."""

    def __init__(self, chains: Sequence[list[int]], near: Neighbourhoods, searched: Searched | None = None):
        self.near, self.graph, self.searched = near, near.graph, searched or Searched()
        paths = {path[-1]: path for chain in chains for path in (chain, mirrored(chain))}
        self.anchors = {end: tuple(self._anchors(path)) for end, path in paths.items()}
        self.lengths = {end: sum(map(self.graph.size, path)) for end, path in paths.items()}
        self.far_ends = {end: path[0] ^ 1 for end, path in paths.items()}
        self.entries = defaultdict(list)  # an edge's start, from that of the chain that `end` ends when read backwards
        for end, anchors in self.anchors.items():
            for edge, depth in anchors:
                self.entries[edge ^ 1].append((end, depth - self.graph.size(edge)))
        firm = (chain for chain in chains if len(chain) > 1 or near.is_seed(chain[0]))
        self.taken = {edge >> 1 for chain in firm for edge in chain if near.single[edge >> 1]}

    def __iter__(self) -> Iterator[RepeatPath]:
        """The best linked first. A short chain has a part in one only, since that changes the evidence for the next."""
        used: set[int] = set()
        ranked = [(bundle, end) for end in self.anchors for bundle in self._bundles(end) if end < bundle.end]
        for bundle, end in sorted(ranked, reverse=True):
            if {end, bundle.end} & used or not self._sound(end, bundle):
                continue
            if not (found_path := self._path_across(end, bundle)):
                continue
            passed = {side for edge in found_path.path[1:-1] for side in (edge, edge ^ 1) if side in self.far_ends}
            if not passed & used:
                used |= {end, bundle.end, *passed}
                used |= {self.far_ends[one] for one in (end, bundle.end) if self.lengths[one] < self.near.reach}
                yield found_path

    def prepare(self, end: int) -> list[Bundle]:
        """Make the searches from this end that the round is likely to ask for, and return its bundles.

        The lower of two ends searches, and only the best linked that has a path is needed.
        """
        for bundle in sorted(self._bundles(end), reverse=True):
            if self._sound(end, bundle) and (bundle.end < end or self._path_across(end, bundle)):
                break
        return self._bundles(end)

    def is_spanned(self, path: Sequence[int]) -> bool:
        """Whether the chains that a path joins have about the links that they should have, which may be none."""
        end, other = path[0], path[-1] ^ 1
        links = sum(bundle.links for bundle in self._bundles(end) if bundle.end == other)
        gap = sum(map(self.graph.size, path[1:-1]))
        return links + 1 >= LEAST_SHARE * self._expected(self.anchors[end], self.anchors[other], gap)

    def _sound(self, end: int, bundle: Bundle) -> bool:
        return bundle.links >= LEAST_LINKS and not (
            self._contested(bundle, self._bundles(end))
            or self._contested(bundle._replace(end=end), self._bundles(bundle.end))
        )

    def _path_across(self, end: int, bundle: Bundle) -> RepeatPath | None:
        sides, paths = (self.anchors[end], self.anchors[bundle.end]), self.searched.paths
        if hash(sides) in self.searched.refused:
            return None
        if (end, bundle.end) not in paths:
            found = PathSearch(self.near, *sides, bundle.gap, bundle.slack, self.taken).best_path()
            paths[end, bundle.end] = found if found and self.is_spanned(found.path) else None
        if not paths[end, bundle.end]:
            self.searched.refused.add(hash(sides))
        return paths[end, bundle.end]

    def _anchors(self, path: Sequence[int]) -> Iterator[Anchor]:
        depth = 0
        for edge in reversed(self.near.within_reach(path)):
            depth += self.graph.size(edge)
            if self.near.single[edge >> 1]:
                yield Anchor(edge, depth)

    def _bundles(self, end: int) -> list[Bundle]:
        if end in self.searched.bundles:
            return self.searched.bundles[end]
        gaps = defaultdict(list)
        for edge, depth in self.anchors[end]:
            for library in self.near.libraries:
                for linked, start in library.links(edge):
                    for other, inside in self.entries.get(linked, ()):
                        if other not in (end, self.far_ends[end]) and start - depth - inside > -library.slack:
                            gaps[other].append((start - depth - inside, library.slack))
        found = self.searched.bundles[end] = []
        for other, links in gaps.items():
            middle = round(median(gap for gap, _ in links))
            if slacks := [slack for gap, slack in links if abs(gap - middle) <= slack]:
                found.append(Bundle(len(slacks), middle, min(slacks), other))
        return found

    def _contested(self, bundle: Bundle, bundles: Collection[Bundle]) -> bool:
        """Whether a chain that no path may pass through lies before the far end of the bundle's own."""
        others = (other for other in bundles if other.end != bundle.end and other.end >> 1 in self.taken)
        beyond = bundle.gap + self.lengths[bundle.end]
        return any(r.links > max(1, COMPETING_SHARE * bundle.links) and r.gap + r.slack / 2 < beyond for r in others)

    def _expected(self, ours: Sequence[Anchor], theirs: Sequence[Anchor], gap: int) -> float:
        """Links of the library that should give most. A read lies on the edge that holds its middle word."""
        one, other = (np.array([(a.depth - self.graph.size(a.edge), a.depth) for a in side]) for side in (ours, theirs))
        return max(library.expected(one + gap, other) for library in self.near.libraries)
