import math

import numpy as np
import pytest

from hicloom.assembler.mate_pairs.bundles import Gauge
from tests.support.jumping import mates_on
from tests.support.short_reads import jump_pairs, random_genome

SIZE = 100_000


@pytest.fixture(scope="module")
def gauge():
    genome = random_genome(SIZE)
    return Gauge([mates_on([genome], jump_pairs([genome], 20))])


def bundles(gauge, *clusters):
    """Between two long contigs without repeats. A cluster is a gap, a number of links and their deviation."""
    rng, (ruler,) = np.random.default_rng(1), gauge.rulers
    distances = np.concatenate([rng.normal(ruler.mates.mean - gap, spread, n) for gap, n, spread in clusters])
    whole = [np.full(ruler.size, float(ruler.step))]
    return list(gauge.bundles([distances.astype(np.int64)], gauge.expected(whole, whole)))


def test_weight_grows_with_the_links_as_derived(gauge):
    for links in (5, 50, 200):
        (bundle,) = bundles(gauge, (500, links, 300))
        each = math.log(SIZE / (300 * math.sqrt(2 * math.pi))) - bundle.score**2 / 2
        assert bundle.weight == pytest.approx(links * each, rel=0.15)


def test_scattered_links_score_worse_and_weigh_less(gauge):
    true, scattered = bundles(gauge, (500, 150, 300))[0], bundles(gauge, (500, 150, 550))[0]
    assert true.score == pytest.approx(1, abs=0.15)
    assert scattered.score > 1.4
    assert scattered.weight < true.weight
    assert (true.sound, scattered.sound) == (True, False)


def test_far_too_few_or_too_many_links_are_not_sound(gauge):
    assert [bundles(gauge, (500, links, 300))[0].sound for links in (12, 170, 1500)] == [False, True, False]


def test_links_that_disagree_form_two_bundles(gauge):
    heavy, light = bundles(gauge, (-900, 250, 150), (2300, 40, 150))
    assert (heavy.links[0], light.links[0]) == (250, 40)
    assert heavy.gap < 0 < 2000 < light.gap
