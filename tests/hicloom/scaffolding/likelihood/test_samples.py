"""Samples whose contacts mislead: collapsed repeats, telomeres that touch, sex chromosomes, other organisms."""

from dataclasses import replace

import numpy as np
import pytest

from hicloom.export.chromosomes import likely_sex_chromosomes
from hicloom.genome.layout import Layout, Role
from tests.support.likelihood import judge, solve, with_role
from tests.support.nucleus import Nucleus, orders, tiles

DEPTHS = [5, 40, 200]  # contacts per kb


def sharing_a_repeat(depth):
    """Chromosome 0 has it from 1,500 to 1,520, and gets the reads of the copy that ends at 1,500 on chromosome 1."""
    return Nucleus([3_000, 3_000, 2_000], contacts_per_kb=depth).collapse((1, 1_480, 1_500), (0, 1_500))


@pytest.mark.parametrize("depth", DEPTHS)
def test_a_chimera_is_cut_though_a_collapsed_repeat_bridges_its_seam(depth):
    contigs = [[(0, 0, 1_520), (1, 1_500, 3_000)], [(0, 1_520, 3_000)], [(1, 0, 1_480)], [(2, 0, 2_000)]]
    layout = solve(*sharing_a_repeat(depth).draft(contigs)).layout
    assert {(contig, 1_490_000 <= at <= 1_530_000) for contig, at in layout.cuts()} == {(0, True)}
    assert [s.length for s in with_role(layout, Role.CHROMOSOME)] == pytest.approx([3e6, 3e6, 2e6], abs=50_000)


@pytest.mark.parametrize("depth", DEPTHS)
def test_the_parts_of_a_corrected_chimera_are_not_joined_again(depth):
    """Their true neighbours are not in the draft, so nothing competes for them."""
    contigs = [[(0, 0, 1_520)], [(1, 1_500, 3_000)], [(2, 0, 2_000)]]
    assert orders(solve(*sharing_a_repeat(depth).draft(contigs)).layout) == [[0], [1], [2]]


@pytest.mark.parametrize("depth", DEPTHS)
def test_a_bridged_chimera_is_cut_where_its_parts_have_no_other_neighbours(depth):
    contigs = [[(0, 0, 1_520), (1, 1_500, 3_000)], [(2, 0, 2_000)]]
    layout = solve(*sharing_a_repeat(depth).draft(contigs)).layout
    assert [s.length for s in with_role(layout, Role.CHROMOSOME)] == pytest.approx([2e6, 1.5e6, 1.5e6], abs=50_000)


def ring(touching):
    """Contigs 0 to 9 make a chromosome with a faint middle, whose telomeres have this many contacts."""
    nucleus = Nucleus([4_000, 3_000, 2_000]).dim(0, 1_900, 2_100, 0.1).touch((0, 0, 1), (0, 4_000, -1), touching, 300)
    return nucleus.draft([*tiles(0, 0, 4_000, 400), [(1, 0, 3_000)], [(2, 0, 2_000)]])


def test_a_chromosome_whose_telomeres_touch_is_opened_between_them():
    assert orders(solve(*ring(4_000)).layout) == [list(range(10)), [10], [11]]


def test_where_they_touch_too_little_to_stand_out_their_join_is_doubted_or_not_made():
    draft, contacts = ring(1_000)
    layout = solve(draft, contacts).layout
    assert sorted(map(sorted, orders(layout))) == [list(range(10)), [10], [11]]
    doubts = [d for d in judge(layout, draft, contacts).doubts if d.kind == "join" and d.confidence < 0.9]
    assert orders(layout)[0] == list(range(10)) or {0, 9} in [{d.first[0], d.second[0]} for d in doubts]


def test_x_and_y_that_share_a_tip_stay_apart_and_have_half_the_depth():
    nucleus = Nucleus([4_000, 3_000, 3_000, 2_500, 1_500]).haploid(3, 4).collapse((4, 0, 300), (3, 0))
    autosomes = [[(0, 0, 4_000)], [(1, 0, 3_000)], [(2, 0, 3_000)]]
    draft, contacts = nucleus.draft([*autosomes, *tiles(3, 300, 2_500, 550), *tiles(4, 300, 1_500, 600), [(3, 0, 300)]])
    layout = solve(draft, contacts).layout
    assert layout.cuts() == []
    unshared = Layout.of(filter(None, ([piece for piece in s.pieces if piece.contig != 9] for s in layout.scaffolds)))
    assert orders(unshared) == [[0], [1], [2], [3, 4, 5, 6], [7, 8]]
    named = likely_sex_chromosomes(layout.named(), judge(layout, draft, contacts).depths)
    assert [chromosome["name"] for chromosome in named] == ["scaffold_4", "scaffold_5"]


def with_symbiont(depth):
    nucleus = Nucleus([2_000, 1_600, 1_200]).beside(Nucleus([1_200], contacts_per_kb=depth))
    return nucleus.draft(
        [tile for c, size in enumerate([2_000, 1_600, 1_200, 1_200]) for tile in tiles(c, 0, size, 400)]
    )


@pytest.mark.parametrize("depth", [40, 400, 2_000])
def test_a_symbiont_leaves_the_chromosomes_whole_and_is_scaffolded_as_foreign(depth):
    layout = solve(*with_symbiont(depth)).layout
    assert orders(Layout(tuple(with_role(layout, Role.CHROMOSOME)))) == [[0, 1, 2, 3, 4], [5, 6, 7, 8], [9, 10, 11]]
    assert orders(Layout(tuple(with_role(layout, Role.FOREIGN)))) == [[12, 13, 14]]


def test_a_symbiont_is_not_joined_where_nothing_may_be():
    assert orders(solve(*with_symbiont(400), join=False).layout) == [[contig] for contig in range(15)]


def test_a_symbiont_does_not_count_as_a_chromosome_nor_turn_the_progress_back():
    shares = []
    outcome = solve(*with_symbiont(400), chromosomes=3, progress=lambda share, _: shares.append(share))
    assert outcome.notes == []
    assert shares == sorted(shares)


@pytest.mark.parametrize("start", [385, 500], ids=["at a contig's end", "inside a contig"])
def test_an_organelle_stays_out_and_its_nuclear_copy_stays_in(start):
    nucleus = Nucleus([2_000, 1_600, 1_200]).beside(Nucleus([150], contacts_per_kb=1_000), stray=0.1)
    nucleus.collapse((3, 0, 15), (0, start), share=0.1)
    contigs = [tile for c, size in enumerate([2_000, 1_600, 1_200, 150]) for tile in tiles(c, 0, size, 400)]
    layout = solve(*nucleus.draft(contigs)).layout
    assert orders(layout) == [[0, 1, 2, 3, 4], [5, 6, 7, 8], [9, 10, 11], [12]]
    assert [s.role for s in layout.scaffolds] == [Role.CHROMOSOME] * 3 + [Role.FOREIGN]


def test_a_few_contacts_name_no_sex_chromosome():
    nucleus = Nucleus([1_000] * 4 + [200] * 8, contacts_per_kb=1).dim(4, 0, 140, 0.4)
    draft, contacts = nucleus.draft([[(n, 0, size // 1_000)] for n, size in enumerate(np.diff(nucleus.edges))])
    layout = Layout.unscaffolded(draft.lengths)
    layout = Layout(tuple(replace(scaffold, role=Role.CHROMOSOME) for scaffold in layout.scaffolds)).named()
    assert likely_sex_chromosomes(layout, judge(layout, draft, contacts).depths) == []
