"""Real stages on PostgreSQL, Redis and MinIO with two workers on hosts of their own, while every part fails in turn.

HICLOOM_TEST_JOBS=50 makes it the full run, and HICLOOM_TEST_SEED gives the faults another order.
"""

import os
import random
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest
from sqlalchemy import func, select

import hicloom
from hicloom.simulate import simulate
from hicloom_cli.client import Client
from hicloom_jobs.db.models import Artifact, Job, Stage
from hicloom_jobs.scheduling.collection import collect
from tests.support.rig import use_environment
from tests.support.site import OTHER_FAULTS, WORKER_FAULTS, Site

FAULTS = (*WORKER_FAULTS, *OTHER_FAULTS)
JOBS = max(len(FAULTS), int(os.environ.get("HICLOOM_TEST_JOBS", "0")))  # each fault needs a job in progress
SEED = int(os.environ.get("HICLOOM_TEST_SEED", "1"))
PARAMETERS = hicloom.Parameters(until="export")


@pytest.mark.timeout(600 + 30 * JOBS)
def test_no_job_is_lost(tmp_path, monkeypatch):
    use_environment(monkeypatch)
    genomes = []
    for seed in range(min(5, JOBS // 5)):
        (folder := tmp_path / f"genome-{seed}").mkdir()
        files = simulate(megabases=(0.5, 0.4), n50=60_000, misjoins=0, contacts=15_000, seed=seed + 1).write(folder)
        hicloom.run(files.draft, files.contacts, folder / "out", PARAMETERS)
        genomes.append((files, (folder / "out/scaffolds.agp").read_bytes()))
    chance = random.Random(SEED)
    faults = [fault for _ in range(max(1, JOBS // 12)) for fault in chance.sample(FAULTS, len(FAULTS))]

    def submit(number):
        """Under its own name, the draft shares no stage with another job's."""
        files, _ = genomes[number % len(genomes)]
        (draft := tmp_path / f"draft-{number}.fa").hardlink_to(files.draft)
        return client.submit(draft, files.contacts, PARAMETERS).id

    with ExitStack() as stack:
        site = Site(stack, tmp_path)
        client, sender = (
            stack.enter_context(Client(site.api.url, patience=120)),
            stack.enter_context(ThreadPoolExecutor(1)),
        )
        submitted = []
        for number, fault in enumerate(faults, 1):  # jobs keep coming, so that every fault meets work in progress
            site.wait_for_complete(len(submitted) - 2)
            submitted += [sender.submit(submit, n) for n in range(len(submitted), JOBS * number // len(faults))]
            site.running_stage()
            time.sleep(chance.uniform(0, 0.5))
            began = time.monotonic()
            getattr(site, fault)()
            print(f"{fault}: {time.monotonic() - began:.1f} s")

        told = Counter()
        for number, job_id in enumerate(future.result() for future in submitted):
            job = client.wait(job_id)
            assert job.state == "COMPLETE", job.error
            (agp,) = client.download(job_id, tmp_path / job_id, ["scaffolds.agp"])
            assert agp.read_bytes() == genomes[number % len(genomes)][1]
            events = [event for event in client.events(job_id) if event.type == "stage"]
            publications = Counter((event.stage, event.shard) for event in events if event.state == "COMPLETE")
            assert publications == {(stage.name, stage.shard): 1 for stage in job.stages}
            told.update(event.message for event in events if event.message)

        assert not list(tmp_path.glob("*/data/scratch/*/name")), "the workers wrote only to their own disks"
        for name, host in site.hosts.items():
            assert [path.parent.name for path in host.files.glob("*/data/scratch/*/name")] == [f"{name}-1"]
        assert all(worker.alive for worker in site.workers.values())
        assert [worker.stop() for worker in site.workers.values()] == [0, 0]
        removed = collect(site.service)
        with site.service.read() as tx:
            artifacts = set(tx.scalars(select(Artifact.id)))
            assert (
                sorted(tx.scalars(select(Stage.artifact_id)))
                == sorted(artifacts)
                == sorted(site.service.store.folders("artifacts"))
            )
            assert tx.scalar(select(func.count(Job.id))) == JOBS
        assert told["its worker was lost; will try again"] >= sum(fault.endswith("worker") for fault in faults)
        assert site.doubled >= JOBS
        print(f"{JOBS} jobs, {len(artifacts)} artifacts, {len(faults)} faults, {site.doubled} messages doubled")
        print(dict(told), dict(removed))
