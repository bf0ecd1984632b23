"""Unipaths: the genome's sequence, broken wherever K bases can be followed or preceded in more than one way.

They are made of (K + 1)-mers, called words here. K is even, so no word is its own reverse complement. The partitions
find pieces of them, in `pieces.py`, which are glued here.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from hicloom._kernels.arrays import Bytes, Ints
from hicloom._kernels.jit import kernel
from hicloom.assembler.graph.graph import Unipath
from hicloom.assembler.graph.pieces import CLOSED, Pieces
from hicloom.assembler.reads.packed import LETTERS, Words, unpack

SIZES = (96, 80, 64, 48, 32, 24)  # of K; the first is the paper's
LEAST_DEPTH = {False: 10, True: 15}  # of words, by whether the genome is diploid: any less leaves many holes
FAINTEST = 3  # of words: any less cannot be told from errors


def word_depth(lengths: Ints, k: int, genome: int) -> float:
    """`lengths[n]` fragments hold n bases."""
    return float(lengths @ np.maximum(0, np.arange(len(lengths)) - k)) / genome


def choose_k(lengths: Ints, genome: int, diploid: bool) -> int:
    return next((k for k in SIZES if word_depth(lengths, k, genome) >= LEAST_DEPTH[diploid]), SIZES[-1])


def glued(parts: Sequence[Pieces], k: int, longest_error: int = 0) -> tuple[list[Unipath], int]:
    """The unipaths, and how many were left out since their words, `longest_error` at most, were each read once.

    Those are most of them, and the costliest to clean away. A ring is opened at the word with the lowest key, so the
    order of the pieces changes nothing.
    """
    words = np.concatenate([part.bases.words for part in parts])
    origins = np.cumsum([0, *(32 * len(part.bases.words) for part in parts[:-1])])
    starts = np.concatenate([part.bases.starts[:-1] + at for part, at in zip(parts, origins, strict=True)])
    lengths, ends, weights = map(np.concatenate, zip(*((p.bases.lengths, *p[1:]) for p in parts), strict=True))
    order = np.argsort(ends)
    partners = np.full(len(ends), -1)
    met = np.flatnonzero((np.diff(ends[order] >> 1) == 0) & (ends[order[1:]] != CLOSED))
    partners[order[met]], partners[order[met + 1]] = order[met + 1], order[met]
    codes, rows = _chained(words, starts, lengths, weights, order, partners, k + 1)
    sizes = rows[:, 1] - rows[:, 0] - k
    kept = rows[(rows[:, 2] > 2 * sizes) | (sizes > longest_error)].tolist()
    return [Unipath(LETTERS[codes[a:b]].tobytes(), weight // 2) for a, b, weight in kept], len(rows) - len(kept)


@kernel
def _chained(
    words: Words, starts: Ints, lengths: Ints, weights: Ints, order: Ints, partners: Ints, size: int
) -> tuple[Bytes, Ints]:
    """The unipaths' bases end to end, and a row (start, end, weight) for each. Closed ends come first in `order`."""
    codes, used = np.empty(lengths.sum(), np.uint8), 0
    rows, count, seen = np.empty((len(starts), 3), np.int64), 0, np.zeros(len(starts), np.bool_)
    for end in order:
        if seen[end >> 1]:
            continue
        start, weight = used, 0
        while end >= 0 and not seen[end >> 1]:
            piece, at = end >> 1, used - size if used > start else used
            unpack(words, starts[piece], lengths[piece], end & 1 == 1, codes[at:])
            seen[piece], used, weight, end = True, at + lengths[piece], weight + weights[piece], partners[end ^ 1]
        rows[count, 0], rows[count, 1], rows[count, 2] = start, used - (end >= 0), weight  # a ring repeats one word
        count += 1
    return codes, rows[:count]
