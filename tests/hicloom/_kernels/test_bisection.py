import numpy as np

from hicloom._kernels.bisection import first_at, interval_of


def test_a_part_is_searched_as_numpy_searches_its_slice():
    values = np.array([0, 2, 2, 2, 5, 9, 9, 14])
    for low in range(len(values) + 1):
        for high in range(low, len(values) + 1):
            found = [first_at(values, low, high, value) for value in range(-1, 16)]
            assert found == list(low + np.searchsorted(values[low:high], range(-1, 16)))


def test_empty_intervals_hold_nothing_and_the_outer_ones_reach_on():
    edges = np.array([0, 3, 3, 7, 10])
    assert [interval_of(edges, value) for value in (-1, 0, 2, 3, 6, 7, 9, 10)] == [0, 0, 0, 2, 2, 3, 3, 3]
