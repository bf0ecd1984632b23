"""`hicloom api`."""

from __future__ import annotations

from pathlib import Path

import click

from hicloom_cli.host_options import address_options, data_option


@click.command("api")
@address_options
@data_option
def command(host: str, port: int, data: Path | None) -> None:
    """Run the API and the portal, for workers that run elsewhere."""
    from hicloom_api import server
    from hicloom_cli.hosting import open_service

    with open_service(data, creating=True) as service:
        listener = server.listen(service.settings, host, port)
    server.run(service.settings, listener)
