"""Paired FASTQ to the packed reads that assembly works on."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hicloom._kernels.arrays import Bytes, Ints
from hicloom._kernels.jit import lean_kernel
from hicloom._kernels.threads import ordered_map
from hicloom.assembler.reads.adapters import trim_adapters
from hicloom.assembler.reads.packed import words_for
from hicloom.errors import InputError
from hicloom.io.sequence.fastq import Pairs, first_reads, libraries_among
from hicloom.io.sequence.fastq_records import BASES, LENGTH, LINE, QUALITIES, WHOLE, Records
from hicloom.io.streams import Stream
from hicloom.progress import Progress, no_progress

LONGEST_READ = 500  # no short-read sequencer gives more
BEST_QUALITY = 63
SANGER, OLD_ILLUMINA = 33, 64  # the character that stands for quality 0
SOLEXA_FLOOR = -5  # the oldest scale went below 0
OLD_BEST = range(OLD_ILLUMINA + 28, OLD_ILLUMINA + 46)  # where the best of many old qualities lies: Q59 to Q76 if new
INTERLEAVED = "A library may also be one file in which mates alternate. Unpaired reads are not used."
_A, _C, _G, _T = b"acgt"


class Packed(NamedTuple):
    """`with_adapters` counts the pairs whose adapters were cut off; `bases` and `longest` are of what is left."""

    pairs: int
    bases: int
    longest: int
    with_adapters: int


class _Mates(NamedTuple):
    """First mates, or second mates, with their file's name and its character for quality 0."""

    records: Records
    name: str
    offset: int


def short_read_libraries(files: Sequence[tuple[Path, str]]) -> list[list[int]]:
    """The numbers of each library's one or two files. Only their first reads are looked at."""
    for path, name in files:
        with Stream(path, name) as stream:
            if stream.head.startswith((b"BAM\x01", b"CRAM")):
                remedy = "Give the reads as FASTQ: samtools collate and samtools fastq make it."
                raise InputError("holds alignments, not reads", file=name, remedy=remedy)
        if not (head := first_reads(path, name)):
            raise InputError("holds no reads", file=name, remedy=WHOLE)
        longest = max(head, key=lambda read: len(read.bases))
        _check_length(len(longest.bases), name, longest.line)
    return libraries_among(dict(enumerate(files)), INTERLEAVED)


def pack_reads(
    files: Sequence[tuple[Path, str]], folder: Path, threads: int = 1, progress: Progress = no_progress
) -> Packed:
    """Write the files of `Reads.load` from (path, name) of FASTQ files, one library after another.

    It takes the memory of a few blocks.
    """
    pairs = bases = longest = with_adapters = 0
    waiting = np.zeros(0, np.uint8)  # the bases that do not fill a byte yet

    with (
        (folder / "words.bin").open("wb") as words,
        (folder / "starts.bin").open("wb") as starts,
        (folder / "qualities.bin").open("wb") as qualities,
    ):
        starts.write(bytes(8))
        for lengths, codes, scores, cut in ordered_map(_decode, _batches(files, threads, progress), threads):
            starts.write((bases + np.cumsum(lengths)).data)
            qualities.write(scores.data)
            codes = np.concatenate([waiting, codes])
            words.write(_four_a_byte(codes[: len(codes) // 4 * 4]).data)
            waiting = codes[len(codes) // 4 * 4 :]
            pairs, bases, longest = pairs + len(lengths) // 2, bases + len(scores), max(longest, int(lengths.max()))
            with_adapters += cut
        words.write(_four_a_byte(np.pad(waiting, (0, 4 - len(waiting)))).data)
        words.truncate(8 * words_for(bases))
    if not bases:
        raise InputError("holds no bases", file=files[0][1], remedy=WHOLE)
    return Packed(pairs, bases, longest, with_adapters)


def _batches(files: Sequence[tuple[Path, str]], threads: int, progress: Progress) -> Iterator[list[_Mates]]:
    libraries = short_read_libraries(files)
    for done, library in enumerate(libraries):
        with Pairs([files[number] for number in library], threads) as pairs:
            names, offsets = [files[library[0]][1], files[library[-1]][1]], None
            for both in pairs.batches():
                offsets = offsets or [_quality_offset(batch) for batch in both]
                yield list(map(_Mates, both, names, offsets))
                progress((done + pairs.streams[0].fraction) / len(libraries), f"reading {names[0]}")


def _check_length(length: int, name: str, line: int) -> None:
    if length > LONGEST_READ:
        cause = f"this read has {length:,} bases, and hicloom assembles short reads of up to {LONGEST_READ}"
        remedy = "Assemble long reads with an assembler for them, and give its contigs as the draft."
        raise InputError(cause, file=name, line=line, remedy=remedy)


def _quality_offset(batch: Records) -> int:
    """Illumina counted from 64 until 2011. No character is then low, and the best are higher than any is today."""
    spans = batch.rows[:2000, [QUALITIES, LENGTH]].tolist()
    seen = np.concatenate([batch.data[start : start + length] for start, length in spans])
    old = len(seen) and seen.min() >= OLD_ILLUMINA + SOLEXA_FLOOR and int(seen.max()) in OLD_BEST
    return OLD_ILLUMINA if old else SANGER


def _decode(both: Sequence[_Mates]) -> tuple[Ints, Bytes, Bytes, int]:
    """The reads' lengths, bases and qualities, with mates in turn; and the pairs that lost adapters."""
    lengths = np.column_stack([mates.records.rows[:, LENGTH] for mates in both]).ravel()
    places = np.cumsum(lengths) - lengths
    codes, scores = np.empty((2, lengths.sum()), np.uint8)
    for mate, (batch, name, offset) in enumerate(both):
        longest = batch.rows[batch.rows[:, LENGTH].argmax()]
        _check_length(int(longest[LENGTH]), name, int(longest[LINE]))
        rows, floor = np.ascontiguousarray(batch.rows), offset + SOLEXA_FLOOR * (offset == OLD_ILLUMINA)
        wrong = _transcribe(batch.data, rows, places[mate::2].copy(), offset, floor, codes, scores)
        if wrong >= 0:
            cause = f"this read's qualities are not Phred+{offset}, as those at the top of the file are"
            remedy = "Give runs whose qualities are written differently as separate libraries."
            raise InputError(cause, file=name, line=int(rows[wrong, LINE]) + 3, remedy=remedy)
    cut = trim_adapters(lengths, codes, scores)
    return lengths, codes[: lengths.sum()], scores[: lengths.sum()], cut


def _four_a_byte(codes: Bytes) -> Bytes:
    """One multiplication moves the two bits of each of four bytes into the highest byte."""
    return np.asarray(codes.view("<u4") * np.uint32(0x01041040) >> np.uint32(24), np.uint8)


@lean_kernel
def _transcribe(data: Bytes, rows: Ints, places: Ints, offset: int, floor: int, codes: Bytes, scores: Bytes) -> int:
    """Any letter but A, C, G and T becomes an A of quality 0. Returns the first row with a character under `floor`.

    Unsigned indices, and values that stay bytes, let the inner loop be vectorised.
    """
    zero, best = np.uint8(offset), np.uint8(offset + BEST_QUALITY)
    for row in range(len(rows)):
        letters, marks, place = np.uint64(rows[row, BASES]), np.uint64(rows[row, QUALITIES]), np.uint64(places[row])
        low = False
        for step in range(rows[row, LENGTH]):
            n = np.uint64(step)
            letter, mark = np.uint8(data[letters + n] | 32), data[marks + n]
            known = np.uint8(255 * ((letter == _A) | (letter == _C) | (letter == _G) | (letter == _T)))
            codes[place + n] = (letter >> 1 ^ letter >> 2) & 3 & known
            scores[place + n] = (min(max(mark, zero), best) - zero) & known
            low |= mark < np.uint8(floor)
        if low:
            return row
    return -1
