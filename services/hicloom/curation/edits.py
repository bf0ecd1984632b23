"""From an edited file to a layout with names and roles, which neither Juicebox nor PretextView keeps."""

from __future__ import annotations

from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import NamedTuple

from hicloom.curation.tags import organelle, sort_out
from hicloom.genome.draft import Draft
from hicloom.genome.layout import Layout, Role, Scaffold
from hicloom.genome.placement import Placement
from hicloom.io.layouts import agp, files, juicebox, pretext, salsa, tpf

_OF_SHORTEST_CHROMOSOME = 0.5  # a new scaffold this long is taken for a chromosome, as when a fusion is undone
_OF_LONGEST_SCAFFOLD = 0.1  # the same, for a layout that had no chromosome to go by


class Edited(NamedTuple):
    """`format` is juicebox, pretextview, tpf or agp."""

    layout: Layout
    format: str
    notes: Sequence[str]


def read_edits(path: Path, name: str, draft: Draft, base: Layout) -> Edited:
    """`base` is the named layout that the curator started from."""
    form: str = files.format_of(path, name)
    if form == "juicebox":
        layout, absent = juicebox.read_parts(path, name, draft)
        missed = absent
        marked = [(scaffold, juicebox.DEBRIS in scaffold.tags) for scaffold in layout.scaffolds]
        gaps = {**base.gaps, **layout.gaps}
    elif form == "agp" and pretext.is_pretext(parsed := salsa.on_draft(agp.parse(path, name), draft), draft, base):
        objects, absent, missed = pretext.read_edit(parsed, draft, base)
        form, marked, gaps = "pretextview", sort_out(objects), dict(base.gaps)
    else:
        layout, absent = tpf.read_parts(path, name, draft, base) if form == "tpf" else agp.parts_of(parsed, draft)
        missed = absent
        marked = [(scaffold, scaffold.role != Role.UNPLACED) for scaffold in layout.scaffolds]
        gaps = dict(layout.gaps)
    declared = any(scaffold.role == Role.CHROMOSOME for scaffold, _ in marked)
    marked = [(s.fused(), settled) for s, settled in marked] + [(s, bool(s.name)) for s in absent]
    marked = [(replace(s, name="") if _begins_comment(s.name) else s, settled) for s, settled in marked]
    scaffolds = list(_inherit(marked, base, declared))
    notes = [f"{name} lacks {sum(s.length for s in missed):,} bp, which are kept as scaffolds apart."] if missed else []
    return Edited(with_hosts(Layout(_with_names(scaffolds, base, draft), gaps)), form, notes)


def _inherit(marked: Sequence[tuple[Scaffold, bool]], base: Layout, declared: bool) -> Iterator[Scaffold]:
    """A scaffold that holds most of an earlier one is its heir, and takes its name, tags and any unsettled role.

    Once the file has `declared` its chromosomes, nothing else becomes one.
    """
    shared = _shared_bases([scaffold for scaffold, _ in marked], base)
    lengths = [scaffold.length for scaffold in base.scaffolds if scaffold.role == Role.CHROMOSOME]
    longest = max(scaffold.length for scaffold, _ in marked)
    enough = _OF_SHORTEST_CHROMOSOME * min(lengths) if lengths else _OF_LONGEST_SCAFFOLD * longest
    taken = {scaffold.name for scaffold, _ in marked}
    for (scaffold, settled), sources in zip(marked, shared, strict=True):
        number, bases = sources.most_common(1)[0]
        source = base.scaffolds[number]
        heir, same = 2 * bases > source.length, bases == source.length == scaffold.length
        if heir and not scaffold.name and source.name not in taken and not _begins_comment(source.name):
            scaffold = replace(scaffold, name=source.name)
        discarded = settled and scaffold.role in (Role.HAPLOTIG, Role.FOREIGN) and organelle(source.tags)
        if heir and not scaffold.tags and not discarded and (same or juicebox.DEBRIS not in source.tags):
            scaffold = replace(scaffold, tags=source.tags)
        if not settled:
            role = source.role
            if role in (Role.HAPLOTIG, Role.FOREIGN):
                role = role if 2 * bases > scaffold.length else Role.UNPLACED
            elif not same and scaffold.length >= enough:
                role = Role.CHROMOSOME
            elif role == Role.CHROMOSOME and not heir:
                role = Role.UNPLACED
            scaffold = replace(scaffold, role=Role.UNPLACED if declared and role == Role.CHROMOSOME else role)
        if organelle(scaffold.tags):
            scaffold = replace(scaffold, role=Role.FOREIGN, host=None)
        elif scaffold.role == source.role and not scaffold.host:
            scaffold = replace(scaffold, host=source.host)
        yield scaffold


def _begins_comment(name: str) -> bool:
    """A contig may have such a name, but the lines of an AGP's object of that name would be passed over."""
    return name.startswith("#")


def _shared_bases(scaffolds: Sequence[Scaffold], base: Layout) -> Iterator[Counter[int]]:
    """For each scaffold, its bases by the number of the scaffold in `base` that held them."""
    earlier = sorted((*piece[:3], n) for n, scaffold in enumerate(base.scaffolds) for piece in scaffold.pieces)
    for scaffold in scaffolds:
        bases = Counter[int]()
        for contig, start, end, _ in scaffold.pieces:
            row = bisect_right(earlier, (contig, start + 1)) - 1
            while row < len(earlier) and earlier[row][:2] < (contig, end):
                _, low, high, number = earlier[row]
                bases[number] += min(high, end) - max(low, start)
                row += 1
        yield bases


def _with_names(scaffolds: Sequence[Scaffold], base: Layout, draft: Draft) -> tuple[Scaffold, ...]:
    """New scaffolds get names that the earlier result did not use. A name also keeps a scaffold's direction."""
    used = {*draft.names, *(scaffold.name for scaffold in (*base.scaffolds, *scaffolds))}
    fresh = (name for n in count(1) if (name := f"scaffold_{n}") not in used)
    ordered = sorted(scaffolds, key=lambda s: (s.role != Role.CHROMOSOME, -s.length, min(s.pieces)))
    return tuple(scaffold if scaffold.name else replace(scaffold, name=next(fresh)) for scaffold in ordered)


def with_hosts(layout: Layout) -> Layout:
    """Only a chromosome is a host, and without one a scaffold is not unlocalised but unplaced."""
    placement = Placement.of(layout)

    def checked(scaffold: Scaffold) -> Scaffold:
        if (host := placement.host(scaffold)) and host.role == Role.CHROMOSOME and host is not scaffold:
            return scaffold
        role = Role.UNPLACED if scaffold.role == Role.UNLOCALISED else scaffold.role
        return replace(scaffold, role=role, host=None) if host or role != scaffold.role else scaffold

    return replace(layout, scaffolds=tuple(map(checked, layout.scaffolds)))
