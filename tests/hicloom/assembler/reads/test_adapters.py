import numpy as np
import pytest

from hicloom.assembler.reads.adapters import trim_adapters
from hicloom.assembler.reads.packed import CODES, LETTERS, reverse_complement
from tests.support.short_reads import random_genome
from tests.support.unipaths import substituted

GENOME = random_genome(400)
KITS = {
    "TruSeq": (b"AGATCGGAAGAGCACACGTC", b"AGATCGGAAGAGCGTCGTGT"),
    "Nextera": (b"CTGTCTCTTATACACATCTCCGAG", b"CTGTCTCTTATACACATCTGACGC"),
    "MGI": (b"AAGTCGGAGGCCAAGCGGTC", b"AAGTCGGATCGTAGCCATGT"),
}


def mates(fragment, kit="TruSeq"):
    strands = fragment, reverse_complement(fragment)
    return [(text + adapter + b"G" * 150)[:150] for text, adapter in zip(strands, KITS[kit], strict=True)]


def trimmed(reads):
    lengths, codes = np.array(list(map(len, reads))), CODES[np.frombuffer(b"".join(reads), np.uint8)]
    qualities = codes + 10
    cut = trim_adapters(lengths, codes, qualities)
    assert np.array_equal(qualities, codes + 10)
    return cut, [LETTERS[part].tobytes() for part in np.split(codes, np.cumsum(lengths))[:-1]]


@pytest.mark.parametrize("kit", KITS)
def test_reads_are_cut_to_their_fragment_whatever_the_kit(kit):
    sizes = [300, 149, 150, 20, 151, 146, 90]
    reads = [read for size in sizes for read in mates(GENOME[:size], kit)]
    assert trimmed(reads) == (4, [read[: sizes[n // 2]] for n, read in enumerate(reads)])


def test_errors_and_unequal_lengths_do_not_hide_an_adapter():
    one, other = mates(GENOME[:100])
    one = substituted(one, 0, 3, 50, 97, 99, 102, 110)
    assert trimmed([b"", other, one, other[:120]]) == (1, [b"", other.rstrip(b"G"), one[:100], other[:100]])


def test_mates_that_lie_in_two_units_of_a_tandem_repeat_stay_whole():
    reads = mates((GENOME[:100] * 3)[:200])
    assert reads[0][:100] == reverse_complement(reads[1][:100])
    assert trimmed(reads) == (0, reads)


def test_a_long_run_of_n_is_cut_off_a_reads_end():
    reads = [b"N" * 100, GENOME[:76] + b"N" * 24, GENOME[:77] + b"N" * 23, b"", b"C" + b"A" * 99, b"N" * 35]
    letters = np.frombuffer(b"".join(reads), np.uint8)
    lengths, codes = np.array(list(map(len, reads))), CODES[letters]
    assert trim_adapters(lengths, codes, np.where(letters == ord("N"), 0, 30).astype(np.uint8)) == 0
    assert lengths.tolist() == [0, 76, 100, 0, 100, 0]
    assert LETTERS[codes[:153]].tobytes() == GENOME[:76] + GENOME[:77]


def test_dark_cycles_are_cut_off_a_reads_end():
    head = GENOME[:49] + b"C"
    reads = [head + b"G" * 50, b"G" * 100, head + b"G" * 23, b"C" * 50 + head]
    assert trimmed(reads) == (0, [head, b"", *reads[2:]])
