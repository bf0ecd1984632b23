"""What whole jobs take of a service, with the default parameters: time, memory and storage.

Each CASE is a folder with draft.fa and contacts.pairs, named in place. A small job first compiles the kernels.
"""

from __future__ import annotations

import subprocess
import tempfile
from pathlib import Path

import click
import psutil

from hicloom_cli.client import Client
from hicloom_jobs.schemas.responses import Job
from tests.support.processes import HICLOOM
from tests.support.serve import serving

FILES = ("draft.fa", "contacts.pairs")
GIB = 2**30


@click.command(help=__doc__)
@click.argument("cases", nargs=-1, required=True, type=click.Path(exists=True, resolve_path=True, path_type=Path))
def main(cases: tuple[Path, ...]) -> None:
    with tempfile.TemporaryDirectory() as temporary:
        small = Path(temporary, "small")
        subprocess.run([*HICLOOM, "simulate", "-o", small], check=True, capture_output=True)
        roots = ",".join(map(str, (small, *cases)))
        with serving(Path(temporary, "serve"), input_roots=roots) as server, Client(server.url) as client:
            run(client, small)
            for case in cases:
                before, job = stored(server.data), run(client, case)
                results = sum(artifact.size for artifact in client.artifacts(job.id))
                seconds = (job.finished_at or job.created_at) - job.created_at
                click.echo(
                    f"{case.name}: {seconds.total_seconds():.0f} s; GiB of inputs "
                    f"{sum(file.size for file in job.inputs) / GIB:.2f}, of results {results / GIB:.2f}, "
                    f"of cached stages {(stored(server.data) - before - results) / GIB:.2f}"
                )
                for stage in job.stages:
                    memory = f"{(stage.peak_bytes or 0) / GIB:.2f} GiB, estimated {stage.memory / GIB:.2f}"
                    click.echo(f"  {stage.name}: {stage.seconds} s, {memory}")
            for process in psutil.Process(server.pid).children(recursive=True):
                click.echo(f"A process of the idle service: {process.memory_info().rss / 2**20:.0f} MiB")


def run(client: Client, case: Path) -> Job:
    draft, contacts = ((case / name).as_uri() for name in FILES)
    job = client.wait(client.submit(draft, contacts).id)
    if job.error:
        raise click.ClickException(f"{case}: {job.error.cause}")
    return job


def stored(data: Path) -> int:
    return sum(path.stat().st_size for path in (data / "store").rglob("*") if path.is_file())


if __name__ == "__main__":
    main()
