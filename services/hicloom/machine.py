"""The memory of this machine, and the files that a process may hold open on it."""

from __future__ import annotations

import os
import resource
from contextlib import suppress
from pathlib import Path

CGROUPS = Path("/sys/fs/cgroup")
MEMBERSHIP = Path("/proc/self/cgroup")


def machine_memory() -> int:
    """In bytes, within the limits of this process's cgroup and of those above it, as a batch system sets them."""
    total = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    groups = [Path()]
    with suppress(OSError):
        for _, controllers, path in (line.split(":", 2) for line in MEMBERSHIP.read_text().splitlines()):
            if controllers in ("", "memory"):
                own = Path(path.lstrip("/"))
                groups += [own, *own.parents]
    for group in groups:
        for limit in (CGROUPS / group / "memory.max", CGROUPS / "memory" / group / "memory.limit_in_bytes"):
            with suppress(OSError, ValueError):  # no such cgroup, or its limit is "max"
                total = min(total, int(limit.read_text()))
    return total


def allow_open_files(wanted: int) -> int:
    """Raise this process's limit, which is often 1,024, as far towards `wanted` as it may. Returns how far that is."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    files = wanted if hard == resource.RLIM_INFINITY else min(wanted, hard)
    if 0 <= soft < files:
        resource.setrlimit(resource.RLIMIT_NOFILE, (files, hard))
    return files
