import hashlib
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import psutil
import pytest
from sqlalchemy import select, update

from hicloom_jobs.db.models import Artifact, Upload, artifact_folder
from hicloom_worker import heartbeat, process
from hicloom_worker.app import Worker
from hicloom_worker.execution import OutdatedError
from tests.support.processes import until
from tests.support.rig import on_both

MIB = 2**20


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@contextmanager
def sleeping(rig, tmp_path):
    """A job whose first stage sleeps in a worker, with a child of its own; both must be dead at the end."""
    note = tmp_path / "pids"
    job, worker = rig.submit(f"sleep {note}"), Worker(rig.service)
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(worker.run_one, "default")
        try:
            until(lambda: note.exists() and rig.stages(job, "message") == ["asleep"])
            yield job, worker
            running.result(10)
        finally:
            worker.stopping.set()
    until(lambda: all(is_gone(int(pid)) for pid in note.read_text().split()), 10)
    assert not list((worker.workspace.folder / "running").iterdir())


@on_both
def test_stages_pass_their_output_between_workers(rig):
    job, workers = rig.submit(), [Worker(rig.service), Worker(rig.service)]
    assert [workers[n % 2].run_one("default") for n in range(5)] == [True] * 4 + [False]
    (result,) = rig.http.get(f"/v1/jobs/{job}/artifacts").json["items"]
    assert result["sha256"] == hashlib.sha256(b"ACGT 0\nACGT 1\n").hexdigest()
    assert [event["message"] for event in rig.http.get(f"/v1/jobs/{job}/events?type=log").json["items"]] == [
        "secrets: []"
    ]
    assert all(rig.stages(job, "seconds") + rig.stages(job, "peak_bytes"))


@on_both
def test_a_worker_copies_only_the_file_that_a_stage_takes_of_an_artifact(rig):
    job, first, second = rig.submit(), Worker(rig.service), Worker(rig.service)
    first.run_one("default")
    second.run_one("default")
    assert rig.stages(job)[:2] == ["COMPLETE", "COMPLETE"]
    copies = {path.name for path in second.workspace.folder.rglob("*")} & {"work", "unread"}
    assert copies == ({"work"} if rig.settings.storage_url.startswith("s3://") else set())


@on_both
def test_a_wrong_input_fails_the_job_with_its_place(rig):
    job = rig.submit("wrong")
    Worker(rig.service).run_one("default")
    error = {
        "kind": "input",
        "stage": "check",
        "file": "draft.fa",
        "line": 7,
        "cause": "a bad? letter",
        "remedy": "Mend it.",
    }
    assert (rig.job(job)["state"], rig.job(job)["error"]) == ("EXECUTOR_ERROR", error)


def test_what_a_stage_printed_just_before_it_refused_an_input_is_kept(rig, monkeypatch):
    monkeypatch.setattr(heartbeat, "BEAT_SECONDS", 60)
    job = rig.submit("wrong")
    Worker(rig.service).run_one("default")
    (line,) = rig.http.get(f"/v1/jobs/{job}/events?type=log").json["items"]
    assert line["message"] == "secrets: []"


def test_a_bug_reaches_the_operators_log_but_the_user_gets_no_traceback(rig, caplog):
    job = rig.submit("crash")
    Worker(rig.service).run_one("default")
    assert rig.job(job)["error"]["cause"] == "ZeroDivisionError: a bug"
    assert "Traceback" in caplog.text
    assert "Traceback" not in rig.http.get(f"/v1/jobs/{job}/events").text


def test_cancel_ends_the_stage_and_all_it_started(rig, tmp_path):
    with sleeping(rig, tmp_path) as (job, _):
        rig.http.post(f"/v1/jobs/{job}/cancel")
    assert rig.stages(job) == ["CANCELED"]


def test_a_stopping_worker_hands_its_stage_back_at_once(rig, tmp_path):
    with sleeping(rig, tmp_path) as (job, worker):
        worker.stopping.set()
    assert rig.claim().job_id == job


def test_a_stage_that_outgrows_its_pool_finishes_on_a_larger(rig):
    rig.settings.pools = {"small": 510 * MIB, "large": 2000 * MIB}
    job, worker = rig.submit(f"hog {520 * MIB}"), Worker(rig.service)
    worker.run_one("small")
    assert "moved to a larger pool" in rig.stages(job, "message")[0]
    worker.run_one("large")
    assert rig.stages(job)[0] == "COMPLETE"


def test_a_stage_that_the_kernel_kills_fails_for_memory(rig):
    rig.settings.memory_tries = 1
    job = rig.submit("killed")
    Worker(rig.service).run_one("default")
    assert (rig.job(job)["state"], rig.job(job)["error"]["kind"]) == ("SYSTEM_ERROR", "memory")


def test_scratch_space_is_checked_first(rig):
    job, worker = rig.submit(f"disk {2**55}"), Worker(rig.service)
    worker.run_one("default")
    worker.run_one("default")
    assert rig.stages(job)[1] == "QUEUED"
    assert "GiB of scratch space" in rig.stages(job, "message")[1]


@on_both
def test_an_artifact_that_the_store_lost_is_made_again(rig):
    job = rig.submit()
    rig.publish(claim := rig.claim())
    rig.store.remove_folder(artifact_folder(claim.lease))
    Worker(rig.service).run_one("default")
    assert rig.stages(job) == ["QUEUED"]
    with rig.service.read() as tx:
        assert tx.scalars(select(Artifact.key)).all() == [None]


@on_both
@pytest.mark.parametrize("honest", [True, False])
def test_a_worker_verifies_a_large_upload_before_any_stage(rig, honest):
    first = rig.post().json
    with rig.service.write() as tx:
        lie = {} if honest else {"sha256": "0" * 64}
        tx.execute(update(Upload).where(Upload.name == "draft.fa").values(verified=False, **lie))
    rig.http.post(f"/v1/jobs/{first['id']}/cancel")
    job = rig.http.post("/v1/jobs", json={"parent": first["id"]}).json["id"]
    assert rig.stages(job, "name") == ["checksum"]
    Worker(rig.service).run_one("default")
    upload = rig.http.get(f"/v1/uploads/{first['inputs'][0]['upload_id']}").json
    assert (upload["state"], upload["verified"]) == (("COMPLETE", True) if honest else ("DAMAGED", False))
    assert rig.stages(job) == (["COMPLETE", "QUEUED"] if honest else ["FAILED"])


@on_both
def test_a_file_in_place_that_changes_fails_the_job_until_it_is_retried(rig, tmp_path):
    on_s3 = rig.settings.storage_url.startswith("s3://")
    url = f"{rig.settings.storage_url}/incoming/c.pairs" if on_s3 else f"file://{tmp_path}/c.pairs"
    rig.settings.input_roots = (url.removeprefix("file://").rpartition("/")[0],)

    def write(data):
        rig.store.write("incoming/c.pairs", [data]) if on_s3 else (tmp_path / "c.pairs").write_bytes(data)

    write(b"old")
    job, worker = rig.submit(contacts=url), Worker(rig.service)
    worker.run_one("default")
    write(b"newer")
    worker.run_one("default")
    assert rig.job(job)["error"]["cause"] == "has changed since the job was submitted"
    rig.http.post(f"/v1/jobs/{job}/retry")
    worker.run_one("default")
    assert rig.job(job)["inputs"][1]["sha256"] == hashlib.sha256(b"newer").hexdigest()


def test_a_worker_whose_code_was_replaced_hands_the_stage_back(rig, monkeypatch):
    job = rig.submit()
    monkeypatch.setattr(process, "code_digest", lambda: "before the upgrade")
    with pytest.raises(OutdatedError):
        Worker(rig.service).run_one("default")
    assert rig.stages(job) == ["QUEUED"]
