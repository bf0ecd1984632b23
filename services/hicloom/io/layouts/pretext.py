"""The AGP that PretextView saves. Its components are the map's scaffolds, in coordinates rounded to texels."""

from __future__ import annotations

import re
import zlib
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from hicloom.errors import InputError
from hicloom.genome.draft import Draft
from hicloom.genome.layout import SHORTEST_GAP, Layout, Part, Piece, Scaffold
from hicloom.io.layouts.agp import Agp, Component

NAME_BYTES = 64  # of a name in a .pretext file, with the zero that ends it
SNAP_TEXELS = 3  # a cut this close to a gap was meant for it; Sanger's pretext-to-asm reaches as far
_ROUNDING_TEXELS = 2  # rounding moves an end by up to one texel, so more than two is no rounding
_DEFAULT_TEXELS = 32_768  # across a PretextMap, for files that do not state their resolution
_RESOLUTION = re.compile(r"RESOLUTION:\s*(\d{1,15}(?:\.\d+)?)\s*bp/texel", re.IGNORECASE)
OTHER_MAP = "Check that the map was made from this result's scaffolds."


class PretextEdit(NamedTuple):
    """`absent` is what the file does not name; `missed` is the part of it that rounding does not explain."""

    objects: list[list[Part]]
    absent: list[Scaffold]
    missed: list[Scaffold]


class _Stretch(NamedTuple):
    """Of one of the map's scaffolds. `line` is the one that names it, or 0."""

    start: int
    end: int
    line: int


def name_on_map(name: str) -> str:
    """A name that is too long keeps its beginning, and ends in a checksum of the whole."""
    if len(whole := name.encode()) < NAME_BYTES:
        return name
    return f"{whole[: NAME_BYTES - 10].decode(errors='ignore')}~{zlib.crc32(whole):08x}"


def is_pretext(agp: Agp, draft: Draft, mapped: Layout) -> bool:
    """Whether the components are the scaffolds of `mapped`, as against the draft's contigs."""
    if _says_pretext(agp):
        return True
    names = {part.name for _, part in _components(agp)}
    return not names <= draft.numbers.keys() and not names.isdisjoint(s.name for s in mapped.scaffolds)


def read_edit(agp: Agp, draft: Draft, mapped: Layout) -> PretextEdit:
    """`mapped` is the layout that was on the map. The result holds each of its bases once."""
    stated = (match[1] for _, comment in agp.comments if (match := _RESOLUTION.search(comment)))
    texel = float(next(stated, mapped.length / _DEFAULT_TEXELS if _says_pretext(agp) else 0))
    named: dict[str, list[_Stretch]] = {scaffold.name: [] for scaffold in mapped.scaffolds}
    named |= {name_on_map(name): stretches for name, stretches in named.items()}
    for line, part in _components(agp):
        if part.name not in named:
            cause = f"the map's assembly has no scaffold named {part.name[:200]!r}"
            raise InputError(cause, file=agp.file, line=line, remedy=OTHER_MAP)
        named[part.name].append(_Stretch(part.start, part.end, line))
    pieces: dict[int, tuple[Piece, ...]] = {}
    absent = []
    for scaffold in mapped.scaffolds:
        if not named[scaffold.name]:
            absent.append(scaffold)
            continue
        offsets = piece_offsets(scaffold, mapped)
        stretches = _tile(named[scaffold.name], offsets[-1], texel, scaffold.name, agp.file)
        cuts = [stretch.start for stretch in stretches] + [offsets[-1]]
        if len(stretches) > 1:
            cuts = _snap(cuts, sorted(_gaps(scaffold, offsets, draft)), texel)
        for stretch, (start, end) in zip(stretches, pairwise(cuts), strict=True):
            found = tuple(pieces_between(scaffold, offsets, start, end))
            if stretch.line:
                pieces[stretch.line] = found
            elif found:
                absent.append(Scaffold(found))
    objects = [
        [_part(pieces.get(row.line, ()), row.part) for row in rows if isinstance(row.part, Component)]
        for rows in agp.objects.values()
    ]
    return PretextEdit(objects, absent, [s for s in absent if s.length > _ROUNDING_TEXELS * texel])


def _says_pretext(agp: Agp) -> bool:
    return any("pretextview" in comment.lower() or _RESOLUTION.search(comment) for _, comment in agp.comments)


def _components(agp: Agp) -> Iterator[tuple[int, Component]]:
    return ((row.line, row.part) for rows in agp.objects.values() for row in rows if isinstance(row.part, Component))


def _part(pieces: tuple[Piece, ...], component: Component) -> Part:
    return Part(Scaffold(pieces).flipped().pieces if component.reverse else pieces, component.tags)


def piece_offsets(scaffold: Scaffold, layout: Layout) -> list[int]:
    """Where each piece begins, and last the scaffold's length."""
    offsets = [0]
    for left, right in pairwise(scaffold.pieces):
        offsets.append(offsets[-1] + left.length + layout.gap(left, right).length)
    return [*offsets, offsets[-1] + scaffold.pieces[-1].length]


def _tile(named: Sequence[_Stretch], length: int, texel: float, scaffold: str, file: str) -> list[_Stretch]:
    """Stretches that cover the scaffold, each from its start to the next one's."""
    slack, tiles, reached = _ROUNDING_TEXELS * texel, list[_Stretch](), 0
    for stretch in sorted(named):
        if stretch.end > length + slack:
            cause = f"base {stretch.end:,} lies beyond the end of {scaffold}, which has {length:,}"
            raise InputError(cause, file=file, line=stretch.line, remedy=OTHER_MAP)
        if tiles and (stretch.start < reached - texel / 2 or stretch.end <= reached):
            first, second = sorted((tiles[-1].line, stretch.line))
            cause = f"base {stretch.start + 1:,} of {scaffold} is also used on line {first}"
            raise InputError(cause, file=file, line=second, remedy="Save the AGP from PretextView again.")
        if stretch.start > reached + texel / 2:
            tiles.append(_Stretch(min(reached, length), stretch.start, 0))
        tiles.append(stretch._replace(start=min(stretch.start, length) if tiles else 0))
        reached = stretch.end
    return [*tiles, _Stretch(reached, length, 0)] if reached < length - slack else tiles


def _gaps(scaffold: Scaffold, offsets: Sequence[int], draft: Draft) -> Iterator[tuple[int, int]]:
    """(start, end) of the gaps between the scaffold's pieces, and of the runs of N inside them."""
    for number, piece in enumerate(scaffold.pieces):
        offset = offsets[number]
        for start, end in draft.gaps_of(piece.contig).tolist():
            if piece.start < start and end < piece.end and end - start >= SHORTEST_GAP:
                inside = piece.end - end if piece.reverse else start - piece.start
                yield offset + inside, offset + inside + end - start
        if number + 1 < len(scaffold.pieces):
            yield offset + piece.length, offsets[number + 1]


def _snap(cuts: Sequence[int], gaps: Sequence[tuple[int, int]], texel: float) -> list[int]:
    """Move the inner cuts to the ends of nearby gaps, the closest first. None passes another.

    Two cuts meet, which leaves nothing between them, only to avoid a sliver of one texel at a contig's end.
    """
    gaps = [(cuts[0], cuts[0]), *gaps, (cuts[-1], cuts[-1])]
    ends = [end for _, end in gaps]
    moves = []
    for number, cut in enumerate(cuts[1:-1], 1):
        after = bisect_left(ends, cut)
        moves += [(max(start - cut, cut - end, 0), number, end) for start, end in gaps[max(after - 1, 0) : after + 1]]
    snapped, settled = list(cuts), set()
    for distance, number, end in sorted(moves):
        low, high = snapped[number - 1], snapped[number + 1]
        allowed = low <= end <= high if distance <= texel else low < end < high and distance <= SNAP_TEXELS * texel
        if allowed and number not in settled:
            snapped[number] = end
            settled.add(number)
    return snapped


def pieces_between(scaffold: Scaffold, offsets: Sequence[int], start: int, end: int) -> Iterator[Piece]:
    for number in range(max(bisect_left(offsets, start) - 1, 0), bisect_left(offsets, end)):
        piece = scaffold.pieces[number]
        low, high = max(start - offsets[number], 0), min(end - offsets[number], piece.length)
        if low < high and piece.reverse:
            yield piece._replace(start=piece.end - high, end=piece.end - low)
        elif low < high:
            yield piece._replace(start=piece.start + low, end=piece.start + high)
