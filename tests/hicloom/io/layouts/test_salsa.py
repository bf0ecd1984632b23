import pytest
from hypothesis import given
from hypothesis import strategies as st

from hicloom.curation.edits import read_edits
from hicloom.errors import InputError
from hicloom.genome.draft import Draft
from hicloom.genome.layout import Layout, Piece, Scaffold
from hicloom.io.layouts.files import read_layout

DRAFT = Draft.of([100, 30, 40, 50], ["tig_1", "tig", "tig_2", "other"])


def agp(folder, parts):
    lines = (f"s{n}\t1\t{size}\t1\tW\t{name}\t1\t{size}\t{strand}\n" for n, (name, size, strand) in enumerate(parts))
    (folder / "in").write_text("".join(lines))
    return folder / "in", "in"


@given(st.integers(1, 99), st.sampled_from("+-"), st.permutations(range(5)))
def test_the_parts_of_a_cut_contig_are_told_from_contigs_that_are_named_alike(tmp_path_factory, cut, strand, order):
    parts = {
        ("tig_1_1", cut, "+"): Piece(0, 0, cut),
        ("tig_1_2", 100 - cut, strand): Piece(0, cut, 100, strand == "-"),
        ("tig", 30, "+"): Piece(1, 0, 30),
        ("tig_2", 40, "+"): Piece(2, 0, 40),
        ("other", 50, "+"): Piece(3, 0, 50),
    }
    listed = [list(parts)[n] for n in order]
    file = agp(tmp_path_factory.getbasetemp(), listed)
    assert list(read_layout(*file, DRAFT).pieces()) == [parts[part] for part in listed]
    base = Layout(
        tuple(Scaffold((Piece(n, 0, int(DRAFT.lengths[n])),), name=name) for n, name in enumerate(DRAFT.names))
    )
    assert set(read_edits(*file, DRAFT, base).layout.pieces()) == set(parts.values())


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ([("other_1", 20, "+"), ("other_2", 20, "+")], "other_1 and other_2 have 40 bases together, and other has 50"),
        ([("other_2", 20, "+")], "the draft has no sequence named 'other_2'"),
    ],
)
def test_parts_that_do_not_make_their_contig_are_refused(tmp_path, parts, message):
    with pytest.raises(InputError, match=f"^in, line 1: {message}"):
        read_layout(*agp(tmp_path, parts), DRAFT)
