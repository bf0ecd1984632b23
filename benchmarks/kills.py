"""Interrupt each task of a job from short reads to maps, and see that the job resumes.

By default `hicloom serve` is killed with SIGKILL. With --hosts, which needs root, the job runs on two workers that have
networks and disks of their own, and the faults take turns: a worker is killed, loses its disk, freezes, or is cut off
from the database or from the store.

It must end with the files of a run that was left alone, and must never start a task again that had finished. The
genome is a simulated one of 100 kb.
"""

from __future__ import annotations

import itertools
import os
import signal
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path

import click

import hicloom
from hicloom_cli.client import Client, StageState
from tests.support.processes import environment
from tests.support.sequenced import sequence
from tests.support.serve import serving
from tests.support.site import WORKER_FAULTS, Site

TIMED = ("summary.json", "assembly.json", "scaffolds.mcool")  # these hold times
Files = Mapping[str, Sequence[Path]]


@click.command(help=__doc__)
@click.option("--delay", default=0.0, show_default=True, help="Seconds between a task's start and the fault.")
@click.option("--hosts", is_flag=True, help="Use PostgreSQL, Redis, MinIO and workers in network namespaces.")
def main(delay: float, hosts: bool) -> None:
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        reads = sequence(folder)
        files = {"fragments": reads.fragments, "jumps": reads.jumps, "contacts": reads.contacts}
        alone = hicloom.run(None, None, folder / "alone", files=files)
        with ExitStack() as stack:
            url, interrupt = (_on_hosts if hosts else _on_one_machine)(stack, folder / "service")
            history = _run(stack.enter_context(Client(url)), files, folder / "out", interrupt, delay)
        names = [path.relative_to(folder / "alone") for path in alone if path.name not in TIMED]
        changed = [n for n in names if (folder / "alone" / n).read_bytes() != (folder / "out" / n).read_bytes()]
    starts, finished, repeated = Counter[str](), set[str](), []
    for task, state in history:
        if state == "running":
            starts[task] += 1
            repeated += [task] if task in finished else []
        else:
            finished.add(task)
    missed = [task for task, count in starts.items() if count == 1]
    click.echo(f"{len(starts) - len(missed)} of {len(starts)} tasks were started again; not so: {missed}")
    click.echo(f"finished tasks that ran again: {repeated}")
    click.echo(f"{len(names) - len(changed)} of {len(names)} files are the same; not so: {list(map(str, changed))}")
    raise SystemExit(bool(repeated or changed))


def _on_one_machine(stack: ExitStack, folder: Path) -> tuple[str, Callable[[], None]]:
    """The server's address, and what kills the API, the worker and the stages' processes."""
    server = stack.enter_context(serving(folder, retry_seconds=0.1, sweep_seconds=0.5))

    def restart() -> None:
        server.stop(signal.SIGKILL)
        server.start()

    return server.url, restart


def _on_hosts(stack: ExitStack, folder: Path) -> tuple[str, Callable[[], None]]:
    """The API's address, and what brings about the next fault."""
    variables = environment()
    os.environ.clear()
    os.environ.update(variables)
    site, faults = Site(stack, folder), itertools.cycle(WORKER_FAULTS)
    return site.api.url, lambda: getattr(site, next(faults))()


def _run(client: Client, files: Files, out: Path, interrupt: Callable[[], None], delay: float) -> list[tuple[str, str]]:
    """Returns (task, running or done) in order."""
    seen: set[tuple[str, int]] = set()
    job = client.submit(files=files)
    while not (job := client.job(job.id)).finished:
        running = {(stage.name, stage.shard) for stage in job.stages if stage.state == StageState.RUNNING}
        time.sleep(delay if running - seen else 0.1)
        if running - seen:
            seen |= running
            interrupt()
    if job.error:
        raise click.ClickException(f"{job.error.stage} failed: {job.error.as_error()}")
    client.download(job.id, out)
    states = {"RUNNING": "running", "COMPLETE": "done"}
    changes = (event for event in client.events(job.id) if event.type == "stage")
    return [(f"{e.stage} {e.shard}", states[e.state]) for e in changes if e.state in states]


if __name__ == "__main__":
    main()
