"""Write sorted contacts as a `Contacts` artifact, without their duplicates, and count what the verdict needs."""

from __future__ import annotations

import shutil
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.lib import format as npy

from hicloom._kernels.arrays import Bools, Ints
from hicloom._kernels.jit import lean_kernel
from hicloom.genome.contacts import LIBRARY_SHIFT, REVERSE_2, Contacts, position_type
from hicloom.ingest.sorter import Sorter
from hicloom.io.contacts.records import FLAGS_SHIFT, POSITION_SHIFT, Rules, contig_at
from hicloom.io.scan import leading_zeros
from hicloom.progress import Progress, no_progress

LOW = "low"  # the subfolder for contacts below the MAPQ floor
TIES = "ties"  # the subfolder whose rows join the place drawn for a read to each other place that fits it as well
NEAR, FAR = 1_000, 10_000  # below NEAR lie unligated fragments; from FAR on, contacts are called long-range
BINS = 4 * 40  # four to each doubling of the distance


class Census(NamedTuple):
    """Counts for each library, along the first axis.

    `totals` has the columns named below, and `distances` counts cis contacts by the bins of `bin_edges`.
    """

    totals: Ints
    distances: Ints

    @classmethod
    def empty(cls, libraries: int) -> Census:
        return cls(np.zeros((libraries, 7), np.int64), np.zeros((libraries, BINS), np.int64))


KEPT, DUPLICATES, BELOW_FLOOR, BEYOND_NEAR, BEYOND_FAR, NEAR_INWARD, SPANNED_KB = range(7)


def bin_edges() -> Ints:
    """Of the distance: with d + 4 = 2^e * (4 + m) for m from 0 to 3, a contact falls in bin 4e + m."""
    bins = np.arange(BINS + 1)
    return ((4 + bins % 4) << (bins // 4)) - 4


def write_contacts(
    sorter: Sorter, rules: Rules, deduplicate: Sequence[bool], folder: Path, threads: int, progress: Progress
) -> Census:
    """`deduplicate` says so for each library."""
    position, unique = position_type(int(np.diff(rules.offsets).max())), np.array(deduplicate, np.bool_)

    def columns(size: int) -> Contacts:
        types = (np.int32, np.int32, np.int64, position, position, np.uint8, np.uint8)
        return Contacts._make(np.empty(size, kind) for kind in types)

    def convert(rows: Ints) -> tuple[list[Contacts], Census, int]:
        census, parts = Census.empty(len(unique)), []
        for low in (False, True):
            size = len(rows) if not low else int(census.totals[:, BELOW_FLOOR].sum())
            out = columns(size)
            pairs, kept = _columns(rows, rules.offsets, rules.min_mapq, low, unique, out, census) if size else (0, 0)
            parts.append(Contacts._make(column[: pairs if n < 3 else kept] for n, column in enumerate(out)))
        return parts, census, len(rows)

    (folder / LOW).mkdir()
    total, done = Census.empty(len(unique)), 0
    with ExitStack() as files:
        writers = [_Writer(where, columns(0), files) for where in (folder, folder / LOW)]
        for parts, census, size in sorter.parts(convert, threads):
            for writer, part in zip(writers, parts, strict=True):
                writer.append(part)
            total, done = Census(total.totals + census.totals, total.distances + census.distances), done + size
            progress(done / sorter.total, "indexing contacts")
        for writer in writers:
            writer.finish()
    return total


def write_ties(sorter: Sorter, rules: Rules, folder: Path, threads: int) -> None:
    """They have the form of contacts of MAPQ 0, and each is kept once."""
    (folder / TIES).mkdir()
    write_contacts(sorter, rules._replace(min_mapq=0), [True], folder / TIES, threads, no_progress)
    shutil.rmtree(folder / TIES / LOW)


class _Writer:
    """Appends to each column's `.npy` file. NumPy pads a header so that its length can be written in at the end."""

    def __init__(self, folder: Path, empty: Contacts, files: ExitStack):
        self.empty, self.pairs, self.rows, self.last = empty, 0, 0, (-1, -1)
        self.files = [files.enter_context((folder / f"{name}.npy").open("wb")) for name in Contacts._fields]
        self._headers()

    def append(self, part: Contacts) -> None:
        if not part.total:
            return
        skip = int((part.contig1[0], part.contig2[0]) == self.last)
        index = part.contig1[skip:], part.contig2[skip:], part.starts[skip:] + self.rows
        for file, column in zip(self.files, (*index, *part[3:]), strict=True):
            file.write(column.data)
        self.pairs, self.rows = self.pairs + len(index[0]), self.rows + part.total
        self.last = (part.contig1[-1], part.contig2[-1])

    def finish(self) -> None:
        self.files[2].write(np.int64(self.rows).tobytes())
        self._headers()

    def _headers(self) -> None:
        sizes = (self.pairs, self.pairs, self.pairs + 1, *[self.rows] * 4)
        for file, column, size in zip(self.files, self.empty, sizes, strict=True):
            file.seek(0)
            npy.write_array_header_1_0(file, {**npy.header_data_from_array_1_0(column), "shape": (size,)})


@lean_kernel
def _columns(
    rows: Ints, offsets: Ints, min_mapq: int, low: bool, unique: Bools, out: Contacts, census: Census
) -> tuple[int, int]:
    """Unpack the rows on one side of the floor; those above it are counted. Of duplicates, the last is the best."""
    contig1, contig2, starts, pos1, pos2, mapqs, flags = out
    totals, distances = census
    contigs = len(offsets) - 1
    pairs = kept = c1 = c2 = pair_start = pair_end = 0
    for i in range(len(rows)):
        key, rest = rows[i, 0], rows[i, 1]
        mapq, flag = rest & 0xFF, (rest >> FLAGS_SHIFT) & 0xFF
        library = flag >> LIBRARY_SHIFT
        if (mapq < min_mapq) != low:
            totals[library, BELOW_FLOOR] += not low
            continue
        if i + 1 < len(rows) and rows[i + 1, 0] == key and (rows[i + 1, 1] ^ rest) <= 0xFF and unique[library]:
            totals[library, DUPLICATES] += not low
            continue
        if key >= pair_end:
            if key >= offsets[c1 + 1] * contigs:
                c1 = contig_at(offsets, key // contigs)
            length = offsets[c1 + 1] - offsets[c1]
            c2 = (key - offsets[c1] * contigs) // length
            pair_start = offsets[c1] * contigs + c2 * length
            pair_end = pair_start + length
            contig1[pairs], contig2[pairs], starts[pairs] = c1, c2, kept
            pairs += 1
        pos1[kept], pos2[kept], mapqs[kept], flags[kept] = key - pair_start, rest >> POSITION_SHIFT, mapq, flag
        kept += 1
        totals[library, KEPT] += not low
        if c1 == c2 and not low:
            distance = (rest >> POSITION_SHIFT) - (key - pair_start)
            doublings = 61 - leading_zeros(distance + 4)
            distances[library, 4 * doublings + (((distance + 4) >> doublings) & 3)] += 1
            totals[library, BEYOND_NEAR] += distance >= NEAR
            totals[library, BEYOND_FAR] += distance >= FAR
            totals[library, NEAR_INWARD] += (distance < NEAR) & (flag & 3 == REVERSE_2)
            totals[library, SPANNED_KB] += (distance + 500) // 1000 * (distance >= NEAR)
    return pairs, kept
