"""`hicloom batch`."""

from __future__ import annotations

import json
from pathlib import Path

import click

from hicloom_cli import remote
from hicloom_cli.client.files import check_sheet


@click.command("batch")
@click.argument("sheet", type=click.Path(path_type=Path))
@remote.url_option
@remote.wait_options
@click.option("--name", help="Your name for the batch.")
@remote.key_option
@click.option("--dry-run", is_flag=True, help="Check the sheet and print its jobs as JSON; send nothing.")
def command(
    sheet: Path,
    url: str | None,
    wait: bool,
    out: Path | None,
    name: str | None,
    idempotency_key: str | None,
    dry_run: bool,
) -> None:
    """Submit a job for each row of a sample sheet, and print the batch's id."""
    if dry_run:
        for row in check_sheet(sheet):
            click.echo(json.dumps(row.requested.model_dump(mode="json", exclude_unset=True), sort_keys=True))
        return
    with remote.connect(url) as client:
        batch = client.submit_batch(sheet, name=name, idempotency_key=idempotency_key)
        click.echo(batch.id)
        if wait or out:
            remote.follow_batch(client, batch.id, out)
