import numpy as np
import pytest
from scipy import sparse

from hicloom.scaffolding.shared.chains import joined
from hicloom.scaffolding.three_d_dna.confidence import densest_edges
from hicloom.scaffolding.three_d_dna.scaffolder import megascaffolds
from tests.support.methods import spelled, whole, worked

HEAD, TAIL = 10, 90


def test_confidence_is_density_over_the_next_densest_edge_at_either_end():
    counts = np.zeros((6, 6), np.int32)
    counts[0, 1], counts[1, 2], counts[1, 4], counts[3, 4], counts[2, 5], counts[0, 5] = 99, 12, 8, 6, 3, 1
    sizes = np.array([1.0, 1, 1, 1, 2, 2])
    edges, confidence, _ = densest_edges(sparse.csr_array(counts + counts.T), np.arange(6), sizes)
    assert edges.tolist() == [[1, 2]]  # 3 and 4 are not joined, as 4 is denser with 1
    assert confidence == pytest.approx([12 / 4])


def scaffolds(lengths, rows, tip=None):
    return [spelled(joined(chains)) for chains in megascaffolds(worked(lengths, rows), whole(lengths), tip)]


def test_an_unreliable_edge_is_taken_in_the_next_step():
    rows = [(0, TAIL, 1, TAIL, 20), (1, TAIL, 2, HEAD, 8), (1, HEAD, 2, HEAD, 6)]
    assert scaffolds([100] * 3, rows) == ["0+ 1- 2+"]


def test_a_cycle_loses_its_least_confident_edge():
    rows = [(0, TAIL, 1, HEAD, 5), (1, TAIL, 2, HEAD, 20), (2, TAIL, 0, HEAD, 20), (0, TAIL, 2, TAIL, 2)]
    assert scaffolds([100] * 3, rows) == ["0- 2- 1-"]


def test_the_smallest_scaffold_is_removed_when_no_edge_is_reliable():
    rows = [(0, TAIL, 1, HEAD, 10), (0, TAIL, 2, HEAD, 5)]
    assert scaffolds([100, 100, 50], rows) == ["0+ 1+", "2+"]


def test_polishing_looks_at_the_ends_alone():
    rows = [(0, 995, 1, 5, 5), (0, 400, 1, 600, 50)]
    assert scaffolds([1_000] * 2, rows) == ["0- 1-"]
    assert scaffolds([1_000] * 2, rows, tip=100) == ["0+ 1+"]


@pytest.mark.parametrize("second_half", [6, 9], ids=["in two steps", "tied"])
def test_polishing_joins_neighbours_across_a_short_piece_before_telomeres_can_close_a_cycle(second_half):
    rows = [(0, 995, 1, HEAD, 9), (0, 995, 1, TAIL, second_half), (1, TAIL, 2, 5, 5), (0, 5, 2, 995, 2)]
    lengths = [1_000, 100, 1_000]
    even = [(n, x, n, x + size // 2, 500) for n, size in enumerate(lengths) for x in range(5, size // 2, 25)]
    assert scaffolds(lengths, rows + even, tip=100) == ["0+ 1+ 2+"]


def test_polishing_opens_a_cycle_between_telomeres_that_are_dense_only_by_their_coverage():
    cycle = [(0, 995, 1, 5, 20), (0, 5, 1, 995, 30)]
    inward = [(0, 5, 0, 500, 60), (1, 995, 1, 500, 60)]
    assert scaffolds([1_000] * 2, cycle + inward, tip=100) == ["0+ 1+"]
