"""The ALLPATHS-LG paper's figures of contigs: coverage, base accuracy, ambiguous bases and local accuracy."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from hicloom._kernels.arrays import Ints, edges_of
from hicloom.evaluation.bases.base_alignment import Reference
from hicloom.evaluation.bases.laid_contigs import Segment
from hicloom.evaluation.shared.alignment import Fetch
from hicloom.evaluation.shared.runs import share
from hicloom.genome.ambiguities import Ambiguity
from hicloom.genome.draft import Draft

MAX_MATCH_RATE = 0.005  # a piece whose reciprocal match rate is higher covers nothing
CLASSES = ("perfect", "to_0.1_percent", "to_1_percent", "to_10_percent", "worse", "novel")
RATES = (0, 0.001, 0.01, 0.1)  # the most errors a base in each of the first four classes
SOUND = 3  # the errors of this many classes are base errors; the next two classes are misassembled
NOVEL = -1


def quality(errors: int, bases: int) -> float | None:
    """On the Phred scale. With no error it is that of one, since no more can be told from so many bases."""
    return round(-10 * math.log10(max(errors, 1) / bases), 1) if bases else None


def base_figures(
    segments: Sequence[Segment],
    fetch: Fetch,
    ambiguities: Sequence[Ambiguity],
    reference: Reference,
    genome: Draft,
    chunk_size: int,
) -> dict[str, Any]:
    """`genome` is the index of `reference`."""
    pieces = [piece for segment in segments for piece in segment.pieces]
    total = sum(segment.end - segment.start for segment in segments)
    aligned, wrong = sum(piece.length for piece in pieces), sum(piece.errors for piece in pieces)
    ambiguous = sum(max(a.end - a.start, *map(len, a.others)) for a in ambiguities)
    ambiguous += sum(len(fetch(*segment[:3]).translate(None, b"ACGTacgt")) for segment in segments)
    size, errors = _chunks(segments, fetch, reference, chunk_size).T
    grade = np.where(errors == NOVEL, len(CLASSES) - 1, np.searchsorted(RATES, errors / size))
    bases = np.bincount(grade, size, len(CLASSES))
    return {
        "covered": _covered(segments, genome),
        "contig_bases": total,
        "aligned_bases": aligned,
        "errors": wrong,
        "aligned_quality": quality(wrong, aligned),
        "ambiguous_bases": ambiguous,
        "chunk_size": chunk_size,
        "chunks": {name: share(part, bases.sum()) for name, part in zip(CLASSES, bases, strict=True)},
        "quality": quality(int(errors[grade < SOUND].sum()), int(bases[:SOUND].sum())),
        "misassembly_rate": share(bases[SOUND:-1].sum(), bases.sum()),
    }


def _covered(segments: Sequence[Segment], genome: Draft) -> float | None:
    """Of the reference's bases other than N, the share under a piece."""
    edges = edges_of(genome.lengths)
    good = (p for segment in segments for p in segment.pieces if p.reciprocal_match_rate <= MAX_MATCH_RATE)
    spans = np.array([edges[p.chromosome] + np.array(p.target(p.start, p.end)) for p in good], int).reshape(-1, 2)
    gaps = edges[genome.gaps[:, :1]] + genome.gaps[:, 1:]
    start, end = np.sort(np.concatenate([spans, gaps]), axis=0).T
    either, unknown = int((end - np.maximum(start, np.append(0, end)[:-1])).sum()), int(np.diff(gaps).sum())
    return share(either - unknown, edges[-1] - unknown)


def _chunks(segments: Sequence[Segment], fetch: Fetch, reference: Reference, chunk_size: int) -> Ints:
    """Rows (bases, fewest errors anywhere in the reference). A chunk that is perfect in its contig needs no search."""
    chunks = [(segment, *row) for segment in segments for row in _in_place(segment, chunk_size)]
    rows = np.array([(end - start, errors) for _, start, end, errors in chunks], int).reshape(-1, 2)
    doubtful = np.flatnonzero(rows[:, 1]).tolist()

    def query(number: int) -> bytes:
        segment, start, end, _ = chunks[doubtful[number]]
        return segment.bases(fetch, start, end)

    for number, hits in enumerate(reference.candidates(query, rows[doubtful, 0].tolist(), whole=True)):
        row, length = doubtful[number], len(query(number))
        counts = [hit.errors + length - hit.length for hit in hits]
        rows[row, 1] = min([count for count in (*counts, rows[row, 1]) if count != NOVEL], default=NOVEL)
    return rows


def _in_place(segment: Segment, chunk_size: int) -> Iterator[tuple[int, int, int]]:
    """(start, end, errors) of equal chunks, each by the piece that holds most of it. An unaligned base is an error."""
    count = max(1, (segment.end - segment.start) // chunk_size)
    cuts = np.linspace(segment.start, segment.end, count + 1).round().astype(int)
    errors = np.full(count, np.iinfo(int).max)
    for piece in segment.pieces:
        held = np.diff(np.clip(cuts, piece.start, piece.end))
        chunk = np.minimum(np.searchsorted(cuts, piece.edits[:, 0], "right"), count) - 1
        own = np.diff(cuts) - held + np.bincount(chunk, piece.edits[:, 3], count).astype(int)
        errors = np.where(held > 0, np.minimum(errors, own), errors)
    errors[errors == np.iinfo(int).max] = NOVEL
    return ((start, end, wrong) for (start, end), wrong in zip(pairwise(cuts.tolist()), errors.tolist(), strict=True))
