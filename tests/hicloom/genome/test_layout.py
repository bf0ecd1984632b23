import json
from itertools import groupby, pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hicloom.genome.contacts import Contacts
from hicloom.genome.layout import Gap, Layout, Piece, Role, Scaffold, junction
from hicloom.genome.projection import Projection

LENGTHS = np.array([30, 1, 12])


@st.composite
def layouts(draw):
    pieces = []
    for contig, length in enumerate(LENGTHS.tolist()):
        edges = sorted({0, length, *draw(st.lists(st.integers(0, length), max_size=3))})
        pieces += [Piece(contig, a, b, draw(st.booleans())) for a, b in pairwise(edges)]
    pieces = draw(st.permutations(pieces))
    edges = sorted({0, len(pieces), *draw(st.lists(st.integers(0, len(pieces)), max_size=3))})
    return Layout.of(pieces[a:b] for a, b in pairwise(edges))


def bases(scaffold):
    return [(p.contig, x) for p in scaffold.pieces for x in range(p.start, p.end)[:: -1 if p.reverse else 1]]


@pytest.mark.parametrize(
    "pieces",
    [
        [(0, 0, 30), (1, 0, 1)],
        [(0, 0, 30), (1, 0, 1), (2, 0, 12), (2, 5, 6)],
        [(0, 0, 29), (1, 0, 1), (2, 0, 12)],
        [(0, 0, 31), (2, 0, 12)],
        [(0, 0, 30), (0, 30, 30), (1, 0, 1), (2, 0, 12)],
    ],
    ids=["a contig lost", "a base twice", "a base lost", "past an end", "an empty piece"],
)
def test_a_layout_that_is_not_lossless_is_caught(pieces):
    with pytest.raises(AssertionError, match="exactly once"):
        Layout.of([[Piece(*piece) for piece in pieces]]).check_lossless(LENGTHS)


@given(layouts())
def test_tidying_keeps_each_scaffolds_bases_and_forgets_how_it_was_written(layout):
    tidy = layout.tidied()
    tidy.check_lossless(LENGTHS)
    either_way = [sorted(min(bases(s), bases(s)[::-1]) for s in each.scaffolds) for each in (layout, tidy)]
    assert either_way[0] == either_way[1]
    assert Layout(tuple(s.flipped() for s in reversed(layout.scaffolds))).tidied() == tidy


def test_a_cut_is_undone_only_where_its_sides_lie_as_in_the_draft():
    a, b = Piece(0, 0, 10), Piece(0, 10, 30)
    assert Scaffold((b.flipped(), a.flipped())).fused().pieces == (Piece(0, 0, 30, True),)
    for pieces in ((b, a), (a, b.flipped()), (a.flipped(), b.flipped())):
        assert Scaffold(pieces).fused().pieces == pieces


def test_chromosomes_come_first_and_names_avoid_the_contigs():
    layout = Layout((Scaffold((Piece(0, 0, 30),)), Scaffold((Piece(2, 0, 12),), Role.CHROMOSOME)))
    named = layout.tidied().named(["scaffold_2"])
    assert [(s.name, s.length) for s in named.scaffolds] == [("hic_scaffold_1", 12), ("hic_scaffold_2", 30)]


def test_a_gap_follows_its_join_through_a_flip_and_through_storage():
    a, b = Piece(0, 0, 30), Piece(2, 0, 12, True)
    layout = Layout((Scaffold((a, b), Role.UNLOCALISED, "s", (1, 0), ("X",)),), {junction(a, b): Gap(7, True)})
    stored = Layout.from_dict(json.loads(json.dumps(layout.as_dict())))
    assert stored == layout
    assert (stored.gap(b.flipped(), a.flipped()).length, stored.gap(b, a).length) == (7, 100)


@given(layouts(), layouts(), st.data())
def test_as_in_keeps_its_own_bases_in_the_runs_that_the_other_layout_has(whole, other, data):
    part = Layout(tuple(scaffold for scaffold in whole.scaffolds if data.draw(st.booleans())))
    own = {base for scaffold in part.scaffolds for base in bases(scaffold)}
    runs = [list(run) for s in other.scaffolds for kept, run in groupby(bases(s), own.__contains__) if kept]
    found = part.as_in(other).scaffolds
    assert [bases(scaffold) for scaffold in found] == runs
    assert all(scaffold == scaffold.fused() for scaffold in found)


@given(layouts())
def test_projection_puts_each_base_and_contact_where_the_layout_has_it(layout):
    contig, position = np.array([base for scaffold in layout.scaffolds for base in bases(scaffold)]).T
    projection = Projection.of(layout, 3)
    assert projection.positions(contig, position).tolist() == list(range(43))
    ((x, y),) = projection.contacts(Contacts.of(contig[1:], position[1:], contig[:-1], position[:-1]))
    assert sorted(zip(x.tolist(), y.tolist(), strict=True)) == [(i, i + 1) for i in range(42)]


def test_projection_counts_gaps_on_request_and_drops_what_the_layout_lacks():
    projection = Projection.of(Layout.of([[Piece(0, 0, 30), Piece(2, 2, 12)]]), 3, with_gaps=True)
    assert projection.positions(np.array([2, 2, 1]), np.array([2, 1, 0])).tolist() == [130, -1, -1]


def test_contacts_are_found_by_pair_of_contigs_either_way_round_and_past_32_bits(tmp_path):
    Contacts.of([2, 0, 0], [5, 2**32 + 1, 9], [0, 2, 0], [7, 1, 3]).save(tmp_path)
    contacts = Contacts.load(tmp_path)
    assert [side.tolist() for side in contacts.between(2, 0)] == [[5, 1], [7, 2**32 + 1]]
    assert [side.tolist() for side in contacts.between(0, 0)] == [[3], [9]]
    assert [side.tolist() for side in contacts.between(1, 2)] == [[], []]
