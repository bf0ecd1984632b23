import csv

import pytest

from hicloom.evaluation.findings.against_methods import add_comparison
from hicloom.evaluation.findings.sections import Findings
from hicloom.evaluation.reference.comparison import STANCES, Joins, stances
from hicloom.genome.draft import Draft
from hicloom.genome.layout import Layout, Piece
from hicloom.model.evidence import Evidence, Join
from hicloom.scaffolding.outcome import Outcome
from tests.support.evaluation import SIZE, signed, tiled


def named(layout, other, lengths):
    return [STANCES[stance] for stance in stances(layout, Joins.of(layout), other, Draft.of(lengths))]


@pytest.mark.parametrize(
    ("other", "expected"),
    [
        ([[1, -2, 3, 4]], "same same same"),
        ([[-4, -3, 2, -1]], "same same same"),
        ([[1, -2], [3, 4]], "same open same"),
        ([[1, 2, 3, 4]], "other other same"),
        ([[3, 4, 1, -2]], "same open same"),
        ([[1, 3, 4], [2]], "other other same"),
    ],
)
def test_stances_on_whole_contigs(other, expected):
    assert named(signed([[1, -2, 3, 4]]), signed(other), [SIZE] * 4) == expected.split()


def test_a_short_contig_between_or_a_cut_close_by_is_no_dispute():
    a, b, short = Piece(0, 0, 200_000), Piece(1, 0, 200_000), Piece(2, 0, 9_000)
    lengths = [400_000, 200_000, 9_000]
    layout = Layout.of([[a, b], [Piece(0, 200_000, 400_000)], [short]])
    threaded = Layout.of([[a, short, b], [Piece(0, 200_000, 400_000)]])
    recut = Layout.of([[Piece(0, 0, 193_000), b], [Piece(0, 193_000, 400_000)], [short]])
    assert (
        named(layout, threaded, lengths) == named(layout, recut, lengths) == named(recut, layout, lengths) == ["near"]
    )
    assert named(layout, Layout.unscaffolded(lengths), lengths) == ["other"]


def test_the_comparison_names_the_likeliest_and_marks_disputes(tmp_path):
    draft, probes = tiled([4])
    flawed, right = signed([[1, -2, 3, 4]]), signed([[1, 2, 3, 4]])
    doubtful = Join(*flawed.scaffolds[0].pieces[:2], 5, 9.0, -1.0, 0.25, 1.0, 0.3)
    outcomes = {
        "a": Outcome(flawed, evidence=Evidence([doubtful], [], 10)),
        "b": Outcome(right, evidence=Evidence([], [], 30)),
    }
    findings = Findings(tmp_path)
    add_comparison(findings, outcomes, draft, probes, 15_000)
    assert findings.figures["likeliest"] == "b"
    figures = [
        (f["unanimous"], f["contradicted"], f["reference"]["inversions"]) for f in findings.figures["methods"].values()
    ]
    assert figures == [(1, 2, 2), (1, 2, 0)]
    rows = list(csv.DictReader((tmp_path / "joins.tsv").read_text().splitlines(), delimiter="\t"))
    assert [(row["position"], row["confidence"], row["b"], row["disputed"]) for row in rows[:3]] == [
        ("100000", "0.25", "other", "yes"),
        ("200100", "NA", "other", "yes"),
        ("300200", "NA", "same", "no"),
    ]
    assert findings.figures["files"] == ["b.agp", "comparison.json", "disputes.png", "joins.tsv"]
