"""`hicloom collect`."""

from __future__ import annotations

from pathlib import Path

import click

from hicloom_cli.host_options import data_option


@click.command("collect")
@data_option
def command(data: Path | None) -> None:
    """Remove what has passed its retention, as the API does hourly."""
    from hicloom_cli.hosting import open_service
    from hicloom_jobs.scheduling.collection import collect

    with open_service(data) as service:
        click.echo(f"Removed {', '.join(f'{count} {kind}' for kind, count in collect(service).items())}.")
