"""Paired reads to contacts and alignments, with bwa."""

from __future__ import annotations

import re
import shutil
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from pathlib import Path

import numpy as np

from hicloom._kernels.arrays import Ints
from hicloom.errors import InputError
from hicloom.genome.draft import Draft
from hicloom.ingest.library import Library, read_library
from hicloom.ingest.sequence import DraftSequence
from hicloom.io.contacts.files import open_contacts
from hicloom.io.contacts.records import Rules
from hicloom.io.contacts.samtools import samtools
from hicloom.io.programs import failure, output_of
from hicloom.io.streams import Block
from hicloom.io.text import decoded

INDEX = "draft"
MAX_TARGET = 2**30  # bwa holds a sequence's length in 31 bits, so longer contigs are given to it in parts
# -S -P: align each mate on its own, since Hi-C mates are no fragment's two ends. -5: of a read that crosses a
# ligation junction, the primary alignment is the part at its 5' end. -K: batches do not depend on the threads.
BWA_MEM = ("mem", "-5", "-S", "-P", "-p", "-K", "50000000", "-v", "1")


def bwa() -> str:
    if found := shutil.which("bwa"):
        return found
    remedy = "Install it (`apt install bwa`), or leave the option out: hicloom's own mapper needs no program."
    raise InputError("--aligner bwa needs the program bwa, which is not on the PATH", remedy=remedy)


def bwa_version() -> str:
    usage = subprocess.run([bwa()], stdin=subprocess.DEVNULL, capture_output=True).stderr
    return decoded(found[1]) if (found := re.search(rb"Version: (\S+)", usage)) else "unknown"


def index_for_bwa(sequence: DraftSequence, named: bool, folder: Path, scratch: Path) -> None:
    """Contigs are numbered unless they must be `named`, since a draft may have names that SAM does not allow."""
    with (scratch / "draft.fa").open("wb") as fasta:
        for name, contig, start, end in _targets(sequence.draft, named):
            fasta.write(f">{name}\n".encode())
            for at in range(start, end, 2**24):
                fasta.writelines([sequence.read(contig, at, min(end, at + 2**24)).data, b"\n"])
    with tempfile.TemporaryFile(dir=scratch) as log:
        paths = (folder / INDEX).absolute(), (scratch / "draft.fa").absolute()
        command: list[str | Path] = [bwa(), "index", "-p", *paths]
        if status := subprocess.run(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log).returncode:
            raise ChildProcessError(f"bwa index failed: {failure(status, log)}")


def align_chunk(
    chunk: Path, index: Path, keep: Callable[[Ints], None], cram: Path | None, scratch: Path, threads: int
) -> Library:
    """`keep` is given the contacts of every MAPQ. To write a `cram`, the index must be named."""
    draft = Draft.load(index)
    names, _, starts, ends = zip(*_targets(draft, cram is not None), strict=True)
    targets = Draft.of(np.subtract(ends, starts), names)
    command: list[str | Path] = [bwa(), *BWA_MEM, "-t", str(threads), (index / INDEX).absolute(), chunk.absolute()]
    try:
        with output_of(command, "bwa's output", 0) as sam, open_contacts(sam, targets, scratch, 1) as reader:
            reader.own_rules = Rules.of(targets, 0)
            if cram:
                reader.blocks = _saved(reader.blocks, targets, cram)
            return read_library(reader, sam.name, Rules.of(draft, 0), keep, scratch, 1)
    except ChildProcessError as error:
        raise ChildProcessError(f"bwa mem failed: {error}") from None


def join_crams(parts: list[Path], cram: Path, scratch: Path) -> None:
    (scratch / "parts").write_bytes(b"".join(bytes(part.absolute()) + b"\n" for part in parts))
    with tempfile.TemporaryFile(dir=scratch) as log:
        command = samtools("cat", "--no-PG", "-b", scratch / "parts", "-o", cram)
        if status := subprocess.run(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log).returncode:
            raise ChildProcessError(f"the alignments could not be joined: {failure(status, log)}")


def _saved(blocks: Iterator[Block], targets: Draft, cram: Path) -> Iterator[Block]:
    """The blocks of SAM, which are written on their way. The CRAM holds its own bases, so it needs no reference."""
    sequences = (f"@SQ\tSN:{name}\tLN:{size}\n" for name, size in zip(targets.names, targets.lengths, strict=True))
    program = f"@PG\tID:bwa\tPN:bwa\tVN:{bwa_version()}\tCL:bwa {' '.join(BWA_MEM)}\n"
    command = samtools("view", "--no-PG", "-O", "cram,version=3.0,no_ref=1", "-o", cram, "-")
    with ExitStack() as stack:
        log = stack.enter_context(tempfile.TemporaryFile())
        child = stack.enter_context(subprocess.Popen(command, stdin=subprocess.PIPE, stdout=log, stderr=log))
        assert child.stdin
        with suppress(BrokenPipeError), child.stdin:  # its status tells why
            child.stdin.write("".join(["@HD\tVN:1.6\tSO:unsorted\tGO:query\n", *sequences, program]).encode())
            for block in blocks:
                child.stdin.write(block.data[: block.size].data)
                yield block
        if child.wait():
            raise ChildProcessError(f"its alignments could not be written: {failure(child.returncode, log)}")


def _targets(draft: Draft, named: bool) -> Iterator[tuple[str, int, int, int]]:
    """(name, contig, start, end). Laid end to end, they cover the same axis as the contigs."""
    for contig, length in enumerate(np.asarray(draft.lengths).tolist()):
        name = draft.names[contig] if named else str(contig)
        for start in range(0, length, MAX_TARGET):
            end = min(length, start + MAX_TARGET)
            yield name if length <= MAX_TARGET else f"{name}:{start + 1}-{end}", contig, start, end
