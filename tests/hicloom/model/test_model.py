import numpy as np
import pytest

from hicloom.genome.layout import Layout
from hicloom.model.bins import Bins, Profiles
from hicloom.model.chains import FREE, Chains, open_rings
from hicloom.model.crossing import Crossing
from hicloom.model.decay import CLASS_DISTANCE, SCALES, distance_class
from hicloom.model.links import Links
from hicloom.model.visibility import fit_pieces
from tests.support.nucleus import Nucleus


def fitted(nucleus, contigs, **extra):
    draft, contacts = nucleus.draft(contigs, **extra)
    return *fit_pieces(Layout.unscaffolded(draft.lengths), draft, contacts, 2), contacts


def test_a_class_of_distance_stands_for_its_members():
    for distance in (10, 999, 123_456, 2**33):
        assert CLASS_DISTANCE[distance_class(distance)] == pytest.approx(distance, rel=0.07)


def test_profiles_equal_the_sums_over_bases_that_they_stand_for():
    bins = Bins.of(1, np.array([0]), np.array([100]), np.array([2_500]), 10)
    bins.visibility[:] = [0.5, 2, 1]
    seen, place = np.repeat([0.5, 2, 1], [924, 1024, 452]), np.arange(2_400) + 0.5
    whole = Profiles.of(bins)
    for k, scale in enumerate(SCALES[:4]):
        pairs = np.outer(seen, seen) * np.exp(-abs(place[:, None] - place) / scale)
        ends = [(seen * np.exp(-x / scale)).sum() for x in (place, place[::-1])]
        assert [*whole.ends[:, k], whole.exposure[k]] == pytest.approx([*ends, pairs.sum() / 2], rel=1e-4)
    parts = Profiles.of(bins.split(np.array([0, 0]), np.array([1_500, 700])))
    joined = Chains.of(np.array([FREE, 2, 1, 4, 3, FREE]), parts.lengths).profiles(parts)
    assert joined.ends == pytest.approx(whole.ends)
    assert joined.exposure == pytest.approx(whole.exposure)


def test_the_fit_recovers_the_decay_and_a_dim_stretch():
    bins, decay, _ = fitted(Nucleus([2_000, 2_000]).dim(0, 1_000, 1_200, 0.2), [[(0, 0, 2_000)], [(1, 0, 2_000)]])
    near, far = (decay.at(distance) - decay.background for distance in (5_000, 50_000))
    assert near / far == pytest.approx(10, rel=0.15)  # the contacts were drawn as 1 / distance
    start = bins.spans()[0][: bins.of_piece[1]]
    dim = bins.visibility[: len(start)][(start > 1_010_000) & (start < 1_190_000)]
    assert dim.mean() / bins.visibility[len(start) :].mean() == pytest.approx(0.2, abs=0.06)


def test_a_sound_join_has_the_contacts_expected_and_a_false_one_has_not():
    bins, decay, contacts = fitted(Nucleus([1_000, 1_000]), [[(0, 0, 500)], [(0, 500, 1_000)], [(1, 0, 1_000)]])
    pieces = Profiles.of(bins)
    chains = Chains.of(np.array([FREE, 2, 1, 4, 3, FREE]), pieces.lengths)
    crossing = Crossing.of(chains, pieces, Links.of(bins, decay, contacts, 2), decay)
    sound, false = (crossing.observed / crossing.expected)[:, 4]
    assert (sound == pytest.approx(1, abs=0.25), false < 0.1) == (True, True)


def test_a_ring_is_opened_at_a_join_that_is_not_settled():
    mate = np.array([5, 2, 1, 4, 3, 0, FREE, FREE])
    open_rings(mate, np.array([1, 1, 1, 0, 0, 1, 0, 0], bool))
    assert mate.tolist() == [5, 2, 1, FREE, FREE, 0, FREE, FREE]
