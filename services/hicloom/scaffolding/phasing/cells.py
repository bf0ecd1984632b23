"""Contigs divided into cells of one size, which are the unit in which homologous places are matched."""

from __future__ import annotations

import tempfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np

from hicloom._kernels.arrays import Bools, Ints, edges_of
from hicloom._kernels.bisection import interval_of
from hicloom._kernels.casts import signed
from hicloom._kernels.jit import kernel
from hicloom._kernels.threads import ordered_map
from hicloom.genome.contacts import Contacts
from hicloom.genome.draft import Draft
from hicloom.ingest.sorter import Sorter
from hicloom.ingest.store import write_contacts
from hicloom.io.contacts.records import Rules, contact
from hicloom.progress import no_progress

R = TypeVar("R")
SHIFT = 10
CELL = 2**SHIFT  # bases
NONE = -1
ROWS = 500_000  # contacts at a time


@dataclass(frozen=True)
class Cells:
    """Each contig begins a cell. A *place* is a base on all cells laid end to end."""

    lengths: Ints

    @cached_property
    def first(self) -> Ints:
        return edges_of(-(-self.lengths >> SHIFT))

    @cached_property
    def contig(self) -> Ints:
        return np.repeat(np.arange(len(self.lengths), dtype=np.int32), np.diff(self.first))

    def __len__(self) -> int:
        return int(self.first[-1])

    def at(self, contig: Ints, position: Ints) -> Ints:
        cell: Ints = self.first[contig] + (position >> SHIFT)
        return cell

    def position(self, cell: Ints) -> Ints:
        """Where each cell begins in its contig."""
        position: Ints = (cell - self.first[self.contig[cell]]) << SHIFT
        return position

    def owners(self, contig: Ints, start: Ints, end: Ints) -> Ints:
        """For each cell, which of these disjoint stretches holds its first base, or NONE."""
        low, high = (self.at(contig, side + CELL - 1) for side in (start, end))
        owner = np.full(len(self), NONE)
        owner[spread(low, high)] = np.repeat(np.arange(len(low)), high - low)
        return owner

    def each(self, contacts: Contacts, function: Callable[[Ints], R], threads: int) -> Iterator[R]:
        """`function` of the places of the contacts' ends, in two rows, for one part of them after another."""
        return ordered_map(lambda span: function(_places(contacts, self.first, *span)), contacts.spans(ROWS), threads)


class Lift(NamedTuple):
    """For each cell, the cell that it goes `to` or NONE, and whether it is `turned` round on the way."""

    to: Ints
    turned: Bools

    def places(self, places: Ints) -> Ints:
        """Negative for a place that goes nowhere."""
        return _lifted(self.to, self.turned, places.ravel()).reshape(places.shape)

    def then(self, other: Lift) -> Lift:
        return Lift(np.where(self.to == NONE, NONE, other.to[self.to]), self.turned ^ other.turned[self.to])

    def only(self, kept: Bools) -> Lift:
        return Lift(np.where(kept, self.to, NONE), self.turned)

    @classmethod
    def along(cls, cells: int, low: Ints, high: Ints, reverse: Bools) -> Lift:
        """To the ranges `low:high` laid end to end, some of them in `reverse`."""
        lift, sizes = cls(np.full(cells, NONE), np.zeros(cells, np.bool_)), high - low
        order, turned = spread(low, high), np.repeat(reverse, sizes)
        order = np.where(turned, np.repeat(low + high - 1, sizes) - order, order)
        lift.to[order], lift.turned[order] = np.arange(len(order)), turned
        return lift


class Runs(NamedTuple):
    """Cells `first:last` of one `owner` that a lift keeps in line. They go to `low:high`, perhaps `turned` round."""

    owner: Ints
    first: Ints
    last: Ints
    low: Ints
    high: Ints
    turned: Bools

    @classmethod
    def of(cls, lift: Lift, owner: Ints, target: Ints, slack: int, shortest: int) -> Runs:
        """A run stays on one `target` and skips at most `slack` cells. An owner's longest one is always kept."""
        cells = np.flatnonzero((lift.to != NONE) & (owner != NONE))
        for _ in range(2):  # the runs on both sides of one that is too short may be in line
            to, turned = lift.to[cells], lift.turned[cells]
            apart = (abs(np.diff(to)) > slack) | (np.diff(owner[cells]) != 0) | (np.diff(target[to]) != 0)
            edges = np.flatnonzero(np.concatenate([[True], apart | np.diff(turned), [True]])[: 2 * len(cells)])
            begin, sizes = edges[:-1], np.diff(edges)
            low, high = np.minimum.reduceat(to, begin), np.maximum.reduceat(to, begin) + 1
            runs = cls(owner[cells[begin]], cells[begin], cells[edges[1:] - 1] + 1, low, high, turned[begin])
            kept = (sizes >= shortest) | runs.longest()
            cells = cells[np.repeat(kept, sizes)]
        return runs.only(kept)

    @property
    def sizes(self) -> Ints:
        return self.last - self.first

    def only(self, kept: Bools | Ints) -> Runs:
        return Runs._make(column[kept] for column in self)

    def longest(self) -> Bools:
        """Marks each owner's longest run."""
        order, marked = np.argsort(-self.sizes, kind="stable"), np.zeros(len(self.owner), np.bool_)
        marked[order[np.unique(self.owner[order], return_index=True)[1]]] = True
        return marked

    def of_cells(self, to: Ints) -> Ints:
        """The run of each cell, or NONE. `to` is the lift's."""
        run = np.full(len(to), NONE)
        run[spread(self.first, self.last)] = np.repeat(np.arange(len(self.first)), self.sizes)
        return np.where((self.low[run] <= to) & (to < self.high[run]), run, NONE)

    def seams(self) -> Ints:
        """The runs that another of the same owner follows."""
        return np.flatnonzero(np.diff(self.owner) == 0)


@dataclass(frozen=True)
class Store:
    """Sorts moved contacts on disk, so that they take no more memory than the job's own."""

    folder: Path
    threads: int

    def moved(self, cells: Cells, sources: Sequence[tuple[Contacts, Callable[[Ints], Ints]]], onto: Cells) -> Contacts:
        """Each source's function gives new places on `onto` for those on `cells`; a negative one drops its contact."""
        folder, rules = Path(tempfile.mkdtemp(dir=self.folder)), Rules.of(Draft.of(onto.lengths), 0)
        sorter = Sorter(folder / "rows")
        for contacts, move in sources:

            def add(places: Ints, move: Callable[[Ints], Ints] = move) -> None:
                sorter.add(_rows(move(places), onto.first, onto.contig, rules.offsets))

            list(cells.each(contacts, add, self.threads))
        write_contacts(sorter, rules, [False], folder, self.threads, no_progress)
        return Contacts.load(folder)


def spread(low: Ints, high: Ints) -> Ints:
    """The numbers of the ranges `low:high`, one range after another."""
    edges = edges_of(high - low)
    return np.arange(edges[-1]) + np.repeat(low - edges[:-1], high - low)


def stretches(*columns: Ints | Bools) -> tuple[Ints, Ints]:
    """The first and the last-but-one row of each stretch in which no column changes."""
    changes = np.flatnonzero(np.any([np.diff(column) != 0 for column in columns], axis=0)) + 1
    return np.append(0, changes), np.append(changes, len(columns[0]))


@kernel
def _places(contacts: Contacts, first: Ints, low: int, high: int) -> Ints:
    contig1, contig2, starts, pos1, pos2, _, _ = contacts
    places, pair = np.empty((2, high - low), np.int64), interval_of(starts, low)
    for row in range(low, high):
        if row >= starts[pair + 1]:
            pair += 1
        places[0, row - low] = (first[contig1[pair]] << SHIFT) + signed(pos1[row])
        places[1, row - low] = (first[contig2[pair]] << SHIFT) + signed(pos2[row])
    return places


@kernel
def _lifted(to: Ints, turned: Bools, places: Ints) -> Ints:
    lifted = np.empty(len(places), np.int64)
    for i in range(len(places)):
        cell, inside = places[i] >> SHIFT, places[i] & (CELL - 1)
        lifted[i] = NONE if cell < 0 else to[cell] * CELL + (CELL - 1 - inside if turned[cell] else inside)
    return lifted


@kernel
def _rows(places: Ints, first: Ints, contig: Ints, offsets: Ints) -> Ints:
    """The contacts as a `Sorter` takes them, but for those past the end of a contig's last cell."""
    rows, size = np.empty((places.shape[1], 2), np.int64), 0
    for i in range(places.shape[1]):
        if places[0, i] >= 0 and places[1, i] >= 0:
            a, b = signed(contig[places[0, i] >> SHIFT]), signed(contig[places[1, i] >> SHIFT])
            x, y = places[0, i] - (first[a] << SHIFT), places[1, i] - (first[b] << SHIFT)
            if offsets[a] + x < offsets[a + 1] and offsets[b] + y < offsets[b + 1]:
                rows[size, 0], rows[size, 1] = contact(offsets, a, x, 0, b, y, 0, 0, 0)
                size += 1
    return rows[:size]
