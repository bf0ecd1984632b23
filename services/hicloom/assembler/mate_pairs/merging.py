"""Chains joined by their bundles: the closest neighbours first, then short chains into gaps, then the strongest."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from hicloom._kernels.arrays import Floats
from hicloom.assembler.mate_pairs.bundles import FEWEST_LINKS, OUTWEIGHED, Bundle, Gauge
from hicloom.assembler.mate_pairs.chains import Chains, Links, Move, groups
from hicloom.assembler.mate_pairs.insertion import insertions

NOISE = 0.1  # of a bundle's weight: a competitor this light leaves the closest neighbour unambiguous
SLACK = 100  # bases by which two cores may overlap: one variant in a shared end makes a read's length of it unique
LONGEST_OVERLAP = 800  # between cores that end their chains, as two haplotypes or an untrimmed end give


class Neighbour(NamedTuple):
    """What a bundle puts beyond an end: the end `end` of a chain whose cores cover `length` bases."""

    end: int
    length: int
    bundle: Bundle

    def clashes(self, other: Neighbour) -> bool:
        """Whether the two cannot lie one behind the other."""
        a, b = self.bundle, other.bundle
        overlap = min(a.gap + self.length - b.gap, b.gap + other.length - a.gap)
        return self.end // 2 == other.end // 2 or overlap > SLACK + 3 * np.hypot(a.deviation, b.deviation)


class Merger:
    """`links` has an entry for each library of `gauge`."""

    def __init__(self, chains: Chains, gauge: Gauge, links: Sequence[Links]):
        self.chains, self.gauge = chains, gauge
        self._links = Links(*map(np.concatenate, zip(*links, strict=True)))
        self._library = np.repeat(np.arange(len(links)), [len(each.at) for each in links])
        self._known: dict[tuple[int, ...], list[Bundle]] = {}

    def run(self) -> None:
        while True:
            between = np.not_equal(*self.chains.chain[self._links.piece].T)
            self._links, self._library = Links(*(column[between] for column in self._links)), self._library[between]
            around = self._neighbours()
            if not (
                self.chains.merge(self._mutual(around, _closest), LONGEST_OVERLAP)
                or self.chains.merge(insertions(self.chains, self.gauge.rulers, self._links, self._library), SLACK)
                or self.chains.merge(self._mutual(around, _strongest), LONGEST_OVERLAP)
            ):
                return

    def _neighbours(self) -> dict[int, list[Neighbour]]:
        """The scaffolding graph. A bundle is measured again only when one of its chains has changed."""
        chains, rulers, (piece, at, heading) = self.chains, self.gauge.rulers, self._links
        tips, heading = chains.tips(), heading * chains.sign[piece]
        ends = 2 * chains.chain[piece] + (heading > 0)
        distance = (heading * (tips[ends] - chains.placed(piece, at))).sum(axis=1)
        close = distance < np.array([ruler.step * ruler.size for ruler in rulers])[self._library]
        ends, distance, library = np.sort(ends[close], axis=1), distance[close], self._library[close]
        profiles: dict[int, list[Floats]] = {}

        def profile(end: int) -> list[Floats]:
            if end not in profiles:
                side = 1 if end & 1 else -1
                pieces = chains.members[end // 2][::-side]
                profiles[end] = [chains.profile(pieces, tips[end], side, r.mates, r.step, r.size) for r in rulers]
            return profiles[end]

        around: dict[int, list[Neighbour]] = defaultdict(list)
        earlier, self._known = self._known, {}
        for rows in groups(ends[:, 0] * len(tips) + ends[:, 1], FEWEST_LINKS):
            a, b = ends[rows[0]].tolist()
            key = a, b, len(chains.members[a // 2]), len(chains.members[b // 2])
            if key not in earlier:
                distances = [distance[rows[library[rows] == n]] for n in range(len(rulers))]
                earlier[key] = list(self.gauge.bundles(distances, self.gauge.expected(profile(a), profile(b))))
            self._known[key] = earlier[key]
            for bundle in earlier[key]:
                for end, other in ((a, b), (b, a)):
                    length = int(tips[other | 1] - tips[other & ~1])
                    if bundle.gap + length > 0:  # or else it lies within this chain
                        around[end].append(Neighbour(other, length, bundle))
        return around

    def _mutual(
        self, around: dict[int, list[Neighbour]], choose: Callable[[list[Neighbour]], Neighbour | None]
    ) -> Iterator[Move]:
        """The joins that both ends choose, heaviest first."""
        choices = {end: choice for end, neighbours in around.items() if (choice := choose(neighbours))}
        tips = self.chains.tips()
        for end, (other, _, bundle) in sorted(choices.items(), key=lambda item: -item[1].bundle.weight):
            if end < other and other in choices and choices[other].bundle is bundle:
                heading, turn = (1 if end & 1 else -1), (1 if (end ^ other) & 1 else -1)
                shift = int(tips[end] + heading * round(bundle.gap) - turn * tips[other])
                yield Move(end // 2, other // 2, turn, shift, bundle.deviation)


def _closest(neighbours: list[Neighbour]) -> Neighbour | None:
    """The nearest neighbour, if all the others can lie beyond it."""
    sound = [neighbour for neighbour in neighbours if neighbour.bundle.sound]
    nearest = min(sound, key=lambda neighbour: neighbour.bundle.gap + min(neighbour.length, SLACK) / 2, default=None)
    return _unrivalled(nearest, neighbours, NOISE)


def _strongest(neighbours: list[Neighbour]) -> Neighbour | None:
    """The neighbour with the heaviest bundle, if it far outweighs those that claim the same place."""
    sound = [neighbour for neighbour in neighbours if neighbour.bundle.sound]
    return _unrivalled(max(sound, key=lambda neighbour: neighbour.bundle.weight, default=None), neighbours, OUTWEIGHED)


def _unrivalled(choice: Neighbour | None, neighbours: list[Neighbour], share: float) -> Neighbour | None:
    if choice is None:
        return None
    heavy = (other for other in neighbours if other.bundle.weight > share * choice.bundle.weight)
    return None if any(other is not choice and choice.clashes(other) for other in heavy) else choice
