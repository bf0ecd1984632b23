"""The draft's index: all that a method may know of the sequence."""

from __future__ import annotations

import json
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from pathlib import Path

import numpy as np

from hicloom._kernels.arrays import Floats, Ints
from hicloom._kernels.mapped import mapped_npy


def _no_rows(columns: int) -> Ints:
    return np.zeros((0, columns), np.int64)


@dataclass(frozen=True)
class Draft:
    """Contigs are numbered in file order. Coordinates are 0-based and half open, and tables are sorted.

    `haplotype` gives each contig's file, from 0.
    `gaps` has a row (contig, start, end) for each run of N.
    `telomeres` has a row (contig, start, end, strand) for each array of a telomere repeat. Strand 1 is the G-rich
    form (TTAGGG), which ends a chromosome on its right; -1 is the C-rich form, which begins one.
    `sites` holds the restriction sites' positions, those of contig c at `site_starts[c] : site_starts[c + 1]`.
    It is empty when no enzyme is named.
    `links` has a row of two contigs' ends for each link of a GFA. End 2 * c begins contig c and 2 * c + 1 ends it.
    `depths` has each contig's read depth by a GFA's tags, or 0. It is empty when no contig has one.
    """

    names: Sequence[str]
    lengths: Ints
    haplotype: Ints
    site_starts: Ints
    sites: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    gaps: Ints = field(default_factory=lambda: _no_rows(3))
    telomeres: Ints = field(default_factory=lambda: _no_rows(4))
    links: Ints = field(default_factory=lambda: _no_rows(2))
    depths: Floats = field(default_factory=lambda: np.zeros(0))

    @classmethod
    def of(cls, lengths: Sequence[int] | Ints, names: Sequence[str] | None = None) -> Draft:
        """One haplotype with no gaps, telomeres or sites."""
        count = len(lengths)
        names = [f"contig_{n + 1}" for n in range(count)] if names is None else names
        return cls(names, np.asarray(lengths, np.int64), np.zeros(count, np.int64), np.zeros(count + 1, np.int64))

    @cached_property
    def numbers(self) -> dict[str, int]:
        return {name: number for number, name in enumerate(self.names)}

    def gaps_of(self, contig: int) -> Ints:
        """(start, end) of each of its runs of N."""
        first, last = (bisect_left(self.gaps[:, 0], number) for number in (contig, contig + 1))
        return self.gaps[first:last, 1:]

    def save(self, folder: Path) -> None:
        (folder / "names.json").write_text(json.dumps(list(self.names)))
        for column in fields(self)[1:]:
            np.save(folder / f"{column.name}.npy", getattr(self, column.name))

    @classmethod
    def load(cls, folder: Path) -> Draft:
        columns = (mapped_npy(folder / f"{column.name}.npy") for column in fields(cls)[1:])
        return cls(json.loads((folder / "names.json").read_text()), *columns)
