"""A chosen few of a sequence's k-mers, found in one pass over its bases."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from hicloom._kernels.arrays import Bytes, Ints
from hicloom._kernels.jit import lean_kernel
from hicloom.io.scan import byte_at, mixed

K = 25  # unique by chance in 100 Gb, and fits a read of 35 bases
SKIP = 3  # a read's first bases are its least reliable
MIN_FOUND = 0.002  # of reads, in their own genome; 25-mers of one that differs at a tenth of its bases still reach 7%
_CODES = np.full(256, -1, np.int64)
_CODES[list(b"ACGTacgt")] = [0, 1, 2, 3] * 2


def kmers_in(bases: Bytes, sieve: Bytes) -> Ints:
    """Rows (k-mer, 2 * position + 1 if it is read in reverse) of the k-mers that pass the sieve.

    A k-mer is the lesser of its two strands, scrambled. It passes if the bit that its low bits number is set.
    """
    rows = np.empty((len(bases) + 1, 2), np.int64)
    return rows[: _kmers(bases, _CODES, sieve, rows)].copy()


def probes_of(reads: Sequence[bytes]) -> Ints:
    """One k-mer of each read."""
    text = b"".join(read[SKIP : SKIP + K].ljust(K + 1, b"N") for read in reads)
    return kmers_in(np.frombuffer(bytearray(text), np.uint8), np.full(1, 255, np.uint8))[:, 0]


def sieve_for(kmers: Ints, bits: int) -> Bytes:
    wanted = np.zeros(2**bits, np.bool_)
    wanted[kmers & (2**bits - 1)] = True
    return np.packbits(wanted, bitorder="little")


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
