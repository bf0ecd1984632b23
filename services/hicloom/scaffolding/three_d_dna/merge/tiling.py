"""The overlap graph, and a tiling path through each of its components."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from hicloom.genome.layout import End, Junction, Piece, Role, Scaffold
from hicloom.scaffolding.three_d_dna.merge.overlaps import Overlap

CLIPPED = 200  # bases at a piece's end that an aligner leaves out for a few mismatches; they go with the overlap


class Place(NamedTuple):
    """Base x of a piece, as the draft has it, lies at `origin + direction * x` of its component."""

    origin: int
    direction: int


@dataclass
class Component:
    """Pieces that overlap each other. Each one's overlaps are given with that piece as `a`."""

    places: dict[int, Place]
    overlaps: dict[int, list[Overlap]]
    consistent: bool = True


@dataclass
class Tiling:
    """`tiles` has (place in the component, number of the piece it is a part of, the part facing as the component)."""

    tiles: list[tuple[int, int, Piece]] = field(default_factory=list)
    removed: list[Scaffold] = field(default_factory=list)


def components(overlaps: Iterable[Overlap]) -> list[Component]:
    """A component is inconsistent if one of its cycles puts a piece on both strands."""
    graph: dict[int, list[Overlap]] = defaultdict(list)
    for overlap in overlaps:
        graph[overlap.a].append(overlap)
        graph[overlap.b].append(overlap.swapped())
    found, seen = [], set[int]()
    for root in sorted(graph):
        if root in seen:
            continue
        component, queue = Component({root: Place(0, 1)}, {}), [root]
        for a in queue:
            origin, direction = component.places[a]
            component.overlaps[a] = graph[a]
            for overlap in graph[a]:
                facing = -direction if overlap.opposite else direction
                if overlap.b not in component.places:
                    centre = (direction * sum(overlap.a_span) - facing * sum(overlap.b_span)) // 2
                    component.places[overlap.b] = Place(origin + centre, facing)
                    queue.append(overlap.b)
                component.consistent &= component.places[overlap.b].direction == facing
        seen.update(queue)
        found.append(component)
    return found


def tile(component: Component, pieces: Sequence[Piece], may_cut: Callable[[int], bool]) -> Tiling:
    """Longer pieces are kept, and each piece gives up what a longer one holds. One that may not be cut goes first,
    unless it lies wholly inside another."""

    def rank(number: int) -> tuple[bool, int, int]:
        piece = pieces[number]
        inside = any(overlap.length >= piece.length - 2 * CLIPPED for overlap in component.overlaps[number])
        return not may_cut(piece.contig) and not inside, piece.length, -number

    tiling = Tiling()
    for number, (origin, direction) in component.places.items():
        piece = pieces[number]
        lost = [overlap for overlap in component.overlaps[number] if rank(overlap.b) > rank(number)]
        parts = _parts(piece.length, lost)
        if len(parts) > 1 and not may_cut(piece.contig):
            parts = [(0, piece.length, None)]
        for start, end, overlap in parts:
            part = Piece(piece.contig, piece.start + start, piece.start + end)
            if overlap is not None:
                host = pieces[overlap.b].contig, pieces[overlap.b].start + sum(overlap.b_span) // 2
                tiling.removed.append(Scaffold((part,), Role.HAPLOTIG, host=host))
            elif len(parts) > 1 and _overhangs(start, end, piece, lost, pieces):
                tiling.removed.append(Scaffold((part,)))
            else:
                tiling.tiles.append(
                    (origin + direction * (start + end) // 2, number, part._replace(reverse=direction < 0))
                )
    tiling.tiles.sort()
    return tiling


def abutting(overlaps: Iterable[Overlap], pieces: Sequence[Piece]) -> Iterator[Junction]:
    """The joins that need no gap: one piece's last base is aligned, and the other takes over from the next."""
    for overlap in (side for one in overlaps for side in (one, one.swapped())):
        a, b = pieces[overlap.a], pieces[overlap.b]
        for right in (False, True):
            if overlap.a_span[right] == a.length * right:
                onward = right != overlap.opposite
                ends = (
                    End(a.contig, a.end if right else a.start, right),
                    End(b.contig, b.start + overlap.b_span[onward], not onward),
                )
                yield min(ends), max(ends)


def _parts(size: int, lost: Iterable[Overlap]) -> list[tuple[int, int, Overlap | None]]:
    """A piece as (start, end, the overlap in which it is given up, if any)."""
    parts: list[tuple[int, int, Overlap | None]] = []
    at = 0
    for overlap in sorted(lost, key=lambda overlap: overlap.a_span):
        start, end = overlap.a_span
        start, end = start if start > CLIPPED else 0, end if end < size - CLIPPED else size
        if start > at:
            parts.append((at, start, None))
        elif parts:
            start, _, earlier = parts.pop()
            overlap = earlier or overlap
        at = max(at, end)
        parts.append((start, at, overlap))
    return [*parts, (at, size, None)] if at < size else parts


def _overhangs(start: int, end: int, piece: Piece, lost: Iterable[Overlap], pieces: Sequence[Piece]) -> bool:
    """Whether this is an unaligned end of the piece, beside which a kept piece runs on."""
    for overlap in lost:
        beyond = overlap.b_span[0], pieces[overlap.b].length - overlap.b_span[1]
        before, after = beyond[::-1] if overlap.opposite else beyond
        if start == 0 and end == overlap.a_span[0] and before >= end:
            return True
        if end == piece.length and start == overlap.a_span[1] and after >= end - start:
            return True
    return False
