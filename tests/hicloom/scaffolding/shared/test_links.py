from dataclasses import replace

import numpy as np

from hicloom.genome.layout import Piece
from hicloom.scaffolding.shared.chains import project
from hicloom.scaffolding.shared.links import count_links, pooled
from hicloom.scaffolding.shared.sites import BASES_PER_SITE, count_sites
from tests.support.methods import worked


def test_links_are_those_of_a_dense_count():
    rng = np.random.default_rng(1)
    rows = np.column_stack([rng.integers(0, high, 500) for high in (3, 100, 3, 100)] + [np.ones(500, int)])
    problem = worked([100] * 3, rows)
    projection = project([(Piece(2, 0, 100, True), Piece(0, 20, 90))], problem)
    edges = np.array([0, 1, 2, 60, 100, 169, 170])
    x, y = (projection.positions(rows[:, n], rows[:, n + 1]) for n in (0, 2))
    dense = np.histogram2d(x, y, [edges - 0.5] * 2)[0]
    dense = (dense + dense.T) * (1 - np.eye(6))
    links = count_links(projection, problem.contacts, edges, 2)
    assert np.array_equal(links.toarray(), dense)
    assert pooled(links, np.array([0, 0, 0, -1, 1, 1])).toarray().tolist() == [
        [0, dense[:3, 4:].sum()],
        [dense[:3, 4:].sum(), 0],
    ]


def test_sites_follow_the_layout_and_length_stands_in_for_them():
    problem = worked([4 * BASES_PER_SITE, 100])
    projection = project([(Piece(1, 0, 100, True),), (Piece(0, 0, 4 * BASES_PER_SITE),)], problem)
    assert count_sites(problem.draft, projection, projection.edges).tolist() == [1, 4]
    draft = replace(problem.draft, sites=np.array([7, 9, 10, 20, 30, 95]), site_starts=np.array([0, 2, 6]))
    assert count_sites(draft, projection, np.array([0, 50, 100, 200])).tolist() == [1, 3, 2]
