"""The folder `submission/`."""

from __future__ import annotations

import gzip
import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

from hicloom._kernels.threads import ordered_map
from hicloom.curation.tags import haplotypes
from hicloom.genome.draft import Draft
from hicloom.genome.layout import SHORTEST_GAP, Layout, Piece, Role, Scaffold, junction
from hicloom.genome.placement import Placement
from hicloom.io.layouts.agp import write_agp
from hicloom.io.layouts.chain import write_chain
from hicloom.io.sequence.fasta_writer import Bases, write_fasta
from hicloom.io.tsv import MISSING, text_cell, write_table
from hicloom.spec.export import ExportOptions
from hicloom.submission import checks
from hicloom.submission.naming import Entry, chromosome_labels, contig_names, entries
from hicloom.submission.trimming import trimmed
from hicloom.version import __version__

_ASIDE = {Role.HAPLOTIG: "haplotigs.fa.gz", Role.FOREIGN: "foreign.fa.gz"}
_TO_FILL_IN = ("STUDY", "SAMPLE", "ASSEMBLYNAME", "COVERAGE", "PLATFORM")
_RANGE = ("contig", "start", "end")


@dataclass(frozen=True)
class Submission:
    draft: Draft
    sequence: Bases
    options: ExportOptions
    threads: int = 1

    def write(self, folder: Path, layout: Layout) -> None:
        """An archive takes each haplotype as an assembly of its own, so several get a folder each."""
        folder.mkdir(parents=True, exist_ok=True)
        kept, left_out = trimmed(layout, self.draft, self.options.min_submitted_length)
        rows = (f"{self._range(piece)}\t{text_cell(scaffold)}\t{reason}" for piece, scaffold, reason in left_out)
        write_table(folder / "left_out.tsv", (*_RANGE, "scaffold", "reason"), rows)
        for role, name in _ASIDE.items():
            if aside := tuple(scaffold for scaffold in kept.scaffolds if scaffold.role == role):
                self._fasta(folder / name, Placement.of(replace(kept, scaffolds=aside)), self.sequence)
        placement = Placement.of(layout)
        hosts = {s.name: h.name for s in layout.scaffolds if s.role == Role.UNLOCALISED and (h := placement.host(s))}
        main = [scaffold for scaffold in kept.scaffolds if scaffold.role not in _ASIDE]
        numbers = dict(zip((scaffold.name for scaffold in main), haplotypes(main, self.draft), strict=True))
        groups: dict[int, list[Scaffold]] = {number: [] for number in sorted(set(numbers.values()))}
        for scaffold in main:
            groups[numbers.get(hosts.get(scaffold.name, ""), numbers[scaffold.name])].append(scaffold)
        labels = chromosome_labels(list(groups.values()))
        violations = [] if main else [checks.Violation("error", "left_out.tsv", "all", "no sequence is left to submit")]
        for number, scaffolds in filter(lambda group: group[1], groups.items()):
            prefix = f"hap{number + 1}/" if len(groups) > 1 else ""
            named = list(entries(scaffolds, labels, hosts, self.options.chromosome_names))
            violations += (p._replace(file=prefix + p.file) for p in self._assembly(folder / prefix, named, kept))
        write_table(folder / "checks.tsv", checks.Violation._fields, map("\t".join, violations))
        self._checksums(folder)

    def _assembly(self, folder: Path, named: Sequence[Entry], kept: Layout) -> list[checks.Violation]:
        folder.mkdir(exist_ok=True)
        layout = replace(kept, scaffolds=tuple(Scaffold(e.scaffold.pieces, name=e.name) for e in named))
        placement, watched = Placement.of(layout), checks.WatchedBases(self.sequence)
        self._fasta(folder / "assembly.fa.gz", placement, watched)
        write_chain(folder / "assembly.chain.gz", placement, self.draft)
        self._contigs(folder, layout)
        rows = (f"{e.name}\t{text_cell(e.scaffold.name)}\t{e.scaffold.role}\t{e.chromosome or MISSING}" for e in named)
        write_table(folder / "names.tsv", ("name", "scaffold", "role", "chromosome"), rows)
        _write_lists(folder, named)
        return [
            *checks.check_sequences("assembly.fa.gz", named, placement, self.draft, watched.faulty),
            *checks.check_agp(folder / "assembly.agp", named),
        ]

    def _contigs(self, folder: Path, layout: Layout) -> None:
        """Each piece as a sequence of its own. A lone one is written as its scaffold reads, since it must be `+`."""
        pieces = [
            piece.flipped() if piece.reverse and len(scaffold.pieces) > 1 else piece
            for scaffold in layout.scaffolds
            for piece in scaffold.pieces
        ]
        names = contig_names(pieces, self.draft.names, [scaffold.name for scaffold in layout.scaffolds])
        contigs = Layout(tuple(Scaffold((piece,), name=name) for piece, name in zip(pieces, names, strict=True)))
        self._fasta(folder / "contigs.fa.gz", Placement.of(contigs), self.sequence)
        rows = (f"{n}\t{self._range(p)}\t{'-' if p.reverse else '+'}" for p, n in zip(pieces, names, strict=True))
        write_table(folder / "contigs.tsv", ("name", *_RANGE, "strand"), rows)
        whole = {
            placed: Piece(number, 0, placed.length, placed.reverse != written.reverse)
            for number, (placed, written) in enumerate(zip(layout.pieces(), pieces, strict=True))
        }
        scaffolds = tuple(Scaffold(tuple(whole[p] for p in s.pieces), name=s.name) for s in layout.scaffolds)
        pairs = (pair for scaffold in layout.scaffolds for pair in pairwise(scaffold.pieces)) if layout.gaps else ()
        gaps = {junction(whole[left], whole[right]): layout.gap(left, right) for left, right in pairs}
        write_agp(folder / "assembly.agp", Layout(scaffolds, gaps), names)

    def _fasta(self, path: Path, placement: Placement, sequence: Bases) -> None:
        write_fasta(path, placement, sequence, self.threads)
        for index in (".fai", ".gzi"):
            Path(f"{path}{index}").unlink()

    def _range(self, piece: Piece) -> str:
        return f"{text_cell(self.draft.names[piece.contig])}\t{piece.start + 1}\t{piece.end}"

    def _checksums(self, folder: Path) -> None:
        """MD5, which both archives ask for, as `md5sum -c` reads it. Manifests are yet to be filled in."""

        def line(path: Path) -> str:
            with path.open("rb") as handle:
                digest = hashlib.file_digest(handle, lambda: hashlib.md5(usedforsecurity=False)).hexdigest()
            return f"{digest}  {path.relative_to(folder).as_posix()}\n"

        files = sorted(path for path in folder.rglob("*") if path.is_file() and path.name != "ena_manifest.txt")
        (folder / "md5sums.txt").write_text("".join(ordered_map(line, files, self.threads)))


def _write_lists(folder: Path, named: Sequence[Entry]) -> None:
    """ENA's lists, gzipped as it wants them, with the manifest that names them; and the same facts as CSV."""

    def gzipped(name: str, lines: Iterable[str]) -> str:
        (folder / name).write_bytes(gzip.compress("".join(lines).encode(), mtime=0))
        return name

    manifest = dict.fromkeys(_TO_FILL_IN, "") | {"ASSEMBLY_TYPE": "clone or isolate", "MOLECULETYPE": "genomic DNA"}
    manifest |= {"PROGRAM": f"hicloom {__version__}", "MINGAPLENGTH": str(SHORTEST_GAP), "FASTA": "assembly.fa.gz"}
    placed = [(e.name, e.chromosome, e.scaffold.role == Role.CHROMOSOME) for e in named if e.chromosome]
    if chromosomes := [f"{name}\t{label}\tLinear-Chromosome\n" for name, label, whole in placed if whole]:
        manifest["CHROMOSOME_LIST"] = gzipped("chromosome_list.tsv.gz", chromosomes)
        rows = (f"{name},{label},{'yes' if whole else 'no'}\n" for name, label, whole in placed)
        (folder / "chromosomes.csv").write_text("".join(rows))
    if unlocalised := [f"{name}\t{label}\n" for name, label, whole in placed if not whole]:
        manifest["UNLOCALISED_LIST"] = gzipped("unlocalised_list.tsv.gz", unlocalised)
    (folder / "ena_manifest.txt").write_text("".join(f"{field}\t{value}\n" for field, value in manifest.items()))
