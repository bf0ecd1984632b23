import pytest

from hicloom.genome.layout import Layout
from tests.support.likelihood import judge
from tests.support.nucleus import Nucleus

OTHERS = [[(1, 0, 3_000)], [(2, 0, 3_000)]]


def doubts(contigs, scaffolds):
    """Those of a layout of whole contigs, given by their numbers, where it is more likely wrong than right."""
    draft, contacts = Nucleus([3_000] * 3).draft(contigs)
    piece = list(Layout.unscaffolded(draft.lengths).pieces())
    layout = Layout.of([piece[contig] for contig in scaffold] for scaffold in scaffolds)
    return [doubt for doubt in judge(layout, draft, contacts).doubts if doubt.confidence < 0.5]


def test_a_right_layout_has_none():
    assert doubts([[(0, 0, 1_000)], [(0, 1_000, 3_000)], *OTHERS], [[0, 1], [2], [3]]) == []


def test_two_chromosomes_in_one_scaffold():
    (doubt,) = (doubt for doubt in doubts([[(0, 0, 3_000)], *OTHERS], [[0, 1], [2]]) if doubt.kind == "join")
    assert (doubt.first, doubt.second, doubt.bases) == ((0, 2_999_999), (1, 0), 3_000_000)


def test_one_chromosome_in_two_scaffolds():
    (doubt,) = doubts([[(0, 0, 1_000)], [(0, 1_000, 3_000)], *OTHERS], [[0], [1], [2], [3]])
    assert (doubt.kind, {doubt.first, doubt.second}, doubt.bases) == ("split", {(0, 999_999), (1, 0)}, 1_000_000)


def test_a_misjoin_that_was_not_cut():
    (doubt,) = doubts([[(0, 0, 1_000), (1, 0, 3_000)], [(2, 0, 3_000)]], [[0], [1]])
    assert (doubt.kind, doubt.first[0]) == ("misjoin", 0)
    assert (doubt.first[1], doubt.bases) == pytest.approx((1e6, 1e6), abs=20_000)


def test_a_gap_that_an_unplaced_contig_would_fill():
    contigs = [[(0, 0, 1_400)], [(0, 1_540, 3_000)], [(0, 1_400, 1_540)], *OTHERS]
    (doubt,) = (doubt for doubt in doubts(contigs, [[0, 1], [2], [3], [4]]) if doubt.kind == "gap")
    assert (doubt.first, doubt.second) == ((0, 1_399_999), (1, 0))
    assert 40_000 <= doubt.bases <= 140_000
