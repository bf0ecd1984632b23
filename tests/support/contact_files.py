"""The same contacts written in every format, and ways to read them back."""

import bz2
import gzip
import lzma
import struct
import tempfile
import zlib
from pathlib import Path
from typing import NamedTuple

import numpy as np
import zstandard

from hicloom.genome.contacts import Contacts
from hicloom.genome.draft import Draft
from hicloom.ingest.builder import Builder
from hicloom.ingest.companions import libraries_of
from hicloom.spec.inputs import InputOptions


class Pair(NamedTuple):
    """Positions are 5' bases, from 1."""

    name: str
    contig1: str
    position1: int
    contig2: str
    position2: int
    strand1: str = "+"
    strand2: str = "-"
    mapq1: int = 60
    mapq2: int = 60

    def mates(self):
        """(mate, contig, leftmost base from 1, length, reverse, MAPQ) of reads of up to 30 bases."""
        for mate, contig, at, strand, mapq in ((1, *self[1:3], self[5], self[7]), (2, *self[3:5], self[6], self[8])):
            length = min(30, at) if strand == "-" else 1
            yield mate, contig, at + 1 - length, length, strand == "-", mapq


def pairs_of(genome):
    names, strands = genome.draft.names, np.random.default_rng(1).choice(["+", "-"], (genome.ends.shape[1], 2)).tolist()
    rows = enumerate(genome.ends.T.tolist())
    return [Pair(f"r{n}", names[a], x + 1, names[b], y + 1, *strands[n]) for n, (a, x, b, y) in rows]


def table(rows, separator="\t", header=""):
    return (header + "".join(separator.join(map(str, row)) + "\n" for row in rows)).encode()


def _sizes(draft):
    return zip(draft.names, draft.lengths.tolist(), strict=True)


def as_pairs(pairs, draft):
    sizes = "".join(f"#chromsize: {name} {length}\n" for name, length in _sizes(draft))
    columns = "#columns: readID chrom1 pos1 chrom2 pos2 strand1 strand2 pair_type mapq1 mapq2\n"
    return table(((*p[:7], "UU", *p[7:]) for p in pairs), header=f"## pairs format v1.0\n{sizes}{columns}")


def _juicer(p):
    return 16 * (p.strand1 == "-"), *p[1:3], 0, 16 * (p.strand2 == "-"), *p[3:5], 1


def sam_records(pairs):
    for p in pairs:
        mates = list(p.mates())
        for (mate, contig, at, length, reverse, mapq), other in zip(mates, mates[::-1], strict=True):
            flag = 1 + 64 * mate + 16 * reverse + 32 * other[4]
            yield p.name, flag, contig, at, mapq, f"{length}M", other[1], other[2], 0, "*", "*"


def sam_text(records, draft, order="unsorted"):
    header = "".join(f"@SQ\tSN:{name}\tLN:{length}\n" for name, length in _sizes(draft))
    return table(records, header=f"@HD\tVN:1.6\tSO:{order}\n{header}")


def as_sorted_sam(pairs, draft):
    return sam_text(sorted(sam_records(pairs), key=lambda r: (draft.numbers[r[2]], r[3])), draft, "coordinate")


def converted(sam, mode):
    """BAM or CRAM, as htslib writes it."""
    import pysam

    with tempfile.TemporaryDirectory() as folder:
        source, target = Path(folder, "in.sam"), Path(folder, "out")
        source.write_bytes(sam)
        pysam.view("--no-PG", "-O", mode, "-o", str(target), str(source), catch_stdout=False)
        return target.read_bytes()


def as_bed(pairs, draft):
    mates = ((p.name, *mate) for p in pairs for mate in p.mates())
    return table(sorted((c, at - 1, at - 1 + n, f"{r}/{m}", q, "+-"[rev]) for r, m, c, at, n, rev, q in mates))


def as_multi_way(pairs, draft):
    records = ((r[0], r[1] & 16 | 2048 * (r[1] >> 7), *r[2:6], "*", 0, 0, "*", "*") for r in sam_records(pairs))
    return sam_text(records, draft)


def as_single_ends(pairs, draft, mate, suffix=""):
    """One mate's file, as an aligner writes it that was not told of the other. Every third read is split."""
    records = list(sam_records(pairs))
    rows = []
    for number, (read, other) in enumerate(zip(records[mate - 1 :: 2], records[2 - mate :: 2], strict=True)):
        rows.append((read[0] + suffix, read[1] & 16, *read[2:6], "*", 0, 0, "*", "*"))
        rows += [(read[0] + suffix, other[1] & 16 | 2048, other[2], 1, 60, "1M", "*", 0, 0, "*", "*")] * (
            number % 3 == 2
        )
    return sam_text(rows, draft)


def as_paired_pieces(pairs, draft):
    """As wf-pore-c's paired-end BAM has them."""
    ranges = (":0000:0310", ":0310:0702")
    return sam_text(((r[0] + ranges[n % 2], *r[1:]) for n, r in enumerate(sam_records(pairs))), draft)


def as_hicpro(counts, draft, size):
    """A matrix and its bins, from the counts of pixels (bin, bin) that are numbered from 0."""
    bins = [(name, at, min(at + size, length)) for name, length in _sizes(draft) for at in range(0, length, size)]
    matrix = table((a + 1, b + 1, count) for (a, b), count in sorted(counts.items()))
    return matrix, table((*row, number) for number, row in enumerate(bins, 1))


def as_hic(counts, draft, size):
    """Version 9, as hictk writes it."""
    import hictkpy

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "map.hic")
        writer = hictkpy.hic.FileWriter(path, dict(_sizes(draft)), [size, 4 * size], tmpdir=folder)
        rows = np.array([(*pixel, count) for pixel, count in sorted(counts.items())]).T.tolist()
        writer.add_pixels_from_dict(dict(zip(("bin1_id", "bin2_id", "count"), rows, strict=True)))
        writer.finalize()
        return path.read_bytes()


def hic_of_one_block(block, name="A", length=250):
    """Version 8, with one sequence in bins of 100."""
    head = b"g\0" + struct.pack("<ii", 0, 1) + name.encode() + b"\0" + struct.pack("<iiii", length, 1, 100, 0)
    block, at = zlib.compress(block), 16 + len(head)
    matrix = struct.pack("<iii3s20xiiiiiqi", 0, 0, 1, b"BP", 100, 3, 1, 1, 0, at, len(block))
    footer = struct.pack("<ii4sqi", 0, 1, b"0_0", at + len(block), len(matrix))
    return b"HIC\0" + struct.pack("<iq", 8, at + len(block) + len(matrix)) + head + block + matrix + footer


def as_bigwig(intervals, draft):
    import pybigtools

    with tempfile.TemporaryDirectory() as folder:
        pybigtools.open(f"{folder}/track.bw", "w").write(dict(_sizes(draft)), sorted(intervals))
        return Path(folder, "track.bw").read_bytes()


def as_valid_pairs(pairs, draft):
    return table((*p[:3], p.strand1, *p[3:5], p.strand2, 300, "HIC_1", "HIC_2", *p[7:], "") for p in pairs)


def pairtools_table(pairs, extra):
    """As `pairtools parse --add-columns` writes: SAM records joined by byte 0x19, and tags that most reads lack."""

    def row(number, p):
        sams = ("\x19".join(map(str, record)) + "\x19CO:Z:a remark" for record in sam_records([p]))
        cells = {"sam": sams, "XA": ["", "b,+7,9M,0;" * (number % 5 == 4)], "mapq": p[7:]}
        return *p[:7], "UU", *(cell for name in extra for cell in cells[name])

    titles = " ".join(f"{name}1 {name}2" for name in extra)
    header = f"#columns: readID chrom1 pos1 chrom2 pos2 strand1 strand2 pair_type {titles}\n"
    return table((row(*numbered) for numbered in enumerate(pairs)), header=header)


# name: (writer, keeps strands, keeps MAPQ)
TEXT_FORMATS = {
    "pairs": (as_pairs, True, True),
    "bare pairs": (lambda pairs, _: table(p[:7] for p in pairs), True, False),
    "juicer 16": (
        lambda pairs, _: table(((*_juicer(p), p[7], "1M", "A", p[8], "1M", "A", p[0], p[0]) for p in pairs), " "),
        True,
        True,
    ),
    "juicer 11": (lambda pairs, _: table(((p.name, *_juicer(p), *p[7:]) for p in pairs), " "), True, True),
    "juicer 9": (lambda pairs, _: table(((*_juicer(p), 1.0) for p in pairs), " "), True, False),
    "juicer 8": (lambda pairs, _: table(map(_juicer, pairs), " "), True, False),
    "juicer 4": (lambda pairs, _: table((p[1:5] for p in pairs), " "), False, False),
    "pa5": (lambda pairs, _: table(p[:5] for p in pairs), False, False),
    "pa5 with mapq": (lambda pairs, _: table((*p[:5], *p[7:]) for p in pairs), False, True),
    "validPairs": (as_valid_pairs, True, True),
    "bed": (as_bed, True, True),
    "sam": (lambda pairs, draft: sam_text(sam_records(pairs), draft), True, True),
    "sorted sam": (as_sorted_sam, True, True),
    "multi-way sam": (as_multi_way, True, True),
}
FORMATS = TEXT_FORMATS | {
    "bam": (lambda pairs, draft: converted(sam_text(sam_records(pairs), draft), "bam"), True, True),
    "sorted bam": (lambda pairs, draft: converted(as_sorted_sam(pairs, draft), "bam"), True, True),
    "cram": (lambda pairs, draft: converted(as_sorted_sam(pairs, draft), "cram,no_ref=1"), True, True),
}


def bgzip(content, size=60_000):
    def block(text):
        packed = zlib.compress(text, 1, wbits=-15)
        head = b"\x1f\x8b\x08\x04\0\0\0\0\0\xff\x06\0BC\x02\0" + struct.pack("<H", len(packed) + 25)
        return head + packed + struct.pack("<II", zlib.crc32(text), len(text))

    return b"".join(block(content[at : at + size]) for at in range(0, len(content), size)) + block(b"")


COMPRESSIONS = {
    "gzip": lambda content: gzip.compress(content, 1, mtime=0),
    "bgzip": bgzip,
    "bzip2": lambda content: bz2.compress(content, 1),
    "xz": lambda content: lzma.compress(content, preset=0),
    "zstd": lambda content: zstandard.ZstdCompressor(write_checksum=True).compress(content),
}


class Ingested(NamedTuple):
    contacts: Contacts
    low: Contacts
    report: dict

    @property
    def library(self):
        return self.report["libraries"][0]


def ingest(draft: Draft, *contents, threads=1, sample=None, **options):
    """Each of `contents` is a path or a file's bytes; messages call the files lib0, lib1 and so on."""
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        builder = Builder(draft, InputOptions(**options), folder, threads)
        files = {}
        for number, content in enumerate(contents):
            path = content if isinstance(content, Path) else folder / f"lib{number}"
            if path is not content:
                path.write_bytes(content)
            files[number] = path, f"lib{number}"
        for numbers in libraries_of(files, draft, folder):
            builder.read([files[number] for number in numbers], sample)
        report = builder.write(folder)
        return Ingested(Contacts.load(folder), Contacts.load(folder / "low"), report)


def rows_of(contacts):
    """(contig, position, contig, position, flags, MAPQ), as stored."""
    first, second = (np.repeat(contigs, np.diff(contacts.starts)) for contigs in contacts[:2])
    columns = first, contacts.pos1, second, contacts.pos2, contacts.flags, contacts.mapq
    return list(zip(*(column.tolist() for column in columns), strict=True))


def expected_rows(pairs, draft, strands=True, mapq=True):
    rows = []
    for p in pairs:
        ends = (p.contig1, p.position1, p.strand1), (p.contig2, p.position2, p.strand2)
        (a, x, r), (b, y, s) = sorted((draft.numbers[c], at - 1, strands and strand == "-") for c, at, strand in ends)
        rows.append((a, x, b, y, r + 2 * s, min(p[7:]) if mapq else 255))
    return sorted(rows, key=lambda row: (row[0], row[2], row[1], *row[3:]))
