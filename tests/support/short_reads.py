"""Small genomes, and fragment and jumping pairs from them with errors and qualities."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hicloom._kernels.arrays import Bools, Bytes, Ints
from hicloom.assembler.reads.packed import CODES, LETTERS, Reads, Sequences


class Simulated(NamedTuple):
    """Rows are reads, with mates side by side. `position` is that of a read's first base, and `trusted` its length
    before the junction. `jump` and `copy` have an entry for each pair."""

    codes: Bytes
    qualities: Bytes
    chromosome: Ints
    position: Ints
    reverse: Bools
    trusted: Ints
    jump: Bools
    copy: Bools

    @property
    def reads(self) -> Reads:
        return Reads(Sequences.of([row.tobytes() for row in LETTERS[self.codes]]), self.qualities.ravel())

    def reverse_complemented(self) -> Simulated:
        """The reads alone: the truth stays as it was."""
        return self._replace(codes=3 - self.codes[:, ::-1], qualities=self.qualities[:, ::-1].copy())

    def write_fastq(self, folder: Path, name: str) -> tuple[Path, Path]:
        paths = folder / f"{name}_1.fq", folder / f"{name}_2.fq"
        for mate, path in enumerate(paths):
            rows = enumerate(zip(LETTERS[self.codes[mate::2]], self.qualities[mate::2] + 33, strict=True))
            path.write_bytes(b"".join(b"@r%d\n%b\n+\n%b\n" % (n, a.tobytes(), b.tobytes()) for n, (a, b) in rows))
        return paths


def random_genome(length: int, seed: int = 0, repeats: Sequence[tuple[int, Sequence[int]]] = ()) -> bytes:
    """One chromosome. Each of `repeats` is a length and the starts of its exact copies."""
    rng = np.random.default_rng(seed)
    codes = rng.integers(0, 4, length, np.uint8)
    for size, starts in repeats:
        for start in starts[1:]:
            codes[start : start + size] = codes[starts[0] : starts[0] + size]
    return bytes(LETTERS[codes])


def fragment_pairs(
    genome: Sequence[bytes],
    depth: float = 50,
    seed: int = 0,
    *,
    mean: float = 180,
    deviation: float = 18,
    length: int = 100,
    error: float = 0.004,
) -> Simulated:
    """Pairs that face inward, from the chromosomes of `genome`."""
    return jump_pairs(
        genome,
        depth,
        seed,
        mean=mean,
        deviation=deviation,
        length=length,
        error=error,
        outward=False,
        chimeric=0,
        non_jumps=0,
        duplicates=0,
    )


def jump_pairs(
    genome: Sequence[bytes],
    depth: float = 45,
    seed: int = 0,
    *,
    mean: float = 3000,
    deviation: float = 300,
    length: int = 100,
    error: float = 0.004,
    outward: bool = True,
    chimeric: float = 0.3,
    non_jumps: float = 0.2,
    duplicates: float = 0.1,
) -> Simulated:
    """`mean` and `deviation` are of the span between the mates' first bases, both included.

    One read of a `chimeric` pair runs through the junction into the far end of the insert. `non_jumps` face inward
    and span about 400 bases. `duplicates` repeat an earlier pair, with errors of their own.
    """
    rng = np.random.default_rng(seed)
    bases = CODES[np.frombuffer(b"".join(genome), np.uint8)]
    edges = np.cumsum([0, *map(len, genome)])
    count = int(depth * edges[-1] / (2 * length))
    jump = rng.random(count) >= non_jumps
    span = np.where(jump, rng.normal(mean, deviation, count), rng.normal(400, 50, count)).clip(length).astype(np.int64)
    left = rng.integers(0, edges[-1], count)
    chromosome = edges.searchsorted(left, "right") - 1
    faces_out = jump & outward
    room = np.where(faces_out, 4 * length, 0)
    whole = np.flatnonzero((left - room >= edges[chromosome]) & (left + span + room <= edges[chromosome + 1]))
    swapped = rng.random(count) < 0.5
    position = np.column_stack([left, left + span - 1])
    reverse = np.column_stack([faces_out, ~faces_out])
    position[swapped], reverse[swapped] = position[swapped, ::-1], reverse[swapped, ::-1]
    trusted = np.full((count, 2), length)
    crossing = np.flatnonzero(faces_out & (rng.random(count) * (1 - non_jumps) < chimeric))
    trusted[crossing, rng.integers(0, 2, len(crossing))] = rng.integers(1, length, len(crossing))
    beyond = rng.integers(2 * length, 3 * length, count)  # from the mate's first base to the junction

    copy = rng.random(len(whole)) < duplicates
    copy[:1] = False
    originals = np.cumsum(~copy)
    whole[copy] = whole[~copy][rng.integers(0, originals[copy])]
    position, reverse, trusted = position[whole], reverse[whole], trusted[whole]
    along, step = np.arange(length), np.where(reverse, -1, 1)[..., None]
    past = position[:, ::-1, None] - step * (beyond[whole, None, None] - (along - trusted[..., None]))
    codes = bases[np.where(along < trusted[..., None], position[..., None] + step * along, past)]
    codes = np.where(reverse[..., None], 3 - codes, codes).reshape(-1, length)

    wrong = rng.random(codes.shape, np.float32) < error * (0.5 + along / length)
    qualities = rng.integers(28, 41, codes.shape, np.uint8)
    qualities[wrong] = rng.integers(2, 24, wrong.sum())
    codes[wrong] = (codes[wrong] + rng.integers(1, 4, wrong.sum())) % 4
    owner = np.repeat(chromosome[whole], 2)
    return Simulated(
        codes, qualities, owner, position.ravel() - edges[owner], reverse.ravel(), trusted.ravel(), jump[whole], copy
    )
