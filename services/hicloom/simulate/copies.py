"""Several copies of each chromosome, and reads that may fit more than one of them."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from hicloom._kernels.arrays import Bools, Bytes, Ints, edges_of
from hicloom.genome.layout import Layout

READ = 150  # bases
UNIQUE = 60  # MAPQ


@dataclass(frozen=True)
class Copies:
    """Copy k of a place on one set of chromosomes lies `k * size` further on.

    In the rows (start, end) of `identical`, the last copy is the same as the first. If they are `collapsed`, the draft
    has them once.
    """

    count: int
    size: int
    divergence: float
    identical: Ints
    collapsed: bool

    def sequences(self, ancestor: Bytes, rng: np.random.Generator) -> Bytes:
        """A row of codes from 0 to 3 for each copy."""
        copies = np.tile(ancestor, (self.count, 1))
        for copy in copies:
            places = rng.integers(0, self.size, round(self.size * self.divergence / 2))
            copy[places] = (copy[places] + rng.integers(1, 4, len(places), np.uint8)) % 4
        for start, end in self.identical.tolist():
            copies[-1, start:end] = copies[0, start:end]
        return copies

    def align(self, places: Ints, rng: np.random.Generator) -> tuple[Ints, Bools]:
        """Where reads go, and whether that is the only copy that fits them best."""
        (own, place), rows = np.divmod(places, self.size), np.arange(len(places))
        same = self.identical.ravel().searchsorted(place, "right") % 2 == 1
        plain = rng.random((self.count, len(places)), np.float32) < np.exp(-READ * self.divergence / 2)
        plain[-1, same] = plain[0, same]
        fits = plain & plain[own, rows]
        fits[own, rows] = True
        fits[0, same] = fits[-1, same] = (fits[0] | fits[-1])[same]
        fits[-1, same] &= not self.collapsed
        drawn = (fits * (1 + rng.random(fits.shape, np.float32))).argmax(axis=0)
        return drawn * self.size + place, fits.sum(axis=0) == 1


def identical_pieces(truth: Layout, lengths: Ints, count: int, share: float, rng: np.random.Generator) -> Bools:
    """About this share of the last copy's pieces, from those that are whole contigs between two others."""
    table = truth.table
    inner = (np.diff(table.scaffold, prepend=-1) == 0) & (np.diff(table.scaffold, append=-1) == 0)
    last = table.scaffold >= len(truth.scaffolds) // count * (count - 1)
    return np.asarray(
        inner & last & (table.end - table.start == lengths[table.contig]) & (rng.random(len(last)) < share)
    )


def spans_of(truth: Layout, chosen: Bools, size: int) -> Ints:
    edges = edges_of(truth.table.end - truth.table.start) % size
    return np.column_stack([edges[:-1], edges[1:]])[chosen]


def filed(truth: Layout, contigs: int, count: int, dropped: Bools) -> tuple[Layout, Ints, Ints]:
    """The truth without the `dropped` pieces' contigs, named by copy, and with the contigs in order of their copies.

    Also each contig's new number, or -1, and the copy of each that is left: that of its longest piece.
    """
    table, chromosomes = truth.table, len(truth.scaffolds) // count
    by_length, copy = np.argsort(table.end - table.start, kind="stable"), np.zeros(contigs, np.int64)
    copy[table.contig[by_length]] = table.scaffold[by_length] // chromosomes
    kept = np.setdiff1d(np.arange(contigs), table.contig[dropped])
    kept, number = kept[np.argsort(copy[kept], kind="stable")], np.full(contigs, -1)
    number[kept] = np.arange(len(kept))
    scaffolds = (
        replace(
            scaffold.in_haplotype(n // chromosomes),
            pieces=tuple(p._replace(contig=int(number[p.contig])) for p in scaffold.pieces if number[p.contig] >= 0),
            name=f"chr{n % chromosomes + 1}_hap{n // chromosomes + 1}",
        )
        for n, scaffold in enumerate(truth.scaffolds)
    )
    return Layout(tuple(scaffolds)), number, copy[kept]
