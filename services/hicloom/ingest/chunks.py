"""A library's reads in chunks, which are aligned as tasks of their own. A chunk is FASTQ in which mates alternate."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from isal import igzip

from hicloom._kernels.arrays import Bytes, Ints
from hicloom._kernels.jit import lean_kernel
from hicloom._kernels.threads import ordered_map
from hicloom.io.reads import Batch, Reads, pairs_in, parts_of
from hicloom.io.scan import WIDTH, copy_64
from hicloom.io.sequence.fastq_records import BASES, LENGTH, NAME_END, QUALITIES, TITLE
from hicloom.progress import Progress
from hicloom.spec.inputs import chunk_name

CHUNKS_BEFORE_GROWTH = 200  # chunks then double in size, so that no job has more than a few thousand
DIGITS = 12  # of a read's number


def split_reads(reads: Reads, folder: Path, size: int, named: bool, threads: int, progress: Progress) -> list[int]:
    """Write chunks of `size` pairs, and return how many each holds.

    Unless they are to stay `named`, reads are numbered: joined lanes may use a name twice.
    """
    sizes: list[int] = []

    def numbered() -> Iterator[tuple[int, Batch, int]]:
        for number, batch in parts_of(reads.batches(), lambda number: size << number // CHUNKS_BEFORE_GROWTH):
            sizes.extend([0] * (number + 1 - len(sizes)))
            yield number, batch, -1 if named else sizes[number]
            sizes[number] += int(pairs_in(batch).sum())

    def compressed(part: tuple[int, Batch, int]) -> tuple[int, bytes]:
        return part[0], igzip.compress(_text(*part[1:]), 1, mtime=0)

    for number, member in ordered_map(compressed, numbered(), threads):
        with (folder / chunk_name(number)).open("ab") as chunk:
            chunk.write(member)
        progress(reads.fraction(), f"reading {reads.name}")
    return sizes


def _text(batch: Batch, first_number: int) -> Bytes:
    rows = np.stack([reads.rows for reads in batch], axis=1)
    names = rows[..., NAME_END] - rows[..., TITLE] if first_number < 0 else 1 + DIGITS
    sizes = (names + 2 * np.maximum(rows[..., LENGTH], 1) + len("\n\n+\n\n")).ravel()
    text = np.empty(sizes.sum() + WIDTH, np.uint8)
    return text[: _write(batch[0].data, batch[-1].data, rows, first_number, text)]


@lean_kernel
def _append(text: Bytes, at: int, data: Bytes, start: int, size: int) -> int:
    for done in range(0, size, WIDTH):
        copy_64(text, at + done, data, start + done)
    text[at + size] = ord("\n")
    return at + size + 1


@lean_kernel
def _write(first: Bytes, second: Bytes, rows: Ints, first_number: int, text: Bytes) -> int:
    """An empty read becomes one N, since bwa would pass over it."""
    at = 0
    for pair in range(len(rows)):
        for mate in range(rows.shape[1]):
            data, row = second if mate else first, rows[pair, mate]
            if first_number < 0:
                at = _append(text, at, data, row[TITLE], row[NAME_END] - row[TITLE])
            else:
                text[at], text[at + DIGITS + 1], number = ord("@"), ord("\n"), first_number + pair
                for digit in range(DIGITS):
                    text[at + DIGITS - digit], number = ord("0") + number % 10, number // 10
                at += DIGITS + 2
            for column in (BASES, QUALITIES):
                at = _append(text, at, data, row[column], max(row[LENGTH], 1))
                if not row[LENGTH]:
                    text[at - 2] = ord("N")
                if column == BASES:
                    text[at], text[at + 1], at = ord("+"), ord("\n"), at + 2
    return at
