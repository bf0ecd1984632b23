import pytest

from hicloom.errors import InputError
from hicloom.ingest.sequence import index_sequence
from hicloom.io.tracks.ambiguity_table import read_ambiguities

HEADING = "scaffold\tstart\tend\tbases\tothers\n"


@pytest.fixture
def read(tmp_path):
    (tmp_path / "draft.fa").write_text(">s1\nACGTacgtAC\n>s2\nGGGG\n")
    _, sequence = index_sequence(tmp_path / "draft.fa", "draft.fa", tmp_path / "index")

    def run(text):
        (tmp_path / "a.tsv").write_text(text)
        return read_ambiguities(tmp_path / "a.tsv", "a.tsv", sequence.draft, sequence)

    return run


@pytest.mark.parametrize(
    "text", [HEADING + "s2\t4\t4\t-\tG,GG\ta note\ns1\t4\t6\tac\t.\n", "\ufeffs2,4,4,.,G,GG\r\n\r\ns1,4,6,AC,-\r\n"]
)
def test_rows_are_sorted_and_may_have_empty_choices(read, text):
    assert read(text) == [(0, 4, 6, ("",)), (1, 4, 4, ("G", "GG"))]


def test_a_heading_alone_is_an_assembly_without_ambiguities(read):
    assert read(HEADING) == []


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("s1\t5\t6\tC", "needs a sequence's name"),
        ("s3\t0\t1\tA\tC", "no sequence named 's3'"),
        ("s2\t4\t5\tG\tC", "no interval of s2"),
        ("s1\t5\t6\tA\tG", "has 'C' from 5 to 6, not 'A'"),
        ("s1\t5\t6\tC\t12", "not a sequence of bases"),
        ("s1\t1\t2\tC\tG", "overlaps the ambiguity on line 2"),
    ],
)
def test_a_fault_names_its_line(read, row, cause):
    with pytest.raises(InputError, match=cause) as error:
        read(f"{HEADING}s1\t0\t2\tAC\tT\n{row}\n")
    assert error.value.line == 3


def test_a_sequence_may_be_named_like_a_comment(tmp_path):
    (tmp_path / "draft.fa").write_text(">#1\nACGT\n")
    _, sequence = index_sequence(tmp_path / "draft.fa", "draft.fa", tmp_path / "index")
    (tmp_path / "a.tsv").write_text("# a remark\n#1\t1\t2\tC\tG\n")
    assert read_ambiguities(tmp_path / "a.tsv", "a.tsv", sequence.draft, sequence) == [(0, 1, 2, ("G",))]
