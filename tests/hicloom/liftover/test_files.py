import gzip

import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st

from hicloom.genome.draft import Draft
from hicloom.genome.layout import Layout, Piece
from hicloom.genome.placement import Placement
from hicloom.io.layouts.agp import write_agp
from hicloom.io.layouts.chain import write_chain
from hicloom.liftover.files import lift_file
from hicloom_cli.main import cli
from tests.support.layouts import random_contigs, rearranged, rebuild, reverse_complement

CONTIGS = random_contigs([1000, 300])
DRAFT = Draft.of([1000, 300], list(CONTIGS))
LAYOUT = Layout.of([[Piece(1, 0, 300), Piece(0, 0, 600, True)], [Piece(0, 600, 1000)]]).named()
FEATURES = st.tuples(st.sampled_from(list(CONTIGS)), st.integers(0, 250), st.integers(1, 50), st.sampled_from("+-"))


def bases(sequences, name, start, end, strand):
    found = sequences[name][int(start) : int(end)]
    return reverse_complement(found) if strand == "-" else found


def lift(folder, text, *options):
    write_agp(folder / "scaffolds.agp", LAYOUT, DRAFT.names)
    (folder / "features").write_text(text.replace(" ", "\t"))
    arguments = ["liftover", str(folder), str(folder / "features"), "-o", str(folder / "out"), *options]
    result = CliRunner().invoke(cli, arguments)
    if result.exit_code:
        assert (result.exit_code, list(folder.glob("out*"))) == (2, [])
        return result.output
    return tuple((folder / name).read_text().replace("\t", " ").splitlines() for name in ("out", "out.unlifted"))


@pytest.mark.parametrize("source", ["scaffolds.agp", "scaffolds.chain.gz"])
@pytest.mark.parametrize("gff", [False, True])
@given(layout=rearranged([1000, 300]), features=st.lists(FEATURES, min_size=1, max_size=20))
def test_a_feature_keeps_its_sequence_or_spans_a_cut(tmp_path_factory, source, gff, layout, features):
    folder, layout = tmp_path_factory.getbasetemp(), layout.named()
    write_agp(folder / "scaffolds.agp", layout, DRAFT.names)
    write_chain(folder / "scaffolds.chain.gz", Placement.of(layout), DRAFT)
    scaffolds, cuts = rebuild(folder / "scaffolds.agp", CONTIGS), [(f"c{c}", at) for c, at in layout.cuts()]
    features = [(name, start, start + size, strand) for name, start, size, strand in features]
    whole = [f for f in features if not any(name == f[0] and f[1] < at < f[2] for name, at in cuts)]

    def text(features):
        if gff:
            return "".join(f"{name}\t.\tgene\t{a + 1}\t{b}\t.\t{strand}\t.\t.\n" for name, a, b, strand in features)
        return "".join(f"{name}\t{a}\t{b}\tx\t0\t{strand}\n" for name, a, b, strand in features)

    (folder / "in").write_text(text(features))
    counts = lift_file(folder / source, folder / "in", folder / "out.gz", folder / "rest")
    rows = [line.split("\t") for line in gzip.decompress((folder / "out.gz").read_bytes()).decode().splitlines()]
    lifted = [(r[0], int(r[3]) - 1, r[4], r[6]) if gff else (*r[:3], r[5]) for r in rows]
    assert [bases(scaffolds, *f) for f in lifted] == [bases(CONTIGS, *f) for f in whole]
    assert counts.unlifted == (folder / "rest").read_text().count("spans the cut") == len(features) - len(whole)
    if whole:
        lift_file(folder / source, folder / "out.gz", folder / "back", folder / "rest", back=True)
        assert (folder / "back").read_text() == text(whole)


def test_bed_blocks_and_thick_ranges_turn_with_the_feature(tmp_path):
    text = "track\nc0 100 200 x 0 + 110 150 0 2 10,30, 0,70,\nc1 290 301\nother 1 2\nc0 590 610\n"
    assert lift(tmp_path, text) == (
        ["track", "scaffold_1 800 900 x 0 - 850 890 0 2 30,10, 0,90,"],
        [
            *("# Not lifted: it passes base 300, the last that is mapped", "c1 290 301"),
            *("# Not lifted: its sequence is unknown", "other 1 2"),
            *("# Not lifted: it spans the cut after base 600", "c0 590 610"),
        ],
    )


def test_a_gene_is_lifted_whole_or_not_at_all(tmp_path):
    text = """##gff-version 3
##sequence-region c0 1 1000
c0 . exon 500 550 . + . Parent=t1
c0 . mRNA 500 700 . + . ID=t1;Parent=g1
c0 . mRNA 500 560 . + . ID=t2;Parent=g1
c0 . cDNA_match 570 580 . + . ID=m
c0 . cDNA_match 670 680 . + . ID=m
c0 . CDS 1 90 . + 2 ID=c;start_range=.,1;transl_except=(pos:11..13%2Caa:Sec)
##FASTA
>c0
ACGT
"""
    kept, rest = lift(tmp_path, text)
    attributes = "ID=c;end_range=1000,.;transl_except=(pos:complement(988..990)%2Caa:Sec)"
    assert kept == ["##gff-version 3", f"scaffold_1 . CDS 911 1000 . - 2 {attributes}"]
    assert rest[1::2] == text.splitlines()[2:7]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("c0 1 5\nc0 x 5\n", "features, line 2: column 2 is 'x'"),
        ("", "holds no feature"),
        ("c0 1 5 c1 7 9 loop\n", "line 1: columns 4 to 6 hold a second range"),
        ("c0 9 5\n", "line 1: the end comes before the start"),
        ("c0 . gene 1 5 . + . .\nc0 . gene 1\n", "line 2: expected 9 columns and found 4"),
        ("scaffold_1 1 5\n", "names no sequence that scaffolds.agp maps"),
    ],
)
def test_a_fault_is_named_and_nothing_is_written(tmp_path, text, message):
    assert message in lift(tmp_path, text)


def test_a_feature_over_a_gap_has_no_place_in_the_draft(tmp_path):
    kept, rest = lift(tmp_path, "scaffold_1 290 410\nscaffold_1 400 410\n", "--back")
    assert (kept, rest[1]) == (["c0 590 600"], "scaffold_1 290 410")


@pytest.mark.parametrize(("attributes", "name"), [("ID=g", "h1%231%23c"), ('gene_id "g";', "h1#1#c")])
def test_a_name_is_escaped_in_gff3_but_not_in_gtf(tmp_path, attributes, name):
    write_agp(tmp_path / "scaffolds.agp", LAYOUT, ["c0", "h1#1#c"])
    text = f"scaffold_1\t.\tgene\t5\t9\t.\t+\t.\tg\nscaffold_1\t.\texon\t5\t9\t.\t+\t.\t{attributes}\n"
    (tmp_path / "in").write_text(text)
    lift_file(tmp_path, tmp_path / "in", tmp_path / "draft", tmp_path / "rest", back=True)
    assert (tmp_path / "draft").read_text() == text.replace("scaffold_1", name)
    lift_file(tmp_path, tmp_path / "draft", tmp_path / "again", tmp_path / "rest")
    assert (tmp_path / "again").read_text() == text


@pytest.mark.parametrize("columns", ["4\t9", '.\texon\t5\t9\t.\t+\t.\tgene_id "g";'])
def test_a_contig_may_be_named_like_a_comment(tmp_path, columns):
    write_agp(tmp_path / "scaffolds.agp", LAYOUT, ["c0", "#1"])
    (tmp_path / "in").write_text(f"# a remark\n#1\t{columns}\n")
    assert lift_file(tmp_path, tmp_path / "in", tmp_path / "out", tmp_path / "rest") == (1, 0)
    assert (tmp_path / "out").read_text() == f"# a remark\nscaffold_1\t{columns}\n"


def test_a_comment_with_columns_is_not_counted_as_a_feature(tmp_path):
    write_agp(tmp_path / "scaffolds.agp", LAYOUT, ["c0", "#1"])
    (tmp_path / "in").write_text("#1 is short\tstart\tend\n#1\t4\t9\n")
    assert lift_file(tmp_path, tmp_path / "in", tmp_path / "out", tmp_path / "rest") == (1, 0)
