"""Blank and repeated lines. A few kilobytes of gzip hold millions, and a reader spends time on each."""

from __future__ import annotations

from collections.abc import Iterator
from string import ascii_letters

from hicloom.errors import InputError
from hicloom.io.inflate import Chunk
from hicloom.limits import MAX_FILLER

_SAMPLE = 4096  # bytes that stand for their chunk
_REPEATS = 20  # filler has each of its lines this often in a sample
_LETTERS_PER_MARK = 16  # with more, the lines are wrapped sequence, such as a long run of N


def limit_filler(chunks: Iterator[Chunk], name: str) -> Iterator[Chunk]:
    """A decompressed file's chunks, until they have held more than `MAX_FILLER` such lines."""
    filler = 0
    for chunk in chunks:
        sample = bytes(memoryview(chunk)[-_SAMPLE:])
        lines, marks = sample.splitlines(), sample.translate(None, ascii_letters.encode())
        if len(lines) > _REPEATS * len(set(lines)) and _LETTERS_PER_MARK * len(marks) > len(sample):
            filler += len(lines) * len(chunk) // len(sample)
        if filler > MAX_FILLER:
            cause = f"expands to over {MAX_FILLER:,} lines that are blank or repeat each other"
            raise InputError(cause, file=name, remedy="If it is the right file, give it uncompressed.")
        yield chunk
