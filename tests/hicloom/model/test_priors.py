"""Evidence beside the contacts decides what they leave open, and no more."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from hicloom.genome.layout import Gap, Layout, junction
from tests.support.likelihood import solve
from tests.support.nucleus import Nucleus, orders

JUMP = Gap(500, sized=True, evidence="paired-ends")


def graph_link(draft, left, right):
    ends = sorted([2 * left.contig + (not left.reverse), 2 * right.contig + right.reverse])
    return replace(draft, links=np.array([ends])), None


def starting_layout(draft, left, right):
    others = (p for p in Layout.unscaffolded(draft.lengths).pieces() if p.contig not in (left.contig, right.contig))
    return draft, Layout.of([[left, right], *([piece] for piece in others)])


def jumps(draft, left, right):
    return draft, replace(starting_layout(draft, left, right)[1], gaps={junction(left, right): JUMP})


def telomere(draft, left, right):
    """At the far end of `right`."""
    row = (0, 600, -1) if right.reverse else (right.end - 600, right.end, 1)
    return replace(draft, telomeres=np.array([(right.contig, *row)])), None


def joins(layout):
    return {junction(*pair) for s in layout.scaffolds for pair in pairwise(s.pieces)}


def whole(draft):
    return Layout.unscaffolded(draft.lengths).pieces()


@pytest.mark.parametrize("evidence", [graph_link, starting_layout, jumps, telomere])
@pytest.mark.parametrize("reverse", [False, True])
def test_it_turns_a_contig_whose_direction_the_contacts_leave_open(evidence, reverse):
    """The last contig is short, and lies beyond a stretch that cannot be mapped."""
    nucleus = Nucleus([1_000, 1_000, 1_000]).dim(0, 960, 994, 0)
    draft, contacts = nucleus.draft([[(0, 0, 994)], [(0, 994, 1_000)], [(1, 0, 1_000)], [(2, 0, 1_000)]])
    left, right, *_ = whole(draft)
    right = right._replace(reverse=reverse)
    draft, layout = evidence(draft, left, right)
    assert joins(solve(draft, contacts, layout).layout) == {junction(left, right)}


@pytest.mark.parametrize("evidence", [graph_link, starting_layout, jumps])
def test_it_places_a_contig_that_has_too_few_contacts(evidence):
    nucleus = Nucleus([1_000, 1_000, 1_000]).dim(0, 500, 502, 0)
    contigs = [[(0, 0, 500)], [(0, 500, 502)], [(0, 502, 1_000)], [(1, 0, 1_000)], [(2, 0, 1_000)]]
    draft, contacts = nucleus.draft(contigs)
    assert orders(solve(draft, contacts).layout) == [[0, 2], [1], [3], [4]]
    left, right, *_ = whole(draft)
    draft, layout = evidence(draft, left, right)
    assert orders(solve(draft, contacts, layout).layout) == [[0, 1, 2], [3], [4]]


@pytest.mark.parametrize(
    ("evidence", "wrong"),
    [
        *((evidence, wrong) for evidence in (graph_link, starting_layout, jumps) for wrong in ("turn", "fusion")),
        (telomere, "turn"),
    ],
)
def test_it_does_not_overrule_clear_contacts(evidence, wrong):
    draft, contacts = Nucleus([2_000] * 3).draft([[(c, s, s + 1_000)] for c in range(3) for s in (0, 1_000)])
    piece = list(whole(draft))
    draft, layout = evidence(draft, *((piece[0], piece[1].flipped()) if wrong == "turn" else piece[1:3]))
    assert joins(solve(draft, contacts, layout).layout) == {junction(*piece[n : n + 2]) for n in (0, 2, 4)}


def test_a_run_of_jumps_keeps_its_contigs_without_contacts():
    nucleus = Nucleus([1_000, 1_000, 1_000]).dim(0, 500, 506, 0).dim(0, 994, 1_000, 0)
    edges = [0, 500, 502, 504, 506, 994, 997, 1_000]
    contigs = [[(0, *span)] for span in pairwise(edges)]
    draft, contacts = nucleus.draft([*contigs, [(1, 0, 1_000)], [(2, 0, 1_000)]])
    *run, second, third = whole(draft)
    given = Layout.of([run, [second], [third]])
    given = replace(given, gaps=dict.fromkeys(joins(given), JUMP))
    assert joins(solve(draft, contacts, given).layout) == joins(given)
