"""Links by sample name to the folders of a downloaded batch, which are named by their jobs' ids."""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from hicloom_cli.client import JobSummary

BY_NAME = "by-name"
_LONGEST = 50  # characters, which may take four bytes each


def link_by_name(out: Path, jobs: Sequence[JobSummary]) -> None:
    """A name that several jobs have, or that something else has taken, is followed by the job's id."""
    names = {Path(job.id).name: _safe(job.name or job.species or "") for job in jobs}
    counts = Counter(name.lower() for name in names.values())
    for job, name in names.items():
        if not name:
            continue
        (out / BY_NAME).mkdir(exist_ok=True)
        link, target = out / BY_NAME / name, Path("..", job)
        if _leads_to_a_job(link):
            link.unlink()
        if counts[name.lower()] > 1 or os.path.lexists(link):
            link = link.with_name(f"{name}.{job}")
        if not os.path.lexists(link):
            link.symlink_to(target, target_is_directory=True)


def _leads_to_a_job(link: Path) -> bool:
    return link.is_symlink() and bool(re.fullmatch(r"\.\./job_\w+", link.readlink().as_posix()))


def _safe(name: str) -> str:
    return re.sub(r"[^\w.-]+", "_", name).lstrip("._-")[:_LONGEST]
