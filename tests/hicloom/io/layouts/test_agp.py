import gzip
from dataclasses import replace

import pytest
from hypothesis import given

from hicloom.errors import InputError
from hicloom.genome.draft import Draft
from hicloom.genome.layout import Gap, Piece, Role
from hicloom.io.layouts.agp import write_agp
from hicloom.io.layouts.files import read_layout
from tests.support.layouts import rearranged

DRAFT = Draft.of([100, 50, 30], ["a#1", "b:2", "3"])
AGP = """##agp-version\t2.1
s\t1\t60\t1\tW\ta#1\t11\t70\t-
s\t61\t67\t2\tN\t7\tscaffold\tyes\tpaired-ends
s\t68\t117\t3\tW\tb:2\t1\t50\t+
"""


def read(folder, data):
    (folder / "in").write_bytes(data if isinstance(data, bytes) else data.encode())
    return read_layout(folder / "in", "mine.agp", DRAFT)


@given(layout=rearranged(DRAFT.lengths.tolist()))
def test_what_is_written_is_read_back_with_its_roles(tmp_path_factory, layout):
    path = tmp_path_factory.getbasetemp() / "written.agp"
    first, *others = layout.named().scaffolds
    layout = replace(layout, scaffolds=(replace(first, role=Role.HAPLOTIG, host=(1, 4), tags=("X", "Hap2")), *others))
    write_agp(path, layout, DRAFT.names)
    assert read_layout(path, "written.agp", DRAFT) == layout


def test_gaps_are_kept_and_missing_sequence_comes_back(tmp_path):
    layout = read(tmp_path, AGP)
    first, *rest = layout.scaffolds
    assert (first.name, first.pieces) == ("s", (Piece(0, 10, 70, True), Piece(1, 0, 50)))
    assert layout.gap(*first.pieces) == Gap(7, True, "scaffold", "yes", "paired-ends")
    assert [s.pieces for s in rest] == [(Piece(0, 0, 10),), (Piece(0, 70, 100),), (Piece(2, 0, 30),)]


@pytest.mark.parametrize(
    "saved",
    [
        AGP.replace("\n", "\r\n\r\n").encode("utf-8-sig"),
        AGP.encode("utf-16"),
        gzip.compress(AGP.encode()),
        AGP.replace("\t", "  "),
        AGP.replace("+\n", "?\t# checked\n"),
        "\n".join(reversed(AGP.splitlines())),
    ],
    ids=["windows", "utf-16", "gzip", "spaces", "comment", "reordered"],
)
def test_other_ways_of_saving_it(tmp_path, saved):
    assert read(tmp_path, saved) == read(tmp_path, AGP)


def test_version_1_gaps_and_abutting_components(tmp_path):
    text = AGP.replace("scaffold\tyes\tpaired-ends", "fragment\tyes") + "s\t118\t147\t4\tF\t3\t1\t30\t0\n"
    layout = read(tmp_path, text)
    a, b, c = layout.scaffolds[0].pieces
    assert (layout.gap(a, b), layout.gap(b, c).length) == (Gap(7, True, evidence="unspecified"), 0)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("b:2", "b:3", "line 4: the draft has no sequence named 'b:3'"),
        ("b:2", "3", "line 4: base 50 lies beyond the end of 3"),
        ("b:2", "a#1", "line 4: base 11 of a#1 is also used on line 2"),
        ("\t68\t117", "\t69\t118", "line 4: s goes on at base 69, where base 68 is due"),
        ("\t11\t70", "\t11\t71", "line 2: the line covers 60 bases of s with 61"),
        ("\t11\t70", "\t70\t11", "line 2: 70 to 11 is no range"),
        ("\t117", "\t1.17E+02", "line 4: column 3 is '1.17E"),
        ("\t50\t+", "\t5", "line 4: expected 9 columns and found 8"),
        ("\t+", "\tplus", "line 4: 'plus' is no orientation"),
        ("2.1\n", "2.1\n# ROLE: s king\n", "line 2: 'king' is no role"),
        (AGP, "", "names no sequence"),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, old, new, message):
    with pytest.raises(InputError, match=f"mine.agp.*{message}"):
        read(tmp_path, AGP.replace(old, new))


@pytest.mark.parametrize(
    "text",
    [
        "s 1 30 1 W 3 1 30 +\ns 31 {end} 2 N {gap} scaffold yes map\ns {next} {next} 3 W b:2 1 1 +\n",
        ">3 1 30\n>hic_gap_2 2 {gap}\n>b:2 3 50\n1 2 3\n",
    ],
    ids=["agp", "assembly"],
)
def test_a_gap_that_would_fill_a_disk_is_refused(tmp_path, text):
    def with_gap(gap):
        return read(tmp_path, text.format(gap=gap, end=30 + gap, next=31 + gap))

    assert [gap.length for gap in with_gap(30_000_000).gaps.values()] == [30_000_000]
    with pytest.raises(InputError, match="line 2: with this gap of 1,000,000,000,000 bp"):
        with_gap(10**12)
