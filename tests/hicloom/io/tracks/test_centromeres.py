import pytest

from hicloom.errors import InputError
from hicloom.genome.draft import Draft
from hicloom.io.tracks.centromeres import read_centromeres


def read(tmp_path, text):
    (tmp_path / "bed").write_text(text)
    return read_centromeres(tmp_path / "bed", "cen.bed", Draft.of([5_000, 900], ["a", "b"]), "the reference")


@pytest.mark.parametrize(
    "text",
    [
        "a\t1000\t1200\nb\t5\t5\n",
        'track name="x y"\n# note\na 1000 1200 CEN1\n\nb 5 6 CEN2\n',
        "chrom;start;end\r\na;1 000;1200.000\r\n;;\r\nb;5;6\r\n",
    ],
)
def test_one_bed_saved_in_several_ways(tmp_path, text):
    assert read(tmp_path, text) == [(0, 1_000, 1_200), (1, 5, 6)]


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("", None, "no centromere"),
        ("a\t1\t2\nchr2\t1\t2\n", 2, "the reference has no sequence named 'chr2'"),
        ("b\t800\t901\n", 1, "no interval"),
        ("a\t1.000\t1200\n", 1, "the point in '1.000' could mark decimals or thousands"),
        ("b\t8\t7\n", 1, "no interval"),
        ("b\t8\n", 1, "no start and end"),
    ],
)
def test_faults_name_their_line(tmp_path, text, line, cause):
    with pytest.raises(InputError, match=cause) as caught:
        read(tmp_path, text)
    assert (caught.value.file, caught.value.line) == ("cen.bed", line)


def test_a_sequence_may_be_named_like_a_comment(tmp_path):
    (tmp_path / "bed").write_text("#chrom start end\n#1 10 20\ntrack 30 40\n")
    rows = read_centromeres(tmp_path / "bed", "cen.bed", Draft.of([50, 50], ["#1", "track"]), "the reference")
    assert rows == [(0, 10, 20), (1, 30, 40)]
