"""The reads of one gap's pool, stacked on each other: their k-mers, their votes and the removal of their errors."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from hicloom._kernels.arrays import Bools, Bytes, Ints
from hicloom._kernels.jit import kernel
from hicloom.assembler.reads.packed import CODES

STOP = 4  # follows each sequence in an array of codes
SEED = 12
WORD = 16
MIN_ALIGNED = 40
MAX_ERROR_RATE = 0.2
MIN_READS = 2  # reads that must hold a word: one alone may be wrong, or pass through a jump's junction
MIN_SUPPORT = 50  # summed qualities of a word's last base in those reads, where no vote has changed it
RARE_SEED = 4  # a base in a seed that is seen this often is not put to the vote
COMMON_SEED = 400  # a seed seen more often is a simple repeat, and gives no offset
CONTESTED = 60  # summed qualities that protect a base from the vote, so two good reads keep an allele
LANDSLIDE = 4  # times the read's own base's votes, to change it


class Pool(NamedTuple):
    """Reads on the strand of their gap, each followed by `STOP`, and the quality of each base."""

    codes: Bytes
    qualities: Bytes

    @classmethod
    def joined(cls, pools: Iterable[Pool]) -> Pool:
        return cls(*(np.concatenate(column) for column in zip(*pools, strict=True)))


class Words(NamedTuple):
    """The 16-mers of a pool's corrected reads. A word is named by the first position at which it begins in `codes`.

    `at` gives the word at each position of the reads, or -1 if too few hold it. `following` gives the next position
    of the same word, or -1. `counts` and `bridging` are by word: how often reads hold it, and whether it lies on a path
    from one flank to the other. `left` and `right` are the flanks' words.
    """

    codes: Bytes
    at: Ints
    following: Ints
    counts: Ints
    bridging: Bools
    left: Ints
    right: Ints

    def of(self, texts: Sequence[bytes]) -> Ints:
        """The word at each position of other texts, one after another; -1 for each that is new."""
        codes = [np.append(CODES[np.frombuffer(text, np.uint8)], np.uint8(STOP)) for text in texts]
        words = _numbered(np.concatenate([self.codes, *codes]), WORD)[0][len(self.codes) :]
        return np.where(words < len(self.codes), words, -1)


def filtered_words(pool: Pool, left: Bytes, right: Bytes) -> Words:
    """Correct the reads by vote, then mark the words that could be party to a bridge between two flanks."""
    seeds, following = _numbered(pool.codes, SEED)
    ends = np.flatnonzero(pool.codes == STOP)
    owners = np.repeat(np.arange(len(ends)), np.diff(ends, prepend=-1))
    corrected = pool.codes.copy()
    _vote(*pool, np.append(0, ends + 1), owners, seeds, following, _tally(seeds, len(seeds)), corrected)

    stop = np.full(1, STOP, np.uint8)
    codes, size = np.concatenate([corrected, left, stop, right, stop]), len(corrected)
    words, following = _numbered(codes, WORD)
    following[following >= size] = -1
    counts = _tally(words[:size], len(codes))
    last = np.flatnonzero(words[:size] >= 0) + WORD - 1
    support = np.bincount(words[last - WORD + 1], (pool.qualities * (corrected == pool.codes))[last], len(counts))
    at = np.where(((counts >= MIN_READS) & (support >= MIN_SUPPORT))[words], words, -1)
    at[size:] = -1
    flanks = words[size : size + len(left) - WORD + 1], words[size + len(left) + 1 : -WORD]
    bridging = _reached(at, following, flanks[0], 1) & _reached(at, following, flanks[1], -1)
    return Words(codes, at, following, counts, bridging, *flanks)


def _tally(words: Ints, size: int) -> Ints:
    """How often each word occurs. The last count, which -1 selects, is 0."""
    return np.bincount(words[words >= 0], minlength=size + 1)


@kernel
def _numbered(codes: Bytes, k: int) -> tuple[Ints, Ints]:
    """For each position, where its k-mer first begins and where it next begins; -1 for none."""
    bits = 4
    while 1 << bits <= len(codes):  # more slots than k-mers; and in a stack, most of those are the same
        bits += 1
    table = np.full(1 << bits, -1)  # a k-mer, and in the low 31 bits where it last began
    first, following = np.full(len(codes), -1, np.int32), np.full(len(codes), -1, np.int32)
    value = run = 0
    for end in range(len(codes)):
        run = 0 if codes[end] == STOP else run + 1
        value = (value << 2 | codes[end] & 3) & ((1 << 2 * k) - 1)
        if run < k:
            continue
        position, slot = end - k + 1, (value * 0x1E3779B97F4A7C15 >> 63 - bits) & ((1 << bits) - 1)
        while table[slot] >= 0 and table[slot] >> 31 != value:
            slot = (slot + 1) & ((1 << bits) - 1)
        first[position] = position
        if table[slot] >= 0:
            latest = table[slot] & 0x7FFFFFFF
            first[position], following[latest] = first[latest], position
        table[slot] = value << 31 | position
    return first, following


@kernel
def _vote(
    codes: Bytes,
    qualities: Bytes,
    starts: Ints,
    owners: Ints,
    seeds: Ints,
    following: Ints,
    counts: Ints,
    corrected: Bytes,
) -> None:
    """Stack on each read those that align to it without gaps, and let its doubtful columns vote by their qualities."""
    tried = np.full(2 * len(codes), -1, np.int32)
    columns, votes = np.empty(len(codes), np.int32), np.empty((len(codes), 4), np.int32)
    for read in range(len(starts) - 1):
        start, end = starts[read], starts[read + 1] - 1
        doubtful = vouched = 0
        for position in range(start, end):
            vouched = position + SEED if counts[seeds[position]] >= RARE_SEED else vouched
            if position >= vouched:
                columns[doubtful] = position
                for base in range(4):
                    votes[doubtful, base] = 0
                doubtful += 1
        for position in range(start, end - SEED + 1 if doubtful else start, SEED):
            other = seeds[position] if counts[seeds[position]] <= COMMON_SEED else -1
            while other >= 0:
                shift, owner = other - position, owners[other]
                other = following[other]
                if tried[shift + len(codes)] == read:
                    continue
                tried[shift + len(codes)] = read
                low, high = max(start, starts[owner] - shift), min(end, starts[owner + 1] - 1 - shift)
                if high - low < MIN_ALIGNED or high <= columns[0] or low > columns[doubtful - 1]:
                    continue
                errors = 0
                for n in range(high - low):  # unsigned indices let the loop be vectorised
                    errors += codes[np.uint64(low + n)] != codes[np.uint64(low + shift + n)]
                for n in range(doubtful if errors <= MAX_ERROR_RATE * (high - low) else 0):
                    if low <= columns[n] < high:
                        votes[n, codes[columns[n] + shift]] += qualities[columns[n] + shift]
        for n in range(doubtful):
            own = votes[n, codes[columns[n]]]
            most = LANDSLIDE * own
            for base in range(4):
                if own < CONTESTED and votes[n, base] > most:
                    most, corrected[columns[n]] = votes[n, base], base


@kernel
def _reached(at: Ints, following: Ints, sources: Ints, step: int) -> Bools:
    """The words that reads lead to from `sources`: rightwards if `step` is 1, leftwards if it is -1."""
    reached, waiting = np.full(len(at), False), np.full(len(at), -1)
    count = 0
    for word in sources:
        if at[word] >= 0 and not reached[word]:
            reached[word], waiting[count] = True, word
            count += 1
    while count:
        count -= 1
        position = waiting[count]
        while position >= 0:
            word = at[position + step]
            if word >= 0 and not reached[word]:
                reached[word], waiting[count] = True, word
                count += 1
            position = following[position]
    return reached
