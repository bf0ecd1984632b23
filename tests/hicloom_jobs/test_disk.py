"""A data folder on a small file system of its own, which fills."""

import http.client
import shutil
import subprocess
from contextlib import suppress

import pytest

from hicloom_jobs.scheduling import schedule, sweeper
from hicloom_jobs.settings import Settings
from tests.support import toy
from tests.support.processes import HICLOOM, environment
from tests.support.rig import Rig, form
from tests.support.serve import Server

MIB = 2**20


@pytest.fixture
def rig(tmp_path, monkeypatch):
    if subprocess.run(["mount", "-t", "tmpfs", "-o", "size=100m", "tmpfs", tmp_path], capture_output=True).returncode:
        pytest.skip("mounting a small file system needs root")
    try:
        monkeypatch.setattr(schedule, "plan", toy.plan)
        made = Rig(Settings(data_dir=tmp_path / "data", part_size=5 * MIB))
        yield made
        made.service.close()
        made.service.broker.close()
    finally:
        subprocess.run(["umount", "--lazy", tmp_path], check=True)


def fill(folder):
    """As another program would."""
    with suppress(OSError), (folder / "other").open("ab", buffering=0) as file:
        while True:
            file.write(bytes(MIB))
    assert shutil.disk_usage(folder).free == 0


def test_an_upload_that_cannot_fit_is_refused_at_once(rig):
    refusal = rig.http.post("/v1/uploads", json={"name": "reads", "size": 200 * MIB})
    assert (refusal.status_code, "disk" in refusal.json["detail"]) == (507, True)
    assert rig.post("A" * 101 * MIB).status_code == 507
    assert rig.store.folders("uploads") == {}
    assert rig.http.get("/readyz").json == {"status": "ready"}


def test_uploads_that_fill_the_disk_leave_room_for_all_else(rig):
    job = rig.submit()
    uploads = [rig.http.post("/v1/uploads", json={"name": "reads", "size": 40 * MIB}).json["id"] for _ in range(3)]
    parts = [part for upload in uploads for part in rig.http.get(f"/v1/uploads/{upload}/parts").json["items"]]
    statuses = [rig.http.put(part["url"], data=bytes(part["size"])).status_code for part in parts]
    assert set(statuses) == {200, 507}
    assert "disk is full" in rig.http.get("/readyz").json["detail"]
    rig.finish()
    assert rig.job(job)["state"] == "COMPLETE"
    assert rig.http.delete(f"/v1/uploads/{uploads[0]}").status_code == 204
    assert rig.http.get("/readyz").json == {"status": "ready"}
    assert rig.http.put(parts[statuses.index(507)]["url"], data=bytes(5 * MIB)).status_code == 200


@pytest.mark.parametrize("kind", ["jobs", "batches", "uploads"])
def test_deleting_works_on_a_disk_that_something_else_has_filled(rig, tmp_path, kind):
    job = rig.submit()
    made = {
        "jobs": job,
        "batches": rig.http.post("/v1/batches", json={"jobs": [{"parent": job}]}).json["id"],
        "uploads": rig.http.post("/v1/uploads", json={"name": "reads", "size": 1}).json["id"],
    }
    fill(tmp_path)
    assert rig.http.post("/v1/jobs", json={"parent": job}).status_code == 507
    assert rig.http.delete(f"/v1/{kind}/{made[kind]}").status_code == 204
    probe = rig.http.get("/readyz")
    assert (probe.status_code, "disk is full" in probe.json["detail"]) == (503, True)
    (tmp_path / "other").unlink()
    assert rig.http.get("/readyz").status_code == 200


def test_a_job_can_be_cancelled_on_a_full_disk(rig, tmp_path):
    job = rig.submit()
    fill(tmp_path)
    assert rig.http.post(f"/v1/jobs/{job}/cancel").json["state"] == "CANCELED"


def test_looking_whether_it_is_time_to_collect_leaves_the_reserve_for_deleting(rig, tmp_path):
    job = rig.submit()
    sweeper.collect_when_due(rig.service)
    for _ in range(5):
        fill(tmp_path)
        sweeper.collect_when_due(rig.service)
    fill(tmp_path)
    assert rig.http.delete(f"/v1/jobs/{job}").status_code == 204


def test_a_client_that_is_still_sending_learns_that_the_disk_is_full(rig, tmp_path_factory):
    server = Server(tmp_path_factory.mktemp("log"), "api")
    server.env["HICLOOM_DATA_DIR"] = str(rig.settings.data_dir)
    server.start()
    try:
        sender = http.client.HTTPConnection(server.url.removeprefix("http://"))  # reads only after sending all
        body = form({"draft": ("draft.fa", "A" * 150 * MIB)})
        sender.request("POST", "/v1/jobs", body["data"], {"Content-Type": body["content_type"]})
        assert sender.getresponse().status == 507
    finally:
        server.kill()


def test_collect_works_on_a_full_disk_while_the_server_is_stopped(rig, tmp_path):
    rig.submit()
    rig.finish()
    rig.service.close()
    fill(tmp_path)
    env = environment(data_dir=rig.settings.data_dir, retention_days=1e-9)
    done = subprocess.run([*HICLOOM, "collect"], env=env, capture_output=True, text=True)
    assert (done.stderr, done.stdout.partition(",")[0]) == ("", "Removed 1 jobs")
