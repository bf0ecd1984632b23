"""TPF, as Sanger's curation tools write it: lines `? NAME:START-END SCAFFOLD PLUS`, and `GAP TYPE-2 LENGTH` between.

A TPF names no run of N: it has a gap there. A layout holds every base, so reading gives each run back to a piece.
"""

from __future__ import annotations

import re
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path

from hicloom.errors import InputError
from hicloom.genome.draft import Draft
from hicloom.genome.layout import SHORTEST_GAP, UNKNOWN_GAP, End, Gap, Layout, Piece, Role, Scaffold, junction
from hicloom.io.layouts import pretext
from hicloom.io.layouts.agp import NO_GAP, Component
from hicloom.io.layouts.coverage import Coverage, whole_number
from hicloom.io.streams import text_lines
from hicloom.io.tables import Cells, Row, comments_beside, read_table
from hicloom.io.text import quoted

_KINDS = {"TYPE-1": "scaffold", "TYPE-2": "scaffold", "TYPE-3": "contig"}
_TYPES = {"scaffold": "TYPE-2", "contig": "TYPE-3"}
_LINKED = ("scaffold", "repeat", "contamination")  # the kinds of gap whose two sides are known to be neighbours
_REVERSE = {"PLUS": False, "MINUS": True, "UNKNOWN": False}
_RANGE = re.compile(r"(.+):([^:]+)-([^:]+)")
_CHROMOSOME = re.compile(r"(?i)(SUPER_(\w+?))(_unloc_\d+)?")
_UNSEEN = 1_000  # bases by which a scaffold's positions may move without showing on a map
_FORM = "Write `? NAME:START-END SCAFFOLD PLUS` (or MINUS) for sequence, and `GAP TYPE-2 LENGTH` for a gap."

_Rows = list[tuple[int, Component | Gap]]


def rows_of(lines: Iterable[tuple[int, str]], name: str) -> Iterator[Row]:
    """The rows from the first that is one of a TPF, however a spreadsheet saved them."""

    def is_row(cells: Cells) -> bool:
        return (cells[0].upper() in ("?", "GAP") and not any(cells[4:])) or "".join(cells[3:4]).upper() in _REVERSE

    return read_table(lines, name, is_row=is_row, is_comment=comments_beside(()))[1]


def write_tpf(path: Path, layout: Layout, draft: Draft, *, of_map: bool = False) -> None:
    """The components are the draft's sequences or, `of_map`, the scaffolds themselves.

    Sanger's tools need the second kind to apply an edit, since they cannot cut a component that is reversed.
    """
    with path.open("w", encoding="utf-8") as handle:
        for scaffold in layout.scaffolds:
            gap, at, begun = NO_GAP, 0, False
            for part in _parts(scaffold, layout, draft):
                at += part.length
                if isinstance(part, Gap):
                    gap = _merged(gap, part)
                    continue
                if gap.length and begun:
                    handle.write(f"GAP\t{_TYPES.get(gap.kind, gap.kind.upper().replace('_', '-'))}\t{gap.length}\n")
                source, start, end, reverse = (
                    (scaffold.name, at - part.length, at, False) if of_map else (draft.names[part.contig], *part[1:])
                )
                handle.write(f"?\t{source}:{start + 1}-{end}\t{scaffold.name}\t{'MINUS' if reverse else 'PLUS'}\n")
                gap, begun = NO_GAP, True


def _parts(scaffold: Scaffold, layout: Layout, draft: Draft) -> Iterator[Piece | Gap]:
    """A scaffold cannot begin with a gap, so a run of N there is left out or, if long, stays in the first line."""
    for number, piece in enumerate(scaffold.pieces):
        if number:
            yield layout.gap(scaffold.pieces[number - 1], piece)
        runs = [
            (start, end)
            for start, end in _runs_of_n(piece, draft)
            if SHORTEST_GAP <= end - start < piece.length
            and (number or piece.head.position not in (start, end) or end - start <= _UNSEEN)
        ]
        stretches = enumerate(pairwise([piece.start, *(edge for run in runs for edge in run), piece.end]))
        parts = [Gap(b - a) if n % 2 else piece._replace(start=a, end=b) for n, (a, b) in stretches if a < b]
        yield from parts[::-1] if piece.reverse else parts


def _runs_of_n(piece: Piece, draft: Draft) -> list[tuple[int, int]]:
    runs = draft.gaps_of(piece.contig).clip(piece.start, piece.end).tolist()
    return [(start, end) for start, end in runs if start < end]


def _merged(one: Gap, other: Gap) -> Gap:
    """A run of N beside a join takes the join's kind."""
    return (other if one.kind == UNKNOWN_GAP.kind else one)._replace(length=one.length + other.length)


@dataclass
class _Path:
    """A scaffold while it is read. `gaps[n]` comes before `pieces[n]`."""

    pieces: list[Piece] = field(default_factory=list)
    gaps: list[Gap] = field(default_factory=list)

    def gap_beyond(self, number: int, position: int) -> int:
        """The number of the gap at a piece's end. It is 0 at the scaffold's start and `len(pieces)` at its end."""
        return number + (self.pieces[number].tail.position == position)

    def spans(self, left: int, right: int, skipped: Piece) -> bool:
        """Whether two pieces meet across a gap that is just as long as the bases between them in their contig."""
        gap = self.gap_beyond(left, skipped.start)
        return gap == self.gap_beyond(right, skipped.end) and self.gaps[gap].length == skipped.length

    def fused(self) -> _Path:
        whole = _Path(self.pieces[:1], self.gaps[:1])
        for piece, gap in zip(self.pieces[1:], self.gaps[1:], strict=True):
            if not gap.length and piece.continues(whole.pieces[-1]):
                whole.pieces[-1:] = Scaffold((whole.pieces[-1], piece)).fused().pieces
            else:
                whole.pieces.append(piece)
                whole.gaps.append(gap)
        return whole

    def fit(self, number: int, position: int, length: int) -> int:
        """How well a run of N fits beyond a piece: best within a gap, then where it moves no base of the scaffold."""
        gap = self.gap_beyond(number, position)
        return 0 if gap == 0 else 2 if gap == len(self.pieces) else 3 if self.gaps[gap].length >= length else 1

    def extend(self, number: int, position: int, to: int) -> None:
        piece, gap = self.pieces[number], self.gap_beyond(number, position)
        self.pieces[number] = piece._replace(start=min(piece.start, to), end=max(piece.end, to))
        if gap < len(self.gaps):
            self.gaps[gap] = self.gaps[gap]._replace(length=max(0, self.gaps[gap].length - abs(to - position)))


def read_parts(path: Path, name: str, draft: Draft, mapped: Layout | None = None) -> tuple[Layout, list[Scaffold]]:
    """What the file places, and what it lacks.

    Its components are the draft's sequences, or else the scaffolds of `mapped`, the layout that was edited.
    """
    listed, coverage, mapped = _parse(path, name), Coverage(draft, name), mapped or Layout(())
    parts = (part for rows in listed.values() for _, part in rows if isinstance(part, Component))
    reached = dict(sorted((part.name, part.end) for part in parts))
    scaffolds = {scaffold.name: scaffold for scaffold in mapped.scaffolds if scaffold.name in reached}
    offsets = {name: pretext.piece_offsets(scaffold, mapped) for name, scaffold in scaffolds.items()}
    on_map = _is_on_map(reached, {name: edges[-1] for name, edges in offsets.items()}, draft)

    def pieces_of(part: Component, line: int) -> Sequence[Piece]:
        if not on_map:
            contig = coverage.contig(part.name, part.end, line)
            return [Piece(contig, part.start, part.end or int(draft.lengths[contig]), part.reverse)]
        if part.name not in offsets or part.end > offsets[part.name][-1]:
            cause = f"the map's assembly has no scaffold {quoted(part.name)} of {part.end:,} bases or more"
            raise InputError(cause, file=name, line=line, remedy=pretext.OTHER_MAP)
        span = part.start, part.end or offsets[part.name][-1]
        found = Scaffold(tuple(pretext.pieces_between(scaffolds[part.name], offsets[part.name], *span)))
        return (found.flipped() if part.reverse else found).pieces

    paths = {scaffold: _Path() for scaffold in listed}
    for scaffold, rows in listed.items():
        gap = NO_GAP
        for line, part in rows:
            if isinstance(part, Gap):
                coverage.take_gap(part.length, line)
                gap = _merged(gap, part)
                continue
            for number, piece in enumerate(pieces := pieces_of(part, line)):
                paths[scaffold].pieces.append(coverage.take(draft.names[piece.contig], *piece[1:], line))
                paths[scaffold].gaps.append(mapped.gap(pieces[number - 1], piece) if number else gap)
            gap = NO_GAP
    rest = list(_without_runs_of_n(coverage.rest(), list(paths.values()), draft, mapped))
    return _layout({scaffold: one.fused() for scaffold, one in paths.items() if one.pieces}, mapped), rest


def _is_on_map(reached: dict[str, int], scaffolds: dict[str, int], draft: Draft) -> bool:
    """From the last base that is named of each component, and the lengths of the map's scaffolds of those names.

    A curated scaffold may have inherited its name from a sequence of the draft, and then only lengths tell them apart.
    """
    if not reached.keys() <= draft.numbers.keys():
        return bool(scaffolds)
    return (
        len(scaffolds) == len(reached)
        and sum(
            abs(end - draft.lengths[draft.numbers[name]]) - abs(end - scaffolds[name]) for name, end in reached.items()
        )
        > 0
    )


def _without_runs_of_n(rest: list[Scaffold], paths: list[_Path], draft: Draft, mapped: Layout) -> Iterator[Scaffold]:
    """A run of N that is left over goes to the pieces beside it, as it did in `mapped` if that was cut there."""
    ends = {end: (one, n) for one in paths for n, piece in enumerate(one.pieces) for end in (piece.head, piece.tail)}
    cuts = mapped.cuts()
    for scaffold in rest:
        contig, start, end, _ = run = scaffold.pieces[0]
        left, right = ends.get(End(contig, start, True)), ends.get(End(contig, end, False))
        spanned = left and right and left[0] is right[0] and left[0].spans(left[1], right[1], run)
        if not (spanned or ((left or right) and _runs_of_n(run, draft) == [(start, end)])):
            yield scaffold
            continue
        cut = end if left else start
        if left and right:
            earlier = cuts[bisect_left(cuts, (contig, start)) : bisect_left(cuts, (contig, end + 1))]
            better = left[0].fit(left[1], start, run.length) >= right[0].fit(right[1], end, run.length)
            cut = earlier[0][1] if earlier else end if better else start
        for side, position in ((left, start), (right, end)):
            if side:
                side[0].extend(side[1], position, cut)


def _layout(paths: dict[str, _Path], mapped: Layout) -> Layout:
    """An earlier join keeps its gap's evidence, which a TPF does not hold."""
    gaps = {}
    for one in paths.values():
        for (left, right), gap in zip(pairwise(one.pieces), one.gaps[1:], strict=True):
            earlier = mapped.gaps.get(junction(left, right))
            gap = earlier if earlier and earlier.length == gap.length else gap if gap.length else NO_GAP
            if gap != UNKNOWN_GAP:
                gaps[junction(left, right)] = gap
    return Layout(tuple(_with_role(Scaffold(tuple(one.pieces), name=name), paths) for name, one in paths.items()), gaps)


def _with_role(scaffold: Scaffold, paths: dict[str, _Path]) -> Scaffold:
    """Sanger's names say it: SUPER_1 and SUPER_X are chromosomes, and SUPER_1_unloc_1 lies somewhere on the first."""
    if not (found := _CHROMOSOME.fullmatch(scaffold.name)):
        return scaffold
    if not found[3]:
        tags = tuple(re.findall(r"^[XYZWUVB]\d*(?=_|$)", found[2]))
        return replace(scaffold, role=Role.CHROMOSOME, tags=tags)
    host = paths.get(found[1])
    return replace(scaffold, role=Role.UNLOCALISED, host=host.pieces[0][:2]) if host else scaffold


def _parse(path: Path, name: str) -> dict[str, _Rows]:
    """Each scaffold's lines. A component that has no range is all of its sequence, and ends at 0 here."""
    scaffolds: dict[str, _Rows] = {}
    rows: _Rows = []
    for line, cells in rows_of(text_lines(path, name), name):
        words = " ".join(cells).split()
        if words[0].upper() == "GAP" and len(words) > 1:
            rows.append((line, _gap(words, name, line)))
            continue
        if len(words) < 4 or words[3].upper() not in _REVERSE:
            raise InputError(f"is not a line of TPF: {quoted(' '.join(words))}", file=name, line=line, remedy=_FORM)
        if scaffolds.setdefault(words[2], []) and scaffolds[words[2]] is not rows:
            cause = f"{words[2]} already began on line {scaffolds[words[2]][0][0]}"
            raise InputError(cause, file=name, line=line, remedy="Give each scaffold a name of its own.")
        rows, source, first, last = scaffolds[words[2]], words[words[0] == "?"], 1, 0
        if found := _RANGE.fullmatch(words[1]):
            source, (first, last) = found[1], (whole_number(found[n], "a position", name, line) for n in (2, 3))
            if not 1 <= first <= last:
                remedy = "Positions count from 1, and the lower one comes first on either strand."
                raise InputError(f"{first} to {last} is no range of bases", file=name, line=line, remedy=remedy)
        rows.append((line, Component(source, first - 1, last, _REVERSE[words[3].upper()], ())))
    if not scaffolds:
        raise InputError("names no sequence", file=name, remedy="Save the file again.")
    return scaffolds


def _gap(words: Sequence[str], file: str, line: int) -> Gap:
    if not re.fullmatch(r"TYPE-[123]|[A-Z_-]+", words[1].upper()) or (len(words) > 3 and words[3][0].isdigit()):
        raise InputError(f"is not a gap's line: {quoted(' '.join(words))}", file=file, line=line, remedy=_FORM)
    kind = _KINDS.get(words[1].upper(), words[1].lower().replace("-", "_"))
    length = whole_number(words[2], "the gap's length", file, line) if len(words) > 2 else UNKNOWN_GAP.length
    return Gap(length, kind=kind) if kind in _LINKED else Gap(length, False, kind, "no", "na")
