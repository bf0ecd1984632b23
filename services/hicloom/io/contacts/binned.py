"""Maps binned on the draft: each count becomes a contact whose ends lie at random in their bins.

The draw depends on the pixel's place alone, so a map gives the same contacts in every format.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise

import numpy as np

from hicloom._kernels.arrays import Ints
from hicloom._kernels.jit import lean_kernel
from hicloom.errors import InputError
from hicloom.genome.contacts import NO_MAPQ
from hicloom.genome.draft import Draft
from hicloom.io.contacts.records import Category, Mismatch, Parsed, Reader, Rules, contact, new_tally
from hicloom.io.scan import mixed
from hicloom.io.streams import Block, Stream
from hicloom.limits import ALLOWANCE, MAX_EXPANSION, MAX_PIXEL

CONTACTS = 2**20  # made at a time
NOT_COUNTS = f"its counts are not whole numbers from 0 to {MAX_PIXEL:,}; it may be normalised"
_COLUMNS = 7


class BinnedMap(Reader):
    """`pixels` yields rows (sequence, start, end, sequence, start, end, count), by the numbers of `sequences`.

    A bin ends with its sequence at the latest, so one that lies beyond is empty.
    """

    has_strands, binned, ordered = False, True, True

    def __init__(self, stream: Stream, sequences: Mapping[str, int], draft: Draft, pixels: Iterable[Ints]):
        self.declared, self.names = sequences, list(sequences)
        self.contigs = np.array([draft.numbers.get(name, -1) for name in self.names], np.int64)
        self.blocks = _blocks(pixels, stream.name, ALLOWANCE + MAX_EXPANSION * stream.size)

    def parse(self, block: Block, rules: Rules) -> Parsed:
        pixels, tally = block.data.view(np.int64).reshape(-1, _COLUMNS), new_tally()
        sequences, counts = pixels[:, [0, 3]], pixels[:, -1]
        foreign = self.contigs[sequences] < 0
        beyond = (pixels[:, [1, 4]] >= pixels[:, [2, 5]]) & ~foreign.any(axis=1, keepdims=True)
        known = ~(foreign | beyond).any(axis=1)
        tally[Category.USED], tally[Category.UNKNOWN_CONTIG] = counts[known].sum(), counts[foreign.any(axis=1)].sum()
        tally[Category.PAST_CONTIG_END] = counts[beyond.any(axis=1)].sum()
        rows = np.empty((tally[Category.USED], 2), np.int64)
        _expand(pixels[known], self.contigs, rules.offsets, rules.library, rows)
        names = (self.names[number] for number in np.unique(sequences[foreign])[:3])
        mismatches = [Mismatch(Category.UNKNOWN_CONTIG, None, name, 0) for name in names]
        for number, start in zip(sequences[beyond][:1], pixels[:, [1, 4]][beyond].tolist(), strict=False):
            mismatches.append(Mismatch(Category.PAST_CONTIG_END, None, self.names[number], start + 1))
        return Parsed(rows, tally, 0, mismatches)


def placed(pixels: Ints, bins: Ints) -> Ints:
    """Rows for `BinnedMap`, from rows (bin, bin, count) and the bins' rows (sequence, start, end)."""
    return np.column_stack([bins[pixels[:, 0]], bins[pixels[:, 1]], pixels[:, 2]])


def _blocks(batches: Iterable[Ints], name: str, limit: int) -> Iterator[Block]:
    """A block's bytes are rows of pixels, and its size is that of the contacts that they give."""
    for pixels in batches:
        pixels = pixels[pixels[:, -1] > 0]
        if (limit := limit - int(pixels[:, -1].sum())) < 0:
            cause = f"counts more than the limit of {MAX_EXPANSION} contacts for each of its bytes"
            raise InputError(cause, file=name, remedy="Give a map of smaller bins, or the contacts themselves.")
        cuts = np.flatnonzero(np.diff(np.cumsum(pixels[:, -1]) // CONTACTS)) + 1
        for low, high in pairwise([0, *cuts, len(pixels)]):
            yield Block(pixels[low:high].reshape(-1).view(np.uint8), 16 * int(pixels[low:high, -1].sum()), 0)


@lean_kernel
def _expand(pixels: Ints, contigs: Ints, offsets: Ints, library: int, rows: Ints) -> None:
    row = 0
    for pixel in range(len(pixels)):
        a = 3 * (
            offsets[contigs[pixels[pixel, 0]]] + pixels[pixel, 1]
            > offsets[contigs[pixels[pixel, 3]]] + pixels[pixel, 4]
        )
        c1, start1, size1 = contigs[pixels[pixel, a]], pixels[pixel, a + 1], pixels[pixel, a + 2] - pixels[pixel, a + 1]
        b = 3 - a
        c2, start2, size2 = contigs[pixels[pixel, b]], pixels[pixel, b + 1], pixels[pixel, b + 2] - pixels[pixel, b + 1]
        seed = mixed(mixed(offsets[c1] + start1 + 1) ^ (offsets[c2] + start2))
        for draw in range(pixels[pixel, 6]):
            p1, p2 = start1 + mixed(seed ^ (2 * draw)) % size1, start2 + mixed(seed ^ (2 * draw + 1)) % size2
            rows[row, 0], rows[row, 1] = contact(offsets, c1, p1, 0, c2, p2, 0, NO_MAPQ, library)
            row += 1
