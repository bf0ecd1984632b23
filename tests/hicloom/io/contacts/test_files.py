import gzip
import random
from collections import defaultdict

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hicloom.errors import InputError
from hicloom.genome.draft import Draft
from hicloom.ingest.sequence import index_sequence
from hicloom.io import streams
from hicloom.io.contacts import bam
from tests.support.contact_files import (
    FORMATS,
    TEXT_FORMATS,
    Pair,
    bgzip,
    converted,
    expected_rows,
    ingest,
    pairtools_table,
    rows_of,
    sam_records,
    sam_text,
    table,
)

DRAFT = Draft.of([1000, 2000, 500], ["a", "b", "c"])
GOOD = [Pair(f"r{n}", "a", n + 1, "b", 2 * n + 1) for n in range(300)]
NAMES = (["1", "2", "3"], ["h1#1#ctg|arrow:1-9,x;", "a" * 70, "é"], ["a", "A", "chr1"], ["#1", "track", "##"])
SAM_NAMES = (NAMES[0], ["h1#1#ctg|arrow:1-9;", "a" * 70, "x"], NAMES[2])


@st.composite
def cases(draw, names=NAMES, longest=2**35):
    draft = Draft.of([1, 90, draw(st.sampled_from([1000, longest]))], draw(st.sampled_from(names)))
    end = st.integers(0, 2).flatmap(lambda c: st.tuples(st.just(draft.names[c]), st.integers(1, int(draft.lengths[c]))))
    strand, mapq = st.sampled_from("+-"), st.integers(0, 250)
    rows = draw(st.lists(st.tuples(end, end, strand, strand, mapq, mapq), min_size=1, max_size=25))
    return draft, [Pair(f"SRR1.{n}", *a, *b, *rest) for n, (a, b, *rest) in enumerate(rows)]


def read_back(draft, content, block):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(streams, "BLOCK", block)
        patch.setattr(bam, "BLOCK", block)
        return rows_of(ingest(draft, content, threads=2, min_mapq=0, deduplicate=False).contacts)


@pytest.mark.parametrize("name", TEXT_FORMATS)
@settings(max_examples=15)
@given(
    cases(),
    st.integers(20, 600),
    st.sampled_from(["\n", "\r\n", "\r", " \t\n", "\n\n"]),
    st.sampled_from("\t "),
    st.booleans(),
)
def test_text_formats_however_they_were_saved(name, case, block, end, separator, mark):
    (draft, pairs), (write, strands, mapq) = case, FORMATS[name]
    text = write(pairs, draft).decode().replace("\t", separator).replace("\n", end).rstrip()
    content = text.encode("utf-8-sig" if mark else "utf-8")
    assert read_back(draft, content, block) == expected_rows(pairs, draft, strands, mapq)


@pytest.mark.parametrize("name", ["bam", "sorted bam"])
@settings(max_examples=15)
@given(cases(SAM_NAMES, 2**31 - 1), st.integers(20, 600))
def test_bam(name, case, block):
    draft, pairs = case
    assert read_back(draft, FORMATS[name][0](pairs, draft), block) == expected_rows(pairs, draft)


def test_cram_needs_no_reference(tmp_path):
    reference = tmp_path / "gone.fa"
    reference.write_text(
        "".join(f">{name}\n{'A' * size}\n" for name, size in zip(DRAFT.names, DRAFT.lengths, strict=True))
    )
    records = [(*r[:9], "A" * int(r[5][:-1]), "*") for r in sam_records(GOOD)]
    cram = converted(sam_text(records, DRAFT), f"cram,reference={reference}")
    reference.unlink()
    assert rows_of(ingest(DRAFT, cram).contacts) == expected_rows(GOOD, DRAFT)
    with pytest.raises(InputError, match="lib0: is truncated"):
        ingest(DRAFT, cram[:-100])
    with pytest.raises(InputError, match="lib0: is damaged"):
        ingest(DRAFT, cram[:-300] + bytes(200) + cram[-100:])


def test_damaged_bam():
    plain = gzip.decompress(FORMATS["bam"][0](GOOD, DRAFT))
    record = plain.index(b"r0\0") - 36
    for content, message in (
        (plain[:-5], "ends inside a record"),
        (plain[:30], "ends inside its header"),
        (plain[:4] + b"\xff" * 4 + plain[8:], "over the limit"),
        (plain[:record] + b"\1\0\0\0" + plain[record + 4 :], "impossible length"),
        (plain[: record + 4] + b"\7" + plain[record + 5 :], "contradicts itself"),
    ):
        with pytest.raises(InputError, match=message):
            ingest(DRAFT, bgzip(content))


def alignment(name, flag, contig="a", position=100, cigar="10M", mapq=60):
    return name, flag, contig, position, mapq, cigar, "*", 0, 0, "*", "*"


@pytest.mark.parametrize("encode", [bytes, lambda sam: converted(sam, "bam")], ids=["sam", "bam"])
class TestAlignments:
    def test_every_record_is_accounted_for(self, encode):
        records = [
            *(alignment("x/1", 65 + 16, cigar="5S10M3D4I2N10=1X7H"), alignment("x/1", 65 + 2048, "c")),
            *(alignment("x/2", 129, "b", 7, "20S30M"), alignment("x/2", 129 + 256)),
            *(alignment("lone", 65), alignment("lone", 129 + 4)),
            *(alignment(name, flag + mate) for name, flag in (("qc", 512), ("dup", 1024)) for mate in (65, 129)),
            *(alignment("low", 65, mapq=9), alignment("low", 129)),
            *(alignment("single/1", 0, "c", 1), alignment("single/1", 2048), alignment("single/2", 0, "c", 9)),
        ]
        random.Random(1).shuffle(records)
        read = ingest(DRAFT, encode(sam_text(records, DRAFT)))
        assert rows_of(read.contacts) == [(0, 124, 1, 6, 1, 60), (2, 0, 2, 8, 0, 60)]
        assert rows_of(read.low) == [(0, 99, 0, 99, 0, 9)]
        assert (read.library["records"], read.library["used"]) == (15, 4)
        assert read.library["dropped"] == {
            "unmapped": 1,
            "secondary": 1,
            "supplementary": 2,
            "failed_qc": 2,
            "marked_duplicate": 2,
            "no_mate": 1,
            "low_mapq": 2,
        }

    def test_multi_way_reads_give_all_their_pairs(self, encode):
        records = [
            *(alignment("p", flag, position=at) for flag, at in ((0, 1), (2048, 101), (0, 201), (256, 301))),
            *(alignment(f"m1/7/ccs:{at:04}:{at + 9}", 0, "b", at, mapq=q) for at, q in ((1, 60), (11, 60), (21, 0))),
            *(alignment(f"A1:2:FC:1:1101:{n}:5", 0, "c") for n in range(3)),
            *(alignment("endless", 0, "c") for _ in range(501)),
        ]
        read = ingest(DRAFT, encode(sam_text(records, DRAFT)))
        assert [row[:4] for row in rows_of(read.contacts)] == [
            (0, 0, 0, 100),
            (0, 0, 0, 200),
            (0, 100, 0, 200),
            (1, 0, 1, 10),
        ]
        assert (read.library["used"], read.library["pairs"]) == (5, 6)
        assert read.library["dropped"] == {"secondary": 1, "no_mate": 3, "too_many_pieces": 501, "low_mapq": 1}


@pytest.mark.parametrize(("rows", "cigar"), [(2, "-"), (150, "9M")])
def test_a_mapq_of_1_throughout_stands_for_none(rows, cigar):
    lines = [(0, "a", n + 1, 0, 16, "b", 7, 1, 1, cigar, "-", 1, "", cigar, "-", "-") for n in range(rows)]
    read = ingest(DRAFT, table(lines, " "))
    assert read.library["contacts"] == rows
    assert any("MAPQ is 1 throughout" in note for note in read.report["notes"])


def test_true_mapqs_after_those_that_stand_for_none_still_count():
    lines = [
        (0, "a", n % 999 + 1, 0, 0, "b", n + 1, 1, 1, "-", "-", 1 if n < 1500 else 60, "-", "-") for n in range(1600)
    ]
    assert ingest(DRAFT, table(lines, " ")).library["dropped"] == {"low_mapq": 100}


def test_bed_takes_a_mates_best_alignment_but_never_guesses():
    ends = [("x/1", 5, 20), ("x/1", 6, 60), ("x/2", 7, 60), *((f"y/{1 + n % 2}", n, 60) for n in range(4))]
    read = ingest(DRAFT, b"track name=x\n" + table(("a", at, at + 9, name, mapq, "+") for name, at, mapq in ends))
    assert rows_of(read.contacts) == [(0, 6, 0, 7, 0, 60)]
    assert read.library["dropped"] == {"supplementary": 1, "ambiguous_mates": 4}


def test_short_lines_in_bed_are_refused_though_they_are_the_most():
    mates = table([("a", 0, 9, "r/1", 60, "+"), ("a", 20, 29, "r/2", 60, "-")])
    with pytest.raises(InputError, match=r"line 3: is not a line of BED \(contig, .*, strand\)"):
        ingest(DRAFT, mates + b"a\n+\n7\n")


@pytest.mark.parametrize(
    "header",
    [
        "#columns: pos2 chrom2 mapq1 readID pos1 chr1 strand1 strand2\n",
        "# My library\n\n#COLUMNS: POS2 CHR2 MAPQ1 READID POS1 CHR1\n",
        "Pos2\tChr2\tMAPQ1\tRead\tPos1\tChr1\n",
    ],
)
def test_columns_come_from_the_header(header):
    content = header.encode() + b"7\tb\t30\tr\t5\ta\n# joined here\n9\tc\t3\tr\t5\ta\n"
    assert rows_of(ingest(DRAFT, content).contacts) == [(0, 4, 1, 6, 0, 30)]


@pytest.mark.parametrize("name", ["juicer 4", "bed"])
@pytest.mark.parametrize("contig", ["#1", "track", "browser"])
def test_first_lines_on_a_contig_named_like_a_comment_are_no_header(name, contig):
    draft, (write, strands, mapq) = Draft.of([1000, 2000], [contig, "z"]), FORMATS[name]
    pairs = [Pair(f"r{n}", contig, n + 1, "z", 2 * n + 1) for n in range(5)]
    content = b"# a remark\n" + write(pairs, draft).replace(b"\t", b" ")
    assert rows_of(ingest(draft, content).contacts) == expected_rows(pairs, draft, strands, mapq)


@pytest.mark.parametrize("extra", [("sam", "mapq"), ("XA", "mapq"), ("mapq", "XA"), ("sam", "XA", "mapq")])
@settings(max_examples=15)
@given(cases(), st.integers(20, 600), st.sampled_from([b"\n", b"\r\n", b" \t\n", b"\n\t\t\n"]))
def test_columns_that_are_empty_or_hold_blanks_shift_no_other(extra, case, block, end):
    draft, pairs = case
    assert read_back(draft, pairtools_table(pairs, extra).replace(b"\n", end), block) == expected_rows(pairs, draft)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b"\t", b" ", "line 2: has 36 columns where the header names 12"),
        (b"\tb\t3\t+", b"\tb\t3\t", "line 3: the strand in column 6 is ''"),
        (b"\tb\t3\t", b"\tb\t\t", "line 3: the position in column 5 is ''"),
        (b"\t60\nr2", b"\t\nr2", "line 3: has 11 columns where this .pairs file needs 12"),
    ],
)
def test_a_wrong_line_of_pairsam_is_named(old, new, message):
    with pytest.raises(InputError, match=f"^lib0, {message}"):
        ingest(DRAFT, pairtools_table(GOOD[:9], ("sam", "mapq")).replace(old, new))


def test_contig_names_that_look_like_other_formats():
    draft = Draft.of([99] * 4, ["4", "2D", "S", "L"])
    for name, first, second in (("juicer 16", "4", "2D"), ("bed", "S", "S"), ("juicer 4", "L", "4")):
        pairs = [Pair("r", first, 5, second, 9)]
        write, strands, mapq = FORMATS[name]
        assert rows_of(ingest(draft, write(pairs, draft)).contacts) == expected_rows(pairs, draft, strands, mapq)


def test_sam_needs_no_header():
    assert rows_of(ingest(DRAFT, table(sam_records(GOOD))).contacts) == expected_rows(GOOD, DRAFT)


def test_pair_types():
    rows = [("r", "a", n + 1, "b", 1, "+", "+", kind) for n, kind in enumerate(["UU", "ur", "RU", "DD", "MU", "XX"])]
    library = ingest(DRAFT, table([*rows, ("r", "!", 0, "b", 1, "-", "+", "NU")])).library
    assert (library["used"], library["dropped"]) == (3, {"unmapped": 1, "marked_duplicate": 1, "not_unique": 2})


@pytest.mark.parametrize(
    ("name", "line", "message"),
    [
        ("pairs", "r\ta\t5\tb", "has 4 columns where this .pairs file needs 10"),
        ("bare pairs", "r\ta\t1.2E+3\tb\t5\t+\t-", "the position in column 3 is '1.2E\\+3'"),
        ("bare pairs", "r\ta\t5\tb\t-5\t+\t-", "the position in column 5 is '-5'"),
        ("bare pairs", "r\ta\t5\tb\t5\tF\t-", "the strand in column 6 is 'F'"),
        ("pa5", f"r\ta\t{10**19}\tb\t5", "the position in column 3"),
        ("pa5", "r\ta\t5\tb\t1 234", "has 6 columns where this PA5 file needs 5"),
        ("pa5", "\0" * 50, "has 0 columns"),
        ("pa5 with mapq", "r\ta\t5\tb\t5\t60\thigh", "the MAPQ in column 7 is 'high'"),
        ("bed", "a\t9\t5\tr/1\t60\t+", "is not a line of BED"),
        ("sam", "r\t65\ta\t5\t60\t9Q\t*\t0\t0\t*\t*", "is not a SAM record"),
    ],
)
def test_a_wrong_line_is_named(name, line, message, monkeypatch):
    monkeypatch.setattr(streams, "BLOCK", 500)
    lines = FORMATS[name][0](GOOD, DRAFT).splitlines()
    with pytest.raises(InputError, match=f"^lib0, line 201: {message}"):
        ingest(DRAFT, b"\n".join([*lines[:200], line.encode(), *lines[200:]]), threads=2)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", ": is empty"),
        (b"## pairs format v1.0\n", ": holds a header but no contacts"),
        (b"@HD\tVN:1.6\n", ": holds a header but no contacts"),
        (b">a\nACGT\n", ": holds FASTA sequences.*swapped"),
        (b"HIC\0\x08\0\0\0", ": is truncated"),
        (b"1 1 5\n1 2 3\n", ": is a matrix without its bins"),
        (b"a 0 500 1\na 500 1000 2\n", ": holds bins without their matrix"),
        (b"\x01\x02\0\x03", ": holds binary data"),
        (b"r a 1.2E+03 b 7\n", ", line 1: '1.2E.03' is not a plain whole number"),
        (b"r a 1 b 2 x\nr a 5 b 7\nr a 5 b 8\n", ", line 1: has 6 columns where this PA5 file needs 5"),
        (b"r,a,5,b,7\n", ", line 1: the columns are separated by commas"),
        (b"\nContacts of my beetle\nr a 5 b 7\n", ", line 2: .*If this line is a title"),
        (b"#columns: readID chr1 pos1\nr a 5\n", ": the #columns line lacks a column"),
        (b"r a 5 b 7 3 3\n", ": holds no usable contacts.*lower --min-mapq"),
        (b"a 5 9 r/1 60 +\n", ": holds no usable contacts.*Both mates"),
        (b"r a 5 b 7\n" + b"x" * 5000, ", line 2: has a line longer"),
    ],
)
def test_a_wrong_file_is_named(content, message, monkeypatch):
    monkeypatch.setattr(streams, "BLOCK", 100)
    monkeypatch.setattr(streams, "MAX_LINE", 1000)
    with pytest.raises(InputError, match=f"^lib0{message}"):
        ingest(DRAFT, content)


def draft_from_positions(path, columns):
    lengths = defaultdict(int)
    opened = gzip.open(path, "rt") if path.suffix == ".gz" else path.open()  # noqa: SIM115
    with opened as lines:
        for row in (line.split() for line in lines if line[0] not in "#@"):
            for name in columns:
                lengths[row[name]] = max(lengths[row[name]], int(row[name + 1]) + 10_000)
    lengths.pop("!", None)
    return Draft.of(list(lengths.values()), list(lengths))


def draft_from_header(path):
    text = (gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()).decode()
    rows = [line.replace("SN:", "").replace("LN:", "").split() for line in text.splitlines()]
    sizes = {row[1]: int(row[2]) for row in rows if row[0] in ("#chromsize:", "@SQ")}
    return Draft.of(list(sizes.values()), list(sizes))


@pytest.mark.parametrize(
    ("name", "source", "records", "usable", "confident"),
    [
        ("juicer_16col.txt", (1, 5), 1000, (1000, 331), (684, 278)),
        ("juicer_11col.txt", (2, 6), 2000, (2000, 1500), (1551, 1241)),
        ("juicer_8col.txt", (1, 5), 1000, (1000, 331), None),
        ("4dn.pairs.gz", "header", 60_106, (60_106, 43_853), None),
        ("hicstuff.pairs", "hicstuff.fa", 10_000, (10_000, 9994), None),
        ("pairtools_mock.4stats.pairs", "header", 9, (5, 3), None),
        ("pairtools_mock.pairsam", "header", 10, (6, 4), None),
        ("pairtools_mock.4flip.pairs", "header", 17, (8, 5), None),
        ("hicpro.validPairs", (1, 4), 1894, (1894, 1111), (1894, 1111)),
        ("MATalpha_R1.lane1.bam", "sacCer3.fa.gz", 20_000, (2681, 2092), (2429, 1954)),
        ("porec_test_ns.sam", "header", 21, (37, 28), (18, 18)),
    ],
)
def test_public_samples(shared, tmp_path, name, source, records, usable, confident):
    path = shared / "formats" / "contacts" / name
    if isinstance(source, tuple):
        draft = draft_from_positions(path, source)
    elif source == "header":
        draft = draft_from_header(path)
    else:
        draft, _ = index_sequence(shared / "formats" / "drafts" / source, source, tmp_path)
    for floor, expected in ((0, usable), (10, confident or usable)):
        library = ingest(draft, path, min_mapq=floor, deduplicate=False).library
        assert (library["records"], library["contacts"], library["cis"]) == (records, *expected)
        assert library["used"] + sum(library["dropped"].values()) == records
