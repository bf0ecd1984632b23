"""Take errors out of the unipath graph, and fold the second allele of each bubble into the first."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from itertools import islice

from hicloom.assembler.graph.differences import Difference, differences
from hicloom.assembler.graph.graph import Graph

# Depths are shares of a homozygous single copy's.
ERROR = 0.18
HALF = 0.7  # a shallower branch of a diploid is on one haplotype only
SINGLE = 1.4
OUTWEIGHED = 3  # times an error's depth that the true branch beside it has
DWARFED = 100  # times its depth: then it is an error however deep, as those of an organelle are
LONGEST_ERROR = 3  # times K, in words
LONGEST_ALLELE = 10_000
LENGTH_SLACK = 300  # bases by which two alleles may differ in length
MOST_STEPS = 300  # in the search for a bubble's other side
MOST_PATHS = 12
LEAST_ALLELE = 1.5  # words' mean count; a branch that one fragment holds is an error
MOST_DIVERGENCE = 0.1  # of two alleles, beyond one event
EVENT = 5  # bases that a long indel counts as
LOOSE_END = 5  # bases of a tip whose alignment is unsure
MOST_ROUNDS = 12


def clean(
    graph: Graph, depth: float, diploid: bool, patched: bool, cuts: Collection[bytes] = ()
) -> tuple[Graph, Counter[str]]:
    """Also counts what was removed, by kind. `depth` is that of a homozygous single copy's words.

    Until the graph is `patched`, a faint island may be a thinly read stretch between two holes, and stays. So does a
    unipath that ends in one of the K-mers `cuts`, since it goes on in another district.
    """
    tally = Counter[str]()
    for _ in range(MOST_ROUNDS):
        cleaner = _Cleaner(graph, depth, diploid, cuts)
        for edge in sorted(graph.edges[::2], key=graph.depth):
            if (kind := cleaner.redundant(edge)) and (patched or kind != "islands"):
                cleaner.remove(edge)
                tally[kind] += 1
        if not cleaner.removed:
            break
        graph = graph.without(cleaner.removed)
    return graph, tally


class _Cleaner:
    """One round. It changes the weights and alleles of the graph's unipaths as it goes."""

    def __init__(self, graph: Graph, depth: float, diploid: bool, cuts: Collection[bytes]):
        self.graph, self.unit, self.diploid, self.cuts = graph, depth, diploid, cuts
        self.removed: set[int] = set()
        self.grown: set[int] = set()  # have taken in another's alleles, and so stay for this round
        self._ranked: dict[int, list[int]] = {}  # the edges left after each, by depth, until anything changes

    def remove(self, edge: int) -> None:
        self.removed.add(edge >> 1)
        self._ranked.clear()

    def redundant(self, edge: int) -> str | None:
        graph = self.graph
        if edge >> 1 in self.grown or graph.size(edge) > LONGEST_ALLELE:
            return None
        text = graph.unipath(edge >> 1).text
        if text[: graph.k] in self.cuts or text[-graph.k :] in self.cuts:
            return None
        edge ^= not self._left(graph.after[edge ^ 1])
        attached, tip = bool(self._left(graph.after[edge ^ 1])), not self._left(graph.after[edge])
        faint = self._depth(edge) < ERROR or graph.depth(edge) < LEAST_ALLELE
        short = graph.size(edge) <= LONGEST_ERROR * graph.k
        if not attached:
            return "islands" if faint and short else None
        if not self._alternatives(edge):
            return None
        allele = LEAST_ALLELE <= graph.depth(edge) <= SINGLE * self.unit and (self.diploid or not faint)
        if allele and self._folded(edge, tip):
            return "alleles"
        times = OUTWEIGHED if faint else DWARFED
        if short and self._outweighed(edge, times) and (tip or self._outweighed(edge ^ 1, times)):
            return "tips" if tip else "errors"
        return None

    def _depth(self, edge: int) -> float:
        return self.graph.depth(edge) / self.unit

    def _left(self, edges: Sequence[int]) -> list[int]:
        return [edge for edge in edges if edge >> 1 not in self.removed]

    def _alternatives(self, edge: int) -> list[int]:
        return [other for other in self._left(self.graph.beside[edge]) if other >> 1 != edge >> 1]

    def _outweighed(self, edge: int, times: int) -> bool:
        least = times * self.graph.depth(edge) if self.graph.depth(edge) >= LEAST_ALLELE else 0
        return any(self.graph.depth(other) >= least for other in self._alternatives(edge))

    def _folded(self, edge: int, tip: bool) -> bool:
        """Fold an edge into a like path beside it, unless the depths say that the two are copies of a repeat."""
        graph, own = self.graph, self._depth(edge)
        flanks = self._left([*graph.after[edge], *graph.after[edge ^ 1]])
        around = sum(graph.unipath(e >> 1).weight for e in flanks) / sum(map(graph.size, flanks)) / self.unit
        if not self.diploid and (around > SINGLE or own > 1):
            return False
        other, options = graph.text(edge), []
        for path in islice(self._beside(edge, tip), MOST_PATHS):
            kept = graph.spelled(path).text[: len(other) if tip else None]
            found = differences(kept, other, prefix=tip)
            unlike = sum(change.extent - max(0, abs(change.growth) - EVENT) * (not tip) for change in found)
            found = [change for change in found if not tip or change.end < len(kept) - LOOSE_END]
            options.append((unlike, min(map(self._depth, path)), path, found))
        if not options:
            return False
        unlike, beside, path, found = min(options)  # an allele is more like its partner than like another copy
        if unlike > MOST_DIVERGENCE * graph.size(edge) + EVENT:
            return False
        if own + beside + around > 2 * SINGLE and not (self.diploid and own < HALF):
            return False
        self._absorb(path, edge, found if beside < 2 * SINGLE else [])  # in a repeat, no one knows which copy has them
        return True

    def _beside(self, edge: int, tip: bool) -> Iterator[list[int]]:
        """Other paths from the edge's start to its end, deepest branches first. For a tip, any as long as it."""
        graph = self.graph
        size, goal = graph.size(edge), graph.after[edge]
        pending = [([other], graph.size(other)) for other in sorted(self._alternatives(edge), key=graph.depth)]
        for _ in range(MOST_STEPS):
            if not pending:
                break
            path, length = pending.pop()
            last = path[-1]
            if length >= size if tip else graph.after[last] == goal and abs(length - size) <= LENGTH_SLACK:
                yield path
            elif length < size + LENGTH_SLACK:
                if last not in self._ranked:
                    self._ranked[last] = sorted(self._left(graph.after[last]), key=graph.depth)
                for step in self._ranked[last]:
                    if step >> 1 != edge >> 1 and step not in path:
                        pending.append(([*path, step], length + graph.size(step)))

    def _absorb(self, path: Sequence[int], edge: int, alleles: list[Difference]) -> None:
        graph, offset = self.graph, 0
        for step in path:
            unipath, size = graph.unipath(step >> 1), graph.size(step)
            inside = (a.shifted(-offset) for a in alleles if offset <= a.start and a.end <= offset + size + graph.k)
            shared = size if step != path[-1] else min(size, max(0, graph.size(edge) - offset))
            graph.replace(step >> 1, unipath._replace(weight=unipath.weight + shared * graph.depth(edge)))
            graph.add_alleles(step, inside)
            self.grown.add(step >> 1)
            offset += size
