"""Bases at two bits each: A, C, G and T are 0 to 3, so a base's complement is 3 minus it."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from hicloom._kernels.arrays import Bytes, Ints
from hicloom._kernels.jit import kernel, lean_kernel
from hicloom._kernels.mapped import mapped

Words: TypeAlias = NDArray[np.uint64]
LETTERS = np.frombuffer(b"ACGT", np.uint8)
CODES = np.zeros(256, np.uint8)  # any other letter is stored as A
CODES[list(b"CGTcgt")] = [1, 2, 3, 1, 2, 3]
_COMPLEMENTS = bytes.maketrans(b"ACGTRYKMBVDHacgtrykmbvdh", b"TGCAYRMKVBHDtgcayrmkvbhd")


class Sequences(NamedTuple):
    """Sequence n is the bases at `starts[n] : starts[n + 1]`.

    A word holds 32 bases, the first in its lowest bits. There are `words_for(starts[-1])` words.
    """

    words: Words
    starts: Ints

    @classmethod
    def of(cls, texts: Sequence[bytes]) -> Sequences:
        starts = np.cumsum([0, *map(len, texts)], dtype=np.int64)
        words = np.zeros(words_for(starts[-1]), np.uint64)
        pack(CODES[np.frombuffer(b"".join(texts), np.uint8)], words, 0)
        return cls(words, starts)

    @property
    def number(self) -> int:
        return len(self.starts) - 1

    @property
    def lengths(self) -> Ints:
        return np.diff(self.starts)

    def part(self, first: int, last: int) -> Sequences:
        """Sequences `first` to `last`, whose bases stay where they are."""
        return Sequences(self.words, self.starts[first : last + 1])

    def codes(self, n: int, reverse: bool = False) -> Bytes:
        return unpacked(self.words, self.starts[n], self.starts[n + 1] - self.starts[n], reverse)

    def text(self, n: int, reverse: bool = False) -> bytes:
        return LETTERS[self.codes(n, reverse)].tobytes()

    def save(self, folder: Path) -> None:
        self.words.tofile(folder / "words.bin")
        self.starts.tofile(folder / "starts.bin")

    @classmethod
    def load(cls, folder: Path) -> Sequences:
        return cls(mapped(folder / "words.bin", np.uint64), mapped(folder / "starts.bin", np.int64))


class Reads(NamedTuple):
    """Paired reads as they were sequenced: mates are sequences 2n and 2n + 1.

    `qualities` holds a Phred score, at most 63, for each base. An N is an A of quality 0.
    """

    bases: Sequences
    qualities: Bytes

    @property
    def pairs(self) -> int:
        return self.bases.number // 2

    def part(self, first: int, last: int) -> Reads:
        return Reads(self.bases.part(first, last), self.qualities)

    def save(self, folder: Path) -> None:
        self.bases.save(folder)
        self.qualities.tofile(folder / "qualities.bin")

    @classmethod
    def load(cls, folder: Path) -> Reads:
        return cls(Sequences.load(folder), mapped(folder / "qualities.bin", np.uint8))


@contextmanager
def appending(folder: Path) -> Iterator[Callable[[Sequences], None]]:
    """A function that adds a block of sequences to the files of `Sequences.load`."""
    bases, last = 0, np.uint64(0)  # the word that is not full yet

    def append(block: Sequences) -> None:
        nonlocal bases, last
        first, count = int(block.starts[0]), int(block.starts[-1] - block.starts[0])
        shifted = np.zeros(words_for(bases % 32 + count), np.uint64)
        shifted[0] = last
        copy_bases(block.words, first, shifted, bases % 32, count)
        words.write(shifted[:-2].data)
        starts.write((block.starts[1:] + (bases - first)).data)
        bases, last = bases + count, shifted[-2]

    with (folder / "words.bin").open("wb") as words, (folder / "starts.bin").open("wb") as starts:
        starts.write(bytes(8))
        yield append
        words.write(last.tobytes() + bytes(8))


def words_for(bases: int) -> int:
    """One more than they fill, so that a kernel may always read the next word."""
    return int(bases) // 32 + 2


def kmers_at(words: Words, positions: Ints, k: int) -> Ints:
    """`bases_at` for many positions."""
    shift = (2 * (positions & 31)).astype(np.uint64)
    low, high = words[positions >> 5], words[(positions >> 5) + 1]
    return np.asarray((low >> shift | high << np.uint64(1) << (np.uint64(63) - shift)).astype(np.int64) & (4**k - 1))


def reverse_complement(text: bytes) -> bytes:
    return text.translate(_COMPLEMENTS)[::-1]


@lean_kernel
def base_at(words: Words, position: int) -> int:
    return int(np.int64(words[np.uint64(position >> 5)] >> np.uint64(2 * (position & 31))) & 3)


@lean_kernel
def word_at(words: Words, position: int) -> np.uint64:
    """The 32 bases from any position."""
    shift, index = np.uint64(2 * (position & 31)), np.uint64(position >> 5)
    return np.uint64(words[index] >> shift | words[index + np.uint64(1)] << np.uint64(1) << (np.uint64(63) - shift))


@lean_kernel
def bases_at(words: Words, position: int, count: int) -> int:
    """Up to 31 bases as a number, the first in its lowest bits."""
    return int(np.int64(word_at(words, position)) & ((1 << 2 * count) - 1))


@lean_kernel
def mirrored_word(word: np.uint64) -> np.uint64:
    """The reverse complement of 32 bases."""
    x = ~np.int64(word)
    x = (x >> 2) & 0x3333333333333333 | (x & 0x3333333333333333) << 2
    x = (x >> 4) & 0x0F0F0F0F0F0F0F0F | (x & 0x0F0F0F0F0F0F0F0F) << 4
    x = (x >> 8) & 0x00FF00FF00FF00FF | (x & 0x00FF00FF00FF00FF) << 8
    x = (x >> 16) & 0x0000FFFF0000FFFF | (x & 0x0000FFFF0000FFFF) << 16
    return np.uint64((x >> 32) & 0xFFFFFFFF | x << 32)


@lean_kernel
def mirrored_bases(bases: int, count: int) -> int:
    """The reverse complement of 1 to 31 bases."""
    return int(np.int64(mirrored_word(np.uint64(bases)) >> np.uint64(64 - 2 * count)))


@kernel
def both_strands(words: Words) -> Words:
    """The words, and then their reverse complement: n bases from s lie there from `mirror_of(result, s, n)`."""
    both = np.zeros(2 * len(words) + 2, np.uint64)
    for n in range(len(words)):
        both[n], both[2 * len(words) - 1 - n] = words[n], mirrored_word(words[n])
    return both


@lean_kernel
def mirror_of(both: Words, start: int, count: int) -> int:
    return 32 * (len(both) - 2) - start - count


@lean_kernel
def copy_bases(source: Words, start: int, target: Words, at: int, count: int) -> None:
    while count > 0:
        taken = min(count, 32 - (at & 31))
        shift, index = np.uint64(2 * (at & 31)), np.uint64(at >> 5)
        mask = ~np.uint64(0) >> np.uint64(64 - 2 * taken) << shift
        target[index] = target[index] & ~mask | word_at(source, start) << shift & mask
        start, at, count = start + taken, at + taken, count - taken


@lean_kernel
def set_base(words: Words, position: int, base: int) -> None:
    shift = np.uint64(2 * (position & 31))
    words[position >> 5] = words[position >> 5] & ~(np.uint64(3) << shift) | np.uint64(base) << shift


@kernel
def pack(codes: Bytes, words: Words, position: int) -> None:
    for n in range(len(codes)):
        set_base(words, position + n, codes[n])


@lean_kernel
def unpack(words: Words, start: int, length: int, reverse: bool, codes: Bytes) -> None:
    """Fill the head of `codes` with `length` bases from `start`, or with their reverse complement."""
    if reverse:
        for n in range(length):
            codes[n] = 3 - base_at(words, start + length - 1 - n)
    else:
        for n in range(length):
            codes[n] = base_at(words, start + n)


@kernel
def unpacked(words: Words, start: int, length: int, reverse: bool) -> Bytes:
    codes = np.empty(length, np.uint8)
    unpack(words, start, length, reverse, codes)
    return codes
