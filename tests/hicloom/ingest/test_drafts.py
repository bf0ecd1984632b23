import re
import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hicloom.errors import InputError
from hicloom.ingest import drafts
from hicloom.ingest.drafts import index_drafts
from hicloom.ingest.sequence import DraftSequence, index_sequence
from hicloom.io import streams
from hicloom.io.sequence import gfa
from hicloom.spec.enzymes import reverse_complement
from tests.support.contact_files import COMPRESSIONS


def random_bases(count, seed=0):
    return np.random.default_rng(seed).choice(np.frombuffer(b"ACGT", np.uint8), count).tobytes().decode()


def indexed(*contents, block=None, threads=1, **options):
    with tempfile.TemporaryDirectory() as temporary, pytest.MonkeyPatch.context() as patch:
        folder = Path(temporary)
        patch.setattr(streams, "BLOCK", block or streams.BLOCK)
        files = [(folder / f"in{n}", f"draft{n}.fa") for n in range(len(contents))]
        for (path, _), content in zip(files, contents, strict=True):
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        index_drafts(files, folder, threads, **options)
        return DraftSequence(folder, files)


def contigs_of(sequence):
    sizes = enumerate(zip(sequence.draft.names, sequence.draft.lengths, strict=True))
    return {name: sequence.read(n, 0, length).tobytes().decode() for n, (name, length) in sizes}


stretches = st.sampled_from(["N", "nnn", "N" * 70, "GATC", "gaTtc", "RYKM", "acgt" * 20, random_bases(150), "A"])
contigs = st.dictionaries(
    st.text("ab1:|,;#é>", min_size=1, max_size=12),
    st.lists(stretches, min_size=1, max_size=12).map("".join),
    min_size=1,
    max_size=6,
)


@given(
    contigs,
    st.lists(st.integers(1, 300), min_size=1, max_size=4),
    st.sampled_from(["\n", "\r\n", "\r", " \n", "\n\n"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    st.sampled_from([bytes, *COMPRESSIONS.values()]),
    st.integers(64, 400),
    st.data(),
)
def test_any_fasta_gives_its_bases_gaps_and_sites(contigs, widths, end, encoding, compress, block, data):
    lines = []
    for name, bases in contigs.items():
        lines.append(f">{name} a description")
        while bases:
            width = widths[len(lines) % len(widths)]
            lines, bases = [*lines, bases[:width]], bases[width:]
    sequence = indexed(
        compress(end.join(lines).encode(encoding)), block=block, threads=2, site_motifs=["GATC", "GANTC"]
    )
    draft, texts = sequence.draft, list(contigs.values())
    assert contigs_of(sequence) == contigs
    assert draft.gaps.tolist() == [[n, *m.span()] for n, t in enumerate(texts) for m in re.finditer("[Nn]+", t)]
    for n, text in enumerate(texts):
        sites = [m.start() for m in re.finditer("(?=GA[ACGT]?TC)", text.upper())]
        assert draft.sites[draft.site_starts[n] : draft.site_starts[n + 1]].tolist() == sites
        start, end = sorted(data.draw(st.tuples(*[st.integers(0, len(text))] * 2)))
        assert sequence.read(n, start, end).tobytes().decode() == text[start:end]


@given(contigs, st.integers(64, 400), st.sampled_from(["\n", "\r\n"]), st.sampled_from(["", "\tLN:i:5\trd:i:30"]))
def test_any_gfa_gives_its_segments(contigs, block, end, tags):
    records = (f"S\t{name}\t{bases}{tags}{end}A\t{name}\t0\t+\tread\t0\t9{end}" for name, bases in contigs.items())
    assert contigs_of(indexed(f"H\tVN:Z:1.0{end}{''.join(records)}L\ta\t+\tb\t-\t0M", block=block)) == contigs


@pytest.mark.parametrize("block", [64, None])
@pytest.mark.parametrize(("blank", "end"), [("\t", "\n"), ("\t", "\r\n"), ("  ", "\r")])
def test_each_link_of_each_haplotype_is_read_once(blank, end, block):
    first = ["L a + b - 0M", "S a ACGT", "L b + a - 0M", f"S b {random_bases(300)}", "L a - b + 5M L1:i:9", "L b + b +"]
    passed_over = ["L a + absent + 0M", "L a + c + 0M", "P a + b + 0M"]
    files = (first + passed_over, [">f", "ACGT"], ["S c AC", "S é GT", "L é - c - *"])
    draft = indexed(*(end.join(lines).replace(" ", blank) for lines in files), block=block).draft
    assert draft.links.tolist() == [[0, 2], [1, 3], [2, 3], [7, 8]]


@pytest.mark.parametrize("link", ["L a + b", "L a ? b + 0M", "L a + b +x", "L a b 0M", "L"])
def test_a_malformed_link_is_named(link):
    with pytest.raises(InputError, match=r"^draft0\.fa, line 3: this link is malformed: 'L"):
        indexed(f"S a AC\nS b GT\n{link}\nL a + b + 0M\n".replace(" ", "\t"))


def test_a_draft_with_too_many_links_is_read_without_any(monkeypatch):
    monkeypatch.setattr(gfa, "MAX_LINKS", 2)
    text = "S a AC\nS b GT\nL a + b + 0M\nL a + b - 0M\n"
    assert indexed(text).draft.links.tolist() == [[1, 2], [1, 3]]
    assert indexed(text + "L a - b + 0M\n").draft.links.shape == (0, 2)


def test_plain_fasta_is_read_in_place(tmp_path):
    bases = random_bases(300_000)
    (tmp_path / "d.fa").write_text(">a\nAC\n>b\n" + "\n".join(re.findall(".{1,61}", bases)))
    _, sequence = index_sequence(tmp_path / "d.fa", "d.fa", tmp_path / "index")
    assert sum(path.stat().st_size for path in (tmp_path / "index").iterdir()) < 5000
    for start in range(0, len(bases), 16_111):
        assert sequence.read(1, start, start + 9000).tobytes().decode() == bases[start : start + 9000]
    (tmp_path / "d.fa").write_text(">a\nAC\n")
    with pytest.raises(InputError, match=r"d\.fa: has changed"):
        sequence.read(1, 0, 10)


def test_many_headers_and_gaps_in_one_block():
    draft = indexed("".join(f">{n}\nANAN\n" for n in range(5000))).draft
    assert (len(draft.names), len(draft.gaps), draft.gaps[-1].tolist()) == (5000, 10_000, [4999, 3, 4])


@pytest.mark.parametrize("block", [None, 97, 1000])
@pytest.mark.parametrize("motif", ["TTAGGG", "TTTAGGG", "TTAGG", "TTAGGC", "CTCGGTTATGGG"])
def test_telomeres_are_found_wherever_blocks_end(motif, block):
    array, filler = (motif * 100)[:300], "N" + random_bases(5000) + "N"
    broken, other = array[:150] + "NNN" + array[150:].lower(), "TCAGG" * 100
    text = f">a\n{reverse_complement(array)}{filler}{broken}\n>b\n{filler}{array}{filler}{other}{filler}{array[:60]}"
    assert indexed(text.replace("N", "\nAAAAAAAAA"), block=block).draft.telomeres[:, [0, 3]].tolist() == [
        [0, -1],
        [0, 1],
        [1, 1],
    ]
    found, whole = (indexed(text, block=size).draft.telomeres for size in (block, None))
    assert found.tolist() == whole.tolist()
    assert np.abs(found[:, 1:3] - [[0, 300], [5302, 5605], [5002, 5302]]).max() <= 2


def test_own_telomere_motif_and_none_by_chance():
    text = f">a\n{random_bases(500_000)}{'TG' * 200}{'TGG' * 100}{'ACGGATGTCTAACTTCTTGGTGT' * 10}"
    assert not len(indexed(text).draft.telomeres)
    assert indexed(text, telomere_motif="ACGGATGTCTAACTTCTTGGTGT").draft.telomeres[:, 2].tolist() == [500_930]


def test_haplotypes_are_numbered_by_file():
    sequence = indexed(">a\nAC\n>b\nGNT", COMPRESSIONS["gzip"](b">c\nTTNN"))
    assert contigs_of(sequence) == {"a": "AC", "b": "GNT", "c": "TTNN"}
    assert (sequence.draft.haplotype.tolist(), sequence.draft.gaps.tolist()) == ([0, 0, 1], [[1, 1, 2], [2, 2, 4]])


def test_haplotypes_that_share_a_name_are_renamed_by_file():
    assert contigs_of(indexed(">a\nAC\n>b\nGT", ">b\nTT")) == {"hap1_a": "AC", "hap1_b": "GT", "hap2_b": "TT"}


@pytest.mark.parametrize("block", [64, None])
@pytest.mark.parametrize("end", ["\n", "\r\n"])
def test_a_segment_takes_its_depth_from_its_tags(block, end):
    tags = ["LN:i:200 rd:i:31", "KC:i:4000 DP:f:12.5", "RC:i:1000", "LN:i:200", "dp:f:nan", "xx:Z:rd:i:3 dp:f:1.5e1"]
    lines = (f"S s{n} {random_bases(200)} {text}{end}A s{n} 0 rd:i:99" for n, text in enumerate(tags))
    gfa = (end.join(lines) + f"{end}S last ACGT ll:f:7").replace(" ", "\t")
    assert indexed(">f\nAC", gfa, block=block).draft.depths.tolist() == [0, 31, 12.5, 5, 0, 0, 15, 7]
    assert not len(indexed("S\ta\tACGT\n").draft.depths)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", ": is empty"),
        (">a\nAC\n>b\nGT\n>a x\nAA", ", line 5: duplicate name 'a', already used at line 1"),
        (">a\nAC\n>b\n\n>c\nAA", ", line 3: 'b' has no bases"),
        (">a\nAC\n> \nAA", ", line 3: this sequence has no name"),
        (">p\nMKVLAAGIVGLLLAQWPEEF*", ", line 2: holds protein"),
        (">a\n" + "ACGT\n" * 99 + "AC-GT", ", line 101: '-' is not a base"),
        (">a\nACGT\nAC\0\0\0", r", line 3: '\\x00' is not a base"),
        (">a\nACGT>b\nAC", ", line 2: a header begins in the middle"),
        (">a\nAC\n>b\rGT\r", ", line 3: the line ends are of mixed kinds"),
        (b">caf\xe9\nAC", ", line 1: the name 'caf.' holds a character"),
        ("@r\nACGT\n+\nIIII\n", ": holds FASTQ reads"),
        ("## pairs format v1.0\nr\ta\t1\tb\t2\n", ": holds a table.*swapped"),
        ("@HD\tVN:1.6\n", ": holds SAM.*swapped"),
        ("\nMy genome\n>a\nAC", ", line 2: is not FASTA or GFA"),
        ("<!DOCTYPE html>", ": holds a web page"),
        ("S\ta\tAC\nL\ta\t+\ta\t-\t0M\nS\tb\t*\tLN:i:9\n", ", line 3: this segment has no sequence"),
        ("S\ta\tAC\nA\ta\t0\nS\ta\tGG\n", ", line 3: duplicate name 'a', already used at line 1"),
        ("H\tVN:Z:1.0\nS\ta\t>ACGT\nS\tb\tAC\n", ", line 2: '>' is not a base"),
        ("S\ta\tAC\nS\tb\t" + "A" * 99 + ">c\n", ", line 2: '>' is not a base"),
        ("H\tVN:Z:1.0\n", ": holds no sequences"),
    ],
)
def test_faults_are_named(content, message):
    with pytest.raises(InputError, match=rf"^draft0\.fa{message}"):
        indexed(content, block=64)


@pytest.mark.parametrize("limit", ["MAX_CONTIGS", "MAX_BASES", "MAX_GAPS", "MAX_HEADER", "MAX_NAME"])
def test_limits(limit, monkeypatch):
    monkeypatch.setattr(drafts, limit, 2)
    with pytest.raises(InputError, match="the limit of 2 "):
        indexed(">a\nANA\n>b\nANA\n>ccc\nANA")


@pytest.mark.parametrize(
    ("name", "count", "lengths"),
    [
        ("drafts/sacCer3.fa.gz", 17, 12_157_105),
        ("drafts/hicstuff.fa", 2, [60_000, 20_000]),
        ("drafts/hifiasm.p_ctg.gfa", 3, [34_076, 24_198, 25_000]),
        ("curation/juicebox_scripts/test.fasta", 9, 207),
    ],
)
def test_public_samples(shared, tmp_path, name, count, lengths):
    """`lengths` is each sequence's, or their sum."""
    draft, _ = index_sequence(shared / "formats" / name, name, tmp_path)
    assert len(draft.names) == count
    assert lengths in (draft.lengths.tolist(), int(draft.lengths.sum()))
