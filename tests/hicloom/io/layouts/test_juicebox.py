import re
from collections import Counter

import pytest
from hypothesis import example, given

from hicloom.errors import InputError
from hicloom.genome.draft import Draft
from hicloom.genome.layout import Layout, Piece
from hicloom.genome.placement import Placement
from hicloom.ingest.sequence import index_sequence
from hicloom.io.layouts.files import read_layout
from hicloom.io.layouts.juicebox import for_bundling, write_assembly
from hicloom.io.sequence.fasta_writer import write_fasta
from tests.support.layouts import read_fasta, rearranged

DRAFT = Draft.of([100, 50, 30], ["a", "b", "a:::fragment_9"])
ASSEMBLY = """>a:::fragment_10 1 40
>a:::fragment_2:::fragment_2:::debris 2 20
>a:::fragment_2:::fragment_1 3 40
>a:::fragment_1 4 0
>b:::debris 5 50
>hic_gap_6 6 500
-1 6 4 3 6
5
"""


def read(folder, text):
    (folder / "in").write_text(text)
    return read_layout(folder / "in", "mine.assembly", DRAFT)


@given(layout=rearranged([100, 50, 30]))
def test_what_is_written_is_read_back(tmp_path_factory, layout):
    path, draft = tmp_path_factory.getbasetemp() / "x.assembly", Draft.of([100, 50, 30], ["a", "b", "a:::fragment_2"])
    write_assembly(path, layout, draft)
    assert read_layout(path, path.name, draft) == layout


@given(layout=rearranged([100, 1, 1, 1, 1, 1, 1]))
@example(layout=Layout.of([[Piece(0, 0, 100), Piece(5, 0, 1)], *([Piece(n, 0, 1, n == 4)] for n in (6, 1, 3, 2, 4))]))
def test_the_file_ends_as_juicebox_needs_to_bundle_it(tmp_path_factory, layout):
    """Its importer bundles every id from the first of the last run of lone, uncut, consecutive ones."""
    path, draft = tmp_path_factory.getbasetemp() / "b.assembly", Draft.of([100, 1, 1, 1, 1, 1, 1])
    write_assembly(path, for_bundling(layout, draft), draft)
    assert set(read_layout(path, path.name, draft).scaffolds) == set(layout.scaffolds)
    lines = path.read_text().splitlines()
    names = [line for line in lines if line.startswith(">")]
    is_lone = [line.isdigit() and "fragment" not in names[int(line) - 1] for line in lines]
    joined = max(n for n, line in enumerate(lines) if " " in line)
    if lone := sum(is_lone[joined:]) or int(any(is_lone)):
        assert all(is_lone[-lone:])
        assert lines[-lone:] == [str(n + 1) for n in range(len(names) - lone, len(names))]


def test_fragments_cut_again_empty_unplaced_or_out_of_order(tmp_path):
    layout = read(tmp_path, ASSEMBLY)
    assert [(s.pieces, s.tags) for s in layout.scaffolds] == [
        ((Piece(0, 60, 100, True), Piece(0, 0, 40)), ()),
        ((Piece(1, 0, 50),), ("debris",)),
        ((Piece(0, 40, 60),), ()),
        ((Piece(2, 0, 30),), ()),
    ]
    assert layout.gap(*layout.scaffolds[0].pieces).length == 500


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("\n5\n", "\n7\n", "line 8: no `>` line has the id 7"),
        ("\n5\n", "\n5 1\n", "line 8: the id 1 is already placed on line 7"),
        ("\n5\n", "\n-\n", "line 8: a fragment's id is ''"),
        (" 5 50", " 4 50", "line 5: the id 4 is already given on line 4"),
        (" 5 50", " 5 49", "line 5: b has 49 bases here and 50 in the draft"),
        (" 5 50", "", "line 5: expected `>name id length`"),
        (">b", ">c", "line 5: the draft has no sequence named 'c'"),
        ("fragment_1 4", "fragment_10 4", "line 4: this part of a is already named on line 1"),
        ("-1 6 4 3 6\n5\n", "", "lists no scaffold"),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, old, new, message):
    with pytest.raises(InputError, match=f"mine.assembly.*{message}"):
        read(tmp_path, ASSEMBLY.replace(old, new))


@pytest.mark.parametrize(("name", "pieces", "reverse"), [("Np.0", 2122, 1073), ("modified_test", 2126, 1075)])
def test_real_files_above_2_gb(shared, name, pieces, reverse):
    path, lengths = shared / f"formats/curation/{name}.assembly", Counter()
    for contig, length in re.findall(r"^>(\w+)\S* \d+ (\d+)", path.read_text(), re.MULTILINE):
        lengths[contig] += int(length)
    layout = read_layout(path, name, Draft.of(list(lengths.values()), list(lengths)))
    figures = len(layout.table.contig), layout.table.reverse.sum(), len(layout.scaffolds), layout.length
    assert figures == (pieces, reverse, 6, 2_291_903_782)


@pytest.mark.parametrize("name", ["scaffolds", "breaks", "breaks_reordered_debris"])
def test_the_sequences_are_those_of_juicebox_scripts(shared, tmp_path, name):
    folder = shared / "formats/curation/juicebox_scripts"
    draft, sequence = index_sequence(folder / "test.fasta", "test.fasta", tmp_path)
    layout = read_layout(folder / f"test_{name}.assembly", name, draft).named()
    figures = len(layout.table.contig), len(layout.scaffolds), layout.length
    assert figures == ((9, 4, 207) if name == "scaffolds" else (15, 8, 207))
    write_fasta(tmp_path / "out.fa.gz", Placement.of(layout), sequence)
    expected = read_fasta(folder / f"expected_result_{name.split('_')[0]}.fasta").values()
    ours = read_fasta(tmp_path / "out.fa.gz").values()
    assert [re.sub("(?i)n", "N", bases) for bases in ours] == [re.sub("(?i)n", "N", bases) for bases in expected]
    with pytest.raises(InputError, match="line 1: contig_1_len_29 has 32 bases here and 29 in the draft"):
        read_layout(folder / "test_breaks_bad.assembly", "bad", draft)
