"""Which files of contacts make one library together, and how a file of alignments names its mates."""

from __future__ import annotations

import filecmp
from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import chain, combinations
from pathlib import Path

import numpy as np

from hicloom._kernels.arrays import Ints
from hicloom.errors import InputError
from hicloom.genome.draft import Draft
from hicloom.io.contacts import hicpro
from hicloom.io.contacts.files import open_contacts
from hicloom.io.contacts.records import MATE_SHIFT, REVERSE_SHIFT, BlockError, Reader, Reading, Rules
from hicloom.io.detect import ALIGNMENTS, Kind, kind_of
from hicloom.io.streams import Stream

SAMPLE = 2**20  # bytes, at least
# Of one file's first reads, the share that its mates' file begins with too. It is nearly all in the aligner's order,
# and in files sorted by position it is those whose mates lie close by.
MIN_SHARED = 0.02
# Alignments of a read. A mate has one, or two if it crosses its junction, and a multi-way read has three or more.
MAX_PER_MATE = 1.9

Files = Mapping[int, tuple[Path, str]]


def libraries_of(files: Files, draft: Draft, scratch: Path) -> list[list[int]]:
    """The files' numbers by library: two files of mates that were aligned apart, a matrix and its bins, or one file."""
    aligned, matrices, bins = dict[int, tuple[Path, str]](), list[int](), list[int]()
    for number, file in files.items():
        with Stream(*file) as stream:
            if (kind := kind_of(stream)) in ALIGNMENTS:
                aligned[number] = file
            elif kind == Kind.TEXT and hicpro.is_matrix(stream):
                matrices.append(number)
            elif kind == Kind.TEXT and hicpro.is_bins(stream):
                bins.append(number)
    found = list(_mates(aligned, draft, scratch)) if len(aligned) > 1 else []
    taken = set(chain(*found))
    if matrices and bins:
        found, taken = found + _maps(matrices, bins, files), {*taken, *matrices, *bins}
    return sorted(found + [[number] for number in files if number not in taken])


def recognise_pieces(reader: Reader, rules: Rules) -> None:
    """Set `reading` if the reader's mates are the pieces of Pore-C reads, as in wf-pore-c's paired-end BAM.

    They all are named `read:start:end` then. So may true mates be, but those share a name and lie in two places.
    """
    reader.reading = Reading.PAIRED_PIECES
    mates = set((_first_ends(reader, rules)[:, 1] >> MATE_SHIFT).tolist()) - {0}
    reader.reading = Reading.FLAGS
    if mates == {Reading.PAIRED_PIECES.value}:
        ends = _first_ends(reader, rules)
        ends = ends[ends[:, 1] >> MATE_SHIFT > 0]
        if len(_places(ends)) == len(np.unique(ends[:, 0])):
            reader.reading = Reading.PAIRED_PIECES


def _first_ends(reader: Reader, rules: Rules) -> Ints:
    """The reader stays at its beginning, and a fault is left for whoever reads it all."""
    blocks = []
    rows: list[Ints] = [np.zeros((0, 2), np.int64)]
    for block in reader.blocks:
        blocks.append(block)
        with suppress(BlockError):
            rows.append(reader.parse(block, rules).rows)
        if block.offset + block.size - blocks[0].offset >= SAMPLE:
            break
    reader.blocks = chain(blocks, reader.blocks)
    return np.concatenate(rows)


def _places(ends: Ints) -> Ints:
    """The distinct rows (name, place)."""
    return np.unique(ends & [-1, (1 << REVERSE_SHIFT) - 1], axis=0)


def _mates(files: Files, draft: Draft, scratch: Path) -> Iterator[list[int]]:
    """Pairs of single-end files that begin with the same reads, in other places. Those that share most come first."""
    rules, places = Rules.of(draft, 0), dict[int, Ints]()
    for number, file in files.items():
        with Stream(*file) as stream, open_contacts(stream, draft, scratch, 1) as reader:
            ends = _first_ends(reader, rules)
        if len(np.unique(ends[:, 1] >> MATE_SHIFT)) == 1 and len(ends) <= MAX_PER_MATE * len(np.unique(ends[:, 0])):
            places[number] = _places(ends)

    def shared(pair: tuple[int, int]) -> float:
        a, b = (places[number] for number in pair)
        names, same = len(np.intersect1d(a[:, 0], b[:, 0])), len(a) + len(b) - len(_places(np.concatenate([a, b])))
        return names / min(len(a), len(b)) if 2 * same < names else 0.0

    for share, pair in sorted(((shared(pair), pair) for pair in combinations(places, 2)), key=lambda one: -one[0]):
        if share >= MIN_SHARED and all(number in places for number in pair):
            del places[pair[0]], places[pair[1]]
            yield list(pair)


def _maps(matrices: list[int], bins: list[int], files: Files) -> list[list[int]]:
    """HiC-Pro writes the same bins for every sample, and once more as `_ord.bed`."""
    if all(filecmp.cmp(files[bins[0]][0], files[other][0], shallow=False) for other in bins[1:]):
        return [[matrix, bins[0]] for matrix in matrices]
    if len(bins) != len(matrices):
        cause = f"{len(matrices)} matrices were given with {len(bins)} different files of bins"
        raise InputError(cause, remedy="Give the bins once for all, or for each matrix in the same order.")
    return [list(pair) for pair in zip(matrices, bins, strict=True)]
