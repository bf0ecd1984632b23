import numpy as np
import pytest

from hicloom.assembler.contigs.bridges import bridges
from hicloom.assembler.gap_filling.recruits import Paired
from hicloom.assembler.reads.alignment import place
from hicloom.assembler.reads.jumps import learn
from hicloom.assembler.reads.packed import Sequences, reverse_complement
from tests.support.placing import index_of
from tests.support.short_reads import fragment_pairs, random_genome

K = 96
GENOME = random_genome(6000, seed=1)


def bridged(texts, open_ends, haplotypes=(GENOME,)):
    unipaths, reads = Sequences.of(texts), fragment_pairs(haplotypes, 40).reads
    placements = place(index_of(unipaths), reads, 1)
    library = learn(placements, reads, unipaths.lengths, "reads", "fragments")
    return bridges(unipaths, np.array(open_ends, np.int64), K, Paired(reads, [placements], library), 2)


@pytest.mark.parametrize("gap", [-90, -20, 0, 60])
def test_a_bridge_runs_from_one_last_kmer_to_the_next_first(gap):
    found = bridged([GENOME[:3000], reverse_complement(GENOME[3000 + gap :])], [0, 1, 2, 3])
    assert found == [(0, 3, GENOME[3000 - K : 3000 + gap + K])]


def test_each_allele_gets_a_bridge():
    other = GENOME[:3010] + GENOME[3013:]
    found = bridged([GENOME[:3000], GENOME[3030:]], [0, 3], [GENOME, other])
    assert sorted(found) == sorted([(0, 2, GENOME[3000 - K : 3030 + K]), (0, 2, other[3000 - K : 3027 + K])])


def test_only_open_ends_that_fragments_join_are_bridged():
    assert bridged([GENOME[:3000], GENOME[3030:]], [0]) == []
    assert bridged([GENOME[:3000], GENOME[3030:]], []) == []
    assert bridged([GENOME[:3000], GENOME[3500:]], [0, 1, 2, 3]) == []
