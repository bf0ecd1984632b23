"""How rightly hicloom's mapper places reads, beside `bwa mem -5SP`.

python -m benchmarks.mapping simulated ../shared/bench --pairs 100000 --length 50 --errors 0.01
python -m benchmarks.mapping multi-way ../shared/bench --errors 0.03
python -m benchmarks.mapping real DRAFT R1 R2
"""

from __future__ import annotations

import json
import subprocess
import tempfile
import time
import tomllib
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any
from unittest.mock import patch

import click
import numpy as np
import pysam

from benchmarks.referee import load_referee
from hicloom._kernels.arrays import Bools, Ints, edges_of
from hicloom.genome.draft import Draft
from hicloom.ingest.mapping.index import Index, build_index
from hicloom.ingest.mapping.long_reads import place_pieces
from hicloom.ingest.mapping.places import COUNT, DIAGONALS, MAPQ
from hicloom.ingest.mapping.short_reads import place_mates
from hicloom.ingest.sequence import index_sequence
from hicloom.io.reads import Reads
from hicloom.io.sequence.fastq_records import LENGTH

FLOOR = 10
NEAR, FRAGMENT = 300, 900  # bases from a read's true place, and from its mate's
BANDS = (10, 20, 30, 40, 61)
PATH = click.Path(exists=True, path_type=Path)
BWA_INDEX = click.option("--bwa-index", type=Path, help="The prefix of an index of this draft, which saves making one.")
Placed = tuple[Ints, Ints]  # (5' place, MAPQ or -1), each with a row for each mate


@click.group(help=__doc__)
def main() -> None:
    pass


@main.command()
@click.argument("bench", type=PATH)
@click.option("--pairs", default=1_500_000)
@click.option("--length", default=150)
@click.option("--errors", default=0.003)
@click.option("--bam", type=PATH, help="bwa's alignments of these very reads, which saves making them.")
@BWA_INDEX
def simulated(bench: Path, pairs: int, length: int, errors: float, bam: Path | None, bwa_index: Path | None) -> None:
    """The case human-reads. A contact is right if both reads lie at their own place, and misplaced if one lies at
    neither's. In the rest, a read lies at its mate's place, by the piece beyond its junction. The figures by MAPQ
    are for reads whose place the draft has."""
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        truth, chromosomes = _make_case(bench, folder, pairs, length, errors)
        files = folder / "R1.fq.gz", folder / "R2.fq.gz"
        draft, index = _indexed(folder / "draft.fa", folder)
        theirs = _read_bam(bam or _bwa(folder / "draft.fa", files, bwa_index, folder), draft)
        pieces = _pieces(folder / "truth.tsv", draft, chromosomes)
        in_draft = np.zeros(truth.shape, np.bool_)
        for _, first, step, size in pieces.tolist():
            in_draft |= abs(2 * step * (truth - first) - size + 1) < size
        for tool, (place, mapq) in (("hicloom", _ours(index, files)), ("bwa", theirs)):
            found = _on_genome(place, pieces)
            own, kept = abs(found - truth) <= NEAR, _both(mapq >= FLOOR)
            elsewhere = ~own & (abs(found - truth[::-1]) > FRAGMENT)
            figures = {
                "right": int((kept & _both(own)).sum()),
                "wrong_percent": _percent(~_both(own)[kept]),
                "misplaced_percent": _percent(~_both(~elsewhere)[kept]),
            }
            click.echo(json.dumps({"tool": tool, **figures, "by_mapq": _by_mapq(mapq[in_draft], elsewhere[in_draft])}))


@main.command("multi-way")
@click.argument("bench", type=PATH)
@click.option("--reads", "count", default=10_000)
@click.option("--errors", default=0.03, help="A third each are substitutions, insertions and deletions.")
def multi_way(bench: Path, count: int, errors: float) -> None:
    """Reads of eight pieces of human sequence, with 50 bases more than an exponential length of mean 500."""
    rng, bases, letters = np.random.default_rng(1), load_referee(bench, "draft"), np.frombuffer(b"ACGT", np.uint8)
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        draft, sequence = index_sequence(bench / "data/human-x.fa.gz", "draft", folder)
        genome = np.concatenate([sequence.read(n, 0, size) & 0xDF for n, size in enumerate(draft.lengths.tolist())])
        starts = rng.integers(0, len(genome) - 20_000, (count, 8))
        ends = starts + 50 + rng.exponential(500, starts.shape).astype(int)
        with (folder / "reads.fq").open("wb") as fastq:
            for number in range(count):
                parts = [genome[a:b] for a, b in zip(starts[number], ends[number], strict=True)]
                read = np.concatenate([p if rng.random() < 0.5 else bases.COMPLEMENT[p[::-1]] for p in parts])
                kind = (3 * rng.random(len(read)) / errors).astype(int)
                read[kind == 0] = letters[(letters.searchsorted(read[kind == 0]) + rng.integers(1, 4)) % 4]
                read = np.repeat(read, 1 + (kind == 1) - (kind == 2))
                fastq.write(b"@%d\n%b\n+\n%b\n" % (number, read.tobytes(), b"5" * len(read)))
        index = build_index(sequence, 2)
        with Reads([(folder / "reads.fq", "reads")]) as reads:
            batches = [batch for (batch,) in reads.batches()]
    place_pieces(index, batches[0].part(slice(1)))
    began = time.process_time()
    results = [place_pieces(index, batch) for batch in batches]
    rate = sum(int(batch.rows[:, LENGTH].sum()) for batch in batches) / (time.process_time() - began) / 1e6
    read = np.repeat(np.arange(count), np.concatenate([np.diff(edges) for _, edges in results]))
    place, mapq = _columns(np.concatenate([rows for rows, _ in results]))
    within = (starts[read] - 50 <= place[:, None]) & (place[:, None] <= ends[read] + 50)
    right, sure = within.any(axis=1), mapq >= FLOOR
    distinct = len(np.unique((8 * read + within.argmax(axis=1))[right & sure]))
    figures = {
        "found_percent": round(100 * distinct / starts.size, 2),
        "found_twice_percent": round(100 * (int((right & sure).sum()) - distinct) / starts.size, 2),
        "misplaced_percent": _percent(~right[sure]),
        "megabases_a_cpu_second": round(rate, 1),
    }
    click.echo(json.dumps(figures | {"by_mapq": _by_mapq(mapq, ~right)}))


@main.command()
@click.argument("draft_file", type=PATH)
@click.argument("files", nargs=2, type=PATH)
@BWA_INDEX
def real(draft_file: Path, files: tuple[Path, Path], bwa_index: Path | None) -> None:
    """The pairs that each places at MAPQ 10 or more, and how many of those that both place agree within a read."""
    with tempfile.TemporaryDirectory() as temporary:
        draft, index = _indexed(draft_file, Path(temporary))
        other, their_mapq = _read_bam(_bwa(draft_file, files, bwa_index, Path(temporary)), draft)
    (place, mapq), length = _ours(index, files), len(next(iter(pysam.FastxFile(str(files[0])))).sequence or "")
    ours, theirs = _both(mapq >= FLOOR), _both(their_mapq >= FLOOR)
    agree = _both(abs(place - other) <= length)[ours & theirs]
    click.echo(json.dumps({"hicloom": int(ours.sum()), "bwa": int(theirs.sum()), "agree_percent": _percent(agree)}))


def _make_case(bench: Path, folder: Path, pairs: int, length: int, errors: float) -> tuple[Ints, dict[str, int]]:
    """(each read's first base on the true genome, where each chromosome begins on it)."""
    maker, reads = load_referee(bench, "make_case"), load_referee(bench, "reads")
    case = tomllib.loads((bench / "cases.toml").read_text())["human-reads"]
    case["nucleus"]["contacts"] = pairs
    starts, write = [], reads._bases

    def recorded(genome: Any, own_and_mate: Ints, *others: Any) -> Any:
        starts.append(own_and_mate[0])
        return write(genome, own_and_mate, *others)

    with patch.multiple(reads, _bases=recorded, LENGTH=length, SUBSTITUTIONS=errors):
        maker.make(case, bench, folder, 1, False)
    sizes = maker.genome_of(case, bench)[0]
    origins = dict(zip(sizes, edges_of(np.array(list(sizes.values()))).tolist(), strict=False))
    return np.array([np.concatenate(starts[mate::2]) for mate in range(2)]), origins


def _pieces(truth: Path, draft: Draft, origins: dict[str, int]) -> Ints:
    """Rows (first place in the draft, that base on the genome, direction, length)."""
    offsets, pieces = edges_of(draft.lengths), []
    for line in truth.read_text().splitlines()[1:]:
        contig, at, _, chromosome, start, end, strand = line.split()[:7]
        first = origins[chromosome] + (int(start) if strand == "+" else int(end) - 1)
        pieces.append((offsets[draft.numbers[contig]] + int(at), first, int(f"{strand}1"), int(end) - int(start)))
    return np.array(sorted(pieces))


def _on_genome(places: Ints, pieces: Ints) -> Ints:
    begins, firsts, steps, _ = pieces.T
    piece = (begins.searchsorted(places, "right") - 1).clip(0)
    return np.asarray(firsts[piece] + steps[piece] * (places - begins[piece]))


def _indexed(path: Path, folder: Path) -> tuple[Draft, Index]:
    draft, sequence = index_sequence(path, path.name, folder / "index")
    return draft, build_index(sequence, 2)


def _columns(rows: Ints) -> Placed:
    return rows[..., DIAGONALS] >> 1, np.where(rows[..., COUNT] == 1, rows[..., MAPQ], -1)


def _ours(index: Index, files: Sequence[Path]) -> Placed:
    with Reads([(path, path.name) for path in files]) as reads:
        found = np.concatenate([_columns(place_mates(index, batch)) for batch in reads.batches()], axis=1)
    return found[0].reshape(-1, 2).T, found[1].reshape(-1, 2).T


def _bwa(draft: Path, files: Sequence[Path], prefix: Path | None, folder: Path) -> Path:
    if not prefix:
        subprocess.run(["bwa", "index", "-p", prefix := folder / "bwa", draft], check=True, capture_output=True)
    subprocess.run(["bwa", "mem", "-5SP", "-o", folder / "bwa.sam", prefix, *files], check=True, capture_output=True)
    return folder / "bwa.sam"


def _read_bam(path: Path, draft: Draft) -> Placed:
    """The reads are in their files' order. One whose unmapped records were removed must have numbered names."""
    offsets, found = edges_of(draft.lengths), {}
    numbers: dict[str, int] = {}
    with pysam.AlignmentFile(str(path)) as alignments:
        for read in alignments:
            name = read.query_name or ""
            number = int(name[1:]) if name[1:].isdigit() else numbers.setdefault(name, len(numbers))
            if not read.flag & 0x904:
                first = (read.reference_end or 1) - 1 if read.is_reverse else read.reference_start
                found[int(read.is_read2), number] = offsets[read.reference_id] + first, read.mapping_quality
    table = np.full((2, number + 1, 2), -1)
    table[tuple(np.array(list(found)).T)] = list(found.values())
    return table[..., 0], table[..., 1]


def _both(mates: Bools) -> Bools:
    return np.asarray(mates.all(axis=0))


def _by_mapq(mapq: Ints, misplaced: Bools) -> dict[str, float]:
    """The percentage of the reads in each band that are misplaced."""
    return {f"{low}-{high - 1}": _percent(misplaced[(low <= mapq) & (mapq < high)]) for low, high in pairwise(BANDS)}


def _percent(chosen: Bools) -> float:
    return round(100 * int(chosen.sum()) / max(1, chosen.size), 3)


if __name__ == "__main__":
    main()
