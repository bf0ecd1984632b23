import cooler
import numpy as np
import pytest

from hicloom.curation.edits import read_edits
from hicloom.genome.contacts import Contacts
from hicloom.genome.draft import Draft
from hicloom.genome.layout import Layout, Piece, Scaffold
from hicloom.io.tracks.bedgraph import Track
from hicloom.maps.axis import Axis
from hicloom.maps.files import MapFiles
from hicloom.maps.pretext import texels_for, write_pretext
from tests.support.pretext import read_pretext

NONE = Contacts.of([], [], [], [])


def written(folder, lengths, contacts=NONE, tracks=None, texels=None, threads=1):
    axis = Axis.of_scaffolds(Layout.unscaffolded(lengths).named(), len(lengths))
    write_pretext(folder / "map", axis, [contacts], tracks or {}, folder, threads, texels)
    return read_pretext(folder / "map")


def test_each_level_shows_what_the_mcool_holds(tmp_path):
    rng, lengths = np.random.default_rng(1), [1_536_000, 512_000]
    x = rng.integers(0, 2_048_000, 300_000)
    y = (x + (300 * 5_000 ** rng.random(len(x))).astype(int)) % 2_048_000
    contacts = Contacts.of(x // lengths[0], x % lengths[0], y // lengths[0], y % lengths[0])
    found = written(tmp_path, lengths, contacts, threads=2)
    assert (found.length, found.names, found.ends, found.levels) == (
        2_048_000,
        ["scaffold_1", "scaffold_2"],
        [1536, 2048],
        2,
    )
    axis = Axis.of_scaffolds(Layout.unscaffolded(lengths).named(), 2)
    MapFiles([contacts], tmp_path, 1, [1000, 2000]).write(axis, tmp_path / "hic", tmp_path / "mcool")
    for level in range(2):
        counts = cooler.Cooler(f"{tmp_path}/mcool::resolutions/{1000 << level}").matrix(balance=False)[:]
        picture = found.picture(level)
        assert np.array_equal(picture, picture.T)
        assert np.mean(picture[counts > 0] > 0) > 0.999 > 0.001 > np.mean(picture[counts == 0] > 0)
        assert np.corrcoef(picture[counts > 0], np.log(counts[counts > 0]))[0, 1] > 0.97
        assert np.median(picture.diagonal()) > 240


def test_the_finest_map_has_larger_textures_and_places_a_contact_exactly(tmp_path):
    found = written(tmp_path, [2**36], Contacts.of([0], [2**20 * 2049], [0], [2**36 - 1]), texels=65_536)
    assert (found.side, found.across, found.levels) == (2048, 32, 7)
    assert np.argwhere(found._replace(across=1, textures={(0, 0): found.textures[1, 31]}).picture(0)).tolist() == [
        [1, 2047]
    ]


def test_many_scaffolds_keep_their_places(tmp_path):
    lengths = np.array([10**9, *[40] * 20_000, 10**8])
    assert np.abs(written(tmp_path, lengths).ends - np.cumsum(lengths) / lengths.sum() * 2048).max() <= 1.001


def test_tracks_become_whole_numbers_that_show_them(tmp_path):
    start = np.arange(0, 2_048_000, 1000)
    tracks = {
        "depth": Track(start, start + 1000, np.where(start == 5000, 9000.0, 30.0)),
        "gc": Track(start, start + 1000, np.where(start < 100_000, 0.35, 0.6)),
        "skew": Track(start, start + 1000, np.where(start < 100_000, -50.0, 50.0)),
        "gaps": Track(np.array([1990, 7000]), np.array([2010, 7001]), np.array([20, 1])),
        "telomeres": Track(start[:0], start[:0], start[:0]),
    }
    graphs = {
        name: values[[0, 1, 2, 5, 7, 200]].tolist()
        for name, values in written(tmp_path, [2_048_000], tracks=tracks).graphs.items()
    }
    assert graphs == {
        "depth": [30, 30, 30, 60, 30, 30],
        "gc x1e2": [35, 35, 35, 35, 35, 60],
        "skew": [0, 0, 0, 0, 0, 100],
        "gaps": [0, 1, 1, 0, 1, 0],
    }


def test_long_names_stay_distinct_and_come_back_from_an_edit(tmp_path):
    base = Layout(tuple(Scaffold((Piece(n, 0, 5000),), name="é" * 40 + str(n)) for n in range(2)))
    write_pretext(tmp_path / "map", Axis.of_scaffolds(base, 2), [NONE], {}, tmp_path)
    lines = (f"Scaffold_1\t1\t1\t1\tW\t{name}\t1\t5000\t+\n" for name in read_pretext(tmp_path / "map").names[::-1])
    (tmp_path / "agp").write_text("# HiC MAP RESOLUTION: 5 bp/texel\n" + "".join(lines))
    edited = read_edits(tmp_path / "agp", "agp", Draft.of([5000, 5000]), base)
    assert [piece.contig for piece in edited.layout.scaffolds[0].pieces] == [1, 0]


@pytest.mark.parametrize(("length", "contacts", "texels"), [(9, 0, 2048), (12e6, 1e7, 8192), (3e9, 1e8, 32_768)])
def test_texels_suit_the_genome(length, contacts, texels):
    assert texels_for(int(length), int(contacts)) == texels
