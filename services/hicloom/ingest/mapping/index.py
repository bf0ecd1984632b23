"""The mapper's index of a draft: its bases, and the places of its seeds in the order of their hashes.

A *place* is a base of the contigs laid end to end. The leading bits of a seed's hash number its partition, and more of
them its bucket. An entry holds the bits after the partition's, then the seed's place, then its strand bit.
"""

from __future__ import annotations

import json
import math
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hicloom._kernels.arrays import Bytes, Ints, edges_of
from hicloom._kernels.bisection import first_at
from hicloom._kernels.jit import lean_kernel
from hicloom._kernels.mapped import mapped_npy
from hicloom._kernels.prefetch import prefetch
from hicloom._kernels.threads import ordered_map, over_ranges
from hicloom.genome.contacts import position_type
from hicloom.ingest.mapping.planes import KETO, STRONG
from hicloom.ingest.mapping.seeds import STRIDE, Seeding, seed_at, seed_starts
from hicloom.ingest.sequence import DraftSequence
from hicloom.io.scan import WIDTH, bit_1_at, bit_2_at, byte_at, item_at, lowest_bit, mixed, unusual_bases_at
from hicloom.progress import Progress, no_progress

WINDOW = 2**22  # bases that a thread encodes at a time
PARTS = 64  # of the draft, whose seeds are listed side by side
MARGIN = WIDTH  # bases before the first place in `planes`, so that the reverse strand can be read there
SCANNED = 8  # entries that are compared at once; few buckets have more
ALL_SEEDS = np.full(1, 255, np.uint8)
_ARRAYS, _SHAPE = ("offsets", "planes", "buckets", "entries"), "index.json"


class Index(NamedTuple):
    """Contig c covers the places `offsets[c] : offsets[c + 1]`, and bucket b the entries `buckets[b] : buckets[b + 1]`.

    `chance` is the length of the longest match that a read has with random sequence of the draft's size.
    """

    offsets: Ints
    planes: Ints
    buckets: Ints
    entries: Ints
    seeding: Seeding
    chance: int
    place_bits: int
    partition_bits: int
    bucket_bits: int

    def save(self, folder: Path) -> None:
        for name in _ARRAYS:
            np.save(folder / f"{name}.npy", getattr(self, name))
        (folder / _SHAPE).write_text(json.dumps(self[len(_ARRAYS) :]))

    @classmethod
    def load(cls, folder: Path) -> Index:
        """The files are mapped, so that all tasks on a machine share one copy."""
        offsets, planes, buckets, entries = (mapped_npy(folder / f"{name}.npy") for name in _ARRAYS)
        seeding, *numbers = json.loads((folder / _SHAPE).read_text())
        return cls(offsets, planes, buckets, entries, Seeding(*seeding), *numbers)


def build_index(
    sequence: DraftSequence, threads: int, sieve: Bytes = ALL_SEEDS, progress: Progress = no_progress
) -> Index:
    """With a `sieve` from `sieve_of`, the index is small, and gives the full one's answers for the sieve's seeds."""
    offsets = edges_of(sequence.draft.lengths)
    bases = int(offsets[-1])
    seeding, planes, place_bits = Seeding.of(bases), _planes(sequence, offsets, threads), bases.bit_length() + 1
    partition_bits = max(6, place_bits - 24)
    parts = list(pairwise(bases * part // PARTS for part in range(PARTS + 1)))
    cursors, entries = np.zeros((PARTS, 2**partition_bits), np.int64), np.empty(0, np.int64)

    def list_seeds(step: int) -> None:
        def one(part: int) -> None:
            _list(seeding, planes, bases, *parts[part], sieve, place_bits, partition_bits, cursors[part], entries)

        for done, _ in enumerate(ordered_map(one, range(PARTS), threads)):
            progress((step + done / PARTS) / 3, "indexing the draft")

    list_seeds(0)
    edges = edges_of(cursors.T.ravel())
    cursors[:], partitions, count = edges[:-1].reshape(-1, PARTS).T, edges[::PARTS].tolist(), int(edges[-1])
    entries = np.empty(count + SCANNED, np.int64)
    entries[count:] = 0
    list_seeds(1)
    bucket_bits = max(partition_bits, (count // 4).bit_length())
    buckets, within = np.full(2**bucket_bits + 1, count, position_type(count + 1)), bucket_bits - partition_bits

    def arrange(first: int, last: int) -> None:
        for partition in range(first, last):
            low, high = partitions[partition : partition + 2]
            entries[low:high].sort()
            _bucket_starts(entries, low, high, within, buckets[partition << within : (partition + 1) << within])

    over_ranges(arrange, 2**partition_bits, threads)
    chance = round(math.log(2 * bases, 4))
    return Index(offsets, planes, buckets, entries, seeding, chance, place_bits, partition_bits, bucket_bits)


def sieve_of(seeds: Ints) -> Bytes:
    """A bit for each value of a hash's leading bits, with so many that few other seeds pass."""
    bits = min(30, len(seeds).bit_length() + 4)
    sieve = np.zeros(2 ** (bits - 3), np.uint8)
    _fill_sieve(seeds, sieve)
    return sieve


def _planes(sequence: DraftSequence, offsets: Ints, threads: int) -> Ints:
    bases = int(offsets[-1])
    planes = np.zeros(2 * ((MARGIN + bases) // WIDTH + 4), np.int64)

    def encode(low: int) -> None:
        high, text = min(bases, low + WINDOW), np.zeros(WINDOW, np.uint8)
        for contig in range(offsets.searchsorted(low, "right") - 1, offsets.searchsorted(high)):
            origin = int(offsets[contig])
            start, end = max(low, origin), min(high, int(offsets[contig + 1]))
            text[start - low : end - low] = sequence.read(contig, start - origin, end - origin)
        _encode(text, high - low, (MARGIN + low) // WIDTH, planes)

    list(ordered_map(encode, range(0, bases, WINDOW), threads))
    return planes


@lean_kernel
def _encode(text: Bytes, size: int, word: int, planes: Ints) -> None:
    """Any letter but A, C, G and T becomes a random base, so that a gap matches nothing."""
    for at in range(0, size, WIDTH):
        other = unusual_bases_at(text, at)
        planes[2 * word + KETO] = bit_2_at(text, at) & ~other | mixed(2 * word) & other
        planes[2 * word + STRONG] = bit_1_at(text, at) & ~other | mixed(2 * word + 1) & other
        word += 1


@lean_kernel
def _sieve_bit(sieve: Bytes, seed: int) -> int:
    return seed >> (60 - lowest_bit(len(sieve)))


@lean_kernel
def _fill_sieve(seeds: Ints, sieve: Bytes) -> None:
    for seed in seeds:
        bit = _sieve_bit(sieve, seed)
        sieve[bit >> 3] |= 1 << (bit & 7)


@lean_kernel
def _key(seed: int, place_bits: int, partition_bits: int) -> int:
    """The least entry that the seed can have."""
    return (seed << partition_bits & 0x7FFFFFFFFFFFFFFF) >> place_bits << place_bits


@lean_kernel
def _list(
    seeding: Seeding,
    planes: Ints,
    bases: int,
    low: int,
    high: int,
    sieve: Bytes,
    place_bits: int,
    partition_bits: int,
    cursors: Ints,
    entries: Ints,
) -> None:
    """Write each seed that begins from `low` to `high` at its partition's cursor; with no `entries`, only count."""
    for base in range(low, high, STRIDE):
        starts = seed_starts(seeding, planes, MARGIN + base, MARGIN + min(bases, high + seeding.k - 1))
        while starts:
            place = base + lowest_bit(starts)
            seed, starts = seed_at(seeding, planes, MARGIN + place), starts & (starts - 1)
            bit = _sieve_bit(sieve, seed)
            if byte_at(sieve, bit >> 3) >> (bit & 7) & 1:
                partition = seed >> (63 - partition_bits)
                if len(entries):
                    entries[cursors[partition]] = _key(seed, place_bits, partition_bits) | place << 1 | seed & 1
                    prefetch(entries, cursors[partition] + 16)
                cursors[partition] += 1


@lean_kernel
def _bucket_starts(entries: Ints, low: int, high: int, bits: int, starts: Ints) -> None:
    for bucket in range(len(starts)):
        starts[bucket] = 0
    for entry in range(low, high):
        starts[entries[entry] >> (63 - bits)] += 1
    for bucket in range(len(starts)):
        starts[bucket], low = low, low + starts[bucket]


@lean_kernel
def bucket_of(index: Index, seed: int) -> int:
    return seed >> (63 - index.bucket_bits)


@lean_kernel
def _below(entries: Ints, low: int, high: int, key: int, last: int) -> tuple[int, int]:
    """Of `SCANNED` entries from `low`, but none from `high` on: how many lie before `key`, and up to `last`."""
    before = through = 0
    for step in range(SCANNED):
        entry = item_at(entries, low + step)
        before += (entry < key) & (step < high - low)
        through += (entry <= last) & (step < high - low)
    return before, through


@lean_kernel
def entries_of(index: Index, seed: int, low: int, high: int) -> tuple[int, int]:
    """(the first, how many) of the seed's entries, among those of its bucket.

    A large bucket nearly always holds one frequent seed and a few others, so its two ends tell enough.
    """
    key = _key(seed, index.place_bits, index.partition_bits)
    last = key | ((1 << index.place_bits) - 1)
    before, through = _below(index.entries, low, high, key, last)
    first, end = low + before, low + through
    if through == SCANNED and high > end:
        tail = high - SCANNED
        tail_before, tail_through = _below(index.entries, tail, high, key, last)
        if before == SCANNED:
            first = tail + tail_before if tail_before else first_at(index.entries, first, tail, key)
        end = tail + tail_through if tail_through else first_at(index.entries, first, tail, last + 1)
    return first, end - first
