"""`hicloom rearrangements`."""

from __future__ import annotations

from typing import Any

import click

from hicloom.spec.evaluation import RearrangementOptions
from hicloom_cli.findings import find_and_print, findings_options
from hicloom_cli.options import given_files, parameter_options


@click.command("rearrangements")
@click.argument("reference")
@click.argument("contacts", nargs=-1, required=True)
@findings_options
@parameter_options(RearrangementOptions)
def command(**values: Any) -> None:
    """Find a sample's fusions between chromosomes, from its CONTACTS on a REFERENCE genome."""
    from hicloom.pipeline.runner.standalone import rearrangement_files

    find_and_print("rearrangements", rearrangement_files, given_files(values), values)
