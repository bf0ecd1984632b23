from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hicloom.genome.layout import Piece
from hicloom.scaffolding import salsa
from hicloom.scaffolding.salsa.coverage import lowest_point, maximum_subarray, physical_coverage
from hicloom.scaffolding.salsa.graph import end_graph, insert_small, join_greedily
from hicloom.scaffolding.shared.sites import BASES_PER_SITE
from hicloom.simulate import simulate
from hicloom.spec.published import SalsaOptions
from tests.support.methods import simulated, whole, worked
from tests.support.truth import adjacency_errors


@given(st.lists(st.integers(-9, 9), max_size=12))
def test_the_maximum_subarray_is_that_of_brute_force(values):
    first, last = maximum_subarray(np.array(values, float))
    assert sum(values[first:last]) == max(sum(values[a:b]) for b in range(len(values) + 1) for a in range(b + 1))


def test_physical_coverage_counts_the_pairs_that_span_a_base():
    rows = [(0, 500, 0, 3_500, 2), (0, 2_500, 0, 4_200, 1), (0, 4_000, 1, 100, 7), (1, 100, 1, 1_100, 1)]
    first, second = physical_coverage(worked([4_500, 2_000], rows), [Piece(0, 0, 4_500), Piece(1, 0, 2_000)])
    assert (first.tolist(), second.tolist()) == ([0, 2, 2, 3, 1], [0, 1, 0])


def test_a_drop_is_judged_against_both_flanks():
    hill = np.minimum(np.arange(101), np.arange(101)[::-1]) * 10
    assert lowest_point(hill, 0.3) is None
    assert lowest_point(np.concatenate([hill, hill[1:] // 4]), 0.3) == 100
    assert lowest_point(np.concatenate([hill, hill[1:]]) // 40, 0.3) is None  # too few pairs to tell


def test_an_edge_weighs_its_links_over_the_sites_in_its_two_ends():
    lengths = [100 * BASES_PER_SITE, 8 * BASES_PER_SITE]
    rows = [(0, lengths[0] - 5, 1, 5, 28), (0, lengths[0] // 2, 1, 5, 99), (0, 5, 1, 5, 2), (1, 5, 1, 8_000, 50)]
    graph = end_graph(worked(lengths, rows), whole(lengths), 10 * BASES_PER_SITE, 3)
    assert graph == [{}, {2: 28 / (10 + 4)}, {1: 2}, {}]


def graph_of(contigs, weights):
    graph = [{} for _ in range(2 * contigs)]
    for (a, b), weight in weights.items():
        graph[a][b] = graph[b][a] = weight
    return graph


def test_greedy_joining_uses_an_end_once_and_drops_the_lighter_edge_of_a_cycle():
    assert join_greedily(graph_of(3, {(0, 2): 5, (1, 3): 9, (3, 4): 8})) == [[0, 3], [4]]


@pytest.mark.parametrize(("weight", "expected"), [(6, [[0, 2, 7, 4]]), (4, [[0, 2, 4], [6]])])
def test_a_small_contig_is_inserted_where_it_adds_weight(weight, expected):
    graph = graph_of(4, {(1, 2): 20, (3, 4): 10, (3, 7): weight, (6, 4): weight, (1, 6): 3})
    paths, inserted = insert_small(graph, join_greedily(graph), 3)
    assert (paths, inserted) == (expected, 2 - len(expected))


def test_the_method_cuts_the_misjoins_and_makes_most_joins():
    genome = simulate(megabases=(5, 4, 3), n50=300_000, misjoins=2, contacts=600_000)
    corrected = salsa.correct_misjoins(simulated(genome), SalsaOptions(salsa_coverage_drop=0.35)).layout
    before = adjacency_errors(corrected, genome.truth)
    assert (before.wrong, len(corrected.cuts())) == (0, 2)
    after = adjacency_errors(salsa.scaffold(simulated(genome), SalsaOptions()).layout, genome.truth)
    assert after.missing < before.missing / 3


@pytest.mark.parametrize(("count", "said"), [(None, ""), (2, ""), (1, "Only the longest 1"), (3, "SALSA made 2")])
def test_a_chromosome_count_that_the_scaffolds_do_not_bear_out_is_reported(count, said):
    problem = worked([90_000] * 4, [(0, 89_000, 1, 5, 30), (2, 89_000, 3, 5, 30)])
    notes = salsa.scaffold(replace(problem, chromosomes=count), SalsaOptions()).notes
    assert [said in note for note in notes] == [True] * bool(said)
