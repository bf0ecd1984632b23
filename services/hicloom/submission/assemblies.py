"""From a layout to what the archives take: an assembly of named sequences for each haplotype."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from hicloom.curation.tags import CIRCULAR, LINEAR, haplotypes, organelle, topology
from hicloom.genome.draft import Draft
from hicloom.genome.haplotypes import Shared, with_shared
from hicloom.genome.layout import Layout, Piece, Role, Scaffold, junction
from hicloom.genome.placement import Placement
from hicloom.spec.export import ExportOptions
from hicloom.submission.action_report import APPLIED, Action
from hicloom.submission.labels import chromosome_labels, stands_for_unplaced
from hicloom.submission.naming import Entry, contig_names, entries
from hicloom.submission.screening import screened
from hicloom.submission.trimming import LeftOut, trimmed


@dataclass(frozen=True)
class Assembly:
    """`haplotype` counts from 1, and is 0 for the only one. `layout` has the entries' submitted names."""

    haplotype: int
    entries: Sequence[Entry]
    layout: Layout
    draft: Draft

    @property
    def prefix(self) -> str:
        """Of its files' paths."""
        return f"hap{self.haplotype}/" if self.haplotype else ""

    @cached_property
    def contigs(self) -> Layout:
        """Each piece as a sequence of its own. A lone one is written as its scaffold reads, since it must be `+`."""
        pieces = [
            piece.flipped() if piece.reverse and len(scaffold.pieces) > 1 else piece
            for scaffold in self.layout.scaffolds
            for piece in scaffold.pieces
        ]
        names = contig_names(pieces, self.draft.names, [entry.name for entry in self.entries])
        return Layout(tuple(Scaffold((piece,), name=name) for piece, name in zip(pieces, names, strict=True)))

    def of_contigs(self) -> Layout:
        """The layout with `contigs` in the draft's place."""
        layout = self.layout
        whole = {
            placed: Piece(number, 0, placed.length, placed.reverse != written.reverse)
            for number, (placed, written) in enumerate(zip(layout.pieces(), self.contigs.pieces(), strict=True))
        }
        scaffolds = tuple(Scaffold(tuple(whole[p] for p in s.pieces), name=s.name) for s in layout.scaffolds)
        pairs = (pair for scaffold in layout.scaffolds for pair in pairwise(scaffold.pieces)) if layout.gaps else ()
        return Layout(scaffolds, {junction(whole[a], whole[b]): layout.gap(a, b) for a, b in pairs})


class Arranged(NamedTuple):
    """`aside` holds haplotigs and foreign sequence. `remarks` are (scaffold, text) on what was decided for the user."""

    assemblies: list[Assembly]
    aside: Layout
    left_out: list[LeftOut]
    remarks: list[tuple[str, str]]


def arrange(
    layout: Layout, draft: Draft, actions: Iterable[Action], options: ExportOptions, shared: Sequence[Shared] = ()
) -> Arranged:
    """`actions` are on the draft. Organelles go with the first haplotype. `shared` stretches go into each copy."""
    placement = Placement.of(layout)
    hosts = {s.name: h.name for s in layout.scaffolds if s.role == Role.UNLOCALISED and (h := placement.host(s))}
    layout = with_shared(layout, shared) if shared else layout
    hosts |= {s.name: s.name for s in layout.scaffolds if s.role == Role.CHROMOSOME}  # for parts that are split off
    nuclear = [s for s in layout.scaffolds if s.role not in (Role.HAPLOTIG, Role.FOREIGN)]
    numbers = dict(zip((scaffold.name for scaffold in nuclear), haplotypes(nuclear, draft), strict=True))
    applied = [action for action in actions if action.action in APPLIED]
    cut, removed = screened(layout, draft, applied) if applied else (layout, {})
    kept, left_out = trimmed(cut, draft, options.min_submitted_length, removed)
    groups: dict[int, list[Scaffold]] = {}
    aside, organelles, remarks = [], [], []
    for scaffold in kept.scaffolds:
        if scaffold.role == Role.CHROMOSOME and stands_for_unplaced(scaffold):
            scaffold = replace(scaffold, role=Role.UNPLACED)
            del hosts[scaffold.name]
            remarks.append((scaffold.name, "is submitted as unplaced, since the archives refuse such a chromosome"))
        if organelle(scaffold.tags):
            organelles.append(scaffold)
        elif scaffold.name in numbers:
            groups.setdefault(numbers.get(hosts.get(scaffold.name, ""), numbers[scaffold.name]), []).append(scaffold)
        else:
            aside.append(scaffold)
    groups = dict(sorted(groups.items()))
    labels, on_labels = chromosome_labels(list(groups.values()), options.species)
    shaped, on_shapes = _with_topology(organelles, options.organelle_topology)
    if shaped:
        groups.setdefault(min(groups, default=0), []).extend(shaped)
    assemblies = []
    for number, scaffolds in groups.items():
        named = list(entries(scaffolds, labels, hosts, options.chromosome_names))
        renamed = replace(kept, scaffolds=tuple(Scaffold(entry.scaffold.pieces, name=entry.name) for entry in named))
        assemblies.append(Assembly(number + 1 if len(groups) > 1 else 0, named, renamed, draft))
    return Arranged(assemblies, replace(kept, scaffolds=tuple(aside)), left_out, [*remarks, *on_labels, *on_shapes])


def _with_topology(organelles: Sequence[Scaffold], option: str) -> tuple[list[Scaffold], list[tuple[str, str]]]:
    """Where nobody has stated it, an organelle in one sequence is taken for a circle, and one in several is not."""
    counts, shaped, remarks = Counter(organelle(scaffold.tags) for scaffold in organelles), [], []
    for scaffold in organelles:
        if not (shape := topology(scaffold.tags) or topology([option])):
            shape = CIRCULAR if counts[organelle(scaffold.tags)] == 1 else LINEAR
            remarks.append(
                (
                    scaffold.name,
                    f"is declared a {shape.lower()} {organelle(scaffold.tags)}; nothing stated its topology",
                )
            )
        shaped.append(replace(scaffold, tags=(*scaffold.tags, shape)))
    return shaped, remarks
