"""Organelles' genomes: those given as files, and those among the scaffolds."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hicloom._kernels.arrays import Bytes, Ints
from hicloom.curation.tags import CIRCULAR, LINEAR, ORGANELLES, organelle
from hicloom.errors import InputError
from hicloom.genome.draft import Draft
from hicloom.genome.layout import Layout, Piece, Role, Scaffold
from hicloom.ingest.sequence import index_sequence
from hicloom.io.sequence.fasta_writer import Bases
from hicloom.io.streams import text_lines
from hicloom.io.text import quoted
from hicloom.limits import MAX_ORGANELLE
from hicloom.submission.labels import bare_name
from hicloom.submission.naming import Unique

COPY_SHARE = 0.9  # of a scaffold's k-mers; one error in 1,000 bases spoils 3% of them
_COPY_LENGTH = 10  # times the organelles' length: an assembler may go round a circle several times
_K, _PROBES = 31, 200
_WEIGHTS = 4 ** np.arange(_K, dtype=np.int64)
_CODES = np.frombuffer(bytes.maketrans(b"ACGTacgt", bytes([0, 1, 2, 3] * 2)), np.uint8) & 3
_LOCATION = re.compile(r"\[\s*location\s*=\s*([^\]]*?)\s*\]", re.IGNORECASE)
_TOPOLOGY = re.compile(
    r"(?P<no>circular\s*[=:-]\s*(?:false|f|no?|0)\b|\bno[nt][ _-]?circular|\blinear\b)|\bcircular\b", re.IGNORECASE
)
_IN_SERIES = re.compile(r"^scaffold_([a-z]+)(?:_\d+)?$", re.IGNORECASE)  # a bare Mt_1 may be a species' initials
_LETTERS = {"M": ("mitochondrion", "L"), "C": ("chloroplast", "B")}  # unless chromosomes go by letters


class Organelle(NamedTuple):
    """`tags` hold its location, and its topology if the file states it."""

    name: str
    bases: Bytes
    gaps: Ints
    tags: tuple[str, ...]


def read_organelles(path: Path, name: str, location: str, scratch: Path) -> list[Organelle]:
    """The sequences of a FASTA file. A header may state a topology, and another `location`."""
    index, sequence = index_sequence(path, name, scratch)
    if (size := int(index.lengths.sum())) > MAX_ORGANELLE:
        cause = f"has {size:,} bases, more than the limit of {MAX_ORGANELLE:,} for an organelle"
        raise InputError(cause, file=name, remedy="Give the organelle's genome alone.")
    headers = ((number, line[1:]) for number, line in text_lines(path, name) if line.startswith(">"))
    stated = {header.split()[0]: (number, header) for number, header in headers if header.split()}
    found = []
    for contig, title in enumerate(index.names):
        line, header = stated.get(title, (None, ""))
        tags = [named[1].rpartition(":")[2].lower() if (named := _LOCATION.search(header)) else location]
        if not organelle(tags):
            remedy = f"Use one of: {', '.join(ORGANELLES)}."
            raise InputError(f"{quoted(tags[0])} is no organelle", file=name, line=line, remedy=remedy)
        tags += [LINEAR if shape["no"] else CIRCULAR] if (shape := _TOPOLOGY.search(header)) else []
        bases = sequence.read(contig, 0, int(index.lengths[contig]))
        found.append(Organelle(title, bases, index.gaps_of(contig), tuple(tags)))
    return found


class Extended:
    """The draft with the organelles as further contigs, and the `Bases` of both."""

    def __init__(self, draft: Draft, sequence: Bases, organelles: Sequence[Organelle]):
        self._sequence, self._organelles, self._first = sequence, organelles, len(draft.names)
        unique = Unique(draft.names if organelles else ())
        gaps = (np.insert(one.gaps, 0, number, axis=1) for number, one in enumerate(organelles, self._first))
        self.draft = replace(
            draft,
            names=[*draft.names, *(unique(one.name) for one in organelles)],
            lengths=np.append(draft.lengths, [len(one.bases) for one in organelles]).astype(np.int64),
            haplotype=np.pad(draft.haplotype, (0, len(organelles))),
            gaps=np.vstack([draft.gaps, *gaps]),
        )

    def read(self, contig: int, start: int, end: int) -> Bytes:
        if contig < self._first:
            return self._sequence.read(contig, start, end)
        return self._organelles[contig - self._first].bases[start:end]

    def layout(self, layout: Layout) -> tuple[Layout, list[str]]:
        """Every organelle as a foreign scaffold with its tag; and the names of the files' copies, now foreign too."""
        copies = self._copies(layout)
        aside, letters, scaffolds = set(copies), {bare_name(s.name).upper() for s in layout.scaffolds}, []
        for scaffold in layout.scaffolds:
            if scaffold.name in aside:
                scaffold = replace(scaffold, role=Role.FOREIGN, tags=())
            elif location := organelle(scaffold.tags) or self._named(scaffold, letters):
                scaffold = replace(scaffold, role=Role.FOREIGN, tags=(location, *scaffold.tags))
            scaffolds.append(scaffold)
        unique = Unique([scaffold.name for scaffold in scaffolds] if self._organelles else ())
        for number, one in enumerate(self._organelles, self._first):
            piece = Piece(number, 0, len(one.bases))
            scaffolds.append(Scaffold((piece,), Role.FOREIGN, unique(self.draft.names[number]), tags=one.tags))
        return replace(layout, scaffolds=tuple(scaffolds)), copies

    def _named(self, scaffold: Scaffold, letters: set[str]) -> str | None:
        """The location in a name such as chrM or scaffold_MT_1: the scaffold's own, or its only contig's."""
        if scaffold.role == Role.HAPLOTIG or scaffold.length > MAX_ORGANELLE:
            return None
        contig = scaffold.pieces[0].contig
        whole = len(scaffold.pieces) == 1 and scaffold.length == self.draft.lengths[contig]
        for name in (scaffold.name, self.draft.names[contig]) if whole else (scaffold.name,):
            word = _IN_SERIES.sub(r"\1", bare_name(name))
            if word in _LETTERS and name.lower().startswith("chr") and _LETTERS[word][1] not in letters:
                return _LETTERS[word][0]
            if location := organelle([word]):
                return location
        return None

    def _copies(self, layout: Layout) -> list[str]:
        """A draft often holds the organelle as well, opened elsewhere or on the other strand."""
        if not self._organelles:
            return []
        codes = np.concatenate([_CODES[np.resize(one.bases, len(one.bases) + _K)] for one in self._organelles])
        strands = (codes.astype(np.int64), 3 - codes[::-1].astype(np.int64))
        known = np.sort(np.concatenate([sliding_window_view(strand, _K) @ _WEIGHTS for strand in strands]))

        def shared(piece: Piece) -> float:
            if piece.length < _K:
                return 0
            windows = sliding_window_view(self.read(*piece[:3]), _K)[:: piece.length // _PROBES + 1]
            probes = _CODES[windows] @ _WEIGHTS
            return float(np.mean(known[np.searchsorted(known, probes) % len(known)] == probes)) * piece.length

        short = (scaffold for scaffold in layout.scaffolds if scaffold.length <= _COPY_LENGTH * len(codes))
        return [s.name for s in short if sum(map(shared, s.pieces)) >= COPY_SHARE * s.length]
