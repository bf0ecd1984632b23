import numpy as np
import pytest

from hicloom.genome.layout import Piece
from hicloom.scaffolding.shared.chains import project
from hicloom.scaffolding.three_d_dna.misjoins import edit, localise
from hicloom.scaffolding.three_d_dna.sealing import seal
from hicloom.scaffolding.three_d_dna.triangles import Band, Scores
from tests.support.methods import whole, worked

BINS, BIN = 40, 100


def band(count, depth=4):
    """Of one contig whose pixel (i, j) holds `count(i, j)` contacts, with every bin equally visible."""
    rows = [(0, i * BIN, 0, j * BIN, count(i, j)) for i in range(BINS) for j in range(i + 1, BINS)]
    problem = worked([BINS * BIN], rows)
    found = Band.of(project(whole([BINS * BIN]), problem), problem.contacts, BIN, depth, 1)
    found.visibility[:] = 1
    return found


def test_c_of_b_is_the_value_at_distance_b_in_a_monotonic_matrix():
    ideal = band(lambda i, j: 50 - (j - i))
    assert ideal.saturation(None, 6) == 50 - 7  # exceeded by the pixels within 6 bins
    assert ideal.saturation(50, 6) < ideal.saturation(100, 6) == 43


def test_a_sound_triangle_holds_its_expected_score_whatever_the_jackpots():
    observed, expected = band(lambda i, j: 900 if (i, j) == (18, 21) else 20).triangles(7)
    assert observed[5:-5] == pytest.approx(4 * 5 * 7 / 2)
    assert expected[5:-5] == pytest.approx(4 * 5 * 7 / 2)


def test_a_misjoin_empties_the_triangles_beside_it():
    scores = Scores.of(band(lambda i, j: 0 if i < 20 <= j else 20), 7)
    assert scores.score[16:24] == pytest.approx([0.9, 0.7, 0.4, 0, 0, 0.4, 0.7, 0.9])
    assert scores.score[19:21].tolist() == [0, 0]
    assert scores.below(0.35).tolist() == [[19 * BIN, 21 * BIN]]


def test_the_fine_score_places_a_misjoin():
    rows = [(0, x, 0, x + d, 1) for x in range(0, 3_900, 5) for d in (25, 45, 85) if not x < 2_030 <= x + d]
    problem = worked([4_000], rows)
    found = localise(problem, project(whole([4_000]), problem), np.array([[1_900, 2_200]]), 100, 10)
    assert found.tolist() == [[2_020, 2_040]]


CHAINS = [(Piece(0, 0, 100),), (Piece(1, 0, 100, True), Piece(2, 0, 100))]


def test_editing_excises_a_misjoin_inside_a_contig_and_ignores_one_between_scaffolds():
    edited, excised = edit(worked([100] * 3), [CHAINS], np.array([[95, 102], [130, 135]]), 10)
    assert edited == [[CHAINS[0], (Piece(1, 70, 100, True),), (Piece(1, 0, 65, True), Piece(2, 0, 100))]]
    assert excised == [(Piece(1, 65, 70, True),)]


def test_editing_undoes_a_given_join_without_cutting_and_spares_protected_contigs():
    problem = worked([100] * 3, protected=frozenset({0}))
    edited, excised = edit(problem, [CHAINS], np.array([[40, 45], [203, 205]]), 10)
    assert (edited, excised) == ([[CHAINS[0], CHAINS[1][:1], CHAINS[1][1:]]], [])


def test_sealing_restores_only_between_parts_that_came_together_again():
    left, debris, right = Piece(0, 0, 40), Piece(0, 40, 45), Piece(0, 45, 100)
    together = (right.flipped(), left.flipped())
    assert seal([together], [(debris,)]) == ([(right.flipped(), debris.flipped(), left.flipped())], [])
    for apart in ((left, right.flipped()), (right, left), (left, Piece(1, 0, 9), right)):
        assert seal([apart], [(debris,)]) == ([apart], [(debris,)])
