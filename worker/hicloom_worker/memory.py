"""Keeps the stages that one worker runs within the memory of its machine or container."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from hicloom import machine

RESERVE = 256 * 2**20  # what a stage can fill between two looks at its container
UNRECLAIMABLE = ("anon", "shmem", "pagetables")  # of a cgroup's `memory.stat`; the kernel takes the page cache back
SETTLE_SECONDS = 0.5  # for the kernel's counters to show that a stage has gone


class MemoryGate:
    """Stages start in the order of their coming, each when its estimate fits beside those before it, or it is alone."""

    def __init__(self, total: int):
        self._total, self._changed = total, threading.Condition()
        self._line: dict[str, int] = {}

    @contextmanager
    def room(self, lease: str, estimate: int, while_waiting: Callable[[], None]) -> Iterator[None]:
        try:
            with self._changed:
                self._line[lease] = estimate
                while not self._fits(lease):
                    while_waiting()
                    self._changed.wait(0.25)
            yield
        finally:
            with self._changed:
                del self._line[lease]
                self._changed.notify_all()

    def _fits(self, lease: str) -> bool:
        place = list(self._line).index(lease)
        return place == 0 or sum(list(self._line.values())[: place + 1]) <= self._total


class Container:
    """A cgroup that the kernel kills whole when it runs out of memory, worker and all, as Kubernetes asks it to."""

    def __init__(self, folder: Path):
        self._stat, self._stopping = folder / "memory.stat", threading.Lock()
        limit = machine.machine_memory()
        self._most = limit - min(RESERVE, limit // 8)

    @classmethod
    def find(cls) -> Container | None:
        """None where the kernel kills one process at a time: it takes a stage, and the worker reports that."""
        with suppress(OSError):
            for _, controllers, path in (line.split(":", 2) for line in machine.MEMBERSHIP.read_text().splitlines()):
                folder = machine.CGROUPS / path.lstrip("/")
                if not controllers and (folder / "memory.oom.group").read_text().strip() == "1":
                    return cls(folder)
        return None

    def relieve(self, pid: int, kill: Callable[[], None]) -> bool:
        """Kill the stage `pid` if the container is nearly full and no other stage is larger."""
        with self._stopping:
            counts = dict(line.split() for line in self._stat.read_text().splitlines())
            if sum(int(counts.get(name, 0)) for name in UNRECLAIMABLE) <= self._most:
                return False
            if max((child.pid for child in psutil.Process().children()), key=resident, default=None) != pid:
                return False
            kill()
            time.sleep(SETTLE_SECONDS)
            return True


def resident(pid: int) -> int:
    """Resident bytes of a process and its descendants, but for mapped files, which the kernel can take back."""
    total = 0
    with suppress(psutil.Error):
        root = psutil.Process(pid)
        for process in (root, *root.children(recursive=True)):
            usage = process.memory_info()
            total += usage.rss - getattr(usage, "shared", 0)
    return total
