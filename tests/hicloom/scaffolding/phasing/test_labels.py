from itertools import product

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from hicloom.scaffolding.phasing.labels import Deal


def stacked(stacks, copies):
    stack = np.repeat(np.arange(stacks), copies)
    return (stack[:, None] == stack) & ~np.eye(len(stack), dtype=bool)


@given(st.integers(0, 10**6))
def test_a_small_deal_is_the_best_of_all(seed):
    clash, coupling = stacked(5, 2), np.triu(np.random.default_rng(seed).exponential(3, (10, 10)), 1)
    coupling += coupling.T

    def score(label):
        return coupling[np.equal.outer(label, label)].sum()

    every = (np.column_stack([turns, np.logical_not(turns)]).ravel() for turns in product((0, 1), repeat=5))
    assert np.isclose(score(Deal.of(coupling, clash, np.full(10, 100), 2).label), max(map(score, every)))


def test_a_boundary_that_no_contact_crosses_is_a_toss_of_a_coin_until_priors_speak():
    coupling = np.zeros((8, 8))
    coupling[[0, 1, 4, 5], [2, 3, 6, 7]] = 20
    deal = Deal.of(coupling + coupling.T, stacked(4, 2), np.array([200] * 4 + [100] * 4), 2)
    sure = deal.certainty()
    assert np.allclose(sure.onward[4:6], 0)
    assert np.allclose(sure.own[4:], 0)
    assert sure.own[:4].min() > 10
    assert sure.stake[4] == 200
    deal.prior[np.arange(8), [0, 1, 0, 1, 1, 0, 1, 0]] = 3
    deal.improve()
    assert deal.label.tolist() == [0, 1, 0, 1, 1, 0, 1, 0]
    assert deal.certainty().own.min() > 10
