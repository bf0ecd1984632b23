import os
import time

from hicloom_jobs.scheduling import sweeper
from hicloom_jobs.scheduling.collection import collect
from hicloom_jobs.settings import Settings
from tests.support.rig import Rig, on_both

NO_TIME = 1e-9


def objects(rig):
    return len(rig.store.folders("uploads")), len(rig.store.folders("artifacts"))


@on_both
def test_results_outlive_the_cache_and_go_with_their_job(rig):
    job = rig.submit()
    rig.finish()
    assert not +collect(rig.service)
    rig.settings.cache_days, rig.settings.upload_days = 0, NO_TIME
    assert +collect(rig.service) == {"cached stages": 4}
    assert len(rig.http.get(f"/v1/jobs/{job}/artifacts").json["items"]) == 4
    assert rig.http.get(f"/v1/jobs/{job}/artifacts/scaffolds.agp").status_code in (200, 302)
    rig.http.post("/v1/jobs", json={"parent": job})
    assert len(rig.finish()) == 4, "nothing is left to reuse"
    rig.settings.retention_days = NO_TIME
    assert +collect(rig.service) == {"jobs": 2, "uploads": 2}
    assert objects(rig) == (0, 0)
    assert rig.http.get("/v1/account").json["stored_bytes"] == 0


def test_what_an_unfinished_job_needs_is_kept(rig):
    rig.submit()
    rig.publish(rig.claim())
    rig.settings.cache_days = rig.settings.orphan_days = 0
    rig.settings.upload_days = rig.settings.retention_days = NO_TIME
    assert not +collect(rig.service)
    assert rig.finish() == ["scaffold", "scaffold", "export"]


def test_deleting_a_job_spares_what_another_uses(rig):
    first = rig.submit()
    rig.finish()
    second = rig.submit(chromosomes="2")
    rig.finish()
    assert objects(rig) == (2, 6)
    assert rig.http.delete(f"/v1/jobs/{first}").status_code == 204
    assert objects(rig) == (2, 4)
    assert rig.http.get(f"/v1/jobs/{second}/artifacts/scaffolds.agp").data == b"0123456789"


@on_both
def test_orphans_and_abandoned_uploads_go_but_not_what_is_being_written(rig):
    rig.submit()
    lease = rig.claim().lease
    for folder in (f"artifacts/{lease}", "artifacts/run_dead", "uploads/upl_dead", "uploads/not-ours"):
        rig.store.write(f"{folder}/data", [b"x"])
    abandoned = rig.http.post("/v1/uploads", json={"name": "big", "size": 10}).json["id"]
    rig.http.get(f"/v1/uploads/{abandoned}/parts")
    assert not +collect(rig.service)
    time.sleep(0.02)
    rig.settings.orphan_days, rig.settings.upload_days = 0, NO_TIME
    assert +collect(rig.service) == {"uploads": 1, "orphans": 2}
    assert set(rig.store.folders("artifacts")) == {lease}
    assert len(rig.store.folders("uploads")) == 3
    assert not list(rig.store.unfinished())


def test_replicas_take_turns_to_collect(rig):
    rig.settings.upload_days = NO_TIME
    left = []
    for _ in range(2):
        rig.http.post("/v1/uploads", json={"name": "big", "size": 10})
        sweeper.collect_when_due(rig.service)
        left.append(len(rig.http.get("/v1/uploads").json["items"]))
    assert left == [0, 1]


def test_a_new_database_spares_the_store_that_it_was_pointed_at(rig, tmp_path):
    job = rig.submit()
    rig.finish()
    month_ago = time.time() - 30 * 86_400
    for path in rig.store.root.rglob("*"):
        os.utime(path, (month_ago, month_ago))
    stray = Rig(Settings(data_dir=tmp_path / "stray", storage_url=rig.settings.storage_url))
    removed = +collect(stray.service)
    stray.service.close()
    assert not removed
    assert rig.http.get(f"/v1/jobs/{job}/artifacts/scaffolds.agp").data == b"0123456789"
