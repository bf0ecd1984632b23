import numpy as np
import pytest

from hicloom.evaluation.karyotype.centromeres import rabl_centromeres
from hicloom.evaluation.reference.synteny import arm_of, arms, synteny_blocks
from hicloom.evaluation.shared.probes import Anchors
from tests.support.evaluation import genome_of, nucleus

LENGTHS, CENTRES = [5_000_000, 4_000_000, 3_000_000], np.array([1_500_000, 2_600_000, 900_000])


@pytest.mark.parametrize(
    ("order", "blocks"),
    [
        ([1, 2, 3, 4, 5, 6], [(0, 5)]),
        ([-6, -5, -4, -3, -2, -1], [(0, 5)]),
        ([1, 2, -3, 4, 5, 6], [(0, 5)]),
        ([1, 2, 6, 3, 4, 5, 7, 8], [(0, 7)]),
        ([1, 2, -4, -3, 5, 6], [(0, 1), (2, 3), (4, 5)]),
        ([1, 2, 5, 6, 3, 4], [(0, 1), (2, 3), (4, 5)]),
    ],
)
def test_one_stray_marker_does_not_end_a_chain_and_two_do(order, blocks):
    order, along = np.array(order), np.arange(len(order))
    zero = 0 * along
    first, last, _ = synteny_blocks(
        Anchors(zero, zero, along, along, along + 1, zero + 1, zero, abs(order), np.sign(order))
    )
    assert list(zip(first, last, strict=True)) == blocks


def test_the_shorter_arm_is_p_and_a_centromere_is_in_neither():
    listed = arms([0, 1, 3], "abcd", np.array([100, 100, 100, 100]), {0: (20, 30), 1: (70, 80)})
    assert [arm.name for arm in listed] == ["a p", "a q", "b q", "b p", "d"]
    found = arm_of(listed, np.array([0, 0, 0, 1, 2, 3]), np.array([19, 20, 30, 99, 5, 0]))
    assert found.tolist() == [0, -1, 1, 3, -1, 4]


def clustered(places, count, seed):
    rng = np.random.default_rng(seed)
    return rng.choice(places, (2, count)) + rng.normal(0, 50_000, (2, count)).astype(np.int64)


def test_centromeres_are_told_from_telomeres_that_cluster_more_strongly():
    edges, ends = nucleus(LENGTHS)
    tips = clustered(np.concatenate([edges[:-1] + 20_000, edges[1:] - 20_000]), 20_000, 2).clip(0, edges[-1] - 1)
    genome = genome_of(edges, np.concatenate([ends, tips, clustered(edges[:-1] + CENTRES, 2_000, 3)], axis=1))
    found = rabl_centromeres(genome, np.arange(3))
    assert [found[n][0] <= centre < found[n][1] for n, centre in enumerate(CENTRES)] == [True] * 3
    assert max(end - start for start, end in found.values()) < 100_000


def test_no_centromere_is_made_of_noise_or_of_many_equal_peaks():
    edges, ends = nucleus(LENGTHS)
    assert rabl_centromeres(genome_of(edges, ends), np.arange(3)) == {}
    compartment = clustered(np.arange(500_000, edges[-1], 1_000_000), 60_000, 2)
    assert rabl_centromeres(genome_of(edges, np.concatenate([ends, compartment], axis=1)), np.arange(3)) == {}
