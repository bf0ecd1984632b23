"""A chosen few of the draft's k-mers, found in one pass over its bases."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np

from hicloom._kernels.arrays import Bytes, Ints
from hicloom._kernels.jit import lean_kernel
from hicloom._kernels.threads import ordered_map
from hicloom.ingest.sequence import DraftSequence
from hicloom.io.scan import byte_at, mixed

R = TypeVar("R")
K = 25  # unique by chance in 100 Gb, and fits a read of 35 bases
WINDOW = 2**21
_CODES = np.full(256, -1, np.int64)
_CODES[list(b"ACGTacgt")] = [0, 1, 2, 3] * 2


def kmers_in(bases: Bytes, sieve: Bytes) -> Ints:
    """Rows (k-mer, 2 * position + 1 if it is read in reverse) of the k-mers that pass the sieve.

    A k-mer is the lesser of its two strands, scrambled. It passes if the bit that its low bits number is set.
    """
    rows = np.empty((len(bases) + 1, 2), np.int64)
    return rows[: _kmers(bases, _CODES, sieve, rows)].copy()


def sieve_for(kmers: Ints, bits: int) -> Bytes:
    wanted = np.zeros(2**bits, np.bool_)
    wanted[kmers & (2**bits - 1)] = True
    return np.packbits(wanted, bitorder="little")


def draft_kmers(sequence: DraftSequence, sieve: Bytes, reduce: Callable[[Ints], R], threads: int) -> Iterator[R]:
    """`reduce` of the rows of each part of the draft, with positions on its contigs laid end to end."""
    lengths = sequence.draft.lengths
    offsets = np.append(0, np.cumsum(lengths))

    def part(low: int) -> R:
        found = []
        first, last = offsets.searchsorted(low, "right") - 1, offsets.searchsorted(low + WINDOW)
        for contig in range(first, min(int(last), len(lengths))):
            start, end = max(0, low - offsets[contig]), min(lengths[contig], low + WINDOW + K - 1 - offsets[contig])
            found.append(kmers_in(sequence.read(contig, start, end), sieve))
            found[-1][:, 1] += 2 * (offsets[contig] + start)
        return reduce(np.concatenate(found))

    return ordered_map(part, range(0, offsets[-1], WINDOW), threads)


@lean_kernel
def _kmers(bases: Bytes, codes: Ints, sieve: Bytes, rows: Ints) -> int:
    forward = reverse = run = count = 0
    for at in range(len(bases)):
        code = codes[byte_at(bases, at)]
        run = (run + 1) * (code >= 0)
        forward = (forward << 2 | code & 3) & (4**K - 1)
        reverse = reverse >> 2 | (~code & 3) << 2 * (K - 1)
        kmer = mixed(min(forward, reverse) + 1)
        if (byte_at(sieve, (kmer >> 3) & (len(sieve) - 1)) >> (kmer & 7)) & 1 and run >= K:
            rows[count, 0], rows[count, 1] = kmer, 2 * (at + 1 - K) + (reverse < forward)
            count += 1
    return count
