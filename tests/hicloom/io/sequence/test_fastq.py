import pytest
from hypothesis import given
from hypothesis import strategies as st

from hicloom.errors import InputError
from hicloom.io import streams
from hicloom.io.sequence.fastq import Pairs, libraries_among
from tests.support.contact_files import COMPRESSIONS


def record(name, bases="ACGT"):
    return f"@{name}\n{bases}\n+\n{'@' * len(bases)}\n"


def saved(folder, *texts, compress=bytes):
    for number, text in enumerate(texts):
        (folder / str(number)).write_bytes(compress(text.encode()))
    return [(folder / str(number), f"f{number}") for number in range(len(texts))]


def pairs_in(files):
    with Pairs(files) as pairs:
        return [(a.decode(), b.decode()) for a, b in pairs]


@given(
    st.lists(st.tuples(*[st.text("ACGTNacgt", max_size=40)] * 2), min_size=1, max_size=10),
    st.sampled_from(["r{n}", "r{n}/{mate}", "r{n} {mate}:N:0", "SRR1.{n}", "SRR1.{n}.{mate} x"]),
    st.sampled_from(["\n", "\r\n"]),
    st.sampled_from(["", "\n"]),
    st.sampled_from([bytes, *COMPRESSIONS.values()]),
    st.booleans(),
)
def test_pairs_however_they_were_saved(tmp_path_factory, pairs, name, end, blank, compress, interleaved):
    records = [[record(name.format(n=n, mate=m + 1), p[m]) + blank for m in (0, 1)] for n, p in enumerate(pairs, 1)]
    texts = ["".join(map("".join, records))] if interleaved else map("".join, zip(*records, strict=True))
    files = saved(tmp_path_factory.mktemp("reads"), *(text.replace("\n", end) for text in texts), compress=compress)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(streams, "BLOCK", 50)
        assert pairs_in(files) == pairs
        assert libraries_among(dict(enumerate(files))) == [list(range(len(files)))]


def test_files_find_their_mates_in_any_order(tmp_path):
    files = saved(tmp_path, record("x/1"), record("y/1"), record("x/2", "TT"), record("y/2", "GG"))
    assert libraries_among(dict(enumerate(files))) == [[0, 2], [1, 3]]
    with pytest.raises(InputError, match="f1, line 1: has no mate file"):
        libraries_among(dict(enumerate(files[:3])))
    with pytest.raises(InputError, match="holds the same reads as f0"):
        libraries_among(dict(enumerate(saved(tmp_path, *["".join(map(record, range(20)))] * 2))))


@pytest.mark.parametrize(
    ("second", "message"),
    [
        ("", "f0, line 5: the read 'b' has no mate: f1 ends before it"),
        (record("b") + record("c"), "f1, line 9: the read 'c' has no mate: f0 ends before it"),
        (record("c"), r"f1, line 5: the read 'c' should be the mate of 'b' \(f0, line 5\)"),
        ("@b\nACGT\n", "f1, line 5: is truncated"),
        ("@b\nACGT\n+\nII\n", "f1, line 8: this read has 4 bases but 2 qualities"),
        ("@b\nAC\nGT\n+\nII\nII\n", r"f1, line 7: a read's third line should be '\+'"),
        (record("b", "T0123"), "f1, line 6: 'T0123' is not DNA"),
    ],
)
def test_faults_are_named(tmp_path, second, message):
    with pytest.raises(InputError, match=message):
        pairs_in(saved(tmp_path, record("a") + record("b"), record("a") + second))
