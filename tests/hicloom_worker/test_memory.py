import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import psutil
import pytest

from hicloom import machine
from hicloom_jobs.scheduling import sweeper
from hicloom_worker.app import Worker
from hicloom_worker.memory import MemoryGate
from tests.support.processes import until

MIB, GIB = 2**20, 2**30


def refuse_to_wait():
    raise TimeoutError


def test_a_stage_waits_until_it_fits_or_is_alone():
    gate = MemoryGate(100)
    with gate.room("first", 60, refuse_to_wait):
        with pytest.raises(TimeoutError), gate.room("too large", 41, refuse_to_wait):
            pass
        with gate.room("fitting", 40, refuse_to_wait):
            pass
    with gate.room("larger than the machine", 500, refuse_to_wait):
        pass


@pytest.fixture
def cgroup(tmp_path, monkeypatch):
    """The files that cgroup v2 shows to a Kubernetes container of 4 GiB."""
    (folder := tmp_path / "cgroup").mkdir()
    for name, text in {"membership": "0::/", "memory.max": 4 * GIB, "memory.oom.group": 1}.items():
        (folder / name).write_text(f"{text}\n")
    set_use(folder, 0)
    monkeypatch.setattr(machine, "CGROUPS", folder)
    monkeypatch.setattr(machine, "MEMBERSHIP", folder / "membership")
    return folder


def set_use(cgroup, anon):
    """The page cache takes whatever is left, as it does in any container that reads large files."""
    (cgroup / "new").write_text(f"anon {anon}\nfile {4 * GIB - anon}\npagetables 0\nshmem {GIB}\n")
    (cgroup / "new").replace(cgroup / "memory.stat")


def test_the_largest_stage_is_stopped_before_its_container_is_killed(rig, tmp_path, cgroup):
    rig.settings.pools = {"small": 3 * GIB, "large": 64 * GIB}
    worker, done = Worker(rig.service, concurrency=2), threading.Event()

    def account():
        with suppress(psutil.Error):
            hogs = [child for child in psutil.Process().children() if is_hog(child)]
            set_use(cgroup, 3 * GIB - 100 * MIB if hogs else GIB)

    def is_hog(child):
        return "hicloom_worker.stage" in child.cmdline() and child.memory_info().rss > 300 * MIB

    sweeper.repeat(account, 0.02, done)
    with ThreadPoolExecutor(1) as pool:
        try:
            modest = rig.submit(f"sleep {tmp_path / 'pids'}")
            pool.submit(worker.run_one, "small")
            until((tmp_path / "pids").exists)
            hog = rig.submit(f"hog {400 * MIB}")
            worker.run_one("small")
            assert "moved to a larger pool" in rig.stages(hog, "message")[0]
            assert rig.stages(modest) == ["RUNNING"]
        finally:
            worker.stopping.set()
            done.set()


@pytest.mark.parametrize(("whole", "pool"), [(1, "large"), (0, "small")])
def test_a_container_that_starts_again_blames_memory_if_the_kernel_kills_it_whole(rig, cgroup, whole, pool):
    rig.settings.pools = {"small": 3 * GIB, "large": 64 * GIB}
    (cgroup / "memory.oom.group").write_text(f"{whole}\n")
    job, worker = rig.submit(), Worker(rig.service)
    rig.claim(worker=worker.workspace.name)
    worker.recover()
    assert (rig.stages(job), rig.stages(job, "pool")) == (["QUEUED"], [pool])


def test_a_container_that_is_killed_again_and_again_fails_the_job_for_memory(rig, cgroup):
    job, worker = rig.submit(), Worker(rig.service)
    for _ in range(rig.settings.memory_tries):
        rig.hurry()
        rig.claim(worker=worker.workspace.name)
        worker.recover()
    assert rig.job(job)["error"]["kind"] == "memory"
