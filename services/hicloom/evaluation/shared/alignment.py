"""Where short sequences lie in a genome, by minimap2."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import mappy
import numpy as np

from hicloom._kernels.arrays import Bools, Floats, Ints
from hicloom._kernels.threads import ordered_map
from hicloom.progress import Progress, no_progress
from hicloom.spec.evaluation import INDEX_BASES

Fetch = Callable[[int, int, int], bytes]  # (sequence number, start, end) to bases
Part = Sequence[tuple[int, int, int]]  # rows (sequence, start, end) of a genome, indexed together
SEED = 15  # bases; with the short-read preset's own 21, one SNP hides a marker of 70
MIN_MAPQ = 20
MIN_MATCHES = 100  # chance gives alignments of up to half this in a genome of some Gb
SECOND_HIT = 0.9  # a hit in another part of the genome with this share of the best one's matches makes a query a repeat
BATCH = 500  # queries handed to a thread at once
LINE = 1 << 22


class Hits(NamedTuple):
    """One row a query. `position` is where its middle lies and `strand` is 1 or -1; `sequence` is -1 for no hit."""

    sequence: Ints
    position: Ints
    strand: Ints
    identity: Floats
    unique: Bools


def locate(
    query: Callable[[int], bytes],
    count: int,
    lengths: Ints,
    fetch: Fetch,
    scratch: Path,
    *,
    preset: str = "map-ont",
    threads: int = 1,
    progress: Progress = no_progress,
    index_bases: int = INDEX_BASES,
) -> Hits:
    """Align `query(0)` to `query(count - 1)`. The genome is indexed `index_bases` at a time, which bounds memory."""
    best, second = np.zeros((count, 6), np.int64), np.zeros(count, np.int64)
    parts, path = list(index_parts(lengths, index_bases)), scratch / "genome.fa"
    for done, part in enumerate(parts):
        progress(done / len(parts), "indexing")
        align = partial(_align, build_index(part, fetch, path, threads, preset=preset, k=SEED), part, query)
        found = np.zeros_like(best)
        batches = [range(first, min(first + BATCH, count)) for first in range(0, count, BATCH)]
        for batch, rows in zip(batches, ordered_map(align, batches, threads), strict=True):
            found[batch.start : batch.stop] = rows
            progress((done + batch.stop / count) / len(parts), "aligning")
        del align  # so that two indexes are never held at once
        second = np.maximum(second, np.minimum(best[:, 0], found[:, 0]))
        best = np.where(found[:, :1] > best[:, :1], found, best)
    matches, columns, mapq, sequence, position, strand = best.T
    return Hits(
        np.where(matches > 0, sequence, -1),
        np.clip(position, 0, lengths[sequence] - 1),
        strand,
        matches / np.maximum(columns, 1),
        (mapq >= MIN_MAPQ) & (second < SECOND_HIT * matches),
    )


def index_parts(lengths: Ints, limit: int) -> Iterator[Part]:
    """Only a sequence longer than `limit` is divided."""
    part: list[tuple[int, int, int]] = []
    size = 0
    for sequence, length in enumerate(lengths.tolist()):
        for start in range(0, length, limit):
            end = min(start + limit, length)
            if size + end - start > limit:
                yield part
                part, size = [], 0
            part.append((sequence, start, end))
            size += end - start
    yield part


def build_index(part: Part, fetch: Fetch, path: Path, threads: int, **settings: str | int) -> mappy.Aligner:
    """Sequences are named by their rows in `part`. `settings` are mappy's."""
    with path.open("wb") as fasta:
        for number, (sequence, start, end) in enumerate(part):
            fasta.write(b">%d\n" % number)
            fasta.writelines(fetch(sequence, at, min(at + LINE, end)) + b"\n" for at in range(start, end, LINE))
    aligner = mappy.Aligner(str(path), n_threads=threads, **settings)
    path.unlink()
    if not aligner:
        raise OSError("minimap2 could not index the genome")
    return aligner


def _align(aligner: mappy.Aligner, part: Part, query: Callable[[int], bytes], batch: range) -> Ints:
    """Rows (matches, alignment columns, MAPQ, sequence, position, strand) of each query's best hit."""
    rows, buffer = np.zeros((len(batch), 6), np.int64), mappy.ThreadBuffer()
    for row, number in enumerate(batch):
        bases = query(number)
        hits = list(aligner.map(bases.decode("ascii"), buf=buffer))
        if hits and (hit := hits[0]).mlen >= min(MIN_MATCHES, len(bases) // 2):
            sequence, start, _ = part[int(hit.ctg)]
            middle = (hit.r_st + hit.r_en + hit.strand * (len(bases) - hit.q_st - hit.q_en)) // 2
            rows[row] = hit.mlen, hit.blen, hit.mapq, sequence, start + middle, hit.strand
    return rows
