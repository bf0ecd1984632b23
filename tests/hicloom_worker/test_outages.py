"""A worker that reaches the database, but not the broker or the store."""

import time

import pytest
from botocore.exceptions import ClientError

from hicloom_jobs.broker import Broker
from hicloom_jobs.scheduling import sweeper
from hicloom_jobs.settings import Settings
from hicloom_worker.app import Worker
from tests.support.backends import shared_backends
from tests.support.processes import HICLOOM, Program, environment, until
from tests.support.rig import on_real
from tests.support.strict_s3 import Refusal

AWAY = Refusal(503, "ServiceUnavailable", "")


@on_real
@pytest.mark.parametrize("only", ["messages", "database"])
def test_either_messages_or_the_database_bring_a_worker_its_work(rig, tmp_path, only):
    settings = rig.settings.model_dump(include={"database_url", "broker_url", "storage_url", "s3_endpoint_url"})
    if only == "messages":
        settings["sweep_seconds"] = 3600
    else:
        settings |= {"sweep_seconds": 0.2, "broker_url": "redis://127.0.0.1:1/0"}
    log = tmp_path / "worker.log"
    env = environment(data_dir=tmp_path, **settings)
    worker = Program([*HICLOOM, "worker"], log, env, lambda: "serves the pools" in log.read_text()).start()
    try:
        time.sleep(0.5)  # its first look at the database finds nothing
        job = rig.submit()
        until(lambda: rig.job(job)["state"] != "QUEUED", 30)
    finally:
        worker.stop()


def test_a_sweep_without_the_broker_says_so_in_one_line(rig, monkeypatch, caplog):
    rig.submit()
    monkeypatch.setattr(rig.service, "broker", Broker(Settings(broker_url="redis://127.0.0.1:1/0")))
    sweeper.sweep(rig.service)
    assert "The broker is away" in caplog.text
    assert "Traceback" not in caplog.text


@on_real
@pytest.mark.timeout(90)
def test_a_worker_without_the_store_leaves_the_stages_to_others(rig, monkeypatch):
    job, worker = rig.submit(), Worker(rig.service)
    monkeypatch.setattr(shared_backends().front, "intercept", lambda method, path: AWAY)
    with pytest.raises(ClientError):
        worker.run_one("default")
    assert rig.stages(job, "tries") == [0]


@on_real
@pytest.mark.timeout(90)
@pytest.mark.parametrize("method", ["GET", "PUT"], ids=["fetching", "storing"])
def test_a_short_stage_does_not_wait_long_for_the_store(rig, monkeypatch, method):
    rig.settings.lease_seconds = 1
    job = rig.submit()

    def intercept(used, path):
        return AWAY if used == method and "list-type" not in path else None

    monkeypatch.setattr(shared_backends().front, "intercept", intercept)
    Worker(rig.service).run_one("default")
    assert rig.stages(job, "message") == ["the store or the database was away; will try again"]
