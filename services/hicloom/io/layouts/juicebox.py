"""The `.assembly` of Juicebox Assembly Tools: `>name id length` lines, then a line of signed ids for each scaffold.

A cut contig's parts are `name:::fragment_N`. Only their numbers and lengths say which bases each holds.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count, groupby, takewhile
from pathlib import Path
from typing import NamedTuple

from hicloom.errors import InputError
from hicloom.genome.draft import Draft
from hicloom.genome.layout import UNKNOWN_GAP, Gap, Layout, Piece, Role, Scaffold, junction
from hicloom.io.layouts.coverage import OTHER_DRAFT, Coverage, whole_number
from hicloom.io.streams import text_lines

DEBRIS = "debris"  # the tag of a scaffold that holds nothing but discarded fragments
_FRAGMENT = ":::fragment_"
_SUFFIX = re.compile(r":::(?:(?:fragment|overhang)_(\d{1,18})|debris|gap)$")  # 3D-DNA trims N with `overhang` and `gap`
_SPACER = re.compile(r"hic_gap_\d+")


class _Fragment(NamedTuple):
    """`numbers` holds one number for each time that it was cut, the first cut's first."""

    contig: str
    numbers: tuple[int, ...]
    length: int
    debris: bool
    line: int


def for_bundling(layout: Layout, draft: Draft) -> Layout:
    """With the lone, whole contigs that follow the last joined scaffold at the end, or failing those, the last one.

    Juicebox offers to bundle the small sequences of a file over 1 MB, and then needs at least one such line to end it.
    Chromosomes keep their places.
    """
    scaffolds = layout.scaffolds
    lone = [n for n, scaffold in enumerate(scaffolds) if scaffold.role != Role.CHROMOSOME and _is_lone(scaffold, draft)]
    joined = max((number for number, scaffold in enumerate(scaffolds) if len(scaffold.pieces) > 1), default=-1)
    moved = {number for number in lone if number > joined} or {*lone[-1:]}
    return replace(layout, scaffolds=tuple(scaffolds[n] for n in sorted(range(len(scaffolds)), key=moved.__contains__)))


def write_assembly(path: Path, layout: Layout, draft: Draft) -> None:
    """Fragments are listed in the draft's order, as Juicebox expects when it numbers them again after a cut.

    The lone contigs that end the layout come last and in its order, since Juicebox bundles all ids from their first.
    """
    ending = takewhile(lambda scaffold: _is_lone(scaffold, draft), reversed(layout.scaffolds))
    last = [scaffold.pieces[0] for scaffold in ending][::-1]
    ids: dict[Piece, int] = {}
    with path.open("w", encoding="utf-8") as handle:
        for contig, group in groupby([*sorted({*layout.pieces()} - {*last}), *last], lambda piece: piece.contig):
            pieces, name = list(group), draft.names[contig]
            numbered = (label for n in count(1) if (label := f"{name}{_FRAGMENT}{n}") not in draft.numbers)
            for piece, label in zip(pieces, numbered if len(pieces) > 1 else [name], strict=False):
                ids[piece] = len(ids) + 1
                handle.write(f">{label} {len(ids)} {piece.length}\n")
        for scaffold in layout.scaffolds:
            handle.write(" ".join(str(-ids[p] if p.reverse else ids[p]) for p in scaffold.pieces) + "\n")


def _is_lone(scaffold: Scaffold, draft: Draft) -> bool:
    contig = scaffold.pieces[0].contig
    return scaffold.pieces == (Piece(contig, 0, draft.lengths[contig]),) and _FRAGMENT not in draft.names[contig]


def read_parts(path: Path, name: str, draft: Draft) -> tuple[Layout, list[Scaffold]]:
    """What the file places, without names, and what it lacks. A `hic_gap_N` entry gives its length to the gap."""
    fragments, lines = _parse(path, name, draft)
    coverage = Coverage(draft, name)
    spacers = {key for key, f in fragments.items() if f.contig not in draft.numbers and _SPACER.fullmatch(f.contig)}
    starts = dict(_starts({key: f for key, f in fragments.items() if key not in spacers}, coverage))
    scaffolds, gaps, used = [], {}, dict[int, int]()
    for line, words in lines:
        pieces: list[Piece] = []
        spacer, debris = 0, True
        for word in words:
            key = whole_number(word[word[0] in "+-" :], "a fragment's id", name, line)
            if not (fragment := fragments.get(key)):
                raise InputError(f"no `>` line has the id {key}", file=name, line=line, remedy="Export it again.")
            if key in spacers:
                coverage.take_gap(fragment.length, fragment.line)
                spacer += fragment.length
                continue
            if key in used:
                cause = f"the id {key} is already placed on line {used[key]}"
                raise InputError(cause, file=name, line=line, remedy="Place each fragment once.")
            used[key] = line
            if fragment.length:
                piece = coverage.take(fragment.contig, starts[key], starts[key] + fragment.length, word[0] == "-", line)
                if pieces and spacer not in (0, UNKNOWN_GAP.length):
                    gaps[junction(pieces[-1], piece)] = Gap(spacer)
                pieces.append(piece)
                spacer, debris = 0, debris and fragment.debris
        if pieces:
            scaffolds.append(Scaffold(tuple(pieces), tags=(DEBRIS,) if debris else ()))
    return Layout(tuple(scaffolds), gaps), coverage.rest()


def _parse(path: Path, name: str, draft: Draft) -> tuple[dict[int, _Fragment], list[tuple[int, Sequence[str]]]]:
    fragments: dict[int, _Fragment] = {}
    lines: list[tuple[int, Sequence[str]]] = []
    for number, line in text_lines(path, name):
        if (text := line.strip()).startswith(">"):
            if len(words := text[1:].split()) != 3:
                remedy = "Give the .assembly file that Juicebox exports."
                raise InputError("expected `>name id length`", file=name, line=number, remedy=remedy)
            key = whole_number(words[1], "the id", name, number)
            if key in fragments:
                cause = f"the id {key} is already given on line {fragments[key].line}"
                raise InputError(cause, file=name, line=number, remedy="Give each fragment an id of its own.")
            fragments[key] = _fragment(words[0], whole_number(words[2], "the length", name, number), number, draft)
        elif text and not text.startswith("#"):
            lines.append((number, text.split()))
    if not lines:
        raise InputError("lists no scaffold", file=name, remedy="The file is cut short: export it again.")
    return fragments, lines


def _fragment(label: str, length: int, line: int, draft: Draft) -> _Fragment:
    """A draft that was curated before may have such suffixes in its own names, so they come off one by one."""
    numbers: list[int] = []
    debris = False
    while label not in draft.numbers and (suffix := _SUFFIX.search(label)):
        if suffix[1]:
            numbers.insert(0, int(suffix[1]))
        label, debris = label[: suffix.start()], debris or not suffix[1]
    return _Fragment(label, tuple(numbers), length, debris, line)


def _starts(fragments: dict[int, _Fragment], coverage: Coverage) -> Iterator[tuple[int, int]]:
    """Each fragment's id, and where it begins in its contig."""
    by_contig: dict[int, list[int]] = {}
    for key, fragment in fragments.items():
        by_contig.setdefault(coverage.contig(fragment.contig, 0, fragment.line), []).append(key)
    for contig, keys in by_contig.items():
        at, previous = 0, None
        for key in sorted(keys, key=lambda key: fragments[key].numbers):
            fragment = fragments[key]
            if previous and previous.numbers == fragment.numbers:
                cause = f"this part of {fragment.contig} is already named on line {previous.line}"
                raise InputError(cause, file=coverage.file, line=fragment.line, remedy="Name each fragment once.")
            yield key, at
            at, previous = at + fragment.length, fragment
        if at != (length := int(coverage.draft.lengths[contig])):
            first = fragments[keys[0]]
            cause = f"{first.contig} has {at:,} bases here and {length:,} in the draft"
            raise InputError(cause, file=coverage.file, line=first.line, remedy=OTHER_DRAFT)
