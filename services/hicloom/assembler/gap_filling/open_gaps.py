"""The places in scaffolds that patching tries."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hicloom.assembler.gap_filling.closures import Expected
from hicloom.assembler.mate_pairs.scaffolds import Scaffolds
from hicloom.genome.draft import Draft
from hicloom.genome.layout import Piece, junction


class OpenGap(NamedTuple):
    """What lies between two neighbouring stretches that hold no N. `expected` is None for a run of N in one piece."""

    left: Piece
    right: Piece
    expected: Expected | None


def open_gaps(draft: Draft, scaffolds: Scaffolds) -> list[OpenGap]:
    """In the layout's order."""
    found = []
    for scaffold in scaffolds.layout.scaffolds:
        last, size, variance = None, 0, 0
        for place, piece in enumerate(scaffold.pieces):
            if place:
                estimate = scaffolds.estimates[junction(scaffold.pieces[place - 1], piece)]
                size, variance = size + estimate.size, variance + estimate.deviation**2
            size += piece.length
            for number, stretch in enumerate(_stretches(draft, piece)):
                beyond = abs(piece.tail.position - stretch.tail.position)
                if last is not None:
                    expected = None if number else Expected(size - beyond - stretch.length, variance**0.5)
                    found.append(OpenGap(last, stretch, expected))
                last, size, variance = stretch, beyond, 0
    return found


def _stretches(draft: Draft, piece: Piece) -> list[Piece]:
    runs = draft.gaps_of(piece.contig)
    edges = np.concatenate([[piece.start], runs.ravel().clip(piece.start, piece.end), [piece.end]])
    parts = [piece._replace(start=start, end=end) for start, end in edges.reshape(-1, 2).tolist() if start < end]
    return parts[::-1] if piece.reverse else parts
