"""The .hic and .mcool files, read back with hictkpy and cooler."""

from collections import Counter
from itertools import pairwise

import cooler
import hictkpy
import numpy as np
import pytest

from hicloom.genome.contacts import Contacts
from hicloom.genome.layout import Layout, Piece, Role
from hicloom.maps import balance, hic_blocks, mcool, pixels
from hicloom.maps.axis import Axis
from hicloom.maps.files import MapFiles

RESOLUTIONS = [2_000, 5_000, 10_000, 100_000]


def write(folder, axis, contacts, resolutions=(), threads=1):
    folder.mkdir(exist_ok=True)
    paths = folder / "map.hic", folder / "map.mcool"
    return *paths, MapFiles([contacts], folder, threads, resolutions).write(axis, *paths)


def read(path, resolution):
    """{(sequence, start, sequence, start): count}"""
    table = hictkpy.File(str(path), resolution).fetch(join=True)
    return {(p.chrom1, p.start1, p.chrom2, p.start2): p.count for p in table}


def counted(layout, ends, resolution, gap=100):
    """The same, contact by contact."""
    pieces = {}
    for number, scaffold in enumerate(layout.scaffolds):
        at = 0
        for piece in scaffold.pieces:
            pieces.setdefault(piece.contig, []).append((piece, number, at))
            at += piece.length + gap

    def place(contig, position):
        piece, number, at = next(row for row in pieces[contig] if row[0].start <= position < row[0].end)
        at += piece.end - 1 - position if piece.reverse else position - piece.start
        return number, at // resolution * resolution

    found = Counter(tuple(sorted([place(a, x), place(b, y)])) for a, x, b, y in ends.T.tolist())
    return {(layout.scaffolds[a].name, x, layout.scaffolds[b].name, y): n for ((a, x), (b, y)), n in found.items()}


@pytest.fixture(scope="module")
def axis(genome):
    return Axis.of_longest(genome.truth, len(genome.draft.names), 100)


@pytest.fixture(scope="module")
def written(genome, axis, tmp_path_factory):
    """With bands, blocks and chunks so small that every kind of boundary is crossed."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pixels, "BAND", 7_000)
        patch.setattr(balance, "BAND", 7_000)
        patch.setattr(hic_blocks, "STRIP_PIXELS", 5_000)
        patch.setattr(mcool, "CHUNK", 700)
        patch.setattr(Contacts.spans, "__defaults__", (9_000,))
        return [write(tmp_path_factory.mktemp("maps"), axis, genome.contacts, RESOLUTIONS, n)[:2] for n in (1, 3)]


@pytest.mark.parametrize("resolution", RESOLUTIONS)
def test_both_files_hold_every_contact_in_its_pixel(genome, written, resolution):
    expected = counted(genome.truth, genome.ends, resolution)
    assert [read(path, resolution) == expected for path in written[0]] == [True, True]


@pytest.mark.parametrize("resolution", RESOLUTIONS)
def test_threads_change_no_count_and_no_weight(written, resolution):
    """Bytes cannot be compared: ISA-L now and then packs the same block differently on another thread."""
    for paths in zip(*written, strict=True):
        one, other = (hictkpy.File(str(path), resolution) for path in paths)
        assert read(paths[0], resolution) == read(paths[1], resolution)
        assert one.avail_normalizations() == other.avail_normalizations() != []
        for name in one.avail_normalizations():
            np.testing.assert_array_equal(one.weights(name), other.weights(name))


def test_cooler_reads_the_mcool_and_would_balance_it_alike(genome, written):
    assert cooler.fileops.is_multires_file(str(written[0][1]))
    opened = cooler.Cooler(f"{written[0][1]}::resolutions/10000")
    assert opened.info["sum"] == opened.pixels()[:]["count"].sum() == genome.contacts.total
    assert opened.matrix(balance=False).fetch("chr2", "chr3").shape == (81, 61)
    theirs, _ = cooler.balance_cooler(opened, tol=1e-9, max_iters=1000)
    np.testing.assert_allclose(opened.bins()[:]["weight"], theirs, rtol=0.01)


def test_the_vectors_of_the_hic_file(written):
    opened = hictkpy.File(str(written[0][0]), 10_000)
    assert set(opened.avail_normalizations()) == {"VC", "VC_SQRT", "KR", "GW_KR"}
    raw, balanced, coverage = (opened.fetch("chr2", normalization=kind).to_numpy() for kind in ("NONE", "KR", "VC"))
    totals = np.nansum(balanced, axis=0)
    assert np.sum(totals > 0) >= 80
    np.testing.assert_allclose(totals[totals > 0], raw.sum() / np.sum(totals > 0), rtol=0.02)
    by_hand = raw / np.outer(raw.sum(0), raw.sum(0))
    np.testing.assert_allclose(coverage, by_hand * raw.sum() / np.nansum(by_hand), rtol=1e-4)


def test_observed_over_expected_is_one_on_average(written):
    ratio = hictkpy.File(str(written[0][0]), 10_000, matrix_type="oe").fetch("chr1").to_numpy()
    for low, high in pairwise([0, 1, 3, 10, 40]):
        assert np.mean(np.concatenate([ratio.diagonal(d) for d in range(low, high)])) == pytest.approx(1, abs=0.1)


def test_a_count_beyond_16_bits_and_a_length_that_fills_its_last_bin(tmp_path, monkeypatch):
    monkeypatch.setattr(pixels, "BAND", 1_000)
    monkeypatch.setattr(Contacts.spans, "__defaults__", (9_000,))
    layout = Layout.unscaffolded([20_000, 10_000]).named()
    ends = np.array([(0, 5, 0, 7_000)] * 70_001 + [(0, 19_999, 0, 19_999), (0, 0, 1, 9_999)]).T
    *paths, _ = write(tmp_path, Axis.of_longest(layout, 2, 100), Contacts.of(*ends), [5_000])
    assert [read(path, 5_000) == counted(layout, ends, 5_000) for path in paths] == [True, True]
    assert len(hictkpy.File(str(paths[0]), 5_000).weights("VC")) == 6


def test_a_map_without_contacts(tmp_path):
    axis = Axis.of_longest(Layout.unscaffolded([30]).named(), 1, 100)
    *paths, (resolution,) = write(tmp_path, axis, Contacts.of([], [], [], []))
    assert [read(path, resolution) for path in paths] == [{}, {}]


def test_short_scaffolds_share_a_sequence_and_a_giant_is_split(tmp_path):
    layout = Layout.of([[Piece(0, 0, 500)], [Piece(1, 0, 4_500_000_000)], [Piece(2, 0, 9_000)], [Piece(3, 0, 70)]])
    contacts = Contacts.of([1, 0], [2_000_000_007, 499], [1, 3], [4_400_000_000, 0])
    *paths, _ = write(tmp_path, Axis.of_longest(layout.named(), 4, 2), contacts, [10_000_000])
    expected = {("scaffold_2_part2", 0, "scaffold_2_part3", 400_000_000): 1, ("other_scaffolds", 0) * 2: 1}
    assert [read(path, 10_000_000) for path in paths] == [expected, expected]
    assert list(hictkpy.File(str(paths[0]), 10_000_000).chromosomes().values())[2:] == [500_000_000, 9_000, 570]


def test_chromosomes_are_never_pooled_and_names_never_clash():
    chromosomes = Layout.of([[Piece(n, 0, 10)] for n in range(3)], Role.CHROMOSOME).named()
    assert Axis.of_longest(chromosomes, 3, 1).names == ["scaffold_1", "scaffold_2", "scaffold_3"]
    named = Layout(
        tuple(type(s)(s.pieces, s.role, n) for s, n in zip(chromosomes.scaffolds, ["ALL", "x", "X"], strict=True))
    )
    assert Axis.of_longest(named, 3, 1).names == ["ALL_", "x", "X_"]


def test_the_curation_map_is_scaled_above_2_1_gb(tmp_path):
    layout = Layout.of([[Piece(0, 0, 3_000_000_000, True), Piece(1, 0, 1_300_000_001)]])
    contacts = Contacts.of([0], [0], [1], [1_300_000_000])
    (size,) = MapFiles([contacts], tmp_path, resolutions=[3_000_000]).write(
        Axis.of_assembly(layout, 2), tmp_path / "a.hic"
    )
    assert hictkpy.File(str(tmp_path / "a.hic"), size).chromosomes() == {"assembly": 1_433_333_334}
    assert read(tmp_path / "a.hic", 1_000_000) == {("assembly", 999_000_000, "assembly", 1_433_000_000): 1}
