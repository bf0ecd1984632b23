from dataclasses import replace

import numpy as np
import pytest

from hicloom.evaluation.findings.against_reference import Alignment
from hicloom.evaluation.shared.scaffolds import Assembly
from hicloom.genome.draft import Draft
from hicloom.genome.layout import Layout, Piece, Role
from tests.support.evaluation import aligned, signed, tiled


def test_the_hic_hiker_papers_example_has_one_local_error_and_four_global_ones():
    figures = aligned([7], [[1, -2, 3, 4, -7, -6, -5]]).figures
    assert figures["hic_hiker"] == {"triples": 4, "local_orientation_error": 0.25}
    assert figures["3d_dna"]["orientation"] == pytest.approx(3 / 7, abs=1e-6)


def test_chunk_figures_of_one_foreign_and_one_flipped_contig():
    chunks = aligned([4, 20], [[1, -2, 3, 4, 5]]).figures["3d_dna"]
    expected = {
        "anchoring": 40 / 50,
        "global_ordering": 1 - 45 / 780,
        "local_ordering": 30 / 39,
        "orientation": 30 / 40,
    }
    assert chunks == pytest.approx(expected, abs=1e-6)


def test_lachesis_figures():
    figures = aligned([6, 14], [[1, 3, 2, 4, -5, 6, 7], [8]]).figures["lachesis"]
    assert figures["clustered_contigs"] == figures["clustered_bases"] == 7 / 8
    assert figures["misclustered_contigs"] == pytest.approx(1 / 7, abs=1e-6)
    assert figures["ordering_error_contigs"] == pytest.approx(2 / 7, abs=1e-6)  # 3 and 2
    assert figures["orientation_error_bases"] == pytest.approx(2 / 7, abs=1e-6)  # 5, and 2 after 3


@pytest.mark.parametrize(
    ("scaffolds", "whole"),
    [
        ([range(1, 21), range(-40, -20)], 2),
        ([range(1, 20), [20], range(21, 41)], 2),
        ([range(1, 18), [18, 19, 20], range(21, 41)], 1),
        ([range(1, 41)], 0),
        ([[*range(11, 21), *range(1, 11)], range(21, 41)], 1),
        ([range(1, 5), range(21, 41)], 1),
    ],
)
def test_a_whole_chromosome_is_complete_pure_and_ordered(scaffolds, whole):
    assert aligned([20, 20], scaffolds).figures["whole"] == whole


def test_haplotigs_are_not_judged():
    draft, probes = tiled([4])
    first, second = signed([[1, 2, 3], [4]]).scaffolds
    layout = Layout((first, replace(second, role=Role.HAPLOTIG)))
    figures = Alignment(Assembly.of(layout, draft), probes, 15_000).figures
    assert (figures["scaffolds"], figures["whole"]) == (1, 1)


def test_contigs_end_at_joins_cuts_and_gaps_of_ten():
    draft = replace(Draft.of([1_000, 500]), gaps=np.array([[0, 100, 109], [0, 400, 410], [1, 490, 500]]))
    assembly = Assembly.of(Layout.of([[Piece(1, 0, 500), Piece(0, 0, 700, True)], [Piece(0, 700, 1_000)]]), draft)
    rows = np.column_stack([assembly.scaffold, assembly.start, assembly.end, assembly.strand]).tolist()
    assert rows == [[0, 0, 490, 1], [0, 600, 890, -1], [0, 900, 1_300, -1], [1, 0, 300, 1]]


@pytest.mark.parametrize(
    ("scaffolds", "whole"), [([[1, 2, 3, 4], [5, 6, 7, 8]], 1), ([[1, 2, 3], [4], [5, 6], [7, 8]], 0)]
)
def test_each_haplotype_is_held_against_its_own_copy_of_the_reference(scaffolds, whole):
    draft, probes = tiled([4, 4])
    draft = replace(draft, haplotype=np.repeat([0, 1], 4))
    hits = probes.hits._replace(sequence=0 * probes.hits.sequence)
    probes = replace(probes, names=["chr1"], lengths=probes.lengths[:1], chromosomes=probes.chromosomes[:1], hits=hits)
    figures = Alignment(Assembly.of(signed(scaffolds), draft), probes, 15_000).figures
    assert (figures["whole"], figures["nga50"]) == (whole, 400_000 if whole else 200_000)


@pytest.mark.parametrize(
    ("scaffolds", "pairs", "valid"),
    [
        ([[-4, -3, -2, -1], [5, 6]], 40, 1),
        ([[1, 2, 3, 4, 7]], 40, 0.75),  # another chromosome
        ([[1, 2, -3, 4, 5]], 40, 0.5),
        ([[1, 2, 3, 5, 6]], 40, 0.75),  # 100 kb too far
    ],
)
def test_long_range_accuracy(scaffolds, pairs, valid):
    figures = aligned([6, 2], scaffolds).figures["allpaths_lg"]
    assert figures["pairs"] == pytest.approx(pairs, abs=2)  # and one that falls just short at each end
    assert figures["long_range_accuracy"] == pytest.approx(valid, abs=0.02)


def test_scaffolds_under_100_kb_have_no_long_range_accuracy():
    assert aligned([2], [[1], [2]], size=60_000).figures["allpaths_lg"] == {"pairs": 0, "long_range_accuracy": None}
