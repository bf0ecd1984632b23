"""Random sequence, reads made from it, and the mapper's answers in plain terms."""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np

from hicloom.ingest.mapping import places
from hicloom.ingest.mapping.index import build_index
from hicloom.ingest.mapping.short_reads import place_mates
from hicloom.ingest.sequence import index_sequence
from hicloom.io.sequence.fastq_records import records
from hicloom.io.streams import Stream
from hicloom.spec.enzymes import reverse_complement


class Placed(NamedTuple):
    """`places` holds (5' place, strand) of all that fit best, or is None for a repeat."""

    places: list[tuple[int, str]] | None
    mapq: int


def random_bases(rng, count):
    return "".join(rng.choice(list("ACGT"), count))


def changed(bases, *positions):
    letters = list(bases)
    for at in positions:
        letters[at] = "CGTA"["ACGT".index(letters[at])]
    return "".join(letters)


def with_errors(rng, bases, substitutions, indels=0.0):
    letters = list(changed(bases, *np.flatnonzero(rng.random(len(bases)) < substitutions)))
    for at in np.flatnonzero(rng.random(len(bases)) < indels):
        letters[at] = "" if rng.random() < 0.5 else letters[at] + random_bases(rng, 1)
    return "".join(letters)


def read_from(bases, place, strand, length):
    return bases[place : place + length] if strand == "+" else reverse_complement(bases[place + 1 - length : place + 1])


def fastq(reads, names=None):
    """Each read is its bases, or (bases, qualities)."""
    whole = ((read, "I" * len(read)) if isinstance(read, str) else read for read in reads)
    numbered = zip(names or (f"r{n}" for n in range(len(reads))), whole, strict=True)
    return "".join(f"@{name}\n{bases}\n+\n{qualities}\n" for name, (bases, qualities) in numbered)


def fasta(*contigs):
    return "".join(f">c{number}\n{bases}\n" for number, bases in enumerate(contigs))


def index_of(*contigs, threads=1, **options):
    with TemporaryDirectory() as folder:
        Path(folder, "draft.fa").write_text(fasta(*contigs))
        return build_index(index_sequence(Path(folder, "draft.fa"), "draft", Path(folder))[1], threads, **options)


def records_of(reads):
    with TemporaryDirectory() as folder:
        Path(folder, "reads").write_text(fastq(reads))
        with Stream(Path(folder, "reads"), "reads") as stream:
            (batch,) = records(stream)
            return batch


def in_words(rows):
    def one(row):
        if row[places.COUNT] == places.REPEAT:
            return Placed(None, 0)
        diagonals = sorted(row[places.DIAGONALS :][: row[places.COUNT]])
        return Placed([(d >> 1, "+-"[d & 1]) for d in diagonals], row[places.MAPQ] if diagonals else 0)

    return [one(row) for row in rows.tolist()]


def place(index, *reads):
    return in_words(place_mates(index, [records_of(reads)]))
