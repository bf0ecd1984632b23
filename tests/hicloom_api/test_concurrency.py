"""Requests that wait for a lock, or for the store, must not hold up the others."""

import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from sqlalchemy import event, update

from hicloom_jobs.db import accounts
from hicloom_jobs.db.database import Transaction
from hicloom_jobs.db.models import Job
from hicloom_jobs.scheduling import lifecycle, schedule, sweeper
from hicloom_jobs.service import Service
from hicloom_jobs.store import inplace
from tests.support.processes import until
from tests.support.rig import on_both

PATIENCE = 20  # less than any wait for the database


@pytest.fixture
def pool():
    with ThreadPoolExecutor(40) as pool:
        yield pool


def post_job(rig, http=None, **requested):
    return (http or rig.app.test_client()).post("/v1/jobs", json=requested).status_code


@on_both
@pytest.mark.parametrize("rate_limit", [None, 1000])
def test_thirty_submissions_at_once_all_succeed(rig, pool, rate_limit):
    parent, rig.settings.rate_limit = rig.submit(), rate_limit
    submissions = [pool.submit(post_job, rig, parent=parent) for _ in range(30)]
    assert [submission.result(PATIENCE) for submission in submissions] == [201] * 30


@on_both
def test_writers_that_wait_for_a_lock_hold_up_no_reader(rig, pool):
    job, rig.settings.rate_limit = rig.submit(), 1000
    begun = []
    rig.app.before_request_funcs[None].insert(0, lambda: begun.append(1))
    with closing(Service(rig.settings)) as elsewhere, elsewhere.write() as tx:
        accounts.lock(tx, accounts.LOCAL)
        submissions = [pool.submit(post_job, rig, parent=job) for _ in range(30)]
        until(lambda: len(begun) == 30)
        for _ in range(20):
            assert pool.submit(rig.job, job).result(PATIENCE)["state"] == "QUEUED"
        if tx.postgres:  # where only the account is locked
            assert pool.submit(rig.http.post, f"/v1/jobs/{job}/cancel").result(PATIENCE).status_code == 200
    assert [submission.result() for submission in submissions] == [201] * 30


def test_submissions_that_wait_for_a_file_system_hold_up_no_reader(rig, pool, monkeypatch, tmp_path):
    job, rig.settings.input_roots = rig.submit(), (str(tmp_path),)
    (tmp_path / "pairs").write_text("pairs")
    mounted, find = threading.Event(), inplace.find
    monkeypatch.setattr(inplace, "find", lambda *given: mounted.wait() and find(*given))
    try:
        requested = {"parent": job, "inputs": {"contacts": [str(tmp_path / "pairs")]}}
        submissions = [pool.submit(post_job, rig, **requested) for _ in range(30)]
        for _ in range(20):
            assert pool.submit(rig.job, job).result(PATIENCE)["state"] == "QUEUED"
    finally:
        mounted.set()
    assert [submission.result() for submission in submissions] == [201] * 30


@on_both
def test_other_writers_get_a_turn_while_a_batch_is_cancelled_retried_or_deleted(rig):
    size, parent = 101, rig.submit()
    rig.http.post(f"/v1/jobs/{parent}/cancel")
    path = f"/v1/batches/{rig.http.post('/v1/batches', json={'jobs': [{'parent': parent}] * size}).json['id']}"
    written, commits = set(), []

    def note(tx, *_):
        written.update(row.id for row in (*tx.dirty, *tx.deleted) if isinstance(row, Job))

    def count(tx):
        commits.append(len(written))
        written.clear()

    def jobs_per_transaction(method, path):
        commits.clear()
        assert rig.http.open(path, method=method).status_code in (200, 204)
        return [jobs for jobs in commits if jobs]

    event.listen(Transaction, "before_flush", note)
    event.listen(Transaction, "after_commit", count)
    try:
        assert jobs_per_transaction("POST", f"{path}/cancel") == [100, 1]
        assert rig.http.get(path).json["counts"]["CANCELED"] == size
        with rig.service.write() as tx:
            tx.execute(update(Job).values(state="SYSTEM_ERROR"))
        rig.settings.quota_jobs = size - 1
        assert rig.http.post(f"{path}/retry").status_code == 403
        assert rig.http.get(path).json["counts"]["QUEUED"] == 0, "all or none"
        rig.settings.quota_jobs = size
        assert jobs_per_transaction("POST", f"{path}/retry") == [100, 1]
        assert jobs_per_transaction("DELETE", path) == [100, 1]
    finally:
        event.remove(Transaction, "before_flush", note)
        event.remove(Transaction, "after_commit", count)
    assert [job["id"] for job in rig.http.get("/v1/jobs").json["items"]] == [parent]


@on_both
def test_a_batch_is_stored_whole_and_planned_a_few_jobs_at_a_time(rig, monkeypatch):
    def history(job):
        return [event | {"time": None} for event in rig.http.get(f"/v1/jobs/{job}/events").json["items"]]

    parent, planned, advance = rig.submit(), [], schedule.advance
    monkeypatch.setattr(lifecycle, "JOBS_AT_ONCE", 2)
    monkeypatch.setattr(schedule, "advance", lambda tx, job: planned.append(tx) or advance(tx, job))
    requested = {"parent": parent, "name": "hare", "labels": {"tissue": "liver"}, "parameters": {"chromosomes": 3}}
    assert rig.http.post("/v1/batches", json={"jobs": [requested] * 5}).json["counts"]["QUEUED"] == 5
    assert list(Counter(planned).values()) == [2, 2, 1]
    last, _, _, _, first = (job["id"] for job in rig.http.get("/v1/jobs?label=tissue=liver").json["items"])
    assert rig.job(last) == rig.job(first) | {"id": last}
    assert history(last) == history(first)


@on_both
def test_the_sweeper_plans_the_rest_of_a_batch_whose_request_was_cut_short(rig, monkeypatch):
    parent = rig.submit()
    with monkeypatch.context() as patch:
        patch.setattr(lifecycle, "JOBS_AT_ONCE", 2)
        patch.setattr(lifecycle, "plan_waiting", lambda *_: 1 / 0)
        batch = rig.http.post("/v1/batches", json={"jobs": [{"parent": parent}] * 5}).json["id"]
    last, *_ = (job["id"] for job in rig.http.get(f"/v1/jobs?batch={batch}").json["items"])
    assert rig.http.post(f"/v1/jobs/{last}/cancel").json["stages"] == []
    with monkeypatch.context() as patch:
        patch.setattr(rig.settings, "lease_seconds", 0)
        sweeper.sweep(rig.service)
    rig.finish()
    counts = rig.http.get(f"/v1/batches/{batch}").json["counts"]
    assert (counts["COMPLETE"], counts["CANCELED"]) == (4, 1)
    assert rig.http.post(f"/v1/jobs/{last}/retry").json["state"] == "COMPLETE"
