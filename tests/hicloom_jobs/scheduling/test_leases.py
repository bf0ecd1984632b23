from concurrent.futures import ThreadPoolExecutor

import pytest
from sqlalchemy import func, select, update

from hicloom.spec import graph
from hicloom_jobs.db.models import Artifact, Job
from hicloom_jobs.scheduling import leases, schedule, sweeper
from tests.support.rig import on_both, on_real

GIB = 2**30


def upgrade(monkeypatch, digest):
    for module in (graph, schedule, leases):
        monkeypatch.setattr(module, "code_digest", lambda: digest)


@on_both
def test_a_job_fans_out_and_gathers(rig):
    job = rig.submit()
    assert rig.stages(job) == ["QUEUED"]
    rig.publish(rig.claim())
    left, right = rig.claim(), rig.claim()
    assert rig.stages(job) == ["COMPLETE", "RUNNING", "RUNNING", "WAITING"]
    rig.publish(right)
    assert rig.claim() is None
    rig.publish(left)
    assert rig.finish() == ["export"]
    assert rig.job(job)["state"] == "COMPLETE"


@on_both
def test_of_many_claimants_each_stage_goes_to_one(rig):
    jobs = {rig.submit(f"draft {n}") for n in range(4)}
    with ThreadPoolExecutor(8) as pool:
        claims = [claim for claim in pool.map(lambda n: rig.claim(worker=str(n)), range(16)) if claim]
    assert sorted(claim.job_id for claim in claims) == sorted(jobs)


@on_both
def test_a_worker_that_lost_its_lease_cannot_publish(rig):
    job = rig.submit()
    frozen = rig.claim()
    assert leases.reclaim(rig.service) == 0
    rig.hurry()
    assert leases.reclaim(rig.service) == 1
    assert rig.claim() is None, "the second try waits"
    rig.hurry()
    second = rig.claim()
    with pytest.raises(leases.LeaseLostError):
        rig.publish(frozen)
    rig.publish(second)
    with rig.service.read() as tx:
        assert tx.scalars(select(Artifact.id)).all() == [second.lease]
    assert rig.stages(job, "tries")[0] == 2


def test_renewing_keeps_the_lease_and_records_progress(rig):
    job, claim = rig.submit(), rig.claim()
    rig.hurry()
    with rig.service.write() as tx:
        leases.renew(tx, claim, (0.25, "reading"), ["a line"])
    assert leases.reclaim(rig.service) == 0
    assert rig.stages(job, "progress") == [0.25]
    assert [e["message"] for e in rig.http.get(f"/v1/jobs/{job}/events?type=log").json["items"]] == ["a line"]


def test_passing_faults_back_off_and_then_fail_the_job(rig):
    rig.settings.tries = 3
    job = rig.submit()
    for _ in range(3):
        rig.hurry()
        rig.conclude(rig.claim(), leases.stumble, cause="the disk was full")
        assert rig.claim() is None
    assert rig.job(job)["state"] == "SYSTEM_ERROR"
    assert rig.job(job)["error"]["cause"] == "the disk was full; gave up after 3 tries"
    assert [rig.settings.backoff(n) for n in (1, 2, 3, 99)] == [5, 10, 20, 640]


def test_memory_chooses_the_pool_and_a_kill_moves_up(rig):
    rig.settings.pools = {"large": 64 * GIB, "small": GIB, "medium": 8 * GIB}
    job = rig.submit()
    rig.publish(rig.claim(0), memory=2 * GIB)
    assert rig.stages(job, "pool")[1:3] == ["medium", "medium"]
    assert rig.claim(0) is None
    assert rig.claim(2) is None
    for pool in (1, 2, 2):
        rig.hurry()
        claim = rig.claim(pool)
        rig.conclude(claim, leases.outgrow, pool=claim.pool)
    error = rig.job(job)["error"]
    assert (error["kind"], error["stage"]) == ("memory", "scaffold")
    assert error["cause"] == "ran out of memory on the pool large, which allows 64 GiB; gave up after 3 tries"


def test_a_stage_that_keeps_losing_its_workers_moves_up(rig):
    """When a container is killed whole and does not come back, nobody is left to say that memory was the cause."""
    rig.settings.pools, rig.settings.tries = {"small": GIB, "medium": 8 * GIB, "large": 64 * GIB}, 5
    job = rig.submit()
    for pool in (0, 0, 1, 2, 2):
        rig.hurry()
        assert rig.claim(pool)
        rig.hurry()
        leases.reclaim(rig.service)
    assert rig.job(job)["error"]["cause"] == "its worker was lost; gave up after 5 tries"
    assert "memory" in rig.job(job)["error"]["remedy"]


def test_a_rerun_reuses_what_its_parameters_do_not_touch(rig):
    first = rig.submit()
    rig.finish()
    rerun = rig.http.post("/v1/jobs", json={"parent": first, "parameters": {"chromosomes": 3}}).json["id"]
    assert rig.finish() == ["scaffold", "export"]
    assert rig.stages(rerun, "reused") == [True, True, False, False]


def test_twin_stages_are_computed_once_but_never_shared_between_accounts(rig):
    ours, theirs = rig.caller("ours"), rig.caller("theirs")
    twins = [rig.submit(http=ours), rig.submit(http=ours)]
    first = rig.claim()
    assert rig.claim() is None
    rig.publish(first)
    assert len(rig.finish()) == 3
    assert [rig.job(job, ours)["state"] for job in twins] == ["COMPLETE"] * 2
    rig.submit(http=theirs)
    assert len(rig.finish()) == 4


def test_retry_starts_from_the_failed_stage(rig):
    job = rig.submit()
    rig.publish(rig.claim())
    rig.publish(rig.claim())
    rig.conclude(rig.claim(), schedule.fail, kind="internal", cause="a bug")
    assert rig.stages(job) == ["COMPLETE", "COMPLETE", "FAILED", "CANCELED"]
    assert rig.http.get(f"/v1/jobs/{job}/artifacts").json["items"] == []
    assert rig.http.post(f"/v1/jobs/{job}/retry").json["error"] is None
    assert rig.stages(job, "finished_at")[2:] == rig.stages(job, "seconds")[2:] == [None, None]
    assert rig.finish() == ["scaffold", "export"]
    assert rig.http.post(f"/v1/jobs/{job}/retry").status_code == 409


@on_real
def test_a_batch_of_500_does_not_starve_another_account(rig):
    big, small = rig.caller("big"), rig.caller("small")
    parent = rig.submit(http=big)
    rig.publish(rig.claim())
    rows = [{"parent": parent, "parameters": {"chromosomes": n}} for n in range(1, 501)]
    assert big.post("/v1/batches", json={"jobs": rows}).json["size"] == 500
    job = rig.submit("other", http=small)
    for _ in range(8):  # the job has four stages, and one worker takes turns
        rig.publish(rig.claim())
    assert rig.job(job, small)["state"] == "COMPLETE"


def test_a_job_in_flight_is_planned_again_by_a_new_release(rig, monkeypatch):
    job = rig.submit()
    rig.publish(rig.claim())
    old, old_digest = rig.claim(), leases.code_digest()
    upgrade(monkeypatch, "new")
    assert rig.claim() is None, "the old release's running stage is left to finish"
    upgrade(monkeypatch, old_digest)
    rig.publish(old)
    upgrade(monkeypatch, "new")
    assert rig.finish() == ["check", "scaffold", "scaffold", "export"]
    assert rig.job(job)["state"] == "COMPLETE"


def test_an_old_worker_leaves_a_job_that_uses_a_later_parameter(rig):
    job = rig.submit()
    with rig.service.write() as tx:
        tx.execute(update(Job).values(code="later", parameters={"from_a_later_release": 1}))
    assert rig.claim() is None
    assert rig.job(job)["state"] == "QUEUED"


def test_a_fault_in_planning_fails_that_job_alone(rig, monkeypatch):
    broken, plan = rig.submit("broken"), schedule.plan
    sound = rig.submit()
    monkeypatch.setattr(
        schedule, "plan", lambda files, *more, **named: 1 / 0 if files[0].size == 6 else plan(files, *more, **named)
    )
    rig.finish()
    assert [rig.job(job)["state"] for job in (broken, sound)] == ["EXECUTOR_ERROR", "COMPLETE"]


@on_both
def test_the_sweeper_sends_what_is_due_once(rig, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(rig.service.broker, "send", lambda counts: 1 / 0)
        rig.submit("one")
        rig.submit("two")
    assert rig.service.broker.length("default") == 0
    for _ in range(2):
        sweeper.sweep(rig.service)
        assert rig.service.broker.length("default") == 2


@on_real
def test_one_idempotency_key_makes_one_job_however_the_requests_race(rig):
    def post(_):
        return rig.post(http=rig.app.test_client(), headers={"Idempotency-Key": "once"}).json["id"]

    with ThreadPoolExecutor(6) as pool:
        assert len(set(pool.map(post, range(6)))) == 1
    with rig.service.read() as tx:
        assert tx.scalar(select(func.count(Job.id))) == 1
