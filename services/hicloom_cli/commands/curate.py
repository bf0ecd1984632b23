"""`hicloom curate`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from hicloom.spec.export import ExportOptions
from hicloom.spec.parameters import STAGES
from hicloom.spec.results import ResultOptions
from hicloom_cli.local import run_locally
from hicloom_cli.options import given_parameters, out_option, parameter_options, threads_option
from hicloom_cli.terminal import printable

_PATH = click.Path(path_type=Path)


@click.command("curate")
@click.argument("result", type=_PATH)
@click.argument("edited", type=_PATH)
@out_option
@threads_option
@click.option("--draft", multiple=True, type=_PATH, metavar="FILE", help="The draft, if it is no longer where it was.")
@click.option("--haplotype", multiple=True, type=_PATH, metavar="FILE", help="Each further haplotype, likewise.")
@click.option("--contacts", multiple=True, type=_PATH, metavar="FILE", help="The contacts, likewise.")
@click.option("--until", type=click.Choice(STAGES), help="Stop after this stage.")
@parameter_options(ExportOptions)
@parameter_options(ResultOptions)
def command(result: Path, edited: Path, out: Path, threads: int | None, **values: Any) -> None:
    """Apply a Juicebox .assembly or a PretextView AGP to the folder RESULT, and write all results anew."""
    from hicloom.pipeline.runner.follow_up import curation_job

    moved = {role: values[role] for role in ("draft", "haplotype", "contacts")}
    given, earlier, gone = curation_job(result, edited, out, moved, given_parameters(values))
    for path in gone:
        click.echo(f"Note: {printable(path)} is gone or has changed, and is left out.", err=True)
    run_locally(given, out, earlier.parameters, threads, earlier)
