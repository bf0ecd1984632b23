import gzip

import numpy as np
import pytest

from hicloom.assembler.reads.fastq_packing import pack_reads, short_read_libraries
from hicloom.assembler.reads.packed import Reads, Sequences
from hicloom.errors import InputError
from hicloom.io import streams


def record(name, bases="ACGT", qualities=None):
    return f"@{name}\n{bases}\n+\n{qualities or 'I' * len(bases)}\n"


def saved(folder, *texts):
    for number, text in enumerate(texts):
        (folder / f"f{number}").write_bytes(gzip.compress(text.encode()))
    return [(folder / f"f{number}", f"f{number}") for number in range(len(texts))]


@pytest.mark.parametrize(("offset", "end", "interleaved", "threads"), [(33, "\n", False, 1), (64, "\r\n", True, 3)])
def test_every_base_and_quality_is_kept(tmp_path, monkeypatch, offset, end, interleaved, threads):
    monkeypatch.setattr(streams, "BLOCK", 1000)
    random = np.random.default_rng(1)
    bases = ["".join(random.choice(list("ACGTacgtN."), length)) for length in random.integers(0, 150, 400)]
    scores = [random.integers(2, 41, len(read)) for read in bases]
    records = [
        record(f"r{n // 2}/{n % 2 + 1}", read, "".join(map(chr, marks + offset))).replace("\n", end)
        for n, (read, marks) in enumerate(zip(bases, scores, strict=True))
    ]
    files = saved(tmp_path, *map("".join, [records] if interleaved else [records[::2], records[1::2]]))

    assert short_read_libraries(files) == [list(range(len(files)))]
    assert pack_reads(files, tmp_path, threads) == (200, sum(map(len, bases)), max(map(len, bases)), 0)
    reads, expected = Reads.load(tmp_path), Sequences.of([read.encode() for read in bases])
    assert np.array_equal(reads.bases.words, expected.words)
    assert np.array_equal(reads.bases.starts, expected.starts)
    assert np.array_equal(reads.qualities, np.concatenate(scores) * [base not in "N." for base in "".join(bases)])


def test_adapters_are_left_out(tmp_path):
    short, long = ["AACAGTTCGGATCCTAGACTGGCA", "TGCCAGTCTAGGATCCGAACTGTT"], ["ACGGT" * 8, "CCTGA" * 8]
    files = saved(
        tmp_path, *(record("a", a + "AGATCGGAAGAGC") + record("b", b) for a, b in zip(short, long, strict=True))
    )
    assert pack_reads(files, tmp_path) == (2, 128, 40, 1)
    reads = Reads.load(tmp_path)
    assert ([reads.bases.text(n).decode() for n in range(4)], len(reads.qualities)) == ([*short, *long], 128)


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        ([">a\nACGT\n"], "f0, line 1: is FASTA"),
        (["\n"], "f0: holds no reads"),
        ([record("a") + record("b", "A" * 9000)], "f0, line 5: this read has 9,000 bases.*give its contigs"),
        ([record("a") + record("b")], "f0, line 1: has no mate file.*mates alternate"),
        (["".join(map(record, range(30)))] * 2, "f1: holds the same reads as f0"),
        ([record("a") * 2 + record("b")], "f0, line 9: the read 'b' has no mate"),
        ([record("a") * 2 + record("b") + record("c")], "f0, line 13: the read 'c' should be the mate of 'b'"),
        ([record("a") * 40 + record("b", "A" * 501) * 2], "f0, line 161: this read has 501 bases"),
        ([record("a", "AC", "hB") * 4000 + record("b", "AC", "I#") * 2], r"f0, line 16004: .* not Phred\+64"),
        ([record("a", "") * 2], "f0: holds no bases"),
    ],
)
def test_faults_are_named(tmp_path, texts, message):
    files = saved(tmp_path, *texts)
    with pytest.raises(InputError, match=message):
        pack_reads([files[number] for number in short_read_libraries(files)[0]], tmp_path)
