"""Drafts cut from a known chromosome, and their scaffolding by simulated jumps."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from hicloom.assembler.mate_pairs.bins import mappable
from hicloom.assembler.mate_pairs.mates import Mates
from hicloom.assembler.mate_pairs.scaffolding import Linked, Placed, scaffold
from hicloom.assembler.mate_pairs.scaffolds import GapEstimate, Scaffolds
from hicloom.assembler.reads.alignment import place
from hicloom.assembler.reads.jumps import learn
from hicloom.assembler.reads.packed import Sequences, reverse_complement
from hicloom.genome.draft import Draft
from hicloom.genome.layout import junction
from tests.support.placing import index_of
from tests.support.short_reads import Simulated

Spans = Sequence[tuple[int, int]]


def cut_out(genome: bytes, spans: Spans) -> list[bytes]:
    """Every third contig is reversed."""
    return [reverse_complement(genome[a:b]) if n % 3 == 1 else genome[a:b] for n, (a, b) in enumerate(spans)]


def laid_out(lengths: Sequence[int], gaps: Sequence[int]) -> Spans:
    starts = np.cumsum([0, *np.add(lengths[:-1], gaps[: len(lengths) - 1])]).tolist()
    return [(start, start + int(length)) for start, length in zip(starts, lengths, strict=True)]


def placed_on(contigs: Sequence[bytes], *libraries: Simulated) -> tuple[Draft, list[Placed]]:
    runs = [(n, *run.span()) for n, contig in enumerate(contigs) for run in re.finditer(b"N+", contig)]
    draft = replace(Draft.of([len(contig) for contig in contigs]), gaps=np.array(runs, np.int64).reshape(-1, 3))
    index, placed = index_of(Sequences.of(contigs)), []
    for library in libraries:
        reads, length = library.reads, library.codes.shape[1]
        placements = place(index, reads, 1)
        learned = learn(placements, reads, draft.lengths, "jumps.fq")
        placed.append(Placed(learned, placements, length, mappable(index, length, draft.gaps, 1)))
    return draft, placed


def mates_on(contigs: Sequence[bytes], library: Simulated) -> Mates:
    draft, (placed,) = placed_on(contigs, library)
    return Mates.of(*placed, np.append(0, np.cumsum(draft.lengths)))


def linked(contigs: Sequence[bytes], *libraries: Simulated) -> Linked:
    draft, placed = placed_on(contigs, *libraries)
    result = scaffold(draft, placed)
    result.scaffolds.layout.check_lossless(draft.lengths)
    return result


def orders(scaffolds: Scaffolds) -> list[list[int]]:
    """The contigs of each scaffold, read from its lower end. Those of `cut_out` must all be on one strand."""
    found = []
    for each in scaffolds.layout.scaffolds:
        assert len({piece.reverse != (piece.contig % 3 == 1) for piece in each.pieces}) == 1
        contigs = [piece.contig for piece in each.pieces]
        found.append(min(contigs, contigs[::-1]))
    return sorted(found)


def gaps_with_truth(scaffolds: Scaffolds, spans: Spans) -> list[tuple[GapEstimate, int]]:
    found = []
    for each in scaffolds.layout.scaffolds:
        for a, b in pairwise(each.pieces):
            left, right = sorted((spans[a.contig], spans[b.contig]))
            found.append((scaffolds.estimates[junction(a, b)], right[0] - left[1]))
    return found
