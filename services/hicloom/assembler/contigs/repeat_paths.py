"""The likeliest path through a repeat, between two chains that mate pairs link."""

from __future__ import annotations

import heapq
import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice, pairwise
from typing import NamedTuple

from hicloom.assembler.contigs.neighbourhoods import OVERLAPS, TANDEM, Neighbourhoods
from hicloom.assembler.graph.differences import Difference
from hicloom.assembler.reads.packed import reverse_complement

VOTE = 100  # the odds that one read gives its branch
MOST_VOTES = 3
GOOD_QUALITY = 20
AMBIGUOUS = 0.1  # the probability from which a branch not taken is an ambiguity
LIKE = 12  # bases after a substitution that must be the same again
MOST_COST = 6  # minus the log of a path's probability
MOST_GUESSES = 1  # branches of a path that no read votes for
MOST_STATES = 5_000  # in the search
SAME_PLACE = 300  # bases; paths that reach an edge this near each other are one state


class Anchor(NamedTuple):
    """A single-copy edge that starts `depth` words before the end of its path."""

    edge: int
    depth: int


class RepeatPath(NamedTuple):
    """`path` runs from one chain's last edge to the next one's first; `alleles` count from its start."""

    path: list[int]
    alleles: list[Difference]


@dataclass(frozen=True)
class PathSearch:
    """Two ends that face each other, each with its anchors from the end back. No path may pass `taken` unipaths."""

    near: Neighbourhoods
    ours: Sequence[Anchor]
    theirs: Sequence[Anchor]
    gap: int
    slack: int
    taken: Collection[int]
    _counted: dict[tuple[int, int, int], int] = field(default_factory=dict)

    def best_path(self) -> RepeatPath | None:
        graph, goal = self.near.graph, self.theirs[0].edge ^ 1
        pending, seen = [(0.0, 0, self.ours[0].edge, -1)], set()
        steps: list[tuple[int, int]] = []
        while pending and len(steps) < MOST_STATES and pending[0][0] <= MOST_COST:
            cost, length, edge, before = heapq.heappop(pending)
            if (edge, length // SAME_PLACE) in seen:
                continue
            seen.add((edge, length // SAME_PLACE))
            steps.append((edge, before))
            if edge == goal:
                path = [edge]
                while before >= 0:
                    edge, before = steps[before]
                    path.append(edge)
                return self._checked(path[::-1])
            for onward, chance in self._chances(edge, length).items():
                further = length + graph.size(onward)
                free = onward >> 1 not in self.taken and further <= self.gap + self.slack
                if abs(length - self.gap) <= self.slack if onward == goal else free:
                    heapq.heappush(pending, (cost - math.log(chance), further, onward, len(steps) - 1))
        return None

    def _chances(self, edge: int, length: int) -> dict[int, float]:
        """Of each edge that may follow this one, `length` words into the gap: its depth times its votes' odds."""
        graph = self.near.graph
        if len(graph.after[edge]) == 1:
            return {graph.after[edge][0]: 1.0}
        odds = {e: graph.depth(e) * VOTE ** self._votes(edge, e, length) for e in graph.after[edge]}
        return {onward: value / sum(odds.values()) for onward, value in odds.items()}

    def _votes(self, edge: int, onward: int, length: int) -> int:
        """Up to `MOST_VOTES` reads of either side that hold the first base of `onward` after the last of `edge`."""
        if (key := (edge, onward, length)) not in self._counted:
            self._counted[key] = len(list(islice(filter(None, self._voters(*key)), MOST_VOTES)))
        return self._counted[key]

    def _voters(self, edge: int, onward: int, length: int) -> Iterator[bool]:
        """For each read that may hold those bases, whether it does and the new one is well read."""
        graph = self.near.graph
        forwards = graph.text(edge)[-OVERLAPS[0] :] + bytes([graph.first_new_base(onward)])
        behind, backwards = forwards[:-1], reverse_complement(forwards)
        for library in self.near.libraries:
            for anchor, depth in self.ours:
                if depth - graph.size(anchor) + length > library.furthest:
                    break
                for hit in library.hits(anchor, depth + graph.k + length, behind):
                    yield hit.bases[hit.at] == forwards[-1] and hit.qualities[hit.at] >= GOOD_QUALITY
            for anchor, depth in self.theirs:
                if depth - graph.size(anchor) + self.gap - length - graph.k > library.furthest:
                    break
                for hit in library.hits(anchor, depth + self.gap - length + len(behind), backwards):
                    yield hit.qualities[hit.at - len(backwards)] >= GOOD_QUALITY

    def _checked(self, path: list[int]) -> RepeatPath | None:
        """None if it rests on guesses, holds a single copy twice, or touches a tandem array, which it cannot count."""
        graph, single = self.near.graph, [edge >> 1 for edge in path if self.near.single[edge >> 1]]
        if len(single) > len(set(single)):
            return None
        text, alleles, length, guesses = graph.spelled(path).text, [], 0, 0
        for edge, onward in pairwise(path):
            at = graph.size(path[0]) + graph.k + length
            guesses += len(graph.after[edge]) > 1 and not self._votes(edge, onward, length)
            for other, chance in self._chances(edge, length).items():
                if other != onward and self._votes(edge, other, length) and self._returns(edge, other, length):
                    return None
                if other != onward and chance >= AMBIGUOUS:
                    ahead = self._ahead(other)
                    if text.startswith(ahead[1:], at + 1):
                        alleles.append(Difference(at, at + 1, ahead[:1]))
            length += graph.size(onward)
        return RepeatPath(path, alleles) if guesses <= MOST_GUESSES else None

    def _ahead(self, edge: int) -> bytes:
        """An edge's first new bases, carried on along the deepest branches."""
        graph = self.near.graph
        text = graph.text(edge)[graph.k :]
        while len(text) <= LIKE and graph.after[edge]:
            edge = max(graph.after[edge], key=graph.depth)
            text += graph.text(edge)[graph.k :]
        return text[: LIKE + 1]

    def _returns(self, origin: int, first: int, length: int) -> bool:
        """Whether a branch soon leads back to where it began, by steps that all have votes."""
        graph = self.near.graph
        nearest, seen = [(graph.size(first), first)], {first}
        while nearest and nearest[0][0] < TANDEM:
            distance, edge = heapq.heappop(nearest)
            if graph.after[edge] == graph.after[origin]:
                return True
            for onward in set(graph.after[edge]) - seen:
                if len(graph.after[edge]) == 1 or self._votes(edge, onward, length + distance):
                    seen.add(onward)
                    heapq.heappush(nearest, (distance + graph.size(onward), onward))
        return False
