"""Pairs of pieces that share a long run of k-mers, and so are worth aligning."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from hicloom._kernels.arrays import Bytes, Ints
from hicloom._kernels.jit import kernel
from hicloom._kernels.threads import ordered_map
from hicloom.genome.layout import Piece
from hicloom.ingest.sequence import DraftSequence

K = 21  # a third of them survive 5% divergence
SAMPLES_PER_OVERLAP = 80  # k-mers kept from the shortest overlap
MOST_SPACING = 256
LEAST_SHARED = 8
MOST_COPIES = 6  # a k-mer with more is a repeat
CHUNK = 4_000_000
BASES = np.full(256, 4, np.uint8)
BASES[list(b"ACGTacgt")] = [0, 1, 2, 3] * 2


class Candidate(NamedTuple):
    """Pieces a < b, read as the draft has them, share k-mers between these places of each."""

    a: int
    b: int
    opposite: bool
    a_span: tuple[int, int]
    b_span: tuple[int, int]


def candidates(sequence: DraftSequence, pieces: Sequence[Piece], min_length: int, threads: int) -> Iterator[Candidate]:
    spacing = min(MOST_SPACING, min_length // SAMPLES_PER_OVERLAP)

    def sample(job: tuple[int, int]) -> Ints:
        number, offset = job
        contig, start, end, _ = pieces[number]
        codes, places = _sample(
            sequence.read(contig, start + offset, min(end, start + offset + CHUNK + K - 1)), BASES, spacing
        )
        return np.stack([codes, places + offset, np.full(len(codes), number)])

    long = (number for number, piece in enumerate(pieces) if piece.length >= min_length)
    jobs = ((number, offset) for number in long for offset in range(0, pieces[number].length, CHUNK))
    samples = np.hstack([np.zeros((3, 0), np.int64), *ordered_map(sample, jobs, threads)])
    a, b, opposite, x, y = _shared(*samples[:, np.argsort(samples[0] >> 1, kind="stable")])
    order = np.lexsort((opposite, b, a))
    keys = np.stack([a, b, opposite])[:, order]
    starts = np.append(np.flatnonzero(np.diff(keys, prepend=-1).any(axis=0)), len(order))
    for group in np.flatnonzero(np.diff(starts) >= LEAST_SHARED).tolist():
        rows = order[starts[group] : starts[group + 1]]
        xs, ys, turned = x[rows], y[rows], bool(opposite[rows[0]])
        diagonal = xs + ys if turned else xs - ys
        middle = np.sort(diagonal)[len(rows) // 2]
        on = np.abs(diagonal - middle) <= min_length // 2 + len(rows) * spacing // 10  # indels shift the diagonal
        xs, ys = xs[on], ys[on]
        if len(xs) >= LEAST_SHARED and np.ptp(xs) >= min_length // 2:
            spans = ((int(side.min()), int(side.max()) + K) for side in (xs, ys))
            yield Candidate(int(a[rows[0]]), int(b[rows[0]]), turned, next(spans), next(spans))


def _shared(codes: Ints, places: Ints, owners: Ints) -> Ints:
    """Columns (a, b, opposite, place in a, place in b) of the k-mers that two pieces share. `codes` is sorted."""
    copies = np.diff(np.flatnonzero(np.diff(codes >> 1, prepend=-1, append=-1)))
    useful = np.repeat((copies > 1) & (copies <= MOST_COPIES), copies)
    codes, places, owners = codes[useful], places[useful], owners[useful]
    found = []
    for step in range(1, MOST_COPIES):
        (i,) = np.nonzero((codes[:-step] >> 1 == codes[step:] >> 1) & (owners[:-step] != owners[step:]))
        j = i + step
        found.append(np.stack([owners[i], owners[j], (codes[i] ^ codes[j]) & 1, places[i], places[j]]))
    return np.hstack(found)


@kernel
def _sample(text: Bytes, bases: Bytes, spacing: int) -> tuple[Ints, Ints]:
    """About one in `spacing` of the canonical k-mers, chosen by hash: twice its code plus its strand, and its place."""
    room = 4 * len(text) // spacing + 64  # only low-complexity sequence overflows, and it is of no use
    codes, places, kept = np.empty(room, np.int64), np.empty(room, np.int64), 0
    forward, reverse, run = np.int64(0), np.int64(0), 0
    limit = (1 << 24) // spacing
    for place in range(len(text)):
        base = np.int64(bases[text[place]])
        run = run + 1 if base < 4 else 0
        forward = ((forward << 2) | (base & 3)) & ((1 << 2 * K) - 1)
        reverse = (reverse >> 2) | ((3 - (base & 3)) << (2 * K - 2))
        code = min(forward, reverse)
        mixed = np.uint64(code + 1) * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(40)
        if np.int64(mixed) < limit and run >= K and kept < room:
            codes[kept], places[kept] = 2 * code + (reverse < forward), place - K + 1
            kept += 1
    return codes[:kept], places[:kept]
