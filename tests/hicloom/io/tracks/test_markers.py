import pytest

from hicloom.errors import InputError
from hicloom.genome.draft import Draft
from hicloom.io.tracks.markers import Marker, read_markers

DRAFT = Draft.of([2_000_000, 500], ["a", "b"])
HEAD = "marker,contig,position,group,cM\n"


def read(tmp_path, text):
    (tmp_path / "map").write_text(text)
    return read_markers(tmp_path / "map", "map.csv", DRAFT)


@pytest.mark.parametrize(
    "text",
    [
        HEAD + "m1,a,1200000,I,0.5\nm2,b,7,II,12\n",
        "My map\n\nLG;Position (cM);Scaffold;Position (bp);Name;\nI;0,5;a;1.200.000;m1;\n;;;;;\nII;12;b;7;m2;\n",
        "# marker\tcontig\tposition\tgroup\tmap_position\nm1\ta\t1.2e+06\tI\t0.5\n# note\nm2\tb\t7.0\tII\t12\n",
        "marker contig position group cM\nm1  a 1200000 I .5\nm2 b 7 II 12\n",
        HEAD + 'm1,a,"1,200,000",I,0.5\n' + HEAD + "m0,a,5,I,NA\nm2,b,7,II,12\n",
        "Scaffold ID,scaffold position,LG,genetic position\na,1200000,I,0.5\nb,7,II,12\n",
        "a,1200000,I,0.5\nb,7,II,12\n",
    ],
)
def test_one_map_saved_in_several_ways(tmp_path, text):
    assert [marker[1:] for marker in read(tmp_path, text)] == [("I", 0.5, 0, 1_199_999, ""), ("II", 12, 1, 6, "")]


def test_markers_given_as_dna(tmp_path):
    assert read(tmp_path, "marker,sequence,group,cM\nm,ACG[T/C]ac,I,3\n") == [Marker("m", "I", 3, dna="ACGTac")]


def test_a_few_markers_may_lie_on_contigs_that_are_gone(tmp_path):
    assert [m.contig for m in read(tmp_path, HEAD + "m,a,1,I,1\nn,gone,1,I,2\no,b,1,I,3\np,NA,NA,I,4\n")] == [
        0,
        -1,
        1,
        -1,
    ]


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("", None, "holds no marker"),
        (">a\nACGT\n", None, "holds no marker"),
        (HEAD + "m,b,501,I,1\n", 2, "no position on b"),
        (HEAD + "m,b,1.5,I,1\n", 2, "not a whole number"),
        (HEAD + "m,a,100.000,I,1\n", 2, "decimals or thousands"),
        (HEAD + "m,b,5,I,1\nn,b,5,I,2p3\n", 3, "not a number"),
        (HEAD + "m,b,5,I,inf\n", 2, "not a number"),
        (HEAD + "m,chr1,5,I,1\n", 2, "not there"),
        (HEAD + "m,b,5,I,1,5\n", 2, "6 columns"),
        (HEAD + "m,b,5,I,1\nn,b,5\n", 3, "3 columns"),
        (HEAD + 'm,b,5,I,"1,250"\n', 2, "decimals or thousands"),
        ("marker,dna,group,cM\nm,contig_1,I,3\n", 2, "not DNA"),
    ],
)
def test_faults_name_their_line(tmp_path, text, line, cause):
    with pytest.raises(InputError, match=cause) as caught:
        read(tmp_path, text)
    assert (caught.value.file, caught.value.line) == ("map.csv", line)


def test_a_contig_may_be_named_like_a_comment(tmp_path):
    (tmp_path / "map").write_text("#2,7,LG1,0.5\n#1,5,LG1,1.5\n")
    assert read_markers(tmp_path / "map", "map", Draft.of([50], ["#1"])) == [Marker("marker_1", "LG1", 1.5, 0, 4)]
