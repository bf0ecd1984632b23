"""A layout under edit. It holds only what differs from the start, so an edit costs the same in a genome of any size."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import islice, pairwise
from typing import NamedTuple

from hicloom.editor.start import Span, Spans, Start, first_base, last_base, sliced, turned
from hicloom.errors import InputError
from hicloom.genome.layout import ASIDE, Layout, Role, Scaffold
from hicloom.spec.editor import ChangedScaffold, Changes, Interventions
from hicloom.spec.edits import Selection


class Entry(NamedTuple):
    """A scaffold of spans, shown at the place of the starting scaffold `slot`. A `settled` role is the curator's."""

    slot: int
    scaffold: Scaffold
    settled: bool = False


class Stretch(NamedTuple):
    """The bases `low:high` of a scaffold, without its gaps."""

    entry: Entry
    low: int
    high: int

    @property
    def scaffold(self) -> Scaffold:
        return self.entry.scaffold

    @property
    def before(self) -> Spans:
        return sliced(self.scaffold.pieces, 0, self.low)

    @property
    def spans(self) -> Spans:
        return sliced(self.scaffold.pieces, self.low, self.high)

    @property
    def after(self) -> Spans:
        return sliced(self.scaffold.pieces, self.high, self.scaffold.length)

    @property
    def whole(self) -> bool:
        return self.high - self.low == self.scaffold.length


@dataclass
class Working:
    """`replaced` numbers the starting scaffolds that `changed` stands in for. `cuts` are sorted places on the axis."""

    start: Start
    replaced: set[int] = field(default_factory=set)
    changed: list[Entry] = field(default_factory=list)
    cuts: list[int] = field(default_factory=list)
    serial: int = 0

    def copy(self) -> Working:
        return Working(self.start, set(self.replaced), list(self.changed), list(self.cuts), self.serial)

    def bounds(self, at: int) -> tuple[int, int]:
        """Where on the axis the piece that holds this base begins and ends."""
        piece, cut = self.start.piece_at(at), bisect_right(self.cuts, at)
        low, high = self.start.edges[piece : piece + 2]
        return max([low, *self.cuts[max(cut - 1, 0) : cut]]), min([high, *self.cuts[cut : cut + 1]])

    def piece(self, at: int) -> Stretch:
        """The piece that holds a base of the axis."""
        number, (low, high) = self.start.scaffold_at(at), self.bounds(at)
        for entry in self.changed if number in self.replaced else [Entry(number, self.start.scaffolds[number])]:
            offset = 0
            for _, start, end, reverse in entry.scaffold.pieces:
                if start <= at < end:
                    offset += end - high if reverse else low - start
                    return Stretch(entry, offset, offset + high - low)
                offset += end - start
        raise AssertionError("the edited layout has lost a base")

    def between(self, first: int, last: int) -> Stretch:
        one, other = self.piece(first), self.piece(last)
        if one.scaffold.name != other.scaffold.name:
            cause = f"the selection begins in {one.scaffold.name} and ends in {other.scaffold.name}"
            raise InputError(cause, remedy="Select pieces of one scaffold, or join the two first.")
        return Stretch(one.entry, min(one.low, other.low), max(one.high, other.high))

    def around(self, at: int, pieces: int) -> Stretch:
        """The piece that holds a base, with up to so many on each side."""
        piece = self.piece(at)
        sides = (islice(self.divided(side), pieces) for side in (turned(piece.before), piece.after))
        before, after = (sum(span.length for span in side) for side in sides)
        return Stretch(piece.entry, piece.low - before, piece.high + after)

    def selected(self, selection: Selection) -> Stretch:
        return self.between(self.start.find(selection.first), self.start.find(selection.last or selection.first))

    def divided(self, spans: Spans) -> Iterator[Span]:
        """These spans, piece by piece."""
        for number, low, high, reverse in spans:
            inner = (
                edges[bisect_right(edges, low) : bisect_left(edges, high)] for edges in (self.start.edges, self.cuts)
            )
            edges = sorted([low, high, *(edge for some in inner for edge in some)])
            yield from turned([Span(number, *span) for span in pairwise(edges)], reverse)

    def put(self, old: Entry, *new: Entry) -> None:
        """Replace a scaffold by any number, in its place."""
        if old.slot not in self.replaced and old.scaffold is self.start.scaffolds[old.slot]:
            self.replaced.add(old.slot)
            self.changed += new
        else:
            at = next(n for n, entry in enumerate(self.changed) if entry.scaffold is old.scaffold)
            self.changed[at : at + 1] = new

    def is_taken(self, name: str) -> bool:
        number = self.start.scaffold_numbers.get(name)
        return (number is not None and number not in self.replaced) or any(
            entry.scaffold.name == name for entry in self.changed
        )

    def fresh_name(self) -> str:
        """One that neither the draft, the result nor an earlier edit has used."""
        while True:
            self.serial += 1
            name = f"scaffold_{len(self.start.scaffolds) + self.serial}"
            if name not in self.start.numbers and name not in self.start.scaffold_numbers and not self.is_taken(name):
                return name

    def difference(self, earlier: Working) -> tuple[list[Spans], list[Spans]]:
        """The scaffolds that have gone since `earlier`, and those that were made of them, whichever way they read."""
        opened = (self.start.scaffolds[number] for number in self.replaced - earlier.replaced)
        before = {_either_way(s.pieces) for s in (*opened, *(entry.scaffold for entry in earlier.changed))}
        after = {_either_way(entry.scaffold.pieces) for entry in self.changed}
        return sorted(before - after), sorted(after - before)

    def new_ends(self) -> set[int]:
        """The bases that have gained, lost or changed a neighbour."""
        ends = set()
        for entry in self.changed:
            spans = entry.scaffold.pieces
            ends |= {at for left, right in pairwise(spans) for at in (last_base([left]), first_base([right]))}
            for span in spans:
                whole = self.start.scaffolds[span.contig].pieces[0]
                ends |= {span.start} - {whole.start} | {span.end - 1} - {whole.end - 1}
        return ends

    def interventions(self) -> Interventions:
        start, scaffolds = self.start, [entry.scaffold for entry in self.changed]
        parted = {span.start for s in scaffolds for span in s.pieces if span.start != start.scaffold_edges[span.contig]}
        cuts = len(parted.intersection(self.cuts))
        tips = (
            (list(start.in_draft(sliced([left], left.length - 1, left.length))), next(start.in_draft([right])))
            for scaffold in scaffolds
            for left, right in pairwise(scaffold.pieces)
        )
        joins = sum(not right.continues(left[0]) for left, right in tips)
        return Interventions(
            cuts=cuts, breaks=len(parted) - cuts, joins=joins, removals=sum(map(start.is_removal, scaffolds))
        )

    def changes(self) -> Changes:
        scaffolds = [
            ChangedScaffold(
                name=s.name,
                role=s.role.value,
                tags=list(s.tags),
                host=self.start.named(s.host) if s.host else None,
                slot=slot,
                spans=[span[1:] for span in s.pieces],
            )
            for slot, s, _ in self.changed
        ]
        return Changes(replaced=sorted(self.replaced), scaffolds=scaffolds, cuts=self.cuts)

    def layout(self) -> Layout:
        """In the draft's terms. Old joins keep their gaps."""
        start = self.start
        kept = (s for number, s in enumerate(start.layout.scaffolds) if number not in self.replaced)
        made = (replace(s, pieces=tuple(start.in_draft(s.pieces))).fused() for _, s, _ in self.changed)
        return replace(start.layout, scaffolds=(*kept, *made))

    def refilled(self, entry: Entry, spans: Spans) -> Entry:
        """A scaffold with other content. One that grows to a chromosome's size, or shrinks from it, changes role."""
        scaffold = replace(entry.scaffold, pieces=spans).fused()
        if not entry.settled and scaffold.role not in ASIDE:
            if scaffold.length < min(self.start.chromosome_length, entry.scaffold.length / 2):
                role = Role.UNPLACED if scaffold.role == Role.CHROMOSOME else scaffold.role
                scaffold = replace(scaffold, role=role)
            elif scaffold.length >= self.start.chromosome_length and scaffold.length > entry.scaffold.length:
                scaffold = replace(scaffold, role=Role.CHROMOSOME, host=None)
        return entry._replace(scaffold=scaffold)


def _either_way(spans: Spans) -> Spans:
    return min(spans, turned(spans))
