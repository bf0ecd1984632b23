"""Paired reads to contacts, with bwa: the index, the chunks, and the alignment of one chunk."""

from __future__ import annotations

import shutil
import subprocess
import tempfile
from collections.abc import Callable, Iterator, Sequence
from itertools import chain, count, islice
from pathlib import Path

import numpy as np
from isal import igzip

from hicloom._kernels.arrays import Ints
from hicloom.errors import InputError
from hicloom.genome.draft import Draft
from hicloom.ingest.library import Library, read_library
from hicloom.ingest.sequence import DraftSequence
from hicloom.io.contacts.files import open_contacts
from hicloom.io.contacts.records import Rules
from hicloom.io.programs import failure, output_of
from hicloom.io.sequence.fastq import Pairs
from hicloom.progress import Progress
from hicloom.spec.inputs import chunk_name

INDEX = "draft"
MAX_TARGET = 2**30  # bwa holds a sequence's length in 31 bits, so longer contigs are given to it in parts
CHUNKS_BEFORE_GROWTH = 200  # chunks then double in size, so that no job has more than a few thousand
BATCH = 20_000  # pairs written at a time
# -S -P: align each mate on its own, since Hi-C mates are no fragment's two ends. -5: of a read that crosses a
# ligation junction, the primary alignment is the part at its 5' end. -K: batches do not depend on the threads.
BWA_MEM = ("mem", "-5", "-S", "-P", "-p", "-K", "50000000", "-v", "1")


def bwa() -> str:
    if found := shutil.which("bwa"):
        return found
    remedy = "Install it (`apt install bwa`), or align the reads yourself with `bwa mem -5SP` and give the BAM."
    raise InputError("reads in FASTQ need the program bwa, which is not on the PATH", remedy=remedy)


def build_index(sequence: DraftSequence, folder: Path, scratch: Path) -> None:
    with (scratch / "draft.fa").open("wb") as fasta:
        for number, (contig, start, end) in enumerate(_targets(sequence.draft)):
            fasta.write(b">%d\n" % number)
            for at in range(start, end, 2**24):
                fasta.writelines([sequence.read(contig, at, min(end, at + 2**24)).data, b"\n"])
    with tempfile.TemporaryFile(dir=scratch) as log:
        command: list[str | Path] = [
            bwa(),
            "index",
            "-p",
            (folder / INDEX).absolute(),
            (scratch / "draft.fa").absolute(),
        ]
        if status := subprocess.run(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log).returncode:
            raise ChildProcessError(f"bwa index failed: {failure(status, log)}")


def split_reads(
    files: Sequence[tuple[Path, str]], folder: Path, size: int, threads: int, progress: Progress
) -> list[int]:
    """Write chunks of `size` pairs, and return how many each holds. bwa needs no names or qualities."""
    sizes: list[int] = []
    with Pairs(files, threads) as pairs:
        source = iter(pairs)
        while first := next(source, None):
            members = islice(chain([first], source), size << len(sizes) // CHUNKS_BEFORE_GROWTH)
            numbered, written = zip(count(), members), 0
            with igzip.open(folder / chunk_name(len(sizes)), "wb", compresslevel=1) as chunk:  # type: ignore[no-untyped-call]
                while batch := [
                    b">%d\n%b\n>%d\n%b\n" % (n, a or b"N", n, b or b"N") for n, (a, b) in islice(numbered, BATCH)
                ]:
                    chunk.write(b"".join(batch))
                    written += len(batch)
                    progress(pairs.streams[0].fraction, f"reading {files[0][1]}")
            sizes.append(written)
    return sizes


def align_chunk(
    chunk: Path, index: Path, draft: Draft, min_mapq: int, keep: Callable[[Ints], None], scratch: Path, threads: int
) -> Library:
    targets = Draft.of([end - start for _, start, end in _targets(draft)])
    targets = Draft.of(targets.lengths, [str(number) for number in range(len(targets.names))])
    command: list[str | Path] = [bwa(), *BWA_MEM, "-t", str(threads), (index / INDEX).absolute(), chunk.absolute()]
    try:
        with output_of(command, "bwa's output", 0) as sam, open_contacts(sam, targets, scratch, 1) as reader:
            reader.own_rules = Rules.of(targets, min_mapq)
            return read_library(reader, sam.name, Rules.of(draft, min_mapq), keep, scratch, 1)
    except ChildProcessError as error:
        raise ChildProcessError(f"bwa mem failed: {error}") from None


def _targets(draft: Draft) -> Iterator[tuple[int, int, int]]:
    """Laid end to end, they cover the same axis as the contigs."""
    for contig, length in enumerate(np.asarray(draft.lengths).tolist()):
        yield from ((contig, start, min(length, start + MAX_TARGET)) for start in range(0, length, MAX_TARGET))
