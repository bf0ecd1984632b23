from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hicloom.scaffolding.shared.orientation import Neighbours
from tests.support.methods import whole, worked


def log_likelihood(lengths, scaffold, rows, flips, most, distance):
    """Straight from the definition: ln(1 / span) over the contacts between neighbours."""
    at = np.cumsum([0, *lengths])
    total = 0.0
    for i, x, j, y, _ in rows:
        if i < j <= i + most and scaffold[i] == scaffold[j] and at[j] - at[i + 1] < distance:
            x, y = (lengths[c] - 1 - p if flips[c] else p for c, p in ((i, x), (j, y)))
            total -= np.log(at[j] + y - at[i] - x)
    return total


@pytest.mark.parametrize(("most", "distance"), [(1, 1), (3, 10_000), (5, 120)], ids=["dag", "fixed", "adaptive"])
@given(seed=st.integers(0, 10**6), count=st.integers(1, 7))
def test_the_best_path_is_that_of_brute_force(most, distance, seed, count):
    rng = np.random.default_rng(seed)
    lengths, scaffold = rng.integers(10, 150, count).tolist(), np.cumsum(rng.random(count) < 0.15)
    pairs = np.sort(rng.integers(0, count, (25, 2)), axis=1)
    rows = [(i, rng.integers(lengths[i]), j, rng.integers(lengths[j]), 1) for i, j in pairs]
    scaffolds = [[c for c, s in zip(whole(lengths), scaffold, strict=True) if s == n] for n in np.unique(scaffold)]
    neighbours = Neighbours.of(worked(lengths, rows), scaffolds, lambda d: -np.log(d), most, distance)

    def score(flips):
        return log_likelihood(lengths, scaffold, rows, flips, most, distance)

    flips = neighbours.likeliest()
    assert score(flips) == pytest.approx(max(map(score, product((False, True), repeat=count))), abs=1e-4)
    losses = [score(flips) - score(flips ^ (np.arange(count) == n)) for n in range(count)]
    assert neighbours.margins(flips) == pytest.approx(losses, abs=1e-9)


def test_a_contig_without_contacts_is_not_turned():
    problem = worked([100] * 3, [(0, 1, 1, 1, 5)])
    neighbours = Neighbours.of(problem, [whole([100] * 3)], lambda d: -np.log(d), 2, 1_000)
    assert neighbours.likeliest().tolist() == [True, False, False]
