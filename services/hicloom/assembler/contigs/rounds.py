"""From seeds to the contigs' paths, a round at a time.

Each round asks much the same of many ends: a walk, a path across a repeat, or a check of the tip. Tasks can answer
shares of those beforehand. The round answers what is left itself, so they change nothing but the time that it takes.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any

from hicloom.assembler.contigs import gluing
from hicloom.assembler.contigs.gluing import Path
from hicloom.assembler.contigs.mate_joins import Bundle, MateJoins, Searched
from hicloom.assembler.contigs.neighbourhoods import Neighbourhoods
from hicloom.assembler.contigs.repeat_paths import RepeatPath
from hicloom.assembler.contigs.tips import Tip, tip_of
from hicloom.assembler.graph.differences import Difference
from hicloom.assembler.graph.graph import mirrored
from hicloom.progress import Progress, no_progress

Stored = Mapping[str, Any]  # JSON values, in which bases are text


class Phase(IntEnum):
    GLUING_WALKS = 0  # a glued path has more reads behind its ends than its parts had, so its walks may get further
    CROSSING_REPEATS = 1
    ADDING_TAILS = 2
    CHECKING_TIPS = 3
    DONE = 4


@dataclass
class Rounds:
    """`chains` begin as the seeds and end as the paths, of `least` bases, whose `tips` are at 2n and 2n + 1.

    `fresh` counts the chains that the last round made.
    """

    near: Neighbourhoods
    least: int
    chains: list[Path]
    phase: Phase = Phase.GLUING_WALKS
    fresh: int = 0
    tips: dict[int, Tip] = field(default_factory=dict)
    _searched: Searched = field(default_factory=Searched)
    _alleles: list[tuple[int, list[Difference]]] = field(default_factory=list)

    @property
    def questions(self) -> int:
        """About how many ends the next round has to work on."""
        if self.phase in (Phase.GLUING_WALKS, Phase.ADDING_TAILS):
            return len(gluing.unwalked(self.chains, self.near))
        return 2 * self.fresh

    def advance(self) -> None:
        near, chains = self.near, self.chains
        if self.phase == Phase.GLUING_WALKS:
            self.chains = gluing.glued_once(chains, near)
            if len(self.chains) == len(chains):
                self._enter(Phase.CROSSING_REPEATS, gluing.with_anchors(chains, near))
        elif self.phase == Phase.CROSSING_REPEATS:
            joins = list(MateJoins(chains, near, self._searched))
            self.chains, alleles = gluing.crossed(chains, joins)
            self.fresh, self._searched = len(joins), Searched(self._searched.refused)
            self._add_alleles(alleles)
            if not joins:
                self._enter(Phase.ADDING_TAILS, [chain for chain in chains if any(map(near.is_seed, chain))])
        elif self.phase == Phase.ADDING_TAILS:
            self._enter(Phase.CHECKING_TIPS, gluing.contig_paths(chains, near, self.least))
        else:
            self.tips |= {end: self._tip(end) for end in range(2 * len(chains)) if end not in self.tips}
            self.phase, self.fresh = Phase.DONE, 0

    def finish(self, progress: Progress = no_progress, most: float = float("inf")) -> None:
        """Go on to the end, or to a round with more than `most` questions."""
        while self.phase != Phase.DONE and self.questions <= most:
            progress(self.phase / Phase.DONE, self.phase.name.lower().replace("_", " "))
            self.advance()

    def answers(self, part: int, parts: int, progress: Progress = no_progress) -> Stored:
        """A share of the next round's, for `take`."""

        def share(questions: Sequence[Any]) -> Iterator[Any]:
            for number, question in enumerate(own := questions[part::parts]):
                if number % 100 == 0:
                    progress(number / len(own), self.phase.name.lower().replace("_", " "))
                yield question

        if self.phase == Phase.CHECKING_TIPS:
            return {"tips": [(end, self._tip(end)) for end in share(range(2 * len(self.chains)))]}
        if self.phase == Phase.CROSSING_REPEATS:
            joins = MateJoins(self.chains, self.near, self._searched)
            bundles = [(end, joins.prepare(end)) for end in share(list(joins.anchors))]
            return {"bundles": bundles, "paths": [(*ends, path) for ends, path in self._searched.paths.items()]}
        paths = share(gluing.unwalked(self.chains, self.near))
        return {"walks": [(self.near.within_reach(path), self.near.beyond(path)) for path in paths]}

    def take(self, answers: Stored) -> None:
        self.near.walks.update((tuple(behind), walk) for behind, walk in answers.get("walks", ()))
        self.tips |= {end: Tip(cut, bases.encode()) for end, (cut, bases) in answers.get("tips", ())}
        self._searched.bundles.update((end, list(map(Bundle._make, own))) for end, own in answers.get("bundles", ()))
        for end, other, found in answers.get("paths", ()):
            self._searched.paths[end, other] = found and RepeatPath(found[0], _differences(found[1]))

    def stored(self) -> Stored:
        """For `restored`, between two rounds."""
        ends = (self.near.within_reach(path) for chain in self.chains for path in (chain, mirrored(chain)))
        return {
            "state": (self.chains, self.phase, self.fresh, sorted(self._searched.refused), self._alleles),
            "walks": [(end, self.near.walks[end]) for end in ends if end in self.near.walks],
            "tips": list(self.tips.items()),
        }

    @classmethod
    def restored(cls, near: Neighbourhoods, least: int, stored: Stored) -> Rounds:
        chains, phase, fresh, refused, alleles = stored["state"]
        rounds = cls(near, least, chains, Phase(phase), fresh, {}, Searched(set(refused)))
        rounds._add_alleles([(edge, _differences(own)) for edge, own in alleles])
        rounds.take(stored)
        return rounds

    def _enter(self, phase: Phase, chains: list[Path]) -> None:
        self.phase, self.chains, self.fresh = phase, chains, len(chains)

    def _add_alleles(self, alleles: list[tuple[int, list[Difference]]]) -> None:
        self._alleles += alleles
        for edge, own in alleles:
            self.near.graph.add_alleles(edge, own)

    def _tip(self, end: int) -> Tip:
        path = self.chains[end >> 1]
        return tip_of(self.near, path if end & 1 else mirrored(path))


def _differences(stored: Sequence[tuple[int, int, str]]) -> list[Difference]:
    return [Difference(start, end, other.encode()) for start, end, other in stored]
