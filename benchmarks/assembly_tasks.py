"""What each kind of the assembler's tasks costs, on a CASE folder from `python -m benchmarks.short_reads`.

Each task runs in a new process, so its memory holds nothing that an earlier one left. Its CPU seconds include loading
its code. Compare cases of two sizes, or two values of --kmer-memory, to see what grows.
"""

from __future__ import annotations

import multiprocessing
import resource
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from unittest.mock import patch

import click

from benchmarks.short_reads import libraries
from hicloom.pipeline.runner import local
from hicloom.pipeline.stage import Manifest, StageRequest, run_stage
from hicloom.spec.parameters import Parameters


def _timed(request: StageRequest, folder: Path) -> tuple[Manifest, float]:
    manifest, used = run_stage(request, folder), resource.getrusage(resource.RUSAGE_SELF)
    return manifest, used.ru_utime + used.ru_stime


@click.command(help=__doc__)
@click.argument("case", type=click.Path(exists=True, path_type=Path))
@click.argument("out", type=click.Path(path_type=Path))
@click.option("--kmer-memory", default=Parameters().kmer_memory, show_default=True)
def main(case: Path, out: Path, kmer_memory: int) -> None:
    if out.exists():
        raise click.ClickException(f"{out} exists, and its finished tasks would not be measured; name another folder")
    costs = defaultdict(list)

    def apart(request: StageRequest, folder: Path, *_: object) -> Manifest:
        with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as process:
            manifest, seconds = process.submit(_timed, request, folder).result()
        costs[request.stage, request.entry.partition(":")[2]].append((seconds, manifest.history[-1].peak_bytes >> 20))
        return manifest

    given = [(role, path) for role, files in libraries(case) for path in files]
    with patch.object(local, "run_stage", apart):
        local.run_job(given, out, Parameters(kmer_memory=kmer_memory))
    for (stage, entry), tasks in costs.items():
        seconds, mib = zip(*tasks, strict=True)
        click.echo(f"{stage:12}{entry:16}{len(tasks):5} tasks{sum(seconds):9.1f} CPU s{max(mib):7,} MiB")


if __name__ == "__main__":
    main()
