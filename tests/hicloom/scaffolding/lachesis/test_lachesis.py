from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import squareform

from hicloom.genome.layout import Layout, Piece, Role
from hicloom.scaffolding import lachesis
from hicloom.scaffolding.lachesis.clustering import add_back, cut, dendrogram, densities, guess_count, repetitive
from hicloom.scaffolding.lachesis.ordering import order, shred
from hicloom.simulate import simulate
from hicloom.spec.published import LachesisOptions
from tests.support.methods import simulated, sizes, spelled, worked
from tests.support.truth import adjacency_errors


def graph(count, edges, dtype=np.int32):
    matrix = np.zeros((count, count), dtype)
    for (a, b), value in edges.items():
        matrix[a, b] = matrix[b, a] = value
    return sparse.csr_array(matrix)


FIVE = graph(5, {(0, 1): 16, (3, 4): 12, (1, 2): 10, (0, 2): 6, (2, 3): 3, (0, 4): 3})


def test_five_contigs_of_two_chromosomes_merge_by_average_linkage():
    merges = dendrogram(densities(FIVE, np.ones(5)), np.ones(5))
    assert [merge.linkage for merge in merges] == [16, 12, (10 + 6) / 2, (3 + 3) / 6]
    assert cut(merges, np.ones(5), 2).tolist() == [0, 0, 0, 1, 1]
    assert guess_count(merges, np.ones(5)) == 2


def test_densities_are_per_pair_of_sites():
    assert densities(FIVE, np.array([2.0, 4, 1, 1, 1]))[0, 1] == 16 / 8


@given(st.integers(0, 10**6), st.integers(2, 25))
def test_merging_all_closest_pairs_at_once_is_merging_one_at_a_time(seed, count):
    values = np.random.default_rng(seed).uniform(0.1, 1, count * (count - 1) // 2)
    merges = dendrogram(sparse.csr_array(squareform(values)), np.ones(count))
    assert [merge.linkage for merge in merges] == pytest.approx(1 - linkage(1 - values, "average")[:, 2])


def test_a_stray_contig_does_not_use_up_a_group():
    density, weights = graph(5, {(0, 1): 9, (2, 3): 9, (1, 2): 2, (3, 4): 1}, float), np.array([99.0] * 4 + [1])
    assert cut(dendrogram(density, weights), weights, 2).tolist() == [0, 0, 1, 1, -1]


def test_a_contig_set_aside_is_added_back_only_where_it_fits_clearly():
    density = graph(6, {(3, 0): 3, (3, 1): 3, (3, 2): 1, (4, 0): 4, (4, 2): 1}, np.float32)
    assert add_back(density, np.array([0, 0, 1, -1, -1, -1]), 3).tolist() == [0, 0, 1, 0, -1, -1]


def test_a_contig_with_many_links_per_site_is_repetitive():
    assert np.flatnonzero(repetitive(FIVE, np.array([10.0, 10, 1, 10, 10]), 2)).tolist() == [2]


LINE = {(0, 1): 50, (1, 2): 50, (2, 4): 30, (4, 5): 50, (5, 6): 50, (2, 3): 40, (3, 4): 29, (1, 3): 10}


def test_the_trunk_is_the_trees_longest_path_and_a_branch_goes_back_between_its_neighbours():
    links = graph(7, LINE)
    trunk, branch = shred(densities(links, np.ones(7)))
    assert (sorted(trunk), branch) == ([0, 1, 2, 4, 5, 6], [3])
    placed, _ = order(links, np.full(7, 20.0), np.full(7, 1_000), 15, 15)
    assert placed in (list(range(7)), list(range(7))[::-1])


def test_a_very_short_branch_is_not_put_back():
    placed, _ = order(graph(7, LINE), np.array([20.0, 20, 20, 5, 20, 20, 20]), np.full(7, 1_000), 15, 15)
    assert sorted(placed) == [0, 1, 2, 4, 5, 6]


def test_orientation_shortens_the_links_and_its_quality_is_the_loss_from_a_flip():
    layout = Layout.of([[Piece(n, 0, 100) for n in range(3)]])
    problem = worked([100] * 3, [(0, 90, 1, 90, 1), (1, 9, 2, 10, 1)], layout)
    outcome = lachesis.orient_scaffolds(problem, LachesisOptions(lachesis_min_quality=2))
    assert spelled(outcome.layout.pieces()) == "0+ 1- 2+"
    qualities = {row["contig"]: row["quality"] for row in outcome.details["lowest_quality"]}
    assert qualities["contig_2"] == pytest.approx(np.log(100 / 19) + np.log(101 / 20), abs=1e-3)
    assert outcome.details["high_quality"] == {"contigs": 1, "bases": 100}


@pytest.fixture(scope="module")
def sound():
    return simulate(megabases=(3, 2.5, 2), n50=150_000, misjoins=0, contacts=300_000)


@pytest.mark.parametrize("count", [3, None])
def test_the_method_finds_the_chromosomes_and_says_when_it_guessed_their_number(sound, count):
    outcome = lachesis.scaffold(
        simulated(sound, chromosomes=count), LachesisOptions(lachesis_trunk_sites=25, lachesis_branch_sites=25)
    )
    assert sizes(outcome.layout) == pytest.approx([3e6, 2.5e6, 2e6], rel=0.03)
    assert any("guess" in note for note in outcome.notes) == (count is None)
    chromosome = {piece.contig: n for n, scaffold in enumerate(sound.truth.scaffolds) for piece in scaffold.pieces}
    unordered = [scaffold for scaffold in outcome.layout.scaffolds if scaffold.role == Role.UNLOCALISED]
    assert unordered
    assert all(chromosome[s.host[0]] == chromosome[s.pieces[0].contig] for s in unordered)


def test_ordering_alone_restores_shuffled_scaffolds(sound):
    shuffled = Layout(tuple(replace(s, pieces=tuple(sorted(s.pieces))) for s in sound.truth.scaffolds))
    options = LachesisOptions(lachesis_branch_sites=1)
    layout = lachesis.order_scaffolds(simulated(sound, shuffled), options).layout
    assert adjacency_errors(layout, sound.truth).wrong < adjacency_errors(shuffled, sound.truth).wrong / 5


def test_the_method_says_why_it_made_no_groups():
    (note,) = lachesis.scaffold(worked([9_000] * 2, [(0, 5, 1, 5, 9)]), LachesisOptions()).notes
    assert "under 25 restriction sites" in note


def test_the_trunk_does_not_skip_a_long_contig_for_a_few_links_between_its_short_neighbours():
    sites = np.array([1_000, 100, 1_000, 100, 1_000])
    links = graph(5, {(0, 1): 60, (1, 2): 60, (2, 3): 60, (3, 4): 60, (0, 2): 100, (2, 4): 100, (1, 3): 10})
    _, trunk = order(links, sites.astype(float), 1_000 * sites, 15, 15)
    assert min(trunk, trunk[::-1]) == [0, 1, 2, 3, 4]
