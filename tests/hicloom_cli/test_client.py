"""The client, and the commands that use it, against a live API."""

import hashlib
import json
import logging
import random
import threading

import pytest
from click.testing import CliRunner
from werkzeug import Response

from hicloom.errors import InputError
from hicloom_cli.client import Client, ServiceError, transfer
from hicloom_cli.main import cli
from hicloom_jobs import logs
from hicloom_jobs.scheduling import schedule
from tests.support.processes import free_port, until
from tests.support.rig import RESULTS, on_both, on_real, rig

__all__ = ["rig"]


class Wire:
    """Stands before the API, notes each request, and lets a test answer in its place."""

    def __init__(self, app):
        self.app, self.seen, self.meddle = app, [], lambda environ: None

    def __call__(self, environ, start_response):
        self.seen.append((environ["REQUEST_METHOD"], environ["PATH_INFO"], environ.get("HTTP_RANGE")))
        return (self.meddle(environ) or self.app)(environ, start_response)


@pytest.fixture
def wire(rig):
    return Wire(rig.app)


@pytest.fixture
def client(rig, wire, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "draft.fa").write_text("ACGT")
    (tmp_path / "contacts.pairs").write_text("pairs")
    with rig.listening(wire) as url:
        monkeypatch.setenv("HICLOOM_URL", url)
        with Client() as made:
            yield made


def run(*words):
    return CliRunner().invoke(cli, words, catch_exceptions=False)


def contents(out):
    files = (path for path in out.rglob("*") if path.is_file() and ".hicloom" not in str(path))
    return {str(path.relative_to(out)): path.read_bytes() for path in files}


def test_an_interrupted_upload_sends_only_what_is_missing(client, wire, tmp_path):
    (tmp_path / "big").write_bytes(data := random.Random(1).randbytes(11 * 2**20))
    wire.meddle = lambda environ: (
        environ["PATH_INFO"].endswith("/parts/3") and environ["wsgi.input"].read(2**20) and Response(status=507)
    )
    with pytest.raises(ServiceError, match="507"):
        client.upload("big")
    wire.seen, wire.meddle = [], lambda environ: None
    upload = client.upload("big")
    assert (upload.sha256, upload.verified) == (hashlib.sha256(data).hexdigest(), True)
    assert client.upload("big") == upload
    assert [path[-7:] for method, path, _ in wire.seen if method == "PUT"] == ["parts/3"]


@on_real
def test_on_s3_no_byte_of_a_file_passes_through_the_api(rig, client, wire, tmp_path):
    with Client(token=rig.token("lab")) as lab:
        job = lab.submit("draft.fa", "contacts.pairs")
        rig.finish()
        lab.download(job.id, "out")
    assert {name: (tmp_path / "out" / name).read_bytes() for name in RESULTS} == RESULTS
    assert not [path for method, path, _ in wire.seen if method == "PUT" or "/artifacts/" in path]


def test_an_answer_that_is_lost_does_not_make_a_second_job(rig, client, wire):
    def lose_once(environ):
        if environ["PATH_INFO"] == "/v1/jobs":
            wire.meddle = lambda environ: None
            Response.from_app(rig.app, environ)
            return Response(status=502)
        return None

    wire.meddle = lose_once
    job = client.submit("draft.fa", ["contacts.pairs"], {"chromosomes": 2}, labels={"a": "b"})
    assert [found.id for found in client.jobs(labels={"a": "b"})] == [job.id]
    assert wire.seen.count(("POST", "/v1/jobs", None)) == 2


def test_a_download_resumes_and_is_verified(rig, client, wire, tmp_path):
    job = client.submit("draft.fa", "contacts.pairs").id
    with pytest.raises(ServiceError, match="QUEUED"):
        client.download(job, "out")
    rig.finish()
    wire.meddle = lambda environ: environ["PATH_INFO"].endswith("report.html") and Response(b"bad")
    with pytest.raises(ServiceError, match="checksum"):
        client.download(job, "out")
    assert not (tmp_path / "out/scaffolds.agp").exists()
    next((tmp_path / "out").glob(".partial-0-*")).write_bytes(b"0123")
    wire.meddle = lambda environ: None
    client.download(job, "out")
    assert contents(tmp_path / "out") == RESULTS
    assert [span for *_, span in wire.seen if span] == ["bytes=4-"]
    assert [path.name for path in client.download(job, "part", ["curation"])] == ["map.hic"]


def test_a_download_clears_away_an_earlier_jobs_results(rig, client, tmp_path, monkeypatch):
    first = client.submit("draft.fa", "contacts.pairs").id
    rig.finish()
    client.download(first, "out")
    (tmp_path / "out/notes.txt").write_bytes(b"mine")
    monkeypatch.delitem(RESULTS, "curation/map.hic")
    monkeypatch.setitem(RESULTS, "scaffolds.agp", b"other")
    second = client.submit("draft.fa", "contacts.pairs", {"chromosomes": 3}).id
    rig.finish()
    client.download(second, "out", ["report.html"])
    assert (tmp_path / "out/curation/map.hic").exists()
    client.download(second, "out")
    assert contents(tmp_path / "out") == {**RESULTS, "notes.txt": b"mine"}
    assert not (tmp_path / "out/curation").exists()


def test_a_download_neither_removes_nor_replaces_an_input_of_its_job(rig, client, tmp_path, monkeypatch):
    def finished(draft):
        job = client.submit(draft, "contacts.pairs").id
        rig.finish()
        return job

    with monkeypatch.context() as patch:
        patch.setitem(RESULTS, "draft.fa.gz", b"assembled")
        client.download(finished("draft.fa"), "out")
    client.download(finished("out/draft.fa.gz"), "out")
    assert contents(tmp_path / "out") == {**RESULTS, "draft.fa.gz": b"assembled"}
    (tmp_path / "out/scaffolds.agp").write_bytes(b"edited")
    with pytest.raises(InputError, match="is an input"):
        client.download(finished("out/scaffolds.agp"), "out")
    assert (tmp_path / "out/scaffolds.agp").read_bytes() == b"edited"


def test_a_download_keeps_what_the_user_wrote(rig, client, tmp_path, monkeypatch):
    monkeypatch.setitem(RESULTS, form := "submission/ena_manifest.txt", b"STUDY\t")
    first, out = client.submit("draft.fa", "contacts.pairs").id, tmp_path / "out"
    rig.finish()
    out.mkdir()
    (out / "report.html").write_bytes(b"own")
    client.download(first, out)
    for name in (form, "scaffolds.agp", "curation/map.hic"):
        (out / name).write_bytes(b"edited")
    client.download(first, out, ["scaffolds.agp", "submission"])
    kept = {"report.html.kept-1": b"own", "scaffolds.agp.kept-1": b"edited"}
    assert contents(out) == {**RESULTS, **kept, form: b"edited", "curation/map.hic": b"edited"}

    monkeypatch.delitem(RESULTS, "curation/map.hic")
    monkeypatch.setitem(RESULTS, form, b"STUDY\t\nCHROMOSOME_LIST\tlist")
    second = client.submit("draft.fa", "contacts.pairs", {"chromosomes": 3}).id
    rig.finish()
    client.download(second, out)
    assert contents(out) == {**RESULTS, **kept, f"{form}.kept-1": b"edited", "curation/map.hic.kept-1": b"edited"}


def test_a_batchs_table_replaces_only_its_own(rig, client, tmp_path):
    (tmp_path / "a.csv").write_text("draft,contacts\ndraft.fa,contacts.pairs\n")
    (tmp_path / "summary.tsv").write_text("mine")
    batch = client.submit_batch("a.csv").id
    run("download", batch, "-o", ".")
    rig.finish()
    run("download", batch, "-o", ".")
    assert "COMPLETE" in (tmp_path / "summary.tsv").read_text()
    assert [path.read_text() for path in tmp_path.glob("summary.tsv.*")] == ["mine"]


def test_a_rerun_of_a_curation_refuses_what_it_would_ignore(rig, client):
    first = client.submit("draft.fa", "contacts.pairs", {"method": "lachesis"}).id
    rig.finish()
    curated = run("rerun", first, "--edits", "draft.fa").stdout.strip()
    refused = run("rerun", curated, "--method", "salsa", "--no-cut")
    assert (refused.exit_code, "Error: cut, method: of no use beside edits" in refused.stderr) == (2, True)
    assert "agp: of no use" in run("rerun", curated, "--agp", "draft.fa").stderr
    assert "reference_names" in run("rerun", curated, "--reference", "draft.fa", "--reference-names").stderr
    assert "refine: of no use" in run("rerun", first, "--edits", "draft.fa", "--refine", "hiker").stderr
    assert len(list(client.jobs())) == 2
    assert run("rerun", curated, "--method", "lachesis", "--min-mapq", "30", "--no-maps").exit_code == 0
    assert run("rerun", curated, "--compare", "salsa", "--no-cut", "--salsa-min-links", "5").exit_code == 0


def test_a_download_that_keeps_breaking_off_goes_on_while_it_advances(rig, client, wire, tmp_path, monkeypatch):
    job, data = client.submit("draft.fa", "contacts.pairs").id, RESULTS["scaffolds.agp"]
    rig.finish()

    def four_bytes(environ):
        if not environ["PATH_INFO"].endswith("scaffolds.agp"):
            return None
        rest = data[int(environ.get("HTTP_RANGE", "bytes=0-")[6:-1]) :]
        return Response(iter([rest[:4]]), 206, {"Content-Length": str(len(rest))})

    monkeypatch.setattr(transfer, "CHUNK", 1)
    wire.meddle = four_bytes
    with Client(patience=0) as hasty:
        hasty.download(job, "out", ["scaffolds.agp"])
    assert contents(tmp_path / "out") == {"scaffolds.agp": data}
    assert [span for *_, span in wire.seen if span] == ["bytes=4-", "bytes=8-"]


def test_files_travel_through_a_proxy_that_strips_a_prefix(rig, client, tmp_path):
    def proxy(environ, start_response):
        before, prefix, environ["PATH_INFO"] = environ["PATH_INFO"].partition("/scaffolding")
        return (rig.app if prefix and not before else Response(status=404))(environ, start_response)

    with rig.listening(proxy) as url, Client(f"{url}/scaffolding") as behind:
        job = behind.submit("draft.fa", "contacts.pairs").id
        rig.finish()
        behind.download(job, "out")
    assert contents(tmp_path / "out") == RESULTS


def test_refusals_are_typed(client):
    with pytest.raises(InputError, match="chromosomes"):
        client.submit("draft.fa", "contacts.pairs", {"chromosomes": True})
    with pytest.raises(ServiceError) as caught:
        client.job("..")
    assert caught.value.status == 404
    with (
        pytest.raises(ServiceError, match="hicloom serve"),
        Client(f"http://127.0.0.1:{free_port()}", patience=0) as lost,
    ):
        lost.account()


def test_the_commands_of_a_jobs_life(rig, client, tmp_path):
    job = run("submit", "draft.fa", "contacts.pairs", "--species", "hare", "--label", "a=b", "--no-cut").stdout.strip()
    assert json.loads(run("status", job, "--json").stdout)["parameters"] == {"cut": False}
    assert run("cancel", job).stdout == f"{job} CANCELED\n"
    assert run("download", job, "-o", "out").exit_code == 1
    assert run("retry", job).stdout == f"{job} QUEUED\n"
    rig.finish()
    assert job in run("status", "--state", "complete", "--label", "a=b").stdout
    assert "export COMPLETE" in run("status", job, "--log").stdout
    again = run("rerun", job, "-o", "out")
    assert (again.exit_code, "check: reused" in again.stderr) == (0, True)
    assert (tmp_path / "out/scaffolds.agp").read_bytes() == RESULTS["scaffolds.agp"]
    assert run("delete", job).exit_code == 0
    assert (run("status", job).exit_code, run("status", job).stderr) == (2, "Error: There is no such job.\n")


@pytest.mark.parametrize("more", [["absent.pairs"], ["--chromosomes", "0"], ["--label", "a"], ["--taxon-id", "0"]])
def test_submit_finds_a_mistake_before_it_uploads(client, wire, more):
    assert run("submit", "draft.fa", "contacts.pairs", *more).exit_code == 2
    assert wire.seen == []


@on_both
def test_a_batch_from_sheet_to_results(rig, client, wire, tmp_path):
    (sheet := tmp_path / "sheets/a.csv").parent.mkdir()
    rows = "species,draft,contacts,chromosomes\na,../draft.fa,../contacts.pairs,1\nb,../draft.fa,../contacts.pairs,2\n"
    sheet.write_text(rows + "c,absent.fa,../contacts.pairs\nd,../draft.fa,\n")
    refused = run("batch", str(sheet))
    assert (refused.exit_code, wire.seen) == (2, [])
    assert "a.csv, line 4: " in refused.stderr
    assert "a.csv, line 5: " in refused.stderr
    sheet.write_text(rows)
    threading.Thread(target=lambda: until(rig.finish), daemon=True).start()
    done = run("batch", str(sheet), "-o", "out")
    assert done.exit_code == 0
    assert len(list((tmp_path / "out").glob("job_*/scaffolds.agp"))) == len(list(client.uploads())) == 2
    assert len((tmp_path / "out/summary.tsv").read_text().splitlines()) == 3
    assert "COMPLETE: 2 COMPLETE" in run("status", done.stdout.strip()).stdout


@pytest.mark.parametrize("faulty", [1, 2])
def test_a_row_that_only_the_server_can_refuse_is_named_by_its_line(client, tmp_path, faulty):
    rows = "Spring\ndraft,contacts\ndraft.fa,contacts.pairs\n\n" + f"draft.fa,file://{tmp_path}/c.pairs\n" * faulty
    (tmp_path / "a.csv").write_text(rows)
    refused = run("batch", "a.csv")
    assert refused.exit_code == 2
    places = [line.partition(": file://")[0] for line in refused.stderr.splitlines()]
    assert places == ["Error: a.csv, line 5", "a.csv, line 6"][:faulty]


def test_waiting_to_download_a_batch_gives_what_there_is_and_says_what_failed(rig, client, tmp_path):
    (tmp_path / "a.csv").write_text("draft,contacts\ndraft.fa,contacts.pairs\ndraft.fa,contacts.pairs\n")
    batch = client.submit_batch("a.csv").id
    rig.conclude(rig.claim(), schedule.fail, kind="system", cause="a power cut")
    rig.finish()
    done = run("download", batch, "report.html", "--wait", "-o", "out")
    assert (done.exit_code, "1 of 2 jobs did not complete" in done.stderr) == (1, True)
    assert [path.name for path in (tmp_path / "out").glob("job_*/[!.]*") if path.is_file()] == ["report.html"]


def test_a_dash_in_a_sheet_is_not_standard_input(client, tmp_path):
    (tmp_path / "a.csv").write_text("draft,contacts,reference\ndraft.fa,contacts.pairs,-\n")
    refused = run("batch", "a.csv", "--dry-run")
    assert refused.exit_code == 2
    assert "a.csv, line 2: " in refused.stderr


def test_tokens_and_limits_from_the_command_line(rig, client, monkeypatch):
    monkeypatch.setenv("HICLOOM_DATA_DIR", str(rig.settings.data_dir))
    monkeypatch.setattr(logs, "configure", lambda settings: logging.getLogger("alembic").setLevel(logging.WARNING))
    created = run("token", "create", "lab")
    assert str(rig.settings.data_dir) in created.stderr, "a token that is made in another folder opens nothing"
    secret = created.stdout.strip()
    assert run("status").exit_code == 2
    monkeypatch.setenv("HICLOOM_TOKEN", secret)
    assert run("account", "set", "lab", "--quota-bytes", "2TB", "--quota-jobs", "0").exit_code == 0
    assert "2000000000000" in run("account", "list").stdout
    assert "0 unfinished jobs" in run("submit", "draft.fa", "contacts.pairs").stderr
    assert run("token", "revoke", run("token", "list").stdout.splitlines()[1].split()[0]).exit_code == 0
    assert "revoked" in run("status").stderr
    assert (
        run("token", "create", "No Name").exit_code == run("account", "set", "lab", "--rate-limit", "x").exit_code == 2
    )
