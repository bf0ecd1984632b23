import numpy as np
import pytest

from hicloom.genome.contacts import Contacts
from hicloom.genome.layout import Layout
from hicloom.genome.projection import Projection
from hicloom.maps import tile_writer
from hicloom.maps.tiles import Tiles

LENGTH = 300_001


def written(folder, layers, length=LENGTH):
    contacts = [Contacts.of(0 * x, x, 0 * y, y) for x, y in layers]
    arrays = tile_writer.write_tiles(
        folder / "tiles", Projection.of(Layout.unscaffolded([length]), 1), contacts, folder, 2
    )
    data = (folder / "tiles").read_bytes()
    return Tiles(lambda offset, size: data[offset : offset + size], length, **arrays)


def whole(tiles, level, **options):
    numbers = range(tiles.count(level))
    return np.block([[tiles.tile(level, row, column, **options) for column in numbers] for row in numbers])


def counted(x, y, level, size):
    counts = np.zeros((size, size))
    np.add.at(counts, (np.minimum(x, y) >> 8 + level, np.maximum(x, y) >> 8 + level), 1)
    return counts + np.triu(counts, 1).T


@pytest.mark.parametrize("leaf", [40, 2_000, 2**16])
def test_every_tile_of_every_level_has_its_contacts(tmp_path, monkeypatch, leaf):
    monkeypatch.setattr(tile_writer, "LEAF", leaf)
    monkeypatch.setattr(tile_writer, "IN_MEMORY", 2 * leaf)
    monkeypatch.setattr(Contacts.spans, "__defaults__", (3_000,))
    rng = np.random.default_rng(1)
    x = np.append(rng.integers(0, LENGTH, 10_000), [0, LENGTH - 1])
    near = x, (x + rng.geometric(1e-4, len(x))) % LENGTH
    low = rng.integers(0, 70_000, (2, 500))
    tiles = written(tmp_path, [near, low])
    assert [tiles.count(level) for level in range(5)] == [5, 3, 2, 1, 0]
    for level in range(4):
        found = whole(tiles, level)
        assert np.array_equal(found, counted(*near, level, len(found)))
        assert np.array_equal(whole(tiles, level, low_mapq=True) - found, counted(*low, level, len(found)))
    assert np.array_equal(tiles.square(0, 250, 300), whole(tiles, 0)[250:550, 250:550])


def test_balancing_evens_the_rows_with_and_without_low_mapq(tmp_path):
    rng = np.random.default_rng(2)
    x, y = rng.integers(0, 2**18, (2, 400_000))
    seen = rng.random(len(x)) < np.where(x < 2**16, 0.3, 1) * np.where(y < 2**16, 0.3, 1)
    tiles = written(tmp_path, [(x[seen], y[seen]), (x[~seen], y[~seen])], 2**18)

    def first_quarter(**options):
        sums = whole(tiles, 2, **options).sum(axis=1)
        return sums[:64].mean() / sums[64:].mean()

    assert first_quarter() == pytest.approx(0.3, abs=0.02)
    assert first_quarter(balanced=True) == pytest.approx(1, abs=0.03)
    assert first_quarter(balanced=True, low_mapq=True) == pytest.approx(1, abs=0.03)


def test_a_map_without_contacts_is_empty(tmp_path):
    none = np.zeros((2, 0), np.int64)
    assert not whole(written(tmp_path, [none, none], 10), 0, balanced=True).any()
