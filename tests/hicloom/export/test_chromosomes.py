import math
from dataclasses import replace

import numpy as np
import pytest

from hicloom.export.chromosomes import chromosome_notes
from hicloom.export.statistics import statistics
from hicloom.genome.draft import Draft
from hicloom.genome.layout import Layout, Piece, Role, Scaffold
from hicloom.genome.placement import Placement
from hicloom.model.evidence import Doubt, Evidence
from hicloom.scaffolding.outcome import Outcome

DRAFT = Draft.of([4000, 3000, 2400, 400, 200])
ROLES = [Role.CHROMOSOME] * 4 + [Role.UNPLACED]
LAYOUT = Layout(tuple(Scaffold((Piece(n, 0, int(DRAFT.lengths[n])),), ROLES[n], "abcde"[n]) for n in range(5)))


def figures(draft=DRAFT, **evidence):
    return statistics(Placement.of(LAYOUT), draft, Evidence([], [], 0, **evidence))


@pytest.mark.parametrize(
    ("doubt", "doubtful", "rests"),
    [
        (Doubt("misjoin", 0.6, 1000, (0, 999), (0, 1000)), ["a"], True),
        (Doubt("misjoin", 0.95, 1000, (0, 999), (0, 1000)), [], False),
        (Doubt("misjoin", 0.6, 100, (0, 99), (0, 100)), [], False),
        (Doubt("split", 0.6, 2400, (2, 0), (1, 0)), ["b", "c"], True),
        (Doubt("split", 0.6, 200, (3, 0), (4, 0)), ["d"], False),
    ],
)
def test_the_verdict_names_the_doubtful_chromosomes_that_it_rests_on(doubt, doubtful, rests):
    found = figures(doubts=[doubt])
    verdict = found["earth_biogenome"]
    assert [verdict[key] for key in ("met", "doubtful_chromosomes", "rests_on_doubtful")] == [True, doubtful, rests]
    assert [f"without {' and '.join(doubtful)}," in note for note in chromosome_notes(found)] == [True] * rests


@pytest.mark.parametrize(
    ("depths", "named"),
    [
        ([1.2, 1.1, 0.6, 0.5, 0.5], ["c", "d"]),
        ([0.55, 1.2, 1.1, 1.2, 1], ["a"]),
        ([1, 1.1, 0.9, 0.1, 0.5], []),
        ([1, 0.5, math.nan, 0, 1], []),
        ([1.6, 1, 0.6, 1, 1], []),
        ([], []),
    ],
)
def test_sex_chromosomes_have_half_the_depth_that_the_others_share(depths, named):
    assert [scaffold["name"] for scaffold in figures(depths=depths)["likely_sex_chromosomes"]] == named


def test_depths_are_listed_and_name_no_sex_chromosome_among_haplotypes():
    depths = [1.2, 1.1, 0.61234, 1, 0.5]
    found = figures(depths=depths)
    assert found["likely_sex_chromosomes"] == [{"name": "c", "depth": 0.612}]
    assert [scaffold["depth"] for scaffold in found["scaffolds"]] == [1.2, 1.1, 0.612, 1]
    assert figures(replace(DRAFT, haplotype=np.array([0, 1, 0, 1, 1])), depths=depths)["likely_sex_chromosomes"] == []


def test_doubts_and_depths_are_saved(tmp_path):
    evidence = Evidence([], [], 1.5, [Doubt("split", 0.6, 2400, (2, 0), (1, 0))], [1.2, 1.1, 0.6, 0.5, 0.5])
    Outcome(LAYOUT, evidence=evidence).save(tmp_path)
    assert Outcome.load(tmp_path).evidence == evidence
