"""`hicloom compile`."""

from __future__ import annotations

import os

import click


@click.command("compile")
@click.option("--shared", is_flag=True, help="Keep them with the installation, for all its users and machines.")
def command(shared: bool) -> None:
    """Compile the kernels now, so that the first job does not wait for them."""
    from hicloom._kernels import shipped

    if shared:
        shipped.FOLDER.mkdir(parents=True, exist_ok=True)
        if not os.access(shipped.FOLDER, os.W_OK):
            raise click.ClickException(f"{shipped.FOLDER} is not writable. Run this as the installation's owner.")
        os.environ["NUMBA_CACHE_DIR"] = str(shipped.FOLDER)
    from hicloom.pipeline.runner.rehearsal import rehearse

    rehearse()
    click.echo("The kernels are compiled.")
