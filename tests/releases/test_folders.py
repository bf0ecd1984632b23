"""What each release left on its users' disks opens, downloads and curates. See scripts/make-release-folders.sh."""

import json
import shutil
import stat
import tarfile
from pathlib import Path

import pytest
from click.testing import CliRunner

from hicloom.report.figures import figures_of
from hicloom_cli.client import Client
from hicloom_cli.main import cli
from tests.support.layouts import read_fasta, reverse_complement
from tests.support.serve import serving

INPUTS = "--draft", "inputs/draft.fa", "--contacts", "inputs/contacts.pairs"


@pytest.fixture(params=["0.1.0"], autouse=True)
def _unpacked(request, tmp_path, monkeypatch):
    with tarfile.open(Path(__file__).with_name(f"{request.param}.tar.xz")) as archive:
        archive.extraction_filter = lambda member, path: member  # keeps the modes that the release gave
        archive.extractall(tmp_path)
    monkeypatch.chdir(tmp_path)
    record = Path("run/.hicloom/job.json")
    record.write_text(record.read_text().replace("@ROOT@", str(tmp_path)))


def hicloom(*words, status=0):
    done = CliRunner().invoke(cli, [*map(str, words), "--until", "export"], catch_exceptions=False)
    assert done.exit_code == status, done.output
    return done.output


def results(folder):
    paths = (path.relative_to(folder) for path in Path(folder).rglob("*") if path.is_file())
    return {str(path): (folder / path).read_bytes() for path in paths if not str(path).startswith(".")}


def reverse_first_scaffold(result, target):
    """Edit a copy of the AGP, or the AGP itself."""
    lines = Path(result, "scaffolds.agp").read_text().splitlines()
    rows, at = [line.split("\t") for line in lines if line.startswith("scaffold_1\t")][::-1], 0
    for number, row in enumerate(rows, 1):
        row[1:4] = str(at + 1), str(at := at + int(row[2]) - int(row[1]) + 1), str(number)
        row[8] = {"+": "-", "-": "+"}.get(row[8], row[8])
    others = [line for line in lines if not line.startswith("scaffold_1\t")]
    Path(target).write_text("".join(f"{line}\n" for line in [*others, *map("\t".join, rows)]))
    return target


def check_reversed(result, curated):
    before = read_fasta(Path(result, "scaffolds.fa.gz"))
    after = read_fasta(Path(curated, "scaffolds.fa.gz"))
    assert after == {**before, "scaffold_1": reverse_complement(before["scaffold_1"])}
    summary = json.loads(Path(curated, "summary.json").read_text())
    assert [edit["kind"] for edit in summary["details"]["curation"]["edits"]] == ["reverse"]
    assert summary["parameters"]["chromosomes"] == 2


def test_a_data_folder_opens_downloads_and_curates(tmp_path):
    with serving(tmp_path) as server, Client(server.url, Path("token").read_text()) as client:
        jobs = {job.name: job for job in client.jobs(labels={"tissue": "liver"}, species="Lepus europaeus")}
        client.download(jobs["first"].id, "again")
        assert results("again") == results("download")
        client.download(jobs["curated"].id, "tagged")
        assert "tag=X" in Path("tagged/scaffolds.agp").read_text()

        edits = {"edits": reverse_first_scaffold("tagged", "edited.agp")}
        child = client.submit(parent=jobs["curated"].id, files=edits, parameters={"until": "export"})
        assert client.wait(child.id).error is None
        client.download(child.id, "curated")
        check_reversed("tagged", "curated")
        assert "earlier release" in client.editor(jobs["first"].id).state.unavailable
        assert client.wait(jobs["queued"].id).state == "COMPLETE"
        for name in ("hicloom.sqlite", "hicloom.sqlite-wal", "broker.sqlite", "store/uploads", "store/artifacts"):
            assert not (server.data / name).stat().st_mode & (stat.S_IRWXG | stat.S_IRWXO)

        hicloom("curate", "again", reverse_first_scaffold("again", "again/scaffolds.agp"), "-o", "local", *INPUTS)
        check_reversed("again", "local")

        form, layout = Path("download/submission/ena_manifest.txt"), results("download")["scaffolds.agp"]
        form.write_text("filled in")
        client.download(jobs["first"].id, "download")
        assert b"filled in" in results("download").values()
        assert results("download")["scaffolds.agp"] == layout


@pytest.mark.parametrize("cache", ["kept", "garbled", "deleted"])
def test_the_folder_of_a_run_curates_whatever_became_of_its_cache(cache):
    for path in Path("run/.hicloom/stages").rglob("*") if cache == "garbled" else ():
        if path.is_file() and path.name != "manifest.json":
            path.write_bytes(b"?" * path.stat().st_size)
    if cache == "deleted":
        shutil.rmtree("run/.hicloom")
    inputs = INPUTS if cache == "deleted" else ()
    hicloom("curate", "run", reverse_first_scaffold("run", "edited.agp"), "-o", "curated", *inputs)
    check_reversed("run", "curated")


def test_the_folder_of_a_download_curates():
    hicloom("curate", "download", reverse_first_scaffold("download", "edited.agp"), "-o", "curated", *INPUTS)
    check_reversed("download", "curated")


def test_a_layout_that_was_edited_where_it_lies_is_not_taken_for_the_original():
    hicloom("curate", "run", reverse_first_scaffold("run", "run/scaffolds.agp"), "-o", "curated")
    check_reversed("run", "curated")
    edited = reverse_first_scaffold("download", "download/scaffolds.agp")
    assert "has been edited" in hicloom("curate", "download", edited, "-o", "other", *INPUTS, status=2)


def test_a_new_run_replaces_the_old_results_and_keeps_an_edit():
    Path("run/joins.tsv").write_text("annotated")
    hicloom("run", "inputs/draft.fa", "inputs/contacts.pairs", "--no-join", "-o", "run")
    found = results("run")
    assert {name: data for name, data in found.items() if ".kept-" in name} == {"joins.tsv.kept-1": b"annotated"}
    assert "report.html" not in found


def test_a_batchs_report_can_rank_its_summary():
    summary = json.loads(Path("run/summary.json").read_text())
    figures = figures_of(summary)
    assert len(figures.chromosome_lengths) == summary["chromosomes"]["count"] > 0
    assert 1 - summary["chromosomes"]["share"] - 1e-4 <= figures.need <= 1
