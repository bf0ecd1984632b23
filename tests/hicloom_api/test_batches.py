import csv
from datetime import timedelta

import pytest
from sqlalchemy import update

from hicloom_jobs.db.models import Job, Stage
from hicloom_jobs.scheduling import schedule
from tests.support.rig import on_both


@pytest.fixture
def files(rig):
    job = rig.post().json
    rig.http.delete(f"/v1/jobs/{job['id']}")
    return ",".join(file["upload_id"] for file in job["inputs"])


def post(rig, text, **more):
    return rig.http.post("/v1/batches", data=text, content_type="text/csv", **more)


def test_a_sheet_is_checked_whole_before_anything_starts(rig, files):
    answer = post(rig, f"species,draft,contacts\na,{files}\nb,upl_x,upl_y\nc,{files.split(',')[0]},\n")
    assert (answer.status_code, [fault["line"] for fault in answer.json["errors"]]) == (422, [3, 4])
    assert rig.http.get("/v1/jobs").json["items"] == rig.http.get("/v1/batches").json["items"] == []


def test_one_status_retry_of_the_failed_and_a_summary(rig, files):
    sheet, key = (
        f"species,draft,contacts,chromosomes,label.x\n=cmd(),{files},1,@y\nhare,{files},2,\n",
        {"Idempotency-Key": "k"},
    )
    batch = post(rig, sheet, headers=key).json
    assert post(rig, sheet, headers=key).json == batch
    assert (batch["state"], batch["size"]) == ("QUEUED", 2)
    path = f"/v1/batches/{batch['id']}"
    rig.conclude(rig.claim(), schedule.fail, kind="system", cause="a power cut")
    rig.finish()
    status = rig.http.get(path).json
    assert (status["state"], status["counts"]["COMPLETE"]) == ("SYSTEM_ERROR", 1)
    failed, hare = csv.DictReader(rig.http.get(f"{path}/summary").text.splitlines(), delimiter="\t")
    assert (failed["species"], failed["label.x"], failed["error"]) == ("'=cmd()", "'@y", "a power cut")
    assert (hare["draft_n50"], hare["scaffold_n50"], hare["chromosomes"]) == ("60", "500", "2")
    assert rig.http.post(f"{path}/retry").json["state"] == "RUNNING"
    assert rig.finish() == ["scaffold", "export"]
    assert rig.http.get(path).json["state"] == "COMPLETE"
    assert rig.http.delete(path).status_code == 204
    assert rig.store.folders("artifacts") == {}


def test_cancel(rig, files):
    batch = post(rig, f"draft,contacts\n{files}\n{files}\n").json["id"]
    assert rig.http.post(f"/v1/batches/{batch}/cancel").json["counts"]["CANCELED"] == 2
    assert rig.claim() is None


def rerun(rig, parent, **fields):
    answer = rig.http.post("/v1/jobs", json={"parent": parent, **fields})
    assert answer.status_code == 201, answer.json
    return answer.json


@on_both
def test_a_corrected_row_takes_the_place_of_its_failed_job(rig, files):
    batch = post(rig, f"name,draft,contacts\nhare,{files}\nfox,{files}\n").json["id"]
    path = f"/v1/batches/{batch}"
    failed = (claim := rig.claim()).job_id
    rig.conclude(claim, schedule.fail, kind="input", cause="a bad letter")
    rig.finish()

    def standing():
        status, jobs = rig.http.get(path).json, rig.http.get(f"/v1/jobs?batch={batch}").json["items"]
        table = list(csv.DictReader(rig.http.get(f"{path}/summary").text.splitlines(), delimiter="\t"))
        assert [row["name"] for row in table] == ["hare", "fox"]
        assert (status["size"], {job["id"] for job in jobs}) == (2, {row["job"] for row in table})
        return status["state"], table[0]["job"]

    first = rerun(rig, failed, parameters={"chromosomes": 5})
    rig.http.post(f"/v1/jobs/{first['id']}/cancel")
    assert (first["batch"], standing()) == (batch, ("CANCELED", first["id"]))
    second = rerun(rig, first["id"])["id"]
    rig.finish()
    assert standing() == ("COMPLETE", second)
    assert [rerun(rig, parent)["batch"] for parent in (failed, second)] == [None, None]
    rig.http.post(f"{path}/retry")
    assert rig.job(failed)["state"] == "EXECUTOR_ERROR"
    rig.http.delete(f"/v1/jobs/{second}")
    assert standing() == ("CANCELED", first["id"])
    assert rig.http.delete(path).status_code == 204
    assert rig.job(failed)["status"] == 404


def test_an_emptied_batch_is_not_complete(rig, files):
    batch = post(rig, f"draft,contacts\n{files}\n").json["id"]
    rig.http.post(f"/v1/batches/{batch}/cancel")
    rig.http.delete(f"/v1/jobs/{rig.http.get('/v1/jobs').json['items'][0]['id']}")
    assert rig.http.get(f"/v1/batches/{batch}").json["state"] == "CANCELED"


def test_the_time_taken_leaves_out_the_time_spent_cancelled(rig, files):
    batch = post(rig, f"draft,contacts\n{files}\n").json["id"]
    job = rig.claim().job_id
    rig.http.post(f"/v1/jobs/{job}/cancel")
    with rig.service.write() as tx:
        start, end = (tx.now - timedelta(hours=hours) for hours in (5, 4))
        for table in (Job, Stage):
            tx.execute(update(table).values(started_at=start, finished_at=end))
    rig.http.post(f"/v1/jobs/{job}/retry")
    rig.http.post(f"/v1/jobs/{job}/cancel")
    assert rig.stages(job, "seconds") == [None]
    rig.http.post(f"/v1/jobs/{job}/retry")
    rig.finish()
    (row,) = csv.DictReader(rig.http.get(f"/v1/batches/{batch}/summary").text.splitlines(), delimiter="\t")
    assert [int(row["seconds"]) // 3600, rig.job(job)["seconds"] // 3600] == [1, 1]


def test_a_sheet_is_read_before_its_files_are_uploaded(rig):
    def check(text):
        return rig.http.post("/v1/checks/sheet?name=s.csv", data=text, content_type="text/csv").json

    job = {"inputs": {"draft": ["hare/a.fa"], "contacts": ["a.bam", "b.bam"]}, "parameters": {}, "labels": {}}
    assert check("draft,contacts\n\nhare/a.fa,a.bam;b.bam\n") == {"rows": [{"line": 3, "job": job}]}
    faults = check("draft,contacts,min_mapq\na.fa,,\na.fa,a.bam,300\n")["errors"]
    assert [(fault["file"], fault["line"], fault["cause"]) for fault in faults] == [
        ("s.csv", 2, "a job needs a draft and contacts"),
        ("s.csv", 3, "min_mapq: must be 254 or less"),
    ]
    assert rig.http.get("/v1/jobs").json["items"] == []


def test_the_report_is_a_sandboxed_page_that_lists_unfinished_jobs(rig, files):
    batch = post(rig, f"name,draft,contacts\n<b>,{files}\n").json["id"]
    answer = rig.http.get(f"/v1/batches/{batch}/report")
    assert (answer.mimetype, answer.headers["Content-Security-Policy"]) == ("text/html", "sandbox")
    assert all(text in answer.text for text in ("0 genomes scaffolded, of 1 job", "&lt;b&gt;", "QUEUED"))
