"""Unipaths: the genome's sequence, broken wherever K bases can be followed or preceded in more than one way.

They are walked through the table of (K + 1)-mers, called words here. K is even, so no word is its own reverse
complement.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hicloom._kernels.arrays import Bytes, Ints
from hicloom._kernels.casts import signed
from hicloom._kernels.jit import kernel, lean_kernel
from hicloom._kernels.threads import over_ranges
from hicloom.assembler.graph.graph import Unipath
from hicloom.assembler.reads import kmers
from hicloom.assembler.reads.kmers import Partition, Shape, Stacks, hashed, key_of, offset_of, rolled, sequence_of
from hicloom.assembler.reads.packed import LETTERS, Sequences, Words, base_at

SIZES = (96, 80, 64, 48, 32, 24)  # of K; the first is the paper's
LEAST_DEPTH = {False: 10, True: 15}  # of words, by whether the genome is diploid: any less leaves many holes
FAINTEST = 3  # of words: any less cannot be told from errors


class WordTable(NamedTuple):
    """Distinct words in the order of their keys, each with one position in the fragments and its count."""

    keys: Words
    positions: Ints
    counts: Ints


def word_depth(lengths: Ints, k: int, genome: int) -> float:
    """`lengths[n]` fragments hold n bases."""
    return float(lengths @ np.maximum(0, np.arange(len(lengths)) - k)) / genome


def choose_k(lengths: Ints, genome: int, diploid: bool) -> int:
    return next((k for k in SIZES if word_depth(lengths, k, genome) >= LEAST_DEPTH[diploid]), SIZES[-1])


def count_words(fragments: Sequences, k: int, partition: Partition) -> Iterator[WordTable]:
    def count(stacks: Stacks) -> WordTable:
        order = np.argsort(stacks.keys)
        positions = _positions(stacks.places[stacks.starts[order]], fragments.starts)
        return WordTable(stacks.keys[order], positions, np.diff(stacks.starts)[order].astype(np.int32))

    return kmers.over_stacks(count, fragments, Shape(k + 1), partition)


def build_unipaths(table: WordTable, fragments: Words, k: int, threads: int) -> list[Unipath]:
    bits = max(1, len(table.keys).bit_length() - 2)
    directory = _directory(table.keys, bits)
    exits = np.zeros(len(table.keys), np.uint8)

    def find_exits(first: int, last: int) -> None:
        _exits(table.keys, directory, bits, table.positions, fragments, k + 1, first, last, exits)

    over_ranges(find_exits, len(exits), threads)
    codes, ends, weights = _walk(table.keys, directory, bits, table.positions, table.counts, fragments, k + 1, exits)
    text = LETTERS[codes].tobytes()
    spans = zip([0, *ends], ends, weights, strict=False)
    return [Unipath(text[start:end], weight) for start, end, weight in spans]


@kernel
def _positions(places: Ints, starts: Ints) -> Ints:
    for row in range(len(places)):
        places[row] = starts[sequence_of(places[row])] + offset_of(places[row])
    return places


@kernel
def _directory(keys: Words, bits: int) -> Ints:
    """Where the keys with each value of the highest `bits` begin."""
    directory = np.zeros((1 << bits) + 1, np.int64)
    for key in keys:
        directory[np.int64(key >> np.uint64(64 - bits)) + 1] += 1
    for slot in range(1 << bits):
        directory[slot + 1] += directory[slot]
    return directory


@lean_kernel
def _row(keys: Words, directory: Ints, bits: int, forward: np.uint64, backward: np.uint64) -> int:
    key = key_of(forward, backward)
    slot = np.int64(key >> np.uint64(64 - bits))
    for row in range(directory[slot], directory[slot + 1]):
        if keys[row] == key:
            return row
    return -1


@kernel
def _exits(
    keys: Words, directory: Ints, bits: int, positions: Ints, words: Words, size: int, first: int, last: int, out: Bytes
) -> None:
    """Bit b: base b can follow the word, read in the direction of its lower hash. Bit 4 + b: in the other."""
    top = kmers.power(size - 1)
    for row in range(first, last):
        forward, backward = hashed(words, positions[row], size)
        head, tail = base_at(words, positions[row]), 3 - base_at(words, positions[row] + size - 1)
        for base in range(4):
            one, other = rolled(forward, backward, head, base, top)
            out[row] |= (_row(keys, directory, bits, one, other) >= 0) << base + 4 * (backward < forward)
            one, other = rolled(backward, forward, tail, base, top)
            out[row] |= (_row(keys, directory, bits, one, other) >= 0) << base + 4 * (forward < backward)


@lean_kernel
def _only_exit(exits: int, forward: np.uint64, backward: np.uint64) -> int:
    side = exits >> 4 * (backward < forward) & 15
    return 0 if side == 1 else 1 if side == 2 else 2 if side == 4 else 3 if side == 8 else -1


@kernel
def _walk(
    keys: Words, directory: Ints, bits: int, positions: Ints, counts: Ints, words: Words, size: int, exits: Bytes
) -> tuple[Bytes, list[int], list[int]]:
    """The unipaths' bases end to end, where each ends, and the sum of its words' counts."""
    codes, used, top = np.empty(len(keys) + 2 * size, np.uint8), 0, kmers.power(size - 1)
    seen = np.zeros(len(keys), np.bool_)
    ends, weights = [0 for _ in range(0)], [0 for _ in range(0)]
    for origin in range(len(keys)):
        if seen[origin]:
            continue
        if used + size >= len(codes):
            codes = np.concatenate((codes, codes))
        seen[origin], weight, start = True, signed(counts[origin]), used
        for n in range(size):
            codes[used + n] = base_at(words, positions[origin] + n)
        used += size
        ahead, behind = hashed(words, positions[origin], size)
        for _ in range(2):
            forward, backward, row = ahead, behind, origin
            while True:
                base = _only_exit(exits[row], forward, backward)
                if base < 0:
                    break
                forward, backward = rolled(forward, backward, signed(codes[used - size]), base, top)
                row = _row(keys, directory, bits, forward, backward)
                if seen[row] or _only_exit(exits[row], backward, forward) < 0:
                    break
                if used == len(codes):
                    codes = np.concatenate((codes, codes))
                seen[row], codes[used] = True, base
                weight += counts[row]
                used += 1
            ahead, behind = behind, ahead
            for n in range((used - start + 1) // 2):
                codes[start + n], codes[used - 1 - n] = 3 - codes[used - 1 - n], 3 - codes[start + n]
        ends.append(used)
        weights.append(weight)
    return codes[:used], ends, weights
