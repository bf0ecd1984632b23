"""`hicloom migrate`."""

from __future__ import annotations

from pathlib import Path

import click

from hicloom_cli.host_options import data_option


@click.command("migrate")
@click.option("--create-bucket", is_flag=True, help="Also make the S3 bucket, if it does not exist.")
@data_option
def command(create_bucket: bool, data: Path | None) -> None:
    """Bring the database to this release's schema."""
    from hicloom_cli.hosting import open_service

    with open_service(data, migrating=True, creating=True) as service:
        if create_bucket:
            service.store.create()
    place = f" {service.engine.url.database}" if service.engine.dialect.name == "sqlite" else ""
    click.echo(f"The database{place} is up to date.")
