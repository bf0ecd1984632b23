"""The assembly of a seed's neighbourhood: a walk out of the seed, whose linked reads choose each branch."""

from __future__ import annotations

import heapq
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from functools import cache

from hicloom.assembler.contigs.pools import Hit, Pools
from hicloom.assembler.graph.graph import Graph

SEED = 300  # words of a single-copy unipath that make it a seed
RADIUS = 20_000  # bases that a walk may go without meeting a seed
OVERLAPS = (20, 40, 64)  # bases before a branch that a voter holds; more are asked for if the voters disagree
MOST_MISMATCH = 20  # summed qualities, between a voter and the walk
LEAST_QUALITY = 10  # of the base that votes
LEAST_VOTES = 2
MAJORITY = 5  # times the votes of all other branches
DISSENT = 0.1  # of the winner's votes; more than this, and more than one vote, are no sequencing errors
EARLY = 0.6  # deviations; voters that lie further ahead on average may belong to the next copy of a repeat
MOST_SEARCHED = 2_000  # edges, in the search for that copy
TANDEM = 1_500  # bases; a walk that comes round again sooner is in an array whose units the pairs cannot count


class Neighbourhoods:
    """`single` says which unipaths are single-copy: only the reads of their mates are used.

    `walks` holds those made so far, by the edges behind them. Other tasks' may be added.
    """

    def __init__(self, graph: Graph, single: Sequence[bool], libraries: Sequence[Pools]):
        self.graph, self.single, self.libraries = graph, single, libraries
        self.reach = max((library.reach for library in libraries), default=1)
        self.walks: dict[tuple[int, ...], list[int]] = {}
        self._returning = cache(self._may_return)

    def is_seed(self, edge: int) -> bool:
        return self.single[edge >> 1] and self.graph.size(edge) >= SEED

    def beyond(self, path: Sequence[int]) -> list[int]:
        """The edges that follow a path, as far as its reads show them or up to and with the next seed."""
        behind = self.within_reach(path)
        if behind not in self.walks:
            self.walks[behind] = self._walk(behind)
        return self.walks[behind]

    def overhang(self, path: Sequence[int]) -> bytes:
        """The bases past an open end that only reads too short for the graph hold."""
        walk = Walk(self.graph, self.single, self.within_reach(path))
        end = len(walk.text)
        while len(walk.text) - end < self.graph.k and (base := self._elected(walk, b"ACGT")):
            if walk.text[-OVERLAPS[0] :] in walk.text[-self.graph.k : -1]:
                break  # the reads of a tandem array would vote for it to go on for ever
            walk.text.append(base)
        return bytes(walk.text[end:])

    def within_reach(self, path: Sequence[int], more: int = 0) -> tuple[int, ...]:
        start, length = len(path), 0
        while start and length < self.reach + more:
            start -= 1
            length += self.graph.size(path[start])
        return tuple(path[start:])

    def _walk(self, behind: Sequence[int]) -> list[int]:
        graph, walk = self.graph, Walk(self.graph, self.single, behind)
        limit = len(walk.text) + RADIUS
        while len(walk.text) < min(limit, walk.anchored + self.reach):
            onward = graph.after[walk.path[-1]]
            forced = len(onward) == 1 and not self.single[onward[0] >> 1]
            branches = {graph.first_new_base(edge): edge for edge in onward}
            step = onward[0] if forced else branches.get(self._elected(walk, branches))
            if step is None:
                break
            if self.is_seed(step):
                return [*walk.path[len(behind) :], step]
            if step in walk.ends and (
                self.single[step >> 1] or walk.ends[step] > max(walk.anchored, len(walk.text) - TANDEM)
            ):
                del walk.path[len(walk.path) - walk.path[::-1].index(step) :]
                break
            walk.add(step)
        return walk.path[len(behind) :]

    def _elected(self, walk: Walk, letters: Collection[int]) -> int:
        """The letter that follows the walk, or 0 if the reads do not say."""
        voters = [hit for hit in self._voters(walk) if hit.bases[hit.at] in letters]
        for overlap in OVERLAPS:
            votes = Counter(hit.bases[hit.at] for hit in voters if hit.at >= overlap)
            if not votes:
                break
            ((base, most),) = votes.most_common(1)
            others = votes.total() - most
            if most >= max(LEAST_VOTES, MAJORITY * others) and others <= max(1, DISSENT * most):
                ahead = sum(hit.ahead for hit in voters if hit.bases[hit.at] == base and hit.at >= overlap) / most
                doubtful = others or overlap > OVERLAPS[0] or ahead > EARLY + 1.5 / most**0.5
                return 0 if doubtful and self._returning(walk.path[-1], base) else base
        return 0

    def _may_return(self, edge: int, base: int) -> bool:
        """Whether a branch other than this base's leads back here, so soon that pairs could mistake the two visits."""
        graph, limit = self.graph, 2 * max(library.slack for library in self.libraries)
        nearest = [(graph.size(other), other) for other in graph.after[edge] if graph.first_new_base(other) != base]
        heapq.heapify(nearest)
        seen = {other for _, other in nearest}
        while nearest and nearest[0][0] <= limit:
            distance, other = heapq.heappop(nearest)
            if graph.after[other] == graph.after[edge] or len(seen) > MOST_SEARCHED:
                return True
            for onward in set(graph.after[other]) - seen:
                seen.add(onward)
                heapq.heappush(nearest, (distance + graph.size(onward), onward))
        return False

    def _voters(self, walk: Walk) -> Iterator[Hit]:
        """Reads that agree with the end of the walk and go on past it, unless they fit an earlier place as well.

        A place within 2K is no excuse: it is a unit of the same tandem array, which may well go on.
        """
        text, probe = walk.text, bytes(walk.text[-OVERLAPS[0] :])
        for library in self.libraries:
            earlier, at = [], max(0, len(text) - 3 * library.slack - 2 * self.graph.k)
            while at := text.find(probe, at, max(0, len(text) - 2 * self.graph.k)) + 1:
                earlier.append(at - 1 + len(probe))
            for edge, start, end in reversed(walk.anchors):
                if len(text) - end > library.reach:
                    break
                for hit in library.hits(edge, len(text) - start, probe):
                    sound = hit.qualities[hit.at] >= LEAST_QUALITY and fits(hit, text, len(text))
                    if sound and not any(fits(hit, text, place) for place in earlier):
                        yield hit


class Walk:
    """`anchors` holds (edge, start, end) of its single-copy edges in `text`, and `ends` where each edge last ended."""

    def __init__(self, graph: Graph, single: Sequence[bool], start: Sequence[int]):
        self._graph, self._single = graph, single
        self.path: list[int] = []
        self.text = bytearray()
        self.anchors: list[tuple[int, int, int]] = []
        self.ends: dict[int, int] = {}
        for edge in start:
            self.add(edge)

    @property
    def anchored(self) -> int:
        return self.anchors[-1][2]

    def add(self, edge: int) -> None:
        start = max(0, len(self.text) - self._graph.k)
        self.text[start:] = self._graph.text(edge)
        self.path.append(edge)
        self.ends[edge] = len(self.text)
        if self._single[edge >> 1]:
            self.anchors.append((edge, start, len(self.text)))


def fits(hit: Hit, text: bytearray, place: int) -> bool:
    """Whether the read agrees with the text, with its base `hit.at` at `place`."""
    skipped = max(0, hit.at - place)
    there = text[place - hit.at + skipped : place - hit.at + len(hit.bases)]
    if hit.bases.startswith(there, skipped):
        return True
    columns = zip(there, hit.bases[skipped:], hit.qualities[skipped:], strict=False)
    return sum(quality for one, other, quality in columns if one != other) <= MOST_MISMATCH
