"""A layout: pieces of the draft's contigs, ordered and oriented into scaffolds."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from hicloom._kernels.arrays import Bools, Ints

SHORTEST_GAP = 10  # a run of N this long separates two contigs, as in the archives; a shorter one is unread bases
_HAPLOTYPE = re.compile(r"Hap[1-9]\d*")


class End(NamedTuple):
    """One end of a piece: the boundary at `position` of a contig, with the piece to its left or to its right."""

    contig: int
    position: int
    piece_is_left: bool


class Piece(NamedTuple):
    """Bases `start` to `end` (0-based, half open) of the draft's contig number `contig`."""

    contig: int
    start: int
    end: int
    reverse: bool = False

    @property
    def length(self) -> int:
        return self.end - self.start

    @property
    def head(self) -> End:
        """The end that comes first in the scaffold."""
        return End(self.contig, self.end if self.reverse else self.start, self.reverse)

    @property
    def tail(self) -> End:
        return End(self.contig, self.start if self.reverse else self.end, not self.reverse)

    def flipped(self) -> Piece:
        return Piece(self.contig, self.start, self.end, not self.reverse)

    def continues(self, previous: Piece) -> bool:
        """Whether this piece follows `previous` exactly as it does in the draft."""
        return self.reverse == previous.reverse and self.head[:2] == previous.tail[:2]


class Part(NamedTuple):
    """What one line of a curator's file stands for, as its scaffold reads."""

    pieces: tuple[Piece, ...]
    tags: tuple[str, ...]


class Gap(NamedTuple):
    """What stands between two joined pieces, in the terms of AGP's columns 5 to 9."""

    length: int = 100
    sized: bool = False
    kind: str = "scaffold"
    linkage: str = "yes"
    evidence: str = "proximity_ligation"

    @property
    def spanned(self) -> bool:
        """Whether the two reads of jumping pairs lie on either side of it."""
        return "paired-ends" in self.evidence


UNKNOWN_GAP = Gap()
Junction = tuple[End, End]


def junction(left: Piece, right: Piece) -> Junction:
    """Names the join of two neighbours, whichever way their scaffold is read."""
    return min(left.tail, right.head), max(left.tail, right.head)


class Role(StrEnum):
    """What a scaffold is, in the order in which results list them."""

    CHROMOSOME = "chromosome"
    UNLOCALISED = "unlocalised"  # on a known chromosome, at an unknown place
    UNPLACED = "unplaced"
    HAPLOTIG = "haplotig"  # a second copy of sequence that a chromosome holds
    FOREIGN = "foreign"  # does not share the nucleus: an organelle, a cobiont or a contaminant


ASIDE = (Role.HAPLOTIG, Role.FOREIGN)  # no part of the assembly proper


@dataclass(frozen=True)
class Scaffold:
    """`host` is, for an unlocalised scaffold or a haplotig, a (contig, position) in the chromosome it belongs to.

    Methods leave `name` empty; `Layout.named` fills it in. `tags` are a curator's marks, such as X or Hap1.
    """

    pieces: tuple[Piece, ...]
    role: Role = Role.UNPLACED
    name: str = ""
    host: tuple[int, int] | None = None
    tags: tuple[str, ...] = ()

    @cached_property
    def length(self) -> int:
        """Bases of the draft, without the gaps between pieces."""
        return sum(piece.end - piece.start for piece in self.pieces)

    @property
    def haplotype(self) -> int | None:
        """From 0, if a tag names it."""
        return next((int(tag[3:]) - 1 for tag in self.tags if _HAPLOTYPE.fullmatch(tag)), None)

    def in_haplotype(self, haplotype: int) -> Scaffold:
        others = (tag for tag in self.tags if not _HAPLOTYPE.fullmatch(tag))
        return replace(self, tags=(*others, f"Hap{haplotype + 1}"))

    @property
    def stem(self) -> str:
        """The name that it shares with its homologues."""
        return self.name if self.haplotype is None else self.name.removesuffix(f"_hap{self.haplotype + 1}")

    def flipped(self) -> Scaffold:
        return replace(self, pieces=tuple(piece.flipped() for piece in reversed(self.pieces)))

    def fused(self) -> Scaffold:
        """With every cut undone whose two sides lie side by side as in the draft."""
        pieces: list[Piece] = []
        for piece in self.pieces:
            if pieces and piece.continues(last := pieces[-1]):
                pieces[-1] = piece._replace(start=min(last.start, piece.start), end=max(last.end, piece.end))
            else:
                pieces.append(piece)
        return self if len(pieces) == len(self.pieces) else replace(self, pieces=tuple(pieces))


class PieceTable(NamedTuple):
    """A layout's pieces as columns, in the layout's order."""

    contig: Ints
    start: Ints
    end: Ints
    reverse: Bools
    scaffold: Ints


@dataclass(frozen=True)
class Layout:
    """May cover a part of the draft only. `gaps` holds those that differ from `UNKNOWN_GAP`."""

    scaffolds: tuple[Scaffold, ...]
    gaps: Mapping[Junction, Gap] = field(default_factory=dict)

    @classmethod
    def of(cls, scaffolds: Iterable[Iterable[Piece]], role: Role = Role.UNPLACED) -> Layout:
        return cls(tuple(Scaffold(tuple(pieces), role) for pieces in scaffolds))

    @classmethod
    def unscaffolded(cls, lengths: Iterable[int]) -> Layout:
        """The draft as it came: one scaffold a contig."""
        return cls.of([Piece(contig, 0, int(length))] for contig, length in enumerate(lengths))

    @property
    def length(self) -> int:
        return sum(scaffold.length for scaffold in self.scaffolds)

    def pieces(self) -> Iterator[Piece]:
        return (piece for scaffold in self.scaffolds for piece in scaffold.pieces)

    def gap(self, left: Piece, right: Piece) -> Gap:
        return self.gaps.get(junction(left, right), UNKNOWN_GAP) if self.gaps else UNKNOWN_GAP

    @cached_property
    def table(self) -> PieceTable:
        contig, start, end, reverse = np.array(list(self.pieces()), np.int64).reshape(-1, 4).T.copy()
        counts = [len(scaffold.pieces) for scaffold in self.scaffolds]
        return PieceTable(contig, start, end, reverse.astype(np.bool_), np.repeat(np.arange(len(counts)), counts))

    def cuts(self) -> list[tuple[int, int]]:
        """Every (contig, position) at which one piece ends and another begins."""
        ends = {(piece.contig, piece.end) for piece in self.pieces()}
        return sorted(ends & {(piece.contig, piece.start) for piece in self.pieces()})

    def check_lossless(self, lengths: Ints) -> None:
        """Raise unless every base of the draft appears exactly once."""
        table = self.table
        before = np.concatenate([[0], np.cumsum(lengths)])
        order = np.lexsort((table.start, table.contig))
        starts, ends = ((before[table.contig] + side)[order] for side in (table.start, table.end))
        inside = np.all((table.start >= 0) & (table.start < table.end) & (table.end <= lengths[table.contig]))
        if not inside or not np.array_equal(np.append(starts, before[-1]), np.append(0, ends)):
            raise AssertionError("the layout does not hold every base of the draft exactly once")

    def as_in(self, other: Layout) -> Layout:
        """These bases, cut and joined only as `other` has them. `other` must hold them all."""
        own: dict[int, list[Piece]] = {}
        for piece in sorted(self.pieces()):
            own.setdefault(piece.contig, []).append(piece)
        runs: list[list[Piece]] = []
        for scaffold in other.scaffolds:
            unbroken = False
            for piece in scaffold.pieces:
                parts = [
                    piece._replace(start=max(piece.start, part.start), end=min(piece.end, part.end))
                    for part in own.get(piece.contig, ())
                    if part.start < piece.end and part.end > piece.start
                ]
                at = piece.head.position
                for part in parts[::-1] if piece.reverse else parts:
                    if not unbroken or part.head.position != at:
                        runs.append([])
                    runs[-1].append(part)
                    unbroken, at = True, part.tail.position
                unbroken &= at == piece.tail.position
        return Layout(tuple(Scaffold(tuple(run)).fused() for run in runs))

    def tidied(self) -> Layout:
        """Needless cuts undone; chromosomes first, then longest first; each read from its lower-numbered end.

        A scaffold that has a name keeps its direction, since someone chose it. Homologues follow their longest.
        """
        scaffolds = [scaffold.fused() for scaffold in self.scaffolds]
        scaffolds = [s.flipped() if not s.name and s.pieces[-1].tail < s.pieces[0].head else s for s in scaffolds]
        scaffolds.sort(key=lambda s: (s.role != Role.CHROMOSOME, -s.length, min(s.pieces)))
        sets: dict[str | int, list[Scaffold]] = {}
        for number, scaffold in enumerate(scaffolds):
            paired = scaffold.role == Role.CHROMOSOME and scaffold.stem != scaffold.name
            sets.setdefault(scaffold.stem if paired else number, []).append(scaffold)
        scaffolds = [s for members in sets.values() for s in sorted(members, key=lambda s: s.haplotype or 0)]
        return replace(self, scaffolds=tuple(scaffolds))

    def named(self, taken: Iterable[str] = ()) -> Layout:
        """Nameless scaffolds become scaffold_1, scaffold_2 and so on, with a longer prefix if those are `taken`."""
        used, prefix = {*taken, *(scaffold.name for scaffold in self.scaffolds)}, "scaffold"
        while any(not s.name and f"{prefix}_{n}" in used for n, s in enumerate(self.scaffolds, 1)):
            prefix = f"hic_{prefix}"
        scaffolds = (s if s.name else replace(s, name=f"{prefix}_{n}") for n, s in enumerate(self.scaffolds, 1))
        return replace(self, scaffolds=tuple(scaffolds))

    def as_dict(self) -> dict[str, Any]:
        return {
            "scaffolds": [(s.pieces, s.role, s.name, s.host, s.tags) for s in self.scaffolds],
            "gaps": list(self.gaps.items()),
        }

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Layout:
        scaffolds = (
            Scaffold(tuple(map(Piece._make, pieces)), Role(role), name, host and tuple(host), tuple(tags))
            for pieces, role, name, host, tags in stored["scaffolds"]
        )
        return cls(tuple(scaffolds), {(End(*a), End(*b)): Gap(*gap) for (a, b), gap in stored["gaps"]})
