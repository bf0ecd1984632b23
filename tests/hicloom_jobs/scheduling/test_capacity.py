import pytest
from pydantic import ByteSize

from hicloom.spec.plan import plan
from hicloom_jobs.scheduling import schedule


def sampled(rig, monkeypatch, bases):
    """A job of the real plan, whose first stage has found so many bases."""
    monkeypatch.setattr(schedule, "plan", plan)
    job = rig.post(contacts=None, fragments=("reads.fq", "@")).json["id"]
    rig.publish(rig.claim(), contigs=1, bases=1000, longest=1000, runs=0)
    library = {"files": [0], "name": "reads.fq", "pairs": bases // 200, "bases": bases}
    rig.publish(rig.claim(), fragments=[library], jumps=[], contacts=[])
    return job


def test_needs_are_stated_once(rig, monkeypatch):
    job = sampled(rig, monkeypatch, 10**6)
    rig.publish(rig.claim(), pairs=5000)
    events = rig.http.get(f"/v1/jobs/{job}/events").json["items"]
    (statement,) = (event["message"] for event in events if event["type"] == "needs")
    assert statement.startswith("With 1 Mb of fragments on a draft of 1 kb, the job needs about ")


@pytest.mark.parametrize(
    ("pool", "bases", "cause"),
    [(600 * 2**20, 10**6, "the largest worker pool, small, allows 0.6 GiB"), (2**34, 10**16, "the server's store has")],
)
def test_a_job_that_cannot_fit_is_refused_at_every_try(rig, monkeypatch, pool, bases, cause):
    monkeypatch.setattr(rig.settings, "pools", {"small": ByteSize(pool)})
    job = sampled(rig, monkeypatch, bases)
    assert cause in rig.job(job)["error"]["cause"]
    assert cause in rig.http.post(f"/v1/jobs/{job}/retry").json["error"]["cause"]
    assert rig.claim() is None
