import json
import shutil
from functools import partial

import numpy as np
import pysam
import pytest

import hicloom
from hicloom.genome.contacts import Contacts
from hicloom.ingest import bwa
from hicloom.pipeline.runner import local
from hicloom.pipeline.runner.local import run_job
from hicloom.pipeline.stage import Manifest
from hicloom.simulate import simulate
from hicloom.spec.plan import plan
from tests.support.contact_files import as_pairs, expected_rows, pairs_of, rows_of
from tests.support.mapping import changed, fasta, fastq, random_bases
from tests.support.reads import clear_of_ends, write_reads

needs_bwa = pytest.mark.skipif(not shutil.which("bwa"), reason="bwa is not installed")


@pytest.fixture(scope="module")
def small():
    return simulate(megabases=(0.1, 0.1), n50=50_000, misjoins=0, contacts=2500)


@pytest.fixture
def given(small, tmp_path):
    """The pairs, and a job's files. The reads hold the first 100 pairs twice."""
    pairs = clear_of_ends(small, pairs_of(small))
    reads = write_reads(small, pairs + pairs[:100], tmp_path)
    return pairs, [("draft", small.write(tmp_path).draft), *(("contacts", path) for path in reads)]


def ran(files, out, threads=1, **parameters):
    """The contacts' folder, and the tasks that were not reused."""
    updates = []
    run_job(
        files,
        out,
        hicloom.Parameters(**{"until": "contacts", "align_chunk": 1000, **parameters}),
        threads,
        updates.append,
    )
    return next(out.glob(".hicloom/stages/contacts-*")), [u.stage for u in updates if u.state == "done"]


def stored(folder):
    """All that the stage `contacts` says, but for the files' names."""
    library = json.loads((folder / "library.json").read_text())["overall"]
    rows = [rows_of(Contacts.load(folder / part)) for part in (".", "low", "ties")]
    return rows, library["used"], library["dropped"]


def as_on_a_server(monkeypatch):
    monkeypatch.setattr(local, "plan", partial(plan, spread=True))


def test_reads_stream_to_their_contacts_with_no_program_and_no_copy(small, given, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    pairs, files = given
    folder, done = ran(files, tmp_path / "out")
    assert done == ["check", "index", "align", "contacts"]
    (kept, low, ties), used, dropped = stored(folder)
    assert [row[:5] for row in kept] == [row[:5] for row in expected_rows(pairs, small.draft)]
    assert (low, ties, used, dropped) == ([], [], 2 * len(pairs), {"duplicate": 200})
    assert ran(files, tmp_path / "out", min_mapq=30)[1] == ["contacts"]


@pytest.fixture
def diploid(tmp_path):
    """Two haplotypes that differ at every 400th base, and pairs from the first, each twice: once with an error."""
    rng = np.random.default_rng(6)
    bases = random_bases(rng, 20_000)
    (tmp_path / "diploid.fa").write_text(fasta(bases, changed(bases, *range(0, 20_000, 400))))
    starts = rng.integers(0, 19_900, (2, 1_200)).tolist()
    for mate, side in enumerate(starts):
        reads = [bases[at : at + 100] for at in side]
        (tmp_path / f"D{mate}.fq").write_text(fastq(reads + [read[:2] + "N" + read[3:] for read in reads]))
    return starts, [("draft", tmp_path / "diploid.fa"), *(("contacts", tmp_path / f"D{mate}.fq") for mate in (0, 1))]


def test_a_read_that_fits_two_haplotypes_is_drawn_to_one_and_keeps_both(diploid, tmp_path):
    starts, files = diploid
    (kept, low, ties), _, _ = stored(ran(files, tmp_path / "out")[0])
    tied = {at for side in starts for at in side if 0 < at % 400 <= 300}
    assert {row[:4] for row in ties} >= {(0, at, 1, at) for at in tied}
    assert all(row[1] == row[3] for row in ties)
    assert {(min(x, y), max(x, y)) for _, x, _, y, *_ in kept + low} == {
        (min(pair), max(pair)) for pair in zip(*starts, strict=True)
    }
    assert len(kept + low) <= 1_200 + 15  # the duplicates are gone, but where the N hides the one difference
    assert {(a, b) for a, _, b, *_ in kept} == {(0, 0)}
    drawn = [contig for a, x, b, y, *_ in low for contig, at in ((a, x), (b, y)) if at in tied]
    assert np.mean(drawn) == pytest.approx(0.5, abs=0.05)


@pytest.fixture
def concatemers(small, tmp_path):
    """A job's files, with 300 multi-way reads of four pieces."""
    rng, contig = np.random.default_rng(7), max(small.contigs, key=len).decode()
    starts = (rng.choice(len(contig) // 1_000 - 1, 4, replace=False) * 1_000 + rng.integers(200) for _ in range(300))
    (tmp_path / "porec.fq").write_text(fastq(["".join(contig[at : at + 400] for at in read) for read in starts]))
    return [("draft", small.write(tmp_path).draft), ("contacts", tmp_path / "porec.fq")]


def test_multi_way_reads_give_a_contact_for_each_two_pieces(concatemers, tmp_path):
    (kept, low, _), used, dropped = stored(ran(concatemers, tmp_path / "out", deduplicate=False)[0])
    assert (len(kept), low, used, dropped) == (1_800, [], 1_200, {})
    with pytest.raises(hicloom.InputError, match=r"porec\.fq: holds multi-way reads, and bwa"):
        ran(concatemers, tmp_path / "out", aligner="bwa")


def test_threads_and_chunks_do_not_change_the_result(diploid, concatemers, tmp_path, monkeypatch):
    jobs = diploid[1], concatemers
    whole = [stored(ran(files, tmp_path / f"whole{n}")[0]) for n, files in enumerate(jobs)]
    as_on_a_server(monkeypatch)
    for n, files in enumerate(jobs):
        folder, done = ran(files, tmp_path / f"chunked{n}", threads=3)
        assert done.count("align") >= 2
        assert stored(folder) == whole[n]


def unaligned(path, mode, *files):
    """The reads of FASTQ files, as a sequencing centre stores them."""
    flags = (77, 141) if len(files) == 2 else (4,)
    with pysam.AlignmentFile(path, mode, header={"HD": {"VN": "1.6", "SO": "unsorted"}}) as out:
        for reads in zip(*map(pysam.FastxFile, map(str, files)), strict=True):
            for flag, read in zip(flags, reads, strict=True):
                fields = read.name.partition("/")[0], flag, "*", 0, 0, "*", "*", 0, 0, read.sequence, read.quality
                out.write(pysam.AlignedSegment.fromstring("\t".join(map(str, fields)), out.header))
    return path


@pytest.mark.parametrize(("kind", "mode"), [("pairs", "wb"), ("pairs", "wc"), ("multi-way", "wb")])
def test_unaligned_bam_and_cram_give_what_fastq_gives(given, concatemers, tmp_path, kind, mode):
    draft, *reads = given[1] if kind == "pairs" else concatemers
    files = [draft, ("contacts", unaligned(tmp_path / "reads", mode, *(path for _, path in reads)))]
    assert stored(ran(files, tmp_path / "stored")[0]) == stored(ran([draft, *reads], tmp_path / "plain")[0])


def test_a_faulty_unaligned_bam_is_refused_with_its_cause(given, tmp_path):
    draft, (_, first), (_, second) = given[1]
    lines = second.read_text().splitlines(keepends=True)
    (tmp_path / "shifted").write_text("".join(lines[:400] + lines[404:] + lines[400:404]))
    (tmp_path / "empty").touch()
    whole = unaligned(tmp_path / "whole", "wb", first, second).read_bytes()
    (tmp_path / "cut.bam").write_bytes(whole[: len(whole) // 2] + whole[-28:])
    for path, words in (
        (unaligned(tmp_path / "a.bam", "wb", first, tmp_path / "shifted"), r"a\.bam: the read .*samtools collate"),
        (unaligned(tmp_path / "b.bam", "wb", first), r"b\.bam.*has no mate file"),
        (unaligned(tmp_path / "c.bam", "wb", tmp_path / "empty"), r"c\.bam: holds a header but no reads"),
        (tmp_path / "cut.bam", r"cut\.bam: is (damaged|truncated)"),
    ):
        with pytest.raises(hicloom.InputError, match=words):
            ran([draft, ("contacts", path)], tmp_path / "out")


@pytest.mark.parametrize("aligner", ["hicloom", pytest.param("bwa", marks=needs_bwa)])
def test_chunks_give_their_contacts_and_resume(small, given, tmp_path, monkeypatch, aligner):
    monkeypatch.setattr(bwa, "MAX_TARGET", 40_000)
    if aligner == "hicloom":
        as_on_a_server(monkeypatch)
    (pairs, files), out = given, tmp_path / "out"
    folder, done = ran(files, out, aligner=aligner)
    found, expected = (
        {row[:5] for row in rows} for rows in (rows_of(Contacts.load(folder)), expected_rows(pairs, small.draft))
    )
    assert done == ["check", "split", "index", "align", "align", "align", "contacts"]
    assert {cost.stage for cost in Manifest.read(folder).history} == set(done)
    assert len(found ^ expected) < 0.005 * len(expected)  # reads across the seams of the targets
    (library,) = json.loads((folder / "library.json").read_text())["libraries"]
    assert library["dropped"]["duplicate"] == pytest.approx(200, abs=4)
    split = (len(pairs) + 100) / 3 * (aligner == "bwa")
    assert library["dropped"].get("supplementary", 0) == pytest.approx(split, rel=0.02)

    shutil.rmtree(next(out.glob(".hicloom/stages/align-*")))
    (tmp_path / "more").write_bytes(as_pairs(pairs[:10], small.draft))
    assert ran(files, out, aligner=aligner, min_mapq=30)[1] == ["align", "contacts"]
    folder, done = ran([files[0], ("contacts", tmp_path / "more"), *files[1:]], out, aligner=aligner)
    assert done == ["check", "contacts"]
    libraries = [flags >> 2 for *_, flags, _ in rows_of(Contacts.load(folder))]
    assert (libraries.count(0), libraries.count(1)) == (10, len(found))


@needs_bwa
def test_the_alignments_that_bwa_returns_give_the_same_scaffolds(given, tmp_path):
    pairs, (draft, *reads) = given
    parameters = hicloom.Parameters(until="export", align_chunk=1000, aligner="bwa", alignments=True)
    run_job([draft, *reads], tmp_path / "out", parameters, 1)
    cram = tmp_path / "out/alignments/library-1.cram"
    hicloom.run(draft[1], cram, tmp_path / "again", hicloom.Parameters(until="export"), threads=1)
    first, again = (json.loads((tmp_path / name / "summary.json").read_text()) for name in ("out", "again"))
    assert first["versions"]["bwa"].startswith("0.7")
    assert first["scaffolds_agp_sha256"] == again["scaffolds_agp_sha256"]
    assert first["library"]["overall"]["dropped"] == again["library"]["overall"]["dropped"]
    with pysam.AlignmentFile(cram) as file:
        assert str(tmp_path) not in str(file.header)
        read = next(file)
    assert (read.query_name, read.reference_name, read.query_qualities[0]) == (pairs[0].name, pairs[0].contig1, 40)
    with pytest.raises(hicloom.InputError, match="Add --aligner bwa"):
        ran([draft, *reads], tmp_path / "out", alignments=True)


@pytest.mark.parametrize(("aligner", "within"), [("hicloom", 0.08), pytest.param("bwa", 0.02, marks=needs_bwa)])
def test_public_reads_give_the_contacts_of_their_public_alignment(shared, tmp_path, aligner, within):
    """The sample BAM holds this lane as others aligned it: 2,429 pairs at MAPQ 10 or more, 1,954 of them cis."""
    draft, reads = shared / "formats/drafts/sacCer3.fa.gz", sorted(shared.glob("formats/reads/SRR*"))
    files = [("draft", draft), *(("contacts", path) for path in reads)]
    folder, _ = ran(files, tmp_path, align_chunk=10_000, deduplicate=False, aligner=aligner)
    library = json.loads((folder / "library.json").read_text())["overall"]
    assert (library["contacts"], library["cis"]) == pytest.approx((2429, 1954), rel=within)


@needs_bwa
def test_a_failing_aligner_is_no_fault_of_the_input(given, tmp_path, monkeypatch):
    monkeypatch.setattr(bwa, "BWA_MEM", ("no-such-command",))
    with pytest.raises(ChildProcessError, match=r"bwa mem failed: .*no-such-command"):
        ran(given[1], tmp_path / "out", aligner="bwa")


def test_a_missing_aligner_is_named_at_once(given, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(hicloom.InputError, match="needs the program bwa"):
        ran(given[1], tmp_path / "out", aligner="bwa")


def test_reads_of_another_species_are_refused_before_any_is_aligned(given, tmp_path):
    other = simulate(megabases=(0.1,), n50=50_000, misjoins=0, contacts=0, seed=2).write(tmp_path / "other").draft
    with pytest.raises(hicloom.InputError, match=r"R1\.fq and R2\.fq: only \d of the first .* reads occur in"):
        ran([("draft", other), *given[1][1:]], tmp_path / "out")
