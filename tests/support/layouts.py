"""Random drafts and layouts, and a reading of AGP and FASTA that shares no code with the library."""

import gzip
import random
from itertools import pairwise

from hypothesis import strategies as st

from hicloom.genome.layout import Layout, Piece
from hicloom.ingest.sequence import index_sequence

COMPLEMENT = str.maketrans("ACGTRYKMBVDHacgtrykmbvdh", "TGCAYRMKVBHDtgcayrmkvbhd")


def reverse_complement(bases):
    return bases.translate(COMPLEMENT)[::-1]


def read_fasta(path):
    text = (gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()).decode()
    records = (record.partition("\n") for record in f"\n{text}".split("\n>")[1:])
    return {header.split()[0]: "".join(lines.split()) for header, _, lines in records}


def rebuild(agp, contigs):
    """The sequences that an AGP describes."""
    scaffolds = {}
    for row in (line.split("\t") for line in agp.read_text().splitlines() if not line.startswith("#")):
        bases = "N" * int(row[5]) if row[4] in "NU" else contigs[row[5]][int(row[6]) - 1 : int(row[7])]
        assert len(scaffolds.get(row[0], "")) + 1 == int(row[1]) == int(row[2]) - len(bases) + 1
        scaffolds[row[0]] = scaffolds.get(row[0], "") + (reverse_complement(bases) if row[8] == "-" else bases)
    return scaffolds


def random_contigs(lengths, alphabet="ACGT" * 5 + "acgtNnRYKMSWBDHVryb"):
    rng = random.Random(1)
    return {f"c{n}": "".join(rng.choices(alphabet, k=length)) for n, length in enumerate(lengths)}


def indexed(contigs, folder):
    """(Draft, DraftSequence)."""
    (folder / "draft.fa").write_text("".join(f">{name}\n{bases}\n" for name, bases in contigs.items()))
    return index_sequence(folder / "draft.fa", "draft.fa", folder / "index")


@st.composite
def rearranged(draw, lengths):
    """Sequences of these lengths, cut, flipped, shuffled and grouped."""
    pieces = []
    for contig, length in enumerate(lengths):
        edges = sorted({0, length, *draw(st.lists(st.integers(0, length), max_size=3))})
        pieces += [Piece(contig, start, end, draw(st.booleans())) for start, end in pairwise(edges)]
    pieces = draw(st.permutations(pieces))
    edges = sorted({0, len(pieces), *draw(st.lists(st.integers(0, len(pieces)), max_size=5))})
    return Layout.of(pieces[first:last] for first, last in pairwise(edges))
