from itertools import pairwise

import pytest

from hicloom.export.review import layout_notes, places_to_review
from hicloom.export.tables import evidence_by_piece
from hicloom.genome.layout import Gap, Layout, Piece, Role, Scaffold, junction
from hicloom.genome.placement import Placement
from hicloom.model.evidence import Doubt, Evidence, Join


@pytest.mark.parametrize(
    ("evidence", "expected", "doubts"), [("proximity_ligation", 5, 2), ("paired-ends", 5, 0), ("paired-ends", 50, 2)]
)
def test_a_join_by_jumps_is_doubted_only_if_the_contacts_refute_it(evidence, expected, doubts):
    left, right = Piece(0, 0, 9000), Piece(1, 0, 2000)
    layout = Layout((Scaffold((left, right), name="s"),), {junction(left, right): Gap(300, True, evidence=evidence)})
    joins = [Join(left, right, 2, expected, -1, 0.2, 0.6, 0.6), None]
    assert len(places_to_review(Placement.of(layout), ["a", "b"], joins, Evidence(joins[:1], [], 0))) == doubts


A, B, C, D = Piece(0, 0, 9000), Piece(1, 0, 200, True), Piece(2, 0, 5000, True), Piece(3, 0, 4000)
LAYOUT = Layout((Scaffold((A, B, C), name="s"), Scaffold((D,), name="t")))


def review(doubts=(), confidences=(1, 1), layout=LAYOUT):
    pairs = pairwise(layout.scaffolds[0].pieces)
    joins = [Join(*pair, 9, 9, 1, confidence, 1, 1) for pair, confidence in zip(pairs, confidences, strict=True)]
    evidence = Evidence(joins, [], 0, doubts)
    return places_to_review(Placement.of(layout), "abcd", evidence_by_piece(layout, evidence), evidence)


def brief(places):
    return [tuple(place[key] for key in ("kind", "confidence", "bases", "start", "end")) for place in places]


def test_every_kind_of_doubt_is_placed_and_ranked():
    places = review(
        [
            Doubt("join", 0.98, 5000, (1, 199), (0, 8999)),
            Doubt("misjoin", 0.7, 1000, (2, 999), (2, 1000)),
            Doubt("misjoin", 0.99, 4000, (0, 3999), (0, 4000)),
            Doubt("split", 0.6, 4000, (2, 0), (3, 3999)),
        ]
    )
    assert brief(places) == [
        ("split", 0.6, 4000, 14_400, 14_400),
        ("misjoin", 0.7, 1000, 13_400, 13_401),
        ("join", 0.98, 5000, 9000, 9101),
    ]
    assert [(p["scaffold"], p["other_scaffold"], p["other_position"], p["contigs"]) for p in places] == [
        ("s", "t", 4000, ["c", "d"]),
        ("s", None, None, ["c"]),
        ("s", None, None, ["a", "b"]),
    ]
    assert [place["text"] for place in places] == [
        "s and t may be one chromosome, in which base 14,400 of the first meets base 4,000 of the second.",
        "c was not cut after base 1,000, but may be misjoined.",
        "The two sides of the join of a and b may be different chromosomes, or the two ends of one.",
    ]


def test_a_join_that_is_doubted_twice_is_listed_once_by_the_graver_doubt():
    places = review([Doubt("join", 0.98, 5000, (0, 8999), (1, 199))], (0.2, 1))
    assert brief(places) == [("join", 0.98, 5000, 9000, 9101)]


def test_a_piece_that_may_belong_far_away_comes_before_a_likelier_swap():
    places = review([Doubt("stray", 0.95, 5000, (2, 0), (2, 4999))], (0.2, 1))
    assert [(place["kind"], place["confidence"]) for place in places] == [("piece", 0.95), ("join", 0.2)]


def test_a_short_piece_in_doubt_at_both_joins_is_one_place():
    (place,) = review(confidences=(0.5, 0.3))
    assert brief([place]) == [("piece", 0.3, 200, 9101, 9300)]
    assert place["text"] == "b (200 bp) may not belong here."
    (place,) = review([Doubt("join", 0.8, 5000, (1, 0), (2, 4999))], (0.5, 1))
    assert brief([place]) == [("piece", 0.8, 5000, 9101, 9300)]
    assert "may be different chromosomes" in place["text"]


def test_the_joins_of_a_long_piece_with_two_short_ones_stay_two_places():
    places = review(confidences=(0.5, 0.5), layout=Layout((Scaffold((B, A, C), name="s"),)))
    assert [place["contigs"] for place in places] == [["a", "c"], ["b", "a"]]


def test_a_gap_comes_after_a_less_likely_misjoin():
    places = review([Doubt("gap", 0.1, 4000, (0, 8999), (1, 199)), Doubt("misjoin", 0.9, 4000, (0, 3999), (0, 4000))])
    assert [place["kind"] for place in places] == ["misjoin", "gap"]


@pytest.mark.parametrize(
    ("kind", "confidence", "bases", "role", "noted"),
    [
        ("join", 0.001, 5000, Role.CHROMOSOME, True),
        ("join", 0.2, 5000, Role.CHROMOSOME, False),
        ("join", 0.001, 200, Role.CHROMOSOME, False),
        ("gap", 0.001, 5000, Role.CHROMOSOME, False),
        ("join", 0.001, 5000, Role.UNPLACED, False),
    ],
)
def test_only_a_sure_error_in_much_of_a_chromosome_is_noted(kind, confidence, bases, role, noted):
    layout = Layout((Scaffold((A, B, C), role, name="s"),))
    evidence = Evidence([], [], 0, [Doubt(kind, confidence, bases, (0, 8999), (1, 199))])
    notes = layout_notes(Placement.of(layout), "abc", [None] * 3, evidence)
    assert ["5,000 bases at stake" in note and "join of a and b" in note for note in notes] == [True] * noted
