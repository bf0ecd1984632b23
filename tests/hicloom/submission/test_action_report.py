import csv
import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hicloom.errors import InputError
from hicloom.submission.action_report import APPLIED, Action, read_actions, write_actions

GX = """##[["FCS genome report", 2, 1], {"db": {"seqs": 3, "Gbp": 709.2}}]
#seq_id\tstart_pos\tend_pos\tseq_len\taction\tdiv\tagg_cont_cov\ttop_tax_name
a\t1\t9000\t9000\tEXCLUDE\tprok:firmicutes\t100\tBacillus sp. X, strain 2
b\t1001\t1200\t5000\tFIX\tanml:primates\t98\tHomo sapiens
"""
ADAPTOR = """#accession\tlength\taction\trange\tname
c\t7000\tACTION_TRIM\t1..58,3001..3058\tCONTAMINATION_SOURCE_TYPE_ADAPTOR:NGB1:Primer
d\t300\tACTION_EXCLUDE\t\tCONTAMINATION_SOURCE_TYPE_ADAPTOR:NGB1:Primer
"""
EXPECTED = {
    GX: [("a", 9000, 0, 9000, "EXCLUDE", "Bacillus sp. X, strain 2"), ("b", 5000, 1000, 1200, "FIX", "Homo sapiens")],
    ADAPTOR: [
        ("c", 7000, 0, 58, "TRIM", "ADAPTOR:NGB1:Primer"),
        ("c", 7000, 3000, 3058, "ACTION_TRIM", "ADAPTOR:NGB1:Primer"),
        ("d", 300, 0, 300, "EXCLUDE", "ADAPTOR:NGB1:Primer"),
    ],
}


def read(folder, content):
    (folder / "r.txt").write_bytes(content if isinstance(content, bytes) else content.encode())
    return [action[:6] for action in read_actions(folder / "r.txt", "r.txt")]


def test_both_kinds_alone_joined_and_clean(tmp_path):
    assert read(tmp_path, GX + ADAPTOR + GX) == EXPECTED[GX] + EXPECTED[ADAPTOR] + EXPECTED[GX]
    assert read(tmp_path, ADAPTOR.partition("\n")[2]) == EXPECTED[ADAPTOR]
    assert read(tmp_path, GX.partition("\na\t")[0]) == []


@given(
    text=st.sampled_from([GX, ADAPTOR]),
    delimiter=st.sampled_from("\t,;"),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    turn=st.integers(0, 4),
)
def test_as_a_spreadsheet_saves_it(tmp_path_factory, text, delimiter, end, encoding, quoting, turn):
    table = [row[turn:] + row[:turn] for row in (line.split("\t") for line in text.splitlines())]
    writer = csv.writer(saved := io.StringIO(), delimiter=delimiter, lineterminator=end, quoting=quoting)
    writer.writerows([["Screened in März"], *table, [""] * 5])
    assert read(tmp_path_factory.mktemp("report"), saved.getvalue().encode(encoding)) == EXPECTED[text]


@given(
    st.lists(
        st.builds(
            Action,
            st.text('ab1#"=|,;', min_size=1),
            st.integers(200, 2**32),
            st.integers(0, 99),
            st.integers(100, 200),
            st.sampled_from([*APPLIED, "REVIEW"]),
            st.sampled_from(["", 'Vibrio "sp."']),
            on_draft=st.just(True),
        )
    )
)
def test_what_is_written_is_read_back(tmp_path_factory, actions):
    write_actions(path := tmp_path_factory.mktemp("report") / "r.txt", actions)
    assert [action._replace(line=0) for action in read_actions(path, "r.txt")] == [a._replace(line=0) for a in actions]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (GX.replace("FIX", "MEND"), "line 4: 'MEND' is no action"),
        (GX.replace("1200", "5001"), "line 4: 1001 to 5001 is no range of 'b'"),
        (GX.replace("a\t1\t", "a\t2\t"), "line 3: EXCLUDE names only a part"),
        (ADAPTOR.replace("1..58", "1-58"), "line 2: '1-58' is no range"),
        (ADAPTOR.replace("1..58,3001..3058", ""), "line 2: '' is no range"),
        (GX + "end of report\n", "line 5: has too few columns"),
        (">a\nACGT\n", "is no action report"),
    ],
)
def test_a_fault_is_named(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


def test_a_row_is_no_comment_for_a_spreadsheets_error_or_a_contigs_name(tmp_path):
    rows = "".join(f"{name}\t1\t9\t9\tEXCLUDE\n" for name in ("#NAME?", "#7", "#a"))
    (tmp_path / "r.txt").write_text(GX + rows)
    assert [one.sequence for one in read_actions(tmp_path / "r.txt", "r.txt", {"#7"})] == ["a", "b", "#NAME?", "#7"]
