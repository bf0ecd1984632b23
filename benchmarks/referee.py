"""The referee: the run.py that lies with the cases, and makes them, runs a tool on them and scores its result."""

from __future__ import annotations

import csv
import importlib
import os
import resource
import sys
import tempfile
from pathlib import Path
from typing import Any

CACHE = Path(tempfile.gettempdir()) / "hicloom-cases"
HICLOOM = f"{sys.executable} -m hicloom_cli"
NEEDS_COUNT = "lachesis"


def load_referee(bench: Path, script: str = "run") -> Any:
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
    sys.path.insert(0, str(bench))
    return importlib.import_module(script)


def run_steps(referee: Any, steps: str, case: Path, scratch: Path) -> dict[str, Any]:
    """The figures of `hicloom run` with a method, and the refinements that follow it after commas."""
    method, *refinements = steps.split(",")
    options = [f"--method={method}", *(f"--refine={name}" for name in refinements)]
    if method == NEEDS_COUNT:
        with (case / "truth.tsv").open() as handle:
            count = len({row["chrom"] for row in csv.DictReader(handle, delimiter="\t")})
        options.append(f"--chromosomes={count}")
    before = _cpu_seconds()
    figures: dict[str, Any] = referee.run_hicloom(HICLOOM, options, case, scratch)
    return figures | {"cpu_seconds": round(_cpu_seconds() - before, 1)}


def _cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime
