"""A draft's contigs laid on a reference, each base in at most one place."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from hicloom.evaluation.bases.base_alignment import Reference
from hicloom.evaluation.bases.choices import Choice, choose, lifted, resolved
from hicloom.evaluation.bases.pieces import Piece, best_set
from hicloom.evaluation.shared.alignment import Fetch
from hicloom.evaluation.shared.scaffolds import gapless
from hicloom.genome.ambiguities import Ambiguity
from hicloom.genome.draft import Draft

SEGMENT = 2_000_000  # bases aligned, and chained, at once


class Segment(NamedTuple):
    """A contig, or an equal share of a long one, with the choices made in it and its pieces."""

    sequence: int
    start: int
    end: int
    contig: int
    choices: Sequence[Choice] = ()
    pieces: Sequence[Piece] = ()

    def bases(self, fetch: Fetch, start: int, end: int) -> bytes:
        """Part of it, after the choices that lie wholly in that part."""
        inside = self.choices[bisect_left(self.choices, (start,)) : bisect_left(self.choices, (end,))]
        return resolved(fetch(self.sequence, start, end).upper(), start, [c for c in inside if c.end <= end])


def lay_contigs(
    draft: Draft, fetch: Fetch, reference: Reference, ambiguities: Sequence[Ambiguity] = (), shortest: int = 0
) -> list[Segment]:
    """`ambiguities` are sorted, and lie on the draft's sequences. Sequences shorter than `shortest` are left out."""
    segments = [segment for segment in _segments(draft) if draft.lengths[segment.sequence] >= shortest]
    candidates = _candidates(segments, fetch, reference)
    segments = _chained(segments, candidates)
    for row, segment in enumerate(segments if ambiguities else ()):
        sequence, start, end = segment[:3]
        near = ambiguities[bisect_left(ambiguities, (sequence, start)) : bisect_left(ambiguities, (sequence, end))]
        inside = [ambiguity for ambiguity in near if ambiguity.end <= end]
        choices = choose(segment.bases(fetch, start, end), start, inside, segment.pieces, reference)
        segments[row] = segment._replace(choices=choices)
    changed = [row for row, segment in enumerate(segments) if segment.choices]
    for row, pieces in zip(changed, _candidates([segments[row] for row in changed], fetch, reference), strict=True):
        candidates[row] = pieces
    return _chained(segments, candidates) if changed else segments


def _segments(draft: Draft) -> Iterator[Segment]:
    for contig, (sequence, start, end) in enumerate(np.column_stack(gapless(draft)).tolist()):
        cuts = np.linspace(start, end, -((start - end) // SEGMENT) + 1).round().astype(int).tolist()
        yield from (Segment(sequence, low, high, contig) for low, high in pairwise(cuts))


def _candidates(segments: Sequence[Segment], fetch: Fetch, reference: Reference) -> list[list[Piece]]:
    def query(row: int) -> bytes:
        return segments[row].bases(fetch, segments[row].start, segments[row].end)

    found = reference.candidates(query, [segment.end - segment.start for segment in segments], whole=False)
    return [
        [lifted(piece, segment.start, segment.choices)._replace(contig=segment.contig) for piece in pieces]
        for segment, pieces in zip(segments, found, strict=True)
    ]


def _chained(segments: Sequence[Segment], candidates: Sequence[Sequence[Piece]]) -> list[Segment]:
    """Neighbours in a scaffold are chained together, so that they settle the place of a contig that is all repeat."""
    result = []
    for _, group in groupby(range(len(segments)), lambda n: (segments[n].sequence, segments[n].start // SEGMENT)):
        rows = list(group)
        pieces = best_set([piece for row in rows for piece in candidates[row] if piece.length > 0], seed=rows[0])
        starts = [piece.start for piece in pieces]
        for segment in (segments[row] for row in rows):
            own = pieces[bisect_left(starts, segment.start) : bisect_left(starts, segment.end)]
            result.append(segment._replace(pieces=own))
    return result
