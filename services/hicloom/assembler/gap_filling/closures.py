"""Closing one gap from its pool of reads: steps v to x of the paper's gap patching."""

from __future__ import annotations

from collections.abc import Sequence
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from hicloom._kernels.arrays import Ints
from hicloom.assembler.gap_filling.crossing import crossings, few_reads
from hicloom.assembler.gap_filling.stacks import WORD, Pool, Words, filtered_words
from hicloom.assembler.graph.differences import MAX_DIFFERENCE, Difference, agreement, differences
from hicloom.assembler.reads.packed import CODES

FLANK = 300  # bases of each contig that the walk may start from or aim at
MAX_TIP = 100  # bases at a contig's end that the reads may overrule
FOOTING = 2 * WORD  # bases of a flank that the reads must confirm, where the walk leaves it or reaches it
MAX_CLOSURES = 10  # at one place
MINORITY = 0.25  # of a word's reads: fewer, if they are also few, may share an error or a junction
DEVIATIONS = 4
SLACK = 10  # bases, for the error of a library's mean and for a diploid's indels


class Refusal(StrEnum):
    """Why a gap stays open."""

    UNCROSSED = "uncrossed"  # the reads do not lead from one side to the other
    REPEAT = "repeat"  # they lead across by paths that are no alleles, or lead elsewhere too
    SIZE = "size"  # no path across has the predicted size


class Expected(NamedTuple):
    """The predicted size of a gap, negative where its contigs overlap."""

    size: float
    deviation: float

    @property
    def tolerance(self) -> float:
        return DEVIATIONS * self.deviation + SLACK

    def admits(self, size: int) -> bool:
        return abs(size - self.size) <= self.tolerance

    def excludes(self, size: int) -> bool:
        """Whether a closure is so far off that it does not compete with one that fits."""
        return abs(size - self.size) > 2 * self.tolerance


UNKNOWN = Expected(0.0, float("inf"))


class Closure(NamedTuple):
    """`text` takes the place of the left contig's last `left` bases, the gap, and the right contig's first `right`.

    `alleles` count from the start of `text`, and may lie in the contigs to either side of it.
    """

    left: int
    text: bytes
    right: int
    alleles: tuple[Difference, ...] = ()

    @property
    def size(self) -> int:
        """Of the gap, negative where the contigs overlap."""
        return len(self.text) - self.left - self.right

    @property
    def replaced(self) -> int:
        """Bases of the contigs' tips that are given up, beside one copy of their overlap."""
        return self.left + self.right + min(0, self.size)


def close(pool: Pool, left: bytes, right: bytes, expected: Expected) -> Closure | Refusal:
    """The one closure of the gap between two contigs, of which only the nearest `FLANK` bases matter."""
    left, right = left[-FLANK:].upper(), right[:FLANK].upper()
    texts = closures(pool, left, right, expected)
    if isinstance(texts, Refusal):
        return texts
    best, *others = texts
    kept = agreement(left, best)
    kept_right = min(agreement(right[::-1], best[::-1]), len(best) - kept)
    alleles = sorted({found.shifted(-kept) for other in others for found in differences(best, other)})
    return Closure(len(left) - kept, best[kept : len(best) - kept_right], len(right) - kept_right, tuple(alleles))


def closures(pool: Pool, left: bytes, right: bytes, expected: Expected) -> list[bytes] | Refusal:
    """Each text from the start of one flank to the end of the other that the reads allow, the likeliest first."""
    if min(len(left), len(right), len(pool.codes)) < FOOTING:
        return Refusal.UNCROSSED
    words = filtered_words(pool, CODES[np.frombuffer(left, np.uint8)], CODES[np.frombuffer(right, np.uint8)])
    few = few_reads(words)
    if not (footings := _footings(words, few)):
        return Refusal.REPEAT if words.bridging.any() else Refusal.UNCROSSED
    behind, goal = footings
    start = behind.stop - 1
    paths = crossings(words, words.left[behind], (words.right[goal], words.right[goal + WORD]), few)
    if not paths:
        return Refusal.REPEAT if paths is None else Refusal.UNCROSSED
    texts = [left[: start + WORD] + path + right[goal + FOOTING :] for path in paths]
    flanks = len(left) + len(right)
    texts = [text for text in texts if not expected.excludes(len(text) - flanks)]
    fitting = [text for text in texts if expected.admits(len(text) - flanks)]
    if not fitting:
        return Refusal.SIZE

    def overruled(text: bytes) -> tuple[int, int]:
        return len(left) - agreement(left, text), len(right) - agreement(right[::-1], text[::-1])

    best = min(fitting, key=lambda text: sum(overruled(text)))
    texts = [best, *(text for text in texts if text != best)]
    crossed = slice(start, len(best) - len(right) + goal + 1)
    if max(overruled(best)) > MAX_TIP or not _are_alleles(texts) or _leads_elsewhere(words, texts, crossed, few):
        return Refusal.REPEAT
    return texts


def _footings(words: Words, few: int) -> tuple[slice, int] | None:
    """The left flank's words from which the walk starts, and the first of the right flank's two at which it aims.

    Both are as near to the gap as the reads confirm with one voice, which passes over wrong tips and alleles.
    """

    def places(flank: Ints, goal: int) -> Ints:
        return np.flatnonzero((flank[:-WORD] == words.right[goal]) & (flank[WORD:] == words.right[goal + WORD]))

    goals = _confirmed(words, words.right, few)
    goal = next((int(goal) for goal in goals if len(places(words.right, goal)) == 1), None)
    if goal is None:
        return None
    starts, overlaps = _confirmed(words, words.left, few), places(words.left, goal)
    if len(overlaps):
        starts = starts[starts + WORD <= max(overlaps[0], WORD)]
    if not len(starts):
        return None
    first = starts[np.flatnonzero(np.diff(starts, prepend=-2) > 1)[-1]]
    return slice(int(first), int(starts[-1]) + WORD + 1), goal


def _confirmed(words: Words, flank: Ints, few: int) -> Ints:
    """Where `FOOTING` bases of a flank begin that reads hold, and that none of them has lately left or soon joins."""
    unconfirmed = ~words.bridging[flank]
    for step in (1, -1):
        line, due = flank[::step], np.full(len(words.counts), -1)
        due[line[:-1]] = line[1:]
        expected = due[words.at]
        positions = np.flatnonzero(expected >= 0)
        forks = _forks(words, positions[expected[positions] != words.at[positions + step]], step, few)
        if len(forks):
            unconfirmed |= np.convolve(np.isin(line, forks), np.ones(FOOTING, np.bool_))[: len(line)][::step]
    before = np.cumsum(np.append(0, unconfirmed))
    return np.flatnonzero(before[WORD + 1 :] == before[: -WORD - 1])


def _are_alleles(texts: Sequence[bytes]) -> bool:
    """Whether the closures are few at each place, and differ by nothing that a miscounted repeat would explain."""
    best, choices = texts[0], np.ones(len(texts[0]) + 1, np.int64)
    for text in texts[1:]:
        found = differences(best, text)
        if any(max(change.extent, _slip(best, change)) > MAX_DIFFERENCE for change in found):
            return False
        for change in found:
            choices[change.start : change.end + 1] += 1
    return bool(choices.max() <= MAX_CLOSURES)


def _slip(text: bytes, change: Difference) -> int:
    """The length of the tandem repeat whose units an insertion or a deletion changes: reads cannot count many."""
    if not (unit := abs(change.growth)):
        return 0
    longer = text[: change.start] + change.other + text[change.end :] if change.growth > 0 else text
    ahead, behind = longer[change.start :], longer[: change.start + unit][::-1]
    return unit + agreement(ahead, ahead[unit:]) + agreement(behind, behind[unit:])


def _leads_elsewhere(words: Words, texts: Sequence[bytes], crossed: slice, few: int) -> bool:
    """Whether reads leave or enter the `crossed` words of the best closure by a path that no closure takes.

    Then the closure may skip from one copy of a repeat to another, or the pool holds reads of several copies.
    """
    spelled = words.of(texts)
    explained, inside = np.zeros((2, len(words.counts)), np.bool_)
    explained[np.concatenate([spelled, words.left, words.right])] = True
    inside[spelled[crossed]], inside[-1] = True, False
    positions = np.flatnonzero(inside[words.at])
    return any(len(_forks(words, positions[~explained[words.at[positions + step]]], step, few)) for step in (-1, 1))


def _forks(words: Words, positions: Ints, step: int, few: int) -> Ints:
    """The words at those `positions` whose neighbour in the read is held by too many reads to be an error."""
    own, others = words.counts[words.at[positions]], words.counts[words.at[positions + step]]
    return words.at[positions[(others > few) | (others > MINORITY * own)]]
