"""The walk across a gap along the overlaps of its reads.

The walk adds a base at a time. Where the reads offer several, it forks; forks that come to the same last read's length
of bases are one again. So its cost, and the closures that it lists, grow with the number of alleles and not with the
number of their combinations.
"""

from __future__ import annotations

import math
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

import numpy as np

from hicloom._kernels.arrays import Bools, Bytes, Ints
from hicloom._kernels.jit import kernel
from hicloom.assembler.gap_filling.stacks import MIN_READS, WORD, Words
from hicloom.assembler.reads.packed import LETTERS

MAX_FORKS = 400  # bounds the work on one gap; 3 kb of a diploid with 1% heterozygosity takes about a hundred
CONTEXT = 300  # words behind the walk that a read may overlap
OUTNUMBERED = 5  # a base that few reads offer is an error if another has this many times as many
_START, _GOAL = b"start", b"goal"


class _Step(NamedTuple):
    """From one fork to the next. `weight` is the logarithm of the share of reads that take this step."""

    source: bytes
    target: bytes
    text: bytes
    weight: float


def few_reads(words: Words) -> int:
    """As many reads as may share an error: three, or a tenth of the depth."""
    return max(3, int(np.median(words.counts[np.concatenate([words.left, words.right])])) // 10)


def crossings(words: Words, behind: Ints, goal: tuple[int, int], few: int) -> list[bytes] | None:
    """The texts that lead on from the words `behind` through the two abutting words of `goal`, the likeliest first.

    Each branch of each fork is in one of them. None if the walk comes round to where it was, or exceeds its bounds.
    """
    steps = _explored(words, behind, goal, few)
    if steps is None:
        return None
    into: dict[bytes, list[_Step]] = {}
    for step in steps:
        into.setdefault(step.target, []).append(step)
    useful, waiting = {}, [_GOAL]
    while waiting:
        if (fork := waiting.pop()) not in useful:
            useful[fork] = into.get(fork, [])
            waiting += [step.source for step in useful[fork]]
    try:
        order = list(
            TopologicalSorter({fork: [s.source for s in routes] for fork, routes in useful.items()}).static_order()
        )
    except CycleError:
        return None
    steps = [step for fork in order for step in useful[fork]]
    before, after = {_START: (0.0, b"")}, {_GOAL: (0.0, b"")}
    for source, target, text, weight in steps:
        route = before[source][0] + weight, before[source][1] + text
        before[target] = max(before.get(target, route), route)
    for source, target, text, weight in reversed(steps):
        route = weight + after[target][0], text + after[target][1]
        after[source] = max(after.get(source, route), route)
    routes = [(before[s][0] + weight + after[t][0], before[s][1] + text + after[t][1]) for s, t, text, weight in steps]
    return list(dict.fromkeys(text for _, text in sorted(routes, reverse=True)))


def _explored(words: Words, behind: Ints, goal: tuple[int, int], few: int) -> list[_Step] | None:
    """The walk goes on past its goal, since in a repeat it may come there again."""
    # A stretch without a fork that passes every word twice is going round a repeat.
    path, choices = np.empty(2 * (CONTEXT + np.count_nonzero(words.bridging)), np.int32), np.empty((4, 5), np.int64)
    steps: list[_Step] = []
    seen: set[bytes] = set()
    waiting = [(_START, behind[-CONTEXT:], 0.0, False)]
    while waiting:
        source, context, weight, past = waiting.pop()
        path[: len(context)] = context
        length, overlap, arrived = _advance(
            words.codes, words.at, words.following, words.bridging, path, len(context), *goal, few, choices
        )
        if length == len(path) and past:
            continue
        if length == len(path) or len(seen) > MAX_FORKS:
            return None
        fork = path[max(0, length - max(overlap, WORD) - 1) : length].tobytes()
        text = LETTERS[words.codes[path[len(context) - (source != _START) : length] + WORD - 1]].tobytes()
        steps.append(_Step(source, fork, text, weight))
        if fork in seen:
            continue
        seen.add(fork)
        if arrived:
            steps.append(_Step(fork, _GOAL, b"", 0.0))
        offered = [(word, reads) for word, reads, *_ in choices.tolist() if reads]
        for word, reads in offered:
            share = math.log(reads / sum(reads for _, reads in offered))
            waiting.append((fork, np.append(path[max(0, length - CONTEXT + 1) : length], word), share, past or arrived))
    return steps


@kernel
def _advance(
    codes: Bytes,
    at: Ints,
    following: Ints,
    bridging: Bools,
    path: Ints,
    length: int,
    before_goal: int,
    goal: int,
    few: int,
    choices: Ints,
) -> tuple[int, int, bool]:
    """Add words to `path` until a fork, an open end or the goal. Returns its length, the longest overlap, and if there.

    `choices` gets a row for each next base: its word, its reads, the ranks of their two longest overlaps with the path,
    and the reads of any base that overlap further than the second. A rank is twice the overlap, plus one if a mismatch
    ends it. If that is so of the second, and more than `MIN_READS` reads overlap further, the base belongs to another
    copy of a repeat and is left with no reads. The longest is passed over since one read may have slipped.
    """
    while length < len(path):
        arrived = length > WORD and path[length - 1] == goal and path[length - 1 - WORD] == before_goal
        offered = longest = most = 0
        for base in range(4):
            for column in range(5):
                choices[base, column] = 0
        # The first round counts the reads; only at a fork do two more measure their overlaps and compare them.
        for round_ in range(3):
            position = path[length - 1]
            while position >= 0:
                word = at[position + 1]
                if word >= 0 and bridging[word]:
                    base, overlap = codes[position + WORD], 1
                    while round_ and overlap < length and at[position - overlap] == path[length - 1 - overlap]:
                        overlap += 1
                    if round_ == 0:
                        offered += choices[base, 1] == 0
                        choices[base, 0] = word
                        choices[base, 1] += 1
                        most = max(most, choices[base, 1])
                    elif round_ == 1:
                        rank = 2 * overlap + int(overlap < length and at[position - overlap] >= 0)
                        choices[base, 3] = max(choices[base, 3], min(rank, choices[base, 2]))
                        choices[base, 2] = max(choices[base, 2], rank)
                        longest = max(longest, overlap)
                    else:
                        for other in range(4):
                            choices[other, 4] += overlap > choices[other, 3] >> 1
                position = following[position]
            if offered < 2 and not arrived:
                break
        left = chosen = 0
        for base in range(4):
            reads = choices[base, 1]
            foreign = choices[base, 3] & 1 == 1 and choices[base, 4] > MIN_READS
            if foreign or (reads <= few and OUTNUMBERED * reads <= most):
                choices[base, 1] = 0
            elif reads:
                left, chosen = left + 1, choices[base, 0]
        if arrived or left != 1:
            return length, longest, arrived
        path[length] = chosen
        length += 1
    return length, 0, False
