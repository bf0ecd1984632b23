import json
import shutil

import pytest

import hicloom
from hicloom.genome.contacts import Contacts
from hicloom.ingest import alignment
from hicloom.pipeline.runner.local import run_job
from hicloom.pipeline.stage import Manifest
from hicloom.simulate import simulate
from tests.support.contact_files import as_pairs, expected_rows, pairs_of, rows_of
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


def ran(files, out, **parameters):
    """The contacts' folder, and the tasks that were not reused."""
    updates = []
    run_job(files, out, hicloom.Parameters(until="contacts", align_chunk=1000, **parameters), 1, updates.append)
    return next(out.glob(".hicloom/stages/contacts-*")), [u.stage for u in updates if u.state == "done"]


@needs_bwa
def test_reads_give_their_contacts_and_chunks_resume(small, given, tmp_path, monkeypatch):
    monkeypatch.setattr(alignment, "MAX_TARGET", 40_000)
    (pairs, files), out = given, tmp_path / "out"
    folder, done = ran(files, out)
    found, expected = (
        {row[:5] for row in rows} for rows in (rows_of(Contacts.load(folder)), expected_rows(pairs, small.draft))
    )
    assert done == ["check", "split", "index", "align", "align", "align", "contacts"]
    assert {cost.stage for cost in Manifest.read(folder).history} == set(done)
    assert len(found ^ expected) < 0.005 * len(expected)  # reads across the seams of the targets
    (library,) = json.loads((folder / "library.json").read_text())["libraries"]
    assert library["dropped"]["duplicate"] == pytest.approx(200, abs=4)
    assert library["dropped"]["supplementary"] == pytest.approx((len(pairs) + 100) / 3, rel=0.02)

    shutil.rmtree(next(out.glob(".hicloom/stages/align-*")))
    (tmp_path / "more").write_bytes(as_pairs(pairs[:10], small.draft))
    assert ran(files, out, min_mapq=30)[1] == ["align", "contacts"]
    folder, done = ran([files[0], ("contacts", tmp_path / "more"), *files[1:]], out)
    assert done == ["check", "contacts"]
    libraries = [flags >> 2 for *_, flags, _ in rows_of(Contacts.load(folder))]
    assert (libraries.count(0), libraries.count(1)) == (10, len(found))


@needs_bwa
def test_public_reads_give_the_contacts_of_their_public_alignment(shared, tmp_path):
    """The sample BAM holds this lane as others aligned it: 2,429 pairs at MAPQ 10 or more, 1,954 of them cis."""
    draft, reads = shared / "formats/drafts/sacCer3.fa.gz", sorted(shared.glob("formats/reads/SRR*"))
    hicloom.run(draft, reads, tmp_path, hicloom.Parameters(until="export", deduplicate=False), threads=1)
    library = json.loads((tmp_path / "summary.json").read_text())["library"]["overall"]
    assert (library["contacts"], library["cis"]) == pytest.approx((2429, 1954), rel=0.02)


@needs_bwa
def test_a_failing_aligner_is_no_fault_of_the_input(given, tmp_path, monkeypatch):
    monkeypatch.setattr(alignment, "BWA_MEM", ("no-such-command",))
    with pytest.raises(ChildProcessError, match=r"bwa mem failed: .*no-such-command"):
        ran(given[1], tmp_path / "out")


def test_a_missing_aligner_is_named_at_once(given, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(hicloom.InputError, match="need the program bwa"):
        ran(given[1], tmp_path / "out")


def test_reads_of_another_species_are_refused_before_any_is_aligned(given, tmp_path):
    other = simulate(megabases=(0.1,), n50=50_000, misjoins=0, contacts=0, seed=2).write(tmp_path / "other").draft
    with pytest.raises(hicloom.InputError, match=r"R1\.fq and R2\.fq: only 0 of the first .* reads occur in the draft"):
        ran([("draft", other), *given[1][1:]], tmp_path / "out")
