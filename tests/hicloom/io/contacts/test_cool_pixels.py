from collections import Counter

import cooler
import h5py
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hicloom.errors import InputError
from hicloom.genome.draft import Draft
from tests.support.contact_files import COMPRESSIONS, ingest, rows_of

DRAFT = Draft.of([250, 100], ["a", "b"])


def write(uri, counts, size=100, lengths=(250, 100), **options):
    bins = cooler.binnify(pd.Series(lengths, ["a", "b"]), size)
    pixels = pd.DataFrame([(*pixel, n) for pixel, n in sorted(counts.items())], columns=["bin1_id", "bin2_id", "count"])
    cooler.create_cooler(str(uri), bins, pixels, ordered=True, **options)
    return uri


def pixels_of(content):
    return Counter((3 * a + x // 100, 3 * b + y // 100) for a, x, b, y, *_ in rows_of(ingest(DRAFT, content).contacts))


pixel = st.tuples(st.integers(0, 3), st.integers(0, 3)).map(lambda bins: tuple(sorted(bins)))


@settings(max_examples=3)
@given(st.dictionaries(pixel, st.integers(1, 500), min_size=1))
def test_each_count_becomes_a_contact_in_its_pixel(tmp_path_factory, counts):
    path = write(tmp_path_factory.mktemp("cool") / "map", counts)
    assert pixels_of(path) == pixels_of(COMPRESSIONS["gzip"](path.read_bytes())) == counts


def test_mcool_is_read_at_its_finest_and_a_square_map_once(tmp_path):
    write(f"{tmp_path}/m::resolutions/1000", {(0, 1): 9}, 1000)
    write(f"{tmp_path}/m::resolutions/100", {(1, 3): 4, (3, 1): 4}, mode="a", symmetric_upper=False, triucheck=False)
    assert pixels_of(tmp_path / "m") == {(1, 3): 4}


def test_wrong_maps_are_named(tmp_path):
    whole = write(tmp_path / "good", {(0, 1): 2}).read_bytes()
    with h5py.File(write(tmp_path / "linked", {(0, 1): 2}), "a") as file:
        del file["pixels/count"]
        file["pixels/count"] = h5py.ExternalLink(str(tmp_path / "good"), "pixels/count")
    for content, message in (
        (whole[:2000], "is truncated"),
        (tmp_path / "linked", "does not hold pixels/count"),
        (write(tmp_path / "other", {(0, 1): 2}, lengths=(250, 99)), "another assembly.*'b' has 99 bp here and 100"),
        (write(tmp_path / "balanced", {(0, 1): 0.5}, dtypes={"count": float}), "not whole numbers"),
    ):
        with pytest.raises(InputError, match=message):
            ingest(DRAFT, content)
