import gzip
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given

from hicloom.genome.contacts import Contacts
from hicloom.genome.draft import Draft
from hicloom.genome.layout import Layout, Piece
from hicloom.genome.signal import Signal
from hicloom.io.contacts import pairs_writer
from hicloom.io.tracks.bedgraph import Track, write_bedgraph
from hicloom.maps.axis import Axis
from hicloom.maps.tracks import lifted, means, scaled, tracks
from hicloom.model.evidence import Evidence, Join
from tests.support.layouts import rearranged

# Contig 0 is cut at 1,000, inside a run of N. Its second part ends the first scaffold, reversed.
LEFT, RIGHT = Piece(1, 0, 500), Piece(0, 1_000, 3_000, True)
LAYOUT = Layout.of([[LEFT, RIGHT], [Piece(0, 0, 1_000)]]).named()
DRAFT = replace(
    Draft.of([3_000, 500]), gaps=np.array([[0, 990, 1_020], [1, 10, 20]]), telomeres=np.array([[0, 2_900, 3_000, 1]])
)
CONTACTS = Contacts.of([1, 0], [0, 999], [0, 0], [1_000, 2_999])
EVIDENCE = Evidence([Join(LEFT, RIGHT, 1, 1.0, 2.0, 0.874, 1, 1)], [], 0)


def lines(tmp_path, axis, track):
    write_bedgraph(tmp_path / "track", scaled(track, axis.scale), axis.names, axis.edges)
    return (tmp_path / "track").read_text().replace("scaffold_", "").replace("\t", " ").splitlines()


@pytest.mark.parametrize(
    ("name", "on_scaffolds", "on_assembly"),
    [
        (
            "gaps",
            ["1 10 20 10", "1 500 600 100", "1 2580 2600 20", "2 990 1000 10"],
            ["10 20 10", "499 500 100", "2480 2500 20", "3490 3500 10"],
        ),
        ("telomeres", ["1 600 700 100"], ["500 600 100"]),
        ("confidence", ["1 250 1599 87"], ["250 1499 87"]),
        (
            "coverage",
            ["1 0 1000 2", "1 1000 2000 0", "1 2000 2600 2", "2 0 1000 1"],
            ["0 1000 2", "1000 2000 0", "2000 2500 2", "2500 3500 1"],
        ),
    ],
)
def test_tracks_follow_cuts_and_flips(tmp_path, name, on_scaffolds, on_assembly):
    for axis, expected in (
        (Axis.of_scaffolds(LAYOUT, 2), on_scaffolds),
        (Axis.of_assembly(LAYOUT, 2), [f"assembly {line}" for line in on_assembly]),
    ):
        assert lines(tmp_path, axis, tracks(axis, DRAFT, [CONTACTS], EVIDENCE, 1)[name]) == expected


def test_a_draft_with_no_features_or_joins_has_empty_tracks(tmp_path):
    axis = Axis.of_scaffolds(Layout.unscaffolded([3_000, 500]).named(), 2)
    found = tracks(axis, Draft.of([3_000, 500]), [CONTACTS], Evidence([], [], 0), 1)
    assert [lines(tmp_path, axis, found[name]) for name in ("gaps", "telomeres", "confidence")] == [[], [], []]


def test_scaled_intervals_keep_a_width_and_never_overlap(tmp_path):
    axis = Axis.of_assembly(Layout.unscaffolded([3_000_000_000]), 1)
    track = Track(np.array([5, 0, 2_999_999_999]), np.array([6, 5, 3_000_000_000]), np.array([2, 1, 0.5]))
    assert lines(tmp_path, axis, track) == ["assembly 0 2 1", "assembly 2 3 2", "assembly 1499999999 1500000000 0.5"]


def test_pairs_count_from_one_on_the_scaffolds(tmp_path, monkeypatch):
    monkeypatch.setattr(pairs_writer, "TEXT_BYTES", 1)
    axis = Axis.of_scaffolds(LAYOUT, 2)
    pairs_writer.write_pairs(tmp_path / "pairs.gz", axis.contacts([CONTACTS], 1), ["é", "b"], axis.edges, 2)
    assert gzip.decompress((tmp_path / "pairs.gz").read_bytes()).decode().splitlines() == [
        "## pairs format v1.0",
        "#shape: upper triangle",
        "#chromsize: é 2600",
        "#chromsize: b 1000",
        "#columns: readID chr1 pos1 chr2 pos2 strand1 strand2",
        ".\té\t601\tb\t1000\t.\t.",
        ".\té\t1\té\t2600\t.\t.",
    ]


@given(rearranged([3_000, 500]))
def test_a_signal_is_lifted_with_its_bases(layout):
    signal = Signal("s", 100, np.array([0, 30, 35]), np.arange(35.0, dtype=np.float32) ** 2 / 7 - 9)
    axis, by_base = Axis.of_scaffolds(layout.named(), 2), signal.values.repeat(100)
    along = np.full(axis.length, np.nan)
    along[axis.projection.positions(np.repeat([0, 1], [3_000, 500]), np.r_[0:3_000, 0:500])] = by_base
    track = lifted(axis, signal)
    assert (track.end - track.start).sum() == 3_500
    assert track.value == pytest.approx([along[a:b].mean() for a, b in zip(*track[:2], strict=True)], 1e-3, 1e-6)
    assert means(track, np.array([-9, 0, axis.length])) == pytest.approx([np.nan, by_base.mean()], 1e-3, nan_ok=True)
