"""Index FASTA and GFA drafts in one pass: names, lengths, gaps, telomeres, sites, links, and where the bases lie."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hicloom._kernels.arrays import Bytes, Ints
from hicloom._kernels.threads import ordered_map
from hicloom.errors import InputError
from hicloom.genome.draft import Draft
from hicloom.ingest.motifs import CONTEXT, Finder, Found, telomere_arrays
from hicloom.io.detect import refuse_as_draft
from hicloom.io.sequence import gfa
from hicloom.io.sequence.fasta_scan import Scanned, scan_block
from hicloom.io.streams import Block, Stream
from hicloom.io.text import quoted
from hicloom.limits import DRAFT_ALLOWANCE, MAX_BASES, MAX_CONTIGS, MAX_GAPS, MAX_HEADER, MAX_NAME
from hicloom.progress import Progress, no_progress

DraftFile = tuple[Path, str]  # with the name that messages call it by
ORIGINS = "origins.npy"  # the coordinate of each contig's first base, in its own file
_AMINO_ACIDS = b"EFILPQZJ*"


class Indexed(NamedTuple):
    """If the files share a name, every name is `renamed` with its file's hapN_; the error says where they met."""

    draft: Draft
    telomere_motifs: list[str]
    renamed: InputError | None = None


def marks_path(folder: Path, file: int) -> Path:
    return folder / f"marks-{file}.npy"


def copy_path(folder: Path, file: int) -> Path:
    return folder / f"bases-{file}.bin"


def index_drafts(
    files: Sequence[DraftFile],
    folder: Path,
    threads: int,
    telomere_motif: str | None = None,
    site_motifs: Sequence[str] = (),
    progress: Progress = no_progress,
) -> Indexed:
    """Each file is a haplotype. The folder then loads as a `Draft`, and as a `DraftSequence`."""
    finder = Finder(telomere_motif, site_motifs)
    parts: list[_FileIndex] = []
    for path, name in files:
        with Stream(path, name, threads, DRAFT_ALLOWANCE) as stream:
            parts.append(_FileIndex(stream, finder, parts[:]))
            parts[-1].read(folder, threads, lambda done, text: progress((len(parts) - 1 + done) / len(files), text))
    lengths = np.concatenate([part.lengths for part in parts])
    haplotype = np.repeat(np.arange(len(parts)), [len(part.lengths) for part in parts])
    telomeres, motifs = telomere_arrays(np.concatenate([part.runs() for part in parts]), lengths)
    sites, counts = (np.concatenate(column) for column in zip(*(part.sites() for part in parts), strict=True))
    gaps = np.concatenate([part.gaps() for part in parts])
    links = np.concatenate([part.links() for part in parts])
    renamed = next(filter(None, (part.clash() for part in parts)), None)
    names = [f"hap{n}_{name}" if renamed else name for n, part in enumerate(parts, 1) for name in part.lines]
    depths = np.concatenate([part.graph.depths if part.graph else np.zeros(len(part.lengths)) for part in parts])
    site_starts = np.append(0, np.cumsum(counts))
    draft = Draft(
        names, lengths, haplotype, site_starts, sites, gaps, telomeres, links, depths[: None if depths.any() else 0]
    )
    draft.save(folder)
    np.save(folder / ORIGINS, np.concatenate([part.origins for part in parts]))
    return Indexed(draft, [finder.motifs[motif] for motif in motifs], renamed)


class _FileIndex:
    """Gathers what the blocks of one file hold, in coordinates (see `fasta_scan`). `lines` has each name's line."""

    def __init__(self, stream: Stream, finder: Finder, earlier: Sequence[_FileIndex]):
        self.stream, self.finder, self.earlier = stream, finder, earlier
        self.lines: dict[str, int] = {}
        self.first_contig, self.size, self.line, self.gap_count = sum(part.contigs for part in earlier), 0, 1, 0
        self.bases_before = sum(part.size for part in earlier)
        self.graph = gfa.Graph() if gfa.is_gfa(stream.head) else None
        self.tail = np.zeros(0, np.uint8)
        self.contigs: int = 0
        self.title_bytes = 0
        self._headers: list[tuple[bytes, Ints]] = []  # the lines, and rows (coordinate, line number)
        self._marks: list[Ints] = []
        self._gaps: list[Ints] = []
        self._runs: list[Ints] = []
        self._sites: list[Ints] = []

    def read(self, folder: Path, threads: int, progress: Progress) -> None:
        stream, number = self.stream, len(self.earlier)
        if self.graph:
            blocks = gfa.as_fasta(stream, self.graph)
        else:
            refuse_as_draft(stream)
            blocks = stream.blocks(whole_lines=False)
        in_place = stream.verbatim and not self.graph
        with nullcontext() if in_place else copy_path(folder, number).open("wb") as copy:
            for block, scanned, found in ordered_map(self._scan, blocks, threads):
                self._add(block, scanned, found)
                if copy:
                    copy.write(scanned.bases.data)
                progress(stream.fraction, f"indexing {stream.name}")
        if not self.contigs:
            raise InputError("holds no sequences", file=stream.name, remedy="Give the draft as FASTA or GFA.")
        self.origins = np.concatenate([rows[:, 0] for _, rows in self._headers])
        for text, rows in self._headers:  # only now, so that refusing too many costs little time and memory
            for header, line in zip(text.split(b"\n"), rows[:, 1].tolist(), strict=False):
                self._name(header, self._line(line, len(self.lines)))
        self.lengths = np.diff(self.origins, append=self.size + 1) - 1
        if not self.lengths.all():
            name = list(self.lines)[int(self.lengths.argmin())]
            raise self._error(f"{quoted(name)} has no bases", self.lines[name], "Remove it, or restore them.")
        if in_place:
            np.save(marks_path(folder, number), np.vstack([*self._marks, [self.size, stream.size]]).T.copy())

    def gaps(self) -> Ints:
        """Runs of N that blocks had cut in two are joined again."""
        start, end = np.concatenate(self._gaps).T
        apart = start[1:] != end[:-1]
        if len(start):
            start, end = start[np.append(True, apart)], end[np.append(apart, True)]
        return self._in_contigs(start, end)

    def runs(self) -> Ints:
        start, end, form = np.concatenate(self._runs).T
        order = np.lexsort((start, form))
        start, end, form = start[order], end[order], form[order]
        reach = np.maximum.accumulate(end + form * 2 * MAX_BASES) - form * 2 * MAX_BASES
        return np.column_stack([self._in_contigs(start, reach), form])  # no run ends before one that began earlier

    def sites(self) -> tuple[Ints, Ints]:
        """Their positions, and how many each contig has."""
        sites, self._sites = np.concatenate(self._sites), []
        sites.sort()
        sites = sites[np.append(True, sites[1:] != sites[:-1])[: len(sites)]]
        counts = np.diff(sites.searchsorted(self.origins), append=len(sites))
        sites -= np.repeat(self.origins, counts)
        return sites, counts

    def links(self) -> Ints:
        return self.graph.links() + 2 * self.first_contig if self.graph else np.zeros((0, 2), np.int64)

    def _in_contigs(self, start: Ints, end: Ints) -> Ints:
        contig = self.origins.searchsorted(start, "right") - 1
        return np.column_stack([contig + self.first_contig, start - self.origins[contig], end - self.origins[contig]])

    def _scan(self, block: Block) -> tuple[Block, Scanned, Found]:
        scanned = scan_block(block)
        return block, scanned, self.finder.find(scanned.bases)

    def _add(self, block: Block, scanned: Scanned, found: Found) -> None:
        self.contigs += len(scanned.headers)
        if self.first_contig + self.contigs > MAX_CONTIGS:
            cause = f"has more than the limit of {MAX_CONTIGS:,} sequences"
            raise self._error(cause, None, "If these are reads, assemble them; if contigs, leave out the shortest.")
        self.title_bytes += len(scanned.titles)
        self._headers.append((scanned.titles, scanned.headers[:, 2:] + np.array([self.size, self.line])))
        if scanned.fault >= 0:
            raise self._fault(block, scanned)
        self._marks.append(scanned.marks + np.array([self.size, block.offset]))
        self._gaps.append(scanned.gaps + self.size)
        self._keep(found, self.size)
        self._seam(scanned.bases)
        self.size, self.line = self.size + len(scanned.bases), self.line + scanned.lines
        self.gap_count += len(scanned.gaps)
        for count, limit, what in (
            (self.bases_before + self.size, MAX_BASES, "bases"),
            (self.gap_count, MAX_GAPS, "runs of N"),
            (self.title_bytes, MAX_HEADER, "bytes of headers"),
        ):
            if count > limit:
                raise self._error(f"has more than the limit of {limit:,} {what}", None, "Check that it is the draft.")

    def _seam(self, bases: Bytes) -> None:
        """Find what lies across the start of a block."""
        self._keep(self.finder.find(np.concatenate([self.tail, bases[:CONTEXT]])), self.size - len(self.tail))
        self.tail = np.concatenate([self.tail, bases[-CONTEXT:]])[-CONTEXT:]

    def _keep(self, found: Found, start: int) -> None:
        self._runs.append(found.runs + np.array([start, start, 0]))
        self._sites.append(found.sites + start)

    def _line(self, in_fasta: int, contig: int) -> int:
        return self.graph.lines[contig] if self.graph else in_fasta

    def _name(self, header: bytes, line: int) -> None:
        word = (header.split(None, 1) or [b""])[0]
        if not word or len(word) > MAX_NAME:
            cause = f"this name is longer than the limit of {MAX_NAME:,} bytes" if word else "this sequence has no name"
            raise self._error(cause, line, "A name is the first word after '>'.")
        if b"\r" in header.rstrip():
            raise self._error("the line ends are of mixed kinds", line, "Save the file with one kind of line end.")
        name = word.decode(errors="surrogateescape")
        if not name.isprintable():
            cause = f"the name {quoted(word)} holds a character that is not printable, or not UTF-8"
            raise self._error(cause, line, "Rename the sequence.")
        if name in self.lines:
            raise self._duplicate(name, line, f"line {self.lines[name]}")
        self.lines[name] = line

    def clash(self) -> InputError | None:
        """The first name that an earlier file has too."""
        shared = (
            (name, line, part) for part in self.earlier for name, line in self.lines.items() if name in part.lines
        )
        return next((self._duplicate(n, line, f"{p.stream.name}, line {p.lines[n]}") for n, line, p in shared), None)

    def _duplicate(self, name: str, line: int, where: str) -> InputError:
        remedy = "Give every sequence a name of its own, then align the reads to the renamed draft."
        if self.lines[name] == line:
            remedy += " Or give the raw reads, with which haplotypes may share names."
        return self._error(f"duplicate name {quoted(name)}, already used at {where}", line, remedy)

    def _fault(self, block: Block, scanned: Scanned) -> InputError:
        rest, line = block.line_at(scanned.fault), self._line(self.line + scanned.lines, self.contigs - 1)
        if rest[:1] == b">" and ord("\n") not in block.data[scanned.fault : block.size]:
            return self._error("this header is several megabytes long", line, "Check that the file is FASTA.")
        if rest[:1] == b">":
            remedy = "If files were joined, end each with a line break."
            return self._error("a header begins in the middle of a line", line, remedy)
        if rest[:1].upper() in _AMINO_ACIDS and re.fullmatch(rb"[A-Za-z*]+\s*", rest):
            letters = rest.upper()
            if sum(map(letters.count, _AMINO_ACIDS)) > max(1, len(letters) // 8):
                return self._error("holds protein, not DNA", line, "Give the genome's nucleotide FASTA.")
        remedy = "A draft holds only A, C, G, T, N and the IUPAC codes; check that the file is whole, and is DNA."
        return self._error(f"{quoted(rest[:1])} is not a base, in {quoted(rest, 20)}", line, remedy)

    def _error(self, cause: str, line: int | None, remedy: str) -> InputError:
        return InputError(cause, file=self.stream.name, line=line, remedy=remedy)
