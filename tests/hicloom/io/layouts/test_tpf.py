from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hicloom.curation.edits import read_edits
from hicloom.errors import InputError
from hicloom.genome.draft import Draft
from hicloom.genome.layout import Layout, Piece, Role, Scaffold
from hicloom.genome.placement import Placement
from hicloom.io.layouts.files import read_layout
from hicloom.io.layouts.tpf import write_tpf
from tests.support.layouts import rearranged

DRAFT = replace(Draft.of([1000, 500, 60], ["a", "b:1-2", "c"]), gaps=np.array([[0, 400, 600], [1, 0, 20], [1, 90, 95]]))
BASE = Layout(
    (
        Scaffold((Piece(0, 0, 1000), Piece(1, 0, 500, True)), Role.CHROMOSOME, "s"),
        Scaffold((Piece(2, 0, 60),), name="t"),
    )
)


def saved(folder, text):
    (folder / "in").write_text(text)
    return folder / "in", "in"


def written(folder, layout, draft=DRAFT, of_map=False):
    write_tpf(folder / "out", layout, draft, of_map=of_map)
    return (folder / "out").read_text()


def test_runs_of_n_are_gaps_and_positions_are_the_maps(tmp_path):
    assert written(tmp_path, BASE).replace("\t", " ").splitlines() == [
        "? a:1-400 s PLUS",
        "GAP TYPE-2 200",
        "? a:601-1000 s PLUS",
        "GAP TYPE-2 100",
        "? b:1-2:21-500 s MINUS",
        "? c:1-60 t PLUS",
    ]
    places = [line.split()[1::2] for line in written(tmp_path, BASE, of_map=True).splitlines() if line[0] == "?"]
    assert places == [[place, "PLUS"] for place in ("s:1-400", "s:601-1000", "s:1101-1580", "t:1-60")]


@pytest.mark.parametrize("of_map", [False, True])
def test_scaffolds_that_are_named_as_the_drafts_sequences_are_told_from_them(tmp_path, of_map):
    pieces = {"a": (Piece(0, 700, 1000, True), Piece(0, 0, 700)), "b:1-2": (Piece(1, 0, 500),), "c": (Piece(2, 0, 60),)}
    base = Layout(tuple(Scaffold(held, name=name) for name, held in pieces.items()))
    assert read_edits(*saved(tmp_path, written(tmp_path, base, of_map=of_map)), DRAFT, base).layout == base


@pytest.mark.parametrize("of_map", [False, True])
@given(rearranged(DRAFT.lengths.tolist()), st.sampled_from(["\n", "\r\n", "\t\t\n\n"]), st.sampled_from("\t ,;"))
def test_an_unedited_file_gives_the_same_layout(tmp_path_factory, of_map, layout, end, blank):
    folder, layout = tmp_path_factory.getbasetemp(), layout.tidied().named()
    text = (
        ("## a remark\nMy curation\n" + written(folder, layout, of_map=of_map)).replace("\n", end).replace("\t", blank)
    )
    edited = read_edits(*saved(folder, text), DRAFT, layout)
    assert (edited.layout, edited.format, edited.notes) == (layout, "tpf", [])
    if not of_map:
        read_layout(folder / "in", "in", DRAFT).check_lossless(DRAFT.lengths)


def test_a_run_of_n_at_a_break_becomes_the_gap_of_a_new_join(tmp_path):
    text = "? a:1-400 SUPER_X_unloc_1 PLUS\n? c SUPER_X minus\nGAP TYPE-2 200\n? a:601-1000 SUPER_X PLUS\n"
    layout = read_layout(*saved(tmp_path, text), DRAFT)
    assert layout.scaffolds == (
        Scaffold((Piece(0, 0, 400),), Role.UNLOCALISED, "SUPER_X_unloc_1", (2, 0)),
        Scaffold((Piece(2, 0, 60, True), Piece(0, 400, 1000)), Role.CHROMOSOME, "SUPER_X", tags=("X",)),
        Scaffold((Piece(1, 0, 500),)),
    )
    assert Placement.of(layout).lengths.tolist() == [400, 60 + 200 + 400, 500]


def test_components_may_be_the_scaffolds_that_were_on_the_map(tmp_path):
    text = "? s:1101-1580 new PLUS\nGAP TYPE-3 50\n? t:1-60 new PLUS\n"
    text += "? s:601-1000 s MINUS\nGAP TYPE-2 200\n? s:1-400 s MINUS"
    layout = read_edits(*saved(tmp_path, text), DRAFT, BASE).layout
    scaffolds = {scaffold.name: scaffold.pieces for scaffold in layout.scaffolds}
    assert scaffolds == {"s": (Piece(0, 0, 1000, True),), "new": (Piece(1, 0, 500, True), Piece(2, 0, 60))}
    assert layout.gap(*scaffolds["new"]) == (30, False, "contig", "no", "na")
    with pytest.raises(InputError, match="in, line 1: the map's assembly has no scaffold 's' of 1,601 bases"):
        read_edits(*saved(tmp_path, "? s:1-1601 s PLUS"), DRAFT, BASE)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("? a:9-20 s PLUS", "base 9 of a is also used on line 1"),
        ("? c:1-61 s PLUS", "base 61 lies beyond the end of c"),
        ("? d:1-5 s PLUS", "the draft has no sequence named 'd'"),
        ("? c:9-1 s MINUS", "9 to 1 is no range"),
        ("? c:1-1,000 s PLUS", "a position is '1,000'"),
        ("? c:1-9 s +", "is not a line of TPF"),
        ("GAP TYPE-2 1e3", "the gap's length is '1e3'"),
        ("GAP TYPE-2 1 000", "is not a gap's line"),
        ("GAP TYPE-2 99999999999", "with this gap"),
        ("? c:1-9 r PLUS", "r already began on line 1"),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, line, message):
    with pytest.raises(InputError, match=f"^in, line 3: {message}"):
        read_layout(*saved(tmp_path, f"? a:1-10 r PLUS\n? a:50-60 s PLUS\n{line}\n"), DRAFT)


@pytest.mark.parametrize("sample", ["nxCaeSini1", "idDilFebr1", "bChlMac1_3"])
def test_sangers_files_are_written_back_as_they_were(shared, tmp_path, sample):
    folder, lengths, runs = shared / "formats/curation" / sample, {}, []
    for cells in map(str.split, next(folder.glob("*input*.tpf")).read_text().splitlines()):
        if cells[0] != "GAP":
            first, last = map(int, cells[1].split(":")[1].split("-"))
            runs += [(len(lengths) - 1, lengths[cells[2]], first - 1)] if first > 1 else []
            lengths[cells[2]] = last
    draft = replace(Draft.of(list(lengths.values()), list(lengths)), gaps=np.array(runs))
    for path in folder.glob("*.tpf"):
        layout = read_layout(path, path.name, draft)
        layout.check_lossless(draft.lengths)
        named = replace(layout, scaffolds=tuple(scaffold for scaffold in layout.scaffolds if scaffold.name))
        assert written(tmp_path, named, draft) == path.read_text(), path.name
