import numpy as np
import pytest

from hicloom.assembler.reads import filling
from hicloom.assembler.reads.kmers import Partition
from hicloom.assembler.reads.packed import Sequences, reverse_complement
from tests.support.short_reads import random_genome

GENOME = random_genome(600, 1)


def filled(folder, fragment, *others):
    """What becomes of the first fragment's reads."""
    reads = Sequences.of(
        [read for text in (fragment, *others) for read in (text[:100], reverse_complement(text[-100:]))]
    )
    closures = np.concatenate(list(filling.third_reads(reads, Partition(0, 1, 2**30, folder))))
    result = filling.filled(reads.part(0, 2), 0, closures[closures >> filling.PAIR_SHIFT == 0]).fragments
    return [result.text(n) for n in range(result.number)]


def test_a_long_overlap_needs_no_third_read(tmp_path):
    assert filled(tmp_path, GENOME[:140]) == [GENOME[:140]]


@pytest.mark.parametrize("length", [170, 200, 220])
def test_a_third_read_closes_a_short_overlap_or_a_gap_from_either_strand(tmp_path, length):
    fragment, after, before = GENOME[200 : 200 + length], GENOME[255:415], GENOME[195:355]
    assert filled(tmp_path, fragment) == [fragment[:100], reverse_complement(fragment[-100:])]
    for third in (after, before, reverse_complement(after), reverse_complement(before)):
        assert filled(tmp_path, fragment, third) == [fragment]


def test_a_third_read_whose_partner_lies_elsewhere_closes_nothing(tmp_path):
    assert len(filled(tmp_path, GENOME[200:420], GENOME[255:355] + random_genome(100, 2))) == 2


def test_mates_that_end_in_two_units_of_a_repeat_do_not_collapse_it(tmp_path):
    unit = GENOME[500:530]
    genome = GENOME[:270] + unit + b"ACGTA" + unit + GENOME[300:]
    fragment = genome[200:405]
    assert filled(tmp_path, fragment, genome[250:410]) in (
        [fragment],
        [fragment[:100], reverse_complement(fragment[-100:])],
    )


def test_the_commoner_allele_fills_a_gap(tmp_path):
    other = GENOME[:310] + reverse_complement(GENOME[310:311]) + GENOME[311:]
    assert filled(tmp_path, GENOME[200:420], other[254:414], GENOME[255:415], GENOME[256:416]) == [GENOME[200:420]]
