"""What a folder of results says of the job that made them. This and every earlier release's folders are read."""

from __future__ import annotations

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from hicloom.errors import InputError
from hicloom.io.layouts.chain import read_chain
from hicloom.io.out_folder import JOB, LAYOUT, WORK, holds
from hicloom.liftover.mapping import read_blocks
from hicloom.spec.graph import JobInput

SUMMARY, CHAIN = "summary.json", "scaffolds.chain.gz"


def recorded_job(result: Path) -> tuple[list[tuple[JobInput, Path]], dict[str, Any]] | None:
    """The inputs, with their paths, and the parameters; None unless a run on this machine wrote the results."""
    with suppress(OSError, ValueError, LookupError, TypeError):
        stored = json.loads((result / WORK / JOB).read_text())
        return [(JobInput(**file), Path(path)) for file, path in stored["inputs"]], dict(stored["parameters"])
    return None


def summarised_job(result: Path) -> tuple[list[JobInput], dict[str, Any]]:
    """The inputs and the parameters, as far as there is a summary."""
    with suppress(ValueError, LookupError, TypeError):
        summary = _summary(result)
        return [JobInput(**file) for file in summary["inputs"]], {**summary["parameters"], **summary.get("sample", {})}
    return [], {}


def original_layout(result: Path) -> Path:
    """The scaffolds.agp that the other results agree with, though the one in the folder may have been edited."""
    summary = _summary(result)
    exported = (path for path in result.glob(f"{WORK}/stages/export-*/results") if _summary(path) == summary)
    folders = [result, result / WORK] if "scaffolds_agp_sha256" in summary else [result / WORK, *exported, result]
    if not (found := [folder / LAYOUT for folder in folders if (folder / LAYOUT).is_file()]):
        raise InputError(f"holds no {LAYOUT}", file=str(result), remedy="Give the folder of a result.")
    for path in found:
        if holds(path, [digest]) if (digest := summary.get("scaffolds_agp_sha256")) else _fits(path, result / CHAIN):
            return path
    remedy = "Run or download the job into that folder again, which restores it and keeps your file beside it."
    raise InputError("has been edited, and the folder has no copy of the original", file=str(path), remedy=remedy)


def _fits(agp: Path, chain: Path) -> bool:
    """For a summary of release 0.1.0, which has no checksum of the layout."""
    return not chain.is_file() or set(read_blocks(agp, agp.name)) == set(read_chain(chain, chain.name))


def _summary(result: Path) -> dict[str, Any]:
    try:
        return dict(json.loads((result / SUMMARY).read_text()))
    except (OSError, ValueError, TypeError):
        return {}
