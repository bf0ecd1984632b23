"""A reference to which contigs are aligned base by base, by minimap2."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

import mappy
import numpy as np

from hicloom._kernels.arrays import Ints
from hicloom._kernels.threads import ordered_map
from hicloom.evaluation.bases.pieces import MIN_PIECE, Piece
from hicloom.evaluation.shared.alignment import Fetch, Part, build_index, index_parts
from hicloom.progress import Progress, no_progress
from hicloom.spec.evaluation import INDEX_BASES

PRESET = "asm20"  # the stricter presets clip a contig's last bases at an error, where this one counts it
COPIES = 50  # of a repeat, kept as candidates
BATCH_BASES = 200_000  # handed to a thread at once
_OPERATION = re.compile(r"([:*+-])(\w+)")


class Reference:
    """It is indexed `index_bases` at a time, which bounds memory. One that fits is indexed only once."""

    def __init__(
        self,
        lengths: Ints,
        fetch: Fetch,
        scratch: Path,
        threads: int = 1,
        progress: Progress = no_progress,
        index_bases: int = INDEX_BASES,
    ):
        self.lengths, self.fetch, self.threads, self._progress = lengths, fetch, threads, progress
        self._parts, self._path = list(index_parts(lengths, index_bases)), scratch / "genome.fa"
        self._held: dict[int, mappy.Aligner] = {}

    def candidates(self, query: Callable[[int], bytes], sizes: Sequence[int], *, whole: bool) -> list[list[Piece]]:
        """Each query's alignments, as minimap2 gives them if `whole`.

        Otherwise they end at long indels, and what they leave unaligned is aligned once more by itself.
        """
        found: list[list[Piece]] = [[] for _ in sizes]
        batches = np.split(np.arange(len(sizes)), np.flatnonzero(np.diff(np.cumsum(sizes) // BATCH_BASES)) + 1)
        for number in range(len(self._parts) if found else 0):
            align = partial(self._align, number, query, whole)
            self._hold(number)
            for batch, results in zip(batches, ordered_map(align, batches, self.threads), strict=True):
                for row, pieces in zip(batch, results, strict=True):
                    found[row] += pieces
                self._progress((number + batch.max(initial=0) / len(sizes)) / len(self._parts), "aligning base by base")
        return found

    def bases(self, piece: Piece, start: int, end: int) -> bytes:
        """What the reference has for `start : end` of a piece, in the piece's direction."""
        low, high = np.clip(piece.target(start, end), 0, self.lengths[piece.chromosome]).tolist()
        text = self.fetch(piece.chromosome, low, max(low, high)).upper()
        return text if piece.strand > 0 else str(mappy.revcomp(text.decode())).encode()

    def _hold(self, number: int) -> None:
        if number not in self._held:
            self._held.clear()
            settings = {"best_n": COPIES, "min_dp_score": MIN_PIECE}
            part = self._parts[number]
            self._held[number] = build_index(part, self.fetch, self._path, self.threads, preset=PRESET, **settings)

    def _align(self, number: int, query: Callable[[int], bytes], whole: bool, batch: Ints) -> list[list[Piece]]:
        aligner, part, buffer = self._held[number], self._parts[number], mappy.ThreadBuffer()

        def hits(text: str, start: int, end: int) -> list[Piece]:
            found = [_piece(hit, part, start) for hit in aligner.map(text[start:end], buf=buffer, cs=True)]
            return found if whole else [piece for hit in found for piece in hit.split()]

        results = []
        for row in batch.tolist():
            text = query(row).decode("ascii")
            pieces = hits(text, 0, len(text))
            if pieces and not whole:
                pieces += [piece for span in _unaligned(pieces, len(text)) for piece in hits(text, *span)]
            results.append(pieces)
        return results


def _piece(hit: mappy.Alignment, part: Part, offset: int) -> Piece:
    """`offset` is where the text that was aligned begins in its query."""
    position, edits = offset + hit.q_st, []
    for operation, text in _OPERATION.findall(hit.cs)[:: hit.strand]:
        if operation == ":":
            position += int(text)
            continue
        here, there = {"*": (1, 1), "+": (len(text), 0), "-": (0, len(text))}[operation]
        edits.append((position, here, there, 0 if "n" in text else max(here, there)))
        position += here
    chromosome, first, _ = part[int(hit.ctg)]
    origin = first + hit.r_st if hit.strand > 0 else -first - hit.r_en
    return Piece(offset + hit.q_st, position, 0, chromosome, hit.strand, origin, np.array(edits, int).reshape(-1, 4))


def _unaligned(pieces: Sequence[Piece], length: int) -> Iterator[tuple[int, int]]:
    done = 0
    for start, end in [*sorted(piece[:2] for piece in pieces), (length, length)]:
        if start - done >= MIN_PIECE:
            yield done, start
        done = max(done, end)
