import gzip
import tempfile
from itertools import pairwise
from pathlib import Path

import numpy as np
import pybigtools
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hicloom.errors import InputError
from hicloom.genome.draft import Draft
from hicloom.ingest.signals import read_signal
from hicloom.io import streams
from tests.support.contact_files import as_bigwig, converted, sam_text, table

DRAFT = Draft.of([1000, 250], ["a", "2"])
RANGES = st.sampled_from([("a", 1000), ("2", 250)]).flatmap(
    lambda one: st.lists(st.integers(0, one[1]), min_size=2, max_size=2, unique=True).map(
        lambda ends: (one[0], *sorted(ends))
    )
)
VALUED = st.lists(st.tuples(RANGES, st.sampled_from([0, 31, 0.25, -7.5, 1.5e-05, 2e14])), min_size=1, max_size=30)


def read(content, name="depth", block=None):
    with tempfile.TemporaryDirectory() as folder, pytest.MonkeyPatch.context() as patch:
        patch.setattr(streams, "BLOCK", block or streams.BLOCK)
        Path(folder, "in").write_bytes(content)
        return read_signal((Path(folder, "in"), "in"), name, DRAFT, Path(folder))


def expected(rows):
    bases = {"a": np.zeros(1000), "2": np.zeros(250)}
    for name, start, end, value in rows:
        bases[name][start:end] += value
    windows = [values[at : at + 100].mean() for values in bases.values() for at in range(0, len(values), 100)]
    return pytest.approx(
        windows, rel=1e-5, abs=2e-9 * max(1e-3, *np.abs(windows), *(abs(row[3]) * 1e-4 for row in rows))
    )


SAVED = {
    "plain": lambda text: text.encode(),
    "browser": lambda text: gzip.compress(f"track type=bedGraph name=x\n# remark\n{text}".replace("\t", " ").encode()),
    "windows": lambda text: ("chrom\tstart\tend\tvalue\n" + text).replace("\n", "\t\t\r\n").encode("utf-16"),
    "csv": lambda text: ("My depth,,,\n,,,\n" + text.replace("\t", ",")).encode("utf-8-sig"),
    "german": lambda text: text.replace("\t", ";").replace(".", ",").encode(),
    "quoted": lambda text: text.replace("a\t", '"a"\t').encode(),
}


@pytest.mark.parametrize("save", SAVED)
@settings(max_examples=15)
@given(VALUED, st.integers(60, 400))
def test_bedgraph_however_it_was_saved(save, valued, block):
    rows = [(*place, value) for place, value in valued]
    assert read(SAVED[save](table(rows).decode()), block=None if save == "quoted" else block).values == expected(rows)


@settings(max_examples=15)
@given(st.lists(RANGES, min_size=1, max_size=30), st.sampled_from([(), ("LINE/L1 a",), (7, 0, "+")]))
def test_features_give_the_percent_covered_and_reads_the_depth(ranges, more):
    content = table((*place, *more) for place in ranges)
    assert read(content, "repeats").values == expected([(*place, 100) for place in ranges])
    assert read(content).values == expected([(*place, 1) for place in ranges])


def test_the_tables_of_samtools_and_mosdepth():
    assert read(table(("2", n + 1, n % 7) for n in range(250))).values == expected(
        [("2", n, n + 1, n % 7) for n in range(250)]
    )
    assert read(b"a\t0\t150\tx\t3.5\na\t150\t200\ty\t2\na\t200\t300\tz\tnan\n").values[:3].tolist() == [3.5, 2.75, 0]


def test_a_table_by_base_is_known_however_its_positions_are_written():
    assert read(table(("a", f"{n + 1:.2E}", 30) for n in range(9))).values == expected([("a", 0, 9, 30)])


def alignments(ranges):
    flags = (0, 16, 2048, 2064, 256, 4, 1024)
    cigars = (f"9S1M{end - start - 1}D4I" for _, start, end in ranges)
    records = [
        (f"r{n}", flags[n % 7], name, start + 1, n % 2 * 60, cigar, "*", 0, 0, "*", "*")
        for n, ((name, start, _), cigar) in enumerate(zip(ranges, cigars, strict=True))
    ]
    return sam_text(records, DRAFT), expected([(*place, 1) for n, place in enumerate(ranges) if n % 7 < 4])


@settings(max_examples=15)
@given(st.lists(RANGES, min_size=1, max_size=30))
def test_alignments_count_over_their_span(ranges):
    sam, depth = alignments(ranges)
    assert read(sam).values == depth
    assert read(converted(sam, "bam")).values == depth


def test_cram():
    sam = sam_text([("r", 16, "a", 51, 9, "200M", "*", 0, 0, "*", "*")], DRAFT)
    assert read(converted(sam, "cram,no_ref=1")).values == expected([("a", 50, 250, 1)])


@settings(max_examples=2)
@given(st.lists(st.integers(0, 250), min_size=2, unique=True))
def test_bigwig(edges):
    rows = [(name, a, b, a / 4) for name in DRAFT.names for a, b in pairwise(sorted(edges))]
    assert read(as_bigwig(rows, DRAFT)).values == expected(rows)


def test_bigbed(tmp_path):
    pybigtools.open(str(tmp_path / "x.bb"), "w").write({"a": 1000}, [("a", 50, 200, "LINE")])
    assert read((tmp_path / "x.bb").read_bytes(), "repeats").values == expected([("a", 50, 200, 100)])


@pytest.mark.parametrize("block", [None, 64])
@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("a\t5\t9", "has 3 columns where this file has 4"),
        ("a\t5\t9\thigh", "'high' is not a number"),
        ("a\t5\t9\t1e99", "5 to 9 with the value 1e.99 is no interval"),
        ("a\t9\t5\t1", "9 to 5 with the value 1 is no interval"),
        ("a\t1.000\t2000\t1", "the point in '1.000' could mark"),
        ("2\t250\t300\t1", "base 251 lies beyond the end of 2.*not on the scaffolds"),
    ],
)
def test_a_wrong_line_is_named(line, message, block):
    with pytest.raises(InputError, match=f"^in, line 21: {message}"):
        read(b"a\t0\t9\t1.5\n" * 20 + line.encode(), block=block)


def test_a_wrong_file_is_named():
    bigwig = as_bigwig([("a", 0, 9, 1.0)], DRAFT)
    for content, message in (
        (b"", "is empty"),
        (b">a\nACGT\n", "holds FASTA"),
        (b"fixedStep chrom=a start=1 step=1\n4\n", "holds no interval"),
        (b"scaffold_1\t0\t9\t1\n", "1 of its 1 records name sequences that the draft lacks"),
        (sam_text([], Draft.of([999], ["a"])), "was aligned to another assembly"),
        (as_bigwig([("a", 0, 9, 1.0)], Draft.of([999], ["a"])), "was aligned to another assembly"),
        (bigwig[:100], "cannot be read as bigWig"),
    ):
        with pytest.raises(InputError, match=f"^in: {message}"):
            read(content)


def test_a_failed_formula_is_no_comment():
    with pytest.raises(InputError, match=r"^in, line 5: '#REF!' is not a whole number"):
        read(b"a\t0\t9\t1.5\n" * 3 + b"# a remark\n#REF!\t#REF!\t9\t1\n")
