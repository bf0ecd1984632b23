"""Pieces glued into unipaths, one range of their ends' keys at a time.

A piece waits on disk for the highest range in which it has an open end. The ranges are taken from the top down, so each
finds all its ends there, and hands what it has glued to a lower one. A ring is closed last at the word with the lowest
key and opened there, so neither the number of ranges nor the order of the pieces changes a unipath.
"""

from __future__ import annotations

import math
import os
import tempfile
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import IO

import numpy as np

from hicloom._kernels.arrays import Ints, edges_of
from hicloom._kernels.jit import kernel
from hicloom._kernels.mapped import forget
from hicloom.assembler.graph.graph import Unipath
from hicloom.assembler.graph.pieces import CLOSED, Pieces
from hicloom.assembler.reads.packed import (
    LETTERS,
    Sequences,
    Words,
    bases_at,
    copy_bases,
    mirrored_bases,
    unpacked,
    words_for,
)

PIECE_BYTES = 448  # of memory, for a piece while it is glued; the highest range has twice its share
BATCH = 1 << 22  # bases that are spelled at once
DONE = -1  # the range of a closed end


class Glued:
    """Iterating gives the unipaths, in no order.

    Those whose words, `longest_error` at most, were each read once are only counted as `lone`. They are most of them,
    and the costliest to clean away.
    """

    def __init__(self, parts: Sequence[Pieces], k: int, memory: int, scratch: Path, longest_error: int = 0):
        self._parts, self._k, self._scratch, self._longest_error = parts, k, scratch, longest_error
        self._block = max(1, memory // PIECE_BYTES)
        self._ranges = math.ceil(sum(part.bases.number for part in parts) / self._block)
        self.lone = 0

    def __iter__(self) -> Iterator[Unipath]:
        for (words, starts), _, weights in self._finished():
            sizes, text = np.diff(starts) - self._k, LETTERS[unpacked(words, 0, starts[-1], False)].tobytes()
            kept = (weights > 2 * sizes) | (sizes > self._longest_error)
            self.lone += int((~kept).sum())
            for start, end, weight in np.column_stack([starts[:-1], starts[1:], weights])[kept].tolist():
                yield Unipath(text[start:end], weight // 2)

    def _finished(self) -> Iterator[Pieces]:
        waiting: list[list[int]] = [[] for _ in range(self._ranges)]
        with tempfile.TemporaryFile(dir=self._scratch) as file:

            def handed_on(pieces: Pieces, number: int) -> Iterator[Pieces]:
                for lower, batch in self._glued(pieces, number):
                    if lower == DONE:
                        yield batch
                    else:
                        waiting[lower].append(file.seek(0, os.SEEK_END))
                        for column in (*batch.bases, *batch[1:]):
                            np.save(file, column)

            for bases, ends, weights in self._parts:
                for first in range(0, bases.number, self._block):
                    last = first + self._block
                    block = Pieces(bases.part(first, last), ends[2 * first : 2 * last], weights[first:last])
                    yield from handed_on(block, self._ranges)
                    forget(*bases, ends, weights)
            for number in reversed(range(self._ranges)):
                if waiting[number]:
                    yield from handed_on(_together([_read(file, offset) for offset in waiting[number]]), number)

    def _glued(self, pieces: Pieces, number: int) -> Iterator[tuple[int, Pieces]]:
        """The pieces with their ends of this range glued, in batches that each wait for one lower range."""
        here = self._range_of(pieces.ends) == number
        keys = np.where(here, pieces.ends, CLOSED)
        order, partners = np.argsort(keys), np.full(len(keys), -1)
        met = np.flatnonzero((np.diff(keys[order] >> 1) == 0) & here[order[1:]])
        partners[order[met]], partners[order[met + 1]] = order[met + 1], order[met]
        del keys, met
        steps, bounds = _chains(order, partners)
        tips = np.column_stack([steps[bounds[:-1]], steps[bounds[1:] - 1] ^ 1])
        ends = np.where(here[tips], CLOSED, pieces.ends[tips])
        lengths = np.add.reduceat(pieces.bases.lengths[steps >> 1], bounds[:-1]) - (np.diff(bounds) - 1) * (self._k + 1)
        lengths -= partners[tips[:, 0]] >= 0  # a ring repeats one word
        weights, lower = np.add.reduceat(pieces.weights[steps >> 1], bounds[:-1]), self._range_of(ends).max(axis=1)
        del order, partners, tips
        chains = np.argsort(lower, kind="stable")
        fresh = np.diff(lower[chains], prepend=DONE - 1) | np.diff(np.cumsum(lengths[chains]) // BATCH, prepend=0)
        for first, last in pairwise([*np.flatnonzero(fresh).tolist(), len(chains)]):
            batch = chains[first:last]
            starts = edges_of(lengths[batch])
            words = _spelled(*pieces.bases, steps, bounds[batch], starts, self._k + 1, words_for(starts[-1]))
            yield int(lower[batch[0]]), Pieces(Sequences(words, starts), ends[batch].ravel(), weights[batch])

    def _range_of(self, keys: Ints) -> Ints:
        return np.where(keys == CLOSED, DONE, (keys >> 30 & 2**32 - 1) * self._ranges >> 32).astype(np.int32)


def _read(file: IO[bytes], offset: int) -> Pieces:
    file.seek(offset)
    words, starts, ends, weights = (np.load(file) for _ in range(4))
    return Pieces(Sequences(words, starts), ends, weights)


def _together(batches: Sequence[Pieces]) -> Pieces:
    starts = edges_of(np.concatenate([batch.bases.lengths for batch in batches]))
    words, at = np.zeros(words_for(starts[-1]), np.uint64), 0
    for (own, bounds), _, _ in batches:
        copy_bases(own, 0, words, at, int(bounds[-1]))
        at += int(bounds[-1])
    ends, weights = map(np.concatenate, zip(*(batch[1:] for batch in batches), strict=True))
    return Pieces(Sequences(words, starts), ends, weights)


@kernel
def _chains(order: Ints, partners: Ints) -> tuple[Ints, Ints]:
    """The end by which each piece is entered, and where each chain begins. Unglued ends come first in `order`."""
    steps, bounds = np.empty(len(order) // 2, np.int64), np.zeros(len(order) // 2 + 1, np.int64)
    seen, used, count = np.zeros(len(steps), np.bool_), 0, 0
    for end in order:
        while end >= 0 and not seen[end >> 1]:
            seen[end >> 1], steps[used], used, end = True, end, used + 1, partners[end ^ 1]
        if used > bounds[count]:
            count += 1
            bounds[count] = used
    return steps, bounds[: count + 1]


@kernel
def _spelled(words: Words, starts: Ints, steps: Ints, firsts: Ints, places: Ints, shared: int, size: int) -> Words:
    """Chain n begins with step `firsts[n]`, and fills `places[n] : places[n + 1]`. Its pieces share so many bases."""
    spelled = np.zeros(size, np.uint64)
    for chain in range(len(firsts)):
        step, at, skipped = firsts[chain], places[chain], 0
        while at < places[chain + 1]:
            start, end = starts[steps[step] >> 1], starts[(steps[step] >> 1) + 1]
            turned, wanted = steps[step] & 1, min(end - start, skipped + places[chain + 1] - at)
            for done in range(skipped, wanted, 31):
                count = min(31, wanted - done)
                bases = bases_at(words, end - done - count if turned else start + done, count)
                word, shift = np.uint64(mirrored_bases(bases, count) if turned else bases), np.uint64(2 * (at & 31))
                spelled[at >> 5] |= word << shift
                spelled[(at >> 5) + 1] |= word >> np.uint64(1) >> (np.uint64(63) - shift)
                at += count
            step, skipped = step + 1, shared
    return spelled
