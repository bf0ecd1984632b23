"""Pieces of unipaths, found one partition at a time.

A stack of the fragments' runs with one minimizer holds all that is known of its K-mers, so they are walked within it.
A piece ends at a branch, or with a word that leads to another stack, where a piece begins with the same word.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hicloom._kernels.arrays import Bools, Bytes, Ints
from hicloom._kernels.casts import signed
from hicloom._kernels.jit import kernel, lean_kernel
from hicloom._kernels.mapped import mapped
from hicloom.assembler.reads import kmers
from hicloom.assembler.reads.kmers import FACTOR, Keys, Partition, Scan, Stacks
from hicloom.assembler.reads.minimizers import AFTER, BEFORE, mixed, run_at, runs
from hicloom.assembler.reads.packed import Sequences, Words, appending, pack, unpack, words_for
from hicloom.spec.contigs import run_bytes

INVERSE = np.uint64(pow(int(FACTOR), -1, 2**64))
LONGEST_MINIMIZER = 24  # bases, or half of K: so long a one is seldom in two places, and its stack stays small
CLOSED = 0  # stands for the key of an end that leads to no other stack


class Pieces(NamedTuple):
    """`ends` has the keys of piece n's first word at 2n and of its last at 2n + 1; two that meet differ in one bit.

    `weights` sums twice the counts of its words, but once those that it shares.
    """

    bases: Sequences
    ends: Ints
    weights: Ints

    @classmethod
    def load(cls, folder: Path) -> Pieces:
        return cls(Sequences.load(folder), *(mapped(folder / f"{name}.bin", np.int64) for name in cls._fields[1:]))


def save_pieces(buckets: Iterable[Pieces], folder: Path) -> None:
    with (
        appending(folder) as append,
        (folder / "ends.bin").open("wb") as ends,
        (folder / "weights.bin").open("wb") as weights,
    ):
        for pieces in buckets:
            append(pieces.bases)
            ends.write(pieces.ends.data)
            weights.write(pieces.weights.data)


def find_pieces(fragments: Sequences, k: int, partition: Partition) -> Iterator[Pieces]:
    def records(first: int, last: int, keys: Keys) -> Words:
        return runs(*fragments.part(first, last), k, min(LONGEST_MINIMIZER, k // 2), 1, *keys)

    def walked(stacks: Stacks) -> Pieces:
        codes, found = _walk(*stacks, k)
        lengths, first, last, weights = found.reshape(-1, 4).T
        words = np.zeros(words_for(len(codes)), np.uint64)
        pack(codes, words, 0)
        ends = np.column_stack([first, last]).ravel()
        return Pieces(Sequences(words, np.append(0, np.cumsum(lengths))), ends, weights.copy())

    return kmers.over_stacks(walked, Scan(fragments, records, run_bytes(k) * int(fragments.starts[-1])), partition)


@lean_kernel
def _hashed(codes: Bytes, start: int, k: int) -> tuple[np.uint64, np.uint64]:
    """Σ base[i] · FACTOR^(k - 1 - i) modulo 2^64, of a k-mer and of its reverse complement."""
    forward, backward = np.uint64(0), np.uint64(0)
    for n in range(k):
        forward = forward * FACTOR + np.uint64(codes[np.uint64(start + n)])
        backward = backward * FACTOR + np.uint64(3 - codes[np.uint64(start + k - 1 - n)])
    return forward, backward


@lean_kernel
def _rolled(
    forward: np.uint64, backward: np.uint64, leaving: int, entering: int, top: np.uint64
) -> tuple[np.uint64, np.uint64]:
    """The hashes of the next k-mer. `top` is FACTOR^(k - 1)."""
    forward = (forward - np.uint64(leaving) * top) * FACTOR + np.uint64(entering)
    return forward, (backward - np.uint64(3 - leaving)) * INVERSE + np.uint64(3 - entering) * top


@lean_kernel
def _slot(slots: Ints, bits: int, hashes: Words, lower: np.uint64) -> int:
    """Of the K-mer with this lower hash in a table of 2^bits, or the free one where it belongs."""
    slot = signed(lower * FACTOR >> np.uint64(64 - bits))
    while slots[slot] >= 0 and hashes[slots[slot]] != lower:
        slot = (slot + 1) & ((1 << bits) - 1)
    return slot


@lean_kernel
def _only_exit(counts: Ints, side: int) -> int:
    """The one base that follows on this side of a K-mer, or -1."""
    exits = (counts[side] > 0) | (counts[side + 1] > 0) << 1 | (counts[side + 2] > 0) << 2 | (counts[side + 3] > 0) << 3
    return 0 if exits == 1 else 1 if exits == 2 else 2 if exits == 4 else 3 if exits == 8 else -1


@kernel
def _walk(records: Words, bounds: Ints, rows: Ints, k: int) -> tuple[Bytes, Ints]:
    """The pieces' bases end to end, and for each its length, the keys of its ends and its weight.

    `counts[8 * n + b]` is how often base b follows K-mer n, in the direction of its lower hash; 4 + b in the other.
    """
    most, longest, top = 1, 0, np.uint64(1)
    for _ in range(k - 1):
        top *= FACTOR
    sizes = np.zeros(len(bounds) - 1, np.int64)
    for stack in range(len(sizes)):
        for member in range(bounds[stack], bounds[stack + 1]):
            length = run_at(records, rows[member])[1]
            sizes[stack], longest = sizes[stack] + length - k + 1, max(longest, length)
        most = max(most, sizes[stack])
    slots, hashes, places = np.empty(4 * most, np.int32), np.empty(most, np.uint64), np.empty(most, np.int64)
    counts, seen, bases = np.empty(8 * most, np.int32), np.empty(8 * most, np.bool_), np.empty(longest + 1, np.uint8)
    codes, used, found = np.empty(4_096, np.uint8), 0, [signed(0)]
    for stack in range(len(sizes)):
        bits, nodes = 1, 0
        while 1 << bits <= sizes[stack]:
            bits += 1
        for slot in range(1 << bits):
            slots[np.uint64(slot)] = -1
        for member in range(bounds[stack], bounds[stack + 1]):
            place, (start, length) = signed(records[rows[member] + 1]), run_at(records, rows[member])
            first = place & BEFORE
            unpack(records, start, length, length < 0, bases)
            forward, backward = _hashed(bases, first, k)
            for at in range(first, length - k + (place & AFTER == 0)):
                slot = _slot(slots, bits, hashes, min(forward, backward))
                if slots[slot] < 0:
                    slots[slot], hashes[nodes] = nodes, min(forward, backward)
                    places[nodes] = 2 * (start + at) + (backward < forward)
                    for exit_ in range(8 * nodes, 8 * nodes + 8):
                        counts[np.uint64(exit_)], seen[np.uint64(exit_)] = 0, False
                    nodes += 1
                if at + k < length:
                    counts[np.uint64(8 * slots[slot] + 4 * (backward < forward) + bases[at + k])] += 1
                if at:
                    counts[np.uint64(8 * slots[slot] + 4 * (forward < backward) + 3 - bases[at - 1])] += 1
                forward, backward = _rolled(forward, backward, signed(bases[at]), signed(bases[at + k]), top)
        for origin in range(8 * nodes):
            if seen[origin] or not counts[origin]:
                continue
            while used + nodes + k + 2 > len(codes):
                codes = np.concatenate((codes, codes))
            start, place = used, places[origin >> 3]
            unpack(records, place >> 1, k, (place ^ origin >> 2) & 1 == 1, codes[start:])
            codes[start + k], seen[origin], count = origin & 3, True, signed(counts[origin])
            used, last, weight = _extend(codes, start, used + k + 1, count, k, top, slots, bits, hashes, counts, seen)
            used, first, more = _extend(codes, start, used, count, k, top, slots, bits, hashes, counts, seen)
            found.extend((used - start, first, last, 2 * count + weight + more))
    return codes[:used], np.array(found[1:])


@lean_kernel
def _extend(
    codes: Bytes,
    start: int,
    used: int,
    count: int,
    k: int,
    top: np.uint64,
    slots: Ints,
    bits: int,
    hashes: Words,
    counts: Ints,
    seen: Bools,
) -> tuple[int, int, int]:
    """Add words to the piece at `codes[start:used]`, whose last has this `count`, and then turn it round.

    Returns where it now ends, the key of the end that it reached, and the weight that it gained.
    """
    forward, backward = _hashed(codes, used - k, k)
    key = weight = CLOSED
    while True:
        node, before = slots[_slot(slots, bits, hashes, min(forward, backward))], signed(codes[used - k - 1])
        if node < 0:
            one, other = forward + np.uint64(before) * top * FACTOR, backward * FACTOR + np.uint64(3 - before)
            word = mixed(one + other + min(one, other) * FACTOR)
            key, weight = signed(word >> np.uint64(2) << np.uint64(1)) | 1 << 62 | signed(other < one), weight - count
            break
        ahead, behind = 8 * node + 4 * (backward < forward), 8 * node + 4 * (forward < backward)
        seen[behind + 3 - before], base = True, _only_exit(counts, ahead)
        if base < 0 or seen[ahead + base] or _only_exit(counts, behind) < 0:
            break
        seen[ahead + base], codes[used], count = True, base, signed(counts[ahead + base])
        forward, backward = _rolled(forward, backward, signed(codes[used - k]), base, top)
        used, weight = used + 1, weight + 2 * count
    for n in range((used - start + 1) // 2):
        codes[start + n], codes[used - 1 - n] = 3 - codes[used - 1 - n], 3 - codes[start + n]
    return used, key, weight
