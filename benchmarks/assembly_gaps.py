"""A genome cut into contigs with known gaps between them, and what scaffolding and patching made of those gaps."""

from __future__ import annotations

import json
from pathlib import Path
from typing import NamedTuple

import mappy
import numpy as np

from benchmarks.assembly_truth import Figures, Judged
from benchmarks.short_reads import write_sequences
from hicloom._kernels.arrays import Bools
from hicloom.evaluation.bases.pieces import Piece
from hicloom.evaluation.shared.runs import runs, share

K = 31
REPEAT = 100  # a read's length: a gap is in a repeat if one this long comes this near
SMALLEST_GAP, LARGEST_GAP = 10, 2_000  # sizes are drawn evenly on a log scale
SHORTEST_CONTIG = 2_000
PLANTED = "planted.json"


class Planted(NamedTuple):
    chromosome: str
    start: int
    end: int
    in_repeat: bool


def repeats(genome: dict[str, str]) -> dict[str, Bools]:
    """The bases in stretches of at least REPEAT whose K-mers each occur again, on either strand."""
    codes = (np.frombuffer("".join(genome.values()).encode(), np.uint8) >> 1 & 3).astype(np.int64)
    count = len(codes) - K + 1
    forward, backward = np.zeros((2, count), np.int64)
    for n in range(K):
        forward |= codes[n : n + count] << 2 * (K - 1 - n)
        backward |= (codes[n : n + count] ^ 2) << 2 * n
    _, kmer, copies = np.unique(np.minimum(forward, backward), return_inverse=True, return_counts=True)
    again = np.flatnonzero(copies[kmer] > 1)
    first, last = runs(np.diff(again) <= K + 1, len(again))  # so that one substitution does not end a repeat
    mask = np.zeros(len(codes), bool)
    for start, end in zip(again[first], again[last] + K, strict=True):
        mask[start:end] = end - start >= REPEAT
    return dict(zip(genome, np.split(mask, np.cumsum([len(bases) for bases in genome.values()])[:-1]), strict=True))


def cut(reference: Path, out: Path, spacing: int, seed: int) -> Path:
    """Writes shuffled contigs, half of them reversed. Each repeat gets a gap if it has room; others fall at random."""
    genome = {name: bases.upper() for name, bases, _ in mappy.fastx_read(str(reference))}
    rng, planted, contigs = np.random.default_rng(seed), [], []
    for (name, bases), mask in zip(genome.items(), repeats(genome).values(), strict=True):
        first, last = np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2).T
        middles = np.sort(np.append(rng.integers(first, last), rng.integers(len(bases), size=len(bases) // spacing)))
        sizes = SMALLEST_GAP * (LARGEST_GAP / SMALLEST_GAP) ** rng.random(len(middles))
        done = 0
        for middle, size in zip(middles, sizes, strict=True):
            start, end = int(middle - size / 2), int(middle + size / 2)
            if min(start - done, len(bases) - end) >= SHORTEST_CONTIG:
                planted.append(Planted(name, start, end, bool(mask[start - REPEAT : end + REPEAT].any())))
                contigs.append(bases[done:start])
                done = end
        contigs.append(bases[done:])
    shuffled = (contigs[n] if rng.random() < 0.5 else mappy.revcomp(contigs[n]) for n in rng.permutation(len(contigs)))
    out.mkdir(parents=True, exist_ok=True)
    write_sequences(out / "cut.fa", {f"contig_{n}": bases for n, bases in enumerate(shuffled, 1)})
    (out / PLANTED).write_text(json.dumps(planted))
    return out / "cut.fa"


def closure_figures(judged: Judged, table: Path) -> Figures:
    """The contigs given had no fault, so each one in a contig now is charged to the nearest gap."""
    planted = [Planted(*row) for row in json.loads(table.read_text())]
    chromosome = np.array([judged.genome.numbers[gap.chromosome] for gap in planted])
    start, end, in_repeat = np.array([gap[1:] for gap in planted]).T
    spanned, faults, misjoined = np.zeros(len(planted), bool), np.zeros(len(planted), int), set()

    def nearest(piece: Piece, position: int) -> int:
        at = piece.target(position, position + 1)[0]
        return int(np.where(chromosome == piece.chromosome, np.maximum(start - at, at - end), np.inf).argmin())

    for piece in (piece for pieces in judged.pieces.values() for piece in pieces):
        low, high = piece.target(piece.start, piece.end)
        spanned |= (chromosome == piece.chromosome) & (low <= start - REPEAT) & (end + REPEAT <= high)
    for _, piece, (position, _, _, errors) in judged.errors():
        faults[nearest(piece, position)] += errors
    for b in judged.breaks:
        if not b.at_gap and not (b.left.end == b.right.start and b.left.place(b.left.end) == b.right.origin):
            misjoined.add(nearest(b.left, b.left.end - 1))
    wrong = (spanned & (faults > 0)) | np.isin(np.arange(len(planted)), list(misjoined))
    for n in np.flatnonzero(wrong | ~spanned).tolist():
        state = "misjoined" if n in misjoined else f"closed with {faults[n]} errors" if wrong[n] else "open"
        place = f"{planted[n].chromosome}:{start[n] + 1}-{end[n]}\t{end[n] - start[n]} bases"
        judged.notes["gaps"].append(f"{state}\t{place}\t{'repeat' if in_repeat[n] else 'unique'}")
    figures: Figures = {}
    for label, among in (("outside_repeats", in_repeat == 0), ("in_repeats", in_repeat == 1)):
        figures[f"planted_{label}"] = int(among.sum())
        figures[f"closed_rightly_{label}"] = share((spanned & ~wrong & among).sum(), among.sum())
        figures[f"closed_wrongly_{label}"] = int((wrong & among).sum())
    return figures
