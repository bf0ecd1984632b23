import csv

import pytest

from hicloom_jobs.scheduling import schedule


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
