"""Joins that jumping reads made. Over a few kilobases they know order and direction better than contacts do."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from hicloom.genome.layout import End, Layout, Piece, Role, Scaffold
from hicloom.scaffolding.shared.chains import Chain, turned

LOOSE = 20_000  # bases: a shorter scaffold that a method has left on its own was dropped for want of contacts


def tied(pieces: Chain, layout: Layout) -> list[Chain]:
    """The runs of pieces that jumps have joined, which a step moves and turns as wholes."""
    runs = [[pieces[0]]]
    for left, right in pairwise(pieces):
        if not layout.gap(left, right).spanned:
            runs.append([])
        runs[-1].append(right)
    return list(map(tuple, runs))


@dataclass(eq=False)
class _Growing:
    source: Scaffold
    pieces: list[Piece]

    def fits(self, other: _Growing) -> bool:
        """Whether it may go back into the other. Contacts neither make nor undo joins in foreign sequence."""
        roles = self.source.role, other.source.role
        if Role.FOREIGN in roles or Role.HAPLOTIG in roles:
            return roles == (Role.FOREIGN, Role.FOREIGN)
        return roles[0] != Role.CHROMOSOME and self.source.length < LOOSE


def tie_again(scaffolds: Sequence[Scaffold], given: Layout) -> list[Scaffold]:
    """Put each loose scaffold back beside the piece that jumps had joined it to in `given`."""
    if not any(gap.spanned for gap in given.gaps.values()):
        return list(scaffolds)
    growing = [_Growing(scaffold, list(scaffold.pieces)) for scaffold in scaffolds]
    holders = {end: one for one in growing for piece in one.pieces for end in (piece.head, piece.tail)}

    def attach(end: End, to: End) -> bool:
        loose, holder = holders.get(end), holders.get(to)
        if not loose or not holder or loose is holder or not loose.fits(holder):
            return False
        if end not in (loose.pieces[0].head, loose.pieces[-1].tail):
            return False
        chain = turned(tuple(loose.pieces), end != loose.pieces[0].head)
        at, piece = next((n, piece) for n, piece in enumerate(holder.pieces) if to in (piece.head, piece.tail))
        at += piece.tail == to
        holder.pieces[at:at] = turned(chain, piece.tail != to)
        holders.update({side: holder for piece in chain for side in (piece.head, piece.tail)})
        loose.pieces = []
        return True

    for left, right in (pair for scaffold in given.scaffolds for pair in pairwise(scaffold.pieces)):
        if given.gap(left, right).spanned and not attach(right.head, left.tail):
            attach(left.tail, right.head)
    return [replace(one.source, pieces=tuple(one.pieces)) for one in growing if one.pieces]
