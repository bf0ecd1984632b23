"""The folder `submission/`."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from hicloom._kernels.threads import ordered_map
from hicloom.genome.draft import Draft
from hicloom.genome.haplotypes import Shared
from hicloom.genome.layout import Layout, Piece, Role
from hicloom.genome.placement import Placement
from hicloom.io.layouts.agp import write_agp
from hicloom.io.layouts.chain import write_chain
from hicloom.io.sequence.fasta_writer import Bases, write_fasta
from hicloom.io.tsv import MISSING, text_cell, write_table
from hicloom.spec.export import SCREENED, ExportOptions
from hicloom.submission import checks, ena, ncbi
from hicloom.submission.action_report import Action, write_actions
from hicloom.submission.assemblies import Arranged, Assembly, arrange
from hicloom.submission.checks import Violation
from hicloom.submission.organelles import Extended, Organelle
from hicloom.submission.screening import on_draft

_ASIDE = {Role.HAPLOTIG: "haplotigs.fa.gz", Role.FOREIGN: "foreign.fa.gz"}
_RANGE = ("contig", "start", "end")

Report = tuple[str, Sequence[Action]]  # with its file's name


def write_submission(
    folder: Path,
    layout: Layout,
    draft: Draft,
    sequence: Bases,
    options: ExportOptions,
    organelles: Sequence[Organelle] = (),
    reports: Sequence[Report] = (),
    base: Layout | None = None,
    threads: int = 1,
    shared: Sequence[Shared] = (),
) -> None:
    """An archive takes each haplotype as an assembly of its own, so several get a folder each.

    `base` is the layout that a curator began from, whose files the reports may be of.
    """
    folder.mkdir(parents=True, exist_ok=True)
    extended = Extended(draft, sequence, organelles)
    layout, copies = extended.layout(layout)
    layouts = {"": layout} | ({"the earlier result's ": extended.layout(base)[0]} if base else {})
    actions = _actions(layouts, extended.draft, reports, options, shared)
    arranged = arrange(layout, extended.draft, actions, options, shared)
    if reports:
        write_actions(folder / Path(SCREENED).name, actions)
    writer = _Writer(folder, extended.draft, extended, options, threads)
    writer.leftovers(arranged)
    copied = [(name, "is a copy of an organelle that was given, and is in foreign.fa.gz") for name in copies]
    violations = [
        *(Violation("warning", "scaffolds.agp", *remark) for remark in (*arranged.remarks, *copied)),
        *checks.check_actions(actions),
        *checks.check_whole(arranged.assemblies, options),
    ]
    for assembly in arranged.assemblies:
        violations += (found._replace(file=assembly.prefix + found.file) for found in writer.assembly(assembly))
    rows = ("\t".join(map(text_cell, found)) for found in sorted(violations, key=lambda found: found.level))
    write_table(folder / "checks.tsv", Violation._fields, rows)
    writer.checksums()


def _actions(
    layouts: Mapping[str, Layout],
    draft: Draft,
    reports: Sequence[Report],
    options: ExportOptions,
    shared: Sequence[Shared],
) -> list[Action]:
    """All of them, on the draft. A report may be of files that the earlier ones had been applied to."""
    actions, files = set[Action](), [(f"{whose}scaffolds.fa.gz", layout) for whose, layout in layouts.items()]
    for name, report in reports:
        for whose, layout in layouts.items():
            arranged = arrange(layout, draft, actions, options, () if whose else shared)
            files += ((whose + file, held) for file, held in _submitted(arranged))
        actions.update(on_draft(report, name, draft, files))
    return sorted(actions)


def _submitted(arranged: Arranged) -> Iterator[tuple[str, Layout]]:
    for assembly in arranged.assemblies:
        yield f"{assembly.prefix}assembly.fa.gz", assembly.layout
        yield f"{assembly.prefix}contigs.fa.gz", assembly.contigs
    yield "haplotigs.fa.gz or foreign.fa.gz", arranged.aside


@dataclass(frozen=True)
class _Writer:
    root: Path
    draft: Draft
    sequence: Bases
    options: ExportOptions
    threads: int

    def leftovers(self, arranged: Arranged) -> None:
        rows = (f"{self._range(piece)}\t{text_cell(name)}\t{reason}" for piece, name, reason in arranged.left_out)
        write_table(self.root / "left_out.tsv", (*_RANGE, "scaffold", "reason"), rows)
        for role, name in _ASIDE.items():
            if aside := tuple(scaffold for scaffold in arranged.aside.scaffolds if scaffold.role == role):
                self._fasta(self.root / name, Placement.of(replace(arranged.aside, scaffolds=aside)), self.sequence)

    def assembly(self, assembly: Assembly) -> list[Violation]:
        (folder := self.root / assembly.prefix).mkdir(exist_ok=True)
        named, source = assembly.entries, ncbi.source_modifiers(assembly, self.options)
        placement, watched = Placement.of(assembly.layout), checks.WatchedBases(self.sequence)
        self._fasta(folder / "assembly.fa.gz", placement, watched, [source + ncbi.place_modifiers(e) for e in named])
        write_chain(folder / "assembly.chain.gz", placement, self.draft)
        self._contigs(folder, assembly, source)
        rows = (
            f"{e.name}\t{text_cell(e.scaffold.name)}\t{e.location or e.scaffold.role}\t{e.chromosome or MISSING}"
            for e in named
        )
        write_table(folder / "names.tsv", ("name", "scaffold", "role", "chromosome"), rows)
        ncbi.write_chromosomes(folder / "chromosomes.csv", assembly)
        return [
            *checks.check_sequences("assembly.fa.gz", named, placement, self.draft, watched.faulty),
            *checks.check_agp(folder / "assembly.agp", named),
            *checks.check_manifest(ena.write_files(folder, assembly, self.options)),
        ]

    def checksums(self) -> None:
        """MD5, which both archives ask for, as `md5sum -c` reads it. A manifest may yet be filled in."""

        def line(path: Path) -> str:
            with path.open("rb") as handle:
                digest = hashlib.file_digest(handle, lambda: hashlib.md5(usedforsecurity=False)).hexdigest()
            return f"{digest}  {path.relative_to(self.root).as_posix()}\n"

        files = sorted(path for path in self.root.rglob("*") if path.is_file() and path.name != ena.MANIFEST)
        (self.root / "md5sums.txt").write_text("".join(ordered_map(line, files, self.threads)))

    def _contigs(self, folder: Path, assembly: Assembly, source: str) -> None:
        contigs = assembly.contigs
        names = [contig.name for contig in contigs.scaffolds]
        self._fasta(folder / "contigs.fa.gz", Placement.of(contigs), self.sequence, [source] * len(names))
        pieces = zip(contigs.pieces(), names, strict=True)
        rows = (f"{name}\t{self._range(piece)}\t{'-' if piece.reverse else '+'}" for piece, name in pieces)
        write_table(folder / "contigs.tsv", ("name", *_RANGE, "strand"), rows)
        write_agp(folder / "assembly.agp", assembly.of_contigs(), names)

    def _fasta(self, path: Path, placement: Placement, sequence: Bases, descriptions: Sequence[str] = ()) -> None:
        write_fasta(path, placement, sequence, self.threads, descriptions=descriptions)
        for index in (".fai", ".gzi"):
            Path(f"{path}{index}").unlink()

    def _range(self, piece: Piece) -> str:
        return f"{text_cell(self.draft.names[piece.contig])}\t{piece.start + 1}\t{piece.end}"
