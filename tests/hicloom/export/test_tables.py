from dataclasses import replace

import numpy as np

from hicloom.export.review import places_to_review
from hicloom.export.statistics import statistics
from hicloom.export.tables import evidence_by_piece, write_breaks, write_joins
from hicloom.genome.draft import Draft
from hicloom.genome.layout import Layout, Piece, Role, Scaffold
from hicloom.genome.placement import Placement
from hicloom.model.evidence import Cut, Evidence, Join

DRAFT = Draft.of([1000, 500, 50, 400], ["a", "=b", "c", "d"])
A1, A2, B, C, D = Piece(0, 0, 900), Piece(0, 900, 1000), Piece(1, 0, 500, True), Piece(2, 0, 50), Piece(3, 0, 400)
LAYOUT = Layout(
    (Scaffold((A1, B, C), Role.CHROMOSOME), Scaffold((A2.flipped(),)), Scaffold((D,), Role.HAPLOTIG, host=(1, 7)))
).named()
EVIDENCE = Evidence(
    [Join(A1, B, 12, 10.04, 1.5, 0.6, 1.0, 0.6), Join(C.flipped(), B.flipped(), 1, 2.0, 0.1, 0.2, 0.95, 0.6)],
    [Cut(0, 900, 2, 30.0, 0.5, 0.7, False)],
    1.0,
)


def rows(path):
    return [line.split("\t") for line in path.read_text().splitlines()[1:]]


def test_joins_follow_the_scaffold_whichever_way_the_evidence_read_it(tmp_path):
    write_joins(tmp_path / "joins", Placement.of(LAYOUT), DRAFT.names, evidence_by_piece(LAYOUT, EVIDENCE))
    assert [" ".join(row) for row in rows(tmp_path / "joins")] == [
        "scaffold_1 900 100 a 1 900 + '=b 1 500 - 12 10.0 1.50 0.6000 1.0000 0.6000",
        "scaffold_1 1500 100 '=b 1 500 - c 1 50 + 1 2.0 0.10 0.2000 0.6000 0.9500",
    ]


def test_a_cut_says_where_its_two_sides_went(tmp_path):
    write_breaks(tmp_path / "breaks", Placement.of(LAYOUT), DRAFT.names, EVIDENCE)
    assert " ".join(*rows(tmp_path / "breaks")) == "a 900 scaffold_1 900 scaffold_2 100 2 30.0 0.50 0.7000 no"


def test_places_are_ranked_by_the_bases_at_stake_and_how_far_they_would_move():
    places = places_to_review(Placement.of(LAYOUT), DRAFT.names, evidence_by_piece(LAYOUT, EVIDENCE), EVIDENCE)
    assert [(place["kind"], place["start"], place["end"], place["contigs"]) for place in places] == [
        ("cut", 900, 900, ["a"]),
        ("orientation", 1001, 1500, ["=b"]),
        ("join", 1500, 1601, ["=b", "c"]),
    ]


def test_statistics():
    gaps, telomeres = np.array([[0, 100, 300], [1, 5, 6]]), np.array([[0, 0, 60, -1], [2, 0, 50, -1]])
    figures = statistics(Placement.of(LAYOUT), replace(DRAFT, gaps=gaps, telomeres=telomeres))
    assert list(figures["before"].values()) == [4, 1950, 1000, 1000, 1, 400, 3, 1, 5, 500]
    assert list(figures["after"].values()) == [3, 2150, 1650, 1650, 1, 400, 2, 3, 6, 500]
    verdict = {"met": True, "share": round(1450 / 1550, 6), "required_share": 0.9, "rests_on_doubtful": False}
    assert figures["earth_biogenome"].items() >= verdict.items()
    assert [(s["host"], s["telomeres"]) for s in figures["scaffolds"]] == [
        (None, [True, False]),
        ("scaffold_1", [False, False]),
    ]
