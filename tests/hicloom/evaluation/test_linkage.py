from itertools import combinations

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hicloom.evaluation.linkage import VERDICTS, longest_rising, map_agreement
from hicloom.evaluation.shared.scaffolds import Assembly
from hicloom.genome.draft import Draft
from hicloom.io.tracks.markers import Marker
from tests.support.evaluation import SIZE, signed


@pytest.mark.parametrize("direction", [1, -1])
def test_each_marker_gets_its_verdict(direction):
    along = [0, 0, 5, 5, 5, 0, 5, 5, 9, 9, 30, 12, 12, 20, 20, 25, 30]
    markers = [Marker(f"m{n}", "I", place, 0, 1_000 * n) for n, place in enumerate(along)]
    markers += [Marker("stray", "II", 3, 0, 4_500), Marker("lone", "I", 9, 1, 5), Marker("lost", "I", 9)]
    agreement = map_agreement(markers, Assembly.of(signed([[direction], [2]]), Draft.of([SIZE, SIZE])))
    verdicts = {m.name: VERDICTS[v] for m, v in zip(markers, agreement.verdict, strict=True) if v}
    assert verdicts == {
        "m5": "adjacent",
        "m10": "out_of_order",
        "stray": "other_group",
        "lone": "unjudged",
        "lost": "not_found",
    }
    ((scaffold, group, count, agreeing, correlation),) = agreement.scaffolds
    assert (scaffold, group, count, agreeing) == (0, "I", 18, 15)
    assert direction * correlation > 0.8


@given(st.lists(st.integers(0, 4), max_size=8))
def test_the_longest_rising_subsequence_agrees_with_brute_force(values):
    chain = longest_rising(values)
    chosen = [values[index] for index in chain]
    assert (chain, chosen) == (sorted(set(chain)), sorted(chosen))
    assert not any(list(longer) == sorted(longer) for longer in combinations(values, len(chain) + 1))
