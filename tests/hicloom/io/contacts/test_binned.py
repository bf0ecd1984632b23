import struct
from collections import Counter

import cooler
import h5py
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from hicloom.errors import InputError
from hicloom.genome.contacts import Contacts
from hicloom.genome.draft import Draft
from hicloom.genome.layout import Layout, Piece, Scaffold
from hicloom.maps.axis import Axis
from hicloom.maps.files import MapFiles
from tests.support.contact_files import COMPRESSIONS, as_hic, as_hicpro, hic_of_one_block, ingest, rows_of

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


def contacts_of(*contents, draft=DRAFT):
    return rows_of(ingest(draft, *contents).contacts)


COUNTS = st.dictionaries(pixel, st.integers(1, 500), min_size=1)


@settings(max_examples=15)
@given(
    COUNTS, st.sampled_from(["upper", "lower", "complete"]), st.sampled_from([b"\n", b"\r\n", b" \n\n"]), st.booleans()
)
def test_hicpro_in_each_of_its_forms(counts, form, end, swapped):
    mirrored = {(b, a): count for (a, b), count in counts.items()}
    listed = {"upper": counts, "lower": mirrored, "complete": counts | mirrored}[form]
    files = [content.replace(b"\n", end) for content in as_hicpro(listed, DRAFT, 100)]
    found = contacts_of(*(files[::-1] if swapped else files))
    assert Counter((3 * a + x // 100, 3 * b + y // 100) for a, x, b, y, *_ in found) == counts


@settings(max_examples=4, phases=[Phase.generate])
@given(COUNTS)
def test_a_map_gives_the_same_contacts_in_every_format(tmp_path_factory, counts):
    folder, expected = tmp_path_factory.mktemp("maps"), contacts_of(*as_hicpro(counts, DRAFT, 100))
    layout = Layout((Scaffold((Piece(0, 0, 250),), name="a"), Scaffold((Piece(1, 0, 100),), name="b")))
    contacts = Contacts.of(*list(zip(*expected, strict=True))[:4])
    MapFiles([contacts], folder, 1, [100, 200]).write(Axis.of_scaffolds(layout, 2), folder / "8.hic", folder / "mcool")
    assert contacts_of(folder / "8.hic") == contacts_of(as_hic(counts, DRAFT, 100)) == expected
    assert contacts_of(folder / "mcool") == expected


def test_hicpro_as_a_spreadsheet_saves_it():
    plain = as_hicpro({(0, 0): 1200, (1, 3): 2}, DRAFT, 100)
    saved = (b"My map;;;\r\n" + one.replace(b"\t", b";").replace(b"1200", b'"1,200"') for one in plain)
    assert contacts_of(*saved) == contacts_of(*plain)


def test_matrices_share_their_bins_and_the_last_may_be_as_hicpro_ends_it():
    draft = Draft.of([199, 100], ["a", "b"])
    bins = b"a 0 100 1\na 100 200 2\nb 0 100 3\nb 100 100 4\n"
    libraries = ingest(draft, b"2 2 50\n", bins, b"1 4 7\n", bins).report["libraries"]
    assert [(library["name"], library["contacts"]) for library in libraries] == [("lib0", 50), ("lib2", 7)]


@pytest.mark.parametrize(
    ("matrix", "old", "new", "message"),
    [
        (b"1 1 2.513\n", b"", b"", "lib0, line 1: its counts are not whole numbers.*normalised"),
        (b"1 1 2\n\n1 5 2\n", b"", b"", "lib0, line 3: names a bin that lib1 lacks"),
        (b"1 1 2\n1 2 2\n1 3\n", b"", b"", "lib0, line 3: is not a line of a matrix"),
        (b"1 1 2\n# a remark\n#DIV/0! 2 2\n1 2 2\n2 2 1\n", b"", b"", "lib0, line 3: '#DIV/0!' is not a whole"),
        (b"#N/A #N/A 2\n1 2 2\n2 2 1\n", b"", b"", "lib0, line 1: '#N/A' is not a whole"),
        (b"1 1 16000000\n" * 20, b"", b"", "lib0: counts more than the limit"),
        (b"1 1 2\n", b"250", b"240", "lib1: was aligned to another assembly"),
        (b"1 1 2\n", b"100\t4", b"100\t4\nb\t100", "lib1, line 5: is not a line of bins"),
    ],
)
def test_a_wrong_hicpro_map_is_named(matrix, old, new, message):
    with pytest.raises(InputError, match=f"^{message}"):
        ingest(DRAFT, matrix, as_hicpro({}, DRAFT, 100)[1].replace(old, new))


def dense(form, *values, offset=0):
    return struct.pack(f"<iiibbih{len(values)}{form}", 3, 0, offset, form == "f", 2, len(values), 2, *values)


@pytest.mark.parametrize(("form", "empty"), [("h", -32768), ("f", float("nan"))])
def test_dense_blocks_and_juicers_spelling_of_names(form, empty):
    found = contacts_of(hic_of_one_block(dense(form, 3, empty, 1, 2, offset=1)), draft=Draft.of([250], ["chra"]))
    assert Counter((x // 100, y // 100) for _, x, _, y, *_ in found) == {(0, 1): 3, (0, 2): 1, (1, 2): 2}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (hic_of_one_block(dense("f", 0.5, 1)), "its counts are not whole numbers"),
        (hic_of_one_block(dense("h", 1, 1, offset=-1)), "is damaged: a pixel lies outside"),
        (hic_of_one_block(dense("h", 1, 1, offset=3)), "2 of 2 mapped records lie past the end.*position 301"),
        (hic_of_one_block(struct.pack("<iiibbhhh", 1, 0, 0, 0, 1, 1, 0, 9)), "is damaged: one of its blocks"),
        (hic_of_one_block(dense("h", 1, 1))[:-9], "is truncated"),
        (hic_of_one_block(dense("h", 1, 1), "assembly"), "is a map for Juicebox Assembly Tools"),
        (hic_of_one_block(dense("h", 1, 1), "z"), "was aligned to another assembly"),
        (hic_of_one_block(b"").replace(b"\0\x08", b"\0\x06", 1), r"is a \.hic map of version 6"),
    ],
)
def test_a_wrong_hic_is_named(content, message):
    with pytest.raises(InputError, match=f"^lib0: {message}"):
        ingest(DRAFT, content)
