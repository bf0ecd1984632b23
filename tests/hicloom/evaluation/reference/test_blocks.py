from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hicloom.evaluation.findings.against_reference import Alignment
from hicloom.evaluation.reference.blocks import half_length
from hicloom.evaluation.shared.scaffolds import Assembly
from tests.support.evaluation import aligned, signed, tiled


def breaks(alignment):
    return tuple(alignment.figures[kind] for kind in ("translocations", "relocations", "inversions"))


@pytest.mark.parametrize(
    ("scaffolds", "expected"),
    [
        ([[1, 2, 3, 4], [5, 6, 7]], (0, 0, 0)),
        ([[-4, -3, -2, -1], [5, 6, 7]], (0, 0, 0)),
        ([[1, 2, 3, 4, 5, 6, 7]], (1, 0, 0)),
        ([[1, 2, 6, 3, 4], [5, 7]], (2, 0, 0)),
        ([[1, -3, -2, 4], [5, 6, 7]], (0, 0, 2)),
        ([[1, 3, 2, 4], [5, 6, 7]], (0, 3, 0)),
        ([[3, 4, 1, 2], [5, 6, 7]], (0, 1, 0)),
        ([[1, 2, 4], [3], [5, 6, 7]], (0, 0, 0)),
    ],
)
def test_breaks_are_classed_as_dnadiff_does(scaffolds, expected):
    assert breaks(aligned([4, 3], scaffolds)) == expected


def test_a_jump_of_over_a_megabase_is_a_relocation():
    assert breaks(aligned([14], [[1, 2, 14], list(range(3, 14))])) == (0, 1, 0)


def test_a_short_block_counts_only_when_asked():
    scaffolds = [[1, 2, 3, 7, 4, 5, 6], [8, 9, 10]]
    assert breaks(aligned([6, 4], scaffolds, size=10_000)) == (0, 0, 0)
    assert breaks(aligned([6, 4], scaffolds, size=10_000, min_block=0)) == (2, 0, 0)


def test_one_stray_probe_is_no_misassembly():
    draft, probes = tiled([2, 2])
    probes.hits.sequence[5] = 1
    assert breaks(Alignment(Assembly.of(signed([[1, 2], [3, 4]]), draft), probes, 0)) == (0, 0, 0)


def test_nga50_is_ng50_after_breaking_at_misassemblies():
    figures = aligned([4, 3], [[1, 2, 3, 5, 6, 7, 4]]).figures
    assert (figures["ng50"], figures["nga50"]) == (700_600, 300_000)


def test_what_does_not_align_is_in_no_block():
    draft, probes = tiled([2])
    probes.hits.sequence[3:8], probes.hits.unique[3:8] = -1, False
    figures = Alignment(Assembly.of(signed([[1, 2]]), draft), probes, 15_000).figures
    assert (figures["aligned"], figures["nga50"]) == (0.75, 150_000)


def test_half_length():
    lengths = np.array([2, 8, 3, 5])
    assert [half_length(lengths, total) for total in (16, 18, 36, 37)] == [8, 5, 2, None]


@given(st.permutations(range(1, 10)), st.lists(st.sampled_from([1, -1]), min_size=9, max_size=9))
def test_breaks_are_the_wrong_adjacencies_whichever_way_a_scaffold_is_read(order, signs):
    scaffold = [number * sign for number, sign in zip(order, signs, strict=True)]
    wrong = sum(b - a != 1 or {abs(a), abs(b)} == {5, 6} for a, b in pairwise(scaffold))
    forward, backward = (aligned([5, 4], [row]) for row in (scaffold, [-n for n in reversed(scaffold)]))
    assert breaks(forward) == breaks(backward)
    assert sum(breaks(forward)) == wrong
