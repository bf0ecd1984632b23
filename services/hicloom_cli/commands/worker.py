"""`hicloom worker`."""

from __future__ import annotations

from pathlib import Path

import click

from hicloom_cli.host_options import data_option


@click.command("worker")
@click.option("--pool", "pools", multiple=True, metavar="NAME", help="A pool of HICLOOM_POOLS to serve. Default: all.")
@click.option("--concurrency", type=click.IntRange(1, 256), default=1, show_default=True, help="Stages at a time.")
@click.option(
    "--threads", type=click.IntRange(1, 1024), help="Threads for each stage. Default: its share of the cores."
)
@click.option(
    "--exit-when-idle", type=click.FloatRange(0), metavar="SECONDS", help="Exit after this long with no work."
)
@click.option("--alive-file", type=click.Path(path_type=Path), help="Touch this file at every sweep, for a probe.")
@data_option
def command(
    pools: tuple[str, ...],
    concurrency: int,
    threads: int | None,
    exit_when_idle: float | None,
    alive_file: Path | None,
    data: Path | None,
) -> None:
    """Run stages. SIGTERM hands them back at once."""
    from hicloom_cli.hosting import open_service
    from hicloom_worker.app import Worker

    with open_service(data, creating=True) as service:
        Worker(service, pools, concurrency, threads).run(exit_when_idle, alive_file)
