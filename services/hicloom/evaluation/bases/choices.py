"""Of an ambiguity's choices, the one that matches the reference best."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Sequence
from typing import NamedTuple

import edlib
import numpy as np

from hicloom._kernels.arrays import Ints
from hicloom.evaluation.bases.base_alignment import Reference
from hicloom.evaluation.bases.pieces import Piece
from hicloom.genome.ambiguities import Ambiguity

REACH = 150  # bases on either side: an aligner may put an indel anywhere in its tandem repeat


class Choice(NamedTuple):
    """`text` stands in for bases `start : end` of a sequence."""

    start: int
    end: int
    text: bytes


def choose(
    bases: bytes, offset: int, ambiguities: Sequence[Ambiguity], pieces: Sequence[Piece], reference: Reference
) -> list[Choice]:
    """The choices that beat a sequence's own bases, which are given from `offset` on. All three lists are sorted."""
    choices, ends = [], [piece.end for piece in pieces]
    for _, start, end, others in ambiguities:
        row = bisect_right(ends, start)
        if row == len(pieces) or pieces[row].start > end:
            row -= 1
        if row < 0 or start - pieces[row].end > REACH:
            continue
        low, high = max(start - REACH, offset), min(end + REACH, offset + len(bases))
        piece = pieces[row]
        low, high = min(max(low, piece.start), start), max(min(high, piece.end), end)
        left, own, right = (bases[a - offset : b - offset] for a, b in ((low, start), (start, end), (end, high)))
        truth = reference.bases(piece, low, high)
        if left + own + right != truth:
            texts = [own, *(other.encode() for other in others)]
            if (best := min(texts, key=lambda text: edlib.align(left + text + right, truth)["editDistance"])) != own:
                choices.append(Choice(start, end, best))
    return choices


def resolved(bases: bytes, offset: int, choices: Sequence[Choice]) -> bytes:
    parts, done = [], 0
    for start, end, text in choices:
        parts += [bases[done : start - offset], text]
        done = end - offset
    return b"".join(parts) + bases[done:]


def lifted(piece: Piece, offset: int, choices: Sequence[Choice]) -> Piece:
    """A piece of `resolved` bases on the sequence itself, where each choice is an edit that is no error."""
    free = np.array([(start, end - start, len(text), 0) for start, end, text in choices], int).reshape(-1, 4)
    grown = np.append(0, np.cumsum(free[:, 2] - free[:, 1]))
    first = free[:, 0] + grown[:-1] - offset

    def back(positions: Ints) -> Ints:
        done = np.searchsorted(first + free[:, 2], positions, "right")
        lift: Ints = np.minimum(positions + offset - grown[done], np.append(free[:, :2].sum(1), 2**62)[done])
        return lift

    start, end = back(np.array(piece[:2])).tolist()
    own = np.column_stack([back(piece.edits[:, 0]), piece.edits[:, 1:]])
    edits = np.concatenate([own, free[(first + free[:, 2] > piece.start) & (first < piece.end)]])
    return piece._replace(start=start, end=end, edits=edits[np.argsort(edits[:, 0], kind="stable")])
