from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hicloom.genome.contacts import Contacts
from hicloom.genome.draft import Draft
from hicloom.genome.layout import Layout, Piece, Role, Scaffold, junction
from hicloom.simulate import simulate
from tests.support.likelihood import judge, solve, with_role
from tests.support.nucleus import Nucleus, orders
from tests.support.truth import adjacency_errors


def test_a_shuffled_draft_becomes_its_chromosomes(genome):
    layout = solve(genome.draft, genome.contacts).layout
    assert adjacency_errors(layout, genome.truth) == (0, 0)
    assert len(with_role(layout, Role.CHROMOSOME)) == 3
    assert len(layout.cuts()) == 1


def test_the_result_is_the_same_on_any_number_of_threads(genome):
    one, five = (solve(genome.draft, genome.contacts, threads=n).layout for n in (1, 5))
    assert one == five
    assert judge(one, genome.draft, genome.contacts) == judge(one, genome.draft, genome.contacts, threads=5)


def test_whole_chromosomes_are_neither_cut_nor_joined_though_their_telomeres_cluster():
    nucleus = Nucleus([2_000, 1_500, 1_000], clustered=0.03).dim(0, 900, 1_100, 0.02)
    layout = solve(*nucleus.draft([[(0, 0, 2_000)], [(1, 0, 1_500)], [(2, 0, 1_000)]])).layout
    assert orders(layout) == [[0], [1], [2]]
    assert len(with_role(layout, Role.CHROMOSOME)) == 3


def test_arms_are_joined_across_a_dead_centromere():
    nucleus = Nucleus([3_000, 2_000, 2_000]).dim(0, 1_350, 1_650, 0.0)
    contigs = [[(0, 0, 1_500)], [(0, 1_500, 3_000)], [(1, 0, 2_000)], [(2, 0, 2_000)]]
    assert orders(solve(*nucleus.draft(contigs)).layout) == [[0, 1], [2], [3]]


MISJOINS = {
    "fusion": ([[(0, 0, 400), (1, 600, 1_000)], [(0, 400, 1_000)], [(1, 0, 600)]], [400]),
    "inversion": ([[(0, 0, 400), (0, 700, 400)], [(0, 700, 1_000)], [(1, 0, 1_000)]], [400]),
    "insertion": ([[(0, 0, 500), (1, 400, 460), (0, 500, 1_000)], [(1, 0, 400)], [(1, 460, 1_000)]], [500, 560]),
}


@pytest.mark.parametrize("kind", MISJOINS)
def test_a_misjoin_is_cut_to_the_kilobase(kind):
    contigs, seams = MISJOINS[kind]
    draft, contacts = Nucleus([1_000, 1_000]).draft(contigs)
    layout = solve(draft, contacts).layout
    assert [contig for contig, _ in layout.cuts()] == [0] * len(seams)
    assert [position for _, position in layout.cuts()] == pytest.approx([1_000 * s for s in seams], abs=1_000)
    assert [s.length for s in layout.scaffolds] == pytest.approx([1e6, 1e6], abs=2_000)
    assert all(cut.confidence > 0.99 for cut in judge(layout, draft, contacts).cuts)


def test_a_cut_snaps_to_a_gap_nearby():
    draft, contacts = Nucleus([1_000, 1_000]).draft(MISJOINS["fusion"][0])
    draft = replace(draft, gaps=np.array([[0, 100_000, 100_100], [0, 400_337, 400_437]]))
    layout = solve(draft, contacts).layout
    assert layout.cuts() == [(0, 400_437)]
    assert [cut.at_gap for cut in judge(layout, draft, contacts).cuts] == [True]


@pytest.mark.parametrize("limit", [{"cut": False}, {"protected": frozenset({0})}])
def test_what_may_not_be_cut_is_not(limit):
    assert solve(*Nucleus([1_000, 1_000]).draft(MISJOINS["fusion"][0]), **limit).layout.cuts() == []


def test_cutting_alone_joins_nothing():
    layout = solve(*Nucleus([1_000, 1_000]).draft(MISJOINS["fusion"][0]), join=False).layout
    assert len(layout.cuts()) == 1
    assert [len(s.pieces) for s in layout.scaffolds] == [1, 1, 1, 1]


def test_a_given_layout_is_mended():
    draft, contacts = Nucleus([900, 900]).draft([[(c, s, s + 300)] for c in (0, 1) for s in (0, 300, 600)])
    piece = [Piece(contig, 0, 300_000) for contig in range(6)]
    start = Layout.of([[piece[0], piece[1].flipped(), piece[2], piece[3]], [piece[4], piece[5]]])
    assert [s.pieces for s in solve(draft, contacts, start).layout.scaffolds] == [tuple(piece[:3]), tuple(piece[3:])]


@pytest.mark.parametrize("span", [(200, 300), (450, 550)], ids=["inside a contig", "across a join"])
def test_a_haplotig_is_kept_out_and_breaks_nothing(span):
    contigs = [[(0, 0, 500)], [(0, 500, 1_000)], [(1, 0, 1_000)], [(0, *span)]]
    layout = solve(*Nucleus([1_000, 1_000]).draft(contigs)).layout
    assert orders(layout) == [[0, 1], [2], [3]]
    (haplotig,) = with_role(layout, Role.HAPLOTIG)
    assert (haplotig.pieces[0].contig, haplotig.host[0] in (0, 1)) == (3, True)


def test_a_sex_chromosome_at_half_coverage_is_no_haplotig():
    nucleus = Nucleus([1_000, 1_000, 600]).dim(2, 0, 600, 0.5)
    contigs = [[(0, 0, 1_000)], [(1, 0, 1_000)], [(2, 0, 250)], [(2, 250, 350)], [(2, 350, 600)]]
    layout = solve(*nucleus.draft(contigs)).layout
    assert orders(layout) == [[0], [1], [2, 3, 4]]
    assert {s.role for s in layout.scaffolds} == {Role.CHROMOSOME}


def test_a_cobiont_is_flagged_and_scaffolded_on_its_own():
    nucleus = Nucleus([1_000, 1_000, 1_000, 400], foreign={3})
    contigs = [[(0, 0, 1_000)], [(1, 0, 1_000)], [(2, 0, 1_000)], [(3, 0, 200)], [(3, 200, 400)]]
    layout = solve(*nucleus.draft(contigs)).layout
    assert [s.pieces for s in with_role(layout, Role.FOREIGN)] == [(Piece(3, 0, 200_000), Piece(4, 0, 200_000))]
    assert len(with_role(layout, Role.CHROMOSOME)) == 3


def test_a_contig_from_inside_another_is_unlocalised_on_its_chromosome():
    contigs = [[(0, 0, 1_000), (0, 1_008, 2_000)], [(1, 0, 2_000)], [(2, 0, 2_000)], [(0, 1_000, 1_008)]]
    layout = solve(*Nucleus([2_000, 2_000, 2_000]).draft(contigs), cut=False).layout
    (guest,) = with_role(layout, Role.UNLOCALISED)
    assert (guest.pieces[0].contig, guest.host[0]) == (3, 0)


def test_a_hot_pixel_joins_nothing():
    draft, contacts = Nucleus([1_000] * 4).draft([[(c, 0, 1_000)] for c in range(4)], hot=[(0, 999_000, 1, 0, 5_000)])
    assert orders(solve(draft, contacts).layout) == [[0], [1], [2], [3]]


@pytest.mark.parametrize("hint", [2, 5])
def test_a_wrong_hint_is_reported_and_not_obeyed(genome, hint):
    outcome = solve(genome.draft, genome.contacts, chromosomes=hint)
    assert adjacency_errors(outcome.layout, genome.truth) == (0, 0)
    assert outcome.notes == [f"{hint} chromosomes were expected, but the contacts support 3."]


def test_contacts_without_signal_return_the_draft(genome):
    c1, p1, c2, p2 = genome.ends
    other = np.random.default_rng(1).permutation(len(c1))
    outcome = solve(genome.draft, Contacts.of(c1, p1, c2[other], p2[other]))
    assert outcome.layout == Layout.unscaffolded(genome.draft.lengths).tidied()
    assert "no usable Hi-C signal" in outcome.notes[0]


def test_the_evidence_tells_a_right_layout_from_a_wrong_one():
    draft, contacts = Nucleus([900, 900]).draft([[(c, s, s + 300)] for c in (0, 1) for s in (0, 300, 600)])
    piece = [Piece(contig, 0, 300_000) for contig in range(6)]
    right = judge(Layout.of([piece[:3], piece[3:]]), draft, contacts)
    wrong = judge(Layout.of([[piece[0], piece[1].flipped(), *piece[2:]]]), draft, contacts)
    assert min(min(join.confidence, join.left_orientation) for join in right.joins) > 0.99
    assert [join.confidence > 0.5 for join in wrong.joins] == [False, False, False, True, True]
    assert wrong.joins[0].right_orientation < 0.01
    assert right.log_likelihood > wrong.log_likelihood > 0


def test_confidence_is_calibrated_where_short_contigs_cause_errors():
    judged = []
    for seed in (1, 2, 3):
        genome = simulate(megabases=(2.5, 2, 1.5), n50=15_000, misjoins=0, contacts=200_000, seed=seed)
        joins = judge(solve(genome.draft, genome.contacts).layout, genome.draft, genome.contacts).joins
        placed = {piece.contig for join in joins for piece in (join.left, join.right)}
        chromosomes = ([piece for piece in s.pieces if piece.contig in placed] for s in genome.truth.scaffolds)
        true = {junction(*pair) for pieces in chromosomes for pair in pairwise(pieces)}
        judged += [(join.confidence, junction(join.left, join.right) in true) for join in joins]
    confidence, right = map(np.array, zip(*sorted(judged), strict=True))
    assert np.count_nonzero(~right) >= 10
    assert right[confidence >= 0.99].mean() >= 0.98
    assert (confidence[right] >= 0.99).mean() >= 0.8
    assert (np.flatnonzero(~right) < len(right) // 10).mean() >= 0.7


def test_a_needless_cut_has_no_confidence():
    draft, contacts = Nucleus([1_000, 1_000]).draft([[(0, 0, 1_000)], [(1, 0, 1_000)]])
    layout = Layout.of([[Piece(0, 0, 400_000)], [Piece(0, 400_000, 1_000_000)], [Piece(1, 0, 1_000_000)]])
    (cut,) = judge(layout, draft, contacts).cuts
    assert (cut.position, cut.confidence < 0.05) == (400_000, True)


@given(st.lists(st.sampled_from([1, 40, 3_000, 60_000, 400_000]), min_size=1, max_size=6), st.integers(0, 2**16))
def test_no_base_is_lost_whatever_the_input(lengths, seed):
    rng, draft = np.random.default_rng(seed), Draft.of(lengths)
    edges = np.append(0, np.cumsum(lengths))
    x = rng.integers(0, edges[-1], rng.choice([0, 1, 30, 20_000]))
    y = (x + np.exp(rng.uniform(0, rng.choice([5, 13]), len(x))).astype(int)) % edges[-1]
    a, b = (np.searchsorted(edges, side, "right") - 1 for side in (x, y))
    contacts = Contacts.of(a, x - edges[a], b, y - edges[b])
    solve(draft, contacts, chromosomes=int(rng.integers(1, 4)))
    evidence = judge(Layout.of([Layout.unscaffolded(lengths).pieces()]), draft, contacts)
    assert [0 <= join.confidence <= 1 for join in evidence.joins] == [True] * (len(lengths) - 1)
    assert np.isfinite(evidence.log_likelihood)


def test_a_hint_out_of_reach_fuses_nothing():
    sizes = [1_500, 1_200, 900, 800, 1_000, 700]
    halves = [[(c, *span)] for c, n in enumerate(sizes) for span in ((0, n // 2), (n // 2, n))]
    outcome = solve(*Nucleus(sizes, clustered=0.05).draft(halves), chromosomes=1)
    assert orders(outcome.layout) == [[2 * c, 2 * c + 1] for c in range(6)]
    assert outcome.notes == ["1 chromosomes were expected, but the contacts support 6."]


def test_cutting_alone_keeps_the_chromosomes_that_it_is_given():
    draft, contacts = Nucleus([600, 600]).draft([[(c, s, s + 300)] for c in (0, 1) for s in (0, 300)])
    given = Layout.of([[Piece(c, 0, 300_000) for c in pair] for pair in ((0, 1), (2, 3))], Role.CHROMOSOME)
    assert solve(draft, contacts, given, join=False).layout == given


def test_what_was_merged_out_stays_out():
    draft, contacts = Nucleus([1_000, 1_000]).draft([[(0, 0, 550)], [(0, 490, 1_000)], [(1, 0, 1_000)]])
    copy = Scaffold((Piece(1, 0, 60_000),), Role.HAPLOTIG, host=(0, 520_000))
    kept = Layout.of([[Piece(0, 0, 550_000), Piece(1, 60_000, 510_000)], [Piece(2, 0, 1_000_000)]], Role.CHROMOSOME)
    assert with_role(solve(draft, contacts, Layout((*kept.scaffolds, copy))).layout, Role.HAPLOTIG) == [copy]
